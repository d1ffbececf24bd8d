"""Closed, smoothed surfaces round segments."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from skimage.measure import marching_cubes

from volexplore.boxes import bounds, corner
from volexplore.errors import BadValue
from volexplore.io.geometry import in_source_units, lps_affine
from volexplore.segments import Segment, Segmentation
from volexplore.volume import Box

# Just off one half: no cube is ambiguous, and segments that touch share no vertex.
_LEVEL = 0.502
# Taubin's pair of steps smooths without shrinking.
_SMOOTHING_STEPS = (0.5, -0.53) * 10
# In voxels. Keeps thin parts from collapsing.
_FURTHEST_MOVE = 0.25
_LARGEST_LISTED_LABEL = 1_000_000


@dataclass(frozen=True)
class Surface:
    """Triangles that run anticlockwise when seen from outside."""

    segment: Segment
    points: np.ndarray
    triangles: np.ndarray


def surfaces(segmentation: Segmentation, space: str) -> list[Surface]:
    volume = segmentation.volume
    affine = in_source_units(volume)[0] @ (lps_affine(volume) if space == "LPS" else volume.affine)
    found = []
    for segment, box in zip(segmentation.segments, _boxes(segmentation)):
        if box is None:
            continue
        mask = segmentation.labels[box] == segment.label
        points, triangles, *_ = marching_cubes(np.pad(mask, 1), _LEVEL, method="lorensen")
        points = (_smoothed(points, triangles) + corner(box) - 1) @ affine[:3, :3].T
        if np.linalg.det((points - points.mean(axis=0))[triangles]).sum() < 0:
            triangles = triangles[:, ::-1]
        found.append(Surface(segment, points + affine[:3, 3], triangles))
    if not found:
        raise BadValue("no segment has any voxels, so there is no surface to write.")
    return found


def _boxes(segmentation: Segmentation) -> list[Box | None]:
    """Round each segment. In one pass, unless the labels are too large to be places in a list."""
    labels = segmentation.labels
    wanted = [segment.label for segment in segmentation.segments]
    if not wanted or max(wanted) > _LARGEST_LISTED_LABEL:
        return [bounds(labels == label) for label in wanted]
    found = ndimage.find_objects(labels, max(wanted))
    return [found[label - 1] for label in wanted]


def _smoothed(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    edges = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    weights = 1 / np.bincount(edges[0])[edges[0]]
    mean_of_neighbours = sparse.csr_array((weights, edges), shape=(len(points), len(points)))
    moved = points.astype(float)
    for step in _SMOOTHING_STEPS:
        moved += step * (mean_of_neighbours @ moved - moved)
    distance = np.linalg.norm(moved - points, axis=1, keepdims=True)
    return points + (moved - points) * (_FURTHEST_MOVE / np.maximum(distance, _FURTHEST_MOVE))
