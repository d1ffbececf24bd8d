"""Values on a rectilinear grid, brought onto an even one, and labels taken back to it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import geometry
from volexplore.io.arrays import size_text
from volexplore.io.failures import require_room
from volexplore.segments import Segmentation

_MOST_REFINEMENT = 4
# Refining stops at this many values, counted over all channels.
_MOST_VALUES = 40_000_000


def on_even_grid(
    data: np.ndarray, coordinates: Sequence[np.ndarray], codes: Sequence[bool], notices: list[str]
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """(channel, i, j, k) values, their affine, and what a source's header keeps of the grid.

    `coordinates` are the positions along each axis. `codes` marks the channels of class codes.
    """
    uneven = [axis for axis in range(3) if not is_even(coordinates[axis])]
    own = [np.asarray(along, float) for along in coordinates]
    before = data.shape[1:]
    for name, along in zip("xyz", own):
        if not (np.all(np.diff(along) > 0) or np.all(np.diff(along) < 0)):
            raise VolexploreError(f"its {name} coordinates neither rise nor fall throughout.")
    factor = min(_MOST_REFINEMENT, (_MOST_VALUES / data.size) ** (1 / max(len(uneven), 1)))
    even = list(own)
    indices = [np.arange(size) for size in before]
    for axis in uneven:
        even[axis] = geometry.even_positions(own[axis], math.floor(factor * before[axis]))
        require_room((data.size // before[axis], len(even[axis])), 8)
        data = geometry.interpolated_along(data, axis + 1, own[axis], even[axis], codes)
        indices[axis] = geometry.nearest_along(even[axis], own[axis])
    if not uneven:
        return data, even_affine(even), {}
    sizes = f"from {size_text(before)} to {size_text(data.shape[1:])}"
    notices.append(f"Its grid is uneven and was resampled {sizes}.")
    return data, even_affine(even), {"own_grid": {"positions": own, "indices": indices}}


def even_affine(coordinates: Sequence[np.ndarray]) -> np.ndarray:
    steps = [(float(along[-1]) - float(along[0])) / max(len(along) - 1, 1) for along in coordinates]
    flat = min((abs(step) for step in steps if step), default=1.0)
    return geometry.make_affine([step or flat for step in steps], [c[0] for c in coordinates])


def is_even(positions: np.ndarray) -> bool:
    exact = np.asarray(positions, float)
    if geometry.is_even(exact):
        return True
    # Far from the origin, single precision alone makes even steps look uneven.
    error = np.abs(exact - np.linspace(exact[0], exact[-1], len(exact))).max()
    return positions.dtype == np.float32 and bool(error <= np.spacing(np.abs(positions).max()))


def on_own_grid(segmentation: Segmentation) -> tuple[np.ndarray, list[np.ndarray]] | None:
    """The labels as (x, y, z) with their positions, on the source's grid from before resampling.

    None for a grid that is turned or sheared against the world's axes.
    """
    volume = segmentation.volume
    if own := volume.source.header.get("own_grid"):
        return segmentation.labels[np.ix_(*own["indices"])], list(map(np.array, own["positions"]))
    steps = volume.affine[:3, :3]
    order = np.abs(steps).argmax(axis=1)
    straight = np.eye(4)
    straight[:3] = np.column_stack([steps * np.eye(3)[order], volume.affine[:3, 3]])
    if (
        sorted(order) != [0, 1, 2]
        or geometry.drift(volume.affine, straight, volume.shape) > geometry.SAME_PLACE
    ):
        return None
    positions = [
        volume.affine[axis, 3] + steps[axis, index] * np.arange(volume.shape[index])
        for axis, index in enumerate(order)
    ]
    return segmentation.labels.transpose(order), positions
