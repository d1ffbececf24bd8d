"""All that is like the marked structures, wherever it lies.

The network outlines the structure under the longest strokes, which gives hundreds of examples of it and
of its surroundings. A rule on local features then carries those to the whole volume, and a
recipe can carry the rule to others.
"""

import threading

import numpy as np

from volexplore import boxes, memory
from volexplore.errors import BadValue
from volexplore.features.extraction import Extractor
from volexplore.features.model import FeatureModel
from volexplore.progress import Progress
from volexplore.segmentation.likeness import Likeness
from volexplore.segmentation.strokes.chances import Chances, as_chances
from volexplore.segmentation.strokes.examples import ExampleCollector, Kind
from volexplore.segmentation.strokes.generalising import fit_likeness
from volexplore.segmentation.strokes.marks import tidy_marks
from volexplore.volume import Box, Volume

_MOST_KEPT_BYTES = 1 << 30


class AlikeFinder:
    """Keeps the features of the voxels in `mask` where they fit, so that later strokes are quick."""

    def __init__(self, volume: Volume, mask: np.ndarray, model: FeatureModel) -> None:
        self._volume = volume
        self._mask = mask
        self._extractor = Extractor(volume, mask, model)
        self._collector = ExampleCollector(volume, mask)
        self._table: tuple[np.ndarray, np.ndarray] | None = None
        self._lock = threading.Lock()

    def prepare(self, progress: Progress | None = None) -> None:
        """Compute the features, if there is room to keep them."""
        with self._lock:
            size = np.count_nonzero(self._mask) * (4 * self._extractor.columns + 8)
            if self._table is None and size < min(_MOST_KEPT_BYTES, memory.free_bytes() // 4):
                rows = self._extractor.table(self._mask, progress)
                self._table = np.flatnonzero(self._mask), rows

    def find(
        self, inside: np.ndarray, outside: np.ndarray, progress: Progress | None = None
    ) -> tuple[Chances, Likeness]:
        """The answer to (n, 3) marked voxels, and the rule that gives it."""
        progress = progress or Progress()
        inside, outside = tidy_marks(inside, outside, self._volume.shape)
        self.prepare(progress)
        groups = self._collector.collect(inside, outside, progress)
        if not any(group.kind == Kind.MARKED_INSIDE for group in groups):
            raise BadValue(
                '"All like this" needs a stroke within the mask. Draw there, or explore without a mask.'
            )
        rows = self._rows(np.concatenate([group.voxels for group in groups]), progress)
        progress.step("Learning")
        rule = fit_likeness(groups, rows)
        return Chances.holding([self._chances(rule, progress)], inside, outside), rule

    def _rows(self, voxels: np.ndarray, progress: Progress) -> np.ndarray:
        """The features at flat indices in the mask."""
        if self._table is not None:
            known, rows = self._table
            return rows[np.searchsorted(known, voxels)]
        wanted = np.zeros_like(self._mask)
        wanted.flat[voxels] = True
        return self._extractor.table(wanted, progress)[np.unique(voxels, return_inverse=True)[1]]

    def _chances(self, rule: Likeness, progress: Progress) -> Chances:
        values = np.zeros(self._mask.shape, np.uint8)

        def judge(box: Box, rows: np.ndarray, progress: Progress | None = None) -> None:
            values[box][self._mask[box]] = as_chances(rule.logits(rows, progress))

        if self._table is None:
            self._extractor.each_block(self._mask, judge, progress, "Labelling")
        else:
            judge(boxes.whole(values.shape), self._table[1], progress)
        box = boxes.bounds(values) or boxes.whole((0, 0, 0))
        return Chances(box, values[box])
