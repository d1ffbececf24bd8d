"""Undo and redo. Label volumes are kept as the compressed box in which they changed."""

from dataclasses import dataclass, replace

import numpy as np

from volexplore.exploration.packed import Patch
from volexplore.exploration.state import State

_MOST_STEPS, _MOST_BYTES = 1000, 1 << 30
_NOTHING = np.zeros((0, 0, 0), np.uint8)


@dataclass(frozen=True)
class _Entry:
    name: str
    state: State  # without its volumes of labels
    labels: Patch
    scribbles: Patch

    @classmethod
    def leading(cls, name: str, start: State, end: State) -> "_Entry":
        bare = replace(end, labels=_NOTHING, scribbles=_NOTHING)
        return cls(
            name,
            bare,
            Patch.between(start.labels, end.labels),
            Patch.between(start.scribbles, end.scribbles),
        )

    def reached_from(self, start: State) -> State:
        labels, scribbles = (
            self.labels.applied(start.labels),
            self.scribbles.applied(start.scribbles),
        )
        return replace(self.state, labels=labels, scribbles=scribbles)


class History:
    def __init__(self) -> None:
        self._past: list[_Entry] = []
        self._future: list[_Entry] = []

    @property
    def names(self) -> tuple[str | None, str | None]:
        """What undo and redo would take back."""
        return (
            self._past[-1].name if self._past else None,
            self._future[-1].name if self._future else None,
        )

    def record(self, name: str, before: State, after: State) -> None:
        self._past.append(_Entry.leading(name, after, before))
        self._future.clear()
        del self._past[:-_MOST_STEPS]
        if after.stage is not before.stage:
            self._forget_old_layouts(after)

    def undo(self, current: State) -> State | None:
        return _move(self._past, self._future, current)

    def redo(self, current: State) -> State | None:
        return _move(self._future, self._past, current)

    def _forget_old_layouts(self, current: State) -> None:
        """Layouts and tables do not compress, so the oldest steps go when they weigh too much."""
        seen, total = {id(array) for array in _heavy_arrays(current)}, 0
        for age, entry in enumerate(reversed(self._past)):
            new = {
                id(array): array.nbytes
                for array in _heavy_arrays(entry.state)
                if id(array) not in seen
            }
            seen, total = seen | new.keys(), total + sum(new.values())
            if total > _MOST_BYTES and age:
                del self._past[:-age]
                return


def _move(source: list[_Entry], target: list[_Entry], current: State) -> State | None:
    if not source:
        return None
    reached = source[-1].reached_from(current)
    target.append(_Entry.leading(source.pop().name, reached, current))
    return reached


def _heavy_arrays(state: State) -> list[np.ndarray]:
    return [
        array
        for stage in state.stage.trail
        for array in (stage.layout.positions, *stage.space.arrays())
    ]
