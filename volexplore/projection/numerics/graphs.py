"""Neighbour graphs as sparse matrices, and mending them where they fall apart."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from volexplore.projection.numerics.neighbours import nearest

_BRIDGES = 10


def directed(neighbours: np.ndarray) -> sparse.csr_array:
    count, k = neighbours.shape
    links = (np.ones(count * k, bool), neighbours.ravel().copy(), np.arange(count + 1) * k)
    return sparse.csr_array(links, (count, count))


def undirected(neighbours: np.ndarray) -> sparse.csr_array:
    """Two rows are linked when either is among the other's neighbours."""
    graph = directed(neighbours)
    both = (graph + graph.T).tocsr()
    both.sum_duplicates()
    return both


def with_links(graph: sparse.csr_array, pairs: np.ndarray) -> sparse.csr_array:
    if not len(pairs):
        return graph
    added = sparse.csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), graph.shape)
    return (graph + added + added.T).tocsr()


def connect(
    graph: sparse.csr_array, rows: np.ndarray, starts: np.ndarray, manhattan: bool
) -> sparse.csr_array:
    """Make each run of rows one component, by linking the ten nearest pairs across every break."""
    parts = csgraph.connected_components(graph, connection="strong")[1]
    broken = np.maximum.reduceat(parts, starts[:-1]) != np.minimum.reduceat(parts, starts[:-1])
    bridges = [np.empty((0, 2), np.int64)]
    for low, high in zip(starts[:-1][broken], starts[1:][broken]):
        own, members = parts[low:high], rows[low:high]
        joined = newest = own == own[0]
        gaps, partners = np.full(high - low, np.inf), np.zeros(high - low, np.int64)
        while not joined.all():  # Prim's algorithm over the components
            inner, outer = np.flatnonzero(newest), np.flatnonzero(~joined)
            found, distances = nearest(members[outer], members[inner], 1, manhattan=manhattan)
            closer = distances[:, 0] < gaps[outer]
            gaps[outer[closer]], partners[outer[closer]] = (
                distances[closer, 0],
                inner[found[closer, 0]],
            )
            newest = own == own[outer[gaps[outer].argmin()]]
            ends = np.flatnonzero(newest)[np.argsort(gaps[newest], kind="stable")[:_BRIDGES]]
            bridges.append(low + np.column_stack([ends, partners[ends]]))
            joined = joined | newest
    return with_links(graph, np.concatenate(bridges))


def anchor(neighbours: np.ndarray, controls: np.ndarray, control_of_rows: np.ndarray) -> None:
    """Give each closed group without a control a link to one, so that the system has full rank.

    `control_of_rows` names a control near each row. `neighbours` is changed in place.
    """
    graph = directed(neighbours)
    graph.sum_duplicates()  # SciPy 1.14 never returns from a graph that has a link twice
    count, parts = csgraph.connected_components(graph, connection="strong")
    held = np.zeros(count, bool)
    held[parts[controls]] = True
    for column in neighbours.T:
        held[parts[parts[column] != parts]] = True
    loose = ~held[parts]
    neighbours[loose, -1] = control_of_rows[loose]
