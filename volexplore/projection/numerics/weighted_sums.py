"""Sums over control points, weighted by a row's distance to each. The hot loops of LAMP, KELP and SEF.

Rows go through in tiles, so that their weights never leave the processor's cache.
"""

import numpy as np

from volexplore.parallel import kernel
from volexplore.projection.tables import spaced, squared_distances

_TILE = 32  # rows. BLAS also does products this small on the calling thread
_LOWEST_EXPONENT = -40.0  # its power is lost in rounding beside 1


class WeightedSums:
    """For each row, the sum of the (m, k) `values` of the (m, d) `points` under its weights.

    With `gaussian` a weight is exp(-distance² / `constant`), otherwise 1 / (distance² + `constant`).
    """

    def __init__(
        self,
        points: np.ndarray,
        values: np.ndarray,
        manhattan: bool,
        constant: float,
        *,
        gaussian: bool,
    ) -> None:
        self._points = points
        self._values = np.ascontiguousarray(values, float)
        self._manhattan = manhattan
        self._weighting = float(constant), gaussian
        self._centre = np.median(spaced(points, 64), axis=0).astype(float)
        centred = points - self._centre
        # A row, its square and 1, times this, are its squared distances.
        expanded = np.column_stack([-2 * centred, np.ones(len(points)), (centred**2).sum(axis=1)])
        self._expanded = np.ascontiguousarray(expanded.T)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        if self._manhattan:
            weights = squared_distances(rows, self._points, manhattan=True)
            _weigh(weights.reshape(-1), *self._weighting)
            return weights @ self._values
        sums = np.empty((len(rows), self._values.shape[1]))
        _sum(
            np.ascontiguousarray(rows),
            self._centre,
            self._expanded,
            self._values,
            *self._weighting,
            sums,
        )
        return sums


@kernel
def similarity_forces(positions: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """SEF's pull on each of the (n, 2) `positions` towards the similarities of `targets`, at σ = 1."""
    x, y = positions[:, 0].copy(), positions[:, 1].copy()
    target_x, target_y = targets[:, 0].copy(), targets[:, 1].copy()
    forces = np.empty((len(x), 2))
    for row in range(len(x)):
        force_x = force_y = 0.0
        for other in range(len(x)):
            gap_x, gap_y = x[row] - x[other], y[row] - y[other]
            apart_x, apart_y = target_x[row] - target_x[other], target_y[row] - target_y[other]
            achieved = _exp(-(gap_x * gap_x + gap_y * gap_y))
            pull = (achieved - _exp(-(apart_x * apart_x + apart_y * apart_y))) * achieved
            force_x += pull * gap_x
            force_y += pull * gap_y
        forces[row, 0], forces[row, 1] = force_x, force_y
    return forces


@kernel
def _sum(
    rows: np.ndarray,
    centre: np.ndarray,
    expanded: np.ndarray,
    values: np.ndarray,
    constant: float,
    gaussian: bool,
    sums: np.ndarray,
) -> None:
    columns = len(centre)
    tile = np.ones((_TILE, columns + 2))
    weights = np.empty((_TILE, len(values)))
    for start in range(0, len(rows), _TILE):
        count = min(_TILE, len(rows) - start)
        for row in range(count):
            square = 0.0
            for column in range(columns):
                tile[row, column] = rows[start + row, column] - centre[column]
                square += tile[row, column] * tile[row, column]
            tile[row, columns] = square
        np.dot(tile[:count], expanded, weights[:count])
        _weigh(weights[:count].reshape(-1), constant, gaussian)
        np.dot(weights[:count], values, sums[start : start + count])


@kernel
def _weigh(squares: np.ndarray, constant: float, gaussian: bool) -> None:
    if gaussian:
        for index in range(len(squares)):
            squares[index] = _exp(-max(squares[index], 0.0) / constant)
    else:
        for index in range(len(squares)):
            squares[index] = 1 / (max(squares[index], 0.0) + constant)


@kernel
def _exp(exponent: float) -> float:
    """For exponents up to 0, within 1e-13. Unlike the library's, this one vectorises."""
    x = max(exponent, _LOWEST_EXPONENT) / 64
    power = 1 + x * (
        1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040)))))
    )
    for _ in range(6):
        power *= power
    return power
