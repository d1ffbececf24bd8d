"""What a voxel's tissue looks like, by means that stop at edges. Blind to inversion."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.errors import BadValue
from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.edge_stopping import average_alike, gaps_for
from volexplore.features.surroundings import Surroundings, margin_for

_NEAR = (1, 2)
_FAR = (3, 5)
_CONTEXT = (4, 8)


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
        return grid.per_channel("fine", "smooth", "region", "texture", "surroundings")

    def margin(self, grid: Grid) -> np.ndarray:
        distances = (*_NEAR, *_FAR, *_CONTEXT)
        return margin_for(grid, 0.7 * self.size) + sum(
            gaps_for(grid, d * self.size) for d in distances
        )

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        inside = np.ascontiguousarray(block.inside)
        count = len(block.values)
        mixed = np.tensordot(block.grid.mixing.astype(np.float32), np.stack(block.values), 1)
        close = Surroundings(block, 0.7 * self.size, boxes.whole(inside.shape))
        fine = np.stack([close.mean(channel) for channel in mixed])

        def averaged(images: np.ndarray, distances: tuple, tolerance: float) -> np.ndarray:
            for distance in distances:
                gaps = gaps_for(block.grid, distance * self.size)
                images = average_alike(
                    images,
                    count,
                    inside,
                    np.full(inside.shape, tolerance * count**0.5, np.float32),
                    gaps,
                )
            return images

        detail = np.abs(mixed - fine)
        smooth = averaged(np.concatenate([fine, detail]), _NEAR, 0.5)
        region = averaged(smooth, _FAR, 0.3)
        wide = averaged(region[:count], _CONTEXT, 1.2)
        for c in range(count):
            yield 0.5 * fine[c]
            yield smooth[c]
            yield region[c]
            yield region[count + c]
            yield self.context * wide[c]
