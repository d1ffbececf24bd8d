"""The open collection and its history. All computing is done in order, off the GUI thread."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from volexplore import Cancelled, Progress, VolexploreError
from volexplore_collections.arrangement import Arrangement
from volexplore_collections.collection import Collection
from volexplore_collections.history import History
from volexplore_collections.opening import Request, open_request

Work = Callable[[Collection, Arrangement, Progress], Any]

_PREVIEW = "Following the drag"


@dataclass(eq=False)
class _Job:
    name: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], object]
    progress: Progress = field(default_factory=Progress)


class Session(QObject):
    opened = Signal()
    changed = Signal()  # also when an edit has failed, so that views go back
    previewed = Signal(object)  # an arrangement that a drop would give
    stepped = Signal(str, float)
    idle = Signal()
    failed = Signal(str)
    _ended = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.file: Path | None = None  # of the arrangement
        self._open: tuple[Collection, History] | None = None
        self._jobs: deque[_Job] = deque()  # the first is running
        self._thread: threading.Thread | None = None
        self._last_step = 0.0
        self._ended.connect(self._answer, Qt.ConnectionType.QueuedConnection)

    @property
    def is_open(self) -> bool:
        return self._open is not None

    @property
    def collection(self) -> Collection:
        assert self._open is not None
        return self._open[0]

    @property
    def history(self) -> History:
        assert self._open is not None
        return self._open[1]

    @property
    def now(self) -> Arrangement:
        return self.history.now

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def open(self, request: Request) -> None:
        def take(result: tuple[Collection, Arrangement]) -> None:
            self._open = result[0], History(result[1])
            self.file = request.path if request.is_arrangement else None
            self.opened.emit()
            self.changed.emit()

        self._submit("Opening", lambda progress: open_request(request, progress), take)

    def run(self, name: str, work: Work, done: Callable[[Any], object]) -> None:
        """`work` gets the arrangement as it is when its turn comes."""
        asked_of = self.collection

        def do(progress: Progress) -> Any:
            if self.collection is not asked_of:
                raise Cancelled("Another collection has been opened.")
            return work(self.collection, self.now, progress)

        self._submit(name, do, done)

    def edit(self, name: str, work: Work) -> None:
        self._change(name, work, lambda arrangement: self.history.add(name, arrangement))

    def undo(self) -> None:
        self._change("Undo", lambda *_: None, lambda _: self.history.undo())

    def redo(self) -> None:
        self._change("Redo", lambda *_: None, lambda _: self.history.redo())

    def preview(self, work: Work) -> None:
        """Only the latest of those that wait is computed."""
        for job in list(self._jobs)[1:]:
            if job.name == _PREVIEW:
                self._jobs.remove(job)
        self.run(_PREVIEW, work, self.previewed.emit)

    def rehearse(self, work: Work) -> None:
        """Do it unseen, so that what it needs is loaded when the user first asks for it."""
        self.run(_PREVIEW, work, lambda _: None)

    def end_preview(self) -> None:
        for job in self._jobs:
            if job.name == _PREVIEW:
                job.progress.cancel()

    def cancel(self) -> None:
        for job in self._jobs:
            job.progress.cancel()

    def stop(self) -> None:
        """Cancel all, and wait until no half-written file is left."""
        self.cancel()
        self._jobs.clear()
        if self._thread is not None:
            self._thread.join()

    def _change(self, name: str, work: Work, apply: Callable[[Any], object]) -> None:
        def done(result: Any) -> None:
            apply(result)
            self.changed.emit()

        self.end_preview()
        self.run(name, work, done)

    def _submit(
        self, name: str, work: Callable[[Progress], Any], done: Callable[[Any], object]
    ) -> None:
        self._jobs.append(
            _Job(name, work, done, Progress(None if name == _PREVIEW else self._report))
        )
        if len(self._jobs) == 1:
            self._begin()

    def _begin(self) -> None:
        self._last_step = 0.0
        self._thread = threading.Thread(target=self._work, args=[self._jobs[0]], name="collections")
        self._thread.start()

    def _work(self, job: _Job) -> None:
        try:
            job.progress.step(job.name)
            result = job.work(job.progress)
        except Exception as error:
            result = error
        self._ended.emit(job, result)

    def _report(self, stage: str, fraction: float) -> None:
        if time.monotonic() - self._last_step > 0.05 or not fraction:
            self._last_step = time.monotonic()
            self.stepped.emit(stage, fraction)

    def _answer(self, job: _Job, result: Any) -> None:
        if job not in self._jobs:
            return
        try:
            if job.name == _PREVIEW and (job.progress.cancelled or isinstance(result, Exception)):
                pass  # the drop will say what is wrong
            elif isinstance(result, Exception):
                self._fail(result)
            else:
                job.done(result)
        finally:
            self._jobs.popleft()
            if self._jobs:
                self._begin()
            else:
                self.idle.emit()

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, VolexploreError):
            logging.getLogger(__name__).error("Unexpected error", exc_info=error)
            self.failed.emit(f"Something went wrong ({error!r}). Your work is unchanged.")
        elif not isinstance(error, Cancelled):
            self.failed.emit(str(error))
        if self.is_open:
            self.changed.emit()
