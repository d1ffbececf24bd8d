"""Choosing the bodies among the nodes of a hierarchy.

The constants were set on generated volumes and public scans with labelled organs, tumours and cells.
"""

from dataclasses import dataclass

import numpy as np

from volexplore.elements.bodies.hierarchy import Hierarchy
from volexplore.parallel import kernel

# Triples hold the values at a `merge` of -1, 0 and 1.
_MOST_BODIES = (400, 150, 12)
_LEAST_WHOLENESS = (0.003, 0.12, 0.3)  # as a share of the best node's
_SIZE_POWER = (0.2, 0.65, 1.6)  # below 1, two halves are worth more than a whole that is as good
_LARGE_POWER = (0.25, 0.4, 1.0)  # the same, for what is `_LARGE`
_NESTING = (4, 25, 2000)  # a body may lie within one this many times larger, as a lesion does
_CORE_SHARE = (0.3, 0.3, 0.9)  # a node is no body if a clearly better one makes up this much of it
_MOST_ABSORBED = (25, 25, 1000)  # supervoxels
_LARGE = 5000  # supervoxels; beyond, a node is more often a heap of structures than it seems
_CLEARLY_BETTER = 1.05
_NESTED_WHOLENESS = 0.3  # the least that a body within another must have, as a share of that one's
_NESTED_LEVELS = 2
_FEWEST_SUPERVOXELS = 3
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
                node = path[-1] if widen > 0 else node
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
    owners = hierarchy.filled(owners, _count_at(merge, _MOST_ABSORBED))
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
    """The cut through the tree that is worth most, and then the same for small things within."""
    wholeness = hierarchy.wholeness.astype(float)
    most = _count_at(merge, _MOST_BODIES)
    fit = wholeness >= _at(merge, _LEAST_WHOLENESS) * wholeness.max()
    if parts:
        fit = sizes < _PART_SHARE * hierarchy.count
        most = most // 10 + 1
    fit &= sizes >= _FEWEST_SUPERVOXELS
    cores = _best_cores(hierarchy.parents, sizes, wholeness * fit, _at(merge, _CORE_SHARE))
    fit &= cores <= _CLEARLY_BETTER * wholeness
    excess = np.maximum(sizes / _LARGE, 1)
    worth = fit * wholeness ** (1 + np.log(excess) * min(1 - merge, 1))
    worth *= (sizes / excess) ** _at(merge, _SIZE_POWER) * excess ** _at(merge, _LARGE_POWER)
    chosen = outer = _best_cut(hierarchy.parents, worth)
    for _ in range(_NESTED_LEVELS):
        around = hierarchy.owners(outer)
        small = (around >= 0) & (sizes * _count_at(merge, _NESTING) < sizes[around])
        distinct = wholeness >= _NESTED_WHOLENESS * wholeness[around]
        outer = _best_cut(hierarchy.parents, worth * (small & distinct))
        chosen = chosen | outer
    nodes = np.flatnonzero(chosen)
    chosen[nodes[np.argsort(-worth[nodes], kind="stable")[most:]]] = False
    return chosen


@kernel
def _best_cores(
    parents: np.ndarray, sizes: np.ndarray, wholeness: np.ndarray, share: float
) -> np.ndarray:
    """For each node, the best wholeness among those within it that make up `share` of it."""
    best = np.zeros(len(parents))
    for node in np.flatnonzero(wholeness):
        above = parents[node]
        while above >= 0 and sizes[node] >= share * sizes[above]:
            best[above] = max(best[above], wholeness[node])
            above = parents[above]
    return best


@kernel
def _best_cut(parents: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """The nodes, none within another, whose worth sums to the most."""
    below = np.zeros(len(parents))
    for node in range(len(parents)):
        if parents[node] >= 0:
            below[parents[node]] += max(worth[node], below[node])
    chosen = np.zeros(len(parents), np.bool_)
    covered = np.zeros(len(parents), np.bool_)
    for node in range(len(parents) - 1, -1, -1):
        within = parents[node] >= 0 and covered[parents[node]]
        chosen[node] = not within and worth[node] > below[node]
        covered[node] = within or chosen[node]
    return chosen
