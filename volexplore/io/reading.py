"""One input to a `Volume`, through the reader that it needs."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from volexplore.errors import VolexploreError
from volexplore.files import PathLike
from volexplore.io.channels import AnyVolume, narrowed
from volexplore.io.detection import detect
from volexplore.io.failures import blaming, hushed
from volexplore.io.geometry import make_affine, split_affine
from volexplore.io.summary import plain
from volexplore.registry import readers
from volexplore.volume import Source, Volume

_APPLIED_HERE = ("spacing", "resample", "frame", "variables")


def read_one(path: Path, options: Mapping[str, Any]) -> Volume:
    """One input, with its notices not yet warned of. `options` are parsed already."""
    with hushed(), blaming(path):
        name, notices = detect(path, options)
    reader = readers.get(name)
    with hushed(), blaming(path, f"cannot be read as {getattr(reader, 'title', name)}"):
        volume = reader.read(path, **options_for(reader, options))
        if not isinstance(volume, Volume):
            raise VolexploreError(f"the reader {name!r} did not return a Volume.")
        volume = copy.copy(volume)
        volume.notices = (*notices, *volume.notices)
        return finished(volume, [path], name, options)


def options_for(reader: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that `reader` takes."""
    taken = getattr(reader, "options", options.keys() - {"reading"})
    return {
        key: options[key] for key in options if key in taken and key not in ("spacing", "resample")
    }


def finished(
    volume: AnyVolume, paths: Sequence[Path], name: str, options: Mapping[str, Any]
) -> AnyVolume:
    """`volume` with its source, after the options that the reader `name` does not take."""
    left = options.keys() - options_for(readers.get(name), options).keys() - {"reading"}
    ignored = [
        f"{key}= (--{key}) does not apply to this format and was ignored."
        for key in options
        if key in left and key not in _APPLIED_HERE
    ]
    volume.notices = (*ignored, *volume.notices)
    variables, frame = (options[key] if key in left else None for key in ("variables", "frame"))
    volume = narrowed(volume, variables, frame)
    source = volume.source
    header = dict(source.header)
    if "spacing" in options:
        header["stored_affine"] = volume.affine
        _set_spacing(volume, options["spacing"], header.get("coarseness", (1, 1, 1)))
    volume.source = Source(
        paths=tuple(map(_absolute, paths)),
        options=plain({**options, **source.options}),
        files=tuple(dict.fromkeys(map(_absolute, source.files or paths))),
        format=source.format or name,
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
