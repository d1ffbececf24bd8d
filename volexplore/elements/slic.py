"""Simple linear iterative clustering (Achanta et al. 2012) in physical units, within a mask."""

import numpy as np

from volexplore.parallel import each, kernel
from volexplore.progress import Progress

_ROUNDS = 3
_COMPACTNESS = 5.0  # what a step of one supervoxel costs, in squared typical differences
_OWN_SPREAD = 0.5  # how far a cluster's own variance discounts differences; keeps edges shell-free
_FRAGMENT = 0.2  # pieces below this share of a usual supervoxel join a neighbour
_PLANES_A_JOB = 32


def slic(
    values: np.ndarray, inside: np.ndarray, steps: np.ndarray, progress: Progress
) -> np.ndarray:
    """Number connected clusters about `steps` voxels long from 0, with -1 outside the mask.

    `values` is (channel, i, j, k), in units of the typical difference between nearby voxels.
    """
    cells = [(np.arange(n) / step).astype(np.int32) for n, step in zip(inside.shape, steps)]
    counts = [int(along[-1]) + 1 for along in cells]
    labels = (cells[0][:, None, None] * counts[1] + cells[1][:, None]) * counts[2] + cells[2]
    labels[~inside] = -1
    nearest = np.empty(inside.shape, np.float32)
    for done in range(_ROUNDS):
        progress.step("Finding supervoxels", done / (_ROUNDS + 1))
        _assign_all(values, _centres(values, labels, int(np.prod(counts))), steps, nearest, labels)
    progress.step("Finding supervoxels", _ROUNDS / (_ROUNDS + 1))
    count = _number_pieces(labels)
    _absorb_fragments(values, labels, _centres(values, labels, count), _FRAGMENT * steps.prod())
    return labels


def _assign_all(
    values: np.ndarray,
    centres: np.ndarray,
    steps: np.ndarray,
    nearest: np.ndarray,
    labels: np.ndarray,
) -> None:
    nearest[:] = np.where(labels >= 0, np.float32(np.inf), np.float32(-1))
    each(
        lambda first: _assign(values, centres, steps, first, nearest, labels),
        range(0, len(labels), _PLANES_A_JOB),
    )


@kernel
def _centres(values: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """For each cluster: its size, its centre, its variance, and the mean of each channel."""
    centres = np.zeros((count, 5 + len(values)))
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            for k in range(labels.shape[2]):
                label = labels[i, j, k]
                if label < 0:
                    continue
                centres[label, 0] += 1
                centres[label, 1] += i
                centres[label, 2] += j
                centres[label, 3] += k
                for channel in range(len(values)):
                    value = np.float64(values[channel, i, j, k])
                    centres[label, 4] += value * value
                    centres[label, 5 + channel] += value
    for label in range(count):
        for column in range(1, centres.shape[1]):
            centres[label, column] /= max(centres[label, 0], 1.0)
        for channel in range(len(values)):
            centres[label, 4] -= centres[label, 5 + channel] ** 2
    return centres.astype(np.float32)


@kernel
def _assign(
    values: np.ndarray,
    centres: np.ndarray,
    steps: np.ndarray,
    first: int,
    nearest: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Give each voxel of some planes to the nearest cluster that reaches it."""
    end = min(first + _PLANES_A_JOB, len(labels))
    weights = (_COMPACTNESS / steps**2).astype(np.float32)
    for label in range(len(centres)):
        if centres[label, 0] == 0:
            continue
        at_i = centres[label, 1]
        at_j = centres[label, 2]
        at_k = centres[label, 3]
        low_j = max(0, int(at_j - steps[1] + 0.99))
        low_k = max(0, int(at_k - steps[2] + 0.99))
        end_j = min(labels.shape[1], int(at_j + steps[1] + 1))
        end_k = min(labels.shape[2], int(at_k + steps[2] + 1))
        discount = np.float32(1 / (len(values) + _OWN_SPREAD * max(centres[label, 4], 0)))
        for i in range(max(first, int(at_i - steps[0] + 0.99)), min(end, int(at_i + steps[0] + 1))):
            along_i = weights[0] * (np.float32(i) - at_i) ** 2
            for j in range(np.uint64(low_j), np.uint64(end_j)):
                along_j = along_i + weights[1] * (np.float32(j) - at_j) ** 2
                for k in range(np.uint64(low_k), np.uint64(end_k)):
                    unlike = np.float32(0)
                    for channel in range(len(values)):
                        unlike += (values[channel, i, j, k] - centres[label, 5 + channel]) ** 2
                    cost = along_j + weights[2] * (np.float32(k) - at_k) ** 2 + discount * unlike
                    better = cost < nearest[i, j, k]
                    nearest[i, j, k] = cost if better else nearest[i, j, k]
                    labels[i, j, k] = label if better else labels[i, j, k]


@kernel
def _root(parents: np.ndarray, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _number_pieces(labels: np.ndarray) -> int:
    """Renumber in place, so that each connected piece of a cluster has a number of its own."""
    flat = labels.reshape(-1)
    parents = np.arange(len(flat), dtype=np.int32)
    strides = (labels.shape[1] * labels.shape[2], labels.shape[2], 1)
    at = 0
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            for k in range(labels.shape[2]):
                if flat[at] >= 0:
                    own = at
                    for axis, index in enumerate((i, j, k)):
                        if index > 0 and flat[at - strides[axis]] == flat[at]:
                            other = _root(parents, at - strides[axis])
                            parents[max(own, other)] = min(own, other)
                            own = min(own, other)
                at += 1
    count = 0
    for at in range(len(flat)):
        if flat[at] < 0:
            continue
        if parents[at] == at:
            flat[at] = count
            count += 1
        else:
            flat[at] = flat[parents[at]]  # a parent comes earlier, so it has its number already
    return count


@kernel
def _absorb_fragments(
    values: np.ndarray, labels: np.ndarray, centres: np.ndarray, smallest: float
) -> None:
    """Join each small piece to the most similar larger one that it touches, and close the gaps."""
    hosts = np.arange(len(centres), dtype=np.int32)
    costs = np.full(len(centres), np.inf)
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            for k in range(labels.shape[2]):
                own = labels[i, j, k]
                if own < 0 or centres[own, 0] >= smallest:
                    continue
                for other in (
                    labels[max(i - 1, 0), j, k],
                    labels[i, max(j - 1, 0), k],
                    labels[i, j, max(k - 1, 0)],
                    labels[min(i + 1, labels.shape[0] - 1), j, k],
                    labels[i, min(j + 1, labels.shape[1] - 1), k],
                    labels[i, j, min(k + 1, labels.shape[2] - 1)],
                ):
                    if other < 0 or (centres[other, 0], other) <= (centres[own, 0], own):
                        continue
                    cost = 0.0
                    for channel in range(len(values)):
                        cost += (centres[own, 5 + channel] - centres[other, 5 + channel]) ** 2
                    if cost < costs[own]:
                        costs[own] = cost
                        hosts[own] = other
    numbers = np.cumsum(hosts == np.arange(len(hosts))) - 1
    flat = labels.reshape(-1)
    for at in range(len(flat)):
        if flat[at] >= 0:
            flat[at] = numbers[_root(hosts, flat[at])]
