"""Carrying a structure from one frame to the next, from its own outline.

Each piece is first moved to where the next frame looks most like it. The network of the strokes
then draws its border anew, with the moved outline as its draft.
"""

import numpy as np
from scipy import ndimage

from volexplore import boxes
from volexplore.progress import Progress
from volexplore.segmentation.strokes.cells import touched
from volexplore.segmentation.strokes.chances import ROUGH, as_belief
from volexplore.segmentation.strokes.looking import Looker
from volexplore.segmentation.strokes.marks import Marks
from volexplore.segmentation.strokes.voxels import chances_of
from volexplore.volume import Box, Volume

_MOST_PIECES = 24
_MATCHED_CELLS = 24**3
_LEAST_REACH_VOXELS = 8
_COST_OF_THE_FULL_REACH = 0.15  # in correlation, so that of two like neighbours the nearer wins
_MARGIN_A_SIZE = 0.25
_LEAST_MARGIN_VOXELS = 6
_TRUST = 0.5  # in the moved outline; with more, it lags behind a change in noisy frames
_FADED = 0.15  # of its contrast in the frame before
_CUBE = np.ones((3, 3, 3), bool)


def carried(outline: np.ndarray, before: Volume, after: Volume, progress: Progress) -> np.ndarray:
    """The (i, j, k) mask in `after` of the structure that has this `outline` in `before`."""
    result = np.zeros(outline.shape, bool)
    for box, piece in _pieces(outline):
        progress.step("Following the outline")
        found = _carried_piece(box, piece, before, after, progress)
        if found is not None:
            result[found[0]] |= found[1]
    return result


def _pieces(outline: np.ndarray) -> list[tuple[Box, np.ndarray]]:
    """The largest islands, each in its box."""
    if (hull := boxes.bounds(outline)) is None:
        return []
    islands = ndimage.label(outline[hull], _CUBE)[0]
    sizes = np.bincount(islands.ravel())[1:]
    largest = np.argsort(-sizes, kind="stable")[:_MOST_PIECES]
    places = ndimage.find_objects(islands)
    return [
        (boxes.moved(places[n], boxes.corner(hull)), islands[places[n]] == n + 1) for n in largest
    ]


def _carried_piece(
    box: Box, piece: np.ndarray, before: Volume, after: Volume, progress: Progress
) -> tuple[Box, np.ndarray] | None:
    """None where the piece has left the volume or faded away."""
    shape = before.shape
    size = np.median(
        np.array(piece.shape)[np.array(shape) > 1] * before.spacing[np.array(shape) > 1]
    )
    least = _LEAST_MARGIN_VOXELS * before.spacing.min()
    margin = np.ceil(max(_MARGIN_A_SIZE * size, least) / before.spacing).astype(int)
    old_box = boxes.grown(box, margin, shape)
    old = _over(piece, box, old_box)
    contrasts = _contrasts(before, old_box, old)
    channel = int(np.abs(contrasts / _spreads(before, old_box)).argmax())
    shift = _shift(box, before.data[channel], after.data[channel], margin)
    new_box = boxes.grown(boxes.moved(box, shift), margin, shape)
    if min(boxes.shape_of(new_box)) < 1:
        return None

    def along(mask: np.ndarray) -> np.ndarray:
        return _over(mask, boxes.moved(old_box, shift), new_box)

    if not (moved := along(old)).any():
        return None
    # What the user has added or cut off against the network's opinion goes along as it is.
    opinion = _redrawn(before, old_box, old, progress)
    new = _redrawn(after, new_box, moved, progress)
    new |= along(_thick(old & ~opinion))
    new &= ~along(_thick(opinion & ~old))
    if not new.any():
        return None
    contrast = _contrasts(after, new_box, new)[channel]
    faded = abs(contrast) < _FADED * abs(contrasts[channel])
    return None if faded else (new_box, new)


