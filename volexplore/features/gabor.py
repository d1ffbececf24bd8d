"""Gabor filters: how strongly a voxel's surroundings wave at each frequency and direction."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from volexplore.boxes import box_of, corner, shape_of
from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.smoothing import gaussian, smooth

SIGMA, REACH = 2.0, 4  # the envelope, in steps: a window of 9
# The paper's frequencies, read as cycles in 80 pixels: the highest stays under Nyquist's 0.5.
PICTURE_FREQUENCIES = tuple(cycles / 80 for cycles in (0, 2, 4, 8, 16, 32))
PICTURE_ANGLES = (0, 30, 60, 90, 135)
VOLUME_FREQUENCIES = (0.1, 0.2, 0.35)
VOLUME_DIRECTIONS = (
    (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1),
)  # fmt: skip


@dataclass
class Gabor(FeatureSet):
    """Texture by frequency and direction: the paper's 30 filters for a picture, 28 for a volume.

    A feature is the magnitude of a complex filter with zero mean; frequency 0 is the local mean.
    """

    def names(self, grid: Grid) -> list[str]:
        return grid.per_channel(*(f"Gabor {name}" for name in _bank(grid)))

    def margin(self, grid: Grid) -> np.ndarray:
        return (REACH * grid.step + 0.5).astype(int)

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        sigmas, reaches = SIGMA * block.grid.step, self.margin(block.grid).tolist()
        window = box_of(
            corner(block.core), corner(block.core) + shape_of(block.core) + 2 * np.array(reaches)
        )
        core = box_of(reaches, np.add(reaches, shape_of(block.core)))
        for value in block.values:
            image = np.pad(value, [(reach, reach) for reach in reaches], "symmetric")[window]
            mean = smooth(image, sigmas, reaches)[core]
            for frequency in _bank(block.grid).values():
                if not frequency.any():
                    yield mean
                    continue
                # Shifting the wave to frequency 0 turns the filter into a separable Gaussian.
                i, j, k = np.ix_(*(_wave(f, np.arange(n)) for f, n in zip(frequency, image.shape)))
                wave = i * j * k
                leak = mean * prod(map(_gain, frequency, sigmas, reaches))
                real, imaginary = (
                    smooth(image * part, sigmas, reaches)[core] - leak * part[core]
                    for part in (wave.real, wave.imag)
                )
                yield np.sqrt(real * real + imaginary * imaginary)


def _bank(grid: Grid) -> dict[str, np.ndarray]:
    """Each filter's frequency along i, j and k, in cycles a voxel."""
    bank = {}
    if len(grid.axes) == 3:
        bank["mean"] = np.zeros(3)
        for frequency in VOLUME_FREQUENCIES:
            for direction in VOLUME_DIRECTIONS:
                bank[f"{frequency} {direction}"] = (
                    frequency * np.array(direction) / np.linalg.norm(direction)
                )
    else:
        plane = np.eye(3)[[*grid.axes, 0, 0][:2]]
        for frequency in PICTURE_FREQUENCIES:
            for angle in PICTURE_ANGLES:
                heading = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
                bank[f"{frequency} {angle}°"] = frequency * heading @ plane
    step = np.where(grid.step > 0, grid.step, np.inf)
    return {name: np.clip(waves / step, -0.45, 0.45) for name, waves in bank.items()}


def _wave(frequency: float, offsets: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * frequency * offsets).astype(np.complex64)


def _gain(frequency: float, sigma: float, reach: int) -> float:
    """The envelope's response to a constant image, which the filter subtracts."""
    return float(gaussian(sigma, reach) @ _wave(frequency, np.arange(-reach, reach + 1)).real)
