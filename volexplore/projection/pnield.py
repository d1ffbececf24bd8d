"""Zooming through feature space with a fixed budget of points (Kruiger et al. 2017)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue
from volexplore.projection.base import Mapping, Placer, RandomState
from volexplore.projection.controls import Run, lay_out
from volexplore.projection.lamp import RigidMaps
from volexplore.projection.layout import Layout, present
from volexplore.projection.numerics.neighbours import NearestRows, neighbour_graph, with_self
from volexplore.projection.numerics.partition import partition
from volexplore.projection.tables import Metric, checked_point, whole_number

_CELL_ROWS = 64
_NEARBY_CELLS = 6
_TRIED_PER_ROW = 24


@dataclass(frozen=True)
class _Level:
    rows: np.ndarray
    positions: np.ndarray
    landmarks: np.ndarray
    dropped: np.ndarray  # rows that wider views showed and this one has left behind


@explains_arguments
class PNIELD(Mapping):
    """Shows a fixed number of rows at a time, and more of a region's rows as you zoom into it.

    `embedding_` places every row in the overview. `shown_` and `shown_positions_` are the view now.

    Parameters
    ----------
    budget : int
        How many rows a view shows.
    n_controls : int, optional
        The number of control rows, by which LAMP places the others.
    control_layout : {"neighbours", "stress", "force", "mds", "pca", "isomap"}
        How the control rows are laid out; or a plugin's name.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int, Generator or RandomState, optional
        The same number gives the same layout.
    """

    _stand_ins: tuple[_Level, np.ndarray] | None

    def __init__(
        self,
        *,
        budget: int = 5000,
        n_controls: int | None = 50,
        control_layout: str = "stress",
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.budget = budget
        self.n_controls = n_controls
        self.control_layout = control_layout
        self.metric = metric
        self.random_state = random_state

    @property
    def shown_(self) -> np.ndarray:
        """(m,) int: the rows in the present view."""
        return self._views()[-1].rows

    @property
    def shown_positions_(self) -> np.ndarray:
        """(m, 2) float32: where the rows of `shown_` lie in the present view."""
        return self._in_table_units(self._views()[-1].positions)

    @property
    def depth_(self) -> int:
        """How many times the view has been zoomed in."""
        return len(self._views()) - 1

    def zoom_in(self, point: ArrayLike, keep: float = 0.8) -> None:
        """Drop the shown rows that lie farthest from a place, and show neighbours of the others.

        Parameters
        ----------
        point : (x, y)
            In the coordinates of `shown_positions_`.
        keep : float
            The share of the shown rows that stay in view, above 0 and at most 1.
        """
        if not 0 < keep <= 1:
            raise BadValue(f"keep is a share above 0 and at most 1, not {keep!r}.")
        view = self._views()[-1]
        focus = checked_point(point, "point") / self._unit
        by_distance = np.argsort(np.hypot(*(view.positions - focus).T), kind="stable")
        kept, left = np.split(by_distance, [max(1, int(keep * len(view.rows)))])
        # Landmarks that are still in view stay landmarks, and none of them moves.
        shuffled = np.random.default_rng(self.depth_).permutation(kept)
        old_first = np.argsort(~np.isin(view.rows[shuffled], view.landmarks), kind="stable")
        marks = shuffled[old_first[: len(self._fitted().control_indices)]]
        dropped = np.append(view.dropped, view.rows[left])
        rows = np.append(view.rows[kept], self._refill(view.rows[kept], dropped))
        maps = RigidMaps(self._rows[view.rows[marks]], view.positions[marks], self._manhattan)
        positions = maps(self._rows[rows]).astype(np.float32)
        self._levels.append(_Level(rows, positions, view.rows[marks], dropped))

    def zoom_out(self) -> None:
        """Return to the view before the last `zoom_in`. At the overview nothing happens."""
        if self.depth_:
            self._levels.pop()

    def stand_ins(self) -> np.ndarray:
        """Find the shown row that stands for each row of the table.

        Returns
        -------
        (n,) array of int
            Indices into `shown_`, and -1 for a row whose region has been zoomed out of view.
        """
        view = self._views()[-1]
        if self._stand_ins is None or self._stand_ins[0] is not view:
            anchors = self._rows[np.append(view.rows, view.dropped)]
            found = NearestRows(anchors, self._manhattan, cells_tried=4).find(self._rows)
            found[found >= len(view.rows)] = -1
            found[view.rows] = np.arange(len(view.rows))
            self._stand_ins = view, found
        return self._stand_ins[1]

    def _take(self, table: ArrayLike) -> None:
        super()._take(table)
        self._levels: list[_Level] = []
        self._stand_ins = None
        self._overview_of: Layout | None = None
        rng = np.random.default_rng(0)
        cells = partition(self._rows, len(self._rows) // _CELL_ROWS, rng)
        self._nearby = with_self(neighbour_graph(cells.centres()[0], _NEARBY_CELLS - 1, rng)[0])
        self._order = cells.order
        self._starts = cells.starts
        self._tree = cells.tree

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        budget = min(whole_number(self.budget, "budget", least=2), len(rows))
        shown = run.rng.choice(len(rows), budget, replace=False)
        marks = shown[: whole_number(self.n_controls, "n_controls", 50)]
        if run.indices is not None:
            marks = run.indices
            shown = np.append(marks, shown[~np.isin(shown, marks)])[: max(budget, len(marks))]
        pinned = (
            lay_out(rows[marks], self.control_layout, run)
            if run.positions is None
            else run.positions
        )
        return replace(self._follow(marks, pinned, run), shown=shown)

    def _fit_map(self, points: np.ndarray, positions: np.ndarray, run: Run) -> Placer:
        return RigidMaps(points, positions, run.manhattan)

    def _views(self) -> list[_Level]:
        layout = self._fitted()
        if self._overview_of is not layout:  # fitted or steered since
            shown = present(layout.shown)
            self._levels = [
                _Level(shown, layout.positions[shown], layout.control_indices, shown[:0])
            ]
            self._overview_of = layout
        return self._levels

    def _refill(self, kept: np.ndarray, dropped: np.ndarray) -> np.ndarray:
        """The unseen rows nearest the kept ones, looked for in their cells and those beside them."""
        room = len(self._levels[0].rows) - len(kept)
        rng = np.random.default_rng(self.depth_)
        asked = rng.permutation(kept)[: 2 * room + 1]
        cells = self._nearby[self._tree.locate(self._rows[asked])]
        cells = cells[:, np.minimum(np.arange(_TRIED_PER_ROW) // 3, cells.shape[1] - 1)]
        tried = self._order[rng.integers(self._starts[cells], self._starts[cells + 1])]
        offsets = self._rows[tried] - self._rows[asked][:, None]
        gaps = np.linalg.norm(offsets, 1 if self._manhattan else 2, axis=2)
        gaps[np.isin(tried, np.append(kept, dropped), kind="sort")] = np.inf
        # Every kept row gives its nearest before any gives its second, so no region is favoured.
        ranks = np.argsort(gaps, axis=1)
        offered = np.take_along_axis(tried, ranks, 1).T[
            np.isfinite(np.take_along_axis(gaps, ranks, 1)).T
        ]
        return offered[np.sort(np.unique(offered, return_index=True)[1])][:room]
