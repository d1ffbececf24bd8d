"""The passes over the voxels that measuring needs."""

import numpy as np

from volexplore.elements.bodies.regions import distinct_pairs
from volexplore.parallel import kernel


def sum_faces(
    labels: np.ndarray, count: int, values: np.ndarray, areas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that touch, and for each its area, normal, values and differences, summed."""
    flat = labels.ravel()
    strides = np.array([labels.shape[1] * labels.shape[2], labels.shape[2], 1])
    places, axes = _faces(labels)
    ends, borders = distinct_pairs(flat[places], flat[places + strides[axes]], count)
    sums = _add_faces(
        flat, values.reshape(len(values), -1), places, axes, strides, areas, borders, ends.shape[1]
    )
    return ends, np.ascontiguousarray(sums.T)


@kernel
def _faces(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The voxels whose next one along an axis is in another supervoxel, and that axis."""
    flat = labels.reshape(-1)
    room = 3 * np.count_nonzero(flat >= 0) + 1
    places = np.empty(room, np.int32)
    axes = np.empty(room, np.uint8)
    strides = (labels.shape[1] * labels.shape[2], labels.shape[2], 1)
    total = 0
    at = 0
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            for k in range(labels.shape[2]):
                if flat[at] >= 0:
                    for axis, index in enumerate((i, j, k)):
                        if index + 1 < labels.shape[axis]:
                            other = flat[at + strides[axis]]
                            places[total] = at
                            axes[total] = axis
                            total += (other >= 0) & (other != flat[at])
                at += 1
    return places[:total], axes[:total]


@kernel
def _add_faces(
    labels: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    axes: np.ndarray,
    strides: np.ndarray,
    areas: np.ndarray,
    borders: np.ndarray,
    count: int,
) -> np.ndarray:
    sums = np.zeros((count, 4 + 2 * len(values)), np.float32)
    for face in range(len(places)):
        here = places[face]
        there = here + strides[axes[face]]
        area = areas[axes[face]]
        signed = area if labels[here] < labels[there] else -area
        border = borders[face]
        sums[border, 0] += area
        sums[border, 1 + axes[face]] += signed
        for channel in range(len(values)):
            before = values[channel, here]
            after = values[channel, there]
            sums[border, 4 + channel] += area * (before + after) / 2
            sums[border, 4 + len(values) + channel] += signed * (after - before)
    return sums


@kernel
def sum_voxels(
    labels: np.ndarray,
    count: int,
    values: np.ndarray,
    smoothed: np.ndarray,
    units: np.ndarray,
    areas: np.ndarray,
) -> np.ndarray:
    """For each supervoxel: voxels, squared fine detail, area on the outside, indices and values."""
    sums = np.zeros((count, 6 + len(values)))
    last_i, last_j, last_k = labels.shape[0] - 1, labels.shape[1] - 1, labels.shape[2] - 1
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            for k in range(labels.shape[2]):
                label = labels[i, j, k]
                if label < 0:
                    continue
                sums[label, 0] += 1
                sums[label, 2] += (
                    areas[0] * (i == 0 or labels[i - 1, j, k] < 0)
                    + areas[1] * (j == 0 or labels[i, j - 1, k] < 0)
                    + areas[2] * (k == 0 or labels[i, j, k - 1] < 0)
                    + areas[0] * (i == last_i or labels[i + 1, j, k] < 0)
                    + areas[1] * (j == last_j or labels[i, j + 1, k] < 0)
                    + areas[2] * (k == last_k or labels[i, j, k + 1] < 0)
                )
                sums[label, 3] += i
                sums[label, 4] += j
                sums[label, 5] += k
                for channel in range(len(values)):
                    value = values[channel, i, j, k] / units[channel]
                    sums[label, 1] += (value - smoothed[channel, i, j, k]) ** 2
                    sums[label, 6 + channel] += value
    return sums.T.copy()
