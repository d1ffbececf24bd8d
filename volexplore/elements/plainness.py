"""Whether a volume shows anything but noise and a smooth trend.

Any search for groups finds some, even in noise. So this is asked first, of the voxels themselves.
"""

import numpy as np

from volexplore import boxes
from volexplore.volume import Volume

_MOST_VOXELS = 2_000_000
_LEVELS = 4
_FEWEST_SAMPLES = 60
_SLOWER_THAN_NOISE = 1.6  # how much less than white noise the bends may shrink from level to level
_BEYOND_CHANCE = 1.5  # deviations past the largest that so many normal samples would hold
_NEGLIGIBLE = 0.005  # of a channel's deviation


def is_plain(volume: Volume, inside: np.ndarray) -> bool:
    """True where second differences, at every scale, are those of white noise or next to nothing."""
    box = boxes.bounds(inside) or boxes.whole(inside.shape)
    stride = boxes.stride_for(boxes.shape_of(box), _MOST_VOXELS)
    part = tuple(slice(side.start, side.stop, stride) for side in box)
    return all(
        _is_plain(np.where(inside[part], channel[part].astype(float), np.nan))
        for channel in volume.data
    )


def _is_plain(image: np.ndarray) -> bool:
    """NaN marks what lies outside the mask. Where too little is inside to tell, it is not plain."""
    if np.isnan(image).all():
        return False
    image = image / (np.nanmax(np.abs(image)) or 1)
    negligible = _NEGLIGIBLE * np.nanstd(image) + 1e-12
    expected = None
    for level in range(_LEVELS):
        bends = _bends(image)
        if len(bends) < _FEWEST_SAMPLES:
            return level > 1
        deviation = bends.std()
        if expected is not None:  # single voxels may have noise of any distribution
            outlier = (np.sqrt(2 * np.log(len(bends))) + _BEYOND_CHANCE) * deviation
            lasting = deviation > _SLOWER_THAN_NOISE * expected + negligible
            if lasting or np.abs(bends).max() > outlier + negligible:
                return False
        halved = _halved(image)
        expected = deviation * np.sqrt(halved.size / image.size)
        image = halved
    return True


def _bends(image: np.ndarray) -> np.ndarray:
    """Second differences along all axes, each less its mean, so that a bowl has none."""
    along = (np.diff(image, 2, axis) for axis in range(3))
    known = (bends[~np.isnan(bends)] for bends in along)
    return np.concatenate([np.zeros(0), *(bends - bends.mean() for bends in known if len(bends))])


def _halved(image: np.ndarray) -> np.ndarray:
    for axis in np.flatnonzero(np.array(image.shape) > 1):
        lines = np.moveaxis(image, axis, 0)
        image = np.moveaxis((lines[:-1:2] + lines[1::2]) / 2, 0, axis)
    return image
