"""Marked voxels, in a form that does not depend on the order in which they were drawn."""

import numpy as np
from scipy import sparse, spatial

from volexplore.volume import Shape

# More than this is a filled region, and not worth telling apart.
_MOST_SEPARATED_VOXELS = 30_000
_MOST_STACKED_STROKES = 5


def tidy_marks(
    inside: np.ndarray, outside: np.ndarray, shape: Shape
) -> tuple[np.ndarray, np.ndarray]:
    """Both as sorted (n, 3) voxels without repeats. A voxel that is in both counts as outside."""
    kept, barred = (
        np.unique(np.ravel_multi_index(tuple(np.asarray(voxels, np.intp).reshape(-1, 3).T), shape))
        for voxels in (inside, outside)
    )
    kept = np.setdiff1d(kept, barred, assume_unique=True)
    return np.column_stack(np.unravel_index(kept, shape)), np.column_stack(
        np.unravel_index(barred, shape)
    )


def strokes_in(voxels: np.ndarray) -> list[np.ndarray]:
    """The strokes that (n, 3) voxels seem to be made of, the largest first."""
    if len(voxels) > _MOST_SEPARATED_VOXELS:
        return [voxels]
    if not len(voxels):
        return []
    strokes = [stroke for piece in _pieces(voxels) for stroke in _by_slice(piece)]
    return sorted(strokes, key=len, reverse=True)


def _pieces(voxels: np.ndarray) -> list[np.ndarray]:
    pairs = spatial.KDTree(voxels).query_pairs(1, p=np.inf, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(voxels),) * 2)
    pieces = sparse.csgraph.connected_components(links, directed=False)[1]
    strokes = np.split(
        voxels[np.argsort(pieces, kind="stable")], np.cumsum(np.bincount(pieces))[:-1]
    )
    return strokes


def _by_slice(piece: np.ndarray) -> list[np.ndarray]:
    """Strokes on neighbouring slices touch, but are drawn one after the other."""
    extents = np.ptp(piece, axis=0) + 1
    axis = 2 - extents[::-1].argmin()
    if extents[axis] == 1 or extents[axis] > _MOST_STACKED_STROKES:
        return [piece]
    planes = [piece[piece[:, axis] == index] for index in np.unique(piece[:, axis])]
    return [stroke for plane in planes for stroke in _pieces(plane)]
