"""The errors and warnings that users can cause."""

import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class VolexploreError(Exception):
    """Something a user can mend. The message is one line that names the cause.

    One about an unusable argument is also a `ValueError`, and one about an argument of the wrong
    kind is a `TypeError` as well.
    """


class BadValue(VolexploreError, ValueError):
    """An unusable argument. Also a ValueError, as scikit-learn's conventions ask."""

    def __init__(self, message: str) -> None:
        # A message often quotes the argument, and an array is printed on several lines.
        super().__init__(re.sub(r"\s*\n\s*", " ", message))


class BadArgument(BadValue, TypeError):
    """An argument of the wrong kind. Also a TypeError, as Python's conventions ask."""


class Cancelled(VolexploreError):
    """A computation was stopped through its `Progress`."""


class ChoiceNeeded(VolexploreError):
    """A file can be read in several ways, and the user has to say which.

    Parameters
    ----------
    message : str
        The question, in one line.
    option : str
        The keyword of `load` that answers it. Kept as an attribute.
    choices : mapping of str to str
        Each value that the keyword takes, with a description. Empty when any value may be right, as
        for the shape of a raw file. Kept as an attribute.
    """

    def __init__(self, message: str, option: str, choices: Mapping[str, str]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = dict(choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.choices)


class VolexploreWarning(UserWarning):
    """The work went on, with an assumption that the user should know of."""


def warn(message: str) -> None:
    if (messages := _collected.get()) is None:
        warnings.warn(message, VolexploreWarning, stacklevel=_level_of_the_caller())
    else:
        messages.append(message)


def _level_of_the_caller() -> int:
    """The `stacklevel` at which `warn` points to the user's line, the first outside this package."""
    frame = sys._getframe(1)
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("volexplore."):
        frame = frame.f_back
        level += 1
    return level


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list. Python's filters would affect every thread."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
