"""The copy of a volume on which supervoxels are found: cut to the mask, and never very large."""

from dataclasses import dataclass

import numpy as np

from volexplore import boxes
from volexplore.features.base import Grid
from volexplore.features.model import survey
from volexplore.features.smoothing import smooth
from volexplore.parallel import each, kernel
from volexplore.progress import Progress
from volexplore.volume import Box, Volume

MOST_CHANNELS = 4
_MOST_IN_MASK = 3_000_000
MOST_IN_BOX = 12_000_000
_SLAB_VOXELS = 2_000_000


@dataclass(frozen=True)
class Channels:
    """Reads a volume's channels, scaled, and reduced to their principal axes where they are many."""

    volume: Volume
    grid: Grid
    axes: np.ndarray | None

    @classmethod
    def of(cls, volume: Volume, inside: np.ndarray, grid: Grid) -> "Channels":
        if len(grid.scales) <= MOST_CHANNELS:
            return cls(volume, grid, None)
        samples = survey(volume.data, inside)[0]
        scaled = np.stack([scale(row) for scale, row in zip(grid.scales, samples)])
        axes = np.linalg.eigh(np.cov(scaled, bias=True))[1][:, ::-1][:, :MOST_CHANNELS]
        return cls(volume, grid, axes.T.astype(np.float32))

    def __len__(self) -> int:
        return min(len(self.grid.scales), MOST_CHANNELS)

    def read(self, box: Box, inside: np.ndarray) -> np.ndarray:
        """(channel, i, j, k) float32 in `box`, and zero outside its mask `inside`."""
        raw = self.volume.data[(slice(None), *box)]
        values = np.stack([scale(channel) for scale, channel in zip(self.grid.scales, raw)])
        np.copyto(values, 0, where=~inside)
        return values if self.axes is None else np.tensordot(self.axes, values, 1)


@dataclass(frozen=True)
class WorkingCopy:
    """Each cell of `values` is the mean of `factors` voxels of `box`, as far as they are masked in.

    `spacing` is that of the cells, with 1 for the finest axis.
    """

    box: Box
    factors: np.ndarray
    spacing: np.ndarray
    values: np.ndarray
    inside: np.ndarray

    @classmethod
    def of(cls, channels: Channels, inside: np.ndarray, progress: Progress) -> "WorkingCopy":
        box = boxes.bounds(inside) or boxes.whole(inside.shape)
        shape = np.array(boxes.shape_of(box))
        factors = _pooling(shape, channels.volume.spacing, int(np.count_nonzero(inside[box])))
        cells = -(-shape // factors)
        values = np.zeros((len(channels), *cells), np.float32)
        counts = np.zeros(cells, np.float32)

        def pool(slab: tuple[Box, slice]) -> None:
            voxels, planes = slab
            mask = np.ascontiguousarray(inside[voxels])
            _pool(channels.read(voxels, mask), mask, factors, planes.start, values, counts)

        each(pool, slabs(box, factors), progress, "Reading the volume")
        values /= np.maximum(counts, 1)
        spacing = channels.volume.spacing * factors
        return cls(box, factors, relative_spacing(spacing, cells), values, counts > 0)


def relative_spacing(spacing: np.ndarray, shape: np.ndarray | tuple[int, ...]) -> np.ndarray:
    """In units of the finest axis. An axis one voxel long has no spacing to speak of."""
    extends = np.array(shape) > 1
    return np.where(extends, spacing / min(spacing[extends], default=1.0), 1.0)


def slabs(box: Box, factors: np.ndarray) -> list[tuple[Box, slice]]:
    """Cut a box along its first axis, between cells. Gives each part and its planes of cells."""
    length, *face = boxes.shape_of(box)
    factor = int(factors[0])
    thickness = max(1, _SLAB_VOXELS // (factor * face[0] * face[1])) * factor
    parts = []
    for start in range(0, length, thickness):
        stop = min(start + thickness, length)
        voxels = (slice(box[0].start + start, box[0].start + stop), box[1], box[2])
        parts.append((voxels, slice(start // factor, -(-stop // factor))))
    return parts


def smoothed_within(values: np.ndarray, inside: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Smooth channels that are zero outside the mask, without those zeros leaking in."""
    weight = inside / np.maximum(smooth(inside, sigmas), np.float32(1e-6))
    return np.stack([smooth(channel, sigmas) * weight for channel in values])


def _pooling(shape: np.ndarray, spacing: np.ndarray, masked_in: int) -> np.ndarray:
    """Pool the finest axes first, so that cells are as near to cubes as can be."""
    factors = np.ones(3, np.int64)
    needed = max(masked_in / _MOST_IN_MASK, np.prod(shape, dtype=float) / MOST_IN_BOX)
    while factors.prod() < needed:
        factors[np.where(factors < shape, spacing * (factors + 1), np.inf).argmin()] += 1
    return factors


@kernel
def _pool(
    values: np.ndarray,
    inside: np.ndarray,
    factors: np.ndarray,
    first_plane: int,
    sums: np.ndarray,
    counts: np.ndarray,
) -> None:
    cell_k = np.arange(inside.shape[2]) // factors[2]
    for i in range(inside.shape[0]):
        cell_i = first_plane + i // factors[0]
        for j in range(inside.shape[1]):
            cell_j = j // factors[1]
            for k in range(inside.shape[2]):
                counts[cell_i, cell_j, cell_k[k]] += inside[i, j, k]
            for channel in range(len(values)):
                for k in range(inside.shape[2]):
                    sums[channel, cell_i, cell_j, cell_k[k]] += values[channel, i, j, k]
