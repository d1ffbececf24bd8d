"""VTKHDF: images, unstructured grids and their blocks, at one time or many."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from vtkmodules.vtkIOHDF import vtkHDFReader

from volexplore.errors import VolexploreError
from volexplore.io.failures import require_room
from volexplore.io.formats.vtk.blocks import leaves
from volexplore.io.formats.vtk.calls import checked, time_steps
from volexplore.io.formats.vtk.volumes import over_time, volume_of
from volexplore.io.options import Options
from volexplore.io.timing import note_time
from volexplore.volume import Volume

_DAMAGED = "it is damaged, or newer than the installed VTK"


def read(path: Path, options: Options) -> Volume:
    reader = _reader(path)
    times = time_steps(reader)
    note_time(len(times), times)

    def step(number: int) -> Volume:
        return volume_of(list(leaves(_data(reader, times[number]))), options)

    return over_time(len(times), step, options.frame)


def data_in(path: Path) -> Any:
    reader = _reader(path)
    return _data(reader, time_steps(reader)[0])


def _reader(path: Path) -> Any:
    # VTK's own copy of HDF5 prints what it dislikes, so h5py looks first.
    if not h5py.is_hdf5(path):
        raise VolexploreError("it is not an HDF5 file, as VTKHDF would be.")
    with h5py.File(path, "r") as file:
        if "VTKHDF" not in file:
            raise VolexploreError("it has no group VTKHDF.")
        if (extent := file["VTKHDF"].attrs.get("WholeExtent")) is not None:
            require_room((np.diff(np.reshape(extent, (3, 2))).ravel() + 1).tolist(), 4)
    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    with checked(_DAMAGED):
        reader.UpdateInformation()
    return reader


def _data(reader: Any, time: float | None) -> Any:
    with checked(_DAMAGED):
        reader.Update() if time is None else reader.UpdateTimeStep(time)
    # The reader fills the same arrays again at the next step.
    data = reader.GetOutputDataObject(0).NewInstance()
    data.DeepCopy(reader.GetOutputDataObject(0))
    return data
