"""Shapes drawn in the volume, as voxel masks."""

from collections.abc import Sequence

import numpy as np

from volexplore import boxes
from volexplore.volume import Volume


def ball(volume: Volume, centres: Sequence[Sequence[int]], radius: float) -> np.ndarray:
    """The voxels within `radius`, in the volume's unit, of any of the voxels `centres`."""
    mask, reach = np.zeros(volume.shape, bool), (radius / volume.spacing).astype(int)
    for centre in centres:
        box = boxes.grown(boxes.box_of(centre, np.add(centre, 1)), reach, volume.shape)
        squares = [
            ((at - middle) * step) ** 2
            for at, middle, step in zip(np.ogrid[box], centre, volume.spacing)
        ]
        mask[box] |= squares[0] + squares[1] + squares[2] <= radius**2
    return mask
