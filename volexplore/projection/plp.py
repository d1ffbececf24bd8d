"""Piecewise Laplacian-based Projection (Paulovich et al. 2011)."""

from collections.abc import Sequence

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.projection.base import Projection, RandomState, whole_number
from volexplore.projection.controls import Run, choose_controls, lay_out
from volexplore.projection.layout import Layout, extent, present
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.plp_patches import Patches
from volexplore.projection.tables import Metric, checked_rows

_FAR = 0.1  # of the layout's extent: a row dropped this far from every control starts a group


@explains_arguments
class PLP(Projection):
    """Splits the rows into patches of about √n, and solves one small Laplacian system for each.

    `steer` rewires the patches: a dragged row and its neighbours join the patch of the nearest
    control, or start a new group when dropped far from all. Only changed patches are solved again.

    Parameters
    ----------
    seeds : list of int, optional
        Rows that each start a group, which the rows most like them join. By default there is one.
    n_neighbours : int
        How many of its nearest rows each row is tied to.
    control_layout : {"neighbours", "stress", "force", "mds", "pca", "isomap"}
        How the control rows are laid out; or a plugin's name.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int, Generator or RandomState, optional
        The same number gives the same layout.
    """

    _reach = 0.0

    def __init__(
        self,
        *,
        seeds: Sequence[int] | None = None,
        n_neighbours: int = 10,
        control_layout: str = "force",
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.seeds = seeds
        self.n_neighbours = n_neighbours
        self.control_layout = control_layout
        self.metric = metric
        self.random_state = random_state

    @property
    def patches_(self) -> np.ndarray:
        """(n,) int: the patch of each row."""
        return present(self._fitted().patches)

    @property
    def groups_(self) -> np.ndarray:
        """(n,) int: the group of each row. A group is made of patches."""
        return present(self._fitted().groups)

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        groups = np.zeros(len(rows), np.int32)
        if self.seeds is not None:
            seeds = rows[checked_rows(self.seeds, len(rows), "seeds")]
            groups = nearest(rows, seeds, 1, manhattan=run.manhattan)[0][:, 0].copy()
        work = Patches.of_groups(rows, groups, self._k, run)
        if run.indices is None:
            controls = work.missing_controls()
            work.hold(controls, lay_out(rows[controls], self.control_layout, run))
        else:
            work.hold_only(*choose_controls(rows, 0, self.control_layout, run))
        return work.solve()

    def _settle(
        self, layout: Layout, grabbed: np.ndarray, weights: np.ndarray, shift: np.ndarray, run: Run
    ) -> Layout:
        work = Patches(self._rows, layout, self._k, run)
        moved = np.flatnonzero(weights > 0.5)
        target = layout.positions[grabbed].mean(axis=0) + shift
        control, distance = work.nearest_control(target, ignoring=moved)
        far = distance > _FAR * extent(layout.positions)
        if len(moved) == 1:
            row = int(moved[0])
            if far:
                moved = work.nearer_to(row)
            elif work.patches[control] != work.patches[row]:
                moved = work.with_neighbours(row)
        else:
            row = int(
                moved[np.linalg.norm(layout.positions[moved] + shift - target, axis=1).argmin()]
            )

        work.shift(moved, shift)
        work.hold(np.array([row]), work.positions[[row]])
        if far:
            work.start_group(moved)
        else:
            work.join(moved, row, control)
        work.rebalance()
        added = work.missing_controls()
        work.hold(added, work.positions[added])
        return work.solve()

    @property
    def _k(self) -> int:
        return whole_number(self.n_neighbours, "n_neighbours")
