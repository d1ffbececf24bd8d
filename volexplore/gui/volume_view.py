"""The 3D view: the VTK widget, its mouse, and keeping its scene up to date."""

from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor

from volexplore import boxes
from volexplore.elements.grouping import spread
from volexplore.exploration.state import State
from volexplore.gui.canvas import BRUSHES, CLICK_PIXELS, Gesture, mode_of
from volexplore.gui.session import Session
from volexplore.gui.slice_view import layers_of
from volexplore.gui.theme import theme
from volexplore.render import solids
from volexplore.render.colouring import SELECTION
from volexplore.render.planes import planes_of
from volexplore.render.scene import PRESETS, Scene
from volexplore.render.sight import Clip
from volexplore.render.slices import draw_slice
from volexplore.segmentation.brushes import ball
from volexplore.segmentation.geometry import along

_MOST_SURFACES = 40  # more segments than this are drawn as a volume
_REST_MILLISECONDS = 160


class VolumeView(QObject):
    """`tool` is "turn", or a shape that selects: "lasso" or "box". A click always picks."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self.tool = session, "turn"
        self.plotter: Any = QtInteractor(auto_update=False, multi_samples=0, lighting="light kit")
        # In a native window of its own, or Qt would compose the whole main window through OpenGL.
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_DontCreateNativeAncestors)
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_NativeWindow)
        self.plotter.setAcceptDrops(False)
        self.plotter.setFocusPolicy(
            Qt.FocusPolicy.NoFocus
        )  # VTK's own keys would quit or go stereo
        self.plotter.installEventFilter(self)
        self.scene = Scene(self.plotter)
        self._selection: solids.Surface | None = None
        self._shapes: dict[int, tuple[object, solids.Surface | None]] = {}
        self._wrapping: set[int] = set()  # a segment that is most of the volume would hide the rest
        self._gesture: Gesture | None = None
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
        state, look = self._session.state, self._session.look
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
            if look.camera is None:
                self.look_from("Oblique")
            else:
                self.scene.camera = [list(vector) for vector in look.camera]
        marks = {"selection", "selected", "labels", "segments", "as_volume", "ids"}
        if (
            what & {"space", "ids", "channel", "window", "preset", "as_volume"}
            or ("colouring" in what and look.preset == "Colours")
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
            size = state.labels.shape[look.clip_axis or 0]
            self.scene.set_clip(
                Clip(look.clip_axis, look.clip_share * size - 0.5, 1 if look.clip_flipped else -1)
            )
            self._move()
        if what & {"opened", "slice_planes"} or (
            look.slice_planes and what & {"cursor", "window", "colouring", "state", "tint_slices"}
        ):
            self._update_planes(state)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Wheel:
            self._move()
        if not isinstance(event, QMouseEvent) or self._session.state is None:
            return False
        place, left = (
            np.array([event.position().x(), event.position().y()]),
            event.button() == Qt.MouseButton.LeftButton,
        )
        if kind in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick) and left:
            tool = (
                self._session.tool
                if self.tool == "turn" and self._session.tool in BRUSHES
                else self.tool
            )
            self._gesture = Gesture(tool, mode_of(event, tool), [place])
        elif kind == QEvent.Type.MouseMove and self._gesture is not None:
            self._gesture.points.append(place)
        gesture = self._gesture
        if kind == QEvent.Type.MouseButtonRelease and left and gesture is not None:
            self._gesture = None
            self.scene.show_outline(None)
            self._finish(gesture)
        drawing = gesture is not None and gesture.tool != "turn"
        if kind == QEvent.Type.MouseMove and event.buttons():
            if drawing and gesture is not None:
                self.scene.show_outline(
                    self._on_screen(gesture.path if gesture.tool in BRUSHES else gesture.polygon),
                    gesture.tool not in BRUSHES,
                )
            self._move(render=drawing)
        return drawing

    def _finish(self, gesture: Gesture) -> None:
        session, state, sight = self._session, self._session.state, self.scene.sight()
        assert state is not None
        if (
            gesture.tool in ("lasso", "box")
            and not gesture.is_click(1)
            and len(gesture.polygon) > 2
        ):
            polygon = self._on_screen(gesture.polygon)
            session.apply_to_voxels(
                lambda: sight.within(polygon, state.stage.space.inside), gesture.mode, brush=False
            )
        elif gesture.tool in BRUSHES or gesture.is_click(1):
            dabs = self._on_screen(along(gesture.path, max(CLICK_PIXELS, session.brush / 2)))
            hits = [
                hit
                for point in dabs
                if (hit := self._hit(state, sight.ray(point, state.labels.shape))) is not None
            ]
            if hits:
                volume = state.stage.space.volume
                radius = max(
                    session.brush / self._pixels_per_unit(state, hits[0]), volume.spacing.min()
                )
                session.set_look(cursor=hits[-1])
                session.apply_to_voxels(
                    lambda: ball(volume, hits, radius), gesture.mode, gesture.tool in BRUSHES
                )
        self._rest_timer.start(_REST_MILLISECONDS)

    def _hit(self, state: State, ray: tuple[np.ndarray, ...]) -> tuple[int, int, int] | None:
        """The first voxel of a visible segment or the selection; failing that, of the volume."""
        space, look, selected = state.stage.space, self._session.look, self._session.selected
        drawn = np.isin(
            state.labels[ray], [segment.label for segment in state.segments if segment.visible]
        )
        if space.has_ids and selected is not None:
            drawn |= (
                selected[space.ids()[ray]] & space.inside[ray]
                if self._session.voxels is None
                else self._session.voxels[ray]
            )
        faintest = max(
            (level for level, share in PRESETS.get(look.preset, ()) if not share), default=0
        )
        bright = space.volume.data[look.channel][ray] > np.interp(faintest, (0, 255), look.window)
        for candidates in (drawn, space.inside[ray] & bright, space.inside[ray]):
            if candidates.any():
                i, j, k = (int(axis[candidates.argmax()]) for axis in ray)
                return i, j, k
        return None

    def _pixels_per_unit(self, state: State, voxel: tuple[int, int, int]) -> float:
        steps = np.vstack([np.zeros(3), np.diag(1 / state.stage.space.volume.spacing)])
        seen = (
            self.scene.sight().on_screen(voxel + steps)
            * (self.plotter.width(), self.plotter.height())
            / 2
        )
        return float(np.linalg.norm(seen[1:] - seen[0]) / np.sqrt(2))

    def _on_screen(self, pixels: np.ndarray) -> np.ndarray:
        return (2 * pixels / (self.plotter.width(), self.plotter.height()) - 1) * (1, -1)

    def _as_volume(self, state: State) -> bool:
        return self._session.look.as_volume or len(state.segments) > _MOST_SURFACES

    def _budget(self) -> tuple[int, int, int]:
        """Triangles at rest and in motion, and voxels."""
        return (
            (240_000, 60_000, 1_200_000)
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
        look, colouring, voxels = self._session.look, self._session.colouring, self._budget()[2]
        solid, selection = self._as_volume(state), self._selected_voxels(state)
        colours = (
            colouring.colours
            if colouring and look.preset == "Colours" and state.stage.space.has_ids
            else None
        )

        def make(_: object) -> Any:
            if solid or colours is not None:
                context = (
                    None
                    if look.preset == "None" or colours is not None
                    else (look.channel, look.window)
                )
                return solids.coloured_volume(
                    state, selection() if solid else None, colours, context, solid, voxels
                )
            return (
                solids.context_of(state, look.channel, look.window, voxels)
                if PRESETS.get(look.preset)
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
        look, layers = self._session.look, layers_of(self._session)
        planes = planes_of(state.stage.space.volume) if look.slice_planes else []
        pictures = [
            (p, look.cursor[p.axis], draw_slice(state, p, look.cursor[p.axis], layers))
            for p in planes
        ]
        self.scene.show_planes(pictures, state.labels.shape)
        self._move()

    def _style(self) -> None:
        look = self._session.look
        self.scene.style_volume(look.preset, look.opacity, self._session.light)
        self._render_timer.start()

    def _move(self, render: bool = True) -> None:
        self.scene.set_moving(True)
        self._rest_timer.start(_REST_MILLISECONDS)
        if render:
            self._render_timer.start()

    def _rest(self) -> None:
        if self._gesture is not None:
            return
        self.scene.set_moving(False)
        self._session.set_look(camera=tuple(map(tuple, self.scene.camera)))
        self._render_timer.start()

    def _render(self) -> None:
        if not self.plotter.isVisible():
            return
        self.plotter.renderer.ResetCameraClippingRange()
        self.plotter.render()
