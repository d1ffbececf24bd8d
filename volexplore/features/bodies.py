"""What a body is like and where it lies. Finding the bodies is the work of `elements.bodies`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volexplore.features.base import Block, FeatureSet, Grid

_LONGEST_SIDE = 4.0  # what the volume's longest side counts for, in deviations of a channel


@dataclass
class Bodies(FeatureSet):
    """Each connected structure is an island. A supervoxel's row is near the mean of its body."""

    scaling = "none"

    def names(self, grid: Grid) -> list[str]:
        return [*grid.per_channel("of body"), *(f"body position {'ijk'[a]}" for a in grid.axes)]

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        yield from block.values
        grid = block.grid
        longest = max((grid.shape[axis] / grid.step[axis] for axis in grid.axes), default=1.0)
        for axis in grid.axes:
            steps = (block.indices(axis) - (grid.shape[axis] - 1) / 2) / grid.step[axis]
            place = (steps * _LONGEST_SIDE / longest).astype(np.float32)
            yield np.broadcast_to(place, block.inside.shape)

    def summarise(self, means: np.ndarray) -> np.ndarray:
        """The means as they are. Having this marks the set as one that describes whole elements."""
        return means
