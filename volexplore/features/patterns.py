"""What means that stop at edges cannot see: faint lines, and patches that are made of many edges."""

from collections.abc import Iterator

import numpy as np

from volexplore import boxes
from volexplore.features.base import Block, Grid
from volexplore.features.curvature import FLAT, AtScale, margin_for
from volexplore.features.smoothing import highest
from volexplore.features.surroundings import Surroundings
from volexplore.parallel import kernel

# Scales are in steps. They and the limits were set on public scans.
_LINE_SCALES = (2, 4, 8)
_PATCH = 8
_WIDE_PATCH = 16
_CELLS = dict.fromkeys(_LINE_SCALES, 3) | {_WIDE_PATCH: 0}  # how far each looks, after smoothing
_FLANK = 0.4  # what the slope takes off a bend, so that a line ends at its flanks
_EDGE_BEND = 0.64  # the foot of an edge bends too, by up to this much of the steepest slope nearby
_CLEAR = 1.0  # how many times the texture a line has to be
_STRONG = 0.5  # deviations of a channel. What is stronger stands out by its value already


class Patterns:
    """Of a block's mixed channels. All images cover the block's core."""

    def __init__(self, block: Block, size: float) -> None:
        self._is_picture = len(block.grid.axes) < 3
        self._scales = {n: AtScale(block, n * size, cells) for n, cells in _CELLS.items()}
        self._values = np.tensordot(block.grid.mixing.astype(np.float32), block.values, 1)
        close = Surroundings(block, size, boxes.whole(block.inside.shape))
        self._details = [np.abs(value - close.mean(value)) for value in self._values]
        self._patch_means = [self._scales[_PATCH].mean(value) for value in self._values]

    @staticmethod
    def margin(grid: Grid, size: float) -> np.ndarray:
        margins = [margin_for(grid, n * size, cells) for n, cells in _CELLS.items()]
        return np.max(margins, axis=0) + margin_for(grid, size)

    def patches(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each channel: two plain wide means, and the logarithm of the texture."""
        patch, wide = self._scales[_PATCH], self._scales[_WIDE_PATCH]
        for value, mean, detail in zip(self._values, self._patch_means, self._details):
            yield patch.fine(mean), wide.fine(wide.mean(value)), patch.texture(detail)

    def lines(self) -> np.ndarray:
        """(channel, i, j, k): of length 1 on a faint line and 0 elsewhere, positive where it is dark.

        All such lines then lie together, however their surroundings differ.
        """
        wide = self._scales[_WIDE_PATCH]
        textures = np.stack([wide.fine(wide.mean(detail)) for detail in self._details])
        strengths = np.zeros_like(textures)
        for value, patch_mean, strongest in zip(self._values, self._patch_means, strengths):
            for steps in _LINE_SCALES:
                scale = self._scales[steps]
                form = scale.form(patch_mean if steps == _PATCH else scale.mean(value))
                steepest = highest(form[0].copy(), scale.reach).ravel()
                own = _line_strengths(form.reshape(4, -1), steepest, self._is_picture)
                _keep_stronger(strongest.ravel(), scale.fine(own.reshape(form.shape[1:])).ravel())
        _gate(strengths.reshape(len(strengths), -1), textures.reshape(len(textures), -1))
        return strengths


@kernel
def _line_strengths(form: np.ndarray, steepest: np.ndarray, is_picture: bool) -> np.ndarray:
    """A line bends across itself and not along: in one direction in a picture, and else in two."""
    slope, lowest, middle, greatest = form
    strengths = np.empty(len(slope), np.float32)
    for n in range(len(slope)):
        if is_picture:
            bend = lowest[n] + middle[n] + greatest[n]
            across = abs(bend) - np.float32(2) * abs(middle[n])
        else:
            bend = middle[n]
            along = max(lowest[n], -greatest[n], np.float32(0))
            across = np.float32(1.5) * (abs(bend) - along)
        strength = max(across - np.float32(_FLANK) * slope[n], np.float32(0))
        beyond_an_edge = across / (steepest[n] + np.float32(1e-9)) - np.float32(_EDGE_BEND)
        strength *= min(max(np.float32(10) * beyond_an_edge, np.float32(0)), np.float32(1))
        strengths[n] = strength if bend > 0 else -strength
    return strengths


@kernel
def _keep_stronger(strongest: np.ndarray, others: np.ndarray) -> None:
    for n in range(len(others)):
        strongest[n] = others[n] if abs(others[n]) > abs(strongest[n]) else strongest[n]


@kernel
def _gate(strengths: np.ndarray, textures: np.ndarray) -> None:
    """Turns (channel, n) strengths into the result of `lines`."""
    channels, count = strengths.shape
    strong = np.zeros(count, np.float32)
    clear = np.zeros(count, np.float32)
    for channel in range(channels):
        for n in range(count):
            strong[n] += strengths[channel, n] ** 2 / np.float32(channels * _STRONG**2)
            strengths[channel, n] /= np.float32(_CLEAR) * (textures[channel, n] + np.float32(FLAT))
            clear[n] += strengths[channel, n] ** 2 / np.float32(channels)
    one = np.float32(1)
    for channel in range(channels):
        for n in range(count):
            share = clear[n] ** 2 * np.sqrt(clear[n]) / (one + clear[n] ** 3)
            strengths[channel, n] *= share / (one + strong[n] ** 2)
