"""One look of the network at one window."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from volexplore import boxes
from volexplore.progress import Progress
from volexplore.segmentation.labelling import among
from volexplore.segmentation.strokes.cues import Sight, read_channels
from volexplore.segmentation.strokes.framing import Draft
from volexplore.segmentation.strokes.inference import logits_of
from volexplore.segmentation.strokes.marks import Marks
from volexplore.segmentation.strokes.window import Grid, Span, Window
from volexplore.volume import Box, Volume

Size = Literal["probe", "rough", "fine", "tile"]

# The most cells of a window, in a volume and in a picture.
_CELLS = {
    "probe": (32**3, 96**2),
    "rough": (40**3, 144**2),
    "fine": (50**3, 208**2),
    "tile": (50**3, 208**2),
}


@dataclass(frozen=True, eq=False)
class Taken:
    """The segments that are there already: those to keep out of, and those never to enter."""

    labels: np.ndarray
    avoided: Collection[int]
    locked: Collection[int]

    def avoided_in(self, box: Box) -> np.ndarray:
        return among(self.labels[box], self.avoided)

    def locked_in(self, box: Box) -> np.ndarray:
        return among(self.labels[box], self.locked)


@dataclass(frozen=True, eq=False)
class Looker:
    """What stays the same from one look to the next. `reading` and `everywhere` are those of `Sight`."""

    volume: Volume
    marks: Marks
    progress: Progress
    taken: Taken | None = None
    reading: int = 0
    everywhere: bool = False

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.volume)

    def cells(self, size: Size) -> int:
        return _CELLS[size][self.grid.is_picture]

    def window(self, span: Span, size: Size) -> Window:
        return self.grid.window(span, self.cells(size))

    def look(
        self,
        window: Window,
        draft: np.ndarray | None = None,
        newest: Marks | None = None,
        twice: bool = False,
    ) -> Draft:
        """`draft` is an earlier answer on the cells, which has not heard of the `newest` marks."""
        blank = np.zeros(window.shape, np.float32)
        taken = blank
        if self.taken is not None:
            taken = window.average(self.taken.avoided_in(window.taps).astype(np.float32))
        sight = Sight(
            window,
            read_channels(self.volume.data, window),
            self.marks,
            newest or Marks(),
            blank if draft is None else draft,
            taken,
            self.reading,
            self.everywhere,
        )
        logits = _held_at_edge(logits_of(sight, twice), window.within_volume())
        if self.taken is not None and self.taken.locked:
            locked = window.average(self.taken.locked_in(window.taps).astype(np.float32))
            logits[locked > 0.5] = -4
        return Draft(window, logits)


def _held_at_edge(logits: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Cells beyond the volume repeat the last one in it, since the network never learnt them."""
    box = boxes.bounds(within) or boxes.whole(within.shape)
    return np.pad(
        logits[box], [(0, size - side.stop) for size, side in zip(logits.shape, box)], "edge"
    )