def _shift(box: Box, before: np.ndarray, after: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """The whole voxels by which the image in `box` has moved, by normalised correlation."""
    seen = boxes.grown(box, np.maximum(margin // 2, 1), before.shape)
    stride = boxes.stride_for(boxes.shape_of(seen), _MATCHED_CELLS)
    reach = np.maximum(np.array(boxes.shape_of(box)), _LEAST_REACH_VOXELS) // stride + 1
    reach = np.where(np.array(before.shape) > 1, np.minimum(reach, 2 * margin // stride + 4), 0)
    rough = _best_match(seen, before, after, np.zeros(3, int), reach, stride)
    return rough if stride == 1 else _polished(seen, before, after, rough, stride)


def _best_match(
    seen: Box,
    before: np.ndarray,
    after: np.ndarray,
    start: np.ndarray,
    reach: np.ndarray,
    step: int,
) -> np.ndarray:
    from skimage.feature import match_template  # slow to load, and seldom needed

    template = _sampled(before, seen, np.zeros(3, int), np.zeros(3, int), step)
    if template.std() == 0:
        return start
    scores = match_template(_sampled(after, seen, start, reach, step), template)
    offsets = np.indices(scores.shape).reshape(3, -1).T - reach
    distances = np.linalg.norm(offsets / np.maximum(reach, 1), axis=1)
    return start + step * offsets[(scores.ravel() - _COST_OF_THE_FULL_REACH * distances).argmax()]


def _polished(
    seen: Box, before: np.ndarray, after: np.ndarray, shift: np.ndarray, stride: int
) -> np.ndarray:
    """`shift`, which is a multiple of `stride`, to the voxel, one axis at a time."""
    none = np.zeros(3, int)
    template = _sampled(before, seen, none, none, stride).ravel()

    def likeness(tried: np.ndarray) -> float:
        image = _sampled(after, seen, tried, none, stride).ravel()
        return float(template @ image / (np.linalg.norm(image) or 1))

    for axis in np.flatnonzero(np.array(before.shape) > 1):
        steps = sorted(range(1 - stride, stride), key=abs)
        shift = max((shift + step * np.eye(3, dtype=int)[axis] for step in steps), key=likeness)
    return shift


def _sampled(
    image: np.ndarray, box: Box, shift: np.ndarray, reach: np.ndarray, step: int
) -> np.ndarray:
    """Every `step`th voxel of the shifted box and `reach` more all round, less their mean."""
    indices = [
        np.clip(
            np.arange(side.start - more * step, side.stop + more * step, step) + by, 0, size - 1
        )
        for side, by, more, size in zip(box, shift, reach, image.shape)
    ]
    values = image[np.ix_(*indices)].astype(float)
    finite = np.isfinite(values)
    values = np.where(finite, values - (values[finite].mean() if finite.any() else 0), 0)
    return values / (np.abs(values).max() or 1)


def _redrawn(volume: Volume, box: Box, outline: np.ndarray, progress: Progress) -> np.ndarray:
    """The network's answer in `box`, given an outline in it. A look-alike nearby is no part of it."""
    progress.step("Following the outline")
    looker = Looker(volume, Marks(), progress)
    low = boxes.corner(box)
    window = looker.window((low, low + outline.shape), "fine")
    rough = np.array(ROUGH, np.uint8)[
        _over(outline, box, window.box)[_taps(window.taps)].view(np.uint8)
    ]
    draft = looker.look(window, _TRUST * window.average(as_belief(rough)), twice=True)
    return touched(chances_of(draft, volume, box).chosen(), outline)


def _taps(taps: Box) -> tuple[slice, ...]:
    return tuple(slice(None, None, side.step) for side in taps)


def _thick(mask: np.ndarray) -> np.ndarray:
    """Without the film by which two outlines of one structure always differ."""
    cores = ndimage.binary_erosion(mask, _CUBE, border_value=1)
    return ndimage.binary_dilation(cores, _CUBE, iterations=2) & mask if cores.any() else cores


def _contrasts(volume: Volume, box: Box, mask: np.ndarray) -> np.ndarray:
    """For each channel, the mean in `mask` less that in the rest of its box."""
    stride = (slice(None, None, boxes.stride_for(mask.shape, 100_000)),) * 3
    values = np.nan_to_num(volume.data[(slice(None), *box)][(slice(None), *stride)].astype(float))
    inside = mask[stride]
    if inside.all() or not inside.any():
        return np.zeros(len(values))
    return values[:, inside].mean(axis=1) - values[:, ~inside].mean(axis=1)


def _spreads(volume: Volume, box: Box) -> np.ndarray:
    values = np.nan_to_num(volume.data[(slice(None), *box)][:, ::2, ::2, ::2].astype(float))
    spreads = values.std(axis=(1, 2, 3))
    return np.where(spreads > 0, spreads, np.inf)


def _over(mask: np.ndarray, own: Box, other: Box) -> np.ndarray:
    """`mask`, which lies in the box `own`, as far as it lies in `other`."""
    result = np.zeros(boxes.shape_of(other), bool)
    if 0 not in boxes.shape_of(shared := boxes.overlap(own, other)):
        result[boxes.within(shared, other)] = mask[boxes.within(shared, own)]
    return result
