"""Computing features block by block, so that memory does not grow with the volume."""

import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from volexplore import boxes, memory
from volexplore.errors import BadValue, VolexploreError
from volexplore.features.base import FILL_MARGIN, Block, FeatureSet
from volexplore.features.model import FeatureModel
from volexplore.parallel import each
from volexplore.progress import Progress
from volexplore.volume import Box, Volume

Result = TypeVar("Result")
BLOCK_VOXELS = 2_200_000
_TABLE_VALUES = 40_000_000  # the most that one block's table may hold


class Extractor:
    """The unscaled features of a volume. Filters see the voxels in the mask `inside`."""

    def __init__(
        self,
        volume: Volume,
        inside: np.ndarray,
        model: FeatureModel,
        part: tuple[Box, np.ndarray] | None = None,
    ) -> None:
        """With `part`, a box and the channels in it, `inside` too covers only that box."""
        self._volume, self._inside, self._model = volume, inside, model
        self._known, self._data = part or (boxes.whole(volume.shape), volume.data)
        self._grid, self._spans = model.grid(volume), model.spans(volume)
        self._sets = [choice.build() for choice in model.choices]
        self.margin = margin_of(volume, model)
        self.columns = self._spans[-1].stop
        self.most_block_voxels = min(BLOCK_VOXELS, _TABLE_VALUES // self.columns)
        # Physical quantities can lie outside float32's range until they are scaled.
        self.dtype = np.float64 if any(s.scaling == "robust" for s in self._sets) else np.float32

    def rows(self, core: Box, wanted: np.ndarray) -> np.ndarray:
        """The table of the voxels of `core` that `wanted` marks, in C order."""
        outer = boxes.grown(core, self.margin, self._volume.shape)
        held = boxes.within(outer, self._known)
        raw, inside = self._data[(slice(None), *held)], self._inside[held]
        block = Block(self._grid, raw, inside, boxes.corner(outer), boxes.within(core, outer))
        places = np.flatnonzero(wanted)
        table = np.empty((self.columns, len(places)), self.dtype)
        for choice, features, span in zip(self._model.choices, self._sets, self._spans):
            try:
                _fill(table[span], features, block, places)
            except (VolexploreError, MemoryError):
                raise
            except Exception as error:  # a plugin's fault must not take the work with it
                cause = f"{type(error).__name__}: {error}"
                raise VolexploreError(f"The feature set {choice.name!r} failed: {cause}") from error
        return np.ascontiguousarray(table.T)

    def each_block(
        self,
        wanted: np.ndarray,
        use: Callable[[Box, np.ndarray], Result],
        progress: Progress | None,
        stage: str = "Computing features",
    ) -> list[Result]:
        """Call `use(box, rows)` for every block that has `wanted` voxels, on several threads."""
        span = boxes.bounds(wanted)
        if span is None:
            return []
        total = int(np.prod(boxes.shape_of(span)))
        size = min(self.most_block_voxels, max(total // 4, 100_000))
        working_bytes = size * (8 * self.columns + 40 * len(self._grid.scales) + 100)
        room = threading.Semaphore(max(1, memory.free_bytes() // 3 // working_bytes))

        def work(box: Box) -> Result:
            with room:
                return use(box, self.rows(box, wanted[box]))

        return each(work, [b for b in boxes.tiles(span, size) if wanted[b].any()], progress, stage)

    def table(
        self,
        wanted: np.ndarray,
        progress: Progress | None = None,
        convert: Callable[[np.ndarray], np.ndarray] = np.asarray,
    ) -> np.ndarray:
        """One row for each `wanted` voxel, in C order. `convert` may make each block's rows smaller."""
        counts = np.count_nonzero(wanted, axis=2)
        firsts = np.cumsum(counts).reshape(counts.shape) - counts
        dtype = convert(np.zeros((1, self.columns), self.dtype)).dtype
        table = np.empty((counts.sum(), self.columns), dtype)

        def store(box: Box, rows: np.ndarray) -> None:
            # Along the last axis, a block's voxels are consecutive rows of the table.
            starts = firsts[box[:2]] + np.count_nonzero(
                wanted[box[0], box[1], : box[2].start], axis=2
            )
            lengths = np.count_nonzero(wanted[box], axis=2).ravel()
            shifts = starts.ravel() - (np.cumsum(lengths) - lengths)
            table[np.repeat(shifts, lengths) + np.arange(len(rows))] = convert(rows)

        self.each_block(wanted, store, progress)
        return table

    def sums(self, ids: np.ndarray, count: int, progress: Progress | None = None) -> np.ndarray:
        """The features summed over the voxels of each element. `ids` is -1 for none."""

        def add_up(box: Box, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            owners = ids[box][ids[box] >= 0]
            present = np.bincount(owners, minlength=count) > 0
            local = (np.cumsum(present) - 1)[owners]
            return np.flatnonzero(present), np.column_stack([np.bincount(local, c) for c in rows.T])

        totals = np.zeros((count, self.columns))
        for present, sums in self.each_block(ids >= 0, add_up, progress):
            totals[present] += sums
        return totals

    def summarised(self, sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """One row for each element: the means, or what a set makes of them."""
        means = sums / sizes[:, None]
        for features, span in zip(self._sets, self._spans):
            if hasattr(features, "summarise"):
                means[:, span] = features.summarise(means[:, span])
        return means


def margin_of(volume: Volume, model: FeatureModel) -> np.ndarray:
    margins = [
        np.broadcast_to(choice.build().margin(model.grid(volume)), 3) for choice in model.choices
    ]
    return np.max(margins, axis=0).astype(int) + FILL_MARGIN * (volume.data.dtype.kind == "f")


def _fill(columns: np.ndarray, features: FeatureSet, block: Block, places: np.ndarray) -> None:
    for column, image in zip(columns, features.compute(block), strict=True):
        core = image[block.core] if image.shape == block.inside.shape else image
        if core.shape != boxes.shape_of(block.core):
            raise BadValue(f"{type(features).__name__} made an image of the shape {image.shape}.")
        column[:] = core.ravel() if len(places) == core.size else core.ravel()[places]
