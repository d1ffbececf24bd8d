"""Changing the layout: projecting again, drilling down, steering and zooming."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from volexplore import io
from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.mask import as_mask
from volexplore.elements.settings import Settings
from volexplore.errors import BadValue
from volexplore.exploration.core import Core
from volexplore.exploration.packed import Packed, Patch
from volexplore.exploration.state import Selection, Stage, State
from volexplore.features.model import finest
from volexplore.progress import Progress
from volexplore.projection import PNIELD, MDSteer, Projection
from volexplore.projection.base import layout_of, resume
from volexplore.projection.layout import Layout, procrustes
from volexplore.projection.tables import spaced
from volexplore.segmentation.cleanup import Cleanup
from volexplore.volume import Volume

Method = TypeVar("Method", bound=Projection)


class Projecting(Core):
    _estimator: tuple[Settings, Projection] | None = None

    @property
    def projection(self) -> Projection:
        """The method, fitted to the current layout. Change it only through the exploration."""
        stage = self._state.stage
        if self._estimator is None or self._estimator[0] is not stage.space.settings:
            self._estimator = stage.space.settings, stage.space.settings.projection()
        return resume(self._estimator[1], stage.space.table(), stage.layout)

    @property
    def depth(self) -> int:
        """How many times the view has been drilled down."""
        return len(self._state.stage.trail) - 1

    def reproject(
        self, *, volume: Volume | None = None, progress: Progress | None = None, **options: Any
    ) -> None:
        """Change any of `explore`'s options, or the channels by a `volume` on the same grid.

        Segments, marks and the selection stay, and the new layout is turned to match the old one.
        A new mask or volume leaves any drill-down.
        """
        progress, current = progress or Progress(), self._state.stage
        leaves = volume is not None or {"mask", "threshold", "crop"} & options.keys()
        old = current.trail[0] if leaves else current
        if volume is not None and (
            volume.shape != self.volume.shape
            or not np.allclose(volume.affine, self.volume.affine, atol=1e-3 * finest(volume))
        ):
            raise BadValue("The new volume lies on another grid, so the segments cannot be kept.")
        given = old.space.given
        if "mask" in options:
            options["mask"], given = mask_choice(options["mask"], self.volume)
        settings = old.space.settings.changed(**options)
        estimator = settings.projection()
        space = (
            old.space.with_settings(settings)
            if volume is None and given is old.space.given
            else None
        )
        if space is None:
            if volume is None:
                old.space.require_values()
            space = FeatureSpace.build(volume or self.volume, settings, given, progress)
        layout = layout_of(estimator.fit(space.table(progress), progress=progress))
        layout = _aligned(layout, space, current, progress)
        self._show("Project again", Stage(space, layout, layout, old.parent), progress)

    def drill_down(
        self, *, margin: int | None = None, progress: Progress | None = None, **options: Any
    ) -> None:
        """Project only the selection, voxel by voxel and with its own scaling. `go_back` returns.

        `margin` adds a rim of voxels. For basins and blocks it is 1 unless given, so that what they
        cut off at the border can be won back. Other options are those of `explore`.
        """
        progress, state = progress or Progress(), self._state
        old, chosen = state.stage.space, self._selection(state)
        old.require_values()
        if not chosen.any():
            raise BadValue("Select something to drill down into.")
        grouped = old.kind in ("basins", "blocks")
        if rim := (int(grouped) if margin is None else margin):
            chosen = Cleanup(operation="grow", size=max(rim, 0))(chosen, np.ones(3)) & old.inside
        per_voxel = [c for c in old.settings.features if not hasattr(c.build(), "summarise")]
        defaults = {"features": per_voxel or "multiscale", "elements": "auto"}
        settings = old.settings.changed(
            **{**defaults, **options, "mask": "given", "threshold": None, "crop": None}
        )
        space = FeatureSpace.build(old.volume, settings, chosen, progress)
        space.note = f"Drilled down into {np.count_nonzero(space.inside):,} voxels."
        layout = layout_of(settings.projection().fit(space.table(), progress=progress))
        stage, empty = Stage(space, layout, layout, state.stage), Selection.none(len(space))
        self._edit(
            "Drill down", lambda state: replace(state, stage=stage, selection=empty), progress
        )

    def go_back(self, steps: int = 1) -> None:
        """Leave the last drill-downs. The selection comes along, voxel for voxel."""
        if not 1 <= steps <= self.depth:
            raise BadValue(f"Cannot go back {steps} from a depth of {self.depth}.")
        self._show("Go back", self._state.stage.trail[-1 - steps], Progress())

    def steer(
        self,
        rows: ArrayLike,
        offset: ArrayLike,
        *,
        reach: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Drag points, by row number or by mask, through an (x, y) offset. See `Projection.steer`."""
        self._rework(
            "Steer",
            Projection,
            lambda p: p.steer(rows, offset, reach=reach, progress=progress),
            progress,
        )

    def reset_steering(self) -> None:
        """Return to the layout as it was projected."""
        self._relayout("Reset steering", self._state.stage, self._state.stage.unsteered)

    def place_more(
        self, bins: ArrayLike | None = None, *, progress: Progress | None = None
    ) -> bool:
        """With a progressive "mdsteer", place a batch from `bins`, or from all. False when none wait."""
        before = self._state.stage.layout.extra.get("placed")

        def step(method: MDSteer) -> None:
            method.activate(bins)
            method.step(progress=progress)

        self._rework("Place points", MDSteer, step, progress, steers=False)
        return self._state.stage.layout.extra["placed"] is not before

    def zoom_in(self, point: ArrayLike, keep: float = 0.8) -> None:
        """With "pnield", zoom towards a point. `projection.shown_` are the rows now in view."""
        self._method(PNIELD).zoom_in(point, keep)
        self.changed.emit()

    def zoom_out(self) -> None:
        """With "pnield", return to the view before the last `zoom_in`."""
        self._method(PNIELD).zoom_out()
        self.changed.emit()

    def _zoomed(self) -> PNIELD | None:
        method = self._estimator[1] if self._estimator else None
        if isinstance(method, PNIELD) and self.projection is method and method.depth_:
            return method
        return None

    def _method(self, kind: type[Method]) -> Method:
        method = self.projection
        if not isinstance(method, kind):
            raise BadValue(
                f'This needs method="{kind.__name__.lower()}", not "{self.settings.method}".'
            )
        return method

    def _rework(
        self,
        name: str,
        kind: type[Method],
        work: Callable[[Method], object],
        progress: Progress | None,
        steers: bool = True,
    ) -> None:
        stage, method = self._state.stage, self._method(kind)
        work(method)
        self._relayout(name, stage, layout_of(method), progress, steers)

    def _relayout(
        self,
        name: str,
        stage: Stage,
        layout: Layout,
        progress: Progress | None = None,
        steers: bool = True,
    ) -> None:
        moved = replace(stage, layout=layout, unsteered=stage.unsteered if steers else layout)

        def change(state: State) -> State:
            if state.stage.space is not stage.space:
                raise BadValue("The points changed while they were being moved. Try again.")
            return replace(state, stage=moved)

        self._edit(name, change, progress)

    def _show(self, name: str, stage: Stage, progress: Progress) -> None:
        """Switch to another stage, and find the selected voxels among its points."""
        if self.selected.any():
            stage.space.ids(progress)

        def change(state: State) -> State:
            selection, count = state.selection, len(stage.layout.positions)
            if not self._selected(state).any():
                selection = Selection.none(count)
            elif stage.space.ids() is not state.stage.space.ids():
                voxels = self._selection(state) & stage.space.inside
                exact = None if stage.space.kind == "voxels" else Patch.of(voxels)
                selection = Selection(
                    Packed.of(stage.space.rows_of(voxels)), exact, selection.spatial
                )
            return replace(state, stage=stage, selection=selection)

        self._edit(name, change, progress)


