"""Reading a DICOM RT structure set: its outlines, filled on a grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import geometry
from volexplore.io.failures import one_line, require_room
from volexplore.io.formats.dicom import slicing
from volexplore.io.options import choose
from volexplore.io.overlaps import Stacking
from volexplore.volume import Source, Volume

_CONTOUR_DATA = 0x30060050
_FLAT = 0.25  # in voxels: how far an outline may wander across the slices that it is drawn on
_ON_THE_LINE = 2e-3  # in pixels
_OWN_PIXEL_MM = 1.0
Grid = tuple[np.ndarray, tuple[int, ...], np.ndarray]  # LPS affine, shape, and the slices along k


@dataclass(frozen=True)
class _Structure:
    """`described` is its label, name and colour. Each outline is (n, 3), in LPS."""

    described: dict[str, Any]
    outlines: list[np.ndarray]


def is_structure_set(dataset: Any) -> bool:
    return "StructureSetROISequence" in dataset or dataset.get("Modality") == "RTSTRUCT"


def referenced_series(dataset: Any) -> list[str]:
    return [
        str(series.get("SeriesInstanceUID"))
        for frame in dataset.get("ReferencedFrameOfReferenceSequence", ())
        for study in frame.get("RTReferencedStudySequence", ())
        for series in study.get("RTReferencedSeriesSequence", ())
    ]


def label_volume(
    path: Path, dataset: Any, grid: Volume | None, names: Sequence[str] | None
) -> Volume:
    """The structures, or those in `names`, on `grid` if they were drawn along its slices."""
    notices: list[str] = []
    structures = _structures(dataset, names, notices)
    outlines = [outline for structure in structures for outline in structure.outlines]
    if grid is not None and not grid.anatomical:
        raise VolexploreError(
            "its outlines are placed in a patient, and the volume does not say where it lies in one."
        )
    frames = {item.get("ReferencedFrameOfReferenceUID") for item in dataset.StructureSetROISequence}
    if grid and any(frames) and grid.source.header.get("frame_of_reference") not in (None, *frames):
        notices.append(
            "It was drawn in another frame of reference than the volume's, and may lie elsewhere."
        )
    affine, shape, slices = (grid and _along_slices(grid, outlines)) or _own_grid(
        outlines, grid, notices
    )
    inverse = np.linalg.inv(affine)
    heights = np.array(
        [inverse[2, :3] @ outline.mean(axis=0) + inverse[2, 3] for outline in outlines]
    )
    covered = iter(_covered_slices(heights, slices, shape[2]))
    stacking = Stacking(shape)
    for structure in structures:
        planes: dict[int, list[np.ndarray]] = {}
        for outline, own in zip(structure.outlines, covered):
            points = outline @ inverse[:2, :3].T + inverse[:2, 3]
            for k in own:
                planes.setdefault(k, []).append(points)
        inside = np.zeros(shape, bool, order="F")
        for k, drawn in planes.items():
            inside[..., k] = _filled(drawn, shape[:2])
        stacking.add(structure.described["label"], inside)
    return Volume(
        stacking.labels,
        geometry.FLIP_LPS @ affine,
        anatomical=True,
        notices=[*notices, *stacking.notices()],
        source=Source(
            files=(path,),
            header={"modality": "RTSTRUCT", "segments": [s.described for s in structures]},
        ),
    )


def _structures(dataset: Any, names: Sequence[str] | None, notices: list[str]) -> list[_Structure]:
    if not dataset.get("StructureSetROISequence") or "ROIContourSequence" not in dataset:
        raise VolexploreError("it lists no structures, or is cut off.")
    regions = {int(item.ReferencedROINumber): item for item in dataset.ROIContourSequence}
    numbers = [int(item.ROINumber) for item in dataset.StructureSetROISequence]
    shift = max(1 - min(numbers), 0)
    structures = []
    for number, item in zip(numbers, dataset.StructureSetROISequence):
        region = regions.get(number, {})
        described = {
            "label": number + shift,
            "name": one_line(item.get("ROIName") or f"Segment {number + shift}"),
        }
        if len(colour := np.ravel(region.get("ROIDisplayColor") or ())) == 3:
            described["colour"] = (
                "#" + np.clip(colour.astype(float), 0, 255).astype(np.uint8).tobytes().hex()
            )
        structures.append(_Structure(described, list(_outlines(region))))
    if names:
        choices = {structure.described["name"]: "" for structure in structures}
        wanted = {choose(name, choices, "variables", "structures") for name in names}
        structures = [
            structure for structure in structures if structure.described["name"] in wanted
        ]
    if not any(structure.outlines for structure in structures):
        raise VolexploreError("it holds only points or open lines, which enclose no voxels.")
    if empty := [structure.described["name"] for structure in structures if not structure.outlines]:
        notices.append(f"{one_line(', '.join(empty), 200)}: no closed outline, so left out.")
    return [structure for structure in structures if structure.outlines]


def _outlines(region: Any) -> Iterator[np.ndarray]:
    for contour in region.get("ContourSequence", ()):
        if not str(contour.get("ContourGeometricType") or "CLOSED").upper().startswith("CLOSED"):
            continue
        # Parsing the text here is many times faster than making an object of each number.
        given = getattr(contour.get_item(_CONTOUR_DATA), "value", None) or ()
        values = np.array(
            given.rstrip(b" \0").split(b"\\") if isinstance(given, bytes) else given, float
        )
        if (
            len(values) % 3
            or len(values) < 3 * int(contour.get("NumberOfContourPoints") or 0)
            or not np.isfinite(values).all()
        ):
            raise VolexploreError("it is cut off, or one of its outlines is damaged.")
        if len(values):
            yield values.reshape(-1, 3)


def _along_slices(grid: Volume, outlines: list[np.ndarray]) -> Grid | None:
    """The volume's grid, turned so that k runs across the outlines, if any of its axes does."""
    for order in ((0, 1, 2), (0, 2, 1), (1, 2, 0)):
        affine = slicing.scanner_affine(grid)[:, [*order, 3]]
        across = np.linalg.inv(affine)[2, :3]
        if all(np.ptp(outline @ across) < _FLAT for outline in outlines):
            shape = tuple(grid.shape[axis] for axis in order)
            return (
                affine,
                shape,
                slicing.source_slices(grid) if order[2] == 2 else np.arange(shape[2]),
            )
    return None


