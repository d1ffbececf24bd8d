"""What the 3D view draws, prepared away from the GUI thread. All of it is in index coordinates."""

from dataclasses import dataclass

import numpy as np
import pyvista as pv
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from volexplore import boxes
from volexplore.exploration.snapshot import Region, Snapshot
from volexplore.features.smoothing import smooth
from volexplore.render.colouring import SELECTION
from volexplore.render.contrast import grey_levels
from volexplore.render.palette import segment_colours
from volexplore.volume import Box, Volume

GREY, COLOURED, SOLID = 32, 64, 128
_LONGEST_AXIS = 2048


@dataclass(frozen=True, eq=False)
class Surface:
    """`coarse` stands in for `fine` while the camera moves."""

    fine: pv.PolyData
    coarse: pv.PolyData

    @property
    def meshes(self) -> list[pv.PolyData]:
        """Each once, and none that is empty."""
        distinct = [self.fine] if self.coarse is self.fine else [self.fine, self.coarse]
        return [mesh for mesh in distinct if mesh.n_points]


def surface_of(
    region: Region,
    volume: Volume,
    triangles: int,
    moving_triangles: int,
    steps: np.ndarray | int = 1,
) -> Surface | None:
    """A smooth, closed surface, on a grid as coarse as keeps it to about that many triangles.

    The region's values lie `steps` voxels apart.
    """
    if not region.values.size or (inner := boxes.bounds(region.values)) is None:
        return None
    part = region.values[inner]
    low = boxes.corner(region.box) + boxes.corner(inner)
    box = boxes.box_of(low, low + part.shape)
    faces = sum(np.count_nonzero(np.diff(part, axis=axis)) for axis in range(3))
    factors = [
        _factors(volume.spacing * steps, max(np.sqrt(2 * faces / most), np.cbrt(part.size / 2e7)))
        for most in (triangles, moving_triangles)
    ]
    mirrored = bool(np.linalg.det(volume.affine[:3, :3]) < 0)
    fine = _contour(part, box, factors[0], steps, mirrored)
    same = (factors[0] == factors[1]).all()
    return Surface(fine, fine if same else _contour(part, box, factors[1], steps, mirrored))


def context_of(
    snapshot: Snapshot, channel: int, window: tuple[float, float], voxels: int
) -> pv.ImageData:
    """The channel as grey levels from 1 to 255, and 0 outside the mask."""
    mask = snapshot.top_mask
    every = thinned(snapshot.volume, mask, voxels)
    levels = np.maximum(grey_levels(snapshot.volume.data[channel][every], window), 1) * mask[every]
    return _image(levels, every)


def coloured_volume(
    snapshot: Snapshot,
    selection: Region | None,
    colours: np.ndarray | None,
    context: tuple[int, tuple[float, float]] | None,
    with_segments: bool,
    voxels: int,
) -> pv.ImageData:
    """RGBA: the points' `colours` or a channel in its window; then the segments and the `selection`.

    Alpha is `COLOURED` or `GREY` for the first two, and from `SOLID` upwards for the rest.
    """
    every = thinned(
        snapshot.volume,
        snapshot.mask | (snapshot.labels > 0) if with_segments else snapshot.mask,
        voxels,
    )
    image = segment_colours(snapshot.labels[every], snapshot.segments if with_segments else ())
    free = snapshot.mask[every] & (image[..., 3] == 0)
    image[..., 3] = (SOLID + image[..., 3] // 2) * (image[..., 3] > 0)
    if colours is not None:
        image[free] = colours[snapshot.place_voxels()[every][free]]
        image[free, 3] = COLOURED
    elif context is not None:
        image[free] = grey_levels(snapshot.volume.data[context[0]][every][free], context[1])[
            :, None
        ]
        image[free, 3] = GREY
    if selection is not None:
        image[selection.expanded(snapshot.shape)[every]] = (*SELECTION, 255)
    return _image(image, every)


def _factors(spacing: np.ndarray, coarsening: float) -> np.ndarray:
    """Steps along the axes that thin a surface by about coarsening², the finest axes first."""
    factors = np.ones(3, int)
    while np.prod(factors) ** (1 / 3) < 0.92 * coarsening:
        factors[(factors * spacing).argmin()] += 1
    return factors


def _contour(
    part: np.ndarray, box: Box, factors: np.ndarray, steps: np.ndarray | int, mirrored: bool
) -> pv.PolyData:
    counts = np.pad(part, [(f, f + -n % f) for n, f in zip(part.shape, factors)]).view(np.uint8)
    for axis, factor in enumerate(factors):
        planes = np.moveaxis(counts, axis, 0)
        counts = np.moveaxis(
            np.sum([planes[n::factor] for n in range(factor)], axis=0, dtype=np.uint16), 0, axis
        )
    share = counts.astype(np.float32) / np.float32(np.prod(factors))
    # Smoothing alone would wipe out specks and thin threads, so each voxel keeps a say.
    level = np.maximum(smooth(share, np.full(3, 0.8)), 0.56 * share)
    origin = (boxes.corner(box) - factors + (factors - 1) / 2) * steps
    spacing = factors * steps
    # VTK's x runs fastest, so the array is given with its axes reversed and turned back afterwards.
    grid = pv.ImageData(dimensions=level.shape[::-1], spacing=spacing[::-1], origin=origin[::-1])
    grid.point_data["level"] = level.ravel()
    edges = vtkFlyingEdges3D()
    edges.SetInputData(grid)
    edges.SetValue(0, min(0.45, 0.8 * float(level.max())))
    edges.ComputeScalarsOff()
    edges.Update()
    mesh = pv.wrap(edges.GetOutput())
    if mesh.n_points:
        mesh.points = mesh.points[:, ::-1].copy()
        mesh.point_data.active_normals = mesh.point_data.active_normals[:, ::-1].copy()
    if (
        mesh.n_points and not mirrored
    ):  # triangles must face outwards in the world, or they are dark
        triangles = mesh.regular_faces
        triangles[:, [0, 1]] = triangles[:, [1, 0]]
    return mesh


def thinned(volume: Volume, region: np.ndarray, voxels: int) -> Box:
    box = boxes.grown(boxes.bounds(region) or boxes.whole(volume.shape), 2, volume.shape)
    shape = np.array(boxes.shape_of(box))
    steps = np.maximum(
        _factors(volume.spacing, np.cbrt(np.prod(shape) / voxels)), -(-shape // _LONGEST_AXIS)
    )
    i, j, k = (
        slice(side.start, side.stop, int(min(step, max(size - 1, 1))))
        for side, step, size in zip(box, steps, shape)
    )
    return i, j, k


def _image(values: np.ndarray, every: Box) -> pv.ImageData:
    grid = pv.ImageData(
        dimensions=values.shape[:3], spacing=[s.step for s in every], origin=boxes.corner(every)
    )
    grid.point_data["values"] = values.swapaxes(0, 2).reshape(-1, *values.shape[3:])
    return grid
