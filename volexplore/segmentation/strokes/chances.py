"""An answer to strokes, voxel by voxel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.parallel import kernel
from volexplore.volume import Box

# The logarithm of the odds at which the largest and the smallest answer end.
_SIZE_RANGE = 4.0
_WIDEST_LOGIT = 8
_LEVELS_A_LOGIT = 64
_LOGITS = np.arange(-_WIDEST_LOGIT, _WIDEST_LOGIT, 1 / _LEVELS_A_LOGIT) + 0.5 / _LEVELS_A_LOGIT
_CHANCE_OF_LEVELS = np.rint(255 / (1 + np.exp(-_LOGITS))).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Chances:
    """`values` covers `box`: from 0 to 255 for how likely a voxel lies in the structure."""

    box: Box
    values: np.ndarray

    def chosen(self, size: float = 0.0) -> np.ndarray:
        """The structure's voxels in `box`. `size` goes from -1, the smallest, to 1, the largest."""
        return self.values >= _least_chosen(size)

    def overlaid(self, other: "Chances", where: np.ndarray) -> "Chances":
        """With the values of `other` at the voxels of its box that `where` marks."""
        box = _box_of_all([self, other])
        values = np.zeros(boxes.shape_of(box), np.uint8)
        values[boxes.within(self.box, box)] = self.values
        np.copyto(values[boxes.within(other.box, box)], other.values, where=where)
        return Chances(box, values)

    @classmethod
    def of_marks(cls, voxels: np.ndarray) -> "Chances":
        """Certain at (n, 3) voxels, and nothing else."""
        box = _box_round(voxels)
        values = np.zeros(boxes.shape_of(box), np.uint8)
        values[tuple((voxels - boxes.corner(box)).T)] = 255
        return cls(box, values)

    @classmethod
    def holding(
        cls, parts: Sequence["Chances"], inside: np.ndarray, outside: np.ndarray
    ) -> "Chances":
        """The greatest chance among `parts`, overruled by the (n, 3) marks."""
        parts = [part for part in (*parts, cls.of_marks(inside)) if part.values.size]
        box = _box_of_all(parts)
        values = np.zeros(boxes.shape_of(box), np.uint8)
        for part in parts:
            covered = values[boxes.within(part.box, box)]
            np.maximum(covered, part.values, out=covered)
        places = outside - boxes.corner(box)
        values[tuple(places[((places >= 0) & (places < values.shape)).all(axis=1)].T)] = 0
        return cls(box, values)


def size_logit(size: float) -> float:
    """What to add to the logarithm of the odds for the answer of this size to end at even odds."""
    level = np.searchsorted(_CHANCE_OF_LEVELS, _least_chosen(size))
    return float(_WIDEST_LOGIT - level / _LEVELS_A_LOGIT)


def as_chances(logits: np.ndarray) -> np.ndarray:
    """Logarithms of odds, as chances from 0 to 255."""
    return _look_up(logits.ravel(), _CHANCE_OF_LEVELS).reshape(logits.shape)


def _least_chosen(size: float) -> int:
    return int(255 / (1 + np.exp(_SIZE_RANGE * np.clip(size, -1, 1)))) + 1


@kernel
def _look_up(logits: np.ndarray, table: np.ndarray) -> np.ndarray:
    chances = np.empty(len(logits), np.uint8)
    for n in range(len(logits)):
        level = int((logits[n] + _WIDEST_LOGIT) * _LEVELS_A_LOGIT)
        chances[n] = table[min(max(level, 0), len(table) - 1)]
    return chances


def _box_round(voxels: np.ndarray) -> Box:
    if not len(voxels):
        return boxes.whole((0, 0, 0))
    return boxes.box_of(voxels.min(axis=0), voxels.max(axis=0) + 1)


def _box_of_all(parts: Sequence[Chances]) -> Box:
    firsts = [boxes.corner(part.box) for part in parts]
    lasts = [first + part.values.shape - 1 for first, part in zip(firsts, parts)]
    return _box_round(np.array(firsts + lasts))
