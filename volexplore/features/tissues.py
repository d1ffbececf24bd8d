"""What a voxel's tissue looks like, by means that stop at edges. Blind to inversion."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from volexplore import boxes
from volexplore.errors import BadValue
from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.edge_stopping import Averages
from volexplore.features.surroundings import Surroundings, margin_for

# Distances in steps, tolerances and weights were set on public CT, MR, PET and microscopy.
_FINE = 0.8
_NOISE = 2.0
_SMOOTH = (1, 2)
_REGION = (3, 5)
_WIDE = (3, 6, 11)
_LEAST_TOLERANCE = 0.05  # of a channel's deviation
_STRONG_EDGE = 1.0
_USUAL = 0.8  # deviations from the mean, within which a value does not stand out
_FLAT = 0.02  # texture below this is rounding


@dataclass
class Tissues(FeatureSet):
    """What looks alike lies together, wherever it is, and whether it is bright or dark.

    `size` stretches all scales. `context` weighs the wider surroundings.
    """

    size: float = 1.0
    context: float = 1.0
    scaling = "none"  # scaled one by one, texture and noise would outvote the values

    def __post_init__(self) -> None:
        if not (0.25 <= self.size <= 8 and 0 <= self.context <= 100):
            raise BadValue("tissues takes a size from 0.25 to 8 and a context from 0 to 100.")

    def names(self, grid: Grid) -> list[str]:
        near = ("fine", "smooth", "region", "wide region")
        return grid.per_channel(*near, "surroundings", "unusual surroundings", "texture")

    def margin(self, grid: Grid) -> np.ndarray:
        means = margin_for(grid, _FINE * self.size) + margin_for(grid, _NOISE * self.size)
        return means + self._gaps(grid, (*_SMOOTH, *_REGION, *_WIDE)).sum(axis=0)

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        grid = block.grid
        count = len(block.values)
        whole = boxes.whole(block.inside.shape)
        mixed = np.tensordot(grid.mixing.astype(np.float32), np.stack(block.values), 1)
        close = Surroundings(block, _FINE * self.size, whole)
        fine = np.stack([close.mean(channel) for channel in mixed])
        detail = np.abs(mixed - fine)
        noise = Surroundings(block, _NOISE * self.size, whole).mean(
            np.sqrt((detail**2).sum(axis=0))
        )
        texture = np.log(detail + np.float32(_FLAT))  # before the means, or edges would rule them
        unit = np.float32(np.sqrt(count))
        least = _LEAST_TOLERANCE * unit

        smoothing, regional, wide = (self._gaps(grid, d) for d in (_SMOOTH, _REGION, _WIDE))
        start = Averages(np.concatenate([fine, texture]), count, block.inside, whole, block.core)
        smooth = start.further(smoothing, 2.5 * noise + least, [*regional, *wide])
        region = smooth.further(regional, 1.5 * noise + least, [*wide])
        values = region.images[:count]
        wide_region = replace(region, images=values).further(wide, 1.5 * noise + 3 * least)
        # This joins a lesion's core to its rim, whether the rim is bright or dark.
        unusual = np.clip(np.abs(values) - _USUAL, 0, 2)
        surroundings = replace(region, images=np.concatenate([region.images, unusual])).further(
            wide, np.broadcast_to(_STRONG_EDGE * unit, noise.shape)
        )
        around, texture, standing_out = np.split(surroundings.in_core(), 3)
        for channel in range(count):
            yield fine[channel]
            yield smooth.in_core()[channel]
            yield 0.7 * region.in_core()[channel]
            yield 0.3 * wide_region.in_core()[channel]
            yield self.context * 1.3 * around[channel]
            yield self.context * 5 * standing_out[channel]
            yield 0.4 * texture[channel]

    def cluster_weights(self, grid: Grid) -> np.ndarray:
        """k-means cuts by planes, so with the surroundings it would give a body a halo."""
        return np.tile([1, 1, 1, 1, 0.2, 0.1, 0.3], len(grid.channel_names))

    def _gaps(self, grid: Grid, distances: tuple[int, ...]) -> np.ndarray:
        """(passes, axes), in voxels."""
        return (np.outer(distances, self.size * grid.step) + 0.5).astype(int)
