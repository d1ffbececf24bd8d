"""Where to look: first round the strokes, then round the answer, further wherever it is cut off."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from volexplore import boxes
from volexplore.segmentation.strokes.window import Window, finest_spacing
from volexplore.volume import Shape

Span = tuple[np.ndarray, np.ndarray]

# A swipe crosses about two thirds of a structure, which may be much longer in another direction.
_MARGIN_A_STROKE_LENGTH = 0.9
_LEAST_MARGIN_VOXELS = 15
_MARGIN_AN_ANSWER_SIZE = 0.18
_LEAST_ANSWER_MARGIN_VOXELS = 7
_GROWTH = 0.7
_REACH = 0.6
_LOGIT_BEYOND = -8


@dataclass(frozen=True, eq=False)
class Draft:
    """An answer on a window's cells, as the logarithm of the odds of lying in the structure."""

    window: Window
    logits: np.ndarray

    def on(self, window: Window) -> np.ndarray:
        """From -1 to 1 on another window's cells, and 0 where it has nothing to say."""
        return np.tanh(self.window.to_window(self.logits, window) / 2)

    def at(self, voxels: np.ndarray) -> np.ndarray:
        """The logits at (n, 3) voxels. Beyond the window they are low."""
        places = (voxels + 0.5 - self.window.origin) / self.window.step - 0.5
        logits = ndimage.map_coordinates(self.logits, places.T, order=1, mode="nearest")
        return np.where(self.window.holds(voxels), logits, _LOGIT_BEYOND)

    def within_reach(self, voxels: np.ndarray) -> np.ndarray:
        """Which of (n, 3) voxels the window can grow to take in, without becoming much coarser."""
        window = self.window
        reach = _REACH * np.median((window.end - window.origin) / window.step) * window.step
        return ((voxels >= window.origin - reach) & (voxels < window.end + reach)).all(axis=1)

    def cut_sides(self) -> np.ndarray:
        """(2, 3) bool: the low and high sides through which the answer leaves the window."""
        faces = [[self.logits.take(end, axis).max() > 0 for axis in range(3)] for end in (0, -1)]
        room = [self.window.origin >= 1, self.window.end <= np.array(self.window.volume_shape) - 1]
        return np.array(faces) & room


def round_stroke(stroke: np.ndarray, shape: Shape, spacing: np.ndarray) -> Span:
    """The voxels in which a structure with these (n, 3) voxels of one stroke is first sought."""
    length = np.linalg.norm(np.ptp(stroke, axis=0) * spacing)
    least = _LEAST_MARGIN_VOXELS * finest_spacing(shape, spacing)
    margin = np.maximum(max(_MARGIN_A_STROKE_LENGTH * length, least) / spacing, 2)
    return stroke.min(axis=0) - margin, stroke.max(axis=0) + 1 + margin


def round_answer(draft: Draft, inside: np.ndarray, spacing: np.ndarray) -> Span:
    """The voxels in which to look next, given an answer and the (n, 3) marks that belong to it."""
    window = draft.window
    corners = [inside, inside + 1]
    if (cells := boxes.bounds((draft.logits > -0.5) & window.within_volume())) is not None:
        box = window.box_of(cells)
        corners.append(boxes.corner(box) + np.array([(0, 0, 0), boxes.shape_of(box)]))
    low = np.concatenate(corners).min(axis=0)
    high = np.concatenate(corners).max(axis=0)
    lengths = (high - low) * spacing
    least = _LEAST_ANSWER_MARGIN_VOXELS * finest_spacing(window.volume_shape, spacing)
    typical = np.median(lengths)
    margin = np.maximum(max(_MARGIN_AN_ANSWER_SIZE * typical, least) / spacing, 1.5)
    below, above = margin + draft.cut_sides() * _GROWTH * (high - low)
    return low - below, high + above


def joined(*spans: Span) -> Span:
    return np.min([low for low, _ in spans], axis=0), np.max([high for _, high in spans], axis=0)


def merged(spans: list[Span]) -> list[Span]:
    """The spans with those joined that overlap, in the order of their first members."""
    groups = []
    lows = np.array([low for low, _ in spans])
    highs = np.array([high for _, high in spans])
    while len(lows):
        members = np.arange(len(lows)) == 0
        while True:
            low = lows[members].min(axis=0)
            high = highs[members].max(axis=0)
            reached = ((lows < high) & (highs > low)).all(axis=1)
            if reached.sum() == members.sum():
                break
            members = reached
        groups.append((low, high))
        lows = lows[~members]
        highs = highs[~members]
    return groups
