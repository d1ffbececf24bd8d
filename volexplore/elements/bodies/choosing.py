"""Choosing the bodies among the nodes of a hierarchy.

The constants were set on generated volumes and public scans with labelled organs, tumours and cells.
"""

from dataclasses import dataclass

import numpy as np

from volexplore.elements.bodies.hierarchy import Hierarchy
from volexplore.parallel import kernel

# Triples hold the values at a `merge` of -1, 0 and 1.
_MOST_BODIES = (400, 150, 12)
_LEAST_WHOLENESS = (0.06, 0.22, 0.4)  # as a share of the best node's
_SIZE_FAVOUR = (-0.1, 0.0, 0.1)  # wholeness that a node gains for being e times larger
_MOST_ABSORBED = (25, 25, 1000)  # supervoxels
_LARGE = 300  # supervoxels; beyond, a node is more often a heap of structures than it seems
_LARGE_PENALTY = 0.04
_FEWEST_SUPERVOXELS = 3
_NESTING = 20  # a body may lie within one that is this many times larger, as a lesion does
_NESTED_WHOLENESS = 0.5  # the least that it must have, as a share of the larger one's
_NEAR_COPY = 1.6  # a node less than this many times larger than a body is the same thing again
_KEPT_SHARE = 0.65  # of a node, that must be left once the bodies within it are taken out
_PART_SHARE = 0.75  # the most of the whole that one of its parts may be
_RUNG = 1.4  # the least ratio of sizes from one width of Pick to the next


@dataclass(frozen=True)
class Bodies:
    """`of_rows` numbers each supervoxel's body, largest first. `nodes` has each body's node, or -1.

    `sizes` has each node's size, in supervoxels of the mean size.
    """

    hierarchy: Hierarchy
    sizes: np.ndarray
    of_rows: np.ndarray
    nodes: np.ndarray

    def __len__(self) -> int:
        return len(self.nodes)

    def around(self, row: int, widen: int) -> np.ndarray:
        """The rows of a supervoxel's body, or of what lies `widen` rungs above or below it."""
        body = self.of_rows == self.of_rows[row]
        node = self.nodes[self.of_rows[row]]
        if widen == 0 or node < 0:
            return body
        path = self.hierarchy.path(node if widen > 0 else row)
        size = self.sizes[: len(body)][body].sum()
        for _ in range(min(abs(widen), len(path))):
            ratios = (self.sizes[path] / size) ** np.sign(widen)
            beyond = path[ratios >= _RUNG]
            if not len(beyond):
                break
            near = beyond[ratios[ratios >= _RUNG] <= _RUNG * ratios[ratios >= _RUNG].min()]
            node = near[self.hierarchy.wholeness[near].argmax()]
            size = self.sizes[node]
        within = self.hierarchy.owners(np.arange(len(self.sizes)) == node) >= 0
        if widen < 0:
            narrowed = body & within[: len(body)]
            return narrowed if narrowed[row] else body
        return (within[self.nodes] & (self.nodes >= 0))[self.of_rows] | within[: len(body)] | body


def choose_bodies(
    hierarchy: Hierarchy, voxels: np.ndarray, merge: float, parts: bool = False
) -> Bodies:
    """`merge` runs from -1, for more and smaller bodies, to 1, for fewer and larger ones.

    `voxels` counts those of each supervoxel. With `parts`, the whole is not one of the bodies.
    """
    shares = voxels / voxels.mean()
    sizes = hierarchy.totals(shares)
    chosen = _chosen_nodes(hierarchy, sizes, merge, parts)
    owners = hierarchy.owners(chosen)[: hierarchy.count]
    left = np.bincount(owners + 1, shares, len(sizes) + 1)[1:]
    stands = np.append(left > _KEPT_SHARE * sizes, False)
    owners = hierarchy.filled(
        np.where(stands[owners], owners, -1), _count_at(merge, _MOST_ABSORBED)
    )
    # A piece of the mask without a body is one itself. Specks, which are too many, are one together.
    roots = hierarchy.owners(hierarchy.parents < 0)[: hierarchy.count]
    loose = np.bincount(roots[owners < 0], shares[owners < 0], len(sizes))
    least = max(_FEWEST_SUPERVOXELS, np.sort(loose)[-_MOST_BODIES[1] :][0])
    owners = np.where((owners < 0) & (loose[roots] >= least), roots, owners)
    nodes, numbers = np.unique(owners, return_inverse=True)
    order = np.argsort(-np.bincount(numbers, shares), kind="stable")
    nodes[nodes >= len(sizes)] = -1
    return Bodies(hierarchy, sizes, np.argsort(order).astype(np.int32)[numbers], nodes[order])


def _at(merge: float, values: tuple[float, float, float]) -> float:
    return float(np.interp(merge, (-1, 0, 1), values))


def _count_at(merge: float, counts: tuple[int, int, int]) -> int:
    """Counts change evenly in ratio."""
    return round(np.exp(_at(merge, tuple(np.log(counts)))))


def _chosen_nodes(hierarchy: Hierarchy, sizes: np.ndarray, merge: float, parts: bool) -> np.ndarray:
    wholeness = hierarchy.wholeness
    scores = wholeness + _at(merge, _SIZE_FAVOUR) * np.log(sizes)
    scores -= _LARGE_PENALTY * np.log(np.maximum(sizes / _LARGE, 1))
    most = _count_at(merge, _MOST_BODIES)
    fit = wholeness >= _at(merge, _LEAST_WHOLENESS) * wholeness.max()
    if parts:
        fit = (wholeness > 0) & (sizes < _PART_SHARE * hierarchy.count)
        most = most // 10 + 1
    candidates = np.flatnonzero(fit & (sizes >= _FEWEST_SUPERVOXELS))
    candidates = candidates[np.argsort(-scores[candidates], kind="stable")]
    nested = _NESTED_WHOLENESS * min(1 + merge, 1)
    return _best_first(hierarchy.parents, sizes, wholeness, candidates, most, float(nested))


@kernel
def _best_first(
    parents: np.ndarray,
    sizes: np.ndarray,
    wholeness: np.ndarray,
    candidates: np.ndarray,
    most: int,
    nested: float,
) -> np.ndarray:
    """Take each candidate that is neither a part nor a near copy of one taken before."""
    chosen = np.zeros(len(parents), np.bool_)
    copies = np.zeros(len(parents), np.bool_)
    for node in candidates:
        above = parents[node]
        while above >= 0 and not chosen[above]:
            above = parents[above]
        if copies[node] or (above >= 0 and sizes[above] < _NESTING * sizes[node]):
            continue
        if above >= 0 and wholeness[node] < nested * wholeness[above]:
            continue
        chosen[node] = True
        above = parents[node]
        while above >= 0 and sizes[above] < _NEAR_COPY * sizes[node]:
            copies[above] = True
            above = parents[above]
        most -= 1
        if most == 0:
            break
    return chosen
