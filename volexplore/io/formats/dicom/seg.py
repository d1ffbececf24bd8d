"""DICOM SEG: written through highdicom, read frame by frame."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid

from volexplore.errors import BadValue, VolexploreError, warn
from volexplore.io import geometry
from volexplore.io.failures import one_line, require_room
from volexplore.io.folders import files_under, unpack
from volexplore.io.formats.dicom.pixels import frames_of
from volexplore.io.formats.dicom.planes import Plane, plane_affine
from volexplore.io.formats.dicom.series import by_position, scan
from volexplore.segments import Segment, Segmentation, label_type
from volexplore.volume import Source, Volume

# highdicom copies these from the images, and anonymisers remove them.
_MAY_BE_EMPTY = (
    "PatientID", "PatientName", "PatientBirthDate", "PatientSex", "AccessionNumber", "StudyID",
    "StudyDate", "StudyTime", "ReferringPhysicianName",
)  # fmt: skip
_SHARED_UIDS = ("StudyInstance", "SeriesInstance", "FrameOfReference")
# Segments must be numbered 1, 2, 3, so the label value travels in the description.
_LABEL_NOTE = "Label value "
_LAB_SCALE, _LAB_SHIFT = np.array([655.35, 257, 257]), np.array([0, 128, 128])


def write(path: Path, segmentation: Segmentation) -> None:
    import highdicom as hd

    volume, segments = segmentation.volume, segmentation.segments
    if volume.source.format != "dicom" or not volume.anatomical:
        raise BadValue("DICOM SEG needs a volume that was read from DICOM with patient geometry.")
    if not segments:
        raise BadValue("DICOM SEG needs at least one segment.")
    numbered = np.zeros(volume.shape[::-1], label_type(len(segments)))
    for number, segment in enumerate(segments, 1):
        numbered[segment.label == segmentation.labels.T] = number
    with _source_planes(volume) as planes:
        images = list({plane.file: plane.dataset for plane in planes}.values())
        _fill_anonymised(images)
        result = hd.seg.Segmentation(
            images,
            numbered,
            "BINARY",
            [_description(number, segment) for number, segment in enumerate(segments, 1)],
            series_instance_uid=hd.UID(),
            series_number=900,
            sop_instance_uid=hd.UID(),
            instance_number=1,
            manufacturer="volexplore",
            manufacturer_model_name="volexplore",
            software_versions=version("volexplore"),
            device_serial_number="0",
            series_description="volexplore segmentation",
            specific_character_set="ISO_IR 192",
            omit_empty_frames=bool(numbered.any()),
            **_placement(volume, planes, len(images)),
        )
    result.save_as(path)


def _fill_anonymised(images: list[Any]) -> None:
    shared = {f"{level}UID": uid.generate_uid() for level in _SHARED_UIDS}
    invented = set()
    for image in images:
        for keyword in _MAY_BE_EMPTY:
            image.setdefault(keyword, None)
        own = {"SOPClassUID": uid.CTImageStorage, "SOPInstanceUID": uid.generate_uid()}
        for keyword, stand_in in (shared | own).items():
            if not image.get(keyword):
                kept = image.file_meta.get(f"MediaStorage{keyword}") if keyword in own else None
                setattr(image, keyword, kept or stand_in)
                if not kept:
                    invented.add(keyword)
    if invented:
        lacking = ", ".join(sorted(invented))
        warn(f"The source images lack {lacking}, so viewers may not link the DICOM SEG to them.")


@contextmanager
def _source_planes(volume: Volume) -> Iterator[list[Plane]]:
    """One image of the source for each of its slices."""
    files, series = list(volume.source.files), volume.source.header.get("series_uid")
    if missing := next((file for file in files if not Path(file).is_file()), None):
        raise VolexploreError(f"DICOM SEG refers to the source images, and {missing} is missing.")
    with tempfile.TemporaryDirectory(prefix="volexplore-") as scratch:
        if Path(files[0]).suffix.lower() == ".zip":
            unpack(Path(files[0]), Path(scratch))
            files = files_under(Path(scratch))
        planes = [p for p in scan(map(Path, files), series).planes if p.size == volume.shape[:2]]
        if not planes:
            raise VolexploreError("DICOM SEG refers to the source images, and they have changed.")
        yield [level[0] for level in by_position(planes)]


def _placement(volume: Volume, planes: list[Plane], file_count: int) -> dict[str, Any]:
    """Nothing when each slice is one source file, so that highdicom links frames to images."""
    import highdicom as hd

    affine = geometry.lps_affine(volume)
    spacing, directions = geometry.split_affine(affine)
    positions = affine[:3, 3] + np.outer(np.arange(volume.shape[2]), affine[:3, 2])
    step = abs(float(affine[:3, 2] @ planes[0].normal))
    measures = hd.PixelMeasuresSequence(spacing[1::-1].tolist(), step, step)
    if file_count == len(planes) == len(positions) and "NumberOfFrames" not in planes[0].dataset:
        offsets = np.array([plane.position for plane in planes]) - positions
        if abs(offsets).max() < 0.05 * step and np.allclose(planes[0].spacing or 0, spacing[:2]):
            return {"pixel_measures": measures}
    return {
        "pixel_measures": measures,
        "plane_orientation": hd.PlaneOrientationSequence(
            "PATIENT", directions.T[:2].ravel().tolist()
        ),
        "plane_positions": [hd.PlanePositionSequence("PATIENT", p.tolist()) for p in positions],
    }


def _description(number: int, segment: Segment) -> Any:
    import highdicom as hd
    from skimage.color import rgb2lab

    tissue = hd.sr.CodedConcept("85756007", "SCT", "Tissue")
    family = hd.sr.CodedConcept("123110", "DCM", "Artificial Intelligence")
    name = one_line(segment.name.replace("\\", "/")).encode()[:64].decode(errors="ignore")
    description = hd.seg.SegmentDescription(
        number,
        name or f"Segment {segment.label}",
        tissue,
        tissue,
        "SEMIAUTOMATIC",
        hd.AlgorithmIdentificationSequence("volexplore", family, version("volexplore")),
    )
    description.SegmentDescription = f"{_LABEL_NOTE}{segment.label}"
    lab = (rgb2lab(np.array(segment.rgb) / 255) + _LAB_SHIFT) * _LAB_SCALE
    description.RecommendedDisplayCIELabValue = np.rint(lab.clip(0, 65535)).astype(int).tolist()
    return description


def label_volume(planes: Sequence[Plane], grid: Volume | None = None) -> Volume:
    """The frames as labels. Empty frames are often left out, so `grid` helps to find the step."""
    dataset, notices = planes[0].dataset, []
    if any(plane.position is None or plane.directions is None for plane in planes):
        raise VolexploreError("its frames have no position in the patient.")
    segments = {int(item.SegmentNumber): _segment(item) for item in dataset.SegmentSequence}
    first, step, slices = _slices(planes, grid)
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

    noted = re.fullmatch(rf"{_LABEL_NOTE}(\d+)", str(item.get("SegmentDescription", "")))
    segment = {
        "label": int(noted[1] if noted else item.SegmentNumber),
        "name": item.get("SegmentLabel"),
    }
    if lab := item.get("RecommendedDisplayCIELabValue"):
        rgb = lab2rgb(np.array(lab) / _LAB_SCALE - _LAB_SHIFT)
        segment["colour"] = "#" + np.rint(255 * rgb).astype(np.uint8).tobytes().hex()
    return segment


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
