"""Watershed basins, and the order in which they merge."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from volexplore import boxes
from volexplore.features.base import Block, Grid
from volexplore.features.simple import gradient_magnitude
from volexplore.progress import Progress
from volexplore.volume import Volume

BYTES_PER_VOXEL = 70
_FEWEST_BASINS = 20
_MERGED_A_ROUND = 0.3  # the share of basins, cheapest first, that merge before costs are renewed


@dataclass(frozen=True)
class Basins:
    """`ids` numbers the finest basins. `merges` lists pairs of them, in the order of joining."""

    ids: np.ndarray
    count: int
    merges: np.ndarray

    def groups(self, merge: float) -> np.ndarray:
        """Each fine basin's group. From 0 to 1, `merge` thins the basins evenly in ratio."""
        fewest = min(self.count, _FEWEST_BASINS)
        pairs = self.merges[: self.count - round(self.count * (fewest / self.count) ** merge)]
        return _components(pairs, self.count)


def find_basins(volume: Volume, inside: np.ndarray, grid: Grid, progress: Progress) -> Basins:
    """Flood the channels' gradient from its minima, within the mask."""
    from skimage.morphology import local_minima
    from skimage.segmentation import watershed

    progress.step("Finding basins")
    box = boxes.grown(boxes.bounds(inside) or boxes.whole(volume.shape), 1, volume.shape)
    mask = inside[box]
    block = Block(
        grid, volume.data[(slice(None), *box)], mask, boxes.corner(box), boxes.whole(mask.shape)
    )
    height = np.sum([gradient_magnitude(value, grid) ** 2 for value in block.values], axis=0)
    height[~mask] = height.max() + 1  # so that every island of the mask has a minimum of its own
    progress.step("Finding basins", 0.1)
    minima = local_minima(np.atleast_1d(height.squeeze()), connectivity=1).reshape(mask.shape)
    seeds, count = ndimage.label(mask & minima)
    progress.step("Finding basins", 0.2)
    local = watershed(height, seeds, mask=mask) - 1 if count else mask - 1
    progress.step("Finding basins", 0.8)
    ids, count = np.full(volume.shape, -1, np.int32), max(count, 1)
    ids[box] = local
    sums = np.column_stack([np.bincount(local[mask], value[mask]) for value in block.values])
    return Basins(
        ids, count, _merge_order(_borders(local, count), sums, np.bincount(local[mask]), progress)
    )


def _borders(ids: np.ndarray, count: int) -> np.ndarray:
    """The pairs of basins that touch."""
    pairs = []
    for axis in range(3):
        before, after = np.moveaxis(ids, axis, 0)[:-1], np.moveaxis(ids, axis, 0)[1:]
        meet = (before != after) & (before >= 0) & (after >= 0)
        pairs.append(_distinct(np.column_stack([before[meet], after[meet]]), count))
    return _distinct(np.concatenate(pairs), count)


def _merge_order(
    pairs: np.ndarray, sums: np.ndarray, sizes: np.ndarray, progress: Progress
) -> np.ndarray:
    """Ward's criterion among touching basins: small and similar ones join first."""
    merges, names = [np.empty((0, 2), np.int32)], np.arange(len(sizes), dtype=np.int32)
    while len(pairs):
        progress.step("Finding basins", 0.9)
        (a, b), means = pairs.T, sums / sizes[:, None]
        costs = (((means[a] - means[b]) ** 2).sum(axis=1) + 1e-9) / (1 / sizes[a] + 1 / sizes[b])
        ranked = pairs[np.argsort(costs, kind="stable")]
        # Each basin's cheapest border. Under one strict order these never close a loop.
        cheapest = np.full(len(sizes), len(ranked))
        np.minimum.at(cheapest, ranked.ravel(), np.arange(ranked.size) // 2)
        offered = np.unique(cheapest[cheapest < len(ranked)])
        chosen = ranked[offered[: int(_MERGED_A_ROUND * len(offered)) + 1]]
        merges.append(names[chosen])
        groups = _components(chosen, len(sizes))
        names = names[np.unique(groups, return_index=True)[1]]
        sums = np.column_stack([np.bincount(groups, column) for column in sums.T])
        sizes, pairs = np.bincount(groups, sizes), _distinct(groups[pairs], len(names))
    return np.concatenate(merges)


def _distinct(pairs: np.ndarray, count: int) -> np.ndarray:
    a, b = pairs[pairs[:, 0] != pairs[:, 1]].T.astype(np.int64)
    keys = np.sort(np.minimum(a, b) * count + np.maximum(a, b))
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], count))


def _components(pairs: np.ndarray, count: int) -> np.ndarray:
    graph = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1]
