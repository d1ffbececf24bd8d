"""`load`: files and folders to a `Volume`."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue, VolexploreError, warn
from volexplore.files import PathLike
from volexplore.io.channels import AnyVolume, combined
from volexplore.io.detection import detect
from volexplore.io.failures import blaming, hushed
from volexplore.io.named_series import named_series
from volexplore.io.options import Options, parse_options
from volexplore.io.reading import finished, options_for, read_one
from volexplore.registry import readers
from volexplore.volume import ChunkedVolume, Volume

_CHUNKED_FORMATS = {"zarr": "zarr.images", "hdf5": "hdf5", "imaris": "imaris"}


@explains_arguments
def load(
    *paths: PathLike | Sequence[PathLike],
    series: str | int | None = None,
    variables: str | Sequence[str] | None = None,
    frame: int | str | None = None,
    axes: str | None = None,
    spacing: str | float | Sequence[float] | None = None,
    shape: str | Sequence[int] | None = None,
    dtype: Any = None,
    level: int | str | None = None,
    resample: bool | str = False,
    reading: int | str | None = None,
) -> Volume:
    """Read files or folders. Several inputs become channels, but the files of a series are one.

    `series` picks one of several DICOM or TIFF series, `variables` picks arrays or channels by
    name, and `frame` picks one time point, from 0. `axes` names the stored axes, such as "zyx".
    `spacing` replaces the file's, along i, j and k. `shape` and `dtype` describe raw voxels.
    `level` picks a coarser copy of a large image. `resample` puts every input on the first one's
    grid. Each option also takes its command-line spelling, such as "1,1,2.5".

    `reading=1` reads a file as it was read for projects and recipes of format version 1, which
    therefore keep their voxels and their labels.

    Raises `ChoiceNeeded` when the file can be read in several ways.
    """
    choices = {"series": series, "variables": variables, "frame": frame, "level": level}
    layout = {"axes": axes, "spacing": spacing, "shape": shape, "dtype": dtype}
    options = parse_options({**choices, **layout, "resample": resample, "reading": reading})
    inputs = as_paths(paths)
    volumes = _read_all(inputs, options)
    for volume in volumes:
        _require_finite(inputs[0] if len(inputs) == 1 else volume.source.paths[0], volume)
    if len(volumes) == 1:
        return _announced(volumes[0])
    return _announced(combined(volumes, options))


def open_chunked(path: PathLike, **options: Any) -> ChunkedVolume | None:
    """A Zarr, HDF5 or Imaris image at full resolution, left on disk. None for other formats."""
    (file,) = as_paths([path])
    parsed = parse_options(options)
    parsed.pop("level", None)
    with hushed(), blaming(file):
        name, _ = detect(file, parsed)
        if name not in _CHUNKED_FORMATS:
            return None
        opener = resolve_name(f"volexplore.io.formats.{_CHUNKED_FORMATS[name]}:open_stored")
        volume = opener(file, Options(**options_for(readers.get(name), parsed)))
        return volume and _announced(finished(volume, [file], name, parsed))


def _read_all(paths: list[Path], options: Mapping[str, Any]) -> list[Volume]:
    """A volume for each input. A wildcard may name many files of one: a series, or companions."""
    if options.get("reading") == 1:
        return [read_one(path, options) for path in paths]
    by_folder = defaultdict(list)
    for series in named_series(paths):
        by_folder[series.files[0].absolute().parent].append(series.files)
    together: dict[Path, list[Path]] = {}
    for lists in by_folder.values():
        if any(len(files) > 1 for files in lists):
            files = [file for files in lists for file in files]
            together |= dict.fromkeys(files, files)
    volumes: list[Volume] = []
    companions: set[Path] = set()
    for path in paths:
        if path.absolute().parent.resolve() / path.name in companions:
            continue
        if path in together:
            volumes.append(_read_series(together[path], options))
            companions.update(volumes[-1].source.paths)
        else:
            volumes.append(read_one(path, options))
            companions.update(set(volumes[-1].source.files) - set(volumes[-1].source.paths))
    return volumes


def _read_series(files: list[Path], options: Mapping[str, Any]) -> Volume:
    from volexplore.io.formats.dicom.images import read_named

    with hushed(), blaming(files[0].absolute().parent, "cannot be read as DICOM"):
        volume = read_named(files, Options(**options_for(readers.get("dicom"), options)))
        return finished(volume, files, "dicom", options)


def _announced(volume: AnyVolume) -> AnyVolume:
    for notice in volume.notices:
        paths = volume.source.paths
        warn(f"{paths[0].name}: {notice}" if len(paths) == 1 else notice)
    return volume


def as_paths(given: Sequence[Any]) -> list[Path]:
    if len(given) == 1 and isinstance(given[0], list | tuple):
        given = given[0]
    if not given:
        raise BadValue("Give at least one file or folder to load.")
    for path in given:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise BadValue(f"An input is the path of a file or folder, not {path!r:.40}.")
    return [
        Path(path).expanduser() if Path(path).parts[:1] == ("~",) else Path(path) for path in given
    ]


def _require_finite(path: Path, volume: Volume) -> None:
    if volume.data.dtype.kind != "f":
        return
    flat = volume.data.ravel(order="K")
    step = 1 << 18
    bad = sum(
        part.size - np.count_nonzero(np.isfinite(part))
        for part in (flat[start : start + step] for start in range(0, flat.size, step))
    )
    if bad == flat.size:
        raise VolexploreError(f"{path}: every value is NaN or infinite.")
    if bad:
        volume.notices += (f"{bad:,} values are NaN or infinite; their voxels are left out.",)
