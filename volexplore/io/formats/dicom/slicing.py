"""Slices at the positions that a scanner chose, on a grid with one step."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from volexplore.io import geometry
from volexplore.io.class_codes import are_class_codes
from volexplore.io.failures import require_room
from volexplore.io.formats.dicom.planes import Plane
from volexplore.volume import Volume

# Uneven slices are resampled to their finest step, but to no more than this many times as many.
_MOST_REFINEMENT = 4
# Scanners round positions, so a slice may be this share of a step off an even grid.
_ROUNDING = 0.08
# Two positions that are each rounded to a tenth of a millimetre may be this far out of line.
_ROUNDING_MM = 0.15
_ON_A_SLICE = 0.15  # of a step


def with_gaps_filled(
    data: np.ndarray,
    table: Sequence[Sequence[Plane | None]],
    places: Sequence[Plane],
    notices: list[str],
) -> np.ndarray:
    """A slice that one channel lacks comes from that channel's neighbours; at either end it is NaN."""
    missing = np.array([[plane is None for plane in row] for row in table]).T
    if not missing.any():
        return data
    heights = np.array([plane.position for plane in places]) @ places[0].normal
    data = data.astype(np.result_type(data.dtype, np.float32))
    for channel, lacking in zip(data, np.repeat(missing, len(data) // len(missing), axis=0)):
        if lacking.any():
            known = channel[None, ..., ~lacking]
            codes = [are_class_codes(known[0])]
            channel[..., lacking] = geometry.interpolated_along(
                known, 3, heights[~lacking], heights[lacking], codes
            )[0]
            channel[..., (heights < heights[~lacking][0]) | (heights > heights[~lacking][-1])] = (
                np.nan
            )
    notices.append(
        f"{missing.sum()} image(s) are missing from {missing.any(axis=1).sum()} of its volumes, and "
        "were interpolated from the slices on both sides, where there are any."
    )
    return data


def evenly_spaced(
    data: np.ndarray, planes: Sequence[Plane], legacy: bool, notices: list[str]
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """The values on evenly spaced slices, the step between those, and what the header keeps."""
    first = planes[0]
    if len(planes) == 1 or first.position is None:
        if len(planes) > 1:
            notices.append("Its slices have no positions and were taken in numbered order.")
        if len(planes) > 1 and first.spacing and not first.thickness:
            geometry.usable_steps([1, 1, None], notices)
        return data, first.normal * (first.thickness or 1), {}
    offsets = np.array([plane.position for plane in planes]) - first.position
    heights = offsets @ first.normal
    half_pixel = min(first.spacing or [1]) / 2
    aside = np.linalg.norm(offsets - np.outer(heights / heights[-1], offsets[-1]), axis=1).max()
    if aside > half_pixel:
        notices.append(f"Its slices are not in line; some are shown {aside:.3g} mm off.")
    header = {}
    if not geometry.is_even(heights, _ROUNDING):
        even = geometry.even_positions(heights, _MOST_REFINEMENT * len(planes))
        gaps = np.diff(heights)
        require_room((*data.shape[:3], len(even)), 4)
        codes = [not legacy and are_class_codes(channel) for channel in data]
        data = geometry.interpolated_along(data, 3, heights, even, codes)
        header["source_slices"] = heights / even[1]
        notices.append(
            f"Slices are missing or unevenly spaced ({gaps.min():.4g} to {gaps.max():.4g} mm "
            f"apart) and were resampled to {even[1] - even[0]:.4g} mm."
        )
    span = offsets[-1]
    straight = heights[-1] * first.normal
    if not legacy and np.linalg.norm(span - straight) < min(_ROUNDING_MM, half_pixel):
        span = straight
    return data, span / (data.shape[3] - 1), header


def scanner_affine(volume: Volume) -> np.ndarray:
    """The LPS affine as the files gave it, whatever spacing the user has set since."""
    return geometry.FLIP_LPS @ np.array(volume.source.header.get("stored_affine", volume.affine))


def source_slices(volume: Volume) -> np.ndarray:
    """Where the source's slices lie along k, which is between the voxels if it was resampled."""
    return np.array(volume.source.header.get("source_slices", range(volume.shape[2])), float)


def slices_at(places: np.ndarray, slices: np.ndarray) -> np.ndarray | None:
    """Which of `slices` each of `places` lies on, unless one lies on none."""
    nearest = geometry.nearest_along(slices, places)
    return nearest if np.abs(slices[nearest] - places).max() <= _ON_A_SLICE else None
