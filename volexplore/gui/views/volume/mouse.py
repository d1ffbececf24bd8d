"""Picking, brushing and drawing with the mouse in the 3D view."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QMouseEvent

from volexplore.exploration.state import State
from volexplore.gui.session import Session
from volexplore.gui.views.canvas import BRUSHES, CLICK_PIXELS, Gesture, mode_of
from volexplore.render.scene import PRESETS
from volexplore.segmentation.brushes import ball
from volexplore.segmentation.geometry import along

if TYPE_CHECKING:
    from volexplore.gui.views.volume.view import VolumeView


class VolumeMouse(QObject):
    """`tool` is "turn", or a shape that selects: "lasso" or "box". A click always picks."""

    def __init__(self, session: Session, view: "VolumeView") -> None:
        super().__init__(view)
        self._session, self._view, self.tool = session, view, "turn"
        self.gesture: Gesture | None = None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Wheel:
            self._view.move()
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
            self.gesture = Gesture(tool, mode_of(event, tool), [place])
        elif kind == QEvent.Type.MouseMove and self.gesture is not None:
            self.gesture.points.append(place)
        gesture = self.gesture
        if kind == QEvent.Type.MouseButtonRelease and left and gesture is not None:
            self.gesture = None
            self._view.scene.show_outline(None)
            self._finish(gesture)
        drawing = gesture is not None and gesture.tool != "turn"
        if kind == QEvent.Type.MouseMove and event.buttons():
            if drawing and gesture is not None:
                self._view.scene.show_outline(
                    self._on_screen(gesture.path if gesture.tool in BRUSHES else gesture.polygon),
                    gesture.tool not in BRUSHES,
                )
            self._view.move(render=drawing)
        return drawing

    def _finish(self, gesture: Gesture) -> None:
        session, state, viewpoint = self._session, self._session.state, self._view.scene.viewpoint()
        assert state is not None
        if (
            gesture.tool in ("lasso", "box")
            and not gesture.is_click(1)
            and len(gesture.polygon) > 2
        ):
            polygon = self._on_screen(gesture.polygon)
            session.apply_to_voxels(
                lambda: viewpoint.within(polygon, state.stage.space.inside),
                gesture.mode,
                brush=False,
            )
        elif gesture.tool in BRUSHES or gesture.is_click(1):
            dabs = self._on_screen(along(gesture.path, max(CLICK_PIXELS, session.brush / 2)))
            hits = [
                hit
                for point in dabs
                if (hit := self._hit(state, viewpoint.ray(point, state.labels.shape))) is not None
            ]
            if hits:
                volume = state.stage.space.volume
                radius = max(
                    session.brush / self._pixels_per_unit(state, hits[0]), volume.spacing.min()
                )
                session.set_view_settings(cursor=hits[-1])
                session.apply_to_voxels(
                    lambda: ball(volume, hits, radius), gesture.mode, gesture.tool in BRUSHES
                )
        self._view.move(render=False)

    def _hit(self, state: State, ray: tuple[np.ndarray, ...]) -> tuple[int, int, int] | None:
        """The first voxel of a visible segment or the selection; failing that, of the volume."""
        space, view_settings, selected = (
            state.stage.space,
            self._session.view_settings,
            self._session.selected,
        )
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
            (level for level, share in PRESETS.get(view_settings.preset, ()) if not share),
            default=0,
        )
        bright = space.volume.data[view_settings.channel][ray] > np.interp(
            faintest, (0, 255), view_settings.window
        )
        for candidates in (drawn, space.inside[ray] & bright, space.inside[ray]):
            if candidates.any():
                i, j, k = (int(axis[candidates.argmax()]) for axis in ray)
                return i, j, k
        return None

    def _pixels_per_unit(self, state: State, voxel: tuple[int, int, int]) -> float:
        steps = np.vstack([np.zeros(3), np.diag(1 / state.stage.space.volume.spacing)])
        seen = (
            self._view.scene.viewpoint().on_screen(voxel + steps)
            * (self._view.plotter.width(), self._view.plotter.height())
            / 2
        )
        return float(np.linalg.norm(seen[1:] - seen[0]) / np.sqrt(2))

    def _on_screen(self, pixels: np.ndarray) -> np.ndarray:
        return (2 * pixels / (self._view.plotter.width(), self._view.plotter.height()) - 1) * (
            1,
            -1,
        )
