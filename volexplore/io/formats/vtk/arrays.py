"""The point and cell arrays of a VTK dataset, with NaN where it marks them as invalid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkCommonDataModel import vtkDataSetAttributes

from volexplore.errors import VolexploreError

_BOOKKEEPING = ("vtkGhost", "vtkValid", "vtkOriginal")
_VISIT_GHOSTS = "avtGhostZones"


@dataclass(frozen=True)
class GridArray:
    """`values` is (rows, components). `is_integer` tells how they were stored."""

    values: np.ndarray
    on_cells: bool
    is_integer: bool


@dataclass(frozen=True)
class Block:
    """A dataset's points and cells, its arrays by name, and which of its cells are hidden."""

    dataset: Any
    arrays: dict[str, GridArray]
    hidden_cells: np.ndarray | None = None


def block_of(dataset: Any, from_pieces: bool, legacy: bool) -> Block:
    """In a dataset that VTK has joined `from_pieces`, the overlaps are marked as duplicates, but valid."""
    arrays = _all_arrays(dataset, _BOOKKEEPING if legacy else (*_BOOKKEEPING, _VISIT_GHOSTS))
    if legacy:
        return Block(dataset, arrays)
    duplicate = 0 if from_pieces else vtkDataSetAttributes.DUPLICATECELL
    points = _invalid(dataset.GetPointData(), vtkDataSetAttributes.HIDDENPOINT)
    cells = _invalid(dataset.GetCellData(), vtkDataSetAttributes.HIDDENCELL | duplicate)
    if hasattr(dataset, "GetExtent"):
        points, cells = _spread(points, cells, point_shape(dataset))
    for name, array in arrays.items():
        if (invalid := cells if array.on_cells else points) is not None:
            values = array.values.astype(np.result_type(array.values.dtype, np.float32))
            values[invalid] = np.nan
            arrays[name] = replace(array, values=values)
    return Block(dataset, arrays, cells)


def point_shape(dataset: Any) -> np.ndarray:
    extent = np.reshape(dataset.GetExtent(), (3, 2))
    return extent[:, 1] - extent[:, 0] + 1


def _all_arrays(dataset: Any, skipped: tuple[str, ...]) -> dict[str, GridArray]:
    found: dict[str, GridArray] = {}
    for on_cells, arrays in enumerate((dataset.GetPointData(), dataset.GetCellData())):
        rows = dataset.GetNumberOfCells() if on_cells else dataset.GetNumberOfPoints()
        for number in range(arrays.GetNumberOfArrays()):
            array = arrays.GetArray(number)
            name = (array and array.GetName()) or f"array {number}"
            if array is None:
                continue
            if array.GetNumberOfTuples() != rows:
                raise VolexploreError(f"it is cut off or damaged: {name} does not fill the grid.")
            if not name.startswith(skipped):
                values = _values(array).reshape(rows, -1)
                name += " (cells)" * (name in found)
                found[name] = GridArray(values, bool(on_cells), values.dtype.kind in "iu")
    return found


def _values(array: Any) -> np.ndarray:
    if array.IsA("vtkBitArray"):
        bits, array = array, vtkUnsignedCharArray()
        array.DeepCopy(bits)
    return vtk_to_numpy(array)


def _invalid(arrays: Any, ghost_bits: int) -> np.ndarray | None:
    marks = []
    if valid := arrays.GetArray("vtkValidPointMask"):
        marks.append(_values(valid) == 0)
    if ghosts := arrays.GetArray(vtkDataSetAttributes.GhostArrayName()):
        marks.append(_values(ghosts).astype(np.uint8) & ghost_bits != 0)
    if zones := arrays.GetArray(_VISIT_GHOSTS):
        marks.append(_values(zones) != 0)
    invalid = np.any(marks, axis=0)
    return invalid if invalid.any() else None


def _spread(
    points: np.ndarray | None, cells: np.ndarray | None, shape: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """A cell is hidden with any of its points, and a point with all of its cells."""
    axes = np.flatnonzero(shape[::-1] > 1)
    if points is not None:
        touched = points.reshape(shape[::-1])
        for axis in axes:
            touched = np.delete(touched, 0, axis) | np.delete(touched, -1, axis)
        return points, touched.ravel() if cells is None else touched.ravel() | cells
    if cells is None:
        return None, None
    enclosed = cells.reshape(np.maximum(shape[::-1] - 1, 1))
    for axis in axes:
        enclosed = np.insert(enclosed, 0, True, axis) & np.insert(
            enclosed, enclosed.shape[axis], True, axis
        )
    return enclosed.ravel() if enclosed.any() else None, cells
