"""Undo and redo. Label volumes are kept as the compressed box in which they changed."""

from dataclasses import dataclass, replace

import numpy as np

from volexplore import boxes
from volexplore.exploration.state import State
from volexplore.storage.packed import Patch

_MOST_STEPS = 1000
_MOST_BYTES = 1 << 30
_MOST_BYTES_OF_UNCOMPRESSED_CHANCES = 1 << 28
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
        if start.frame != end.frame:  # whole, so that it leads there from any frame
            whole = boxes.whole(end.labels.shape)
            return cls(name, bare, Patch.cut(end.labels, whole), Patch.cut(end.scribbles, whole))
        return cls(
            name,
            bare,
            Patch.between(start.labels, end.labels),
            Patch.between(start.scribbles, end.scribbles),
        )

    def reached_from(self, start: State) -> State:
        labels = self.labels.applied(start.labels)
        scribbles = self.scribbles.applied(start.scribbles)
        return replace(self.state, labels=labels, scribbles=scribbles)


class History:
    def __init__(self) -> None:
        self._past: list[_Entry] = []
        self._future: list[_Entry] = []
        self._running: str | None = None  # the continuous edit that was the last thing done

    @property
    def names(self) -> tuple[str | None, str | None]:
        """What undo and redo would take back."""
        return (
            self._past[-1].name if self._past else None,
            self._future[-1].name if self._future else None,
        )

    def record(self, name: str, before: State, after: State, continuous: bool = False) -> None:
        """A run of `continuous` edits, which change no frame's labels, is taken back as one."""
        if continuous and after is before:
            return
        if not (continuous and self._running == name):
            self._past.append(_Entry.leading(name, after, before))
        self._running = name if continuous else None
        self._future.clear()
        del self._past[:-_MOST_STEPS]
        if after.stage is not before.stage:
            self._forget_old_layouts(after)
        if after.structure is not before.structure:
            self._compress_old_chances(after)

    def undo(self, current: State) -> State | None:
        self._running = None
        return _move(self._past, self._future, current)

    def redo(self, current: State) -> State | None:
        return _move(self._future, self._past, current)

    def _compress_old_chances(self, current: State) -> None:
        structures = (entry.state.structure for entry in reversed(self._past))
        in_use = current.structure and current.structure.chances
        total = 0
        for chances in dict.fromkeys(structure.chances for structure in structures if structure):
            if chances is not in_use:
                total += chances.uncompressed_bytes
                if total > _MOST_BYTES_OF_UNCOMPRESSED_CHANCES:
                    chances.compress()

    def _forget_old_layouts(self, current: State) -> None:
        """Layouts and tables do not compress, so the oldest steps go when they weigh too much."""
        seen = {id(array) for array in _heavy_arrays(current)}
        total = 0
        for age, entry in enumerate(reversed(self._past)):
            new = {
                id(array): array.nbytes
                for array in _heavy_arrays(entry.state)
                if id(array) not in seen
            }
            seen |= new.keys()
            total += sum(new.values())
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
