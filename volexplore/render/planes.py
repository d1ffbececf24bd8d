"""How the three slices of a grid lie on the screen."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from volexplore.volume import Box, Volume

if TYPE_CHECKING:
    from volexplore.exploration.snapshot import Region

# The world's axis through the slice, and its signed axes to the right and upwards. Anatomical
# views follow the radiological convention: the patient's right is on the left.
_ANATOMICAL = (
    ("Axial", 2, (0, -1), (1, 1)),
    ("Coronal", 1, (0, -1), (2, 1)),
    ("Sagittal", 0, (1, -1), (2, 1)),
)
_PLAIN = (("XY", 2, (0, 1), (1, 1)), ("XZ", 1, (0, 1), (2, 1)), ("YZ", 0, (1, 1), (2, 1)))
_LETTERS = ("LR", "PA", "IS")


@dataclass(frozen=True, eq=False)
class Plane:
    """Slices across the grid's `axis`. Their pictures have `across` as columns, and `along` as rows.

    `matrix` takes (column, row) to (right, up) in the volume's unit, with any shear kept.
    `letters` are for the left, right, top and bottom.
    """

    name: str
    axis: int
    across: int
    along: int
    matrix: np.ndarray
    letters: str

    def cut(self, array: np.ndarray, index: int) -> np.ndarray:
        """A view of one slice, as (row, column)."""
        return array.transpose(self.axis, self.along, self.across)[index]

    def cut_region(self, region: "Region", index: int, shape: tuple[int, ...]) -> np.ndarray:
        """One whole slice of a grid of `shape`, of which a region holds only a part."""
        cut = np.zeros((shape[self.along], shape[self.across]), region.values.dtype)
        side = region.box[self.axis]
        if side.start <= index < side.stop:
            part = self.cut(region.values, index - side.start)
            cut[region.box[self.along], region.box[self.across]] = part
        return cut

    def voxel(self, point: np.ndarray, index: int) -> np.ndarray:
        """The fractional (i, j, k) at a point of the slice."""
        voxel = np.full(3, float(index))
        voxel[[self.across, self.along]] = np.linalg.solve(self.matrix, point)
        return voxel

    def point(self, voxel: np.ndarray) -> np.ndarray:
        return np.asarray(voxel)[..., [self.across, self.along]] @ self.matrix.T

    def corners(self, box: Box) -> np.ndarray:
        """The outline of a box on the slice, starting from its first voxel."""
        across, along = box[self.across], box[self.along]
        columns = across.start, across.stop, across.stop, across.start
        rows = along.start, along.start, along.stop, along.stop
        return (np.column_stack([columns, rows]) - 0.5) @ self.matrix.T


def planes_of(volume: Volume) -> list[Plane]:
    """Three planes, or only its own for a picture."""
    directions = volume.affine[:3, :3] / volume.spacing
    grid_axes = max(
        permutations(range(3)), key=lambda axes: np.abs(directions[range(3), axes]).sum()
    )
    planes = []
    for name, normal, (right, right_sign), (up, up_sign) in (
        _ANATOMICAL if volume.anatomical else _PLAIN
    ):
        letters = (
            _LETTERS[right][::right_sign] + _LETTERS[up][::-up_sign] if volume.anatomical else ""
        )
        if volume.is_picture and not (volume.anatomical or volume.simulation):
            up_sign = -1  # a picture's rows run downwards
        across, along = grid_axes[right], grid_axes[up]
        cosine = directions[:, across] @ directions[:, along]
        matrix = (
            np.array([[1, cosine], [0, np.sqrt(1 - cosine**2)]]) * volume.spacing[[across, along]]
        )
        matrix *= np.where(
            np.array([[directions[right, across] * right_sign], [directions[up, along] * up_sign]])
            < 0,
            -1,
            1,
        )
        planes.append(Plane(name, grid_axes[normal], across, along, matrix, letters))
    if volume.is_picture:
        return [next(plane for plane in planes if volume.shape[plane.axis] == 1)]
    return planes


def drawn_on(
    plane: Plane,
    index: int,
    shape: tuple[int, ...],
    test: Callable[[np.ndarray], np.ndarray],
    points: np.ndarray,
    margin: float = 0.0,
) -> np.ndarray:
    """(n, 3): the voxels of one slice whose (right, up) points pass `test`.

    Only the box round `points` is tried, with a `margin` in the volume's unit.
    """
    inverse = np.linalg.inv(plane.matrix)
    cells = points @ inverse.T
    reach = margin * np.linalg.norm(inverse, axis=1) + 1
    sizes = shape[plane.across], shape[plane.along]
    low = np.clip(cells.min(axis=0) - reach, 0, sizes).astype(int)
    high = np.clip(cells.max(axis=0) + reach + 1, 0, sizes).astype(int)
    tried = np.indices(high - low).reshape(2, -1).T + low
    passed = tried[test(tried @ plane.matrix.T)] if len(tried) else tried
    voxels = np.full((len(passed), 3), index)
    voxels[:, [plane.across, plane.along]] = passed
    return voxels
