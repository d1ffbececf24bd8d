"""Measuring supervoxels and their borders: the graph with which merging starts.

Lengths are in supervoxels, and values in typical differences between neighbouring supervoxels.
Nothing here depends on whether a structure is bright or dark, but for signs that cancel.
"""

import numpy as np
from scipy import sparse

from volexplore.elements.bodies.regions import RegionGraph, add_up
from volexplore.elements.bodies.voxel_sums import sum_faces, sum_voxels
from volexplore.elements.supervoxels import Supervoxels, typical

_NEAR_STEPS = 2
_FAR_STEPS = 8
_SETTLING_STEPS = 16
_RANK_BINS = 9
_FLATTEST = 0.05  # of the typical difference between voxels


class _Walk:
    """Averages values, (components, regions), with those of their neighbours."""

    def __init__(self, ends: np.ndarray, count: int) -> None:
        rows = np.concatenate([*ends, np.arange(count)])
        columns = np.concatenate([*ends[::-1], np.arange(count)])
        self._matrix = sparse.csr_array((np.arange(1, len(rows) + 1), (rows, columns)))
        self._order = self._matrix.data - 1
        self._rows = rows

    def weigh(self, weights: np.ndarray) -> None:
        count = self._matrix.shape[0]
        both = np.tile(weights, 2)
        others = np.bincount(self._rows[: len(both)], both, count)
        own = 0.25 * others + 1e-9
        shares = np.append(both, own) / (others + own)[self._rows]
        self._matrix.data = shares.astype(np.float32)[self._order]

    def __call__(self, values: np.ndarray, steps: int) -> np.ndarray:
        rows = []
        for row in values.astype(np.float32):
            for _ in range(steps):
                row = self._matrix @ row
            rows.append(row)
        return np.stack(rows)


def measure(supervoxels: Supervoxels) -> RegionGraph:
    """The graph in which each supervoxel is a region."""
    steps = supervoxels.steps
    count = supervoxels.count
    channels = len(supervoxels.units)
    extends = np.array(supervoxels.labels.shape) > 1
    lengths = np.where(extends, supervoxels.copy.spacing, 0)
    lengths /= np.exp(np.log((steps * lengths)[extends]).mean()) if extends.any() else 1
    face_areas = (steps / steps.prod()).astype(np.float32)

    inner = sum_voxels(
        supervoxels.labels, count, supervoxels.copy.values, supervoxels.smoothed,
        supervoxels.units, face_areas * extends,
    )  # fmt: skip
    voxels = inner[0]
    place = inner[3:6] / voxels * lengths[:, None]
    value = inner[6:] / voxels
    texture = np.log(0.1 + np.sqrt(inner[1:2] / voxels / channels))
    ends, faces = sum_faces(supervoxels.labels, count, supervoxels.smoothed, face_areas)
    area = faces[:1]

    differences = np.abs(_across(value, ends))
    units = np.array([[typical(row, _FLATTEST)] for row in differences]) * np.sqrt(channels)
    centre = np.median(value, axis=1, keepdims=True)
    value = ((value - centre) / units).astype(np.float32)
    face = ((faces[4 : 4 + channels] / area - centre) / units).astype(np.float32)
    slope = (faces[4 + channels :] / area / units * steps.max()).astype(np.float32)

    walk = _Walk(ends, count)
    walk.weigh(area[0])
    near = walk(value, _NEAR_STEPS)
    far = walk(near, _FAR_STEPS)
    step = length(_across(value, ends))
    weighted = np.stack([area[0] * step, area[0]])
    sums = add_up(weighted, ends[0], count) + add_up(weighted, ends[1], count)
    roughness = walk(sums[:1] / (sums[1:] + 1e-9), 1)
    texture = walk(texture, 1)
    settled, drawn = _settle(walk, ends, area[0], value, place)

    strengths = [
        np.log(0.3 + step),
        np.log(0.3 + length(slope)),
        np.log(0.1 + length(_across(near, ends))),
        np.log(0.03 + length(_across(settled, ends))),
        np.log(0.1 + length(_across(drawn, ends))),
        np.log((0.2 + step) / (0.2 + _middle(roughness, ends)[0])),
        1 / (1 + step**2),
    ]
    along = {
        "area": np.ones_like(area),
        "steps": np.stack(strengths),
        "value": face,
        "far": _middle(far, ends),
    }
    across = {
        "normal": faces[1:4] / area,
        "slope": slope,
        "value": _across(value, ends),
        "near": _across(near, ends),
        "far": _across(far, ends),
    }
    size = voxels / steps.prod()
    ranks = np.stack([shared_ranks(row) for row in value])
    regions = {
        "size": np.ones((1, count)),
        "value": value,
        "square": length(value.astype(float))[None] ** 2,
        "rank": ranks / np.sqrt(channels),
        "ranks": _histograms(ranks),
        "settled": settled,
        "relief": value - far,
        "texture": texture,
        "place": place,
        "place products": (place[:, None] * place).reshape(9, -1),
        "open area": inner[2:3] / size,
        "inner area": np.zeros((1, count)),
        "inner step": np.zeros((1, count)),
    }
    return RegionGraph(
        ends,
        {name: means * size for name, means in regions.items()},
        {name: (means * area).astype(np.float32) for name, means in along.items()},
        {name: (means * area).astype(np.float32) for name, means in across.items()},
        _overall(value, far, int(extends.sum())),
    )


