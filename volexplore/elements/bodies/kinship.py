"""How likely two pieces of bodies are to be wanted together, and so to be neighbours in the layout."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from volexplore.elements.bodies.hierarchy import Hierarchy
from volexplore.parallel import kernel

# A link falls with these powers of the number of pieces that are closer in each respect.
_BY_TREE = 0.5
_BY_VALUE = 0.7
_BY_PLACE = 1.0
_CLOSEST = 3  # pieces, among which the order hardly matters
_ACROSS_BODIES = 0.37
_LINKS = 30


def kinship(
    hierarchy: Hierarchy,
    medoids: np.ndarray,
    owners: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
) -> sparse.csr_array:
    """Symmetric links between pieces, of about 1 in all for each.

    Each piece has a supervoxel among `medoids`, a body among `owners`, and mean `values` and `places`.
    """
    marked = np.zeros(hierarchy.count)
    marked[medoids] = 1
    in_tree = _joint_counts(hierarchy.parents, hierarchy.totals(marked), medoids)
    by_value = _CLOSEST + _closer(values)
    by_place = _CLOSEST + _closer(places)
    links = (_CLOSEST + in_tree) ** -_BY_TREE * by_value**-_BY_VALUE * by_place**-_BY_PLACE
    links[owners[:, None] != owners] *= _ACROSS_BODIES
    links = _strongest(links)
    return sparse.csr_array((links + links.T) / 2)


def _strongest(links: np.ndarray) -> np.ndarray:
    """Each piece's few strongest links to others, which then sum to 1."""
    np.fill_diagonal(links, 0)
    kept = min(_LINKS, len(links))
    links *= links >= np.partition(links, -kept, axis=1)[:, [-kept]]
    return links / (links.sum(axis=1, keepdims=True) + np.float32(1e-30))


def _closer(points: np.ndarray) -> np.ndarray:
    """For two points, how many are closer to the one than the other is, both ways averaged."""
    order = np.argsort(cdist(points, points, "sqeuclidean").astype(np.float32), axis=1)
    ranks = np.empty(order.shape, np.float32)
    np.put_along_axis(ranks, order, np.arange(1, len(points) + 1), axis=1)
    return (ranks + ranks.T) / 2


@kernel
def _joint_counts(parents: np.ndarray, counts: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """For two `leaves`, how many of them the lowest node holds that holds both."""
    nodes = np.flatnonzero(counts)[::-1]
    above = np.full(len(parents), -1)
    joint = np.empty(len(parents), np.float32)
    out = np.empty((len(leaves), len(leaves)), np.float32)
    for first in range(len(leaves)):
        node = leaves[first]
        while node >= 0:
            above[node] = first
            node = parents[node]
        for node in nodes:
            if above[node] == first:
                joint[node] = counts[node]
            else:
                joint[node] = joint[parents[node]] if parents[node] >= 0 else len(leaves)
        for second in range(len(leaves)):
            out[first, second] = joint[leaves[second]]
    return out
