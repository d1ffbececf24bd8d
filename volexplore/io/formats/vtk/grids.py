"""The arrays of any VTK grid, as channels on an even one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from volexplore.errors import VolexploreError
from volexplore.io.arrays import size_text
from volexplore.io.formats.vtk.calls import add_numbers, checked
from volexplore.io.geometry import SAME_PLACE, completed, make_affine
from volexplore.io.grids import on_even_grid

# A curved or unstructured grid gets about eight voxels a point, within these limits.
_VOXELS = (32**3, 160**3)
Arrays = Sequence[tuple[np.ndarray, bool]]


def on_grid(dataset: Any, arrays: Arrays, notices: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Values and affine. Each array is (rows, components), with whether its rows are cells."""
    if not hasattr(dataset, "GetExtent"):
        return _probed(dataset, arrays, notices)
    extent = np.reshape(dataset.GetExtent(), (3, 2))
    shape = extent[:, 1] - extent[:, 0] + 1
    affine, coordinates = _lattice(dataset, shape, extent[:, 0])
    if affine is None and coordinates is None:
        return _probed(dataset, arrays, notices)
    on_cells = all(is_cells for _, is_cells in arrays)
    parts = []
    for values, is_cells in arrays:
        part = values.reshape(*np.maximum(shape - is_cells, 1)[::-1], -1).T
        parts.append(_at_points(part, shape) if is_cells and not on_cells else part)
    if not on_cells and any(is_cells for _, is_cells in arrays):
        notices.append("Its cell data was averaged onto the points, where its other arrays lie.")
    data = (
        parts[0]
        if len(parts) == 1
        else np.stack([plane.T for p in parts for plane in p]).transpose(0, 3, 2, 1)
    )
    if affine is not None:
        return data, affine @ make_affine([1, 1, 1], (shape > 1) * on_cells / 2)
    centres = [(c[1:] + c[:-1]) / 2 if on_cells and len(c) > 1 else c for c in coordinates or ()]
    return on_even_grid(data, centres, notices)


def _lattice(
    dataset: Any, shape: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray | None, list[np.ndarray] | None]:
    """The points' affine if they have one, or else their positions along x, y and z."""
    if dataset.IsA("vtkImageData"):
        directions = np.reshape(dataset.GetDirectionMatrix().GetData(), (3, 3))
        spacing = np.array(dataset.GetSpacing())
        steps = directions * np.where((spacing == 0) & (shape == 1), 1, spacing)
        return make_affine(steps, dataset.GetOrigin() + steps @ first), None
    if dataset.IsA("vtkRectilinearGrid"):
        return None, [vtk_to_numpy(getattr(dataset, f"Get{a}Coordinates")()) for a in "XYZ"]
    points = vtk_to_numpy(dataset.GetPoints().GetData()).reshape(*shape[::-1], 3).T
    lines = [points[0, :, 0, 0], points[1, 0, :, 0], points[2, 0, 0, :]]
    if all(len(line) == 1 or np.diff(line).all() for line in lines):
        slack = SAME_PLACE * min((abs(np.diff(c)).min() for c in lines if len(c) > 1), default=0)
        if all(abs(have - want).max() <= slack for have, want in zip(points, np.ix_(*lines))):
            return None, lines
    return _fitted_affine(points.astype(float)), None


def _fitted_affine(points: np.ndarray) -> np.ndarray | None:
    shape, origin = np.array(points.shape[1:]), points[:, 0, 0, 0]
    ends = np.column_stack([points[:, -1, 0, 0], points[:, 0, -1, 0], points[:, 0, 0, -1]])
    steps = (ends - origin[:, None]) / np.maximum(shape - 1, 1)
    steps = completed(steps[:, :2]) if shape[2] == 1 else steps
    if not abs(np.linalg.det(steps)) > 1e-6 * np.linalg.norm(steps, axis=0).prod():
        return None
    indices = np.linalg.inv(steps) @ (points.reshape(3, -1) - origin[:, None])
    error = np.abs(indices - np.indices(tuple(shape)).reshape(3, -1)).max()
    return make_affine(steps, origin) if error <= SAME_PLACE else None


def _at_points(cells: np.ndarray, shape: np.ndarray) -> np.ndarray:
    values = cells.astype(np.result_type(cells.dtype, np.float32))
    for axis in np.flatnonzero(shape > 1) + 1:
        last = values.shape[axis] - 1
        before, after = (
            values.take(np.clip(np.arange(last + 2) - n, 0, last), axis) for n in (1, 0)
        )
        values = np.where(np.isfinite(before), before / 2 + after / 2, after)
    return values


def _probed(dataset: Any, arrays: Arrays, notices: list[str]) -> tuple[np.ndarray, np.ndarray]:
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkProbeFilter

    source = dataset.NewInstance()
    source.CopyStructure(dataset)
    for number, (values, is_cells) in enumerate(arrays):
        holder = source.GetCellData() if is_cells else source.GetPointData()
        add_numbers(holder, str(number), values.astype(np.result_type(values.dtype, np.float32)))
    shape, affine = _covering_grid(dataset)
    image, probe = vtkImageData(), vtkProbeFilter()
    image.SetDimensions(*shape)
    image.SetSpacing(*np.diag(affine)[:3])
    image.SetOrigin(*affine[:3, 3])
    probe.SetInputData(image)
    probe.SetSourceData(source)
    with checked("its grid cannot be resampled"):
        probe.Update()
    found = probe.GetOutput().GetPointData()
    inside = vtk_to_numpy(found.GetArray("vtkValidPointMask")) != 0
    if not inside.any():
        raise VolexploreError("its cells enclose no volume.")
    rows = np.column_stack([vtk_to_numpy(found.GetArray(str(n))) for n in range(len(arrays))])
    rows[~inside] = np.nan
    notices.append(f"Its grid is curved or unstructured and was resampled to {size_text(shape)}.")
    return rows.reshape(*shape[::-1], -1).T, affine


def _covering_grid(dataset: Any) -> tuple[list[int], np.ndarray]:
    low, high = np.reshape(dataset.GetBounds(), (3, 2)).T
    sides, voxels = high - low, np.clip(8 * dataset.GetNumberOfPoints(), *_VOXELS)
    wide = sides > 1e-9 * sides.max()
    if wide.sum() < 2 or not np.isfinite(sides).all():
        raise VolexploreError("its cells enclose no volume.")
    step = (sides[wide].prod() / voxels) ** (1 / wide.sum())
    shape = np.where(wide, np.clip(np.rint(sides / step), 2, 2048), 1).astype(int)
    spacing = np.where(wide, sides / shape, step)
    return shape.tolist(), make_affine(spacing, low + wide * spacing / 2)
