"""VTK datasets, XML and legacy, with point or cell data."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from vtkmodules import vtkIOXML
from vtkmodules.vtkIOLegacy import vtkDataSetReader

from volexplore.errors import VolexploreError
from volexplore.io.failures import require_room, require_stored
from volexplore.io.formats.vtk.blocks import leaves
from volexplore.io.formats.vtk.calls import checked
from volexplore.io.formats.vtk.volumes import volume_of
from volexplore.io.names import companion
from volexplore.io.options import Options
from volexplore.volume import Volume

_XML_TYPE = re.compile(
    rb"<VTKFile[^>]*type=[\"'](P?(?:ImageData|PolyData|\w+edGrid|RectilinearGrid))[\"']"
)
_MAYBE_CUT = "Its last line has no end. If the file was cut off there, the last value is wrong."
_LEGACY_ARRAYS = ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields")


def read(path: Path, options: Options) -> Volume:
    dataset, pieces = dataset_in(path)
    volume = volume_of(list(leaves(dataset)), options, from_pieces=len(pieces) > 1)
    if _ends_in_a_written_number(path):
        volume.notices = (_MAYBE_CUT, *volume.notices)
    volume.source = replace(volume.source, files=(path, *pieces))
    return volume


def dataset_in(path: Path) -> tuple[Any, list[Path]]:
    """The dataset, and the files of its pieces."""
    with path.open("rb") as stream:
        head = stream.read(1 << 16)
    pieces = []
    if kind := _XML_TYPE.search(head):
        reader = getattr(vtkIOXML, f"vtkXML{kind[1].decode()}Reader")()
        listing = path.read_bytes() if re.match(rb"P[A-Z]", kind[1]) else b""
        names = re.findall(rb'<Piece[^>]*Source="([^"]+)', listing)
        pieces = [companion(path, name.decode()) for name in names]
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
    return reader.GetOutputDataObject(0), pieces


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
