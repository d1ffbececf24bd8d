"""The one interface of all projections: a scikit-learn estimator that can also be steered."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue
from volexplore.parallel import in_chunks
from volexplore.progress import Progress
from volexplore.projection import steering
from volexplore.projection.controls import Run, choose_controls
from volexplore.projection.layout import Layout
from volexplore.projection.numerics.local_maps import LocalMaps
from volexplore.projection.tables import (
    Conditioner,
    Metric,
    checked_metric,
    checked_point,
    checked_rows,
    checked_table,
    generator,
    whole_number,
)

Placer = Callable[[np.ndarray], np.ndarray]
RandomState = int | np.random.Generator | np.random.RandomState | None


class NotFitted(BadValue, NotFittedError):
    """A projection was used before `fit`."""


@explains_arguments
class Projection(TransformerMixin, BaseEstimator):
    """The base of all methods, which lay the rows of a table out in the plane.

    It is a scikit-learn estimator that can also be steered. Most methods first lay out a few
    *control* rows, and then place the other rows by them.

    Examples
    --------
    >>> from volexplore.projection import PLSP
    >>> table = np.random.default_rng(0).normal(size=(500, 6))
    >>> PLSP(random_state=0).fit_transform(table).shape
    (500, 2)
    """

    metric: Metric = "euclidean"
    random_state: RandomState = None
    _reach = steering.REACH
    n_features_in_: int
    _conditioner: Conditioner
    _rows: np.ndarray
    _unit: float
    _layout: Layout | None
    _placer: Placer | None
    _resumed: tuple[object, object, object]

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        *,
        control_indices: ArrayLike | None = None,
        control_positions: ArrayLike | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """Lay out a table. The result is `embedding_`.

        Parameters
        ----------
        X : (n, d) array
            The table: n rows of d finite numbers.
        y : ignored
            It is there for scikit-learn's pipelines.
        control_indices : (m,) array of int, optional
            The rows to use as controls. By default the method chooses them.
        control_positions : (m, 2) array, optional
            Where those rows must lie. By default the method lays them out.
        progress : Progress, optional
            Follows or cancels the work.

        Returns
        -------
        Projection
            This estimator.
        """
        self._take(X)
        indices, positions = _checked_controls(control_indices, control_positions, len(self._rows))
        positions = None if positions is None else (positions / self._unit).astype(np.float32)
        run = Run(self._rng(), progress or Progress(), self._manhattan, indices, positions)
        run.progress.step("Projecting")
        self._layout = self._lay_out(self._rows, run)
        return self

    def fit_transform(self, X: ArrayLike, y: object = None, **options: Any) -> np.ndarray:
        """Lay out a table, and return the layout.

        Parameters
        ----------
        X : (n, d) array
            The table: n rows of d finite numbers.
        y : ignored
            It is there for scikit-learn's pipelines.
        **options
            Those of `fit`.

        Returns
        -------
        (n, 2) array of float32
            The (x, y) of each row.
        """
        return self.fit(X, y, **options).embedding_

    def transform(self, X: ArrayLike, *, progress: Progress | None = None) -> np.ndarray:
        """Place new rows into the fitted layout, which stays as it is.

        Parameters
        ----------
        X : (m, d) array
            Rows with the columns of the fitted table.
        progress : Progress, optional
            Follows or cancels the work.

        Returns
        -------
        (m, 2) array of float32
            The (x, y) of each new row.
        """
        layout = self._fitted()
        table = checked_table(X)
        if table.shape[1] != self.n_features_in_:
            raise BadValue(
                f"The table has {table.shape[1]} columns, but {self.n_features_in_} were fitted."
            )
        if self._placer is None:
            self._placer = self._make_placer(layout)
        placed = place_in_chunks(self._placer, self._conditioner(table), progress)
        return placed * np.float32(self._unit)

    def steer(
        self,
        rows: ArrayLike,
        offset: ArrayLike,
        *,
        reach: float | None = None,
        progress: Progress | None = None,
    ) -> np.ndarray:
        """Drag fitted rows, and let the layout settle round them.

        Parameters
        ----------
        rows : array of int, or (n,) array of bool
            The dragged rows' numbers, or a mask of them.
        offset : (x, y)
            How far they move, in the coordinates of `embedding_`.
        reach : float, optional
            The share of all rows, from 0 to 1, that follow a single dragged row. By default 0.03,
            and 0 for PLP.
        progress : Progress, optional
            Follows or cancels the work.

        Returns
        -------
        (n, 2) array of float32
            The new `embedding_`.
        """
        layout = self._fitted()
        grabbed = checked_rows(rows, len(self._rows), "The dragged rows")
        shift = (checked_point(offset, "offset") / self._unit).astype(np.float32)
        weights = self._influence(grabbed, reach)
        run = Run(self._rng(), progress or Progress(), self._manhattan)
        self._placer = None
        self._layout = self._settle(layout, grabbed, weights, shift, run)
        return self.embedding_

    @property
    def embedding_(self) -> np.ndarray:
        """(n, 2) float32: the (x, y) of each fitted row."""
        return self._in_table_units(self._fitted().positions)

    @property
    def control_indices_(self) -> np.ndarray:
        """(m,) int: the control rows, which held the layout in place."""
        return self._fitted().control_indices

    @property
    def control_positions_(self) -> np.ndarray:
        """(m, 2) float32: where the control rows were held."""
        return self._in_table_units(self._fitted().control_positions)

    def __sklearn_is_fitted__(self) -> bool:
        return getattr(self, "_layout", None) is not None

    # What a method provides. `rows` is the conditioned table, and layouts are in its unit.

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        raise NotImplementedError

    def _make_placer(self, layout: Layout) -> Placer:
        return LocalMaps.imitating(self._rows, layout.positions, self._manhattan).place

    def _settle(
        self, layout: Layout, grabbed: np.ndarray, weights: np.ndarray, shift: np.ndarray, run: Run
    ) -> Layout:
        return layout.shifted(np.outer(steering.relax(self._rows, weights, run), shift))

    def _take(self, table: ArrayLike) -> None:
        checked = checked_table(table)
        self._layout = None
        self._resumed = None, None, None
        self._placer = None
        self._conditioner = Conditioner.fit(checked, checked_metric(self.metric))
        self._rows = self._conditioner(checked)
        self._unit = self._conditioner.unit
        self.n_features_in_ = checked.shape[1]

    def _influence(self, grabbed: np.ndarray, reach: float | None) -> np.ndarray:
        reach = self._reach if reach is None else reach
        if not 0 <= reach <= 1:
            raise BadValue(f"reach is a share between 0 and 1, not {reach!r}.")
        positions = self._fitted().positions
        return steering.influence(self._rows, positions, grabbed, reach, self._manhattan)

    def _fitted(self) -> Layout:
        layout = getattr(self, "_layout", None)
        if layout is None:
            raise NotFitted(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return layout

    def _in_table_units(self, positions: np.ndarray) -> np.ndarray:
        return positions if self._unit == 1 else positions * np.float32(self._unit)

    @property
    def _manhattan(self) -> bool:
        return self.metric == "manhattan"

    def _rng(self) -> np.random.Generator:
        return generator(self.random_state)


class Mapping(Projection):
    """A method that fits a function to its controls, and places every row with it."""

    n_controls: int | None
    control_layout: str

    def _usual_controls(self, count: int, columns: int) -> int:
        return int(np.clip(np.sqrt(count), 10, 512))

    def _fit_map(self, points: np.ndarray, positions: np.ndarray, run: Run) -> Placer:
        raise NotImplementedError

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        count = whole_number(self.n_controls, "n_controls", self._usual_controls(*rows.shape))
        return self._follow(*choose_controls(rows, count, self.control_layout, run), run)

    def _follow(self, indices: np.ndarray, positions: np.ndarray, run: Run) -> Layout:
        placer = self._fit_map(self._rows[indices], positions, run)
        placed = place_in_chunks(placer, self._rows, run.progress)
        self._placer = placer
        return Layout(placed, indices, positions)

    def _make_placer(self, layout: Layout) -> Placer:
        run = Run(self._rng(), Progress(), self._manhattan)
        return self._fit_map(self._rows[layout.control_indices], layout.control_positions, run)

    def _settle(
        self, layout: Layout, grabbed: np.ndarray, weights: np.ndarray, shift: np.ndarray, run: Run
    ) -> Layout:
        if not np.isin(layout.control_indices, grabbed).any():
            added = grabbed[len(grabbed) // 2]
            layout = replace(
                layout,
                control_indices=np.append(layout.control_indices, added),
                control_positions=np.vstack([layout.control_positions, layout.positions[added]]),
            )
        moved = layout.control_positions + np.outer(weights[layout.control_indices], shift)
        return replace(self._follow(layout.control_indices, moved, run), shown=layout.shown)


def layout_of(projection: Projection) -> Layout:
    """A fitted projection's whole result, in the table's unit."""
    layout = projection._fitted()
    return layout if projection._unit == 1 else layout.mapped(np.eye(2) * projection._unit)


def resume(projection: Projection, table: np.ndarray, layout: Layout) -> Projection:
    """Make `projection` go on from a layout of `table` that was kept, without fitting."""
    last_table, last_layout, own = getattr(projection, "_resumed", (None, None, None))
    if last_table is not table:
        projection._take(table)
    if last_layout is not layout or projection._layout is not own:
        unit = projection._unit
        projection._layout = layout if unit == 1 else layout.mapped(np.eye(2) / unit)
        projection._placer = None
    projection._resumed = table, layout, projection._layout
    return projection


def influence_of(projection: Projection, rows: np.ndarray, reach: float | None) -> np.ndarray:
    """The share of a drag's offset by which each row follows, before the layout settles."""
    return projection._influence(rows, reach)


def place_in_chunks(placer: Placer, rows: np.ndarray, progress: Progress | None) -> np.ndarray:
    placed = np.empty((len(rows), 2), np.float32)

    def work(part: slice) -> None:
        placed[part] = placer(rows[part])

    in_chunks(work, len(rows), 2048, progress, "Placing points")
    return placed


def _checked_controls(
    indices: ArrayLike | None, positions: ArrayLike | None, count: int
) -> tuple[np.ndarray | None, np.ndarray | None]:
    if indices is None:
        if positions is not None:
            raise BadValue("control_positions needs control_indices, to say whose they are.")
        return None, None
    rows = checked_rows(indices, count, "control_indices")
    if len(np.unique(rows)) < len(rows):
        raise BadValue("control_indices names a row twice.")
    if positions is None:
        return rows, None
    places = checked_table(positions, "control_positions array")
    if places.shape != (len(rows), 2):
        raise BadValue(f"control_positions must be {len(rows)} x 2, not {places.shape}.")
    return rows, places
