"""VTK datasets, XML and legacy, with point or cell data."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules import vtkIOXML
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkIOLegacy import vtkDataSetReader

from volexplore.errors import VolexploreError
from volexplore.io.arrays import without_idle_colours
from volexplore.io.failures import require_room, require_stored
from volexplore.io.formats.vtk.calls import checked
from volexplore.io.formats.vtk.grids import on_grid
from volexplore.io.names import companion, distinct
from volexplore.io.options import Options, choose
from volexplore.volume import Source, Volume

_COMPONENTS = {
    3: ("x", "y", "z"),
    6: ("xx", "yy", "zz", "xy", "yz", "xz"),
    9: tuple(row + column for row in "xyz" for column in "xyz"),
}
_XML_TYPE = re.compile(rb"<VTKFile[^>]*type=[\"'](P?(?:ImageData|\w+Grid))[\"']")
_MAYBE_CUT = "Its last line has no end. If the file was cut off there, the last value is wrong."
_LEGACY_ARRAYS = ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields")


def read(path: Path, options: Options) -> Volume:
    dataset, pieces = _dataset(path)
    notices = [_MAYBE_CUT] if _ends_in_a_written_number(path) else []
    arrays = _chosen_arrays(dataset, options.variables)
    data, affine = on_grid(dataset, list(arrays.values()), notices)
    names: list[str] = []
    fields = {}
    for name, (values, _) in arrays.items():
        count = values.shape[1]
        # Three bytes a point are a colour, not a direction.
        is_field = count in _COMPONENTS and values.dtype != np.uint8
        if is_field:
            fields[name] = range(len(names), len(names) + count)
        parts = _COMPONENTS[count] if is_field else map(str, range(1, count + 1))
        names += [f"{name} {part}" for part in parts] if count > 1 else [name]
    if len(arrays) == 1 and len(data) == 3 and data.dtype == np.uint8:
        data, colours = without_idle_colours(data)
        names = colours or list(arrays)
    unit = dataset.GetFieldData().GetAbstractArray("UNIT")
    return Volume(
        data,
        affine,
        anatomical=False,
        simulation=True,
        unit=str(unit.GetValue(0)) if unit and unit.GetNumberOfValues() else "",
        channel_names=distinct(names),
        fields=fields,
        notices=notices,
        source=Source(files=(path, *pieces)),
    )


def _dataset(path: Path) -> tuple[Any, list[Path]]:
    with path.open("rb") as stream:
        head = stream.read(1 << 16)
    pieces = []
    if kind := _XML_TYPE.search(head):
        reader = getattr(vtkIOXML, f"vtkXML{kind[1].decode()}Reader")()
        pieces = [
            companion(path, n.decode()) for n in re.findall(rb'<Piece[^>]*Source="([^"]+)', head)
        ]
        if extent := re.search(rb"WholeExtent=[\"']([-\d\s]+)", head):
            ends = [int(end) for end in extent[1].split()]
            require_room([high - low + 1 for low, high in zip(ends[::2], ends[1::2])], 4)
    elif head.lower().startswith(b"# vtk datafile"):
        reader = _legacy_reader(path, head)
    else:
        raise VolexploreError("it is not a VTK image or grid.")
    reader.SetFileName(str(path))
    with checked("it is cut off or damaged"):
        reader.Update()
    dataset = reader.GetOutputDataObject(0)
    if dataset is None or not dataset.GetNumberOfPoints():
        raise VolexploreError("it holds no points.")
    if dataset.IsA("vtkPolyData"):
        raise VolexploreError("it holds a surface, not a volume.")
    return dataset, pieces


def _ends_in_a_written_number(path: Path) -> bool:
    with path.open("rb") as stream:
        if not re.match(rb"# vtk.*\n.*\n\s*ASCII", stream.read(1024), re.IGNORECASE):
            return False
        stream.seek(-1, os.SEEK_END)
        return stream.read() in b"0123456789.-+"


def _legacy_reader(path: Path, head: bytes) -> Any:
    if sizes := re.search(rb"\nDIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", head, re.IGNORECASE):
        shape = [int(size) for size in sizes.groups()]
        require_stored(path, math.prod(max(size - 1, 1) for size in shape) // 8)
        require_room(shape, 4)
    for count in re.findall(rb"\n(?:POINTS|POINT_DATA|CELL_DATA)\s+(\d+)", head, re.IGNORECASE):
        require_stored(path, int(count) // 8)
    reader = vtkDataSetReader()
    for kind in _LEGACY_ARRAYS:
        getattr(reader, f"ReadAll{kind}On")()
    return reader


def _chosen_arrays(dataset: Any, wanted: list[str] | None) -> dict[str, tuple[np.ndarray, bool]]:
    """Each array as (rows, components), and whether its rows are cells."""
    found, choices = {}, {}
    for on_cells, arrays in enumerate((dataset.GetPointData(), dataset.GetCellData())):
        rows = dataset.GetNumberOfCells() if on_cells else dataset.GetNumberOfPoints()
        for number in range(arrays.GetNumberOfArrays()):
            array = arrays.GetArray(number)
            name = (array and array.GetName()) or f"array {number}"
            if array is None or name.startswith(("vtkGhost", "vtkValid", "vtkOriginal")):
                continue
            if array.GetNumberOfTuples() != rows:
                raise VolexploreError(f"it is cut off or damaged: {name} does not fill the grid.")
            name += " (cells)" * (name in found)
            found[name] = _values(array).reshape(rows, -1), bool(on_cells)
            choices[name] = "cell data" if on_cells else "point data"
    if not found:
        raise VolexploreError("it holds no point or cell data, or is cut off.")
    names = [choose(name, choices, "variables", "variables") for name in wanted or found]
    return {name: found[name] for name in names}


def _values(array: Any) -> np.ndarray:
    if array.IsA("vtkBitArray"):
        bits, array = array, vtkUnsignedCharArray()
        array.DeepCopy(bits)
    return vtk_to_numpy(array)
