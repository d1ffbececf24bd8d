"""From an answer on a window's cells to one on the volume's voxels."""

import numpy as np

from volexplore import boxes
from volexplore.parallel import each, kernel
from volexplore.segmentation.strokes.chances import Chances
from volexplore.segmentation.strokes.framing import Draft
from volexplore.volume import Box

_FAINTEST_LOGIT = -4.5
_LEVELS_A_LOGIT = 64
_LOGITS = (np.arange(16 * _LEVELS_A_LOGIT) + 0.5) / _LEVELS_A_LOGIT - 8
_CHANCE_OF_LEVELS = np.rint(255 / (1 + np.exp(-_LOGITS))).astype(np.uint8)


def chances_of(draft: Draft, box: Box | None = None) -> Chances:
    """A draft at the volume's own resolution, in `box` or wherever it has a chance."""
    if box is None:
        cells = boxes.bounds(draft.logits > _FAINTEST_LOGIT)
        box = boxes.whole((0, 0, 0)) if cells is None else draft.window.box_of(cells)
    values = np.empty(boxes.shape_of(box), np.uint8)

    def fill(tile: Box) -> None:
        logits = draft.window.to_voxels(draft.logits, tile)
        values[boxes.within(tile, box)] = _as_chances(logits, _CHANCE_OF_LEVELS)

    each(fill, boxes.tiles(box, 1_000_000) if values.size else [])
    return Chances(box, values)


@kernel
def _as_chances(logits: np.ndarray, table: np.ndarray) -> np.ndarray:
    flat = logits.ravel()
    chances = np.empty(len(flat), np.uint8)
    for n in range(len(flat)):
        level = int(flat[n] * _LEVELS_A_LOGIT + len(table) // 2)
        chances[n] = table[min(max(level, 0), len(table) - 1)]
    return chances.reshape(logits.shape)
