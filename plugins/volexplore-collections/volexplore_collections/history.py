"""Undo and redo."""

from collections import deque

from volexplore_collections.arrangement import Arrangement

_MOST_STEPS = 200
_MOST_ITEMS = 20_000_000  # over all steps, which is about half a gigabyte


class History:
    """`past` and `future` hold each step's name, and the arrangement on its other side."""

    def __init__(self, first: Arrangement) -> None:
        self.now = self.saved = first
        steps = min(_MOST_STEPS, max(5, _MOST_ITEMS // len(first.positions)))
        self.past: deque[tuple[str, Arrangement]] = deque(maxlen=steps)
        self.future: deque[tuple[str, Arrangement]] = deque()

    @property
    def modified(self) -> bool:
        return self.now is not self.saved

    def add(self, name: str, arrangement: Arrangement) -> None:
        if arrangement is not self.now:
            self.past.append((name, self.now))
            self.future.clear()
            self.now = arrangement

    def undo(self) -> None:
        self._step(self.past, self.future)

    def redo(self) -> None:
        self._step(self.future, self.past)

    def _step(
        self, source: deque[tuple[str, Arrangement]], sink: deque[tuple[str, Arrangement]]
    ) -> None:
        if source:
            name, arrangement = source.pop()
            sink.append((name, self.now))
            self.now = arrangement
