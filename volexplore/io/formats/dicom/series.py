"""Sorting DICOM files into series, and a series into slices and channels."""

import gzip
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from volexplore.errors import VolexploreError
from volexplore.io.detection import is_dicom, is_gzipped
from volexplore.io.failures import blaming, one_line
from volexplore.io.formats.dicom.contrasts import by_contrast
from volexplore.io.formats.dicom.pixels import PIXEL_KEYWORDS
from volexplore.io.formats.dicom.planes import Plane, planes_of

_SAME_POSITION_MM = 1e-3


@dataclass
class Scan:
    """The images among some files. `broken` has the series, if known, of each unreadable one."""

    planes: list[Plane] = field(default_factory=list)
    broken: list[tuple[str | None, VolexploreError]] = field(default_factory=list)


def read_header(file: Path, only: Sequence[str] = ()) -> Any:
    """The dataset, with its pixels left on disk where they can be; or `only` these attributes."""
    tags: Any = list(only) or None
    if is_gzipped(file):
        with gzip.open(file) as stream:
            return pydicom.dcmread(stream, force=True, specific_tags=tags)
    return pydicom.dcmread(file, 4096, bool(only), force=True, specific_tags=tags)


def series_uid(dataset: Any) -> str:
    """The UID, or the series number where an anonymiser has removed that."""
    return str(dataset.get("SeriesInstanceUID") or dataset.get("SeriesNumber") or "")


def scan(files: Iterable[Path], only_series: str | None = None) -> Scan:
    found = Scan()
    for file in files:
        series = None
        try:
            with blaming(Path(file.name)):
                if not is_dicom(file):
                    if file.suffix.lower() in (".dcm", ".ima"):
                        raise VolexploreError("it is empty or is not DICOM.")
                    continue
                dataset = read_header(file)
                series = series_uid(dataset) or None
                if only_series is None or only_series == (series or ""):
                    found.planes += _image_planes(file, dataset)
                elif series is None:
                    _image_planes(file, dataset)
        except VolexploreError as error:
            found.broken.append((series, error))
    return found


def _image_planes(file: Path, dataset: Any) -> list[Plane]:
    if any(keyword in dataset for keyword in PIXEL_KEYWORDS):
        if not (dataset.get("Rows") and dataset.get("Columns")):
            raise VolexploreError("it does not say how many rows and columns its pixels have.")
        return planes_of(file, dataset)
    kind = dataset.file_meta.get("MediaStorageSOPClassUID")
    if "Image Storage" in getattr(kind, "name", "") or "BitsAllocated" in dataset:
        raise VolexploreError("it is cut off: it holds no pixels.")
    return []


def grouped(planes: Iterable[Plane], legacy: bool = False) -> dict[str, list[Plane]]:
    """Planes that can form one volume, under the key that `series=` takes."""
    families: dict[tuple, list[list[Plane]]] = defaultdict(list)
    seen = set()
    for plane in planes:
        dataset, unplaced = plane.dataset, plane.position is None
        place = None if plane.position is None else plane.position.tobytes()
        identity = series_uid(dataset), dataset.get("SOPInstanceUID") or plane.file, plane.instance
        if (identity, plane.frame, place) in seen:  # a copy of a file
            continue
        seen.add((identity, plane.frame, place))
        alone = unplaced and int(dataset.get("NumberOfFrames") or 1) > 1 and plane.file
        stacks = families[identity[0], plane.size, unplaced, alone, dataset.get("SamplesPerPixel")]
        stack = next((stack for stack in stacks if _parallel(stack[0], plane)), None)
        if stack is None:
            stacks.append([plane])
        else:
            stack.append(plane)
    return _keyed(
        [part for stacks in families.values() for stack in stacks for part in _split(stack, legacy)]
    )


def _parallel(first: Plane, second: Plane) -> bool:
    if first.directions is None or second.directions is None:
        return first.directions is second.directions
    stretch = np.divide(first.spacing or (1, 1), second.spacing or (1, 1)) - 1
    return bool(max(abs(first.directions - second.directions).max(), abs(stretch).max()) < 1e-3)


def by_position(planes: Sequence[Plane]) -> list[list[Plane]]:
    """The planes at each position along the normal, in the order of their channels."""
    if planes[0].position is None:
        return [[plane] for plane in sorted(planes, key=lambda p: (p.instance, p.frame))]
    heights = np.array([plane.position for plane in planes]) @ planes[0].normal
    order = np.argsort(heights, kind="stable")
    gaps = np.diff(heights[order])
    same = min(max(_SAME_POSITION_MM, gaps.max(initial=0) / 100), 0.02)
    same = min(same, min(planes[0].spacing or [1]) / 4)
    levels = [[planes[n] for n in run] for run in np.split(order, np.flatnonzero(gaps > same) + 1)]
    for level in levels:
        if len(level) > 1:
            level.sort(key=lambda plane: (plane.contrast(), plane.instance, plane.frame))
    return levels


def _split(stack: list[Plane], legacy: bool) -> list[list[Plane]]:
    """Echoes or time points that do not cover the same positions become series of their own."""
    levels = by_position(stack)
    counts = [len(level) for level in levels]
    if min(counts) == max(counts) or (not legacy and by_contrast(levels)):
        return [stack]
    contrasts = [plane.contrast() for plane in stack]
    # A scan in two acquisitions may repeat a slice or two where they meet.
    mostly_single = Counter(counts).most_common(1)[0][0] == 1
    for index, (label, *_) in enumerate(contrasts[0]):
        if mostly_single and label.startswith("acqui"):
            break
        parts = defaultdict(list)
        for plane, contrast in zip(stack, contrasts):
            parts[contrast[index]].append(plane)
        if 1 < len(parts) <= max(counts):
            return [piece for key in sorted(parts) for piece in _split(parts[key], legacy)]
    return [stack]


def _keyed(stacks: list[list[Plane]]) -> dict[str, list[Plane]]:
    def number(stack: list[Plane]) -> int:
        return int(stack[0].number("", "SeriesNumber") or 0)

    stacks.sort(key=lambda stack: (number(stack), series_uid(stack[0].dataset), -len(stack)))
    totals, used, keyed = Counter(map(number, stacks)), Counter[int](), {}
    for stack in stacks:
        used[own := number(stack)] += 1
        keyed[f"{own}.{used[own]}" if totals[own] > 1 else str(own)] = stack
    return keyed


def description(stack: Sequence[Plane]) -> str:
    dataset, (width, height) = stack[0].dataset, stack[0].size
    words = [dataset.get("Modality"), dataset.get("SeriesDescription")]
    if "LOCALIZER" in (dataset.get("ImageType") or ()):
        words.append("localiser")
    title = " ".join(str(word) for word in words if word)
    images = f"{len(stack)} image{'s' * (len(stack) > 1)} of {width} x {height}"
    return one_line(f"{title}, {images}".lstrip(", "), 120)
