"""Numbering a mask's voxels as elements. Every function gives int32 ids, with -1 for none."""

from typing import Literal

import numpy as np

from volexplore import memory

Kind = Literal["voxels", "sample", "blocks", "basins", "supervoxels"]
MOST_VOXELS, SAMPLE_ROWS = 4_000_000, 1_000_000


def bytes_per_row(columns: int) -> int:
    """What one row costs while it is projected: copies of its features, its links and its place."""
    return 14 * columns + 130


def choose_kind(count: int, columns: int) -> Kind:
    """Voxels while they are quick and fit well; otherwise a sample, which keeps full detail."""
    fits = count * bytes_per_row(columns) < memory.free_bytes() / 2
    return "voxels" if count <= MOST_VOXELS and (fits or count <= 10_000) else "sample"


def sample_size(count: int, columns: int) -> int:
    affordable = memory.free_bytes() // 4 // bytes_per_row(columns)
    return min(count, SAMPLE_ROWS, max(affordable, 10_000))


def voxel_ids(inside: np.ndarray) -> np.ndarray:
    ids = np.full(inside.shape, -1, np.int32)
    ids[inside] = np.arange(np.count_nonzero(inside), dtype=np.int32)
    return ids


def sample_of(inside: np.ndarray, size: int, seed: int) -> np.ndarray:
    """A mask of `size` voxels: one at random from each of as many equal runs of the mask."""
    counts = np.count_nonzero(inside, axis=(1, 2))
    edges = np.linspace(0, counts.sum(), size + 1).astype(np.int64)
    ranks = np.random.default_rng(seed).integers(edges[:-1], edges[1:])
    firsts = np.cumsum(counts) - counts
    chosen = np.zeros(inside.shape, bool)
    for plane, own in enumerate(np.split(ranks, np.searchsorted(ranks, firsts[1:]))):
        chosen[plane].flat[np.flatnonzero(inside[plane])[own - firsts[plane]]] = True
    return chosen


def block_ids(inside: np.ndarray, size: int) -> np.ndarray:
    """Cubes of `size` voxels a side; those at the border or the mask's edge are partial."""
    used = inside
    for axis, length in enumerate(inside.shape):
        used = np.logical_or.reduceat(used, np.arange(0, length, size), axis)
    ids = voxel_ids(used)
    for axis, length in enumerate(inside.shape):
        ids = ids.take(np.arange(length) // size, axis)
    ids[~inside] = -1
    return ids


def sizes_of(ids: np.ndarray, count: int) -> np.ndarray:
    """Voxels in each element. In pieces, since `bincount` widens all that it is given."""
    sizes = np.zeros(count, np.int64)
    flat = ids.ravel()
    step = max(1 << 18, 4 * count)
    for start in range(0, len(flat), step):
        piece = flat[start : start + step]
        sizes += np.bincount(piece[piece >= 0], minlength=count)
    return sizes


def spread(values: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Give every voxel its element's value, and zero where it has none."""
    table = np.concatenate([values, np.zeros((1, *values.shape[1:]), values.dtype)])
    return table[ids]
