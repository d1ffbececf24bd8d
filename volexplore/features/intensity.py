"""The P-LSP paper's intensity features: moments of 3 x 3 x 3 neighbourhoods."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.simple import Position, gradient_magnitude
from volexplore.parallel import kernel

_MAPS = ("mean", "entropy", "deviation")
_MOMENTS = ("mean", "variance", "deviation")


@dataclass
class Intensity(FeatureSet):
    """Twelve local moments, plus position for a picture, or value and gradient for a volume."""

    def names(self, grid: Grid) -> list[str]:
        names = [f"{moment} of {image}" for image in (*_MAPS, "value") for moment in _MOMENTS]
        if len(grid.axes) == 3:
            return grid.per_channel(*names, "", "gradient")
        return grid.per_channel(*names) + Position().names(grid)

    def margin(self, grid: Grid) -> int:
        return 2

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        for channel, value in enumerate(block.values):
            for image in (*_local_maps(block, channel), value):
                yield from _moments(image)
            if len(block.grid.axes) == 3:
                yield from (value, gradient_magnitude(value, block.grid))
        if len(block.grid.axes) < 3:
            yield from Position().compute(block)


@dataclass
class Basin(FeatureSet):
    """The paper's nine features of a basin or block: moments of three local maps over its voxels."""

    def names(self, grid: Grid) -> list[str]:
        return grid.per_channel(*(f"{moment} of {image}" for image in _MAPS for moment in _MOMENTS))

    def margin(self, grid: Grid) -> int:
        return 1

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        for channel in range(len(block.values)):
            for image in _local_maps(block, channel):
                yield from (image, image * image, image)

    def summarise(self, means: np.ndarray) -> np.ndarray:
        """Turn each element's means of the images above into its moments."""
        variance = np.maximum(means[:, 1::3] - means[:, ::3] ** 2, 0)
        return np.stack([means[:, ::3], variance, np.sqrt(variance)], axis=2).reshape(means.shape)


def _local_maps(block: Block, channel: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    value, scale = block.values[channel], block.grid.scales[channel]
    low, high = scale(np.array([scale.low, scale.high]))
    levels = np.clip((value - low) * np.float32(255 / (high - low or 1)) + 0.5, 0, 255)
    entropy = np.empty_like(value)
    _entropy(_long_last(levels.astype(np.uint8)), _long_last(entropy))
    mean, _, deviation = _moments(value)
    return mean, entropy, deviation


def _moments(image: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    mean, variance = np.empty_like(image), np.empty_like(image)
    _mean_and_variance(_long_last(image), _long_last(mean), _long_last(variance))
    return mean, variance, np.sqrt(variance)


def _long_last(image: np.ndarray) -> np.ndarray:
    """A picture as one plane, since the kernels run along the last axis."""
    return image.reshape(1, *image.shape[:2]) if image.shape[2] == 1 else image


@kernel
def _mean_and_variance(image: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> None:
    """The border voxels repeat. Sums are float64, since the variance is a small difference."""
    size_i, size_j, size_k = image.shape
    sums, squares = np.empty(size_k + 2), np.empty(size_k + 2)
    for i in range(size_i):
        for j in range(size_j):
            for k in range(size_k + 2):
                sums[k] = squares[k] = 0
            for near in range(9):
                near_i = min(max(i + near // 3 - 1, 0), size_i - 1)
                line = image[near_i, min(max(j + near % 3 - 1, 0), size_j - 1)]
                for k in range(size_k):
                    sums[k + 1] += line[k]
                    squares[k + 1] += np.float64(line[k]) * line[k]
            sums[0], sums[-1], squares[0], squares[-1] = sums[1], sums[-2], squares[1], squares[-2]
            for k in range(size_k):
                average = (sums[k] + sums[k + 1] + sums[k + 2]) / 27
                spread = (squares[k] + squares[k + 1] + squares[k + 2]) / 27 - average * average
                mean[i, j, k] = average
                variance[i, j, k] = spread if spread > 1e-14 * average * average else 0


@kernel
def _entropy(levels: np.ndarray, entropy: np.ndarray) -> None:
    """In bits, over the neighbours that exist, from a histogram that slides along the last axis."""
    size_i, size_j, size_k = levels.shape
    counts, gains, logs = np.zeros(256, np.uint8), np.zeros(28), np.zeros(29)
    for count in range(1, 29):
        logs[count] = np.log2(count)
        gains[count - 1] = count * logs[count] - (count - 1) * logs[count - 1]
    for i in range(size_i):
        for j in range(size_j):
            lines = levels[max(i - 1, 0) : i + 2, max(j - 1, 0) : j + 2]
            total, weighted = 0, 0.0  # the sums of count and of count * log(count)
            for k in range(-1, size_k + 2):
                for a in range(lines.shape[0]):
                    for b in range(lines.shape[1]):
                        if k >= 2:
                            level = lines[a, b, k - 2]
                            counts[level] -= 1
                            total, weighted = total - 1, weighted - gains[counts[level]]
                        if k + 1 < size_k:
                            level = lines[a, b, k + 1]
                            total, weighted = total + 1, weighted + gains[counts[level]]
                            counts[level] += 1
                if 0 <= k < size_k:
                    bits = logs[total] - weighted / total
                    entropy[i, j, k] = bits if bits > 1e-9 else 0
