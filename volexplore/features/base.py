"""What a feature set is, and what it is given to work on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue
from volexplore.features.scaling import Scale
from volexplore.features.smoothing import smooth
from volexplore.volume import Box, Shape

FILL_MARGIN = 3


@explains_arguments
@dataclass(frozen=True)
class Grid:
    """The whole volume, without its voxels.

    `step` is the volume's unit of detail, usually its finest spacing, in voxels along each axis.
    A filter that is `2 * step` wide is round in the world, whatever the shape of the voxels.
    """

    shape: Shape
    affine: np.ndarray
    step: np.ndarray
    channel_names: Sequence[str]
    fields: Mapping[str, tuple[int, ...]]
    scales: Sequence[Scale]
    mixing: np.ndarray

    @property
    def axes(self) -> list[int]:
        """The axes along which the grid extends: two for a picture."""
        return [axis for axis in range(3) if self.shape[axis] > 1]

    def per_channel(self, *suffixes: str) -> list[str]:
        return [f"{name} {suffix}".strip() for name in self.channel_names for suffix in suffixes]


@explains_arguments
@dataclass(frozen=True)
class Block:
    """A part of the volume: the `core` whose features are wanted, and a margin round it.

    `raw` is (channel, i, j, k) as read, `inside` the mask, and `origin` the block's first index.
    The margin stops at the volume's border.
    """

    grid: Grid
    raw: np.ndarray
    inside: np.ndarray
    origin: np.ndarray
    core: Box

    @cached_property
    def values(self) -> list[np.ndarray]:
        """Each channel as float32, scaled to mean 0 and deviation 1 in the mask, and finite."""
        scaled = [scale(channel) for scale, channel in zip(self.grid.scales, self.raw)]
        if self.raw.dtype.kind != "f":
            return scaled
        return [filled(image, np.isfinite(raw)) for image, raw in zip(scaled, self.raw)]

    def indices(self, axis: int) -> np.ndarray:
        """The voxels' indices in the whole volume along an axis, shaped to broadcast."""
        if axis not in range(3):
            raise BadValue(f"axis is 0, 1 or 2, not {axis!r}.")
        line = self.origin[axis] + np.arange(self.inside.shape[axis])
        return line.reshape([-1 if other == axis else 1 for other in range(3)])


class FeatureSet:
    """Derive from this as a dataclass; its fields are the set's options.

    `scaling` says what is done to the columns: "standard" gives each mean 0 and deviation 1,
    "robust" also compresses those that span decades, and "none" keeps them as computed.
    Raise `version` when the same options come to give other values: recipes and projects that
    were made with the old ones are then refused, where they would silently give other labels.
    """

    scaling: Literal["standard", "robust", "none"] = "standard"
    version = 1

    def names(self, grid: Grid) -> list[str]:
        """One name for each column."""
        raise NotImplementedError

    def margin(self, grid: Grid) -> int | np.ndarray:
        """How many voxels away a voxel can still affect a feature: one number, or one an axis."""
        return 0

    def cluster_weights(self, grid: Grid) -> np.ndarray:
        """How much each column counts in k-means, for a set whose columns differ in that."""
        return np.ones(len(self.names(grid)))

    def compute(self, block: Block) -> Iterable[np.ndarray]:
        """One 3D image for each column, of the block's shape or of its core's."""
        raise NotImplementedError


def filled(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Replace unknown voxels by the known ones near them, so that they leave no mark on those."""
    if known.all():
        return image
    image, sigmas = np.where(known, image, 0), np.ones(3)
    size = float(np.abs(image).max()) or 1.0
    guess = smooth(image / size, sigmas) / np.maximum(smooth(known, sigmas), 1e-12)
    return np.where(known, image, guess.astype(image.dtype) * size)