def mask_choice(mask: object, volume: Volume) -> tuple[str, np.ndarray | None]:
    """`explore`'s mask argument as a kind and an array."""
    if mask is None or (isinstance(mask, str) and mask in ("auto", "none")):
        return mask or "none", None
    if isinstance(mask, str) and not Path(mask).exists():
        raise BadValue(f'mask is "auto", None, an array or a file, not {mask!r}.')
    if isinstance(mask, str | Path):
        return "given", np.ascontiguousarray(io.load_segmentation(mask, volume).labels > 0)
    return "given", as_mask(mask, volume).copy()


def _aligned(layout: Layout, space: FeatureSpace, old: Stage, progress: Progress) -> Layout:
    if "rectangles" in layout.extra:  # MDSteer's bins cannot turn
        return layout
    rows = spaced(np.arange(len(space)), 20_000)
    same = (
        space.sampled is not None
        and old.space.sampled is not None
        and np.array_equal(space.sampled, old.space.sampled)
    )
    old_rows = rows if same else old.space.ids(progress).ravel()[space.homes()[rows]]
    shared = old_rows >= 0
    if shared.sum() < 3:
        return layout
    return layout.mapped(
        *procrustes(layout.positions[rows[shared]], old.layout.positions[old_rows[shared]])
    )
