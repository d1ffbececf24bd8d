"""DICOM images: a folder, or any one file of a series."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import geometry
from volexplore.io.arrays import scaled, without_idle_colours
from volexplore.io.detection import is_dicom
from volexplore.io.failures import blaming, require_room
from volexplore.io.folders import files_under
from volexplore.io.formats.dicom.pixels import frames_of
from volexplore.io.formats.dicom.planes import Plane, plane_affine
from volexplore.io.formats.dicom.series import (
    Scan,
    by_position,
    description,
    grouped,
    read_header,
    scan,
    series_uid,
)
from volexplore.io.names import natural_key
from volexplore.io.options import Options, choose
from volexplore.volume import Source, Volume

# Uneven slices are resampled to their finest step, but to no more than this many times as many.
_MOST_REFINEMENT = 4
# Scanners round positions, so a slice may be this share of a step off an even grid.
_ROUNDING = 0.08


def read(path: Path, options: Options) -> Volume:
    if not is_dicom(path):
        raise VolexploreError("it is not a DICOM file.")
    dataset = read_header(path)
    if "DirectoryRecordSequence" in dataset:
        return read_files(files_under(path.parent), options)
    found = scan([path])
    if found.broken:
        raise found.broken[0][1]
    if not found.planes:
        raise VolexploreError(f"it holds no image (modality {dataset.get('Modality', 'unknown')}).")
    if not _is_segmentation(found.planes[0]):
        others = [
            file for file in path.parent.iterdir() if file.name != path.name and file.is_file()
        ]
        visible = sorted((file for file in others if file.name[0] != "."), key=natural_key)
        siblings = scan(visible, only_series=series_uid(dataset))
        found = Scan(found.planes + siblings.planes, siblings.broken)
    stacks = grouped(found.planes)
    own = {key: stack for key, stack in stacks.items() if any(p.file == path for p in stack)}
    return _volume(_chosen(own if options.series is None else stacks, options), found)


def read_files(files: Sequence[Path], options: Options) -> Volume:
    found = scan(files)
    if not found.planes:
        raise found.broken[0][1] if found.broken else VolexploreError("it holds no DICOM images.")
    # A segmentation saved beside its images is no reason to ask which series is meant.
    images = [plane for plane in found.planes if not _is_segmentation(plane)]
    return _volume(_chosen(grouped(images or found.planes), options), found)


def _is_segmentation(plane: Plane) -> bool:
    return "SegmentSequence" in plane.dataset


def _chosen(stacks: dict[str, list[Plane]], options: Options) -> list[Plane]:
    if options.series not in (None, *stacks):
        matching = [
            stack
            for stack in stacks.values()
            if options.series
            in (series_uid(stack[0].dataset), stack[0].dataset.get("SeriesDescription"))
        ]
        if len(matching) == 1:
            return matching[0]
    choices = {key: description(stack) for key, stack in stacks.items()}
    return stacks[choose(options.series, choices, "series", "series")]


def _volume(stack: list[Plane], found: Scan) -> Volume:
    first, notices = stack[0], []
    if _is_segmentation(first):
        from volexplore.io.formats.dicom.seg import label_volume

        return label_volume(stack)
    for series, error in found.broken:
        if series == series_uid(first.dataset):
            raise error
    if skipped := [error for series, error in found.broken if series is None]:
        notices.append(f"Skipped {len(skipped)} unreadable file(s), such as {skipped[0]}")
    levels = _complete(by_position(stack), notices)
    data, names = _values(levels), _channel_names(levels[0])
    if len(data) > len(levels[0]):
        data, names = without_idle_colours(data) if len(data) <= 4 else (data, None)
    data, step = _evenly_spaced(data, [level[0] for level in levels], notices)
    if first.spacing is None:
        notices.append(geometry.NO_SPACING)
    header = {"has_geometry": first.position is not None, "series_uid": series_uid(first.dataset)}
    if modality := first.dataset.get("Modality"):
        header["modality"] = str(modality)
    return Volume(
        data,
        plane_affine(levels[0][0], step),
        anatomical=first.directions is not None,
        unit="mm" if first.spacing else "",
        channel_names=names,
        notices=notices,
        source=Source(files=tuple(p.file for level in levels for p in level), header=header),
    )


def _complete(levels: list[list[Plane]], notices: list[str]) -> list[list[Plane]]:
    fewest = min(map(len, levels))
    if extra := sum(len(level) - fewest for level in levels):
        notices.append(f"{extra} image(s) repeat a position that others do not, and were left out.")
    return [level[:fewest] for level in levels]


def _channel_names(level: list[Plane]) -> list[str] | None:
    if len(level) == 1:
        return None
    for values in zip(*(plane.contrast() for plane in level)):
        if len(set(values)) == len(level):
            return [text or f"{label} {number:g}" for label, number, text in values]
    return [f"frame {number}" for number in range(len(level))]


def _values(levels: list[list[Plane]]) -> np.ndarray:
    """(channel, i, j, k), rescaled slice by slice."""
    places = defaultdict(list)
    for k, level in enumerate(levels):
        for channel, plane in enumerate(level):
            places[plane.file].append((channel, k, plane))
    width, height = levels[0][0].size
    shape = len(levels[0]), len(levels), height, width
    rescales = np.array([[plane.rescale for plane in level] for level in levels]).T
    unscaled = (rescales[0] == 1).all() and not rescales[1].any()
    require_room(shape, 2 if unscaled else 6)
    stored = None
    for file, planes in places.items():
        with blaming(Path(file.name), "its pixels cannot be decoded"):
            frames = frames_of(planes[0][2].dataset)
        if stored is None:
            stored = np.empty((*shape, frames.shape[-1]), frames.dtype.newbyteorder("="))
        stored = stored.astype(np.promote_types(stored.dtype, frames.dtype), copy=False)
        for channel, k, plane in planes:
            stored[channel, k] = frames[plane.frame][plane.tile]
    values = scaled(np.asarray(stored), *rescales[..., None, None, None])
    return values.transpose(0, 4, 3, 2, 1).reshape(-1, width, height, len(levels))


def _evenly_spaced(
    data: np.ndarray, planes: list[Plane], notices: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The values on evenly spaced slices, and the step between those."""
    first = planes[0]
    if len(planes) == 1 or first.position is None:
        if len(planes) > 1:
            notices.append("Its slices have no positions and were taken in numbered order.")
        if len(planes) > 1 and first.spacing and not first.thickness:
            geometry.usable_steps([1, 1, None], notices)
        return data, first.normal * (first.thickness or 1)
    offsets = np.array([plane.position for plane in planes]) - first.position
    heights = offsets @ first.normal
    aside = np.linalg.norm(offsets - np.outer(heights / heights[-1], offsets[-1]), axis=1).max()
    if aside > min(first.spacing or [1]) / 2:
        notices.append(f"Its slices are not in line; some are shown {aside:.3g} mm off.")
    if not geometry.is_even(heights, _ROUNDING):
        even, gaps = (
            geometry.even_positions(heights, _MOST_REFINEMENT * len(planes)),
            np.diff(heights),
        )
        require_room((*data.shape[:3], len(even)), 4)
        data = geometry.interpolated_along(data, 3, heights, even)
        notices.append(
            f"Slices are missing or unevenly spaced ({gaps.min():.4g} to {gaps.max():.4g} mm "
            f"apart) and were resampled to {even[1] - even[0]:.4g} mm."
        )
    return data, offsets[-1] / (data.shape[3] - 1)
