"""What a feature set is, and what it is given to work on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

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
    """What a feature set is told of the whole volume: everything but its voxels.

    Attributes
    ----------
    shape : (i, j, k)
        The volume's size in voxels.
    affine : (4, 4) array
        Maps a voxel's index to the world.
    step : (3,) array
        The volume's unit of detail, usually its finest spacing, in voxels along each axis. A filter
        that is ``2 * step`` wide is round in the world, whatever the shape of the voxels.
    channel_names : list of str
        One for each channel.
    fields : mapping of str to tuple of int
        The channels that form each vector or tensor, as in `Volume`.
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
        """Name columns that are computed for each channel in turn.

        Parameters
        ----------
        *suffixes : str
            What is computed, such as "mean" and "deviation".

        Returns
        -------
        list of str
            Such as "T1 mean", "T1 deviation", "T2 mean" and "T2 deviation".
        """
        return [f"{name} {suffix}".strip() for name in self.channel_names for suffix in suffixes]


@explains_arguments
@dataclass(frozen=True)
class Block:
    """A part of the volume whose features are wanted, with a margin round it.

    Attributes
    ----------
    grid : Grid
        The whole volume.
    raw : (channel, i, j, k) array
        The values as read, margin included. The margin stops at the volume's border.
    inside : (i, j, k) array of bool
        The mask, margin included.
    origin : (3,) array of int
        The index, in the whole volume, of the block's first voxel.
    core : three slices
        The part of the block that is not margin.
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
        """Give the index that each voxel has in the whole volume.

        Parameters
        ----------
        axis : {0, 1, 2}
            For i, j or k.

        Returns
        -------
        array of int
            Shaped to broadcast against the block, such as (1, j, 1).
        """
        if axis not in range(3):
            raise BadValue(f"axis is 0, 1 or 2, not {axis!r}.")
        line = self.origin[axis] + np.arange(self.inside.shape[axis])
        return line.reshape([-1 if other == axis else 1 for other in range(3)])


class FeatureSet:
    """The base of all feature sets. Derive from it as a dataclass, whose fields are the options.

    Attributes
    ----------
    scaling : {"standard", "robust", "none"}
        "standard" gives each column mean 0 and deviation 1, "robust" also compresses those that span
        decades, and "none" keeps them as computed.
    version : int
        Increase it when the same options come to give other values. Recipes and projects of an
        earlier version are then refused, rather than silently given other labels.
    earlier : tuple of classes
        Earlier versions that are kept, so that such recipes and projects still work.
    """

    scaling: Literal["standard", "robust", "none"] = "standard"
    version = 1
    earlier: ClassVar[tuple[type["FeatureSet"], ...]] = ()

    def names(self, grid: Grid) -> list[str]:
        """Name the columns.

        Parameters
        ----------
        grid : Grid
            The volume that the features are for.

        Returns
        -------
        list of str
            One name for each image that `compute` gives.
        """
        raise NotImplementedError

    def margin(self, grid: Grid) -> int | np.ndarray:
        """Say how far away a voxel can still affect a feature.

        Parameters
        ----------
        grid : Grid
            The volume that the features are for.

        Returns
        -------
        int, or (3,) array of int
            In voxels, for all axes or for each. By default 0.
        """
        return 0

    def cluster_weights(self, grid: Grid) -> np.ndarray:
        """Say how much each column counts in k-means.

        Parameters
        ----------
        grid : Grid
            The volume that the features are for.

        Returns
        -------
        (d,) array
            A factor for each column. By default 1.
        """
        return np.ones(len(self.names(grid)))

    def compute(self, block: Block) -> Iterable[np.ndarray]:
        """Compute the features of one block. It is called on several threads at once.

        Parameters
        ----------
        block : Block
            A part of the volume, with the margin that `margin` asked for.

        Returns
        -------
        iterable of 3D arrays
            One for each column, of the block's shape or of its core's.
        """
        raise NotImplementedError


def filled(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Replace unknown voxels by the known ones near them, so that they leave no mark on those."""
    if known.all():
        return image
    image = np.where(known, image, 0)
    sigmas = np.ones(3)
    size = float(np.abs(image).max()) or 1.0
    guess = smooth(image / size, sigmas) / np.maximum(smooth(known, sigmas), 1e-12)
    return np.where(known, image, guess.astype(image.dtype) * size)
