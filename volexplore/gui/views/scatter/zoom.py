"""PNIELD's zoom in the scatter."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QVariantAnimation

from volexplore import projection
from volexplore.exploration.exploration import Exploration
from volexplore.gui.jobs import Purpose
from volexplore.gui.views.canvas import Canvas
from volexplore.progress import Progress
from volexplore.projection.layout import Layout

_ZOOM_MILLISECONDS = 280


class Zooming:
    """PNIELD's view: the rows shown, gliding and fading from one level to the next."""

    def __init__(self, view: Canvas, redraw: Callable[[], None]) -> None:
        self._view = view
        self._session = view.session
        self.shown: tuple[np.ndarray, np.ndarray] | None = None
        self.depth = 0
        self._before: tuple[np.ndarray, np.ndarray, np.ndarray, float] | None = None
        self._animation = QVariantAnimation(view)
        self._animation.setStartValue(0.0)
        self._animation.setEndValue(1.0)
        self._animation.setDuration(_ZOOM_MILLISECONDS)
        self._animation.valueChanged.connect(lambda _: redraw())

    def reset(self, layout: Layout | None) -> None:
        rows = None if layout is None else layout.shown
        self.shown = None if layout is None or rows is None else (rows, layout.positions[rows])
        self._before = None
        self.depth = 0

    def step(self, point: np.ndarray, inwards: bool) -> None:
        def work(exploration: Exploration, _: Progress) -> tuple[np.ndarray, np.ndarray, int]:
            exploration.zoom_in(point, 0.6) if inwards else exploration.zoom_out()
            method = exploration.projection
            assert isinstance(method, projection.PNIELD)
            return method.shown_, method.shown_positions_, method.depth_

        def show(result: tuple[np.ndarray, np.ndarray, int]) -> None:
            if self.shown is not None:
                self._before = *self.shown, self._view.centre, self._view.span
                self.shown = result[:2]
                self.depth = result[2]
                self._animation.stop()
                self._animation.start()

        if not self._session.worker.busy:
            self._session.edit("Zooming", work, show, purpose=Purpose.LOOK)

    def frame(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Rows, positions, and how far each has faded in. It also moves the view."""
        assert self.shown is not None
        rows, positions = self.shown
        if self._before is None:
            return rows, positions, None
        share = float(self._animation.currentValue())
        old_rows, old_positions, centre, span = self._before
        self._view.frame(positions)
        self._view.centre = centre + share * (self._view.centre - centre)
        self._view.span = span * (self._view.span / span) ** share
        if share >= 1:
            self._before = None
            return rows, positions, None
        _, kept, was = np.intersect1d(rows, old_rows, return_indices=True)
        moving = positions.copy()
        moving[kept] = old_positions[was] + share * (positions[kept] - old_positions[was])
        presence = np.full(len(rows), share)
        presence[kept] = 1
        gone = np.setdiff1d(np.arange(len(old_rows)), was)
        return (
            np.append(rows, old_rows[gone]),
            np.vstack([moving, old_positions[gone]]),
            np.append(presence, np.full(len(gone), 1 - share)),
        )
