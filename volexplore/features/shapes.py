"""Lines, sheets, blobs and texture at several scales: what "all like this" learns from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.errors import BadValue
from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.curvature import AtScale, margin_for
from volexplore.features.surroundings import Surroundings

_SCALES = (1, 2, 4, 8)  # in steps
_WIDEST = 16


@dataclass
class Shapes(FeatureSet):
    """At each of four scales: the mean, the texture, the slope and the three curvatures.

    A bright line has two negative curvatures, a bright sheet one and a bright blob three; dark ones
    have positive curvatures. `size` stretches all scales.
    """

    size: float = 1.0

    def __post_init__(self) -> None:
        if not 0.25 <= self.size <= 8:
            raise BadValue("shapes takes a size from 0.25 to 8.")

    def names(self, grid: Grid) -> list[str]:
        kinds = (
            "mean",
            "texture",
            "slope",
            "lowest curvature",
            "middle curvature",
            "highest curvature",
        )
        near = [f"{kind} {scale}" for scale in _SCALES for kind in kinds]
        return grid.per_channel("", *near, f"mean {_WIDEST}", f"texture {_WIDEST}")

    @staticmethod
    def scales() -> np.ndarray:
        """That of each of a channel's columns, in steps."""
        return np.array([0, *np.repeat(_SCALES, 6), _WIDEST, _WIDEST])

    def margin(self, grid: Grid) -> np.ndarray:
        widest = np.max(
            [margin_for(grid, scale * self.size) for scale in (*_SCALES, _WIDEST)], axis=0
        )
        return widest + margin_for(grid, self.size)

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        scales = [AtScale(block, scale * self.size) for scale in (*_SCALES, _WIDEST)]
        close = Surroundings(block, self.size, boxes.whole(block.inside.shape))
        for value in block.values:
            yield value
            detail = np.abs(value - close.mean(value))
            for scale in scales:
                mean = scale.mean(value)
                yield scale.fine(mean)
                yield scale.texture(detail)
                if scale is not scales[-1]:
                    yield from map(scale.fine, scale.form(mean))
