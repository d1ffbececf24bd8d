"""Each channel at several scales, left in the channel's own unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from volexplore import boxes
from volexplore.errors import BadValue
from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.smoothing import highest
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
        near = ("", "fine", "smooth", "texture", "nearby peak")
        return grid.per_channel(*near, "surroundings", "bright surroundings", "bright region")

    def margin(self, grid: Grid) -> np.ndarray:
        peak = (
            margin_for(grid, self.size) + self._peak_reach(grid) + margin_for(grid, 2 * self.size)
        )
        return np.max([peak, *(margin_for(grid, scale * self.size) for scale in (8, 12))], axis=0)

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        reach, shape = self._peak_reach(block.grid), block.inside.shape
        near = boxes.grown(block.core, reach + margin_for(block.grid, 2 * self.size), shape)
        fine = Surroundings(block, self.size, near)
        middle, wide, widest = (Surroundings(block, scale * self.size) for scale in (2, 8, 12))
        peaks = np.empty(shape, np.float32)  # only `near` is ever read
        for weights, value in zip(block.grid.mixing.astype(np.float32), block.values):
            mixed = (
                value
                if len(weights) == 1
                else reduce(np.add, map(np.multiply, weights, block.values))
            )
            yield mixed
            smoothed = fine.mean(mixed)
            yield smoothed[boxes.within(block.core, near)]
            yield from middle.mean_and_deviation(mixed)
            own = smoothed if mixed is value else fine.mean(value)
            peaks[near] = highest(np.where(block.inside[near], own, -100), reach)
            yield middle.mean(peaks)
            # The factors bring these means, which vary little, up to about the channel's spread.
            bright = brightness(value)
            for factor, mean in (
                (0.7, wide.mean(mixed)),
                (6, wide.mean(bright)),
                (10, widest.mean(bright)),
            ):
                yield self.context * factor * mean

    def cluster_weights(self, grid: Grid) -> np.ndarray:
        """k-means cuts by planes, so with the surroundings it would give a bright body a halo."""
        return np.tile([1, 1, 1, 0.3, 0.1, 0.2, 0.05, 0.05], len(grid.channel_names))

    def _peak_reach(self, grid: Grid) -> np.ndarray:
        return (3 * self.size * grid.step + 0.5).astype(int)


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
