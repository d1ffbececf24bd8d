"""What a voxel's tissue looks like, by means that stop at edges. Blind to inversion."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from volexplore import boxes
from volexplore.errors import BadValue
from volexplore.features.base import Block, FeatureSet, Grid
from volexplore.features.cells import Cells
from volexplore.features.edge_stopping import Averages
from volexplore.features.patterns import Patterns
from volexplore.features.smoothing import radius, smooth
from volexplore.features.surroundings import Surroundings, margin_for

# Distances are in steps. They and the weights were set on generated volumes and public scans.
_FINE = 0.8
_NOISE = 2.0
_SMOOTH = (1, 2)
_CELL = 2
_REGION = (2, 4)
_NEAR = (4, 6, 12)
_WIDE = (8, 16)
_LEAST_TOLERANCE = 0.05  # of a channel's deviation
_STRONG_EDGE = 1.0
_USUAL = 0.8  # deviations from the mean, within which a value does not stand out
_FLAT = 0.02  # texture below this is rounding
_WEIGHTS = (1, 1, 1.2, 1.4, 0.8, 0.8, 1)  # of the first version's columns, in the second
_DETAIL = 0.56  # the mean size of the finest detail, in deviations of white noise


@dataclass
class FirstTissues(FeatureSet):
    """Version 1 of `Tissues`, which saved work depends on. Its values must never change."""

    size: float = 1.0
    context: float = 1.0
    scaling = "none"  # scaled one by one, texture and noise would outvote the values

    def __post_init__(self) -> None:
        if not (0.25 <= self.size <= 8 and 0 <= self.context <= 100):
            raise BadValue("tissues takes a size from 0.25 to 8 and a context from 0 to 100.")

    def names(self, grid: Grid) -> list[str]:
        near = ("fine", "smooth", "region", "texture")
        return grid.per_channel(*near, "surroundings", "unusual surroundings", "wide texture")

    def margin(self, grid: Grid) -> np.ndarray:
        sides = self._sides(grid)
        steps = self.size * grid.step / sides
        cells = _gaps(steps, (*_REGION, *_NEAR, *_WIDE)).sum(axis=0) + radius(_NOISE * steps)
        return np.maximum((cells + 2 * (sides > 1)) * sides, self._fine_margin(grid))

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        fine, smoothed, noise = self._in_voxels(block)
        cells = Cells(block, self._sides(block.grid))
        looks, means = self._in_cells(cells, self.size * block.grid.step / self._sides(block.grid))
        tolerance = noise + _least(len(fine))
        region, texture, around, unusual, wide_texture = np.split(
            cells.at_voxels(means, looks, smoothed, tolerance), 5
        )
        for channel in range(len(fine)):
            yield 0.3 * fine[channel]
            yield 0.4 * smoothed[channel]
            yield 0.55 * region[channel]
            yield 0.3 * texture[channel]
            yield self.context * 0.4 * around[channel]
            yield self.context * 2 * unusual[channel]
            yield self.context * wide_texture[channel]

    def cluster_weights(self, grid: Grid) -> np.ndarray:
        """k-means cuts by planes, so with the surroundings it would give a body a halo."""
        return np.tile([1, 1, 1, 0.3, 0.2, 0.1, 0.1], len(grid.channel_names))

    def _in_voxels(self, block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Over the core: the channels lightly smoothed, smoothed within edges, and their noise."""
        box = boxes.grown(block.core, self._fine_margin(block.grid), block.inside.shape)
        core = boxes.within(block.core, box)
        near = replace(block, inside=block.inside[box], origin=block.origin + boxes.corner(box))
        whole = boxes.whole(near.inside.shape)
        values = np.stack([channel[box] for channel in block.values])
        mixed = np.tensordot(block.grid.mixing.astype(np.float32), values, 1)
        close = Surroundings(near, _FINE * self.size, whole)
        fine = np.stack([close.mean(channel) for channel in mixed])
        detail = np.sqrt(((mixed - fine) ** 2).sum(axis=0))
        noise = Surroundings(near, _NOISE * self.size, whole).mean(detail)
        smoothed = Averages(fine, len(fine), near.inside, whole, core).further(
            _gaps(self.size * block.grid.step, _SMOOTH), 2.5 * noise + _least(len(fine))
        )
        return fine[(slice(None), *core)], smoothed.in_core(), noise[core]

    @staticmethod
    def _in_cells(cells: Cells, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Over the cells' core: their own values without noise, and the five wider means."""
        count = len(cells.means)
        inside = cells.counts > 0
        detail = _DETAIL * np.sqrt(cells.variances)
        measured = smooth(cells.counts > 1, _NOISE * steps) + np.float32(1e-12)
        usual = np.stack([smooth(channel, _NOISE * steps) / measured for channel in detail])
        noise = np.sqrt((usual**2).sum(axis=0))
        # The logarithm comes before the means, or edges would rule them.
        texture = np.log(np.where(cells.counts > 1, detail, usual) + np.float32(_FLAT))

        regional, near, wide = (_gaps(steps, distances) for distances in (_REGION, _NEAR, _WIDE))
        images = np.concatenate([cells.means, texture])
        start = Averages(images, count, inside, boxes.whole(inside.shape), cells.core)
        close = start.further(regional, 1.5 * noise + _least(count), [*near, *wide])

        faint_edge = 1.5 * noise + 3 * _least(count)
        within = close.further(near, faint_edge, [*wide])
        region = replace(within, images=within.images[:count]).further(wide, faint_edge)

        strong_edge = np.broadcast_to(np.float32(_STRONG_EDGE * np.sqrt(count)), noise.shape)
        # This joins a lesion's core to its rim, whether the rim is bright or dark.
        unusual = np.clip(np.abs(close.images[:count]) - _USUAL, 0, 2)
        around = replace(close, images=np.concatenate([close.images, unusual]))
        around = around.further(near, strong_edge, [*wide])
        widest = replace(around, images=around.images[: 2 * count]).further(wide, strong_edge)
        values, _, unusual = np.split(around.in_core(), 3)
        means = [region.in_core(), within.in_core()[count:], values, unusual]
        return close.in_core()[:count], np.concatenate([*means, widest.in_core()[count:]])

    def _sides(self, grid: Grid) -> np.ndarray:
        """Of a cell, in voxels. It takes two at least to show a texture."""
        sides = (_CELL * self.size * grid.step + 0.5).astype(int)
        return np.maximum(sides, 1 + (np.arange(3) == grid.step.argmax()))

    def _fine_margin(self, grid: Grid) -> np.ndarray:
        means = margin_for(grid, _FINE * self.size) + margin_for(grid, _NOISE * self.size)
        return means + _gaps(self.size * grid.step, _SMOOTH).sum(axis=0)


@dataclass
class Tissues(FirstTissues):
    """What looks alike lies together, wherever it is, and whether it is bright or dark.

    `size` stretches all scales. `context` weighs the wider surroundings, and `lines` the faint
    vessels and fibres.
    """

    lines: float = 1.0
    version = 2
    earlier = (FirstTissues,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.lines <= 100:
            raise BadValue("tissues takes lines from 0 to 100.")

    def names(self, grid: Grid) -> list[str]:
        wide = grid.per_channel("patch", "wide patch", "patch texture", "line")
        return [*super().names(grid), *wide]

    def own_columns(self, grid: Grid) -> np.ndarray:
        """Those that hold each channel's value, with no noise and no surroundings."""
        return 1 + len(_WEIGHTS) * np.arange(len(grid.channel_names))

    def margin(self, grid: Grid) -> np.ndarray:
        return np.maximum(super().margin(grid), Patterns.margin(grid, self.size))

    def compute(self, block: Block) -> Iterator[np.ndarray]:
        for weight, column in zip(cycle(_WEIGHTS), super().compute(block)):
            yield np.float32(weight) * column
        patterns = Patterns(block, self.size)
        for (patch, wide, texture), line in zip(patterns.patches(), patterns.lines()):
            yield self.context * 0.3 * patch
            yield self.context * 0.5 * wide
            yield self.context * 0.3 * texture
            yield self.lines * 3 * line

    def cluster_weights(self, grid: Grid) -> np.ndarray:
        first = super().cluster_weights(grid) / np.tile(_WEIGHTS, len(grid.channel_names))
        return np.append(first, np.full(4 * len(grid.channel_names), 0.05))


def _gaps(steps: np.ndarray, distances: tuple[int, ...]) -> np.ndarray:
    """(passes, axes), in voxels or cells, of which `steps` has those in a step."""
    return (np.outer(distances, steps) + 0.5).astype(int)


def _least(channels: int) -> np.float32:
    return np.float32(_LEAST_TOLERANCE * np.sqrt(channels))
