"""Shape features from the eigenvalues of the Hessian."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage

from volexplore import VolexploreError
from volexplore.features import Block, FeatureSet, Grid


@dataclass
class Hessian(FeatureSet):
    """How much a voxel's surroundings look like a sheet, a tube such as a vessel, or a blob."""

    smallest: float = 1.0
    scales: int = 2
    dark: bool = False

    def __post_init__(self) -> None:
        if not (0.5 <= self.smallest <= 8 and self.scales in range(1, 5)):
            raise VolexploreError(
                "hessian takes a smallest width from 0.5 to 8, and 1 to 4 scales."
            )

    def names(self, grid: Grid) -> list[str]:
        return grid.per_channel("sheet", "tube", "blob")

    def margin(self, grid: Grid) -> np.ndarray:
        return (3 * max(self._widths) * grid.step + 0.5).astype(int) + 2

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        wanted = block.inside[block.core]
        for value in block.values:
            shapes = np.zeros((3, *wanted.shape), np.float32)
            for width in self._widths:
                c, b, a = self._curvatures(value, block, width).T
                shapes[:, wanted] = np.maximum(shapes[:, wanted], [a - np.abs(b), b - np.abs(c), c])
            yield from np.sqrt(shapes)

    @property
    def _widths(self) -> list[float]:
        return [self.smallest * 2**n for n in range(int(self.scales))]

    def _curvatures(self, value: np.ndarray, block: Block, width: float) -> np.ndarray:
        """Ascending eigenvalues at the core's voxels in the mask, comparable between widths."""
        sigmas, wanted = width * block.grid.step, block.inside[block.core]
        smoothed = ndimage.gaussian_filter(value if self.dark else -value, sigmas, truncate=3)
        slopes = {axis: np.gradient(smoothed, axis=axis) * sigmas[axis] for axis in block.grid.axes}
        matrices = np.zeros((np.count_nonzero(wanted), 3, 3), np.float32)
        for first, second in combinations_with_replacement(block.grid.axes, 2):
            bend = np.gradient(slopes[first], axis=second)[block.core][wanted] * sigmas[second]
            matrices[:, second, first] = bend
        return np.linalg.eigvalsh(matrices)
