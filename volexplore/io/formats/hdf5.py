"""HDF5."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from volexplore.errors import VolexploreError
from volexplore.io.failures import optional_library
from volexplore.io.options import Options
from volexplore.io.stored import Dataset, loaded, plain_volume
from volexplore.io.variables import chosen_variables
from volexplore.volume import ChunkedVolume, Volume


def read(path: Path, options: Options) -> Volume:
    if volume := open_stored(path, options):
        return loaded([volume], options.level)
    from volexplore.io.formats.netcdf import reading as netcdf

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
    datasets = {name: Dataset(open_array, path.absolute(), name) for name in names}
    volume = plain_volume(datasets, options)
    others = [
        file for dataset in datasets.values() for file in _other_files(dataset.array, options)
    ]
    volume.source = replace(volume.source, files=(path, *others))
    return volume


def open_array(path: Path, name: str) -> Any:
    """The file closes when the dataset is let go."""
    array = h5py.File(path, "r")[name]
    layout = array.id.get_create_plist()
    for code, *_, title in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            title = title.decode(errors="replace").partition(";")[0] or f"filter {code}"
            optional_library("hdf5plugin", "microscopy", f"its compression ({title})")
    return array


def _other_files(array: Any, options: Options) -> list[Path]:
    """The files that hold the values of a virtual or external dataset."""
    names = [source.file_name for source in array.virtual_sources()] if array.is_virtual else []
    names += [name for name, *_ in array.external or ()]
    files = [
        Path(array.file.filename).parent / name for name in dict.fromkeys(names) if name != "."
    ]
    for file in files if array.is_virtual and not options.legacy else ():
        # HDF5 would hand out the fill value in its place.
        if "%b" not in file.name and not any(
            p.exists() for p in (file, Path(array.file.filename).with_name(file.name))
        ):
            raise VolexploreError(f"its companion file {file.name} is missing.")
    return files
