"""The 3D view: the VTK widget, and keeping its scene up to date."""

from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor

from volexplore import boxes
from volexplore.elements.grouping import spread
from volexplore.exploration.state import State
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.views.slices.view import layers_of
from volexplore.gui.views.volume.mouse import VolumeMouse
from volexplore.render import solids
from volexplore.render.colouring import SELECTION
from volexplore.render.planes import planes_of
from volexplore.render.scene import PRESETS, Scene
from volexplore.render.slices import draw_slice
from volexplore.render.viewpoint import Clip

_MOST_SURFACES = 40  # more segments than this are drawn as a volume
_REST_MILLISECONDS = 160


class VolumeView(QObject):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self.mouse = session, VolumeMouse(session, self)
        self.plotter: Any = QtInteractor(auto_update=False, multi_samples=0, lighting="light kit")
        # In a native window of its own, or Qt would compose the whole main window through OpenGL.
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_DontCreateNativeAncestors)
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_NativeWindow)
        self.plotter.setAcceptDrops(False)
        self.plotter.setFocusPolicy(
            Qt.FocusPolicy.NoFocus
        )  # VTK's own keys would quit or go stereo
        self.plotter.installEventFilter(self.mouse)
        self.scene = Scene(self.plotter)
        self._selection: solids.Surface | None = None
        self._shapes: dict[int, tuple[object, solids.Surface | None]] = {}
        self._wrapping: set[int] = set()  # a segment that is most of the volume would hide the rest
        self._render_timer, self._rest_timer = (
            QTimer(self, singleShot=True),
            QTimer(self, singleShot=True),
        )
        self._render_timer.timeout.connect(self._render)
        self._rest_timer.timeout.connect(self._rest)
        session.changed.connect(self.follow)

    def close(self) -> None:
        self._session.changed.disconnect(self.follow)
        self._render_timer.stop()
        self._rest_timer.stop()
        self.plotter.close()

    def look_from(self, view: str) -> None:
        if (state := self._session.state) is not None:
            box = state.stage.trail[0].space.bounds
            self.scene.look_from(view, boxes.corner(box), boxes.corner(box) + boxes.shape_of(box))
            self._rest()

    def follow(self, what: frozenset[str]) -> None:
        state, view_settings = self._session.state, self._session.view_settings
        if what & {"opened", "closed"}:
            self._selection, self._shapes = None, {}
            self.scene.clear()
        if what & {"opened", "light"}:
            self.plotter.set_background(theme(self._session.light).canvas)
            self._render_timer.start()
        if state is None or state.stage.space.volume.is_picture:
            return
        if "opened" in what:
            self.scene.set_grid(state.stage.space.volume)
            if view_settings.camera is None:
                self.look_from("Oblique")
            else:
                self.scene.camera = [list(vector) for vector in view_settings.camera]
        marks = {"selection", "selected", "labels", "segments", "as_volume", "ids"}
        if (
            what & {"space", "ids", "channel", "window", "preset", "as_volume"}
            or ("colouring" in what and view_settings.preset == "Colours")
            or (what & marks and self._as_volume(state))
        ):
            self._update_volume(state)
        if what & {"selection", "selected", "as_volume", "ids"}:
            self._update_selection(state)
        if what & {"labels", "segments", "as_volume"}:
            self._update_segments(state)
        if what & {"opacity", "light"}:
            self._style()
        if what & {"opened", "clip_axis", "clip_share", "clip_flipped"}:
            size = state.labels.shape[view_settings.clip_axis or 0]
            self.scene.set_clip(
                Clip(
                    view_settings.clip_axis,
                    view_settings.clip_share * size - 0.5,
                    1 if view_settings.clip_flipped else -1,
                )
            )
            self.move()
        if what & {"opened", "slice_planes"} or (
            view_settings.slice_planes
            and what & {"cursor", "window", "colouring", "state", "tint_slices"}
        ):
            self._update_planes(state)

    def _as_volume(self, state: State) -> bool:
        return self._session.view_settings.as_volume or len(state.segments) > _MOST_SURFACES

    def _budget(self) -> tuple[int, int, int]:
        """Triangles at rest and in motion, and voxels."""
        return (
            (170_000, 50_000, 1_200_000)
            if self.scene.software
            else (4_000_000, 4_000_000, 30_000_000)
        )

    def _selected_voxels(self, state: State) -> Any:
        """A function for the painter's thread, bound to the selection as it is now."""
        rows, exact, space = self._session.selected, self._session.voxels, state.stage.space
        if exact is not None or rows is None or not space.has_ids or not rows.any():
            return lambda: exact
        return lambda: spread(rows, space.ids())

    def _update_volume(self, state: State) -> None:
        view_settings, colouring, voxels = (
            self._session.view_settings,
            self._session.colouring,
            self._budget()[2],
        )
        solid, selection = self._as_volume(state), self._selected_voxels(state)
        colours = (
            colouring.colours
            if colouring and view_settings.preset == "Colours" and state.stage.space.has_ids
            else None
        )

        def make(_: object) -> Any:
            if solid or colours is not None:
                context = (
                    None
                    if view_settings.preset == "None" or colours is not None
                    else (view_settings.channel, view_settings.window)
                )
                return solids.coloured_volume(
                    state, selection() if solid else None, colours, context, solid, voxels
                )
            return (
                solids.context_of(state, view_settings.channel, view_settings.window, voxels)
                if PRESETS.get(view_settings.preset)
                else None
            )

        def show(grid: Any) -> None:
            self.scene.show_volume(grid)
            self._style()

        self._session.painter.submit("Volume", make, show, latest=True)

    def _update_selection(self, state: State) -> None:
        selection, (fine, coarse, _) = self._selected_voxels(state), self._budget()
        hidden, volume = self._as_volume(state), state.stage.space.volume

        def make(_: object) -> solids.Surface | None:
            voxels = None if hidden else selection()
            return None if voxels is None else solids.surface_of(voxels, volume, fine, coarse)

        def show(surface: solids.Surface | None) -> None:
            self._selection = surface
            self._show_surfaces()

        self._session.painter.submit("Selection", make, show, latest=True)

    def _update_segments(self, state: State) -> None:
        labels = [] if self._as_volume(state) else [s.label for s in state.segments if s.visible]
        fine, coarse = (int(budget / max(len(labels), 1) ** 0.8) for budget in self._budget()[:2])
        known, wrapping = self._shapes, set[int]()

        def make(_: object) -> dict[int, tuple[object, solids.Surface | None]]:
            shapes = {}
            for label in labels:
                voxels = state.labels == label
                key = hash(np.packbits(voxels).tobytes()), fine
                same = label in known and known[label][0] == key
                shapes[label] = (
                    known[label]
                    if same
                    else (key, solids.surface_of(voxels, state.stage.space.volume, fine, coarse))
                )
                if (
                    2 * np.count_nonzero(voxels)
                    > np.count_nonzero(state.stage.trail[0].space.inside)
                    and len(labels) > 1
                ):
                    wrapping.add(label)
            return shapes

        def show(shapes: dict[int, tuple[object, solids.Surface | None]]) -> None:
            self._shapes, self._wrapping = shapes, wrapping
            self._show_surfaces()

        self._session.painter.submit("Segments", make, show, latest=True)

    def _show_surfaces(self) -> None:
        segments = self._session.state.segments if self._session.state else ()
        shapes = {label: surface for label, (_, surface) in self._shapes.items() if surface}
        wanted: dict[Any, Any] = {
            s.label: (
                shapes[s.label],
                s.rgb,
                s.opacity * (0.12 if s.label in self._wrapping else 1),
            )
            for s in segments
            if s.label in shapes
        }
        if self._selection is not None:
            wanted["selection"] = self._selection, SELECTION, 1.0
        self.scene.show_surfaces(wanted)
        self._render_timer.start()

    def _update_planes(self, state: State) -> None:
        view_settings, layers = self._session.view_settings, layers_of(self._session)
        planes = planes_of(state.stage.space.volume) if view_settings.slice_planes else []
        pictures = [
            (
                p,
                view_settings.cursor[p.axis],
                draw_slice(state, p, view_settings.cursor[p.axis], layers),
            )
            for p in planes
        ]
        self.scene.show_planes(pictures, state.labels.shape)
        self.move()

    def _style(self) -> None:
        view_settings = self._session.view_settings
        self.scene.style_volume(view_settings.preset, view_settings.opacity, self._session.light)
        self._render_timer.start()

    def move(self, render: bool = True) -> None:
        """Draw coarsely until things have been still for a moment."""
        self.scene.set_moving(True)
        self._rest_timer.start(_REST_MILLISECONDS)
        if render:
            self._render_timer.start()

    def _rest(self) -> None:
        if self.mouse.gesture is not None:
            return
        self.scene.set_moving(False)
        self._session.set_view_settings(camera=tuple(map(tuple, self.scene.camera)))
        self._render_timer.start()

    def _render(self) -> None:
        if not self.plotter.isVisible():
            return
        self.plotter.renderer.ResetCameraClippingRange()
        self.plotter.render()
