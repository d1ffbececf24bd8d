"""`load`: files and folders to a `Volume`."""

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar

import numpy as np

from volexplore.errors import BadValue, VolexploreError, warn
from volexplore.files import PathLike
from volexplore.io.channels import combined, only_channels, wanted_channels
from volexplore.io.detection import detect
from volexplore.io.failures import blaming, hushed
from volexplore.io.geometry import make_affine, split_affine
from volexplore.io.options import Options, checked_frame, parse_options
from volexplore.io.summary import plain
from volexplore.registry import readers
from volexplore.volume import ChunkedVolume, Source, Volume

AnyVolume = TypeVar("AnyVolume", bound=Volume)
_CHUNKED_OPENERS = {"zarr": "formats.zarr.images:open_stored", "hdf5": "formats.hdf5:open_stored"}
_APPLIED_HERE = ("spacing", "resample", "frame", "variables")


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
    """Read files or folders. Several inputs become channels.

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
    inputs = _as_paths(paths)
    volumes = [read_one(path, options) for path in inputs]
    for path, volume in zip(inputs, volumes):
        _require_finite(path, volume)
    if len(volumes) == 1:
        return _announced(volumes[0])
    return _announced(combined(volumes, options.get("resample", False)))


def open_chunked(path: PathLike, **options: Any) -> ChunkedVolume | None:
    """A Zarr or HDF5 image at full resolution, left on disk. None for other formats."""
    (file,), parsed = _as_paths([path]), parse_options(options)
    parsed.pop("level", None)
    with hushed(), blaming(file):
        name, _ = detect(file)
        if name not in _CHUNKED_OPENERS:
            return None
        taken = Options(**{key: parsed[key] for key in readers.get(name).options if key in parsed})
        volume = resolve_name(f"volexplore.io.{_CHUNKED_OPENERS[name]}")(file, taken)
        return volume and _announced(_finished(volume, file, name, parsed))


def read_one(path: Path, options: Mapping[str, Any]) -> Volume:
    """One input, with its notices not yet warned of."""
    with hushed(), blaming(path):
        name, notices = detect(path, raw="shape" in options or "dtype" in options)
        reader = readers.get(name)
        passed_on = [key for key in options if key not in ("spacing", "resample", "reading")]
        taken = {key: options[key] for key in passed_on if key in getattr(reader, "options", [key])}
        volume = reader.read(path, **taken)
        if not isinstance(volume, Volume):
            raise VolexploreError(f"the reader {name!r} did not return a Volume.")
        volume = copy.copy(volume)
        left = {key: options[key] for key in passed_on if key not in taken}
        notices += [
            f"{key}= (--{key}) does not apply to this format and was ignored."
            for key in left
            if key not in _APPLIED_HERE
        ]
        volume.notices = (*notices, *volume.notices)
        if "variables" in left:
            volume = only_channels(volume, wanted_channels(volume, left["variables"]))
        if "frame" in left:
            volume = only_channels(volume, [checked_frame(left["frame"], len(volume.data))])
        return _finished(volume, path, name, options)


def _finished(volume: AnyVolume, path: Path, name: str, options: Mapping[str, Any]) -> AnyVolume:
    found = volume.source
    header = dict(found.header)
    if "spacing" in options:
        header["stored_affine"] = volume.affine
        _set_spacing(volume, options["spacing"], header.get("coarseness", (1, 1, 1)))
    volume.source = Source(
        paths=(_absolute(path),),
        options=plain({**options, **found.options}),
        files=tuple(dict.fromkeys(map(_absolute, found.files or [path]))),
        format=found.format or name,
        header=plain(header),
    )
    return volume


def _set_spacing(volume: Volume, given: Sequence[float], coarseness: Sequence[float]) -> None:
    """`given` is the spacing of the file, of which `volume` may be a coarser copy."""
    spacing, directions = split_affine(volume.affine)
    spacing[: len(given)] = [step * factor for step, factor in zip(given, coarseness)]
    volume.affine = make_affine(directions * spacing, volume.affine[:3, 3])
    volume.notices = tuple(notice for notice in volume.notices if "--spacing" not in notice)


def _absolute(path: PathLike) -> Path:
    """Links stay as they are, since their names tell the format and the channel."""
    file = Path(path).absolute()
    return file.resolve() if file.name == ".." else file.parent.resolve() / file.name


def _announced(volume: AnyVolume) -> AnyVolume:
    for notice in volume.notices:
        paths = volume.source.paths
        warn(f"{paths[0].name}: {notice}" if len(paths) == 1 else notice)
    return volume


def _as_paths(given: Sequence[Any]) -> list[Path]:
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
