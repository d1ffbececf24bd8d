"""Marked voxels, in a form that does not depend on the order in which they were drawn."""

import numpy as np
from scipy import sparse, spatial

from volexplore.volume import Shape

# More than this is a filled region, and not worth telling apart.
_MOST_SEPARATED_VOXELS = 30_000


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
    """The connected pieces of (n, 3) voxels, the largest first."""
    if len(voxels) > _MOST_SEPARATED_VOXELS:
        return [voxels]
    if not len(voxels):
        return []
    pairs = spatial.KDTree(voxels).query_pairs(1, p=np.inf, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(voxels),) * 2)
    pieces = sparse.csgraph.connected_components(links, directed=False)[1]
    strokes = np.split(
        voxels[np.argsort(pieces, kind="stable")], np.cumsum(np.bincount(pieces))[:-1]
    )
    return sorted(strokes, key=len, reverse=True)
