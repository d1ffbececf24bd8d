"""Deciding the borders between groups of supervoxels again, voxel by voxel."""

import numpy as np

from volexplore import boxes
from volexplore.elements.grouping import spread
from volexplore.elements.supervoxels import steps_for, typical
from volexplore.elements.working_copy import Channels, relative_spacing, smoothed_within
from volexplore.parallel import each, kernel
from volexplore.progress import Progress
from volexplore.volume import Box

_TILE_VOXELS = 2_000_000
_REACH = 0.7  # of a supervoxel's width: how far a border can move
_TOLERANCE = 2.0  # typical differences from a supervoxel's mean, at which its vote is halved
_SMOOTHING = 0.12
_OWN_FACES = 8  # what a supervoxel's own mean counts for, beside the faces of its neighbours


def voxel_borders(
    channels: Channels, ids: np.ndarray, groups: np.ndarray, sizes: np.ndarray, progress: Progress
) -> np.ndarray:
    """Each voxel's group, given those of the supervoxels `ids` with their `sizes` in voxels.

    Near a border, the voxels round a voxel vote for their groups, each by how well the mean of
    its supervoxel fits the voxel's value. Group 0 is also what lies outside the mask.
    """
    labels = spread(groups, ids)
    span = boxes.bounds(labels)
    if span is None:
        return labels
    widths = _widths(channels, ids.shape, float(sizes.mean()))
    offsets, weights = _window(widths)
    reach = np.abs(offsets).max(axis=0)
    codes, compact = np.unique(np.append(groups, groups.dtype.type(0)), return_inverse=True)

    def decide(core: Box) -> None:
        outer = boxes.grown(core, reach + np.ceil(widths).astype(int), ids.shape)
        own = np.ascontiguousarray(ids[outer])
        inside = own >= 0
        present = compact[:-1][own[inside]]
        if not len(present) or present.min() == present.max():
            return
        values = channels.read(outer, inside)
        sums = np.stack([np.bincount(own[inside], v[inside], len(groups)) for v in values])
        means = sums / np.maximum(np.bincount(own[inside], minlength=len(groups)), 1)
        values = smoothed_within(values, inside, _SMOOTHING * widths * (widths > 1))
        for value, mean in zip(values, means):
            unit = _TOLERANCE * typical(np.abs(value[inside] - mean[own[inside]]), 1e-3)
            value /= unit * np.sqrt(len(values))
            mean /= unit * np.sqrt(len(values))
        low = boxes.corner(core) - boxes.corner(outer)
        decided = np.empty(boxes.shape_of(core), np.int32)
        _vote(
            values,
            own,
            means.T.astype(np.float32, order="C"),
            compact,
            offsets,
            weights,
            low,
            decided,
        )
        labels[core] = codes[decided]

    tiles = boxes.tiles(boxes.grown(span, reach, ids.shape), _TILE_VOXELS)
    each(decide, tiles, progress, "Refining borders")
    return labels


def _widths(channels: Channels, shape: tuple[int, ...], voxels: float) -> np.ndarray:
    """Those of a supervoxel along each axis, in voxels."""
    return steps_for(relative_spacing(channels.volume.spacing, shape), shape, voxels)


def _window(widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At most 5 x 5 x 5 offsets within reach, the farthest first, and their weights."""
    along = [np.unique(np.rint(np.linspace(-1, 1, 5) * _REACH * width)) for width in widths]
    offsets = np.stack(np.meshgrid(*along), axis=-1).reshape(-1, 3)
    squares = ((offsets / widths) ** 2).sum(axis=1)
    order = np.argsort(-squares, kind="stable")
    order = order[squares[order] <= 1.3]
    return offsets[order].astype(np.int64), np.exp(-2 * squares[order]).astype(np.float32)


@kernel
def _vote(
    values: np.ndarray,
    ids: np.ndarray,
    means: np.ndarray,
    groups: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    low: np.ndarray,
    decided: np.ndarray,
) -> None:
    """The last of `groups` is that of the voxels outside the mask, whose id is -1."""
    votes = np.zeros(groups.max() + 1, np.float32)
    voters = np.empty(len(offsets), np.int32)
    on_border = _on_border(ids, groups)
    means = _inner_means(ids, on_border, means)
    for i in range(low[0], low[0] + decided.shape[0]):
        for j in range(low[1], low[1] + decided.shape[1]):
            for k in range(low[2], low[2] + decided.shape[2]):
                best = groups[ids[i, j, k]]
                if on_border[ids[i, j, k]]:
                    count = 0
                    for tap in range(len(offsets)):
                        x = i + offsets[tap, 0]
                        y = j + offsets[tap, 1]
                        z = k + offsets[tap, 2]
                        if min(x, y, z) < 0 or x >= len(ids) or y >= ids.shape[1]:
                            continue
                        if z >= ids.shape[2] or ids[x, y, z] < 0:
                            continue
                        unlike = np.float32(1)
                        for channel in range(len(values)):
                            unlike += (values[channel, i, j, k] - means[ids[x, y, z], channel]) ** 2
                        voters[count] = groups[ids[x, y, z]]
                        votes[voters[count]] += weights[tap] / unlike
                        count += 1
                    for group in voters[:count]:
                        best = group if votes[group] > votes[best] else best
                    for group in voters[:count]:
                        votes[group] = 0
                decided[i - low[0], j - low[1], k - low[2]] = best


@kernel
def _inner_means(ids: np.ndarray, on_border: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Give the supervoxels on a border the mean of their neighbours farther in, if they have any.

    Their own means lie on the slope of a blurred edge, and would hold the border wherever it is.
    """
    sums = np.zeros(means.shape, np.float32)
    faces = np.zeros(len(means), np.float32)
    for i in range(ids.shape[0]):
        for j in range(ids.shape[1]):
            for k in range(ids.shape[2]):
                own = ids[i, j, k]
                for other in _behind(ids, i, j, k):
                    if on_border[own] == on_border[other] or min(own, other) < 0:
                        continue
                    outer, inner = (own, other) if on_border[own] else (other, own)
                    faces[outer] += 1
                    for channel in range(means.shape[1]):
                        sums[outer, channel] += means[inner, channel]
    for row in range(len(means)):
        for channel in range(means.shape[1]):
            own_sum = np.float32(_OWN_FACES) * means[row, channel]
            sums[row, channel] = (sums[row, channel] + own_sum) / (faces[row] + _OWN_FACES)
    return sums


@kernel
def _behind(ids: np.ndarray, i: int, j: int, k: int) -> tuple[int, int, int]:
    return ids[max(i - 1, 0), j, k], ids[i, max(j - 1, 0), k], ids[i, j, max(k - 1, 0)]


@kernel
def _on_border(ids: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Which supervoxels touch one of another group."""
    touching = np.zeros(len(groups), np.bool_)
    for i in range(ids.shape[0]):
        for j in range(ids.shape[1]):
            for k in range(ids.shape[2]):
                own = ids[i, j, k]
                for other in _behind(ids, i, j, k):
                    if min(own, other) >= 0 and groups[own] != groups[other]:
                        touching[own] = True
                        touching[other] = True
    return touching
