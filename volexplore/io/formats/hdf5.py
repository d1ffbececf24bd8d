"""HDF5."""

from pathlib import Path
from typing import Any

import h5py

from volexplore.errors import VolexploreError
from volexplore.io.options import Options
from volexplore.io.stored import Dataset, loaded, plain_volume
from volexplore.io.variables import chosen_variables
from volexplore.volume import ChunkedVolume, Volume


def read(path: Path, options: Options) -> Volume:
    if volume := open_stored(path, options):
        return loaded([volume], options.level)
    from volexplore.io.formats import netcdf

    return netcdf.read(path, options)


def open_stored(path: Path, options: Options) -> ChunkedVolume | None:
    """None for NetCDF under another ending, whose coordinates its own reader knows."""
    shapes = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and item.shape:
            shapes[name] = item.shape

    if not h5py.is_hdf5(path):
        raise VolexploreError("it is not an HDF5 file.")
    with h5py.File(path, "r") as file:
        if "_NCProperties" in file.attrs:
            return None
        file.visititems(note)
    names = chosen_variables(shapes, options.variables)
    return plain_volume({name: Dataset(_open, path.absolute(), name) for name in names}, options)


def _open(path: Path, name: str) -> Any:
    """The file closes when the dataset is let go."""
    return h5py.File(path, "r")[name]
