"""Reading what the window is to open, which can begin before there is a window."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from volexplore import io, samples
from volexplore.errors import VolexploreError, collecting_warnings, warn
from volexplore.io import numbered
from volexplore.io.series import Series
from volexplore.io.series_files import files_of, load_series, series_or_volume
from volexplore.progress import Progress
from volexplore.volume import Volume

Options = Mapping[str, Any]
_PATIENCE = 0.05  # seconds, between looks at whether the user has cancelled


@dataclass(frozen=True)
class Offer:
    """What was opened could be read as so many `frames`, with the files `beside` it if need be."""

    frames: int = 0
    beside: bool = False


def read_files(
    paths: Sequence[Path], options: Options, as_time: bool | None
) -> tuple[Volume | Series, Offer]:
    """Unless `as_time` says, frames are time, but for a few that may well be a scan's contrasts."""
    if as_time:
        return load_series(*paths, **options), Offer()
    if options.get("frame") is not None:
        return io.load(*paths, **options), Offer()
    with collecting_warnings() as notices:
        found = series_or_volume(paths, options)
    if isinstance(found, Volume):
        for notice in notices:
            warn(notice)
        may_be_a_step = found.simulation and len(paths) == 1
        return found, Offer(
            len(numbered.siblings_of(paths[0])) if may_be_a_step else 0, beside=True
        )
    files = files_of(found)
    if as_time is None and not (files and files.doubtful):
        return found, Offer()
    return io.load(*paths, **options), Offer(len(found))


def read_sample(name: str) -> tuple[Volume | Series, Offer]:
    return samples.front_series() if name == "front" else samples.by_name(name), Offer()


def is_project(paths: Sequence[Path]) -> bool:
    return paths[0].suffix.lower() == ".volx"


@dataclass(frozen=True)
class Read:
    """`shown` is the volume, or a series' first frame if that can be read."""

    found: Volume | Series
    offer: Offer
    shown: Volume | None
    notices: list[str]


class Reading:
    """Reads on a thread of its own, once. `name` is what the user asked for."""

    def __init__(self, name: str, read: Callable[[], tuple[Volume | Series, Offer]]) -> None:
        self.name = name
        self._read = read
        self._result: Future[Read] = Future()
        self._begun = False

    @classmethod
    def of_files(
        cls, paths: Sequence[Path], options: Options, as_time: bool | None = None
    ) -> "Reading":
        return cls(paths[0].name, lambda: read_files(paths, options, as_time))

    @classmethod
    def of_sample(cls, name: str) -> "Reading":
        return cls(name, lambda: read_sample(name))

    def begin(self) -> None:
        """Get ahead. Otherwise `take` does the reading."""
        self._begun = True
        threading.Thread(target=self._run, name="volexplore-reading", daemon=True).start()

    def wait(self, seconds: float) -> None:
        wait([self._result], seconds)

    @property
    def shown(self) -> Volume | None:
        """None for as long as it is being read, and if that has failed."""
        if not self._result.done() or self._result.exception():
            return None
        return self._result.result().shown

    def take(self, progress: Progress) -> Read:
        """With the warnings and errors that reading it on this thread would have given."""
        if not self._begun:
            self._run()
        while not self._result.done():
            progress.step(f"Opening {self.name}")
            self.wait(_PATIENCE)
        result = self._result
        self._result = Future()  # or the volume would stay in memory for as long as this does
        for notice in result.result().notices:
            warn(notice)
        return result.result()

    def _run(self) -> None:
        try:
            with collecting_warnings() as notices:
                found, offer = self._read()
            self._result.set_result(Read(found, offer, _first_frame(found), notices))
        except Exception as error:
            self._result.set_exception(error)


def _first_frame(found: Volume | Series) -> Volume | None:
    if isinstance(found, Volume):
        return found
    # Exploring it will tell of whatever is wrong.
    with collecting_warnings(), suppress(VolexploreError):
        return found[0]
    return None
