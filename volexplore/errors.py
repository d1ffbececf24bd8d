"""The errors and warnings that users can cause."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class VolexploreError(Exception):
    """Something a user can mend. The message is one line that names the cause."""


class BadValue(VolexploreError, ValueError):
    """An unusable argument. Also a ValueError, as scikit-learn's conventions ask."""


class Cancelled(VolexploreError):
    """A computation was stopped through its `Progress`."""


class ChoiceNeeded(VolexploreError):
    """A file can be read in several ways, and the user has to say which.

    `option` is the keyword of `load`. `choices` maps each value that it takes to a description,
    and is empty when the value is free, like the shape of a raw file.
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
        warnings.warn(message, VolexploreWarning, stacklevel=3)
    else:
        messages.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list. Python's filters would affect every thread."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
