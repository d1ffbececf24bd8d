"""Correcting a finished segment. It changes where a stroke asks for it, and nowhere else."""

import numpy as np
from scipy import ndimage

from volexplore import boxes
from volexplore.segmentation.strokes import framing
from volexplore.segmentation.strokes.chances import Chances
from volexplore.segmentation.strokes.distances import straight_distance
from volexplore.segmentation.strokes.framing import Draft
from volexplore.segmentation.strokes.search import FINE_CELLS, Search
from volexplore.segmentation.strokes.voxels import chances_of
from volexplore.segmentation.strokes.window import Window
from volexplore.volume import Box

_MOST_WIDENINGS = 3
_TRUST = 0.9
_NEAR_A_STROKE_CELLS = 3
_CUBE = np.ones((3, 3, 3), bool)


def corrected(search: Search, start: np.ndarray, box: Box) -> Chances:
    """`start`, whose voxels lie in `box`, with what the strokes add and remove."""
    result = Chances(box, start[box] * np.uint8(255))
    for span in search.spans(np.concatenate([search.inside, search.outside])):
        draft, changed = _revision(search, start, span)
        if (cells := boxes.bounds(changed)) is None:
            continue
        revised = chances_of(draft, search.volume, draft.window.box_of(cells))
        where = draft.window.to_voxels(changed.astype(np.float32), revised.box) > 0.5
        result = result.overlaid(revised, where)
    return Chances.holding([result], search.inside, search.outside)


def _revision(search: Search, start: np.ndarray, span: framing.Span) -> tuple[Draft, np.ndarray]:
    """The network's answer round some strokes, and the cells in which it replaces `start`."""
    for _ in range(_MOST_WIDENINGS + 1):
        window = search.window(span, FINE_CELLS)
        share = window.sample(start)
        before = share > 0.5
        anchor = _anchor(window, before, search.outside)
        draft = search.look(window, _TRUST * (2 * share - 1), anchor)
        after = draft.logits > 0
        changed = _asked_for(after & ~before, window.marked(search.inside))
        changed |= _asked_for(before & ~after, window.marked(search.outside))
        cut = Draft(window, changed.astype(np.float32)).cut_sides()
        if not cut.any():
            break
        below, above = cut * (window.end - window.origin) / 2
        span = window.origin - below, window.end + above
    return draft, changed


def _anchor(window: Window, before: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """A cell that surely stays: deep in the segment, and far from what is to be removed."""
    depth = straight_distance(~before)
    score = np.minimum(depth, 4) * np.minimum(straight_distance(window.marked(outside)), 60)
    anchor = np.zeros(window.shape, bool)
    anchor.flat[(score + depth).argmax()] = before.any()
    return anchor


def _asked_for(difference: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """The thick parts of a difference that a stroke touches, and whatever is right beside it.

    Two outlines of one structure differ by a film all round, which would join all the parts.
    """
    if not marked.any():
        return marked
    near = straight_distance(marked) <= _NEAR_A_STROKE_CELLS
    cores = ndimage.binary_erosion(difference, border_value=1)
    reached = ndimage.binary_propagation(cores & near, _CUBE, cores)
    grown = ndimage.binary_dilation(reached, _CUBE, iterations=2) | near
    # One cell more, so that the new border is the network's and not the edge of this mask.
    return ndimage.binary_dilation(difference & grown, _CUBE)