def _own_grid(outlines: list[np.ndarray], grid: Volume | None, notices: list[str]) -> Grid:
    largest = max(outlines, key=lambda outline: np.ptp(outline, axis=0).sum())
    normal = np.linalg.svd(largest - largest.mean(axis=0), full_matrices=len(largest) < 3)[2][2]
    normal = normal * np.sign(normal[np.abs(normal).argmax()])
    first = np.cross(np.roll(np.eye(3)[np.abs(normal).argmax()], -1), normal)
    first /= np.linalg.norm(first)
    directions = np.column_stack([first, np.cross(normal, first), normal])
    pixel = _OWN_PIXEL_MM if grid is None else grid.spacing.min() / 2
    if any(np.ptp(outline @ normal) > _OWN_PIXEL_MM for outline in outlines):
        raise VolexploreError(
            "its outlines do not lie in parallel planes. Choose some with variables= or --variables."
        )
    heights = np.unique([(outline @ normal).mean().round(2) for outline in outlines])
    gaps = np.diff(heights)[np.diff(heights) > 0.05]
    steps = np.array([pixel, pixel, gaps.min() if len(gaps) else pixel])
    points = np.concatenate(outlines) @ directions
    low = points.min(axis=0) - (pixel / 2, pixel / 2, 0)
    shape = tuple((np.rint((points.max(axis=0) - low) / steps).astype(int) + 1).tolist())
    require_room(shape, 4)
    if grid is None:
        notices.append(
            f"Its images are not beside it, so its outlines were filled on pixels of {pixel:g} mm."
        )
    return geometry.make_affine(directions * steps, directions @ low), shape, np.arange(shape[2])


def _covered_slices(heights: np.ndarray, slices: np.ndarray, count: int) -> list[np.ndarray]:
    """For each outline, the values of k that it stands for."""
    planes = np.unique(heights.round(2))
    planes = planes[np.append(True, np.diff(planes) > 0.1)]
    own_plane = geometry.nearest_along(planes, heights)
    within = (planes > -0.5) & (planes < count - 0.5)
    if not within.any() or slicing.slices_at(planes[within], slices) is not None:
        reach = 0.5  # drawn on these very slices
    else:
        reach = max(float(np.median(np.diff(planes))) if len(planes) > 1 else 1, 1) / 2 + 1e-3
    nearest = geometry.nearest_along(planes, slices)
    drawn = np.where(np.abs(planes[nearest] - slices) <= reach, nearest, -1)
    plane_of_k = drawn[geometry.nearest_along(slices, np.arange(count))]
    return [np.flatnonzero(plane_of_k == plane) for plane in own_plane]


def _filled(outlines: list[np.ndarray], shape: Sequence[int]) -> np.ndarray:
    """The pixels whose centres lie within an odd number of outlines, or on one of them."""
    starts = np.concatenate(outlines)
    ends = np.concatenate([np.roll(outline, -1, axis=0) for outline in outlines])
    inside = np.zeros(shape, bool)
    low = np.clip(np.floor(starts.min(axis=0)), 0, shape).astype(int)
    high = np.clip(np.ceil(starts.max(axis=0)) + 1, 0, shape).astype(int)
    box = inside[low[0] : high[0], low[1] : high[1]]
    # Some programs draw through the centres of the outermost pixels, so those are tried from all sides.
    for nudge in _ON_THE_LINE * np.array([(1, 0.4), (-0.4, 1), (-1, -0.4), (0.4, -1)]):
        box |= _odd_crossings(starts - low + nudge, ends - low + nudge, box.shape)
    on_centres = np.abs(starts - np.rint(starts)).max(axis=1) < _ON_THE_LINE
    corners = np.rint(
        starts[on_centres & (starts > -0.5).all(axis=1) & (starts + 0.5 < shape).all(axis=1)]
    )
    inside[tuple(corners.astype(int).T)] = True
    return inside


def _odd_crossings(starts: np.ndarray, ends: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    first, last = np.clip(np.ceil(np.sort([starts[:, 1], ends[:, 1]], axis=0)), 0, shape[1]).astype(
        int
    )
    counts = last - first
    edges = np.repeat(np.arange(len(starts)), counts)
    rows = first[edges] + np.arange(len(edges)) - np.repeat(np.cumsum(counts) - counts, counts)
    along = (ends - starts)[edges]
    columns = starts[edges, 0] + (rows - starts[edges, 1]) * along[:, 0] / along[:, 1]
    crossings = np.zeros((shape[0] + 1, shape[1]), bool)
    np.logical_xor.at(crossings, (np.clip(np.ceil(columns), 0, shape[0]).astype(int), rows), True)
    return np.logical_xor.accumulate(crossings[:-1], axis=0)
