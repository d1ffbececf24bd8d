"""A volume under construction, on which soft-edged parts are painted one over another."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import ndimage

from volexplore import boxes
from volexplore.volume import Box

LARGEST_SIDE = 128
_GRAINS = 0.5 * 1.45 ** np.arange(10)
_FIELD_SIDE = 96
# Besides its level in each channel, a material has the strength of a fine and a coarse texture.
TEXTURES = 2


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@cache
def _smooth_field(index: int) -> np.ndarray:
    """Periodic noise of one grain. Cutting pieces from it is far quicker than smoothing anew."""
    white = np.fft.rfftn(np.random.default_rng(index).standard_normal((_FIELD_SIDE,) * 3))
    smooth = np.fft.irfftn(ndimage.fourier_gaussian(white, _GRAINS[index], _FIELD_SIDE))
    smooth = ((smooth - smooth.mean()) / smooth.std()).astype(np.float32)
    return np.pad(smooth, (0, LARGEST_SIDE), "wrap")


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], grain: float) -> np.ndarray:
    """Noise of unit deviation, smoothed by a Gaussian of about `grain` voxels."""
    whole = _smooth_field(int(np.abs(np.log(_GRAINS / grain)).argmin()))
    low = rng.integers(0, _FIELD_SIDE, 3)
    flips = tuple(slice(None, None, sign) for sign in (*rng.choice([-1, 1], 2), 1))
    return whole[boxes.box_of(low, low + shape)][flips] * np.float32(rng.choice([-1, 1]))


@dataclass
class Canvas:
    """`parts` numbers what was painted last at each voxel. `bodies` lists what a user may want."""

    rng: np.random.Generator
    shape: tuple[int, int, int]
    channels: int
    bodies: list[list[int]] = field(default_factory=list)
    palette: list[np.ndarray] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.texture = log_uniform(self.rng, 0.025, 0.4)
        self.values = np.zeros((self.channels + TEXTURES, *self.shape), np.float32)
        self.values += self.material()[:, None, None, None]
        self.parts = np.zeros(self.shape, np.int16)
        self.part_count = 1
        bend = self.rng.uniform(0.3, 2.5)
        self.places = np.indices(self.shape, np.float32)
        for coordinate in self.places:
            coordinate += bend * self.noise(10) + self.rng.uniform(0, 0.5) * self.noise(3.5)

    def noise(self, grain: float, box: Box | None = None) -> np.ndarray:
        return smooth_noise(self.rng, boxes.shape_of(box) if box else self.shape, grain)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def material(self, like: np.ndarray | None = None, difference: float = 1.0) -> np.ndarray:
        """A new material, or one that lies about `difference` from another."""
        if like is None and self.palette and self.chance(0.3):
            like = self.palette[self.rng.integers(len(self.palette))]
            difference = log_uniform(self.rng, 0.05, 0.5)
        levels = self.rng.normal(size=self.channels)
        # Half way to a fixed length, so that few differences vanish by accident.
        levels /= np.sqrt(np.linalg.norm(levels) / np.sqrt(self.channels)) + 1e-6
        textures = self.texture * np.exp(self.rng.normal(-0.5, 0.7, TEXTURES))
        if like is not None:
            levels = like[: self.channels] + difference * levels
            share = min(difference + 0.2, 1)
            textures = like[self.channels :] ** (1 - share) * textures**share
        made = np.concatenate([levels, textures]).astype(np.float32)
        if like is None:
            self.palette.append(made)
        return made

    def material_at(self, place: np.ndarray) -> np.ndarray:
        i, j, k = np.clip(place, 0, np.array(self.shape) - 1).astype(int)
        return self.values[:, i, j, k].copy()

    def new_parts(self, count: int = 1) -> int:
        """The first of `count` unused numbers."""
        self.part_count += count
        return self.part_count - count

    def tint(
        self, box: Box, depth: np.ndarray, material: np.ndarray, softness: float = 1.0
    ) -> None:
        """Change the look where `depth`, in voxels, is positive. What belongs to whom stays."""
        cover = np.clip(depth / np.float32(softness) + np.float32(0.5), 0, 1)
        for plane, level in zip(self.values, material):
            plane[box] += cover * (level - plane[box])

    def paint(self, box: Box, depth: np.ndarray, material: np.ndarray, softness: float = 1) -> int:
        """Add a part where `depth` is positive, and return its number."""
        self.tint(box, depth, material, softness)
        part = self.new_parts()
        self.parts[box][depth > 0] = part
        return part

    def box_round(self, points: np.ndarray, reach: float) -> Box:
        points = np.atleast_2d(points)
        low = np.clip(points.min(axis=0) - reach - 4, 0, np.array(self.shape) - 1)
        return boxes.box_of(low, np.clip(points.max(axis=0) + reach + 5, low + 1, self.shape))

    def somewhere(self, spread: float = 0.5) -> np.ndarray:
        """A place within `spread` of the size from the middle."""
        return np.array(self.shape) * (0.5 + self.rng.uniform(-spread, spread, 3))
