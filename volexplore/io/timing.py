"""What readers tell of a file's time axis, and what they keep from one frame to the next."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")
Memo = dict[Hashable, Any]

_probing = ContextVar("probing", default=False)
_memo: ContextVar[Memo | None] = ContextVar("memo", default=None)


@dataclass(frozen=True)
class TimeAxis:
    """`files` lists those of each frame, where each has its own.

    It is `doubtful` in a format whose fourth axis holds contrasts as often as times.
    """

    times: tuple[float, ...]
    unit: str = ""
    files: tuple[tuple[Path, ...], ...] = ()
    doubtful: bool = False


class _Found(BaseException):
    """No Exception, so that it passes the readers' handling of errors."""

    def __init__(self, axis: TimeAxis) -> None:
        self.axis = axis


def note_time(
    count: int,
    times: Any = None,
    unit: str = "",
    *,
    files: Iterable[Sequence[Path]] = (),
    doubtful: bool = False,
) -> None:
    """A reader calls this as soon as it knows of `count` frames, and before it reads them if it can.

    `times` that are missing or do not rise give way to the frames' numbers.
    """
    if count < 2 or not _probing.get():
        return
    if not are_times(times, count):
        times = range(count)
        unit = ""
    raise _Found(TimeAxis(tuple(map(float, times)), unit, tuple(map(tuple, files)), doubtful))


def are_times(times: Any, count: int) -> bool:
    try:
        values = np.asarray(times, float)
    except (TypeError, ValueError):
        return False
    rising = values.shape == (count,) and np.isfinite(values).all() and (np.diff(values) > 0).all()
    return bool(rising)


def probed(read: Callable[[], Value]) -> Value | TimeAxis:
    """What `read` returns, unless it comes upon a time axis. It is then cut short."""
    token = _probing.set(True)
    try:
        return read()
    except _Found as found:
        return found.axis
    finally:
        _probing.reset(token)


@contextmanager
def remembering(memo: Memo) -> Iterator[None]:
    """Let readers keep in `memo` what all frames of a series share."""
    token = _memo.set(memo)
    try:
        yield
    finally:
        _memo.reset(token)


def in_series() -> bool:
    return _memo.get() is not None


def remembered(key: Hashable, make: Callable[[], Value]) -> Value:
    """`make()`, only once for all frames of a series."""
    memo = _memo.get()
    if memo is None:
        return make()
    if key not in memo:
        memo[key] = make()
    return memo[key]
