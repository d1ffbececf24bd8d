"""The slope and the curvatures of a smoothed image, which tell an edge, a line, a sheet and a blob apart."""

import numpy as np

from volexplore.boxes import corner, grown, within
from volexplore.features.base import Block, Grid
from volexplore.features.smoothing import WideSmoother
from volexplore.parallel import kernel

FLAT = 0.02  # texture below this is rounding


def margin_for(grid: Grid, scale: float, cells: int = 1) -> np.ndarray:
    """For smoothing, and for looking so many coarse cells further."""
    sigmas = scale * grid.step
    return WideSmoother.margin(sigmas) + cells * WideSmoother.cell(sigmas) * (sigmas > 0)


class AtScale:
    """A block as it looks at one `scale`, in steps. Only the voxels in the mask count.

    Images are worked on in a coarse form, and `fine` brings them to the voxels of the block's core.
    """

    def __init__(self, block: Block, scale: float, cells: int = 1) -> None:
        sigmas = scale * block.grid.step
        self._box = grown(block.core, margin_for(block.grid, scale, cells), block.inside.shape)
        self._inside = block.inside[self._box]
        origin = block.origin + corner(self._box)
        self._smoother = WideSmoother(
            self._inside.shape, origin, within(block.core, self._box), sigmas
        )
        self._weight = self._smoother.coarse(self._inside) + np.float32(1e-12)
        self._sigmas = (sigmas / WideSmoother.cell(sigmas)).astype(np.float32)
        self.reach = np.minimum(np.rint(self._sigmas), cells - 1).astype(int)  # about the scale
        self.fine = self._smoother.fine

    def mean(self, image: np.ndarray) -> np.ndarray:
        """Of a block-shaped image."""
        return self._smoother.coarse(image[self._box] * self._inside) / self._weight

    def texture(self, detail: np.ndarray) -> np.ndarray:
        """The logarithm of the mean size of a block's finest `detail`, on the core's voxels."""
        return self.fine(np.log(self.mean(detail) + np.float32(FLAT)))

    def form(self, mean: np.ndarray) -> np.ndarray:
        """(4, ...): the slope, and the three curvatures from the lowest to the highest.

        Each is the change over the length of the scale, so all scales and axes compare.
        """
        padded = np.pad(mean, 1, "edge")
        form = np.empty((4, *mean.shape), np.float32)
        _slope_and_curvatures(padded, self._sigmas, form)
        return form


@kernel
def _slope_and_curvatures(padded: np.ndarray, sigmas: np.ndarray, out: np.ndarray) -> None:
    """The curvatures are the Hessian's eigenvalues, by Smith's closed form (1961)."""
    x, y, z = sigmas
    half, quarter, third, two = np.float32(0.5), np.float32(0.25), np.float32(1 / 3), np.float32(2)
    for i in range(out.shape[1]):
        for j in range(out.shape[2]):
            line = padded[i + 1, j + 1]
            below, above = padded[i, j + 1], padded[i + 2, j + 1]
            left, right = padded[i + 1, j], padded[i + 1, j + 2]
            low_left, low_right = padded[i, j], padded[i, j + 2]
            high_left, high_right = padded[i + 2, j], padded[i + 2, j + 2]
            slope, lowest, middle, highest = out[0, i, j], out[1, i, j], out[2, i, j], out[3, i, j]
            for k in range(len(slope)):
                along_x = x * (above[k + 1] - below[k + 1])
                along_y = y * (right[k + 1] - left[k + 1])
                along_z = z * (line[k + 2] - line[k])
                slope[k] = half * np.sqrt(along_x * along_x + along_y * along_y + along_z * along_z)
            for k in range(len(slope)):
                twice = two * line[k + 1]
                xx = x * x * (above[k + 1] + below[k + 1] - twice)
                yy = y * y * (right[k + 1] + left[k + 1] - twice)
                zz = z * z * (line[k + 2] + line[k] - twice)
                xy = high_right[k + 1] + low_left[k + 1] - high_left[k + 1] - low_right[k + 1]
                xy *= quarter * x * y
                xz = quarter * x * z * (above[k + 2] + below[k] - above[k] - below[k + 2])
                yz = quarter * y * z * (right[k + 2] + left[k] - right[k] - left[k + 2])
                mean = third * (xx + yy + zz)
                xx, yy, zz = xx - mean, yy - mean, zz - mean
                square = half * third * (xx * xx + yy * yy + zz * zz) + third * (
                    xy * xy + xz * xz + yz * yz
                )
                spread = np.sqrt(square)
                determinant = (
                    xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
                )
                skew = quarter * determinant / (square * spread + np.float32(1e-20))
                skew = min(max(skew, -half), half)
                up = two * spread * _cosine_of_a_third(np.sqrt(half + skew))
                down = two * spread * _cosine_of_a_third(np.sqrt(half - skew))
                lowest[k], middle[k], highest[k] = mean - down, mean + down - up, mean + up


@kernel
def _cosine_of_a_third(cosine_of_half: np.float32) -> np.float32:
    """Of an angle up to 180 degrees, to within 0.0003. A polynomial vectorises, and arccos does not."""
    c = cosine_of_half
    return np.float32(0.5) + c * (
        np.float32(0.5748) + c * (np.float32(-0.0957) + c * np.float32(0.0209))
    )
