"""From strokes to one structure: a rough look round the strokes, then closer ones at the answer."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from volexplore import boxes
from volexplore.progress import Progress
from volexplore.segmentation.strokes import framing
from volexplore.segmentation.strokes.cues import cues_of, read_channels
from volexplore.segmentation.strokes.framing import Draft, Span
from volexplore.segmentation.strokes.inference import logits_of
from volexplore.segmentation.strokes.marks import strokes_in
from volexplore.segmentation.strokes.window import MULTIPLE, Window
from volexplore.volume import Volume

# The first answer is best where a whole structure is within the network's reach.
ROUGH_CELLS = 32**3
FINE_CELLS = 44**3
_MOST_WIDENINGS = 5
_PICTURE_GAIN = 1.6
# Where it is unsure the network takes too little, and Dice is highest below even odds.
# Chosen on the labelled structures.
_LEANING = np.float32(0.7)
_STEEP = np.float32(1.0)  # logits a cell


@dataclass(frozen=True, eq=False)
class Search:
    """`inside` and `outside` are the (n, 3) marked voxels."""

    volume: Volume
    inside: np.ndarray
    outside: np.ndarray
    progress: Progress

    def spans(self, marks: np.ndarray) -> list[Span]:
        """Where to look first: one span for each group of strokes that lie within reach of another."""
        spans = [
            framing.round_stroke(stroke, self.volume.shape, self.volume.spacing)
            for stroke in strokes_in(marks)
        ]
        return framing.merged(spans)

    def window(self, span: Span, most_cells: int) -> Window:
        if self.volume.is_picture:  # no wider than a cube, or the network could not see across
            most_cells = int(MULTIPLE * most_cells ** (2 / 3) * _PICTURE_GAIN)
        return Window.around(*span, self.volume.shape, self.volume.spacing, most_cells)

    def look(
        self, window: Window, draft: np.ndarray | None, anchor: np.ndarray | None = None
    ) -> Draft:
        """One pass of the network.

        On the window's cells, `draft` is an earlier answer and `anchor` marks more as inside.
        """
        self.progress.step("Finding the structure")
        inside = window.marked(self.inside)
        if anchor is not None:
            inside |= anchor
        within = window.within_volume()
        channels = read_channels(self.volume.data, window)
        logits = logits_of(cues_of(channels, inside, window.marked(self.outside), draft, within))
        logits = _leaning_outwards(_held_at_edge(logits, within))
        return Draft(window, _attached(logits, inside) if anchor is None else logits)

    def follow(self, span: Span) -> Draft:
        """A first answer in `span`, followed beyond it for as long as it is cut off."""
        draft = self._widened(self.look(self.window(span, ROUGH_CELLS), None), ROUGH_CELLS)
        return self._look_again(draft, FINE_CELLS)

    def correct(self, draft: Draft, added: np.ndarray) -> Draft:
        """`draft` under the present marks. `added` are new inside marks, which may lie beyond it."""
        draft = self._look_again(draft, FINE_CELLS, added)
        return self._widened(draft, FINE_CELLS, 1)

    def _widened(self, draft: Draft, most_cells: int, most_times: int = _MOST_WIDENINGS) -> Draft:
        for _ in range(most_times):
            if not draft.cut_sides().any():
                break
            draft = self._look_again(draft, most_cells)
        return draft

    def _look_again(self, draft: Draft, most_cells: int, added: np.ndarray | None = None) -> Draft:
        own = self.inside[draft.window.holds(self.inside)]
        if added is not None:
            own = np.concatenate([own, added])
        window = self.window(framing.round_answer(draft, own, self.volume.spacing), most_cells)
        return self.look(window, draft.on(window))


def _held_at_edge(logits: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Cells beyond the volume repeat the last one in it, since the network never learnt them."""
    box = boxes.bounds(within) or boxes.whole(within.shape)
    return np.pad(
        logits[box], [(0, size - side.stop) for size, side in zip(logits.shape, box)], "edge"
    )


def _leaning_outwards(logits: np.ndarray) -> np.ndarray:
    """Raised where they are level. Where they fall steeply there is an edge, which must not move."""
    steepness = sum(slope**2 for slope in np.gradient(logits))
    return logits + _LEANING / (1 + ndimage.maximum_filter(steepness, 3) / _STEEP**2)


def _attached(logits: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Without the islands that no stroke touches."""
    islands = ndimage.label((logits > -0.5) | inside, np.ones((3, 3, 3)))[0]
    touched = np.zeros(islands.max() + 1, bool)
    touched[islands[inside]] = touched[0] = True
    return np.where(touched[islands], logits, np.float32(-1))
