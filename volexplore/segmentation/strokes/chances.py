"""An answer to strokes, voxel by voxel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.volume import Box

# The logarithm of the odds at which the largest and the smallest answer end.
_SIZE_RANGE = 4.0


@dataclass(frozen=True, eq=False)
class Chances:
    """`values` covers `box`: from 0 to 255 for how likely a voxel lies in the structure."""

    box: Box
    values: np.ndarray

    def chosen(self, size: float = 0.0) -> np.ndarray:
        """The structure's voxels in `box`. `size` goes from -1, the smallest, to 1, the largest."""
        return self.values > int(255 * least_chance(size))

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


def least_chance(size: float) -> float:
    """The chance above which a voxel is taken."""
    return float(1 / (1 + np.exp(_SIZE_RANGE * np.clip(size, -1, 1))))


def _box_round(voxels: np.ndarray) -> Box:
    if not len(voxels):
        return boxes.whole((0, 0, 0))
    return boxes.box_of(voxels.min(axis=0), voxels.max(axis=0) + 1)


def _box_of_all(parts: Sequence[Chances]) -> Box:
    firsts = [boxes.corner(part.box) for part in parts]
    lasts = [first + part.values.shape - 1 for first, part in zip(firsts, parts)]
    return _box_round(np.array(firsts + lasts))
