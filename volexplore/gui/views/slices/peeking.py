"""The key that hides all overlays while it is held."""

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from volexplore.gui.session import Session

_KEY = Qt.Key.Key_H


class Peeking(QObject):
    """A shortcut tells only of the press. So from then until the release, all events are watched."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        shortcut = QShortcut(QKeySequence(_KEY), parent, autoRepeat=False)
        shortcut.activated.connect(lambda: self._hide(True))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        released = (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.KeyRelease
            and not event.isAutoRepeat()
            and event.key() not in (Qt.Key.Key_Up, Qt.Key.Key_Down)  # one may browse meanwhile
        )
        if released or event.type() == QEvent.Type.WindowDeactivate:
            self._hide(False)
        return False

    def _hide(self, hidden: bool) -> None:
        application = QCoreApplication.instance()
        assert application is not None
        (application.installEventFilter if hidden else application.removeEventFilter)(self)
        self._session.hide_overlays(hidden)
