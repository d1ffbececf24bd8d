"""PLP's patches, controls and added links, and the edits that a drag makes to them."""

import numpy as np

from volexplore.parallel import each
from volexplore.projection.controls import FAITHFUL_RIDGE, Run
from volexplore.projection.layout import Layout, present
from volexplore.projection.numerics.graphs import connect, undirected, with_links
from volexplore.projection.numerics.local_maps import LocalMaps
from volexplore.projection.numerics.neighbours import nearest, nearest_in_cells
from volexplore.projection.numerics.partition import partition, runs_to_labels
from volexplore.projection.numerics.penalty import solve_patches

_SMALLEST, _LARGEST = 1 / 8, 3  # a patch's size, in units of the usual one
_PATCHES_A_TASK = 16


class Patches:
    """A working copy of a PLP layout that remembers which patches it has changed."""

    def __init__(self, rows: np.ndarray, layout: Layout, k: int, run: Run) -> None:
        self._rows, self._k, self._run = rows, k, run
        self._usual_size = max(int(len(rows) ** 0.5), 2 * k)
        self.positions = layout.positions.copy()
        self.patches = present(layout.patches).copy()
        self._groups = present(layout.groups)
        self._links = present(layout.links)
        self._controls, self._held_at = layout.control_indices, layout.control_positions
        self._changed: dict[int, np.ndarray] = {}  # patch -> its rows

    @classmethod
    def of_groups(cls, rows: np.ndarray, groups: np.ndarray, k: int, run: Run) -> "Patches":
        positions = np.zeros((len(rows), 2), np.float32)
        start = Layout(positions, patches=groups, groups=groups, links=np.empty((0, 2), np.int64))
        work = cls(rows, start, k, run)
        work._touch(np.unique(groups))
        for patch in list(work._changed):
            work._split(patch)
        return work

    def nearest_control(self, point: np.ndarray, ignoring: np.ndarray) -> tuple[int, float]:
        distances = np.hypot(*(self._held_at - point).T)
        distances[np.isin(self._controls, ignoring)] = np.inf
        return int(self._controls[distances.argmin()]), float(distances.min())

    def with_neighbours(self, row: int) -> np.ndarray:
        members = self._members(self.patches[row])
        found = nearest(
            self._rows[[row]], self._rows[members], self._k + 1, manhattan=self._run.manhattan
        )
        return np.union1d(members[found[0][0]], [row])

    def nearer_to(self, row: int) -> np.ndarray:
        """The rows of its patch that `row`, as a new seed, takes from the patch's centre."""
        members = self._members(self.patches[row])
        seeds = np.stack([self._rows[row], self._rows[members].mean(axis=0)])
        closest = nearest(self._rows[members], seeds, 1, manhattan=self._run.manhattan)[0][:, 0]
        return np.union1d(members[closest == 0], [row])

    def shift(self, rows: np.ndarray, offset: np.ndarray) -> None:
        self.positions[rows] += offset
        self._held_at = self._held_at + np.isin(self._controls, rows)[:, None] * offset

    def hold(self, rows: np.ndarray, positions: np.ndarray) -> None:
        others = ~np.isin(self._controls, rows)
        self._controls = np.append(self._controls[others], rows)
        self._held_at = np.vstack([self._held_at[others], positions])

    def hold_only(self, rows: np.ndarray, positions: np.ndarray) -> None:
        """Hold `rows`, and give the patches their other controls where these suggest."""
        self.hold(rows, positions)
        run, added = self._run, self.missing_controls()
        guide = LocalMaps.fit(
            self._rows[rows], positions, run.rng, run.manhattan, None, FAITHFUL_RIDGE
        )
        self.hold(added, guide.place(self._rows[added]))

    def start_group(self, rows: np.ndarray) -> None:
        self._reassign(rows, int(self.patches.max()) + 1, int(self._groups.max()) + 1)

    def join(self, rows: np.ndarray, row: int, control: int) -> None:
        """Move `rows` into the patch of `control`, and link `row` to it."""
        self._reassign(rows, int(self.patches[control]), int(self._groups[control]))
        self._links = np.vstack([self._links[self._links[:, 0] != row], [row, control]])

    def rebalance(self) -> None:
        """Merge changed patches that are too small into one of their group; split large ones."""
        for patch in list(self._changed):
            if 0 < len(self._changed[patch]) < _SMALLEST * self._usual_size:
                self._merge(patch)
        for patch in list(self._changed):
            if len(self._changed[patch]) > _LARGEST * self._usual_size:
                self._split(patch)

    def missing_controls(self) -> np.ndarray:
        """Random rows that bring each changed patch of n rows to √n controls."""
        is_control = np.zeros(len(self._rows), bool)
        is_control[self._controls] = True
        added = []
        for members in self._changed.values():
            free = members[~is_control[members]]
            missing = round(len(members) ** 0.5) - (len(members) - len(free))
            added.append(self._run.rng.permutation(free)[: max(missing, 0)])
        return np.concatenate(added)

    def solve(self) -> Layout:
        """Solve the changed patches, and leave every other row where it is."""
        changed = [members for members in self._changed.values() if len(members)]
        tasks = [changed[n : n + _PATCHES_A_TASK] for n in range(0, len(changed), _PATCHES_A_TASK)]
        self.positions[self._controls] = self._held_at
        is_control = np.zeros(len(self._rows), bool)
        is_control[self._controls] = True
        links = self._links[self.patches[self._links[:, 0]] == self.patches[self._links[:, 1]]]
        each(
            lambda task: self._solve(task, is_control, links), tasks, self._run.progress, "Solving"
        )
        self.positions[self._controls] = self._held_at  # the penalty misses by a rounding error
        return Layout(
            self.positions,
            self._controls,
            self._held_at.astype(np.float32),
            patches=self.patches,
            groups=self._groups,
            links=links,
        )

    def _solve(self, patches: list[np.ndarray], is_control: np.ndarray, links: np.ndarray) -> None:
        members, manhattan = np.concatenate(patches), self._run.manhattan
        starts = np.cumsum([0, *map(len, patches)])
        rows, alone = self._rows[members], np.arange(len(patches), dtype=np.int32)[:, None]
        neighbours = nearest_in_cells(
            rows, starts, rows, starts, alone, self._k, manhattan=manhattan
        )[0]
        own_links = links[np.isin(links[:, 0], members)]
        by_row = np.argsort(members)
        graph = with_links(
            undirected(neighbours), by_row[np.searchsorted(members, own_links, sorter=by_row)]
        )
        graph = connect(graph, rows, starts, manhattan)
        self.positions[members] = solve_patches(
            graph, starts, is_control[members], self.positions[members]
        )

    def _members(self, patch: int) -> np.ndarray:
        known = self._changed.get(int(patch))
        return np.flatnonzero(self.patches == patch) if known is None else known

    def _touch(self, patches: np.ndarray) -> None:
        """Note that these patches have changed, and list their rows afresh."""
        if len(patches) < 8:
            self._changed |= {int(p): np.flatnonzero(self.patches == p) for p in patches}
            return
        rows = np.flatnonzero(np.isin(self.patches, patches))
        rows = rows[np.argsort(self.patches[rows], kind="stable")]
        ends = np.searchsorted(self.patches[rows], patches, "right")
        self._changed |= dict(zip(map(int, patches), np.split(rows, ends[:-1])))

    def _reassign(self, rows: np.ndarray, patch: int, group: int) -> None:
        touched = np.union1d(self.patches[rows], [patch])
        self.patches[rows] = patch
        if (self._groups[rows] != group).any():
            self._groups = self._groups.copy()
            self._groups[rows] = group
        self._touch(touched)

    def _merge(self, patch: int) -> None:
        members = self._changed[patch]
        group = int(self._groups[members[0]])
        others = (self._groups[self._controls] == group) & (self.patches[self._controls] != patch)
        if others.any():
            gaps = np.hypot(*(self._held_at[others] - self.positions[members].mean(axis=0)).T)
            self._reassign(members, int(self.patches[self._controls[others][gaps.argmin()]]), group)

    def _split(self, patch: int) -> None:
        members = self._changed[patch]
        count = max(1, round(len(members) / self._usual_size))
        cells = partition(self._rows[members], count, self._run.rng, progress=self._run.progress)
        # Equal rows cannot be told apart by a plane, so a heap of them is cut by number.
        limit = _LARGEST * self._usual_size
        starts = np.concatenate(
            [np.arange(low, high, limit) for low, high in zip(cells.starts, cells.starts[1:])]
            + [cells.starts[-1:]]
        )
        names = np.append(patch, self.patches.max() + np.arange(1, len(starts) - 1))
        ordered = members[cells.order]
        self.patches[ordered] = names[runs_to_labels(starts)]
        self._changed |= dict(zip(map(int, names), np.split(ordered, starts[1:-1])))
