"""`load_segmentation`: existing labels, put on a volume's grid."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from volexplore.errors import ChoiceNeeded, VolexploreError, warn
from volexplore.files import PathLike
from volexplore.io import geometry
from volexplore.io.arrays import size_text
from volexplore.io.channels import has_geometry
from volexplore.io.detection import detect
from volexplore.io.failures import blaming, hushed
from volexplore.io.loading import read_one
from volexplore.io.options import parse_options
from volexplore.segments import Segment, Segmentation, default_colour, label_type
from volexplore.volume import Source, Volume

_WHOLE_WITHIN = 0.01
Described = list[dict[str, Any]]


def load_segmentation(path: PathLike, volume: Volume, **options: Any) -> Segmentation:
    """Read a label volume, a .seg.nrrd or a DICOM SEG onto the grid of `volume`.

    Label values are kept. `options` are those of `load`.
    """
    file = Path(path)
    with hushed(), blaming(file):
        found = _read(file, volume, parse_options(options))
        notices = [notice for notice in found.notices if "--spacing" not in notice]
        labels, described = _flattened(found, notices)
        labels = _on_grid(labels, found, volume, notices)
        segments = _segments(labels, described)
    for notice in notices:
        warn(f"{file.name}: {notice}")
    largest = max((segment.label for segment in segments), default=0)
    files = tuple(dict.fromkeys(path.absolute() for path in (file, *found.source.files)))
    return Segmentation(volume, np.ascontiguousarray(labels, label_type(largest)), segments, files)


def _read(file: Path, volume: Volume, options: dict[str, Any]) -> Volume:
    name, _ = detect(file, raw="shape" in options)
    if name == "picture":
        from volexplore.io.formats.pictures import pixels

        if len(indices := pixels(file, palette_indices=True)) == 1:
            return Volume(indices, source=Source(header={"has_geometry": False}))
    if name == "dicom":
        from volexplore.io.formats.dicom import seg as dicom_seg
        from volexplore.io.formats.dicom import series as dicom_series

        planes = dicom_series.scan([file]).planes
        if planes and "SegmentSequence" in planes[0].dataset:
            return dicom_seg.label_volume(planes, volume)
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


def _whole(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values, 0)
        rounded = np.rint(values)
        if np.abs(values - rounded).max() > _WHOLE_WITHIN or rounded.max() >= 2.0**63:
            raise VolexploreError("it does not hold labels: its values are not whole numbers.")
        values = rounded
    if values.min() < 0:
        raise VolexploreError("it does not hold labels: some of its values are negative.")
    return values.astype(label_type(values.max()), copy=False)


def _flattened(found: Volume, notices: list[str]) -> tuple[np.ndarray, Described]:
    """One label for each voxel, from however many layers."""
    layers, header = _whole(found.data), found.source.header
    described = list(header.get("segments", []))
    if "keys" in header:
        from volexplore.io.formats.nrrd.slicer import described_segments

        described = described_segments(header["keys"])
    if len(layers) == 1:
        if not described and _is_grey_image(layers[0]):
            raise VolexploreError("it does not hold labels: it looks like a grey-value image.")
        return layers[0], described
    if not described:
        if layers.max() > 1:
            raise VolexploreError(f"it does not hold labels: it has {len(layers)} channels.")
        described = [
            {"label": 1, "layer": n, "name": name} for n, name in enumerate(found.channel_names)
        ]
    return _merged(layers, described, notices)


def _is_grey_image(values: np.ndarray) -> bool:
    """Many values, and neighbours that seldom share one."""
    flat = values.ravel(order="K")
    marked = flat[1:] > 0
    count = np.count_nonzero(marked)
    if count < 10_000 or np.count_nonzero(marked & (flat[1:] == flat[:-1])) > count / 4:
        return False
    return len(np.unique(flat)) > 100


def _merged(
    layers: np.ndarray, described: Described, notices: list[str]
) -> tuple[np.ndarray, Described]:
    spare = max(segment["label"] for segment in described)
    labels = np.zeros(layers.shape[1:], label_type(spare + len(described)))
    merged: dict[int, dict[str, Any]] = {}
    overlaps = 0
    for segment in described:
        label, layer = segment["label"], segment.get("layer", 0)
        if not 0 <= layer < len(layers):
            raise VolexploreError(f"a segment lies in layer {layer}, which it does not hold.")
        inside = layers[layer] == label
        if label in merged:  # each layer counts its labels from 1
            label = spare = spare + 1
        overlaps += int(np.count_nonzero(labels[inside]))
        labels[inside] = label
        merged[label] = segment | {"label": label}
    if overlaps:
        notices.append(f"Segments overlap in {overlaps:,} voxels; the later one was kept.")
    return labels, list(merged.values())


def _on_grid(labels: np.ndarray, found: Volume, volume: Volume, notices: list[str]) -> np.ndarray:
    placed = has_geometry(found) and has_geometry(volume) and _is_placed(volume)
    if not placed and labels.shape == volume.shape:
        return labels
    if not placed and labels.shape == volume.shape[::-1]:
        notices.append("Its axes were reversed to match the volume.")
        return labels.T
    if not has_geometry(found) and not (found.unit and volume.unit and not has_geometry(volume)):
        sizes = f"{size_text(labels.shape)} and the volume is {size_text(volume.shape)}"
        raise VolexploreError(f"it does not say where it lies, and it is {sizes}.")
    mappings = list(_mappings(found, volume))
    moved = (geometry.reindexed(labels, mapping, volume.shape) for mapping in mappings)
    exact = [result for result in moved if result is not None]
    result = max(exact, key=np.count_nonzero, default=None)
    if result is None or (labels.any() and not result.any() and len(exact) < len(mappings)):
        near = (geometry.resampled(labels, m, volume.shape, labels=True) for m in mappings)
        result = max(near, key=np.count_nonzero)
        notices.append("It lies on another grid and was resampled to the nearest voxel.")
    elif lost := np.count_nonzero(labels) - np.count_nonzero(result):
        notices.append(f"{lost:,} labelled voxels lie outside the volume and were left out.")
    if labels.any() and not result.any():
        raise VolexploreError(
            "its labels do not overlap the volume. Do they belong to another scan?"
        )
    return result


def _is_placed(volume: Volume) -> bool:
    """False for an array that was given no affine."""
    return volume.anatomical or not np.array_equal(volume.affine, np.eye(4))


def _mappings(found: Volume, volume: Volume) -> Iterator[np.ndarray]:
    """Ways in which an index of `volume` may map to one of `found`, the likeliest first."""
    lengths = [geometry.MILLIMETRES.get(unit) for unit in (volume.unit, found.unit)]
    scale = lengths[0] / lengths[1] if lengths[0] and lengths[1] else 1
    worlds = [np.diag([scale] * 3 + [1])]
    if found.anatomical != volume.anatomical:
        # Programs disagree on whether a world with no anatomy is RAS or LPS, and drop its unit.
        worlds += [np.eye(4)] * (scale != 1)
        worlds += [geometry.FLIP_LPS @ world for world in worlds]
    # After the user has set the spacing, older labels still have the file's own.
    for affine in (volume.affine, volume.source.header.get("stored_affine")):
        for world in worlds if affine is not None else ():
            yield np.linalg.solve(found.affine, world @ affine)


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
