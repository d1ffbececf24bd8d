"""What ties volexplore's scatter to the session."""

import numpy as np
from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QImage

from volexplore.qt import SteerableScatter
from volexplore_collections import edits
from volexplore_collections.arrangement import Arrangement, Drag
from volexplore_collections.gui.session import Session, Work
from volexplore_collections.methods import ISLANDS

_REST_MILLISECONDS = 110  # islands would come and go all along the way if they did not wait
_FIRST_PAINT_MILLISECONDS = 400


class Steering(QObject):
    """While items are held, the scatter shows what dropping them there would do."""

    def __init__(self, session: Session, scatter: SteerableScatter) -> None:
        super().__init__(session)
        self._session = session
        self._scatter = scatter
        self._held: Work | None = None
        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self._preview)
        self._shown = QTimer(self, singleShot=True, interval=_FIRST_PAINT_MILLISECONDS)
        self._shown.timeout.connect(self._rehearse)
        scatter.dragged.connect(self._follow)
        scatter.dropped.connect(self._drop)
        scatter.drag_cancelled.connect(self._spring_back)
        session.opened.connect(self._start)
        session.changed.connect(lambda: self._show(session.now))
        session.previewed.connect(self._show)

    def stop(self) -> None:
        self._rest.stop()
        self._shown.stop()

    def _start(self) -> None:
        collection = self._session.collection
        self._show(self._session.now)
        self._scatter.selection = []
        self._scatter.fit()
        self._shown.start()
        if collection.thumbnails:
            self._scatter.show_cards(lambda row: QImage.fromData(collection.thumbnails[row]))
        else:
            has_names = collection.kind == "music" or collection.keys[0] != "row 1"
            self._scatter.show_cards(collection.titles.__getitem__ if has_names else None)

    def _rehearse(self) -> None:
        now = self._session.now
        if now.method == ISLANDS and not self._session.busy:
            rows = np.arange(0, len(now.positions), 4)
            self._session.rehearse(_dropping(rows, now.positions[-1] - now.positions[0]))

    def _show(self, arrangement: Arrangement) -> None:
        captions = []
        for number, group in arrangement.groups.items() if arrangement.method == ISLANDS else ():
            x, y = arrangement.positions[arrangement.members(number)].T
            captions.append((group.name, (x.mean(), y.max())))
        self._scatter.show_points(arrangement.positions, arrangement.colours(), captions=captions)

    def _follow(self, rows: np.ndarray, offset: np.ndarray) -> None:
        self._held = _dropping(rows, offset)
        if self._session.now.method == ISLANDS:
            self._rest.start()
        else:
            self._preview()

    def _preview(self) -> None:
        if self._held is not None:
            self._session.preview(self._held)

    def _drop(self, rows: np.ndarray, offset: np.ndarray) -> None:
        self._held = None
        self._session.edit("Drag", _dropping(rows, offset))

    def _spring_back(self) -> None:
        self._held = None
        self._session.end_preview()
        self._show(self._session.now)


def _dropping(rows: np.ndarray, offset: np.ndarray) -> Work:
    return lambda items, now, progress: edits.drop(items, now, Drag(rows, offset), progress)
