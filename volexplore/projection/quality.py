"""How far a layout can be trusted. Every measure works on a sample, so millions of rows are quick."""

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue
from volexplore.parallel import in_chunks
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.tables import (
    Conditioner,
    Metric,
    checked_metric,
    checked_table,
    generator,
    spaced,
    unit_rows,
    whole_number,
)

_EXACT_ERROR_ROWS = 50_000
_ERROR_GRID = 256


@overload
def neighbourhood_preservation(
    table: ArrayLike,
    layout: ArrayLike,
    k: int = ...,
    *,
    sample: int = ...,
    metric: Metric = ...,
    random_state: int = ...,
) -> float: ...
@overload
def neighbourhood_preservation(
    table: ArrayLike,
    layout: ArrayLike,
    k: Sequence[int],
    *,
    sample: int = ...,
    metric: Metric = ...,
    random_state: int = ...,
) -> np.ndarray: ...
@explains_arguments
def neighbourhood_preservation(
    table: ArrayLike,
    layout: ArrayLike,
    k: int | Sequence[int] = 30,
    *,
    sample: int = 5000,
    metric: Metric = "euclidean",
    random_state: int = 0,
) -> float | np.ndarray:
    """Measure the share of each row's nearest neighbours that are also nearest in the layout.

    Parameters
    ----------
    table : (n, d) array
        The rows that were laid out.
    layout : (n, 2) array
        The (x, y) of each row.
    k : int or list of int
        How many neighbours. Several values give a curve.
    sample : int
        Neighbours are looked for among this many random rows. So in a larger table the `k` of them
        stand for a neighbourhood of about ``k * n / sample`` rows.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int
        The same number draws the same rows.

    Returns
    -------
    float, or array with one for each `k`
        The mean share, from 0 to 1, which is best.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(100, 2))
    >>> neighbourhood_preservation(table, 3 * table)
    1.0
    """
    rows, positions = _checked_pair(table, layout)
    chosen = _sample(len(rows), sample, random_state)
    sizes = [min(whole_number(size, "k"), len(chosen) - 1) for size in np.atleast_1d(k)]
    if not sizes:
        raise BadValue("k needs at least one number of neighbours.")
    high, low = (
        nearest(points, points, max(sizes), manhattan=manhattan)[0]
        for points, manhattan in (
            (_conditioned(rows[chosen], metric), metric == "manhattan"),
            (_conditioned(positions[chosen], "euclidean"), False),
        )
    )
    both = [np.sort(np.hstack([high[:, :size], low[:, :size]]), axis=1) for size in sizes]
    kept = np.array([(np.diff(b, axis=1) == 0).sum() / (b.size / 2) for b in both])
    return kept if np.ndim(k) else float(kept[0])


