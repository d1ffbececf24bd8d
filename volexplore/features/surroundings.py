"""Local means that count only the voxels in the mask, so that the background does not leak in."""

import numpy as np

from volexplore.boxes import corner, grown, within
from volexplore.features.base import Block, Grid
from volexplore.features.smoothing import WideSmoother, radius, smooth
from volexplore.volume import Box

_WIDE = 3.5  # steps; wider means are taken on a coarser grid


def margin_for(grid: Grid, scale: float) -> np.ndarray:
    return WideSmoother.margin(scale * grid.step) if scale > _WIDE else radius(scale * grid.step)


class Surroundings:
    """Gaussian means at one `scale`, in steps. Takes block-shaped images, gives core-shaped ones."""

    def __init__(self, block: Block, scale: float, core: Box | None = None) -> None:
        self._sigmas, core = scale * block.grid.step, core or block.core
        self._box = grown(core, margin_for(block.grid, scale), block.inside.shape)
        self._core = within(core, self._box)
        self._inside = block.inside[self._box].astype(np.float32)
        self._wide = None
        if scale > _WIDE:
            origin = block.origin + corner(self._box)
            self._wide = WideSmoother(self._inside.shape, origin, self._core, self._sigmas)
        self._weight = self._smooth(self._inside) + np.float32(1e-12)

    def mean(self, image: np.ndarray) -> np.ndarray:
        return self._mean(image[self._box] * self._inside)

    def mean_and_deviation(self, image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        masked = image[self._box] * self._inside
        mean = self._mean(masked)
        variance = self._mean(np.square(masked, out=masked)) - mean * mean
        # The floor hides rounding, which the root would magnify where the image is flat.
        return mean, np.sqrt(np.maximum(variance, 0) + np.float32(1e-4)) - np.float32(1e-2)

    def _mean(self, masked: np.ndarray) -> np.ndarray:
        return self._full_size(self._smooth(masked) / self._weight)

    def _smooth(self, image: np.ndarray) -> np.ndarray:
        return self._wide.coarse(image) if self._wide else smooth(image, self._sigmas)[self._core]

    def _full_size(self, image: np.ndarray) -> np.ndarray:
        return self._wide.fine(image) if self._wide else image
