"""Reading DICOM SEG, frame by frame."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import geometry
from volexplore.io.failures import require_room
from volexplore.io.formats.dicom import slicing
from volexplore.io.formats.dicom.pixels import frames_of
from volexplore.io.formats.dicom.planes import Plane, plane_affine
from volexplore.io.formats.dicom.series import by_position
from volexplore.segments import label_type
from volexplore.volume import Source, Volume

# Segments must be numbered 1, 2, 3, so the label value travels in the description.
LABEL_NOTE = "Label value "
LAB_SCALE = np.array([655.35, 257, 257])
LAB_SHIFT = np.array([0, 128, 128])


def label_volume(planes: Sequence[Plane], grid: Volume | None = None) -> Volume:
    """The frames as labels. Empty frames are often left out, so `grid` helps to find the step."""
    dataset, notices = planes[0].dataset, []
    if any(plane.position is None or plane.directions is None for plane in planes):
        raise VolexploreError("its frames have no position in the patient.")
    segments = {int(item.SegmentNumber): _segment(item) for item in dataset.SegmentSequence}
    first, step, slices = (grid and _on_source_slices(planes, grid)) or _slices(planes, grid)
    shape = max(run.stop for run in slices), *first.size[::-1]
    dtype = label_type(max(segment["label"] for segment in segments.values()))
    require_room(shape, dtype.itemsize)
    labels, overlaps = np.zeros(shape, dtype), 0
    frames, kind = frames_of(dataset)[..., 0], dataset.get("SegmentationType")
    threshold = int(dataset.get("MaximumFractionalValue") or 255) / 2 if kind == "FRACTIONAL" else 0
    for plane, run in zip(planes, slices):
        frame, target = frames[plane.frame], labels[run]
        if kind == "LABELMAP":
            target[:] = frame
            continue
        number = int(plane.value("SegmentIdentificationSequence", "ReferencedSegmentNumber"))
        inside = frame > threshold
        overlaps += int(np.count_nonzero(target[:, inside]))
        target[:, inside] = segments[number]["label"]
    if overlaps:
        notices.append(f"Segments overlap in {overlaps:,} voxels; the later one was kept.")
    header = {"modality": "SEG", "segments": [s for s in segments.values() if s["label"]]}
    source = Source(files=(first.file,), header=header)
    return Volume(
        labels.T, plane_affine(first, step), anatomical=True, notices=notices, source=source
    )


def _segment(item: Any) -> dict[str, Any]:
    from skimage.color import lab2rgb

    noted = re.fullmatch(rf"{LABEL_NOTE}(\d+)", str(item.get("SegmentDescription", "")))
    segment = {
        "label": int(noted[1] if noted else item.SegmentNumber),
        "name": item.get("SegmentLabel"),
    }
    if lab := item.get("RecommendedDisplayCIELabValue"):
        rgb = lab2rgb(np.array(lab) / LAB_SCALE - LAB_SHIFT)
        segment["colour"] = "#" + np.rint(255 * rgb).astype(np.uint8).tobytes().hex()
    return segment


def _on_source_slices(
    planes: Sequence[Plane], grid: Volume
) -> tuple[Plane, np.ndarray, list[slice]] | None:
    """As `_slices`, for frames on the images of a resampled series. Each fills the slices nearest to it."""
    if "source_slices" not in grid.source.header or not planes[0].value(
        "DerivationImageSequence", "SourceImageSequence"
    ):
        return None
    affine = slicing.scanner_affine(grid)
    inverse = np.linalg.inv(affine)
    places = np.array([plane.position for plane in planes]) @ inverse[2, :3] + inverse[2, 3]
    slices = slicing.source_slices(grid)
    images = slicing.slices_at(places, slices)
    if images is None or abs(planes[0].normal @ inverse[2, :3]) < 0.999 * np.linalg.norm(
        inverse[2, :3]
    ):
        return None
    nearest = geometry.nearest_along(slices, np.arange(grid.shape[2]))
    runs = [slice(*np.searchsorted(nearest, [image, image + 1]).tolist()) for image in images]
    first = replace(planes[0], position=planes[0].position - places[0] * affine[:3, 2])
    return first, affine[:3, 2], runs


def _slices(planes: Sequence[Plane], grid: Volume | None) -> tuple[Plane, np.ndarray, list[slice]]:
    """The lowest frame, the step between slices, and the slices that each frame fills."""
    lowest = [level[0] for level in by_position(planes)]
    first, normal = lowest[0], lowest[0].normal
    offsets = np.array([plane.position for plane in planes]) - first.position
    heights = offsets @ normal
    levels = (np.array([plane.position for plane in lowest]) - first.position) @ normal
    along = offsets[heights.argmax()] / heights.max() if len(levels) > 1 else normal
    steps = [along * size for size in (first.thickness, *np.sort(np.diff(levels))[:1], 1) if size]
    if grid is not None:
        own = geometry.lps_affine(grid)[:3, 2]
        if abs(rise := own @ normal) > 0.5 * np.linalg.norm(own) and abs(rise) > 0.9 * (
            steps[0] @ normal
        ):
            steps.insert(0, own * np.sign(rise))
    for step in steps:
        places = heights / (step @ normal)
        if np.abs(places - np.rint(places)).max() < 0.05:
            return first, step, [slice(k, k + 1) for k in np.rint(places).astype(int)]
    # Uneven slices: on a fine grid, each frame reaches halfway to its neighbours.
    size = np.diff(levels).min() / 2
    reach = (
        np.minimum(np.diff(levels), max(first.thickness or 0, np.median(np.diff(levels))) * 2) / 2
    )
    own_level = np.abs(heights[:, None] - levels).argmin(axis=1)
    low, high = levels - np.append(0, reach), levels + np.append(reach, size / 2)
    return (
        first,
        along * size,
        [slice(*np.ceil([low[n] / size, high[n] / size]).astype(int)) for n in own_level],
    )
