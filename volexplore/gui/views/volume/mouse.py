"""The mouse in the 3D view: from its pixels to voxels, and from its events to the tools."""

from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QMouseEvent

from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.session import Session
from volexplore.gui.tools.tool import Gesture, Tool
from volexplore.gui.tools.toolbox import Toolbox
from volexplore.render.palette import segment_colours
from volexplore.render.presets import OPACITIES, SHADED
from volexplore.render.scene import Scene
from volexplore.render.viewpoint import Viewpoint

_PRESSES = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick
_DEPTH_STEPS = 4  # along a ray: a voxel and a half, since the very surface is half outside


class VolumeMouse(QObject):
    """A drag turns the scene unless a tool takes it. `own_tool` takes every drag in this view."""

    stirred = Signal(bool)  # the scene is in motion; and whether VTK needs to be told to draw
    shown = Signal()
    resized = Signal()

    def __init__(self, session: Session, toolbox: Toolbox, plotter: Any, scene: Scene) -> None:
        super().__init__(plotter)
        self._session = session
        self._toolbox = toolbox
        self._plotter = plotter
        self._scene = scene
        self.own_tool: Tool | None = None
        self.gesture: Gesture | None = None
        self.shell_level: float | None = None  # of the scan's own surface, if that is drawn
        self._drawing = False
        plotter.installEventFilter(self)

    def viewpoint(self) -> Viewpoint:
        return self._scene.viewpoint()

    def normalised(self, pixels: np.ndarray) -> np.ndarray:
        return (2 * pixels / self._size() - 1) * (1, -1)

    def hits(self, pixels: np.ndarray, *, surfaces_only: bool = False) -> np.ndarray:
        snapshot = self._session.snapshot
        assert snapshot is not None
        viewpoint = self.viewpoint()
        voxels = []
        for point in self.normalised(pixels):
            ray = viewpoint.ray(point, snapshot.shape)
            for candidates in self._seen(snapshot, ray, surfaces_only):
                if candidates.any():
                    first = candidates.argmax()
                    depth = np.cumprod(candidates[first + 1 :][:_DEPTH_STEPS]).sum()
                    voxels.append(ray[first + depth * surfaces_only])
                    break
        return np.array(voxels, int).reshape(-1, 3)

    def pixels_per_unit(self, voxel: np.ndarray) -> float:
        assert self._session.snapshot is not None
        steps = np.vstack([np.zeros(3), np.diag(1 / self._session.snapshot.volume.spacing)])
        seen = self.viewpoint().on_screen(voxel + steps) * self._size() / 2
        return float(np.linalg.norm(seen[1:] - seen[0]) / np.sqrt(2))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Wheel:
            self.stirred.emit(True)
        elif kind == QEvent.Type.Show:
            self.shown.emit()
        elif kind == QEvent.Type.Resize:
            self.resized.emit()
        if not isinstance(event, QMouseEvent) or self._session.snapshot is None:
            return False
        place = np.array([event.position().x(), event.position().y()])
        left = event.button() == Qt.MouseButton.LeftButton
        if kind in _PRESSES and left:
            tool = self.own_tool or self._toolbox.current
            self.gesture = Gesture(tool, tool.mode(event.modifiers()), [place])
            self._drawing = tool is self.own_tool or tool.draws_in_volume(self, place)
        taken = self.gesture is not None and self._drawing
        if kind == QEvent.Type.MouseMove and event.buttons():
            self._drag(place)
        elif kind == QEvent.Type.MouseButtonRelease and left:
            self._release()
        return taken

    def _drag(self, place: np.ndarray) -> None:
        gesture = self.gesture
        if gesture is not None:
            gesture.points.append(place)
            if self._drawing:
                self._scene.show_line(self.normalised(gesture.tool.trace(gesture)))
        self.stirred.emit(gesture is not None and self._drawing)

    def _release(self) -> None:
        gesture = self.gesture
        self.gesture = None
        self._scene.show_line(None)
        if gesture is not None and (self._drawing or gesture.is_click()):
            gesture.tool.release_volume(self, gesture)
        self.stirred.emit(False)

    def _seen(self, snapshot: Snapshot, ray: np.ndarray, surfaces_only: bool) -> list[np.ndarray]:
        """What a ray may stop at, in order: a segment or the selection, the drawn volume, the mask."""
        settings = self._session.view_settings
        selected = self._session.selected
        index = tuple(ray.T)
        inside = snapshot.mask[index]
        drawn = segment_colours(snapshot.labels[index], snapshot.segments)[:, 3] > 0
        if selected.exact is not None:
            drawn |= selected.exact.at(ray)
        elif snapshot.ids is not None:
            drawn |= selected.rows[snapshot.ids[index]] & inside
        values = snapshot.volume.data[settings.channel][index]
        if self.shell_level is not None:
            # It takes no strokes: it fills the view at first, and a drag is meant to turn it.
            return (
                [drawn] if surfaces_only else [drawn, inside & (values > self.shell_level), inside]
            )
        opacities = OPACITIES.get(settings.preset, ())
        levels = np.interp(values, settings.window, (0, 255))
        if surfaces_only:
            if settings.preset == "Maximum":
                return [drawn, inside & (levels == levels[inside].max(initial=128))]
            if settings.preset not in SHADED:
                return [drawn]
            opaque = np.interp(levels, *np.transpose(opacities)) > 0.5
            return [drawn | (inside & opaque)]
        faintest = max((level for level, share in opacities if not share), default=0)
        return [drawn, inside & (levels > faintest), inside]

    def _size(self) -> np.ndarray:
        return np.array([self._plotter.width(), self._plotter.height()])
