"""Computing the next few frames while the user looks at this one."""

from PySide6.QtCore import QObject, QTimer

from volexplore.exploration import edits
from volexplore.exploration.backstage import prepare_frame
from volexplore.gui.changes import Change, is_step_in_time
from volexplore.gui.jobs import Job
from volexplore.gui.session import Session

_REST_MILLISECONDS = 700  # after an edit, since another often follows


class LookAhead(QObject):
    """It goes `reach` frames in the `direction` of the last step, and gives way to any edit."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.reach = 4
        self.direction = 1
        self.ready: set[int] = set()
        self._running: tuple[int, Job] | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._go_on)
        session.changed.connect(self._follow)
        session.worker.busy_changed.connect(self._follow_edits)

    def give_way(self, but_for: int | None = None) -> None:
        """Stop, unless it is at just the frame that is wanted."""
        self._timer.stop()
        if self._running is not None and self._running[0] != but_for:
            self._session.preparer.cancel(self._running[1])

    def _follow(self, changes: Change) -> None:
        if is_step_in_time(changes):
            self._timer.start(0)
        elif changes & (Change.STATE | Change.CLOSED):
            self.give_way()
            self.ready = set()
            self._timer.start(_REST_MILLISECONDS)

    def _follow_edits(self, busy: bool) -> None:
        if any(job.name != edits.GoToFrame.name for job in self._session.worker.jobs):
            self.give_way()
        elif not busy and not self._timer.isActive():
            self._timer.start(_REST_MILLISECONDS)

    def _go_on(self) -> None:
        session = self._session
        exploration = session.exploration
        if exploration is None or exploration.series is None or self._running is not None:
            return
        if session.worker.busy or session.background.busy:
            self._timer.start(_REST_MILLISECONDS // 10)
            return
        coming = ((exploration.frame or 0) + self.direction * (n + 1) for n in range(self.reach))
        frames = [n for n in coming if 0 <= n < len(exploration.series) and n not in self.ready]
        if not frames:
            return

        def go_on(_: object) -> None:
            self.ready.add(frames[0])
            self._timer.start(0)

        job = session.preparer.submit(
            "Looking ahead",
            lambda progress: prepare_frame(exploration, frames[0], progress),
            go_on,
            go_on,  # an error is told if that frame is wanted
            ended=lambda: setattr(self, "_running", None),
        )
        self._running = frames[0], job
