"""Supervoxels: small, compact groups of like voxels, whose borders follow the image's edges."""

from dataclasses import dataclass

import numpy as np

from volexplore.elements.slic import slic
from volexplore.elements.working_copy import Channels, WorkingCopy, slabs, smoothed_within
from volexplore.features.base import Grid
from volexplore.parallel import each, kernel
from volexplore.progress import Progress
from volexplore.volume import Volume

USUAL_COUNT = 40_000
WORKING_BYTES_PER_CELL = 50
_NARROWEST = 2.4  # voxels across; below that a mean is too noisy to be of use
_SMOOTHING = 0.22  # of a supervoxel's width
_FLATTEST = 1e-3  # of a channel's deviation: smaller differences are rounding


@dataclass(frozen=True)
class Supervoxels:
    """`labels` numbers the cells of a working copy, with -1 outside the mask.

    `steps` is the usual length of a supervoxel along each axis, in cells. `smoothed` has the
    copy's channels without their finest noise, divided by `units`, their typical differences.
    """

    channels: Channels
    copy: WorkingCopy
    smoothed: np.ndarray
    units: np.ndarray
    steps: np.ndarray
    labels: np.ndarray
    count: int

    def ids(self, inside: np.ndarray, progress: Progress) -> np.ndarray:
        """Each voxel's supervoxel. Where cells hold several voxels, each chooses for itself."""
        ids = np.full(inside.shape, -1, np.int32)
        if self.copy.factors.prod() == 1:
            ids[self.copy.box] = self.labels
            return ids
        # One cell of each supervoxel keeps its voxels, so that none ends up empty.
        kept = np.empty(self.count + 1, np.int64)
        kept[self.labels.ravel()] = np.arange(self.labels.size)
        weights = (1 / (len(self.units) * self.units**2)).astype(np.float32)

        def lift(slab: tuple) -> None:
            voxels, planes = slab
            mask = np.ascontiguousarray(inside[voxels])
            ids[voxels] = _lift(
                self.channels.read(voxels, mask), mask, self.copy.factors, planes.start,
                self.copy.values, weights, self.labels, kept,
            )  # fmt: skip

        each(lift, slabs(self.copy.box, self.copy.factors), progress, "Placing the voxels")
        return ids


def find_supervoxels(
    volume: Volume, inside: np.ndarray, grid: Grid, progress: Progress, count: int = USUAL_COUNT
) -> Supervoxels:
    """About `count` supervoxels in the mask, or fewer where they would be too narrow."""
    channels = Channels.of(volume, inside, grid)
    copy = WorkingCopy.of(channels, inside, progress)
    steps = steps_for(copy.spacing, copy.inside.shape, np.count_nonzero(copy.inside) / count)
    smoothed = smoothed_within(copy.values, copy.inside, _SMOOTHING * steps * (steps > 1))
    units = np.array([_typical_difference(channel, copy.inside, steps) for channel in smoothed])
    smoothed /= units[:, None, None, None].astype(np.float32)
    labels = slic(smoothed, copy.inside, steps, progress)
    return Supervoxels(channels, copy, smoothed, units, steps, labels, int(labels.max()) + 1)


def steps_for(spacing: np.ndarray, shape: tuple[int, ...], cells: float) -> np.ndarray:
    """The sides of a supervoxel of so many `cells`: equal in the world, as far as the grid allows."""
    width = _NARROWEST
    while True:
        steps = np.clip(width / spacing, 1, shape)
        if steps.prod() >= min(cells, np.prod(shape)):
            return steps
        width *= 1.02


def _typical_difference(channel: np.ndarray, inside: np.ndarray, steps: np.ndarray) -> float:
    """Between voxels half a supervoxel apart. By its spread, soft tissue in a CT has no contrast."""
    differences = [np.zeros(0, np.float32)]
    for axis in np.flatnonzero((steps >= 0.6 * steps.max()) & (np.array(inside.shape) > 1)):
        gap = max(1, round(steps[axis] / 2))
        image, mask = (np.moveaxis(array, axis, 0)[:, ::2, ::2] for array in (channel, inside))
        differences.append(np.abs(image[gap:] - image[:-gap])[mask[gap:] & mask[:-gap]])
    return typical(np.concatenate(differences), _FLATTEST)


def typical(differences: np.ndarray, least: float) -> float:
    """About the median. The mean's share keeps it above zero in an image of flat regions."""
    if not len(differences):
        return 1.0
    some = differences[:: len(differences) // 100_000 + 1]
    return max(float(np.median(some) + 0.1 * some.mean()), least)


@kernel
def _lift(
    values: np.ndarray,
    inside: np.ndarray,
    factors: np.ndarray,
    first_plane: int,
    cells: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    kept: np.ndarray,
) -> np.ndarray:
    """Each voxel follows its own cell, or one beside it that is clearly more like it."""
    ids = np.full(inside.shape, -1, np.int32)
    own_i, next_i, cost_i = _cells_along(inside.shape[0], factors[0], first_plane, labels.shape[0])
    own_j, next_j, cost_j = _cells_along(inside.shape[1], factors[1], 0, labels.shape[1])
    own_k, next_k, cost_k = _cells_along(inside.shape[2], factors[2], 0, labels.shape[2])
    for i in range(inside.shape[0]):
        for j in range(inside.shape[1]):
            for k in range(inside.shape[2]):
                if not inside[i, j, k]:
                    continue
                a, b, c = own_i[i], own_j[j], own_k[k]
                label = labels[a, b, c]
                ids[i, j, k] = label
                if kept[label] == (a * labels.shape[1] + b) * labels.shape[2] + c:
                    continue
                lowest = np.float32(np.inf)
                for x, y, z, cost in (
                    (a, b, c, np.float32(0)),
                    (next_i[i], b, c, cost_i[i]),
                    (a, next_j[j], c, cost_j[j]),
                    (a, b, next_k[k], cost_k[k]),
                ):
                    for channel in range(len(values)):
                        gap = values[channel, i, j, k] - cells[channel, x, y, z]
                        cost += weights[channel] * gap * gap
                    if cost < lowest and labels[x, y, z] >= 0:
                        lowest = cost
                        ids[i, j, k] = labels[x, y, z]
    return ids


@kernel
def _cells_along(
    length: int, factor: int, first: int, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each voxel of an axis: its cell, the nearer cell beside it, and the cost of going there."""
    own = first + np.arange(length) // factor
    offsets = (np.arange(length) % factor + 0.5) / factor - 0.5
    beside = np.minimum(np.maximum(own + np.sign(offsets).astype(np.int64), 0), count - 1)
    return own, beside, (40 * (1 - 2 * np.abs(offsets))).astype(np.float32)
