"""A mask's separate objects. Those that touch are parted where they narrow."""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np
from pydantic import Field
from scipy import ndimage

from volexplore import boxes, memory
from volexplore.errors import BadValue
from volexplore.features.smoothing import highest
from volexplore.parallel import each, kernel
from volexplore.progress import Progress
from volexplore.records import Record
from volexplore.segmentation.cleanup import TOUCHING
from volexplore.segments import label_type
from volexplore.volume import Box

# These three were chosen on the generated scenes of benchmarks/objects.py. The last two are in
# voxels: the steps of a digital surface must not count as necks.
USUAL_NECK = 0.9
_SMOOTHING = 0.5
_LEAST_NARROWING = 0.7

_MOST_OBJECTS = 200_000
_BATCH_SIDE = 96
_BYTES_PER_VOXEL = 64  # mostly for SciPy's distance transform
_STAGE = "Splitting into objects"
HALF_OF_THE_NEIGHBOURS = np.array(list(product((-1, 0, 1), repeat=3))[14:])


class Splitting(Record):
    """How a mask is split.

    Two bulges are two objects if the neck between them is thinner than the share `neck` of the
    thinner bulge. An island of fewer than `min_size` voxels is dropped, and no piece that small is
    parted from a larger one.
    """

    neck: float = Field(default=USUAL_NECK, ge=0, le=1)
    min_size: int = Field(default=0, ge=0, lt=1 << 62)

    def __call__(
        self, mask: np.ndarray, spacing: np.ndarray, progress: Progress | None = None
    ) -> np.ndarray:
        """(i, j, k) unsigned: the objects, numbered from 1 with the largest first."""
        if (box := boxes.bounds(mask)) is None:
            return np.zeros(mask.shape, np.uint8)
        box = boxes.grown(box, 1, mask.shape)
        pieces = ndimage.label(mask[box], TOUCHING)[0]
        pieces = _ranks(pieces, self.min_size).astype(np.int32)[pieces]
        if self.neck:
            pieces = self._parted(pieces, spacing, progress)
        ranks = _ranks(pieces, 0)
        objects = np.zeros(mask.shape, ranks.dtype)
        objects[box] = ranks[pieces]
        return objects

    def _parted(
        self, islands: np.ndarray, spacing: np.ndarray, progress: Progress | None
    ) -> np.ndarray:
        batches = _batches(islands)
        largest = max((np.prod(boxes.shape_of(box), dtype=float) for box, _ in batches), default=0)
        memory.require(
            _BYTES_PER_VOXEL * largest,
            "Parting the objects that touch",
            "With a neck of 0, only separate ones are told apart.",
        )

        def part(batch: tuple[Box, list[int]]) -> tuple[np.ndarray, np.ndarray]:
            own = np.isin(islands[batch[0]], batch[1])
            return np.packbits(own), self._bulges(own, spacing)[own]

        pieces = np.zeros_like(islands)
        count = 0
        for (box, _), (bits, bulges) in zip(batches, each(part, batches, progress, _STAGE)):
            within = pieces[box]
            own = np.unpackbits(bits, count=within.size).view(bool).reshape(within.shape)
            within[own] = bulges + count
            count += int(bulges.max())
        return pieces

    def _bulges(self, mask: np.ndarray, spacing: np.ndarray) -> np.ndarray:
        """A watershed on the depth below the surface, with basins joined again across wide necks."""
        from skimage.segmentation import watershed

        if mask.all():
            return mask.astype(np.int32)
        voxel = np.exp(np.log(spacing[np.array(mask.shape) > 1]).mean())
        steps = spacing / voxel
        depth = ndimage.distance_transform_edt(mask, steps).astype(np.float32)
        sigmas = np.minimum(_SMOOTHING / steps, mask.shape)
        depth = ndimage.gaussian_filter(depth, sigmas, mode="nearest") * mask
        summits = mask & (depth == highest(depth.copy(), np.ones(3, int)))
        markers, count = ndimage.label(summits, TOUCHING)
        peaks = np.zeros(count + 1, np.float32)
        peaks[markers[summits]] = depth[summits]
        basins = watershed(-depth, markers, connectivity=3, mask=mask)
        sizes = np.bincount(basins[mask], minlength=count + 1)
        owners = _joined(*_passes(basins, depth), peaks, sizes, self.neck, self.min_size)
        return np.unique(owners, return_inverse=True)[1].astype(np.int32)[basins]


