"""The voxels that a click, a swipe or a rough outline marks on a slice."""

import numpy as np
from scipy import ndimage

from volexplore.render.planes import Plane, drawn_on
from volexplore.segmentation.geometry import along, in_polygon

# Shares set by drawing with a mouse, not by a score.
_WIDEST_GAP = 0.15  # between the ends of an outline, of its length
_LEAST_ROUNDNESS = 0.2  # its area, of a circle's of the same length; less is a scribble to and fro
_RIM = 0.35  # left unmarked inside it, of its inner radius


def marks_of(path: np.ndarray, plane: Plane, index: int, shape: tuple[int, ...]) -> np.ndarray:
    """(n, 3): the core of a closed outline, or else the line itself, one voxel wide."""
    if is_outline(path) and len(core := _core(path, plane, index, shape)):
        return core
    cells = path @ np.linalg.inv(plane.matrix).T
    voxels = np.full((len(line := np.rint(along(cells, 0.5))), 3), index)
    voxels[:, [plane.across, plane.along]] = line
    return np.unique(voxels[((voxels >= 0) & (voxels < shape)).all(axis=1)], axis=0)


def is_outline(path: np.ndarray) -> bool:
    """Whether a path goes round something. Its end may stop short of its start, or run past it."""
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    length = travelled[-1]
    if not length:
        return False
    x, y = (path - path[0]).T
    area = abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    gap = np.hypot(x, y)[travelled >= 0.7 * length].min()
    return bool(gap < _WIDEST_GAP * length and 4 * np.pi * area > _LEAST_ROUNDNESS * length**2)


def _core(outline: np.ndarray, plane: Plane, index: int, shape: tuple[int, ...]) -> np.ndarray:
    """Marks always hold, and a rough line strays beyond the structure, so a rim is left out."""
    voxels = drawn_on(plane, index, shape, lambda points: in_polygon(points, outline), outline)
    if not len(voxels):
        return voxels
    cells = voxels[:, [plane.across, plane.along]]
    cells = cells - cells.min(axis=0) + 1
    interior = np.zeros(cells.max(axis=0) + 2, bool)
    interior[tuple(cells.T)] = True
    steps = np.linalg.norm(plane.matrix, axis=0)
    depths = ndimage.distance_transform_edt(interior, sampling=steps)[tuple(cells.T)]
    return voxels[depths > _RIM * depths.max()]
