"""A block in cells of a few voxels, on which wide means are quick, and the way back to its voxels."""

import numpy as np

from volexplore import boxes
from volexplore.features.base import Block
from volexplore.parallel import kernel


class Cells:
    """The cells are `sides` voxels long and tied to the whole volume, so that blocks agree.

    `means` and `variances` are (channel, i, j, k), of the mixed channels in the mask. `counts` has
    each cell's voxels in the mask. `core` holds the cells that the block's core is drawn from.
    """

    def __init__(self, block: Block, sides: np.ndarray) -> None:
        shifts = block.origin % sides
        owners = [
            (np.arange(length) + shift) // side
            for length, shift, side in zip(block.inside.shape, shifts, sides)
        ]
        shape = tuple(int(along[-1]) + 1 for along in owners)
        inside = np.ascontiguousarray(block.inside)
        self.counts = _counts(inside, *owners, np.zeros(shape, np.float32))
        sums = np.zeros((len(block.values), 2, *shape), np.float32)
        for weights, own in zip(block.grid.mixing.astype(np.float32), sums):
            mixed = sum(weight * values for weight, values in zip(weights, block.values))
            _add_up(mixed, inside, *owners, self.counts, *own)
        self.means = sums[:, 0]
        self.variances = sums[:, 1]

        places = [
            np.clip((np.arange(span.start, span.stop) + shift + 0.5) / side - 0.5, 0, length - 1)
            for span, shift, side, length in zip(block.core, shifts, sides, shape)
        ]
        self.core = boxes.box_of(
            np.array([int(along[0]) for along in places]),
            np.array([int(np.ceil(along[-1])) + 1 for along in places]),
        )
        self._places = [along - span.start for along, span in zip(places, self.core)]
        self._inside = np.ascontiguousarray(block.inside[block.core])

    def at_voxels(
        self, images: np.ndarray, looks: np.ndarray, own: np.ndarray, tolerance: np.ndarray
    ) -> np.ndarray:
        """Interpolate `images` over the `core` to the block's core, without crossing edges.

        A voxel draws on the cells round it whose `looks` are within its `tolerance` of its `own`.
        """
        present = self.counts[self.core][None] > 0
        rows = np.moveaxis(np.concatenate([present, looks, images]), 0, -1)
        out = np.zeros((len(images), *self._inside.shape), np.float32)
        _interpolate(
            np.ascontiguousarray(rows, np.float32), np.ascontiguousarray(own),
            np.ascontiguousarray(tolerance), self._inside, *self._places, out,
        )  # fmt: skip
        return out


@kernel
def _counts(
    inside: np.ndarray, at_i: np.ndarray, at_j: np.ndarray, at_k: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    for i in range(len(at_i)):
        for j in range(len(at_j)):
            line = counts[at_i[i], at_j[j]]
            for k in range(len(at_k)):
                line[np.uint32(at_k[k])] += inside[i, j, k]
    return counts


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
    rows: np.ndarray,
    own: np.ndarray,
    tolerance: np.ndarray,
    inside: np.ndarray,
    at_i: np.ndarray,
    at_j: np.ndarray,
    at_k: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each cell's row holds whether it is in the mask, its looks, and then its images."""
    sums = np.empty(len(out), np.float32)
    first = 1 + len(own)
    for i in range(len(at_i)):
        for j in range(len(at_j)):
            for k in range(len(at_k)):
                if not inside[i, j, k]:
                    continue
                sharpness = 1 / tolerance[i, j, k] ** 2
                total = np.float32(0)
                sums[:] = 0
                for a in range(int(at_i[i]), int(np.ceil(at_i[i])) + 1):
                    for b in range(int(at_j[j]), int(np.ceil(at_j[j])) + 1):
                        across = (1 - abs(at_i[i] - a)) * (1 - abs(at_j[j] - b))
                        for c in range(int(at_k[k]), int(np.ceil(at_k[k])) + 1):
                            unlike = np.float32(1)
                            for look in range(len(own)):
                                gap = rows[a, b, c, 1 + look] - own[look, i, j, k]
                                unlike += sharpness * gap * gap
                            near = np.float32(across * (1 - abs(at_k[k] - c)))
                            weight = rows[a, b, c, 0] * near / (unlike * unlike)
                            total += weight
                            for image in range(len(sums)):
                                sums[image] += weight * rows[a, b, c, first + image]
                for image in range(len(sums)):
                    out[image, i, j, k] = sums[image] / total
