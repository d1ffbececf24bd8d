"""The 3D view: the VTK widget, and keeping its scene up to date."""

from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor

from volexplore import boxes
from volexplore.exploration.snapshot import Region, Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.theme import theme
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.gui.views.volume.mouse import VolumeMouse
from volexplore.render import solids
from volexplore.render.colouring import INSIDE_MARK, OUTSIDE_MARK, SELECTION
from volexplore.render.planes import planes_of
from volexplore.render.scene import PRESETS, Scene
from volexplore.render.slices import draw_slice
from volexplore.render.viewpoint import Clip

_MOST_SURFACES = 40  # more segments than this are drawn as a volume
_REST_MILLISECONDS = 160
_MARKS = Change.SHOWN_SELECTION | Change.LABELS | Change.SEGMENTS  # what lies over the volume


class _Budget(NamedTuple):
    triangles: int
    moving_triangles: int
    voxels: int


_SOFTWARE_BUDGET = _Budget(170_000, 50_000, 1_200_000)
_GPU_BUDGET = _Budget(4_000_000, 4_000_000, 30_000_000)


class VolumeView(QObject):
    def __init__(self, session: Session, toolbox: Toolbox, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self.plotter: Any = QtInteractor(auto_update=False, multi_samples=0, lighting="light kit")
        # In a native window of its own, or Qt would compose the whole main window through OpenGL.
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_DontCreateNativeAncestors)
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_NativeWindow)
        self.plotter.setAcceptDrops(False)
        self.plotter.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # VTK's own keys would quit
        self.scene = Scene(self.plotter)
        self.mouse = VolumeMouse(session, toolbox, self.plotter, self.scene)
        self._marks_in_volume = False
        self._selection: solids.Surface | None = None
        self._shapes: dict[int, tuple[object, solids.Surface | None]] = {}
        self._wrapping: set[int] = set()  # a segment that is most of the volume would hide the rest
        self._render_timer = QTimer(self, singleShot=True)
        self._rest_timer = QTimer(self, singleShot=True)
        self.mouse.stirred.connect(self.move)
        self.mouse.shown.connect(self._render_timer.start)
        self._render_timer.timeout.connect(self._render)
        self._rest_timer.timeout.connect(self._rest)
        session.changed.connect(self.follow)

    def close(self) -> None:
        self._session.changed.disconnect(self.follow)
        self._render_timer.stop()
        self._rest_timer.stop()
        self.plotter.close()

    def look_from(self, view: str) -> None:
        if (snapshot := self._session.snapshot) is not None:
            box = snapshot.top_bounds
            self.scene.look_from(view, boxes.corner(box), boxes.corner(box) + boxes.shape_of(box))
            self._rest()

    def follow(self, changes: Change) -> None:
        snapshot = self._session.snapshot
        settings = self._session.view_settings
        if changes & (Change.OPENED | Change.CLOSED):
            self._selection = None
            self._shapes = {}
            self.scene.clear()
        if changes & (Change.OPENED | Change.THEME):
            self.plotter.set_background(theme(self._session.light).canvas)
            self._render_timer.start()
        if snapshot is None or snapshot.volume.is_picture:
            return
        if Change.OPENED in changes:
            self.scene.set_grid(snapshot.volume)
            if settings.camera is None:
                self.look_from("Oblique")
            else:
                self.scene.camera = [list(vector) for vector in settings.camera]
        if changes & (Change.SHOWN_SELECTION | Change.AS_VOLUME | Change.PLACED | Change.SEGMENTS):
            self._update_selection(snapshot)
        if changes & self._volume_causes(snapshot):
            self._update_volume(snapshot)
        if changes & (Change.LABELS | Change.SEGMENTS | Change.AS_VOLUME):
            self._update_segments(snapshot)
        if Change.STROKES in changes:
            self._update_strokes(snapshot)
        if changes & (Change.OPACITY | Change.THEME):
            self._style()
        if changes & (Change.OPENED | Change.CLIP):
            index = settings.clip_share * snapshot.shape[settings.clip_axis or 0] - 0.5
            self.scene.set_clip(Clip(settings.clip_axis, index, 1 if settings.clip_flipped else -1))
            self.move()
        on_planes = Change.CURSOR | Change.CONTRAST | Change.COLOURING | Change.OVERLAYS | _MARKS
        if changes & (Change.OPENED | Change.SLICE_PLANES) or (
            settings.slice_planes and changes & on_planes
        ):
            self._update_planes(snapshot)

    @property
    def _budget(self) -> _Budget:
        return _SOFTWARE_BUDGET if self.scene.software else _GPU_BUDGET

    def _as_volume(self, snapshot: Snapshot) -> bool:
        return self._session.view_settings.as_volume or len(snapshot.segments) > _MOST_SURFACES

    def _volume_causes(self, snapshot: Snapshot) -> Change:
        causes = Change.POINTS | Change.PLACED | Change.CONTRAST | Change.PRESET | Change.AS_VOLUME
        if self._session.view_settings.preset == "Colours":
            causes |= Change.COLOURING
        if self._as_volume(snapshot) or self._marks_in_volume:
            causes |= _MARKS
        return causes

    def _update_volume(self, snapshot: Snapshot) -> None:
        settings = self._session.view_settings
        selected = self._session.selected
        colouring = self._session.colouring
        voxels = self._budget.voxels
        with_marks = self._marks_in_volume = self._as_volume(snapshot)
        tinted = settings.preset == "Colours" and snapshot.ids is not None
        colours = colouring.colours if colouring and tinted else None

        def make(_: object) -> Any:
            if with_marks or colours is not None:
                grey = settings.preset != "None" and colours is None
                context = (settings.channel, settings.window) if grey else None
                region = snapshot.region_of(selected) if with_marks else None
                return solids.coloured_volume(
                    snapshot, region, colours, context, with_marks, voxels
                )
            if PRESETS.get(settings.preset):
                return solids.context_of(snapshot, settings.channel, settings.window, voxels)
            return None

        def show(grid: Any) -> None:
            self.scene.show_volume(grid)
            self._style()

        self._session.painter.submit("Volume", make, show, latest=True)

    def _update_selection(self, snapshot: Snapshot) -> None:
        selected = self._session.selected
        fine, coarse, _ = self._budget
        hidden = self._as_volume(snapshot)

        def make(_: object) -> solids.Surface | None:
            region = None if hidden else snapshot.region_of(selected)
            if region is None:
                return None
            return solids.surface_of(region, snapshot.volume, fine, coarse)

        def show(surface: solids.Surface | None) -> None:
            self._selection = surface
            self._show_surfaces()

        self._session.painter.submit("Selection", make, show, latest=True)

    def _update_strokes(self, snapshot: Snapshot) -> None:
        """They appear with the selection's new surface, so that the slices do not wait for a frame."""
        strokes = snapshot.strokes
        self.scene.show_marks(
            []
            if strokes is None
            else [(strokes.inside, INSIDE_MARK), (strokes.outside, OUTSIDE_MARK)]
        )

    def _update_segments(self, snapshot: Snapshot) -> None:
        labels = [] if self._as_volume(snapshot) else [s.label for s in snapshot.visible_segments]
        fine, coarse = (int(budget / max(len(labels), 1) ** 0.8) for budget in self._budget[:2])
        known = self._shapes
        wrapping = set[int]()

        def make(_: object) -> dict[int, tuple[object, solids.Surface | None]]:
            shapes = {}
            for label in labels:
                voxels = snapshot.labels == label
                key = hash(np.packbits(voxels).tobytes()), fine
                if label in known and known[label][0] == key:
                    shapes[label] = known[label]
                else:
                    region = Region(boxes.whole(snapshot.shape), voxels)
                    shapes[label] = key, solids.surface_of(region, snapshot.volume, fine, coarse)
                most = 2 * np.count_nonzero(voxels) > np.count_nonzero(snapshot.top_mask)
                if most and len(labels) > 1:
                    wrapping.add(label)
            return shapes

        def show(shapes: dict[int, tuple[object, solids.Surface | None]]) -> None:
            self._shapes = shapes
            self._wrapping = wrapping
            self._show_surfaces()

        self._session.painter.submit("Segments", make, show, latest=True)

    def _show_surfaces(self) -> None:
        segments = self._session.snapshot.segments if self._session.snapshot else ()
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

    def _update_planes(self, snapshot: Snapshot) -> None:
        settings = self._session.view_settings
        pictures = []
        for plane in planes_of(snapshot.volume) if settings.slice_planes else []:
            index = settings.cursor[plane.axis]
            pictures.append(
                (plane, index, draw_slice(snapshot, plane, index, self._session.layers))
            )
        self.scene.show_planes(pictures, snapshot.shape)
        self.move()

    def _style(self) -> None:
        settings = self._session.view_settings
        self.scene.style_volume(settings.preset, settings.opacity, self._session.light)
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
