"""`export`: a segmentation to a file, whole or not at all."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue, collecting_warnings, warn
from volexplore.files import PathLike, atomic, followed
from volexplore.io.catalogue import Exporter
from volexplore.io.failures import blaming, hushed
from volexplore.io.names import ending_length
from volexplore.io.series import Series
from volexplore.registry import exporters
from volexplore.segments import Segmentation, label_type
from volexplore.volume import Volume

_VOLUME_WRITERS = {"formats.nifti:save": (".nii", ".nii.gz"), "formats.vtk.vti:save": (".vti",)}


def exporter_for(path: PathLike, format: str | None = None) -> Exporter:
    """The exporter named `format`, or else the one for the ending of `path`."""
    if format is None:
        endings = {name: exporters.get(name).suffixes for name in exporters.names()}
        format = max(reversed(endings), key=lambda name: ending_length(Path(path), endings[name]))
        if not ending_length(Path(path), endings[format]):
            known = ", ".join(suffix for suffixes in endings.values() for suffix in suffixes)
            raise BadValue(f"{path}: cannot export to a file with this ending. Use one of {known}.")
    found = exporters.get(format)
    if isinstance(found, Exporter):
        return found
    return Exporter(getattr(found, "title", format), tuple(found.suffixes), found.write)


def export(
    path: PathLike,
    segmentation: Segmentation,
    *,
    format: str | None = None,
    space: str = "LPS",
    inputs: Iterable[PathLike] = (),
) -> list[Path]:
    """Write labels or meshes, and return the files written.

    `space` is for anatomical meshes. `inputs` names what else the work was read from, such as a
    mask: like the volume's own files, these are never replaced.
    """
    exporter = exporter_for(path, format)
    if str(space).upper() not in ("LPS", "RAS"):
        raise BadValue(f"space is LPS or RAS, not {space!r}.")
    if segmentation.volume.source.header.get("frame_assumed") and _places_anew(
        exporter, segmentation.volume
    ):
        warn(
            "The source does not record left and right, so the frame in this export is assumed. "
            "Other programs may assume another for the source, and show the labels turned."
        )
    extra = {"space": space.upper()} if exporter.mesh else {}
    narrow = narrowed(segmentation)
    source = segmentation.volume.source
    return write_whole(
        path,
        lambda file: exporter.write(file, narrow, **extra),
        (*source.paths, *source.files, *segmentation.files, *inputs),
    )


@explains_arguments
def save_volume(path: PathLike, volume: Volume | Series) -> None:
    """Write a volume's own values, or those of a series.

    Parameters
    ----------
    path : str or Path
        A .nii or .nii.gz, or a .vti, which keeps channel names and fields. For a series it is a
        .pvd, and a .vti for each frame is written beside it.
    volume : Volume or Series
        What to write. No file that it was read from is replaced.
    """
    if isinstance(volume, Series):
        resolve_name("volexplore.io.exporting_frames:save_series")(path, volume)
        return
    writers = (name for name, ends in _VOLUME_WRITERS.items() if ending_length(Path(path), ends))
    if (function := next(writers, None)) is None:
        raise BadValue(f"{path}: a volume is saved as .nii, .nii.gz or .vti.")
    save = resolve_name(f"volexplore.io.{function}")
    write_whole(path, lambda file: save(file, volume), (*volume.source.paths, *volume.source.files))


def write_whole(
    path: PathLike, write: Callable[[Path], None], inputs: Iterable[PathLike]
) -> list[Path]:
    target = Path(path)
    with (
        collecting_warnings() as notices,
        hushed(),
        blaming(target, "cannot write"),
        atomic(target, inputs) as scratch,
    ):
        write(scratch)
        if not scratch.exists():
            raise BadValue("the exporter wrote no file of this name.")
        companions = sorted(file.name for file in scratch.parent.iterdir() if file != scratch)
    for notice in dict.fromkeys(notices):
        warn(f"{target.name}: {notice}")
    beside = followed(target) if target.is_symlink() else target
    return [target, *map(beside.with_name, companions)]


def _places_anew(exporter: Exporter, volume: Volume) -> bool:
    """False for a format without positions, and for NIfTI that copies the source's header."""
    if ".nii" in exporter.suffixes or ".masks" in exporter.suffixes:
        return "nifti" not in volume.source.header
    return not {".npy", ".tif", ".label"} & set(exporter.suffixes)


def narrowed(segmentation: Segmentation) -> Segmentation:
    """With its labels checked, and of the narrowest type that holds all its segments."""
    labels = np.asarray(segmentation.labels)
    if labels.shape != segmentation.volume.shape:
        raise BadValue(f"The labels are {labels.shape}, the volume {segmentation.volume.shape}.")
    if labels.dtype.kind not in "biu" or (labels.dtype.kind == "i" and labels.min() < 0):
        raise BadValue("Labels are whole numbers from 0.")
    largest = max([int(labels.max()), *(segment.label for segment in segmentation.segments)])
    return replace(segmentation, labels=labels.astype(label_type(largest), copy=False))
