"""Piecewise Least Square Projection (Paulovich et al. 2010)."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue
from volexplore.projection.base import Placer, Projection, RandomState
from volexplore.projection.controls import FAITHFUL_RIDGE, Run, choose_controls, lay_out, ridge_for
from volexplore.projection.layout import Layout, present
from volexplore.projection.lsp import least_squares
from volexplore.projection.numerics import laplacian, swaps
from volexplore.projection.numerics.graphs import anchor
from volexplore.projection.numerics.local_maps import LocalMaps
from volexplore.projection.numerics.neighbours import nearest_in_cells
from volexplore.projection.numerics.partition import Partition, partition, runs_to_labels
from volexplore.projection.tables import (
    Metric,
    along_axes,
    distinct_rows,
    principal_axes,
    principal_components,
    whole_number,
)

_CONTROL_LAYOUTS = {"neighbours": "neighbours", "distances": "stress", "paper": "mds"}
_SPREAD = 0.3  # how much rare, scattered rows are favoured with controls
_NEARBY_CELLS = 4
_ROWS_TRIED_PER_CELL = 40
_KEPT_AXES = 64
_STEPS = 4
_PAPER_STEPS = 300
_ANCHORED_SHARE = 0.2  # of the controls, in their own LSP


@explains_arguments
class PLSP(Projection):
    """Lays out the control rows together, and the other rows by least squares. The default method.

    Parameters
    ----------
    preserve : {"neighbours", "distances", "paper"}
        With "neighbours", similar rows lie together and distinct groups stand apart. With
        "distances", distances in the layout follow those in the table. "paper" is Algorithm 1 as
        published, whose independent patches can open false gaps.
    n_neighbours : int
        How many of its nearest rows each row is tied to.
    n_controls : int, optional
        The number of control rows. By default n ** 0.75 for n rows, and more for a small table.
    control_layout : {"neighbours", "stress", "force", "mds", "pca", "isomap"}, optional
        How the control rows are laid out; or a plugin's name. By default it suits `preserve`.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int, Generator or RandomState, optional
        The same number gives the same layout.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(200, 5))
    >>> method = PLSP(preserve="distances", random_state=0).fit(table)
    >>> method.embedding_.shape, method.transform(table[:3]).shape
    ((200, 2), (3, 2))
    """

    def __init__(
        self,
        preserve: Literal["neighbours", "distances", "paper"] = "neighbours",
        *,
        n_neighbours: int = 8,
        n_controls: int | None = None,
        control_layout: str | None = None,
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.preserve = preserve
        self.n_neighbours = n_neighbours
        self.n_controls = n_controls
        self.control_layout = control_layout
        self.metric = metric
        self.random_state = random_state

    @property
    def patches_(self) -> np.ndarray:
        """(n,) int: the patch of each row."""
        return present(self._fitted().patches)

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        if self.preserve not in _CONTROL_LAYOUTS:
            raise BadValue(
                f"preserve is one of {', '.join(_CONTROL_LAYOUTS)}, not {self.preserve!r}."
            )
        whole_number(self.n_neighbours, "n_neighbours")
        run.progress.draft(lambda: self._in_table_units(principal_components(rows)))
        firsts, inverse = distinct_rows(rows)
        distinct = rows if len(firsts) == len(rows) else rows[firsts]
        narrowing = self._narrowing(distinct)
        distinct = distinct if narrowing is None else narrowing(distinct)

        spread = _SPREAD if self.preserve == "neighbours" else 0.0
        count = whole_number(self.n_controls, "n_controls", self._usual_controls(len(distinct)))
        cells = partition(distinct, count, run.rng, spread=spread, progress=run.progress)
        patch_starts = cells.starts[
            cells.groups(max(1, min(int(len(distinct) ** 0.5), count // 4)))
        ]
        centroids, medoids = cells.centres()
        places = cells.places()[inverse]  # where each row of the table is among the cells' rows
        among_cells = run if run.indices is None else replace(run, indices=places[run.indices])

        if self.preserve == "paper":
            layout = self._solve_patches(cells, medoids, patch_starts, among_cells)
        else:
            layout = self._solve_together(cells, centroids, medoids, places, among_cells)
            if narrowing is not None:
                self._placer = partial(_in_turn, narrowing, self._placer)
        indices = (
            firsts[cells.order[layout.control_indices]] if run.indices is None else run.indices
        )
        return Layout(
            np.take(layout.positions, places, axis=0),
            indices.astype(np.int64),
            layout.control_positions[: len(indices)],
            patches=runs_to_labels(patch_starts)[places],
        )

    def _solve_together(
        self,
        cells: Partition,
        centroids: np.ndarray,
        medoids: np.ndarray,
        places: np.ndarray,
        run: Run,
    ) -> Layout:
        """Solve L y = (L x) J, with neighbourhoods that cross the borders of the patches."""
        ridge = ridge_for(self._method)
        if run.indices is None:
            centre_positions = lay_out(centroids, self._method, run, cells.rows[cells.any_rows()])
        else:
            given, pinned = choose_controls(cells.rows, 0, self._method, run)
            guide = LocalMaps.fit(
                cells.rows[given], pinned, run.rng, run.manhattan, None, FAITHFUL_RIDGE
            )
            centre_positions = guide.place(centroids)
        maps = LocalMaps.fit(centroids, centre_positions, run.rng, run.manhattan, cells.tree, ridge)
        self._placer = maps.place
        cell_of_rows = cells.cell_of_rows()
        start = maps.place(cells.rows, cell_of_rows, run.progress)
        run.progress.draft(lambda: self._in_table_units(np.take(start, places, axis=0)))

        controls = medoids
        if run.indices is not None:
            start[given], controls = pinned, np.append(given, np.setdiff1d(medoids, given))
        if len(cells) == len(cells.rows):
            return Layout(start, controls, start[controls])
        neighbours = self._neighbours(cells, cells.starts, maps.companions(_NEARBY_CELLS), run)
        wanted = laplacian.mapped_offsets(cells.rows, neighbours, cell_of_rows, maps.slopes)
        solved = laplacian.solve(
            neighbours, controls, start[controls], start,
            wanted=wanted, steps=_STEPS, progress=run.progress,
        )  # fmt: skip
        if self.preserve == "neighbours" and run.indices is None and len(solved) <= swaps.MOST_ROWS:
            start = solved = swaps.swapped(cells.rows, solved, run.rng, run.manhattan, run.progress)
        return Layout(solved, controls, start[controls])

    def _solve_patches(
        self, cells: Partition, medoids: np.ndarray, patch_starts: np.ndarray, run: Run
    ) -> Layout:
        """Map the controls by LSP, then each patch by LSP on its own: L y = 0."""
        given = np.empty(0, np.int64) if run.indices is None else run.indices
        controls = np.append(given, np.setdiff1d(medoids, given))
        points = cells.rows[controls]
        among_controls = replace(run, indices=np.arange(len(given)) if len(given) else None)
        count = max(int(_ANCHORED_SHARE * len(controls)), 10)
        anchors, pinned = choose_controls(points, count, self._method, among_controls)
        positions = least_squares(points, anchors, pinned, 10, run)
        positions[: len(given)] = pinned[: len(given)]

        start = np.zeros((len(cells.rows), 2), np.float32)
        start[controls] = positions
        own_medoid = medoids[cells.cell_of_rows()]
        alone = np.arange(len(patch_starts) - 1, dtype=np.int32)[:, None]
        neighbours = self._neighbours(cells, patch_starts, alone, run)
        anchor(neighbours, controls, own_medoid)
        solved = laplacian.solve(
            neighbours, controls, positions, start[own_medoid],
            steps=_PAPER_STEPS, tolerance=1e-3, progress=run.progress,
        )  # fmt: skip
        return Layout(solved, controls, positions)

    def _neighbours(
        self, cells: Partition, starts: np.ndarray, nearby: np.ndarray, run: Run
    ) -> np.ndarray:
        return nearest_in_cells(
            cells.rows, starts, cells.rows, starts, nearby, int(self.n_neighbours),
            most=None if self.preserve == "paper" else _ROWS_TRIED_PER_CELL,
            manhattan=run.manhattan, measure=False, progress=run.progress,
        )[0]  # fmt: skip

    def _narrowing(self, rows: np.ndarray) -> Placer | None:
        """Among hundreds of columns, the search for neighbours is slow and finds mostly noise."""
        if self.preserve != "neighbours" or self._manhattan or rows.shape[1] <= 2 * _KEPT_AXES:
            return None
        return partial(along_axes, *principal_axes(rows, _KEPT_AXES))

    def _usual_controls(self, count: int) -> int:
        if self.preserve == "paper":
            return max(int(count**0.75), 3)
        # A small table can afford more controls than the paper's rule gives it.
        fewest = 2048 if self.preserve == "neighbours" else 300
        return max(int(count**0.75), min(count // 8, 4096), fewest)

    @property
    def _method(self) -> str:
        return self.control_layout or _CONTROL_LAYOUTS[self.preserve]


def _in_turn(first: Placer, second: Any, rows: np.ndarray) -> np.ndarray:
    return second(first(rows))
