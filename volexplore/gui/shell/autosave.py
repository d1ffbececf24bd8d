"""Unsaved work is written aside now and then, and offered again after a crash."""

import weakref
from pathlib import Path
from uuid import uuid4

from platformdirs import user_state_path
from PySide6.QtCore import QLockFile, QObject, QTimer

from volexplore.errors import VolexploreError
from volexplore.exploration.exploration import save_copy
from volexplore.exploration.state import State
from volexplore.gui.jobs import Worker
from volexplore.gui.session import Session

INTERVAL_SECONDS = 30


class Autosave(QObject):
    """A lock file beside each copy tells a running window's from one that was left behind."""

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._written: weakref.ref[State] | None = None
        self.worker = Worker(self)
        self._folder = user_state_path("volexplore") / "autosave"
        self.path = self._folder / f"{uuid4().hex}.volx"
        self._lock = _lock_for(self.path)
        self.timer = QTimer(self, interval=1000 * INTERVAL_SECONDS)
        self.timer.timeout.connect(self.save)
        self.timer.start()

    def left_behind(self) -> list[Path]:
        """Newest first."""
        copies = [
            path for path in self._folder.glob("*.volx") if path != self.path and _is_free(path)
        ]
        return sorted(copies, key=lambda path: -path.stat().st_mtime)

    def save(self) -> None:
        found, state = self._session.found, self._session.state
        if (
            found is None
            or state is None
            or not found.modified
            or (self._written and self._written() is state)
        ):
            return
        self._written, found.view = (
            weakref.ref(state),
            self._session.view_settings.model_dump(mode="json"),
        )
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            self._give_up(VolexploreError(f"{self._folder}: {error.strerror}."))
            return
        self._lock.tryLock(0)
        self.worker.submit(
            "Autosave", lambda _: save_copy(found, self.path), failed=self._give_up, latest=True
        )

    def discard(self) -> None:
        self.worker.cancel()
        self._written = None
        self.path.unlink(missing_ok=True)
        # A copy that is being written just now would come back.
        self.worker.submit("Discard", lambda _: self.path.unlink(missing_ok=True))

    def close(self) -> bool:
        self.timer.stop()
        stopped = self.worker.stop(patience=3)
        self.path.unlink(missing_ok=True)
        self._lock.unlock()
        return stopped

    def _give_up(self, error: Exception) -> None:
        self.timer.stop()
        self._session.complain(f"Autosave is off: {error}")


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only when its process is gone
    return lock


def _is_free(path: Path) -> bool:
    lock = _lock_for(path)
    free = lock.tryLock(0)
    lock.unlock()
    return free
