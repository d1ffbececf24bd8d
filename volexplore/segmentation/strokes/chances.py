"""An answer to strokes, voxel by voxel."""

from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.parallel import kernel
from volexplore.segmentation.strokes.marks import Marks
from volexplore.volume import Box, Shape

# The logarithm of the odds at which the largest and the smallest answer end.
_SIZE_RANGE = 4.0
_WIDEST_LOGIT = 8
_LEVELS_A_LOGIT = 64
_LOGITS = np.arange(-_WIDEST_LOGIT, _WIDEST_LOGIT, 1 / _LEVELS_A_LOGIT) + 0.5 / _LEVELS_A_LOGIT
# 0 is kept for the voxels that nothing has looked at.
_CHANCE_OF_LEVELS = np.maximum(np.rint(255 / (1 + np.exp(-_LOGITS))), 1).astype(np.uint8)
# Outside and inside an outline that is only about right, and whose border is to be drawn anew.
ROUGH = (50, 205)
_BELIEF_OF_CHANCES = np.append(0, np.arange(1, 256) / 127.5 - 1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Chances:
    """`values` covers `box`: from 1 to 255 for how likely a voxel lies in the structure, or 0."""

    box: Box
    values: np.ndarray

    def chosen(self, size: float = 0.0) -> np.ndarray:
        """The structure's voxels in `box`. `size` goes from -1, the smallest, to 1, the largest."""
        return self.values >= least_chosen(size)

    def at(self, voxels: np.ndarray) -> np.ndarray:
        """The values at (n, 3) voxels, which are 0 beyond the box."""
        within = boxes.holds(self.box, voxels)
        values = np.zeros(len(voxels), np.uint8)
        values[within] = self.values[tuple((voxels[within] - boxes.corner(self.box)).T)]
        return values

    def expanded(self, shape: Shape) -> np.ndarray:
        """On the whole grid. The system gives it memory only where it is written to."""
        values = np.zeros(shape, np.uint8)
        values[self.box] = self.values
        return values

    def holding(self, marks: Marks) -> "Chances":
        """A copy in which the marks are certain."""
        box = boxes.hull([self.box, boxes.round_voxels(marks.inside)])
        values = np.zeros(boxes.shape_of(box), np.uint8)
        if self.values.size:
            values[boxes.within(self.box, box)] = self.values
        values[tuple((marks.inside - boxes.corner(box)).T)] = 255
        values[tuple((marks.outside[boxes.holds(box, marks.outside)] - boxes.corner(box)).T)] = 1
        return Chances(box, values)

    @classmethod
    def certain(cls, box: Box, mask: np.ndarray) -> "Chances":
        """Of a finished outline in `box`."""
        return cls(box, np.where(mask, np.uint8(255), np.uint8(1)))

    @classmethod
    def none(cls) -> "Chances":
        return cls(boxes.whole((0, 0, 0)), np.zeros((0, 0, 0), np.uint8))


def middle_opinion(*opinions: Chances) -> Chances:
    """For each voxel, the median of three chances."""
    box = boxes.hull([opinion.box for opinion in opinions])
    a, b, c = layers = np.zeros((3, *boxes.shape_of(box)), np.uint8)
    for layer, opinion in zip(layers, opinions):
        if opinion.values.size:
            layer[boxes.within(opinion.box, box)] = opinion.values
    return Chances(box, np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)))


def size_logit(size: float) -> float:
    """What to add to the logarithm of the odds for the answer of this size to end at even odds."""
    level = np.searchsorted(_CHANCE_OF_LEVELS, least_chosen(size))
    return float(_WIDEST_LOGIT - level / _LEVELS_A_LOGIT)


def as_chances(logits: np.ndarray) -> np.ndarray:
    """Logarithms of odds, as chances from 0 to 255."""
    return _look_up(logits.ravel(), _CHANCE_OF_LEVELS).reshape(logits.shape)


def as_belief(chances: np.ndarray) -> np.ndarray:
    """Chances as float32 from -1 to 1, with 0 where nothing has looked."""
    return _BELIEF_OF_CHANCES.take(chances)


def least_chosen(size: float) -> int:
    """The lowest chance in the answer of this size."""
    return int(255 / (1 + np.exp(_SIZE_RANGE * np.clip(size, -1, 1)))) + 1


@kernel
def _look_up(logits: np.ndarray, table: np.ndarray) -> np.ndarray:
    chances = np.empty(len(logits), np.uint8)
    for n in range(len(logits)):
        level = int((logits[n] + _WIDEST_LOGIT) * _LEVELS_A_LOGIT)
        chances[n] = table[min(max(level, 0), len(table) - 1)]
    return chances
