"""The images that an exported segmentation refers to, and what it copies from them."""

import re
import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import Dataset, config, datadict, uid, valuerep

from volexplore.errors import BadValue, VolexploreError, warn
from volexplore.io import geometry
from volexplore.io.failures import one_line
from volexplore.io.folders import files_under, unpack
from volexplore.io.formats.dicom.planes import Plane
from volexplore.io.formats.dicom.series import by_position, grouped, scan
from volexplore.io.formats.dicom.slicing import scanner_affine
from volexplore.segments import Segmentation
from volexplore.volume import Volume

# These must be there, if only empty. Anonymisers remove them.
REQUIRED = (
    "PatientID", "PatientName", "PatientBirthDate", "PatientSex", "AccessionNumber", "StudyID",
    "StudyDate", "StudyTime", "ReferringPhysicianName", "PositionReferenceIndicator",
)  # fmt: skip
_OPTIONAL = (
    "IssuerOfPatientID", "PatientAge", "PatientSize", "PatientWeight", "StudyDescription",
    "PatientIdentityRemoved", "DeidentificationMethod",
)  # fmt: skip
_SHARED_UIDS = ("StudyInstanceUID", "FrameOfReferenceUID", "SeriesInstanceUID")


@dataclass(frozen=True)
class SourceSlice:
    """One image, with the (row, column) labels that lie on it. `frame` counts from 1."""

    plane: Plane
    labels: np.ndarray
    class_uid: str
    instance_uid: str
    frame: int | None

    def reference(self) -> Dataset:
        item = Dataset()
        item.ReferencedSOPClassUID = self.class_uid
        item.ReferencedSOPInstanceUID = self.instance_uid
        if self.frame is not None:
            item.ReferencedFrameNumber = self.frame
        return item


@dataclass(frozen=True)
class Sources:
    """`study` has the patient's and the study's attributes, and the frame of reference."""

    slices: list[SourceSlice]
    study: Dataset
    series_uid: str


def sources_of(segmentation: Segmentation, title: str) -> Sources:
    """`title` names the format in messages."""
    volume = segmentation.volume
    if (
        volume.source.format != "dicom"
        or not volume.anatomical
        or not volume.source.header.get("has_geometry", True)
    ):
        raise BadValue(
            f"{title} needs a volume that was read from DICOM with patient geometry. Use .seg.nrrd."
        )
    if not segmentation.segments:
        raise BadValue(f"{title} needs at least one segment.")
    planes = _source_planes(volume, title)
    places = _indices(planes, volume)[:, 2]
    labels = segmentation.labels[..., geometry.nearest_along(np.arange(volume.shape[2]), places)]
    returning = geometry.nearest_along(places, np.arange(volume.shape[2]))
    if len(planes) != volume.shape[2] and not np.array_equal(
        labels[..., returning], segmentation.labels
    ):
        warn(
            f"{title} holds the labels on the source's {len(planes)} slices, not those between them."
        )
    invented: set[str] = set()
    first = planes[0].dataset
    study_uid, frame_uid, series_uid = (_uid(first, keyword, invented) for keyword in _SHARED_UIDS)
    study = _study(first)
    study.StudyInstanceUID = study_uid
    study.FrameOfReferenceUID = frame_uid
    uids = {
        plane.file: [
            _uid(plane.dataset, f"SOP{kind}UID", invented) for kind in ("Class", "Instance")
        ]
        for plane in planes
    }
    if invented:
        warn(
            f"The source images lack {', '.join(sorted(invented))}, so viewers may not link the "
            f"{title} to them."
        )
    slices = [
        SourceSlice(
            plane,
            labels[..., k].T,
            uids[plane.file][0],
            uids[plane.file][1],
            plane.frame + 1 if "NumberOfFrames" in plane.dataset else None,
        )
        for k, plane in enumerate(planes)
    ]
    return Sources(slices, study, series_uid)


def item_of(**attributes: Any) -> Dataset:
    item = Dataset()
    for keyword, value in attributes.items():
        setattr(item, keyword, value)
    return item


