"""Examples for "all like this": the network labels a window round each stroke, voxel by voxel."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from volexplore import boxes, memory
from volexplore.features.extraction import Extractor
from volexplore.progress import Progress
from volexplore.segmentation.perceptron import Perceptron, rounded
from volexplore.segmentation.strokes import cells, framing
from volexplore.segmentation.strokes.looking import Looker
from volexplore.segmentation.strokes.marks import Marks, middle_of
from volexplore.segmentation.strokes.voxels import chances_of
from volexplore.segmentation.strokes.window import Window

_MOST_KEPT_BYTES = 3 << 29
_ROWS_A_LESSON = 6000
_ROWS_A_STROKE = 400
_ZOOM = 1.5
_LEAST_CELLS_A_STROKE = 5
_COARSEST = 3  # voxels a cell; coarser labels would blur the border
_WANTED_THICKNESS = 1.2  # in cells
_SHARPNESS = 1.5  # the network's doubt at a border is no reason for the rule to blur it
_FAIRNESS = 0.8  # at 1, rows that are drawn more often would count for exactly as much less
_NEAR_CELLS = 4
_FAR = 0.3  # what a voxel is worth that lies farther than this from the stroke's structure


@dataclass(frozen=True, eq=False)
class Lesson:
    """The features of (n, 3) `voxels`, the chance that each is wanted, and what each is worth."""

    voxels: np.ndarray
    rows: np.ndarray
    wanted: np.ndarray
    weights: np.ndarray
    guessed: np.ndarray  # those that may be left out if they do not fit the others

    def worth(self, total: float) -> "Lesson":
        return replace(self, weights=self.weights * total / (self.weights.sum() or 1))

    def faded(self, where: np.ndarray, factor: float) -> "Lesson":
        return replace(self, weights=np.where(where, factor * self.weights, self.weights))


class Looks:
    """The `rounded` features of the voxels in a mask: kept where they fit, and else computed anew."""

    def __init__(self, extractor: Extractor, mask: np.ndarray) -> None:
        self.extractor = extractor
        self.mask = mask
        self.table: np.ndarray | None = None
        self._places = np.empty(0, np.intp)

    def keep(self, progress: Progress | None) -> None:
        size = np.count_nonzero(self.mask) * (2 * self.extractor.columns + 8)
        if self.table is None and size < min(_MOST_KEPT_BYTES, memory.free_bytes() // 4):
            self._places = np.flatnonzero(self.mask)
            self.table = self.extractor.table(self.mask, progress, rounded)

    def at(self, voxels: np.ndarray) -> np.ndarray:
        """The rows of (n, 3) voxels in the mask."""
        if self.table is not None:
            flat = np.ravel_multi_index(tuple(voxels.T), self.mask.shape)
            return self.table.take(np.searchsorted(self._places, flat), axis=0)
        if not len(voxels):
            return np.empty((0, self.extractor.columns), np.int16)
        box = boxes.round_voxels(voxels)
        is_small = np.prod(boxes.shape_of(box)) <= self.extractor.most_block_voxels
        box = box if is_small else boxes.whole(self.mask.shape)
        wanted = np.zeros(boxes.shape_of(box), bool)
        flat = np.ravel_multi_index(tuple((voxels - boxes.corner(box)).T), wanted.shape)
        wanted.flat[flat] = True
        rows = self.extractor.rows(box, wanted) if is_small else self.extractor.table(wanted)
        return rounded(rows)[np.unique(flat, return_inverse=True)[1]]

    def lesson(self, voxels: np.ndarray, wanted: bool, most: int = _ROWS_A_STROKE) -> Lesson:
        """Of voxels that are all wanted, or all not."""
        voxels = voxels[self.mask[tuple(voxels.T)]]
        voxels = voxels[:: len(voxels) // most + 1]
        ones = np.ones(len(voxels))
        return Lesson(voxels, self.at(voxels), wanted * ones, ones, ones < 0)


def cell_length(looker: Looker, stroke: np.ndarray) -> float:
    """For the windows. The network needs surroundings more than detail, unless the things are tiny."""
    length = _fitting_length(looker, stroke)
    drawn = np.linalg.norm(np.ptp(stroke, axis=0) * looker.grid.spacing)
    return float(np.clip(drawn / _LEAST_CELLS_A_STROKE, length, _ZOOM * length))


def _fitting_length(looker: Looker, stroke: np.ndarray) -> float:
    """That of the cells in which a first stroke's structure is seen whole, and is not too thin."""
    grid = looker.grid
    whole = looker.window(framing.round_stroke(stroke, grid), "tile").length
    if grid.step(whole).max() == 1:
        return grid.finest
    probe = grid.tile(middle_of(stroke), grid.finest, looker.cells("probe"))
    thickness = cells.thickness(looker.look(probe).logits > 0, 1 / (probe.step * grid.spacing))
    return float(
        np.clip(min(whole, thickness / _WANTED_THICKNESS), grid.finest, _COARSEST * grid.finest)
    )


def lesson_in(
    window: Window, looker: Looker, looks: Looks, rule: Perceptron | None, newest: Marks
) -> Lesson:
    """What the network makes of a window, given the `newest` marks against the rule so far."""
    within = window.within_volume()
    voxels = window.voxels_of(within)
    in_mask = looks.mask[tuple(voxels.T)]
    places = np.flatnonzero(within)[in_mask]
    voxels = voxels[in_mask]
    rows = draft = None
    if rule is not None:
        rows = looks.at(voxels)
        draft = np.full(window.shape, -1, np.float32)
        draft.flat[places] = np.tanh(rule.logits(rows) / 2)
    opinion = looker.look(window, draft, newest if rule else None, twice=True)
    # Few rows go to what is plain, and each of them then counts for more.
    answer = opinion.logits > 0
    interest = 1 + 3 * answer + 4 * (cells.grown(answer) & cells.grown(~answer))
    if draft is not None:
        interest += 6 * (answer ^ (draft > 0))
    interest = interest.ravel()[places]
    draws = np.random.default_rng(0).exponential(size=len(places)) / interest
    kept = np.sort(np.argsort(draws)[:_ROWS_A_LESSON])
    rows = looks.at(voxels[kept]) if rows is None else rows[kept]
    # The network is surest beside the stroke. Far from it, it overlooks much that is wanted.
    touched = window.marked(newest.outside)
    if len(newest.inside):
        touched = cells.touched(answer, window.marked(looker.marks.inside))
    is_far = ~cells.grown(touched, _NEAR_CELLS).ravel()[places[kept]]
    weights = interest[kept] ** -_FAIRNESS * np.where(is_far, _FAR, 1)
    chances = chances_of(opinion, looker.volume).at(voxels[kept]).clip(1, 254) / 255
    return Lesson(voxels[kept], rows, expit(_SHARPNESS * logit(chances)), weights, is_far)
