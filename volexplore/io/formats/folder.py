"""A folder: DICOM files, pictures that are the slices of one volume, or a mask for each structure."""

from dataclasses import replace
from pathlib import Path

from volexplore.errors import VolexploreError
from volexplore.io.channels import narrowed
from volexplore.io.detection import format_by_content, format_by_ending, is_dicom
from volexplore.io.failures import blaming
from volexplore.io.folders import files_under
from volexplore.io.formats import masks
from volexplore.io.formats.slices.naming import stacks_of
from volexplore.io.options import Options, choose
from volexplore.io.reading import read_one
from volexplore.volume import Volume


def read(path: Path, options: Options) -> Volume:
    files = files_under(path)
    if any(map(is_dicom, files)):
        from volexplore.io.formats.dicom import images as dicom

        volume = dicom.read_files(files, options)
        volume.source = replace(volume.source, format="dicom")
        if options.axes:
            volume.notices += ("axes= (--axes) does not apply to this format and was ignored.",)
        return volume
    stacks = stacks_of(path, files, options.axes, options.legacy)
    if not stacks:
        if labels := masks.label_volume(path, None, options):
            return labels
        others = [str(file.relative_to(path)) for file in files if format_by_ending(file)][:5]
        advice = f" Open one of its files, such as {', '.join(others)}." if others else ""
        raise VolexploreError(f"the folder holds no DICOM files and no slices.{advice}")
    if options.series not in (
        None,
        *stacks,
    ):  # each channel used to be a series, and is still offered so
        by_channel = stacks_of(path, files, None, legacy=True)
        stacks = by_channel if options.series in by_channel else stacks
    choices = {key: f"{len(stack)} files" for key, stack in stacks.items()}
    stack = stacks[
        choose(options.series if len(stacks) > 1 else None, choices, "series", "series of pictures")
    ]
    if len(stack) > 1 and not _describes_the_others(stack[0]):
        from volexplore.io.formats.slices.stacking import stacked

        return stacked(stack, options)
    # With one group of files, `series` can only mean one inside the file.
    options = replace(options, series=options.series if len(stacks) == 1 else None)
    if not options.legacy:
        return read_one(stack[0], options.given())
    whole = read_one(stack[0], Options(series=options.series, reading=1).given())
    return narrowed(whole, options.variables, options.frame)


def _describes_the_others(file: Path) -> bool:
    from volexplore.io.formats import tiff

    with blaming(Path(file.name)):
        return format_by_content(file) == "tiff" and tiff.spans_files(file)
