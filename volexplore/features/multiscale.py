"""Each channel at several scales, left in the channel's own unit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volexplore.errors import BadValue
from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.surroundings import Surroundings, margin_for


@dataclass
class Multiscale(FeatureSet):
    """A voxel's value, its smoothed value, its texture and its wider surroundings. The default.

    `size` stretches all scales. `context` weighs the wider surroundings.
    """

    size: float = 1.0
    context: float = 1.0
    scaling = "none"  # scaled one by one, texture and noise would outvote the values

    def __post_init__(self) -> None:
        if not (0.25 <= self.size <= 8 and 0 <= self.context <= 100):
            raise BadValue("multiscale takes a size from 0.25 to 8 and a context from 0 to 100.")

    def names(self, grid: Grid) -> list[str]:
        return grid.per_channel("", "fine", "smooth", "texture", "surroundings", "bright surroundings")

    def margin(self, grid: Grid) -> np.ndarray:
        return margin_for(grid, 8 * self.size)

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        fine, middle, wide = (Surroundings(block, scale * self.size) for scale in (1, 2, 8))
        for weights, value in zip(block.grid.mixing.astype(np.float32), block.values):
            mixed = value if len(weights) == 1 else sum(map(np.multiply, weights, block.values))
            mean, deviation = middle.mean_and_deviation(mixed)
            yield from (mixed, fine.mean(mixed), mean, deviation)
            yield self.context * wide.mean(mixed)
            yield self.context * 8 * wide.mean(brightness(value))


@dataclass
class Context(FeatureSet):
    """A rich description of a voxel's surroundings at four scales: what `learn` uses."""

    def names(self, grid: Grid) -> list[str]:
        kinds = [f"{kind} {scale}" for scale in (1, 2, 4, 8) for kind in ("mean", "deviation")]
        return grid.per_channel("", *kinds, "bright 4", "bright 8")

    def margin(self, grid: Grid) -> np.ndarray:
        return margin_for(grid, 8)

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        scales = [Surroundings(block, scale) for scale in (1, 2, 4, 8)]
        for value in block.values:
            yield value
            for surroundings in scales:
                yield from surroundings.mean_and_deviation(value)
            bright = brightness(value)
            yield from (surroundings.mean(bright) for surroundings in scales[2:])


def brightness(value: np.ndarray) -> np.ndarray:
    """How far a value is above the usual ones. Its mean joins a lesion's dark core to its rim."""
    return np.clip(value - 1, 0, 2)
