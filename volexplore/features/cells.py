"""A block in cells of a few voxels, on which wide means are quick, and the way back to its voxels."""

import numpy as np

from volexplore import boxes
from volexplore.features.base import Block
from volexplore.features.smoothing import coarse_grid, pooled
from volexplore.parallel import kernel


class Cells:
    """The cells are `sides` voxels long and tied to the whole volume, so that blocks agree.

    `means` and `variances` are (channel, i, j, k), of the mixed channels in the mask. `counts` has
    each cell's voxels in the mask. `core` holds the cells that the block's core is drawn from.
    """

    def __init__(self, block: Block, sides: np.ndarray) -> None:
        owners, places = coarse_grid(block.inside.shape, block.origin, block.core, sides)
        inside = np.ascontiguousarray(block.inside)
        self.counts = pooled(inside, owners)
        sums = np.zeros((len(block.values), 2, *self.counts.shape), np.float32)
        values = block.values if len(sums) == 1 else np.stack(block.values)
        for weights, own in zip(block.grid.mixing.astype(np.float32), sums):
            mixed = values[0] if len(values) == 1 else np.tensordot(weights, values, 1)
            _add_up(mixed, inside, *owners, self.counts, *own)
        self.means = sums[:, 0]
        self.variances = sums[:, 1]

        self.core = boxes.box_of(
            np.array([int(along[0]) for along in places]),
            np.array([int(np.ceil(along[-1])) + 1 for along in places]),
        )
        self._places = [along - span.start for along, span in zip(places, self.core)]

    def at_voxels(
        self, images: np.ndarray, looks: np.ndarray, own: np.ndarray, tolerance: np.ndarray
    ) -> np.ndarray:
        """Interpolate `images` over the `core` to the block's core, without crossing edges.

        A voxel draws on the cells round it whose `looks` are within its `tolerance` of its `own`.
        """
        present = self.counts[self.core][None] > 0
        stack = np.concatenate([present, looks, images], dtype=np.float32)
        sharpness = np.ascontiguousarray(1 / tolerance**2, np.float32)
        out = np.empty((len(images), *tolerance.shape), np.float32)
        _interpolate(stack, np.ascontiguousarray(own), sharpness, *self._places, out)
        return out


@kernel
def _add_up(
    values: np.ndarray,
    inside: np.ndarray,
    at_i: np.ndarray,
    at_j: np.ndarray,
    at_k: np.ndarray,
    counts: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
) -> None:
    for i in range(len(at_i)):
        for j in range(len(at_j)):
            sums = means[at_i[i], at_j[j]]
            for k in range(len(at_k)):
                sums[np.uint32(at_k[k])] += inside[i, j, k] * values[i, j, k]
    means /= np.maximum(counts, np.float32(1))
    for i in range(len(at_i)):
        for j in range(len(at_j)):
            line = means[at_i[i], at_j[j]]
            squares = variances[at_i[i], at_j[j]]
            for k in range(len(at_k)):
                cell = np.uint32(at_k[k])
                squares[cell] += inside[i, j, k] * (values[i, j, k] - line[cell]) ** 2
    variances /= np.maximum(counts - np.float32(1), np.float32(1))


@kernel
def _interpolate(
    stack: np.ndarray,
    own: np.ndarray,
    sharpness: np.ndarray,
    at_i: np.ndarray,
    at_j: np.ndarray,
    at_k: np.ndarray,
    out: np.ndarray,
) -> None:
    """`stack` holds whether each cell is in the mask, its looks, and then its images.

    Two planes of cells are kept stretched along k, so that all loops over voxels vectorise.
    """
    planes = np.empty((2, stack.shape[2], 2, len(stack), len(at_k)), np.float32)
    held = np.full(2, -1)
    sums = np.empty((1 + len(out), len(at_k)), np.float32)
    weights = np.empty(len(at_k), np.float32)
    for i in range(len(at_i)):
        for j in range(len(at_j)):
            sums[:] = 0
            for a in range(int(at_i[i]), int(np.ceil(at_i[i])) + 1):
                if held[a % 2] != a:
                    _stretch(stack, a, at_k, planes[a % 2])
                    held[a % 2] = a
                for b in range(int(at_j[j]), int(np.ceil(at_j[j])) + 1):
                    near = np.float32((1 - abs(at_i[i] - a)) * (1 - abs(at_j[j] - b)))
                    for side in range(2):
                        lines = planes[a % 2, b, side]
                        _draw_on(lines, near, own, sharpness[i, j], i, j, weights, sums)
            for image in range(len(out)):
                for k in range(len(at_k)):
                    out[image, i, j, k] = sums[1 + image, k] / (sums[0, k] + np.float32(1e-30))


@kernel
def _stretch(stack: np.ndarray, plane: int, at_k: np.ndarray, out: np.ndarray) -> None:
    """For each voxel along k, the cell before it and the one after. The first row is their share."""
    before = at_k.astype(np.uint32)
    after = np.ceil(at_k).astype(np.uint32)
    shares = (at_k - before).astype(np.float32)
    for b in range(stack.shape[2]):
        for row in range(len(stack)):
            for k in range(len(at_k)):
                out[b, 0, row, k] = stack[row, plane, b, before[k]]
                out[b, 1, row, k] = stack[row, plane, b, after[k]]
        for k in range(len(at_k)):
            out[b, 0, 0, k] *= np.float32(1) - shares[k]
            out[b, 1, 0, k] *= shares[k]


@kernel
def _draw_on(
    lines: np.ndarray,
    near: float,
    own: np.ndarray,
    sharpness: np.ndarray,
    i: int,
    j: int,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add one neighbouring cell of each voxel on a line. The first row of `sums` has the weights."""
    weights[:] = 1
    for look in range(len(own)):
        for k in range(len(weights)):
            gap = lines[1 + look, k] - own[look, i, j, k]
            weights[k] += sharpness[k] * gap * gap
    for k in range(len(weights)):
        weights[k] = near * lines[0, k] / (weights[k] * weights[k])
        sums[0, k] += weights[k]
    for image in range(1, len(sums)):
        source = lines[len(own) + image]
        target = sums[image]
        for k in range(len(weights)):
            target[k] += weights[k] * source[k]
