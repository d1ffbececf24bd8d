"""The one selection that all views share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from volexplore.elements.grouping import spread
from volexplore.elements.mask import as_mask
from volexplore.errors import BadValue
from volexplore.exploration.packed import Packed, Patch
from volexplore.exploration.projecting import Projecting
from volexplore.exploration.state import SegmentKey, Selection, State
from volexplore.projection.tables import checked_point, checked_rows
from volexplore.segmentation.clustering import DensityHills
from volexplore.segmentation.geometry import in_polygon, near_path

Mode = Literal["replace", "add", "subtract", "intersect"]
_COMBINE: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "replace": lambda old, new: new,
    "add": lambda old, new: old | new,
    "subtract": lambda old, new: old & ~new,
    "intersect": lambda old, new: old & new,
}


class Selecting(Projecting):
    def select_polygon(self, vertices: ArrayLike, mode: Mode = "replace") -> None:
        """Select the points inside a polygon of (x, y) vertices in the layout."""
        self._select_rows(lambda: self._in_view(lambda points: in_polygon(points, vertices)), mode)

    def select_stroke(self, path: ArrayLike, radius: float, mode: Mode = "replace") -> None:
        """Select the points within `radius` of a path of (x, y) points in the layout."""
        self._select_rows(
            lambda: self._in_view(lambda points: near_path(points, path, radius)), mode
        )

    def select_peak(self, point: ArrayLike, mode: Mode = "replace") -> None:
        """Select the cluster under an (x, y) point, out to the density valleys round it."""
        place = checked_point(point, "point")

        def on_hill(points: np.ndarray) -> np.ndarray:
            return self._remember("hills", (points,), lambda: DensityHills(points)).under(place)

        self._select_rows(lambda: self._in_view(on_hill), mode)

    def select_points(self, rows: ArrayLike, mode: Mode = "replace") -> None:
        """Select points by row number, or by an (n,) mask."""

        def marked() -> np.ndarray:
            given, chosen = np.asarray(rows), np.zeros(len(self.layout), bool)
            if given.dtype == bool and given.shape == chosen.shape:
                return given
            if given.size:
                chosen[checked_rows(given, len(chosen), "The rows")] = True
            return chosen

        self._select_rows(marked, mode)

    def select_voxels(self, mask: ArrayLike, mode: Mode = "replace") -> None:
        """Select the voxels of an (i, j, k) mask. Basins and blocks are taken whole."""
        voxels, space = as_mask(mask, self.volume), self._state.stage.space
        if (
            space.kind == "sample"
        ):  # its points are scattered in space, so the voxels are kept exact
            self._select_exactly(voxels, mode)
        else:
            self._select_rows(lambda: self._state.stage.space.rows_of(voxels), mode, spatial=True)

    def select_segment(self, segment: SegmentKey, mode: Mode = "replace") -> None:
        """Select a segment's voxels, as far as they lie in the mask."""
        voxels = self.labels == self._state.segment(segment).label
        self._select_exactly(voxels, mode, spatial=False)

    def clear_selection(self) -> None:
        self.select_points([])

    def invert_selection(self) -> None:
        if self._state.selection.voxels is None:
            self._select_rows(lambda: ~self.selected, "replace", self._state.selection.spatial)
        else:
            self._select_exactly(~self.selection, "replace", self._state.selection.spatial)

    def _in_view(self, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The rows whose point on the screen passes `test`."""
        if (zoomed := self._zoomed()) is not None:
            return np.append(test(zoomed.shown_positions_), False)[zoomed.stand_ins()]
        return test(self.layout)

    def _select_rows(
        self, find: Callable[[], np.ndarray], mode: Mode, spatial: bool = False
    ) -> None:
        combine = _combiner(mode)

        def change(state: State) -> State:
            found, old = find(), state.selection
            if old.voxels is not None and mode != "replace":
                return self._with_voxels(
                    state, spread(found, state.stage.space.ids()), mode, spatial
                )
            rows = found if mode == "replace" else combine(self._selected(state), found)
            return replace(
                state, selection=Selection(Packed.of(rows), None, _by_place(old, mode, spatial))
            )

        self._edit("Select", change)

    def _select_exactly(self, voxels: np.ndarray, mode: Mode, spatial: bool = True) -> None:
        self._edit("Select", lambda state: self._with_voxels(state, voxels, mode, spatial))

    def _with_voxels(self, state: State, voxels: np.ndarray, mode: Mode, spatial: bool) -> State:
        space = state.stage.space
        old = voxels if mode == "replace" else self._selection(state)
        chosen = _combiner(mode)(old, voxels) & space.inside
        exact = None if space.kind == "voxels" else Patch.of(chosen)
        rows = Packed.of(space.rows_of(chosen))
        return replace(
            state, selection=Selection(rows, exact, _by_place(state.selection, mode, spatial))
        )


def _combiner(mode: str) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    if mode not in _COMBINE:
        raise BadValue(f"mode is one of {', '.join(_COMBINE)}, not {mode!r}.")
    return _COMBINE[mode]


def _by_place(old: Selection, mode: str, spatial: bool) -> bool:
    return spatial or (old.spatial and mode != "replace")
