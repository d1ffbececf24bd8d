"""Tidying one segment's shape in space."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy import ndimage

from volexplore import boxes
from volexplore.features.smoothing import radius, smooth

Operation = Literal["keep_largest", "drop_small", "fill_holes", "grow", "shrink", "smooth"]
ISLAND_OPERATIONS = ("keep_largest", "drop_small", "fill_holes")
TOUCHING = np.ones((3, 3, 3), bool)  # an island's voxels may meet at a corner
SHARING_A_FACE = ndimage.generate_binary_structure(3, 1)


class Cleanup(BaseModel):
    """`size` is a count of voxels for "drop_small", and else a length in the volume's unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    operation: Operation
    size: float = Field(default=0.0, ge=0)

    def margin(self, spacing: np.ndarray) -> np.ndarray:
        """How far, in voxels, a change can be from its cause. Island operations have no such limit."""
        if self.operation in ISLAND_OPERATIONS:
            return np.ones(3, int)
        reach = np.minimum(self.size / spacing, 1e6)
        return radius(reach) if self.operation == "smooth" else (reach + 1e-3).astype(int)

    def __call__(self, mask: np.ndarray, spacing: np.ndarray) -> np.ndarray:
        """The tidied mask. The volume's border neither erodes a segment nor closes its holes."""
        tidied = np.zeros_like(mask)
        if (box := boxes.bounds(mask)) is not None:
            box = boxes.grown(box, 2 * self.margin(spacing) + 1, mask.shape)
            tidied[box] = self._apply(mask[box], spacing)
        return tidied

    def _apply(self, mask: np.ndarray, spacing: np.ndarray) -> np.ndarray:
        if self.operation == "grow":
            return _grown(mask, self.size, spacing)
        if self.operation == "shrink":
            return ~_grown(~mask, self.size, spacing)
        if self.operation == "smooth":
            sigmas = np.minimum(self.size / spacing, mask.shape)
            return smooth(np.where(mask, np.float32(1), np.float32(-1)), sigmas) > 0
        parts, count = self.parts(mask)
        open_parts = np.zeros(count + 1, bool)
        for axis in np.flatnonzero(np.array(mask.shape) > 1):
            open_parts[parts.take([0, -1], axis)] = True
        return self.verdicts(np.bincount(parts.ravel(), minlength=count + 1), open_parts)[parts]

    def parts(self, mask: np.ndarray) -> tuple[np.ndarray, int]:
        """The islands, or for "fill_holes" the spaces between them, numbered from 1."""
        if self.operation == "fill_holes":
            return ndimage.label(~mask, SHARING_A_FACE)
        return ndimage.label(mask, TOUCHING)

    def verdicts(self, sizes: np.ndarray, reach_border: np.ndarray) -> np.ndarray:
        """Whether each of the `parts`, and first what is no part, ends up in the segment."""
        if self.operation == "fill_holes":
            return np.append(True, ~reach_border[1:])
        least = sizes[1:].max(initial=0) if self.operation == "keep_largest" else self.size
        return np.append(False, sizes[1:] >= least)


def island_at(mask: np.ndarray, voxel: tuple[int, int, int]) -> np.ndarray:
    parts = ndimage.label(mask, TOUCHING)[0]
    return mask & (parts == parts[voxel])


def _grown(mask: np.ndarray, distance: float, spacing: np.ndarray) -> np.ndarray:
    distance *= 1.001  # a spacing that is rounded in the file must still count as one step
    reach = np.minimum(distance / spacing, np.array(mask.shape) - 1).astype(int)
    if not mask.any():
        return mask
    if np.prod(2 * reach + 1) > 1500:
        return ndimage.distance_transform_edt(~mask, spacing) <= distance
    grown = mask.copy()
    for offset in np.indices(2 * reach + 1).reshape(3, -1).T - reach:
        if np.linalg.norm(offset * spacing) <= distance:
            low, high = np.maximum(offset, 0), np.minimum(offset, 0) + mask.shape
            grown[boxes.box_of(low, high)] |= mask[boxes.box_of(low - offset, high - offset)]
    return grown
