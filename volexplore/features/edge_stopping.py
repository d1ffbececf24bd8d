"""Means that stop at edges: the edge-avoiding à-trous filter (Dammertz et al. 2010), axis by axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from volexplore import boxes
from volexplore.parallel import kernel
from volexplore.volume import Box

_FAINTEST = 0.12  # is taken off each weight, so that nothing at all leaks over a strong edge


@dataclass(frozen=True)
class Averages:
    """(n, i, j, k) `images` over a `box` of a block, of which only the `core` is wanted in the end.

    The first `guides` images say what is alike. `inside` is the mask of the whole block.
    """

    images: np.ndarray
    guides: int
    inside: np.ndarray
    box: Box
    core: Box

    def further(
        self, gaps: np.ndarray, tolerance: np.ndarray, later: Sequence[np.ndarray] = ()
    ) -> "Averages":
        """After a pass for each row of `gaps`, over no more than the `later` passes will read.

        `tolerance`, over the whole block, is the difference at which a weight nearly ends.
        """
        images = self.images
        box = self.box
        for done, own in enumerate(gaps):
            needed = boxes.grown(self.core, sum([*gaps[done:], *later]), self.inside.shape)
            images = np.ascontiguousarray(images[(slice(None), *boxes.within(needed, box))])
            box = needed
            inside = np.ascontiguousarray(self.inside[box])
            images = _average_alike(images, self.guides, inside, tolerance[box], own)
        return replace(self, images=images, box=box)

    def in_core(self) -> np.ndarray:
        return self.images[(slice(None), *boxes.within(self.core, self.box))]


def _average_alike(
    images: np.ndarray, guides: int, inside: np.ndarray, tolerance: np.ndarray, gaps: np.ndarray
) -> np.ndarray:
    """Average each voxel with those in the mask that lie `gaps` away on either side."""
    sharpness = np.ascontiguousarray(1 / tolerance**2, np.float32)
    for axis, gap in enumerate(gaps):
        if 0 < gap < inside.shape[axis]:
            stride = int(np.prod(inside.shape[axis + 1 :]))
            run = inside.shape[axis] * stride
            out = np.empty_like(images)
            _pass(
                images.reshape(len(images), -1), guides, inside.reshape(-1), sharpness.reshape(-1),
                run, int(gap) * stride, out.reshape(len(images), -1),
            )  # fmt: skip
            images = out
    return images


@kernel
def _pass(
    images: np.ndarray,
    guides: int,
    inside: np.ndarray,
    sharpness: np.ndarray,
    run: int,
    gap: int,
    out: np.ndarray,
) -> None:
    """Neighbours lie `gap` apart within each `run` of the flat images. Goes in pieces, for the cache."""
    weights = np.empty(2048, np.float32)
    totals = np.empty(2048, np.float32)
    for start in range(0, len(inside), run):
        for low in range(start, start + run, 2048):
            high = min(low + 2048, start + run)
            totals[: high - low] = 1
            for image in range(len(images)):
                _copy(images[image, low:high], out[image, low:high])
            for shift in (-gap, gap):
                first = max(low, start - shift)
                end = min(high, start + run - shift)
                if first >= end:
                    continue
                own = weights[: end - first]
                own[:] = 0
                for image in range(guides):
                    _add_squares(images[image, first:end], images[image, first + shift :], own)
                _weigh(sharpness[first:end], inside[first + shift :], own, totals[first - low :])
                for image in range(len(images)):
                    _add_weighted(images[image, first + shift :], own, out[image, first:end])
            for image in range(len(images)):
                _divide(out[image, low:high], totals)


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def _add_squares(here: np.ndarray, there: np.ndarray, squares: np.ndarray) -> None:
    for at in range(len(squares)):
        squares[at] += (here[at] - there[at]) * (here[at] - there[at])


@kernel
def _weigh(
    sharpness: np.ndarray, inside: np.ndarray, squares: np.ndarray, totals: np.ndarray
) -> None:
    for at in range(len(squares)):
        unlike = np.float32(1) + squares[at] * sharpness[at]
        weight = max(np.float32(1) / (unlike * unlike) - np.float32(_FAINTEST), np.float32(0))
        squares[at] = np.float32(inside[at]) * weight
        totals[at] += squares[at]


@kernel
def _add_weighted(values: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> None:
    for at in range(len(sums)):
        sums[at] += weights[at] * values[at]


@kernel
def _divide(sums: np.ndarray, totals: np.ndarray) -> None:
    for at in range(len(sums)):
        sums[at] /= totals[at]
