"""Going from frame to frame without holding up the window."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from volexplore.exploration import edits
from volexplore.exploration.backstage import prepare_frame
from volexplore.gui.changes import Change
from volexplore.gui.jobs import Job, Purpose, message_for
from volexplore.gui.session import Session
from volexplore.gui.time.look_ahead import LookAhead
from volexplore.timeline.frames import BadFrame

_RETRY_MILLISECONDS = 10
_PATIENCE_SECONDS = 0.2  # a frame that takes longer is given up once the slider has moved on


class Player(QObject):
    """A frame is computed in the background, and shown only when no edit waits and `is_drawing` is not.

    So whatever the user does, it is done to the frame that was on the screen.
    """

    changed = Signal()

    def __init__(self, session: Session, is_drawing: Callable[[], bool]) -> None:
        super().__init__(session)
        self._session = session
        self._is_drawing = is_drawing
        self.wanted: int | None = None  # until it is shown
        self.playing = False
        self.frames_a_second = 5
        self.unusable: set[int] = set()
        self._direction = 1
        self._passes_over = False  # whether a frame that cannot be used leads on to the next
        self._job: Job | None = None
        self.ahead = LookAhead(session)
        self._began = 0.0
        self._shown_at = 0.0
        self._retry = QTimer(self, singleShot=True, interval=_RETRY_MILLISECONDS)
        self._retry.timeout.connect(self._go_on)
        session.changed.connect(self._follow)

    @property
    def count(self) -> int:
        series = self._session.snapshot and self._session.snapshot.series
        return len(series) if series else 0

    @property
    def shown(self) -> int:
        return (self._session.snapshot and self._session.snapshot.frame) or 0

    @property
    def position(self) -> int:
        """Where the slider stands."""
        return self.shown if self.wanted is None else self.wanted

    def go_to(self, frame: int) -> None:
        self.playing = False
        self._want(frame, 1 if frame >= self.shown else -1, passes_over=False)

    def step(self, direction: int) -> None:
        self.playing = False
        self._want(self.position + direction, direction, passes_over=True)

    def play(self, playing: bool) -> None:
        self.playing = playing and self.count > 1
        if not self.playing:
            self.wanted = None
            self._give_up()
        self._go_on()
        self.changed.emit()

    def _want(self, frame: int, direction: int, passes_over: bool) -> None:
        if 0 <= frame < self.count:
            if frame != self.wanted and time.monotonic() - self._began > _PATIENCE_SECONDS:
                self._give_up()
            self.wanted = frame
            self._direction = direction
            self._passes_over = passes_over
            self._go_on()
        self.changed.emit()

    def _give_up(self) -> None:
        job = self._job
        if job is not None and job in self._session.background.jobs:
            self._job = None
            self._session.background.cancel(job)

    def _go_on(self) -> None:
        session = self._session
        if self._job is not None or session.exploration is None:
            return
        if self.wanted == self.shown:
            self.wanted = None
            self.changed.emit()
        if self.wanted is None and not self.playing:
            return
        if session.worker.busy or self._is_drawing() or (self.playing and not self._is_due()):
            self._retry.start()
        elif self.wanted is None:
            self._want(self._next_to_play(), 1, passes_over=True)
        else:
            self._compute(self.wanted)

    def _is_due(self) -> bool:
        """Every frame is seen, also in 3D."""
        waited = time.monotonic() - self._shown_at >= 1 / self.frames_a_second
        return waited and not self._session.painter.busy

    def _next_to_play(self) -> int:
        later = ((self.shown + step) % self.count for step in range(1, self.count))
        frame = next((frame for frame in later if frame not in self.unusable), None)
        self.playing = frame is not None
        return self.shown if frame is None else frame

    def _compute(self, frame: int) -> None:
        session = self._session
        exploration = session.exploration
        assert exploration is not None
        self.ahead.direction = self._direction
        self.ahead.give_way(but_for=frame)
        self._began = time.monotonic()
        job = self._job = session.background.submit(
            f"Frame {frame}",
            lambda progress: prepare_frame(exploration, frame, progress),
            lambda _: self._show(frame),
            lambda error: self._fail(frame, error),
            ended=lambda: self._end(job),
        )

    def _show(self, frame: int) -> None:
        self._job = None
        if self._session.worker.busy or self._is_drawing():
            self._retry.start()
            return

        def arrived() -> None:
            self._job = None
            self._shown_at = time.monotonic()
            self.unusable.discard(frame)
            self._go_on()

        job = self._job = self._session.perform(
            edits.GoToFrame(frame), arrived, purpose=Purpose.LOOK
        )
        if job is not None:
            job.ended = lambda: self._end(job)

    def _fail(self, frame: int, error: Exception) -> None:
        self._session.complain(message_for(error))
        if not isinstance(error, BadFrame):
            return
        self._job = None
        self.unusable.add(frame)
        if self.wanted == frame:
            self.wanted = None
            if self._passes_over and not self.playing:
                self._want(frame + self._direction, self._direction, passes_over=True)
        self._go_on()
        self.changed.emit()

    def _end(self, job: Job) -> None:
        """If it is still the present job, it was cancelled or has failed."""
        if job is self._job:
            self._job = self.wanted = None
            self.playing = False
            self.changed.emit()

    def _follow(self, changes: Change) -> None:
        if changes & (Change.OPENED | Change.CLOSED):
            self.playing = False
            self.wanted = self._job = None
            self.unusable = set()
        if changes & (Change.FRAME | Change.CLOSED):
            self.changed.emit()
