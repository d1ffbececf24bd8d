"""Colours for islands, such that those which touch in the volume look different."""

import numpy as np

from volexplore import boxes

# No yellow, which is the selection's, and no magenta, which is the preview's.
_PALETTE = np.array([
    (86, 180, 233), (230, 120, 60), (40, 180, 130), (150, 120, 240), (225, 85, 100),
    (60, 120, 220), (140, 200, 90), (235, 160, 190), (60, 205, 205), (185, 125, 85),
    (190, 175, 240), (30, 140, 150), (245, 175, 130), (160, 80, 140), (165, 220, 190),
    (100, 140, 70),
])  # fmt: skip
_LOOKED_AT_VOXELS = 400_000
_MOST_CHOSEN = 2000  # smaller islands than these take the palette in turn
_PLAINLY_APART = 110.0  # a distance in RGB beyond which more is no better


def island_colours(islands: np.ndarray, ids: np.ndarray | None) -> np.ndarray:
    """(n, 4) uint8. `islands` numbers the points' islands from 0, the largest first."""
    count = int(islands.max()) + 1
    choices = np.arange(count) % len(_PALETTE)
    if ids is not None:
        chosen = min(count, _MOST_CHOSEN)
        choices[:chosen] = _choose(_touching(islands, ids, chosen))
    table = np.column_stack([_PALETTE[choices], np.full(count, 255)]).astype(np.uint8)
    return table[islands]


def _touching(islands: np.ndarray, ids: np.ndarray, count: int) -> np.ndarray:
    """(count, count): the area that each two islands share, on a thinned grid."""
    step = boxes.stride_for(ids.shape, _LOOKED_AT_VOXELS)
    numbers = np.minimum(np.append(islands, count), count)[ids[::step, ::step, ::step]]
    areas = np.zeros((count + 1, count + 1), np.float32)
    for axis in range(3):
        planes = np.moveaxis(numbers, axis, 0)
        border = planes[1:] != planes[:-1]
        np.add.at(areas, (planes[1:][border], planes[:-1][border]), 1)
    return (areas + areas.T)[:count, :count]


def _choose(areas: np.ndarray) -> np.ndarray:
    """In turn, each island takes the colour least like its neighbours', and of those the least used."""
    distances = np.linalg.norm(_PALETTE[:, None] - _PALETTE, axis=2)
    likeness = np.maximum(1 - distances / _PLAINLY_APART, 0) ** 2
    choices = np.zeros(len(areas), int)
    uses = np.zeros(len(_PALETTE))
    for island in range(len(areas)):
        clashes = likeness @ np.bincount(choices[:island], areas[island, :island], len(_PALETTE))
        choices[island] = np.argmin(
            10 * clashes / max(areas[island].sum(), 1) + uses / (island + 1)
        )
        uses[choices[island]] += 1
    return choices