@explains_arguments
def shepard_samples(
    table: ArrayLike,
    layout: ArrayLike,
    *,
    pairs: int = 5000,
    metric: Metric = "euclidean",
    random_state: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Measure the distances of random pairs of rows, for a Shepard diagram.

    Parameters
    ----------
    table : (n, d) array
        The rows that were laid out.
    layout : (n, 2) array
        The (x, y) of each row.
    pairs : int
        How many random pairs of rows are measured.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int
        The same number draws the same rows.

    Returns
    -------
    in_table, in_layout : (pairs,) array
        The distance of each pair in the table, and in the layout.
    """
    rows, positions = _checked_pair(table, layout)
    rng = generator(random_state)
    first = rng.integers(len(rows), size=whole_number(pairs, "pairs"))
    second = (first + rng.integers(1, len(rows), size=pairs)) % len(rows)
    high = in_chunks(lambda p: _distances(rows[first[p]], rows[second[p]], metric), pairs, 8192)
    return np.concatenate(high), _distances(positions[first], positions[second], "euclidean")


@explains_arguments
def stress(
    table: ArrayLike,
    layout: ArrayLike,
    *,
    pairs: int = 200_000,
    metric: Metric = "euclidean",
    random_state: int = 0,
) -> float:
    """Measure how far the layout's distances are from the table's, at the layout's best scale.

    Parameters
    ----------
    table : (n, d) array
        The rows that were laid out.
    layout : (n, 2) array
        The (x, y) of each row.
    pairs : int
        How many random pairs of rows are measured.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int
        The same number draws the same rows.

    Returns
    -------
    float
        Normalised stress: 0 when all distances are kept, and at most 1.
    """
    high, low = shepard_samples(
        table, layout, pairs=pairs, metric=metric, random_state=random_state
    )
    if not (high.any() and low.any()):
        return float(high.any())
    high = high / high.max()
    low = low / low.max()
    return float(max(0.0, 1 - (high @ low) ** 2 / ((high @ high) * (low @ low))))


@explains_arguments
def silhouette(
    layout: ArrayLike, labels: ArrayLike, *, sample: int = 5000, random_state: int = 0
) -> float:
    """Measure how well labelled groups stand apart in the layout.

    Parameters
    ----------
    layout : (n, 2) array
        The (x, y) of each row.
    labels : (n,) array
        The group of each row. There must be at least two groups.
    sample : int
        How many random rows are measured.
    random_state : int
        The same number draws the same rows.

    Returns
    -------
    float
        The mean silhouette, from -1 to 1, which is best.
    """
    from sklearn.metrics import silhouette_score

    positions = checked_table(layout, "layout")
    groups = np.asarray(labels)
    if groups.shape != (len(positions),):
        raise BadValue(f"Give one label for each of the {len(positions)} rows.")
    chosen = _sample(len(positions), sample, random_state)
    if not 1 < len(np.unique(groups[chosen])) < len(chosen):
        raise BadValue("The silhouette needs at least two groups, and more rows than groups.")
    return float(silhouette_score(_conditioned(positions[chosen], "euclidean"), groups[chosen]))


@explains_arguments
def neighbour_error(
    table: ArrayLike, layout: ArrayLike, k: int = 10, *, metric: Metric = "euclidean"
) -> np.ndarray:
    """Measure, for every row, how unlike it its neighbours in the layout are.

    Beyond 50,000 rows the neighbours are drawn from a sample.

    Parameters
    ----------
    table : (n, d) array
        The rows that were laid out.
    layout : (n, 2) array
        The (x, y) of each row.
    k : int
        How many neighbours.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.

    Returns
    -------
    (n,) array
        The summed distance to them in the table, scaled from 0 for the best row to 1 for the worst.
    """
    rows, positions = _checked_pair(table, layout)
    k = min(whole_number(k, "k"), len(rows) - 1)
    rows = _conditioned(rows, metric)
    positions = _conditioned(positions, "euclidean")
    if len(rows) <= _EXACT_ERROR_ROWS:
        # A row finds itself, which adds nothing to the sum.
        neighbours = KDTree(positions).query(positions, k + 1)[1]
        spots = np.arange(len(rows))
    else:
        neighbours, spots = _neighbours_on_grid(positions, k)

    def summed(part: slice) -> np.ndarray:
        offsets = rows[neighbours[spots[part]]] - rows[part, None]
        if metric == "manhattan":
            return np.abs(offsets).sum(axis=(1, 2))
        squares = np.einsum("nkd,nkd->nk", offsets, offsets)
        return (squares if metric == "cosine" else np.sqrt(squares)).sum(axis=1)

    errors = np.concatenate(in_chunks(summed, len(rows), 2048))
    return (errors - errors.min()) / (np.ptp(errors) or 1)


def _neighbours_on_grid(positions: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows in one cell of a fine grid share their neighbours."""
    chosen = spaced(np.arange(len(positions)), _EXACT_ERROR_ROWS)
    low = positions[chosen].min(axis=0)
    span = np.ptp(positions[chosen], axis=0) + 1e-30
    cells = np.clip((positions - low) / span * _ERROR_GRID, 0, _ERROR_GRID - 1).astype(np.int32)
    centres = low + (np.indices((_ERROR_GRID,) * 2).reshape(2, -1).T + 0.5) * span / _ERROR_GRID
    found = KDTree(positions[chosen]).query(centres, list(range(1, k + 1)))[1]
    return chosen[found], cells[:, 0] * _ERROR_GRID + cells[:, 1]


def _checked_pair(table: ArrayLike, layout: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    rows = checked_table(table)
    positions = checked_table(layout, "layout")
    if len(rows) != len(positions):
        raise BadValue(f"The table has {len(rows)} rows and the layout {len(positions)}.")
    if len(rows) < 2:
        raise BadValue("A layout needs at least two rows to be judged.")
    return rows, positions


def _sample(count: int, most: int, seed: int) -> np.ndarray:
    size = min(count, whole_number(most, "sample", least=2))
    return generator(seed).choice(count, size, replace=False)


def _conditioned(rows: np.ndarray, metric: str) -> np.ndarray:
    return Conditioner.fit(rows, checked_metric(metric))(rows)


def _distances(a: np.ndarray, b: np.ndarray, metric: str) -> np.ndarray:
    a = a.astype(float)
    b = b.astype(float)
    if checked_metric(metric) == "cosine":
        return ((unit_rows(a) - unit_rows(b)) ** 2).sum(axis=1) / 2
    return np.linalg.norm(a - b, 1 if metric == "manhattan" else 2, axis=1)
