"""Finding what surrounds the subject of a scan. Judged on a coarse copy, applied box by box."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from volexplore.boxes import stride_for
from volexplore.volume import Box, Volume

_COARSE_VOXELS, _AIR_VOXELS = 12_000_000, 400_000
_KEEP, _TEST, _DROP = 0, 1, 2


@dataclass(frozen=True)
class Background:
    """In its `zones`, every `stride`-th voxel, a voxel is kept, dropped, or tested.

    The test drops it when every channel lies between `low` and `high`.
    """

    description: str
    zones: np.ndarray
    stride: int
    low: np.ndarray
    high: np.ndarray

    def covers(self, data: np.ndarray, box: Box) -> np.ndarray:
        """Which voxels of `data`, the channels in `box`, belong to this background."""
        zones = self.zones
        for axis, side in enumerate(box):
            nearest = (
                np.arange(side.start, side.stop, side.step) + self.stride // 2
            ) // self.stride
            zones = zones.take(nearest, axis, mode="clip")
        return (zones == _DROP) | ((zones == _TEST) & _between(data, self.low, self.high))


def find_backgrounds(volume: Volume) -> list[Background]:
    """A constant padding, noisy air, both or neither."""
    if volume.simulation or volume.fields:
        return []
    stride = stride_for(volume.shape, _COARSE_VOXELS)
    data = np.asarray(volume.data[:, ::stride, ::stride, ::stride])
    found = []
    left = np.isfinite(data).all(axis=0)
    if (constant := _constant(data, left, stride)) is not None:
        found.append(constant[0])
        left &= ~constant[1]
    more = stride_for(left.shape, _AIR_VOXELS)
    every = (slice(None, None, more),) * 3
    air = _air(data[(slice(None), *every)], left[every], stride * more)
    return found if air is None else [*found, air]


def _constant(
    data: np.ndarray, finite: np.ndarray, stride: int
) -> tuple[Background, np.ndarray] | None:
    """One value that fills most corners and ends in a jump. A field that fades out is no padding."""
    corners = data[np.ix_(range(len(data)), [0, -1], [0, -1], [0, -1])].reshape(len(data), 8)
    value = np.sort(corners, axis=1)[:, 3]
    slack = 1e-6 * np.abs(value) if data.dtype.kind == "f" else 0  # resampling rounds a padding
    low, high = value - slack, value + slack
    if np.count_nonzero(_between(corners, low, high)) < 6:
        return None
    equal = np.ascontiguousarray(_between(data, low, high))
    outside = _reaching_border(equal, ndimage.generate_binary_structure(3, 1))
    subject = finite & ~outside
    if outside.mean() < 0.02 or subject.sum() < 8:
        return None
    near = _dilated(outside)
    everywhere, at_edge = (
        np.abs(np.nan_to_num(_some_values(data, where).astype(float) - value[:, None]))
        for where in (subject, subject & near)
    )
    if (
        not at_edge.size
        or (np.median(at_edge, axis=1) <= 0.02 * np.percentile(everywhere, 95, axis=1)).all()
    ):
        return None
    shown = ", ".join(f"{number:g}" for number in value)
    zones = (outside if stride == 1 else _dilated(near)).astype(np.uint8)
    return Background(f"constant background ({shown})", zones, stride, low, high), outside


def _air(data: np.ndarray, known: np.ndarray, stride: int) -> Background | None:
    """A wide, even and dark region that wraps one large body."""
    if known.sum() < 1000:
        return None
    size = float(np.abs(data[:, known].astype(float)).max()) or 1.0
    data = np.where(known, data, 0) / np.float64(size)
    weight = np.maximum(ndimage.uniform_filter(known.astype(float), 3), 1e-6)
    smooth = ndimage.uniform_filter(data, 3, axes=(1, 2, 3)) / weight
    rim = known & (_edges(known.shape) | _dilated(~known))
    if not rim.any():
        return None
    level = np.percentile(smooth[:, rim], 35, axis=1)
    contrast = np.percentile(smooth[:, known], 97, axis=1) - level
    if (contrast <= 0).any():
        return None
    offsets = (smooth - level[:, None, None, None]) / contrast[:, None, None, None]
    dark = known & (np.abs(offsets) < 0.12).all(axis=0)
    air = dark.copy()
    for axis in range(3):  # what a slice encloses, like a lung or a sinus, belongs to the body
        if sum(n > 1 for n in known.shape) == 3 or known.shape[axis] == 1:
            in_plane = ndimage.generate_binary_structure(3, 1)
            np.moveaxis(in_plane, axis, 0)[[0, 2]] = False
            air &= _reaching_border(dark | ~known, in_plane, skip_axis=axis)
    deep = air & ~_dilated(_dilated(known & ~air))
    bodies = np.bincount(ndimage.label(known & ~air)[0].ravel())[1:]
    if (
        air[rim].mean() < 0.6
        or deep.sum() < 0.03 * known.sum()
        or bodies.max(initial=0) < 0.05 * known.sum()
    ):
        return None
    noise = np.abs(data - smooth)[:, deep].mean(axis=1)
    drift = np.abs(smooth[:, deep] - np.median(smooth[:, deep], axis=1, keepdims=True)).mean(axis=1)
    skin = known & ~_dilated(air) & _dilated(_dilated(air))
    sharp = skin.any() and np.median(offsets[:, skin], axis=1).max() > 0.3
    if not sharp and (noise <= 0.5 * drift).all():
        return None  # a smooth field that fades out
    zones = np.where(air & ~_dilated(known & ~air) | ~known & _dilated(deep), _DROP, _dilated(air))
    reach = np.maximum(0.12 * contrast, 3 * noise)
    limits = (level - 2 * reach) * size, (level + reach) * size
    return Background("air round the body", zones.astype(np.uint8), stride, *limits)


def _between(data: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    matches = np.ones_like(data[0], bool)
    for channel, low, high in zip(data, lows, highs):
        matches &= (channel >= low) & (channel <= high)
    return matches


def _some_values(data: np.ndarray, where: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(where)
    i, j, k = np.unravel_index(places[:: len(places) // 50_000 + 1], where.shape)
    return data[:, i, j, k]


def _reaching_border(mask: np.ndarray, structure: np.ndarray, skip_axis: int = -1) -> np.ndarray:
    parts, count = ndimage.label(mask, structure)
    reaches = np.zeros(count + 1, bool)
    for axis in range(3):
        if mask.shape[axis] > 1 and axis != skip_axis:
            reaches[parts.take([0, -1], axis)] = True
    reaches[0] = False
    return reaches[parts]


def _dilated(mask: np.ndarray) -> np.ndarray:
    grown = mask.copy()
    for axis in range(3):
        before, after = np.moveaxis(mask, axis, 0), np.moveaxis(grown, axis, 0)
        after[1:] |= before[:-1]
        after[:-1] |= before[1:]
    return grown


def _edges(shape: tuple[int, ...]) -> np.ndarray:
    """The lines where two faces of the grid meet: a body may cut a face, but seldom these."""
    ends = np.ix_(*(np.isin(np.arange(n), (0, n - 1)).astype(np.uint8) for n in shape))
    return ends[0] + ends[1] + ends[2] >= 2
