"""Showing the island under the pointer before it is selected."""

import numpy as np
from PySide6.QtCore import QObject, QTimer

from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.changes import Change
from volexplore.gui.session import Session
from volexplore.gui.view_settings import Voxel
from volexplore.projection.tables import spaced
from volexplore.render.planes import planes_of
from volexplore.render.slices import Preview
from volexplore.segmentation.hills import Hills

_DWELL_MILLISECONDS = 250  # slices that jumped at every island that is passed would flicker
_GLANCING = 0.3  # a slice with less of the island than this share of its middle one is left


class Previewer(QObject):
    """One for each session. The hills are found off the GUI thread, when they are first asked for."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._hills: Hills | None = None
        self._asked = False
        self._pointed: tuple[np.ndarray, int, bool] | None = None  # while the hills are awaited
        self._dwell = QTimer(self, singleShot=True, interval=_DWELL_MILLISECONDS)
        self._dwell.timeout.connect(self._bring_into_view)
        session.changed.connect(self._follow)

    @classmethod
    def of(cls, session: Session) -> "Previewer":
        return session.findChild(cls) or cls(session)

    def point_at(self, point: np.ndarray, widen: int = 0, *, moves_slices: bool) -> None:
        """With `moves_slices`, slices that miss the island show its middle while the pointer rests."""
        if self._hills is None:
            self._pointed = point, widen, moves_slices
            self._find_hills()
            return
        rows = self._hills.under(point, widen)
        shown = self._session.probe
        if not isinstance(shown, Preview) or not np.array_equal(shown.rows, rows):
            self._session.set_probe(Preview(rows))
            self._dwell.start() if moves_slices else self._dwell.stop()

    def clear(self) -> None:
        self._pointed = None
        self._session.set_probe(None)

    def move_crosshair(self, point: np.ndarray, widen: int = 0) -> None:
        """So that all slices show the island at a point."""
        session = self._session
        if self._hills is not None and session.snapshot is not None:
            rows = self._hills.under(point, widen)
            cursor = _crosshair_for(session.snapshot, rows, session.view_settings.cursor)
            session.set_view_settings(cursor=cursor)

    def _find_hills(self) -> None:
        snapshot = self._session.snapshot
        if self._asked or snapshot is None:
            return
        self._asked = True

        def find(_: object) -> Hills:
            if snapshot.ids is not None:
                snapshot.homes()
            return snapshot.hills()

        def take(hills: Hills) -> None:
            if (
                self._session.snapshot is not None
                and self._session.snapshot.layout is snapshot.layout
            ):
                self._hills = hills
                if self._pointed is not None:
                    self.point_at(*self._pointed[:2], moves_slices=self._pointed[2])

        self._session.painter.submit("Finding the islands", find, take, latest=True)

    def _bring_into_view(self) -> None:
        session = self._session
        if isinstance(session.probe, Preview) and session.snapshot is not None:
            rows = session.probe.rows
            cursor = _crosshair_for(session.snapshot, rows, session.view_settings.cursor)
            session.set_probe(Preview(rows, cursor))

    def _follow(self, changes: Change) -> None:
        if changes & (Change.LAYOUT | Change.CLOSED):
            self._hills = self._pointed = None
            self._asked = False
            snapshot = self._session.snapshot
            if snapshot is not None and snapshot.has_bodies:
                self._find_hills()


def _crosshair_for(snapshot: Snapshot, rows: np.ndarray, cursor: Voxel) -> Voxel:
    """`cursor`, moved along each axis on which its slice misses the points or only grazes them."""
    if snapshot.ids is None or not rows.any():
        return cursor
    homes = np.column_stack(np.unravel_index(spaced(snapshot.homes()[rows], 2000), snapshot.shape))
    offsets = (homes - np.median(homes, axis=0)) * snapshot.volume.spacing
    middle = homes[np.linalg.norm(offsets, axis=1).argmin()]
    marked = np.append(rows, False)
    moved = list(cursor)
    for plane in planes_of(snapshot.volume):
        here, there = (
            np.count_nonzero(marked[plane.cut(snapshot.ids, voxel[plane.axis])])
            for voxel in (cursor, middle)
        )
        if here < _GLANCING * there:
            moved[plane.axis] = int(middle[plane.axis])
    i, j, k = moved
    return i, j, k
