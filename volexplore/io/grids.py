"""Values on a rectilinear grid, brought onto an even one."""

import math
from collections.abc import Sequence

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import geometry
from volexplore.io.arrays import size_text
from volexplore.io.failures import require_room

_MOST_REFINEMENT = 4
# Refining stops at this many values, counted over all channels.
_MOST_VALUES = 40_000_000


def on_even_grid(
    data: np.ndarray, coordinates: Sequence[np.ndarray], notices: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """(channel, i, j, k) values and their affine, from the positions along each axis."""
    uneven = [axis for axis in range(3) if not _is_even(coordinates[axis])]
    coordinates, before = [np.asarray(along, float) for along in coordinates], data.shape[1:]
    for name, along in zip("xyz", coordinates):
        if not (np.all(np.diff(along) > 0) or np.all(np.diff(along) < 0)):
            raise VolexploreError(f"its {name} coordinates neither rise nor fall throughout.")
    factor = min(_MOST_REFINEMENT, (_MOST_VALUES / data.size) ** (1 / max(len(uneven), 1)))
    for axis in uneven:
        even = geometry.even_positions(coordinates[axis], math.floor(factor * before[axis]))
        require_room((data.size // before[axis], len(even)), 8)
        data = geometry.interpolated_along(data, axis + 1, coordinates[axis], even)
        coordinates[axis] = even
    if uneven:
        sizes = f"from {size_text(before)} to {size_text(data.shape[1:])}"
        notices.append(f"Its grid is uneven and was resampled {sizes}.")
    steps = [(along[-1] - along[0]) / max(len(along) - 1, 1) for along in coordinates]
    flat = min((abs(step) for step in steps if step), default=1.0)
    return data, geometry.make_affine([step or flat for step in steps], [c[0] for c in coordinates])


def _is_even(positions: np.ndarray) -> bool:
    exact = np.asarray(positions, float)
    if geometry.is_even(exact):
        return True
    # Far from the origin, single precision alone makes even steps look uneven.
    error = np.abs(exact - np.linspace(exact[0], exact[-1], len(exact))).max()
    return positions.dtype == np.float32 and bool(error <= np.spacing(np.abs(positions).max()))
