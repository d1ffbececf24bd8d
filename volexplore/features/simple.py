"""The sets that need no more than a voxel and its direct neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from volexplore.features.base import Block, FeatureSet, Grid


@dataclass
class Values(FeatureSet):
    """The channels themselves."""

    def names(self, grid: Grid) -> list[str]:
        return list(grid.channel_names)

    def compute(self, block: Block) -> list[np.ndarray]:
        return block.values


@dataclass
class Gradient(FeatureSet):
    """The steepness of each channel."""

    def names(self, grid: Grid) -> list[str]:
        return grid.per_channel("gradient")

    def margin(self, grid: Grid) -> int:
        return 1

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        return (gradient_magnitude(value, block.grid) for value in block.values)


@dataclass
class Position(FeatureSet):
    """Where a voxel lies along each axis of the grid."""

    def names(self, grid: Grid) -> list[str]:
        return [f"position {'ijk'[axis]}" for axis in grid.axes]

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        for axis in block.grid.axes:
            share = (block.indices(axis) + 0.5) / block.grid.shape[axis]
            yield np.broadcast_to(share.astype(np.float32), block.inside.shape)


def gradient_magnitude(image: np.ndarray, grid: Grid) -> np.ndarray:
    """Sobel's, with each axis in the same unit of length."""
    total = np.zeros_like(image)
    for axis in grid.axes:
        total += (ndimage.sobel(image, axis) * np.float32(grid.step[axis])) ** 2
    return np.sqrt(total)
