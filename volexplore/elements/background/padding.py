"""A constant value round the subject, as a scanner or a skull-stripping tool leaves it."""

import numpy as np
from scipy import ndimage

from volexplore.elements.background.zones import Background, between, dilated, reaching_border

_MOST_LONE = 0.05  # of the subject's voxels, that may have no neighbour in it


def find_padding(
    data: np.ndarray, finite: np.ndarray, stride: int, version: int
) -> tuple[Background, np.ndarray] | None:
    """One value that fills most corners and ends in a jump. A field that fades out is no padding."""
    corners = data[np.ix_(range(len(data)), [0, -1], [0, -1], [0, -1])].reshape(len(data), 8)
    value = np.sort(corners, axis=1)[:, 3]
    slack = 1e-6 * np.abs(value) if data.dtype.kind == "f" else 0  # resampling rounds a padding
    low, high = value - slack, value + slack
    if np.count_nonzero(between(corners, low, high)) < 6:
        return None
    equal = np.ascontiguousarray(between(data, low, high))
    outside = reaching_border(equal, ndimage.generate_binary_structure(3, 1))
    subject = finite & ~outside
    if outside.mean() < 0.02 or subject.sum() < 8:
        return None
    if version > 1 and _speckled(outside, subject):
        return None
    near = dilated(outside)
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
    zones = (outside if stride == 1 else dilated(near)).astype(np.uint8)
    return Background(f"constant background ({shown})", zones, stride, low, high), outside


def _speckled(outside: np.ndarray, subject: np.ndarray) -> bool:
    """Zeros among counted photons are the low end of the noise, and no padding."""
    ringed = np.zeros_like(subject)
    for axis in range(3):
        own = np.moveaxis(subject, axis, 0)
        beside = np.moveaxis(ringed, axis, 0)
        beside[1:] |= own[:-1]
        beside[:-1] |= own[1:]
    lone = np.count_nonzero(subject & ~ringed) > _MOST_LONE * np.count_nonzero(subject)
    porous = np.count_nonzero(outside & ringed) > 0.75 * np.count_nonzero(outside)
    return bool(lone or (porous and outside.mean() > 0.25))


def _some_values(data: np.ndarray, where: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(where)
    i, j, k = np.unravel_index(places[:: len(places) // 50_000 + 1], where.shape)
    return data[:, i, j, k]
