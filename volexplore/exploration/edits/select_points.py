"""Selecting in the layout."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from volexplore.exploration import selections
from volexplore.exploration.edits.base import Change, Context, Edit
from volexplore.exploration.state import Selection, State
from volexplore.exploration.structure import Mode
from volexplore.projection.tables import checked_point, checked_rows
from volexplore.segmentation.geometry import in_polygon, near_path
from volexplore.segmentation.hills import DensityHills
from volexplore.storage.packed import Packed


class _SelectRows(Edit):
    name = "Select"
    mode: Mode

    def rows(self, context: Context) -> np.ndarray:
        """(n,) bool, of the points that the user has seen."""
        raise NotImplementedError

    def prepare(self, context: Context) -> Change:
        selections.combiner(self.mode)
        chosen = Selection(Packed.of(self.rows(context)))

        def change(state: State) -> State:
            here = selections.carried(chosen, context.seen.stage.space, state.stage.space)
            return replace(state, selection=selections.combined(state, here, self.mode))

        return change


@dataclass(frozen=True, eq=False)
class SelectPolygon(_SelectRows):
    vertices: ArrayLike
    mode: Mode = "replace"

    def rows(self, context: Context) -> np.ndarray:
        return _on_screen(context, lambda points: in_polygon(points, self.vertices))


@dataclass(frozen=True, eq=False)
class SelectPath(_SelectRows):
    path: ArrayLike
    radius: float
    mode: Mode = "replace"

    def rows(self, context: Context) -> np.ndarray:
        return _on_screen(context, lambda points: near_path(points, self.path, self.radius))


@dataclass(frozen=True, eq=False)
class SelectPeak(_SelectRows):
    point: ArrayLike
    mode: Mode = "replace"

    def rows(self, context: Context) -> np.ndarray:
        place = checked_point(self.point, "point")

        def on_hill(points: np.ndarray) -> np.ndarray:
            hills = context.workspace.remember("hills", (points,), lambda: DensityHills(points))
            return hills.under(place)

        return _on_screen(context, on_hill)


@dataclass(frozen=True, eq=False)
class SelectPoints(_SelectRows):
    """`points` are row numbers, or an (n,) mask."""

    points: ArrayLike
    mode: Mode = "replace"

    def rows(self, context: Context) -> np.ndarray:
        given = np.asarray(self.points)
        chosen = np.zeros(len(context.seen.stage.layout.positions), bool)
        if given.dtype == bool and given.shape == chosen.shape:
            return given
        if given.size:
            chosen[checked_rows(given, len(chosen), "The rows")] = True
        return chosen


def _on_screen(context: Context, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The rows whose point on the screen passes `test`."""
    stage = context.seen.stage
    zoomed = context.workspace.zoomed(stage) if stage is context.state.stage else None
    if zoomed is None:
        return test(stage.layout.positions)
    return np.append(test(zoomed.shown_positions_), False)[zoomed.stand_ins()]
