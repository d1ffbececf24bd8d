"""`load_segmentation`: existing labels, put on a volume's grid."""

from pathlib import Path
from typing import Any

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.errors import ChoiceNeeded, warn
from volexplore.files import PathLike
from volexplore.io.detection import detect
from volexplore.io.failures import blaming, hushed
from volexplore.io.label_values import Described, flattened
from volexplore.io.options import Options, parse_options
from volexplore.io.placing import on_grid
from volexplore.io.reading import options_for, read_one
from volexplore.registry import readers
from volexplore.segments import Segment, Segmentation, default_colour, label_type
from volexplore.volume import Source, Volume


@explains_arguments
def load_segmentation(path: PathLike, volume: Volume, **options: Any) -> Segmentation:
    """Read labels onto a volume's grid, with their values, names and colours.

    Parameters
    ----------
    path : str or Path
        A label volume, a .seg.nrrd, a DICOM SEG, an RT structure set, or a folder with a mask for
        each structure.
    volume : Volume
        The volume that the labels belong to.
    **options
        Those of `load`. `variables` picks structures from a structure set or a folder of masks.

    Returns
    -------
    Segmentation
        Its `labels` are (i, j, k), on the grid of `volume`.
    """
    file = Path(path)
    with hushed(), blaming(file):
        parsed = parse_options(options)
        legacy = parsed.get("reading") == 1
        found = _read(file, volume, parsed)
        notices = [notice for notice in found.notices if "--spacing" not in notice]
        labels, described = flattened(found, _described(found), legacy, notices)
        labels = on_grid(labels, found, volume, notices, legacy)
        segments = _segments(labels, described)
    for notice in notices:
        warn(f"{file.name}: {notice}")
    largest = max((segment.label for segment in segments), default=0)
    files = tuple(dict.fromkeys(path.absolute() for path in (file, *found.source.files)))
    return Segmentation(volume, np.ascontiguousarray(labels, label_type(largest)), segments, files)


def _described(found: Volume) -> Described:
    header = found.source.header
    if "keys" not in header:
        return list(header.get("segments", []))
    from volexplore.io.formats.nrrd.slicer import described_segments

    return described_segments(header["keys"])


def _read(file: Path, volume: Volume, options: dict[str, Any]) -> Volume:
    name, _ = detect(file, options)
    if name == "picture":
        from volexplore.io.formats.pictures import is_jpeg, pixels

        if len(indices := pixels(file, palette_indices=True)) == 1:
            header = {"has_geometry": False, "lossy": is_jpeg(file)}
            return Volume(indices, source=Source(format=name, header=header))
    if name == "slices" and options.get("reading") != 1:
        from volexplore.io.formats import masks

        if found := masks.label_volume(
            file, volume, Options(**options_for(readers.get(name), options))
        ):
            return found
    if name == "dicom":
        from volexplore.io.formats.dicom import rt_reading, seg_reading, series

        if rt_reading.is_structure_set(dataset := series.read_header(file)):
            return rt_reading.label_volume(file, dataset, volume, options.get("variables"))
        planes = series.scan([file]).planes
        if planes and "SegmentSequence" in planes[0].dataset:
            return seg_reading.label_volume(planes, volume)
    try:
        return read_one(file, options)
    except ChoiceNeeded as choice:
        named = [
            key for key in choice.choices if any(w in key.lower() for w in ("label", "seg", "mask"))
        ]
        if choice.option != "variables" or "variables" in options or len(named) != 1:
            raise
        found = read_one(file, options | {"variables": named})
        found.notices += (f"Its variable {named[0]} was taken as the labels.",)
        return found


def _segments(labels: np.ndarray, described: Described) -> tuple[Segment, ...]:
    known = {int(segment["label"]): segment for segment in described if segment["label"] > 0}
    values = sorted({*np.unique(labels[labels > 0]).tolist(), *known})
    return tuple(
        Segment(
            value,
            str(known.get(value, {}).get("name") or f"Segment {value}"),
            known.get(value, {}).get("colour") or default_colour(position),
        )
        for position, value in enumerate(values)
    )