def _ranks(pieces: np.ndarray, min_size: int) -> np.ndarray:
    """For each piece its place by size, from 1. It is 0 for the background and what is too small."""
    sizes = np.bincount(pieces[pieces > 0], minlength=1)
    count = int(np.count_nonzero(sizes >= max(min_size, 1)))
    if count > _MOST_OBJECTS:
        raise BadValue(
            f"That would make {count:,} objects, and at most {_MOST_OBJECTS:,} can be kept. "
            "Give a minimum size, or smooth the segment first."
        )
    ranks = np.zeros(len(sizes), label_type(count))
    ranks[np.argsort(-sizes, kind="stable")[:count]] = np.arange(1, count + 1)
    return ranks


def _batches(islands: np.ndarray) -> list[tuple[Box, list[int]]]:
    """Islands that lie near each other, and their box. So empty space costs nothing."""
    found = ndimage.find_objects(islands)
    nearby = defaultdict(list)
    for number, box in enumerate(found, 1):
        nearby[tuple(side.start // _BATCH_SIDE for side in box)].append(number)
    batches = []
    for numbers in nearby.values():
        ends = np.array([[(side.start, side.stop) for side in found[n - 1]] for n in numbers])
        box = boxes.box_of(ends[..., 0].min(axis=0), ends[..., 1].max(axis=0))
        batches.append((boxes.grown(box, 1, islands.shape), numbers))
    return batches


def _passes(basins: np.ndarray, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each two neighbouring voxels of different basins: those basins, and the depth. Deepest first."""
    found: list[Any] = []
    for offset in HALF_OF_THE_NEIGHBOURS:
        low = np.maximum(offset, 0)
        high = np.minimum(offset, 0) + basins.shape
        here = boxes.box_of(low - offset, high - offset)
        there = boxes.box_of(low, high)
        meet = (basins[here] != basins[there]) & (basins[here] > 0) & (basins[there] > 0)
        heights = np.minimum(depth[here][meet], depth[there][meet])
        found.append((basins[here][meet], basins[there][meet], heights))
    first, second, heights = map(np.concatenate, zip(*found))
    order = np.argsort(-heights, kind="stable")
    return first[order], second[order], heights[order]


@kernel
def _joined(
    first: np.ndarray,
    second: np.ndarray,
    heights: np.ndarray,
    peaks: np.ndarray,
    sizes: np.ndarray,
    neck: float,
    min_size: int,
) -> np.ndarray:
    """The basin that each ends up in. Sizes are judged only once the shapes have been."""
    owners = np.arange(len(peaks))
    for by_size in (False, True):
        for at in range(len(heights)):
            higher = _root(owners, np.int64(first[at]))
            lower = _root(owners, np.int64(second[at]))
            if higher == lower:
                continue
            if peaks[lower] > peaks[higher]:
                higher, lower = lower, higher
            if by_size:
                joins = min(sizes[higher], sizes[lower]) < min_size
            else:
                joins = heights[at] >= min(neck * peaks[lower], peaks[lower] - _LEAST_NARROWING)
            if joins:
                owners[lower] = higher
                sizes[higher] += sizes[lower]
    for basin in range(len(owners)):
        owners[basin] = _root(owners, np.int64(basin))
    return owners


@kernel
def _root(owners: np.ndarray, basin: int) -> int:
    while owners[basin] != basin:
        owners[basin] = owners[owners[basin]]
        basin = owners[basin]
    return basin
