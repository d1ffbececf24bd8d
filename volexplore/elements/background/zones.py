"""A background, which was judged on a coarse copy and is applied box by box; and ways with masks."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from volexplore.volume import Box

KEEP, TEST, DROP = 0, 1, 2


@dataclass(frozen=True)
class Background:
    """In its `zones`, every `stride`-th voxel, a voxel is kept, dropped, or tested.

    The test drops it when every channel lies between `low` and `high`.
    """

    description: str
    zones: np.ndarray
    stride: int
    low: np.ndarray
    high: np.ndarray

    def covers(self, data: np.ndarray, box: Box) -> np.ndarray:
        """Which voxels of `data`, the channels in `box`, belong to this background."""
        zones = self.zones
        for axis, side in enumerate(box):
            nearest = (
                np.arange(side.start, side.stop, side.step) + self.stride // 2
            ) // self.stride
            zones = zones.take(nearest, axis, mode="clip")
        return (zones == DROP) | ((zones == TEST) & between(data, self.low, self.high))


def between(data: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    matches = np.ones_like(data[0], bool)
    for channel, low, high in zip(data, lows, highs):
        matches &= (channel >= low) & (channel <= high)
    return matches


def reaching_border(mask: np.ndarray, structure: np.ndarray, skip_axis: int = -1) -> np.ndarray:
    parts, count = ndimage.label(mask, structure)
    reaches = np.zeros(count + 1, bool)
    for axis in range(3):
        if mask.shape[axis] > 1 and axis != skip_axis:
            reaches[parts.take([0, -1], axis)] = True
    reaches[0] = False
    return reaches[parts]


def dilated(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    grown = mask.copy()
    for axis in range(3):
        before, after = np.moveaxis(mask, axis, 0), np.moveaxis(grown, axis, 0)
        after[1:] |= before[:-1]
        after[:-1] |= before[1:]
    return grown if steps == 1 else dilated(grown, steps - 1)


def grid_edges(shape: tuple[int, ...]) -> np.ndarray:
    """The lines where two faces of the grid meet: a body may cut a face, but seldom these."""
    ends = np.ix_(*(np.isin(np.arange(n), (0, n - 1)).astype(np.uint8) for n in shape))
    return ends[0] + ends[1] + ends[2] >= 2


def open_to_the_border(mask: np.ndarray) -> np.ndarray:
    """What of a mask no slice encloses. A lung or a sinus is enclosed, and belongs to the body."""
    reached = mask.copy()
    for axis in range(3):
        if sum(n > 1 for n in mask.shape) == 3 or mask.shape[axis] == 1:
            in_plane = ndimage.generate_binary_structure(3, 1)
            np.moveaxis(in_plane, axis, 0)[[0, 2]] = False
            reached &= reaching_border(mask, in_plane, skip_axis=axis)
    return reached
