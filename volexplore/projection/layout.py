"""The result of a projection, with all that steering needs in order to go on from it."""

from dataclasses import KW_ONLY, dataclass, field, fields, replace

import numpy as np

from volexplore.errors import BadValue
from volexplore.projection.tables import spaced


@dataclass(frozen=True)
class Layout:
    """Where each row lies. The optional arrays are None unless the method works with them.

    Projects save the arrays under these names, so renaming one changes the project format.

    Attributes
    ----------
    positions : (n, 2) float32
    control_indices, control_positions : (c,) int and (c, 2) float32
        The rows that hold the layout, and where they are held.
    patches : (n,) int
        Each row's patch, in P-LSP and PLP.
    groups : (n,) int
        Each row's group, in PLP.
    links : (m, 2) int
        Pairs of rows that steering has made neighbours, in PLP.
    shown : (m,) int
        The rows of PNIELD's overview.
    placed : (n,) bool
        The rows that MDSteer has placed so far.
    rectangles, active, bin_of_rows : (b, 4) float, (b,) bool and (n,) int
        MDSteer's bins as (left, bottom, right, top), those that get the computing, and each row's.
    """

    positions: np.ndarray
    control_indices: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    control_positions: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.float32))
    _: KW_ONLY
    patches: np.ndarray | None = None
    groups: np.ndarray | None = None
    links: np.ndarray | None = None
    shown: np.ndarray | None = None
    placed: np.ndarray | None = None
    rectangles: np.ndarray | None = None
    active: np.ndarray | None = None
    bin_of_rows: np.ndarray | None = None

    def arrays(self) -> dict[str, np.ndarray]:
        """Every array that is set, by name: `Layout(**layout.arrays())` is the same layout."""
        named = {part.name: getattr(self, part.name) for part in fields(self)}
        return {name: array for name, array in named.items() if array is not None}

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


def present(array: np.ndarray | None) -> np.ndarray:
    """An optional array of a layout, for the method that always sets it."""
    if array is None:
        raise BadValue(
            "This layout was made by another method, and lacks arrays that this one needs."
        )
    return array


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
