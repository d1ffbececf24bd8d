"""Choosing the bodies among the nodes of a hierarchy.

The constants were set on generated volumes and public scans. `training.body_tuning` tries others.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from volexplore.elements.bodies.hierarchy import Hierarchy
from volexplore.networks import versions
from volexplore.parallel import kernel
from volexplore.records import Record

Share = Annotated[float, Field(gt=0, le=10)]
Count = Annotated[int, Field(gt=0, le=1 << 30)]


class Tuning(Record):
    """The constants that choose bodies. A saved view keeps those that it was made with.

    Triples hold the values at a `merge` of -1, 0 and 1.
    """

    version: int = versions.BODIES
    most_bodies: tuple[Count, Count, Count] = (400, 150, 12)
    # As a share of the best node's.
    least_wholeness: tuple[Share, Share, Share] = (0.003, 0.12, 0.3)
    # Below 1, two halves are worth more than a whole that is as good.
    size_power: tuple[Share, Share, Share] = (0.2, 0.65, 1.6)
    large_power: tuple[Share, Share, Share] = (0.25, 0.4, 1.0)  # the same, for what is `large`
    # A body may lie within one this many times larger, as a lesion does.
    nesting: tuple[Count, Count, Count] = (4, 25, 2000)
    # A node is no body if a clearly better one makes up this much of it.
    core_share: tuple[Share, Share, Share] = (0.3, 0.3, 0.9)
    most_absorbed: tuple[Count, Count, Count] = (25, 25, 1000)  # supervoxels
    # In supervoxels. Beyond, a node is more often a heap of structures than it seems.
    large: Count = 5000
    clearly_better: Share = 1.05
    # The least that a body within another must have, as a share of that one's.
    nested_wholeness: Share = 0.3
    nested_levels: int = Field(default=2, ge=0, le=10)
    fewest_supervoxels: Count = 3
    part_share: Share = 0.75  # the most of the whole that one of its parts may be
    # The least ratio of sizes from one width of Pick to the next.
    rung: float = Field(default=1.4, ge=1, le=10)


TUNING = Tuning()


@dataclass(frozen=True)
class Bodies:
    """`of_rows` numbers each supervoxel's body, largest first. `nodes` has each body's node, or -1.

    `sizes` has each node's size, in supervoxels of the mean size.
    """

    hierarchy: Hierarchy
    sizes: np.ndarray
    of_rows: np.ndarray
    nodes: np.ndarray
    rung: float

    @classmethod
    def of(
        cls,
        hierarchy: Hierarchy,
        voxels: np.ndarray,
        of_rows: np.ndarray,
        nodes: np.ndarray,
        rung: float,
    ) -> "Bodies":
        """Bodies that were chosen before. `voxels` counts those of each supervoxel."""
        return cls(hierarchy, hierarchy.totals(voxels / voxels.mean()), of_rows, nodes, rung)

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
            beyond = path[ratios >= self.rung]
            if not len(beyond):
                node = path[-1] if widen > 0 else node
                break
            near = beyond[
                ratios[ratios >= self.rung] <= self.rung * ratios[ratios >= self.rung].min()
            ]
            node = near[self.hierarchy.wholeness[near].argmax()]
            size = self.sizes[node]
        within = self.hierarchy.owners(np.arange(len(self.sizes)) == node) >= 0
        if widen < 0:
            narrowed = body & within[: len(body)]
            return narrowed if narrowed[row] else body
        return (within[self.nodes] & (self.nodes >= 0))[self.of_rows] | within[: len(body)] | body


def choose_bodies(
    hierarchy: Hierarchy,
    voxels: np.ndarray,
    merge: float,
    parts: bool = False,
    tuning: Tuning = TUNING,
) -> Bodies:
    """`merge` runs from -1, for more and smaller bodies, to 1, for fewer and larger ones.

    `voxels` counts those of each supervoxel. With `parts`, the whole is not one of the bodies.
    """
    shares = voxels / voxels.mean()
    sizes = hierarchy.totals(shares)
    chosen = _chosen_nodes(hierarchy, sizes, merge, parts, tuning)
    owners = hierarchy.owners(chosen)[: hierarchy.count]
    owners = hierarchy.filled(owners, _count_at(merge, tuning.most_absorbed))
    # A piece of the mask without a body is one itself. Specks, which are too many, are one together.
    roots = hierarchy.owners(hierarchy.parents < 0)[: hierarchy.count]
    loose = np.bincount(roots[owners < 0], shares[owners < 0], len(sizes))
    least = max(tuning.fewest_supervoxels, np.sort(loose)[-tuning.most_bodies[1] :][0])
    owners = np.where((owners < 0) & (loose[roots] >= least), roots, owners)
    nodes, numbers = np.unique(owners, return_inverse=True)
    order = np.argsort(-np.bincount(numbers, shares), kind="stable")
    nodes[nodes >= len(sizes)] = -1
    of_rows = np.argsort(order).astype(np.int32)[numbers]
    return Bodies(hierarchy, sizes, of_rows, nodes[order], tuning.rung)


def _at(merge: float, values: tuple[float, float, float]) -> float:
    return float(np.interp(merge, (-1, 0, 1), values))


def _count_at(merge: float, counts: tuple[int, int, int]) -> int:
    """Counts change evenly in ratio."""
    return round(np.exp(_at(merge, tuple(np.log(counts)))))


def _chosen_nodes(
    hierarchy: Hierarchy, sizes: np.ndarray, merge: float, parts: bool, tuning: Tuning
) -> np.ndarray:
    """The cut through the tree that is worth most, and then the same for small things within."""
    wholeness = hierarchy.wholeness.astype(float)
    most = _count_at(merge, tuning.most_bodies)
    fit = wholeness >= _at(merge, tuning.least_wholeness) * wholeness.max()
    if parts:
        fit = sizes < tuning.part_share * hierarchy.count
        most = most // 10 + 1
    fit &= sizes >= tuning.fewest_supervoxels
    cores = _best_cores(hierarchy.parents, sizes, wholeness * fit, _at(merge, tuning.core_share))
    fit &= cores <= tuning.clearly_better * wholeness
    excess = np.maximum(sizes / tuning.large, 1)
    worth = fit * wholeness ** (1 + np.log(excess) * min(1 - merge, 1))
    worth *= (sizes / excess) ** _at(merge, tuning.size_power) * excess ** _at(
        merge, tuning.large_power
    )
    chosen = outer = _best_cut(hierarchy.parents, worth)
    for _ in range(tuning.nested_levels):
        around = hierarchy.owners(outer)
        small = (around >= 0) & (sizes * _count_at(merge, tuning.nesting) < sizes[around])
        distinct = wholeness >= tuning.nested_wholeness * wholeness[around]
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
