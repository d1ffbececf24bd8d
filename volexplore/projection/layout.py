"""The result of a projection, with all that steering needs in order to go on from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from volexplore.projection.tables import spaced


@dataclass(frozen=True)
class Layout:
    """`positions` is (n, 2) float32. `extra` holds a method's own arrays, such as "patches"."""

    positions: np.ndarray
    control_indices: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    control_positions: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.float32))
    extra: Mapping[str, np.ndarray] = field(default_factory=dict)

    def shifted(self, shifts: np.ndarray) -> "Layout":
        """Move every row, and the controls with their rows."""
        shifts = shifts.astype(np.float32, copy=False)
        moved_controls = self.control_positions + shifts[self.control_indices]
        return replace(self, positions=self.positions + shifts, control_positions=moved_controls)

    def mapped(self, matrix: np.ndarray, offset: np.ndarray | float = 0.0) -> "Layout":
        """`positions @ matrix + offset`."""
        matrix, offset = np.asarray(matrix, np.float32), np.asarray(offset, np.float32)
        return replace(
            self,
            positions=self.positions @ matrix + offset,
            control_positions=self.control_positions.astype(np.float32) @ matrix + offset,
        )


def extent(positions: np.ndarray) -> float:
    """The longer side of the box round a layout, without its far outliers."""
    low, high = np.percentile(spaced(positions), [0.5, 99.5], axis=0)
    return float((high - low).max()) or 1.0


def procrustes(
    source: np.ndarray, target: np.ndarray, *, scale: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The turn or mirroring and the offset that bring `source @ matrix + offset` nearest `target`."""
    source_mean, target_mean = source.mean(axis=0, dtype=float), target.mean(axis=0, dtype=float)
    centred = source - source_mean
    left, strengths, right = np.linalg.svd(centred.T @ (target - target_mean))
    matrix = left @ right
    if scale and strengths.sum() > 0:
        matrix *= strengths.sum() / (centred**2).sum()
    return matrix, target_mean - source_mean @ matrix
