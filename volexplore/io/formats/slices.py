"""A folder: DICOM files, or pictures that are the slices of one volume."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io.arrays import size_text, without_idle_colours
from volexplore.io.detection import format_by_content, format_by_ending, is_dicom
from volexplore.io.failures import blaming, require_room
from volexplore.io.folders import files_under
from volexplore.io.geometry import make_affine, usable_steps
from volexplore.io.loading import read_one
from volexplore.io.options import Options, choose
from volexplore.volume import Source, Volume


def read(path: Path, options: Options) -> Volume:
    files = files_under(path)
    if any(map(is_dicom, files)):
        from volexplore.io.formats.dicom import images as dicom

        volume = dicom.read_files(files, options)
        volume.source = replace(volume.source, format="dicom")
        return volume
    stacks = _stacks(path, files)
    if not stacks:
        others = [str(file.relative_to(path)) for file in files if format_by_ending(file)][:5]
        advice = f" Open one of its files, such as {', '.join(others)}." if others else ""
        raise VolexploreError(f"the folder holds no DICOM files and no slices.{advice}")
    choices = {key: f"{len(stack)} files" for key, stack in stacks.items()}
    wanted = options.series if len(stacks) > 1 else None
    stack = stacks[choose(wanted, choices, "series", "series of pictures")]
    if len(stack) > 1 and not _describes_the_others(stack[0]):
        return _stacked(stack)
    # With one group of files, `series` can only mean one inside the file.
    return read_one(
        stack[0], {"series": options.series} if options.series and len(stacks) == 1 else {}
    )


def _describes_the_others(file: Path) -> bool:
    from volexplore.io.formats import tiff

    with blaming(Path(file.name)):
        return format_by_content(file) == "tiff" and tiff.spans_files(file)


def _stacks(folder: Path, files: list[Path]) -> dict[str, list[Path]]:
    """Pictures grouped by their name without its numbers."""
    stacks = defaultdict(list)
    for file in files:
        if format_by_ending(file) in ("tiff", "picture"):
            name = re.sub(r"\d+", "#", file.stem) + file.suffix.lower()
            # A channel's number does not count slices.
            if channel := re.search(r"(?<![a-z])(ch?|channel|w)_?\d+", file.stem.lower()):
                name += f":{channel[0]}"
            stacks[(file.parent.relative_to(folder) / name).as_posix()].append(file)
    if numbered := {key: stack for key, stack in stacks.items() if len(stack) > 1}:
        return numbered
    loose = [stack[0] for stack in stacks.values()]
    if len({(file.parent, file.suffix.lower()) for file in loose}) == 1:
        return {"all": loose}
    return stacks


def _pixels(file: Path) -> np.ndarray:
    from volexplore.io.formats import pictures, tiff

    with blaming(Path(file.name)):
        return (tiff.pixels if format_by_content(file) == "tiff" else pictures.pixels)(file)


def _stacked(files: list[Path]) -> Volume:
    from volexplore.io.formats import tiff

    first = _pixels(files[0])
    if first.shape[3] > 1:
        raise VolexploreError("its files are stacks, not slices. Open one, or several as channels.")
    require_room((len(files), *first.shape), first.itemsize)
    planes = np.empty((len(files), *first.T.shape), first.dtype)
    for number, file in enumerate(files):
        plane = _pixels(file) if number else first
        if plane.shape[1:] != first.shape[1:]:
            sizes = (
                f"{f.name} is {size_text(p.shape[1:3])}"
                for f, p in ((files[0], first), (file, plane))
            )
            raise VolexploreError(f"its slices differ in size: {' and '.join(sizes)}.")
        planes = planes.astype(np.promote_types(planes.dtype, plane.dtype), copy=False)
        planes[number] = plane.T
    data = planes.reshape(-1, *planes.shape[2:]).T
    is_tiff, notices = format_by_content(files[0]) == "tiff", _gaps(files)
    steps, unit, is_colour = tiff.slice_layout(files[0]) if is_tiff else ([0.0] * 3, "", True)
    data, names = without_idle_colours(data) if is_colour and len(data) <= 4 else (data, None)
    return Volume(
        data,
        make_affine(usable_steps(steps, notices)),
        anatomical=False,
        unit=unit,
        channel_names=names,
        notices=notices,
        source=Source(files=tuple(files), header={"has_geometry": False}),
    )


def _gaps(files: list[Path]) -> list[str]:
    counters = [found[-1] for file in files if (found := re.findall(r"\d+", file.stem))]
    steps = np.diff([float(counter) for counter in counters])
    if len(counters) < max(len(files), 3) or steps.min() == steps.max():
        return []
    odd = int(np.abs(steps - steps[steps > 0].min(initial=np.inf)).argmax())
    return [
        f"The numbers jump from {files[odd].name} to {files[odd + 1].name}; slices may be missing."
    ]
