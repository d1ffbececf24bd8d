"""From an answer on a window's cells to one on the volume's voxels."""

import numpy as np

from volexplore import boxes
from volexplore.parallel import each
from volexplore.segmentation.strokes.chances import Chances, as_chances
from volexplore.segmentation.strokes.framing import Draft
from volexplore.volume import Box

_FAINTEST_LOGIT = -4.5


def chances_of(draft: Draft, box: Box | None = None) -> Chances:
    """A draft at the volume's own resolution, in `box` or wherever it has a chance."""
    if box is None:
        cells = boxes.bounds(draft.logits > _FAINTEST_LOGIT)
        box = boxes.whole((0, 0, 0)) if cells is None else draft.window.box_of(cells)
    values = np.empty(boxes.shape_of(box), np.uint8)

    def fill(tile: Box) -> None:
        logits = draft.window.to_voxels(draft.logits, tile)
        values[boxes.within(tile, box)] = as_chances(logits)

    each(fill, boxes.tiles(box, 1_000_000) if values.size else [])
    return Chances(box, values)
