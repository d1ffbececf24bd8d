"""What an edit is."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from volexplore.exploration.state import SegmentKey, State
from volexplore.exploration.workspace import Workspace
from volexplore.progress import Progress

Change = Callable[[State], State]


@dataclass(frozen=True)
class Context:
    """What an edit has to work with: the `state` as it starts, and the one that the user has `seen`."""

    state: State
    seen: State
    workspace: Workspace
    progress: Progress


@dataclass(frozen=True, eq=False)
class Edit:
    """One thing that the user did, with a copy of all its inputs. It can run later, on any thread.

    A quick edit defines `apply`. A long one defines `prepare`, which computes while other edits
    go on, and says in `basis` what it relied on. An edit that changes labels logs a step, through
    which it is saved and replayed. None has to mind locks: see `locks`.

    `seen` is the state on the screen when the user acted. Points, places in the layout and "the
    selection" are those of that state. Without it, they are those at the start of the run.
    """

    seen: State | None = field(default=None, kw_only=True, repr=False)
    continuous: ClassVar[bool] = False  # a run of these is one step for undo, as from a slider

    def __post_init__(self) -> None:
        for own in fields(self):
            object.__setattr__(self, own.name, _captured(getattr(self, own.name)))

    @property
    def name(self) -> str:
        """As it stands after "Undo"."""
        raise NotImplementedError

    def targets(self, state: State) -> Iterable[SegmentKey]:
        """The segments that it sets out to change. It is refused if one of them is locked."""
        return ()

    def basis(self, state: State) -> tuple[object, ...]:
        """The parts of the state that `prepare` reads. If one is replaced meanwhile, it runs again."""
        return ()

    def prepare(self, context: Context) -> Change:
        return self.apply

    def apply(self, state: State) -> State:
        raise NotImplementedError


def _captured(value: Any) -> Any:
    """A copy of whatever the caller could still change."""
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, Mapping):
        return {key: _captured(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        flat = not value or isinstance(value[0], int | float)
        return type(value)(value if flat else map(_captured, value))
    return value