def length(vectors: np.ndarray) -> np.ndarray:
    """Of each column."""
    return np.abs(vectors[0]) if len(vectors) == 1 else np.sqrt(dot(vectors, vectors))


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of each pair of columns."""
    return first[0] * second[0] if len(first) == 1 else (first * second).sum(axis=0)


def _across(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return values.take(ends[1], axis=1) - values.take(ends[0], axis=1)


def _middle(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return (values.take(ends[1], axis=1) + values.take(ends[0], axis=1)) / 2


def shared_ranks(values: np.ndarray) -> np.ndarray:
    """From 0 to 1. Equal values share a rank."""
    ordered = np.sort(values[:: len(values) // 2000 + 1])
    sides = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return sides / (2 * len(ordered))


def _histograms(ranks: np.ndarray) -> np.ndarray:
    """(bins, supervoxels): each rank is shared between its two nearest bins, and all sum to 1."""
    distances = np.abs(ranks[:, None] * (_RANK_BINS - 1) - np.arange(_RANK_BINS)[:, None])
    return np.maximum(1 - distances, 0).reshape(-1, ranks.shape[1]) / len(ranks)


def _settle(
    walk: _Walk, ends: np.ndarray, area: np.ndarray, value: np.ndarray, place: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Values and places averaged without crossing edges. Places draw apart at walls and necks."""
    settled = value
    for steps in (_NEAR_STEPS, _SETTLING_STEPS // 2, _SETTLING_STEPS):
        step = length(_across(settled, ends))
        walk.weigh(area / (1 + (step / typical(step, 0.02)) ** 2) ** 2)
        settled = walk(value, steps)
    return settled, walk(place, _SETTLING_STEPS)


def _overall(value: np.ndarray, far: np.ndarray, dimensions: int) -> dict[str, np.ndarray]:
    """`polarity` points to the side, bright or dark, on which the image's thin things lie."""
    relief = np.arcsinh((value - far) / 2)
    strength = length(relief)
    polarity = (relief * strength**2).mean(axis=1) / ((strength**3).mean() + 1e-6)
    spread = np.percentile(length(value), [50, 90])
    traits = [dimensions < 3, np.log(len(value)), *np.log(0.3 + spread), strength.mean()]
    return {
        "polarity": polarity[:, None].astype(np.float32),
        "spread": np.float32(0.3 + spread.mean()),
        "traits": np.array(traits, np.float32),
    }
