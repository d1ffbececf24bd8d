"""Precise, costly ways to lay out a few thousand rows.

Each is called as `layout(rows, metric=..., random_state=..., progress=...)` and returns (m, 2)
positions in about the rows' own unit. `metric` is "euclidean" or "manhattan".
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from volexplore.parallel import in_chunks, kernel
from volexplore.progress import Progress
from volexplore.projection.numerics.graphs import connect, undirected
from volexplore.projection.numerics.local_maps import LocalMaps
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.numerics.tsne_forces import embed
from volexplore.projection.tables import principal_components, spaced, squared_distances

_FORCE_SWEEPS, _FORCE_SHARE = 50, 1 / 8
_STRESS_STEPS = 40
_SMOOTHING_ROUNDS = 2
_ISOMAP_NEIGHBOURS = 8


def neighbours(rows: np.ndarray, *, metric: str, progress: Progress, **_: object) -> np.ndarray:
    positions = embed(rows, metric == "manhattan", progress)
    for _round in range(_SMOOTHING_ROUNDS):
        maps = LocalMaps.fit(rows, positions, np.random.default_rng(0), metric == "manhattan")
        positions = maps.smoothed_positions()
    spans = [_distances(spaced(points, 200), "euclidean") for points in (rows, positions)]
    return positions * (np.median(spans[0][spans[0] > 0]) / np.median(spans[1][spans[1] > 0]))


def pca(rows: np.ndarray, **_: object) -> np.ndarray:
    return principal_components(rows)


def mds(rows: np.ndarray, *, metric: str, **_: object) -> np.ndarray:
    """Classical scaling. With Euclidean distances it equals the principal components."""
    return pca(rows) if metric == "euclidean" else _classical_scaling(_distances(rows, metric))


def isomap(rows: np.ndarray, *, metric: str, **_: object) -> np.ndarray:
    """Classical scaling of the shortest paths through the neighbour graph."""
    graph = undirected(nearest(rows, rows, _ISOMAP_NEIGHBOURS, manhattan=metric == "manhattan")[0])
    links = connect(graph, rows, np.array([0, len(rows)]), metric == "manhattan").tocoo()
    lengths = _distances(rows, metric)[links.coords] + 1e-30
    ends = tuple(side.astype(np.int32) for side in links.coords)  # SciPy 1.14 takes no others
    paths = csgraph.shortest_path(sparse.csr_array((lengths, ends), links.shape), "D")
    return _classical_scaling(paths)


def stress(rows: np.ndarray, *, metric: str, progress: Progress, **_: object) -> np.ndarray:
    """Metric MDS by stress majorisation."""
    wanted = _distances(rows, metric).astype(np.float32)
    positions = np.ascontiguousarray(pca(rows))
    for step in range(_STRESS_STEPS):
        progress.step("Laying out control points", step / _STRESS_STEPS)
        positions = _majorised(wanted, positions)
    return positions


def force(rows: np.ndarray, *, metric: str, random_state: int, progress: Progress) -> np.ndarray:
    """The Force Scheme: each row in turn pushes or pulls all others towards their true distance."""
    rng = np.random.default_rng(random_state)
    wanted = _distances(rows, metric).astype(np.float32)
    x, y = pca(rows).T.copy()
    for sweep in range(_FORCE_SWEEPS):
        progress.step("Laying out control points", sweep / _FORCE_SWEEPS)
        # With many rows the last few pushes would decide everything, so the moves die down.
        share = _FORCE_SHARE * min(1, 40 / len(rows)) ** (sweep / (_FORCE_SWEEPS - 1))
        _force_sweep(wanted, rng.permutation(len(rows)), np.float32(share), x, y)
    return np.column_stack([x - x.mean(), y - y.mean()])


def _distances(rows: np.ndarray, metric: str) -> np.ndarray:
    distances = np.sqrt(squared_distances(rows, rows, metric == "manhattan"))
    np.fill_diagonal(distances, 0)
    return distances


def _classical_scaling(distances: np.ndarray) -> np.ndarray:
    products = -0.5 * distances**2
    products -= products.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    values, vectors = linalg.eigh(products, subset_by_index=(len(products) - 2, len(products) - 1))
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def _majorised(wanted: np.ndarray, positions: np.ndarray) -> np.ndarray:
    x, y = positions.T.copy()
    better = np.empty_like(positions)
    in_chunks(lambda part: _guttman(wanted[part], x, y, part.start, better[part]), len(x), 512)
    return better


@kernel
def _guttman(wanted: np.ndarray, x: np.ndarray, y: np.ndarray, first: int, out: np.ndarray) -> None:
    for row in range(len(wanted)):
        here_x, here_y = x[first + row], y[first + row]
        sum_x = sum_y = np.float32(0)
        for other in range(len(x)):
            gap_x, gap_y = here_x - x[other], here_y - y[other]
            ratio = wanted[row, other] / np.sqrt(gap_x * gap_x + gap_y * gap_y + np.float32(1e-20))
            sum_x += ratio * gap_x
            sum_y += ratio * gap_y
        out[row, 0], out[row, 1] = sum_x / len(x), sum_y / len(x)


@kernel
def _force_sweep(
    wanted: np.ndarray, order: np.ndarray, share: float, x: np.ndarray, y: np.ndarray
) -> None:
    for row in order:
        here_x, here_y = x[row], y[row]
        for other in range(len(x)):
            gap_x, gap_y = x[other] - here_x, y[other] - here_y
            distance = np.sqrt(gap_x * gap_x + gap_y * gap_y + np.float32(1e-20))
            move = share * (wanted[row, other] - distance) / distance
            x[other] += move * gap_x
            y[other] += move * gap_y
