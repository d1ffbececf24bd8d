"""A volume under construction, on which soft-edged parts are painted one over another."""

from dataclasses import dataclass, field

import numpy as np

from training.scenes.noise import log_uniform, smooth_noise
from volexplore import boxes
from volexplore.parallel import kernel
from volexplore.volume import Box

# Besides its level in each channel, a material has the strength of a fine and a coarse texture.
TEXTURES = 2


@dataclass
class Canvas:
    """`parts` numbers what was painted last at each voxel. `bodies` lists what a user may want.

    Places and lengths are in units of `zoom` voxels, and slices lie `stride` voxels apart.
    """

    rng: np.random.Generator
    shape: tuple[int, int, int]
    channels: int
    zoom: float = 1.0
    stride: int = 1
    bodies: list[list[int]] = field(default_factory=list)
    palette: list[np.ndarray] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.texture = log_uniform(self.rng, 0.018, 0.24)
        self.noisiness = log_uniform(self.rng, 0.015, 0.32)
        self.most_blur = np.inf  # in voxels
        self.values = np.empty((self.channels + TEXTURES, *self.shape), np.float32)
        self.values[:] = self.material()[:, None, None, None]
        self.parts = np.zeros(self.shape, np.int16)
        self.part_count = 1
        self.spacing = np.array([self.stride, 1, 1]) / self.zoom
        self.extent = self.spacing * self.shape
        self.everywhere = boxes.whole(self.shape)
        bend = np.float32(self.rng.uniform(0.3, 2.5))
        self.places = np.empty((3, *self.shape), np.float32)
        for axis, steps in enumerate(np.indices(self.shape, np.float32, sparse=True)):
            ripple = np.float32(self.rng.uniform(0, 0.5)) * self.noise(3.5)
            self.places[axis] = (
                bend * self.noise(10) + ripple + steps * np.float32(self.spacing[axis])
            )

    @property
    def is_picture(self) -> bool:
        return self.shape[0] == 1

    @property
    def voxel(self) -> float:
        """A voxel's width."""
        return 1 / self.zoom

    def noise(self, grain: float, box: Box | None = None) -> np.ndarray:
        shape = boxes.shape_of(box or self.everywhere)
        return smooth_noise(self.rng, shape, grain * self.zoom, self.stride)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def room_for(self, radius: float) -> float:
        """About how many balls of this radius fill the canvas."""
        return float(np.maximum(self.extent / (1.6 * radius), 1).prod())

    def faint(self) -> float:
        """A difference that noise and texture nearly hide."""
        return float(np.hypot(0.6 * self.noisiness, self.texture)) * log_uniform(self.rng, 0.5, 4)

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
        i, j, k = np.clip(place / self.spacing, 0, np.array(self.shape) - 1).astype(int)
        return self.values[:, i, j, k].copy()

    def standing_out(self, place: np.ndarray) -> np.ndarray:
        """A material that can mostly be told from what is at `place`."""
        if self.chance(0.2):
            return self.material()
        return self.material(self.material_at(place), log_uniform(self.rng, 0.5, 3))

    def new_parts(self, count: int = 1) -> int:
        """The first of `count` unused numbers."""
        self.part_count += count
        return self.part_count - count

    def cover(self, depth: np.ndarray, softness: float = 1.0) -> np.ndarray:
        """How much of each voxel lies where `depth` is positive, with a border of `softness`."""
        steepness = np.float32(self.zoom / (1 + (softness - 1) * self.zoom))
        return np.clip(depth * steepness + np.float32(0.5), 0, 1, dtype=np.float32)

    def blend(self, box: Box, cover: np.ndarray, material: np.ndarray) -> None:
        """Move the look towards a material, by `cover` from 0 to 1. What belongs to whom stays."""
        cover = np.ascontiguousarray(cover, np.float32)
        _blend(self.values, boxes.corner(box), cover, material.astype(np.float32))

    def tint(
        self, box: Box, depth: np.ndarray, material: np.ndarray, softness: float = 1.0
    ) -> None:
        """Change the look where `depth` is positive. What belongs to whom stays."""
        self.blend(box, self.cover(depth, softness), material)

    def shift(self, box: Box, pattern: np.ndarray, difference: float) -> None:
        """Add a pattern to the look, so that what was there shows through."""
        levels = self.material(np.zeros(len(self.values), np.float32), difference)
        for plane, level in zip(self.values[: self.channels], levels):
            plane[box] += level * pattern

    def claim(self, box: Box, depth: np.ndarray) -> int:
        """Make a part of the voxels where `depth` is positive, and return its number."""
        part = self.new_parts()
        np.copyto(self.parts[box], np.int16(part), where=depth > 0)
        return part

    def paint(self, box: Box, depth: np.ndarray, material: np.ndarray, softness: float = 1) -> int:
        """Add a part where `depth` is positive, and return its number."""
        self.tint(box, depth, material, softness)
        return self.claim(box, depth)

    def box_round(self, points: np.ndarray, reach: float) -> Box:
        points = np.atleast_2d(points)
        low = np.clip((points.min(axis=0) - reach - 4) / self.spacing, 0, np.array(self.shape) - 1)
        high = (points.max(axis=0) + reach + 5) / self.spacing
        return boxes.box_of(low, np.clip(high, low + 1, self.shape))

    def somewhere(self, spread: float = 0.5) -> np.ndarray:
        """A place within `spread` of the size from the middle."""
        return self.extent * (0.5 + self.rng.uniform(-spread, spread, 3))

    def mirror(self) -> None:
        """Make the second half of the columns a mirror image of the first, as in most bodies."""
        half = self.shape[2] // 2
        for array in (self.values, self.parts):
            array[..., -half:] = array[..., half - 1 :: -1]


@kernel
def _blend(values: np.ndarray, corner: np.ndarray, cover: np.ndarray, material: np.ndarray) -> None:
    for plane in range(len(values)):
        level = material[plane]
        for i in range(cover.shape[0]):
            for j in range(cover.shape[1]):
                line = values[plane, corner[0] + i, corner[1] + j, corner[2] :]
                shares = cover[i, j]
                for k in range(len(shares)):
                    line[k] += shares[k] * (level - line[k])