def short_text(text: str, most_bytes: int = 64) -> str:
    return one_line(text.replace("\\", "/")).encode()[:most_bytes].decode(errors="ignore")


def _source_planes(volume: Volume, title: str) -> list[Plane]:
    """One image for each of the source's slices."""
    header = volume.source.header
    files = [Path(file) for file in volume.source.files]
    if missing := next((file for file in files if not file.is_file()), None):
        raise VolexploreError(f"{title} refers to the source images, and {missing} is missing.")
    with tempfile.TemporaryDirectory(prefix="volexplore-") as scratch:
        if files[0].suffix.lower() == ".zip" or (zipfile.is_zipfile(files[0]) and len(files) == 1):
            unpack(files[0], Path(scratch))
            files = files_under(Path(scratch))
        planes = scan(files, header.get("series_uid")).planes
        usable = [
            p
            for p in planes
            if p.size == volume.shape[:2] and p.position is not None and p.directions is not None
        ]
        stacks = [stack for stack in grouped(usable).values() if _lies_on(stack, volume)]
        if not stacks:
            raise VolexploreError(f"{title} refers to the source images, and they have changed.")
        read = set(header.get("instances", ()))
        return [
            next(
                (plane for plane in level if plane.dataset.get("SOPInstanceUID") in read), level[0]
            )
            for level in by_position(max(stacks, key=len))
        ]


def _indices(planes: Sequence[Plane], volume: Volume) -> np.ndarray:
    """Where the first pixel of each plane lies on the volume's grid."""
    inverse = np.linalg.inv(scanner_affine(volume))
    return np.array([plane.position for plane in planes]) @ inverse[:3, :3].T + inverse[:3, 3]


def _lies_on(stack: Sequence[Plane], volume: Volume) -> bool:
    """False for a localiser, and for another stack of the same series."""
    directions = geometry.split_affine(scanner_affine(volume))[1].T[:2]
    corners = _indices(stack, volume)
    ends = corners[:, 2].min(), corners[:, 2].max() - volume.shape[2] + 1
    starts_there = np.abs(corners[corners[:, 2].argmin()]).max() < 0.5
    return bool(
        np.abs(stack[0].directions - directions).max() < 0.02
        and starts_there
        and np.abs(ends).max() < 0.5
    )


def _uid(dataset: Any, keyword: str, invented: set[str]) -> str:
    """A misspelt UID is kept as it is, since viewers match it letter by letter."""
    given = _text(dataset, keyword) or _text(dataset.file_meta, f"MediaStorage{keyword}")
    if not given:
        invented.add(keyword)
    return given or (uid.CTImageStorage if keyword == "SOPClassUID" else uid.generate_uid())


def _text(dataset: Any, keyword: str) -> str:
    try:
        value = dataset.get(keyword)
    except (ValueError, TypeError, OverflowError, LookupError):  # a number that is none
        return ""
    return "" if value is None else one_line(value)


def _study(image: Any) -> Dataset:
    study = Dataset()
    for keyword in (*REQUIRED, *_OPTIONAL):
        value = _mended(keyword, _text(image, keyword))
        if value or keyword in REQUIRED:
            setattr(study, keyword, value)
    if "DeidentificationMethod" not in study and study.get("PatientIdentityRemoved") == "YES":
        study.DeidentificationMethod = "As in the source images"
    return study


def _mended(keyword: str, text: str) -> str:
    """`text` as the standard spells it, or nothing where its meaning is not plain."""
    kind = datadict.dictionary_VR(keyword)
    if keyword == "PatientSex":
        return {"m": "M", "male": "M", "f": "F", "female": "F", "o": "O", "other": "O"}.get(
            text.lower(), ""
        )
    if kind in ("DA", "TM"):
        text = re.sub(r"^(\d{4})[-./](\d\d)[-./]", r"\1\2", text).replace(":", "")
    elif kind in ("LO", "SH", "PN"):
        text = short_text(text, 16 if kind == "SH" else 64)
    with suppress(ValueError):
        valuerep.validate_value(kind, text, config.RAISE)
        return "" if kind in ("DA", "TM") and "-" in text else text
    return ""
