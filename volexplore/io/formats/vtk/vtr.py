"""Writing labels as a VTK rectilinear grid, which is the source's own where that is uneven."""

from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridWriter

from volexplore.errors import BadValue
from volexplore.io.formats.vtk.calls import add_numbers, add_world, write_xml
from volexplore.io.grids import on_own_grid
from volexplore.segments import Segmentation


def write(path: Path, segmentation: Segmentation) -> None:
    if (straight := on_own_grid(segmentation)) is None:
        raise BadValue("cannot write: a rectilinear grid cannot be turned or sheared. Use .vti.")
    labels, positions = straight
    corners = segmentation.volume.source.header.get("cell_corners")
    grid = vtkRectilinearGrid()
    grid.SetDimensions(*map(len, corners or positions))
    for letter, along in zip("XYZ", corners or positions):
        getattr(grid, f"Set{letter}Coordinates")(numpy_to_vtk(np.array(along, float), deep=True))
    arrays = grid.GetCellData() if corners else grid.GetPointData()
    add_numbers(arrays, "labels", labels.ravel(order="F"))
    arrays.SetActiveScalars("labels")
    add_world(grid, segmentation.volume)
    write_xml(vtkXMLRectilinearGridWriter(), grid, path)
