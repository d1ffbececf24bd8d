"""Work that is kept off the GUI thread."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from volexplore.errors import Cancelled, VolexploreError
from volexplore.progress import Progress

_STACK_BYTES = 16 << 20  # OpenBLAS overflows the small default of macOS


class Purpose(Enum):
    """What would be lost with a job."""

    LOOK = auto()  # nothing that a project counts as work: a selection, a layout, a picture
    EDIT = auto()
    WRITE = auto()
    OPEN = auto()


@dataclass(eq=False)
class Job:
    """`done` hears the result and `failed` the error. `ended` is called last, also on cancelling."""

    name: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], object] | None = None
    failed: Callable[[Exception], object] | None = None
    ended: Callable[[], object] | None = None
    purpose: Purpose = Purpose.LOOK
    progress: Progress = field(default_factory=Progress)
    succeeded: bool = False


class Worker(QObject):
    """Runs jobs in order on one thread, and answers on the GUI thread.

    A cancelled job is forgotten at once, even if it cannot stop yet, as when a kernel compiles.
    """

    stepped = Signal(str, float)
    drafted = Signal(object)
    failed = Signal(str)
    busy_changed = Signal(bool)
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._waiting: deque[Job | None] = deque()
        self._open: list[Job] = []
        self._wake = threading.Semaphore(0)
        self._last_step = 0.0, ""
        self._ended.connect(self._answer, Qt.ConnectionType.QueuedConnection)
        usual = threading.stack_size(_STACK_BYTES)
        self._thread = threading.Thread(target=self._serve, name="volexplore-worker", daemon=True)
        self._thread.start()
        threading.stack_size(usual)

    @property
    def busy(self) -> bool:
        return bool(self._open)

    @property
    def jobs(self) -> tuple[Job, ...]:
        """The running job and those behind it."""
        return tuple(self._open)

    def submit(
        self,
        name: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object] | None = None,
        failed: Callable[[Exception], object] | None = None,
        *,
        ended: Callable[[], object] | None = None,
        purpose: Purpose = Purpose.LOOK,
        latest: bool = False,
    ) -> Job:
        """With `latest`, earlier jobs of this name that have not begun are dropped."""
        if latest:
            self._drop([job for job in list(self._waiting) if job and job.name == name])
        on_layout = self.drafted.emit if purpose is Purpose.OPEN else None
        job = Job(name, work, done, failed, ended, purpose, Progress(self._report, on_layout))
        self._open.append(job)
        self._waiting.append(job)
        QTimer.singleShot(0, self, self._let_begin)  # after the views have painted
        self.busy_changed.emit(True)
        return job

    def cancel(self, *jobs: Job) -> None:
        """Stop or drop these jobs. The others go on."""
        self._drop(jobs)
        self.busy_changed.emit(self.busy)

    def cancel_all(self) -> None:
        self.cancel(*self._open)

    def stop(self, patience: float = 0.15) -> bool:
        """End the thread. False if it is still inside a step that cannot be interrupted."""
        self.cancel_all()
        self._waiting.appendleft(None)
        self._wake.release()
        self._thread.join(patience)
        return not self._thread.is_alive()

    def _drop(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            if job in self._open:
                job.progress.cancel()
                self._open.remove(job)
                if job.ended is not None:
                    job.ended()

    def _let_begin(self) -> None:
        self._wake.release()

    def _report(self, stage: str, fraction: float) -> None:
        now = time.monotonic()
        if stage != self._last_step[1] or now - self._last_step[0] > 0.05:
            self._last_step = now, stage
            self.stepped.emit(stage, fraction)

    def _serve(self) -> None:
        while self._wake.acquire() and (job := self._waiting.popleft()) is not None:
            self._run(job)
            del job  # or it would hold the last volume while the thread waits

    def _run(self, job: Job) -> None:
        result = error = None
        try:
            job.progress.step(job.name)
            result = job.work(job.progress)
        except Exception as caught:
            error = caught
        if not job.progress.cancelled:
            self._ended.emit(job, result, error)

    def _answer(self, job: Job, result: Any, error: Exception | None) -> None:
        if job not in self._open:
            return
        self._open.remove(job)
        if error is None:
            job.succeeded = True
            if job.done is not None:
                job.done(result)
        elif job.failed is not None:
            job.failed(error)
        elif not isinstance(error, Cancelled):
            self.failed.emit(message_for(error))
        if job.ended is not None:
            job.ended()
        self.busy_changed.emit(self.busy)


def message_for(error: BaseException) -> str:
    if isinstance(error, VolexploreError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Try fewer features, a sample or blocks, or crop the volume."
    logging.getLogger("volexplore").error("Unexpected error", exc_info=error)
    return f"Something went wrong ({type(error).__name__}: {error}). Your work is unchanged."
