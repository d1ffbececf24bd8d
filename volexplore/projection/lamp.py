"""Local Affine Multidimensional Projection (Joia et al. 2011)."""

import numpy as np

from volexplore.projection.base import Mapping, Placer, RandomState
from volexplore.projection.controls import Run
from volexplore.projection.tables import Metric, squared_distances


class LAMP(Mapping):
    """Each row gets the rigid map that best fits the controls, weighted by 1 / distance².

    Rigid maps cannot scale, so `control_positions` should be in about the table's own unit.
    `n_controls` is √n, from 10 to 512, unless given.
    """

    def __init__(
        self,
        *,
        n_controls: int | None = None,
        control_layout: str = "force",
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.n_controls = n_controls
        self.control_layout = control_layout
        self.metric = metric
        self.random_state = random_state

    def _fit_map(self, points: np.ndarray, positions: np.ndarray, run: Run) -> Placer:
        return RigidMaps(points, positions, run.manhattan)


class RigidMaps:
    """LAMP's placement. Every weighted sum that it needs comes from one matrix product."""

    def __init__(self, points: np.ndarray, positions: np.ndarray, manhattan: bool) -> None:
        self._points, self._manhattan = points, manhattan
        self._centre = np.median(points, axis=0).astype(float)
        self._origin = np.median(positions, axis=0).astype(float)
        x, y = points - self._centre, positions - self._origin
        self._terms = np.column_stack([np.ones(len(x)), y, x, x * y[:, :1], x * y[:, 1:]])
        self._touching = 1e-12 * float(np.median((x * x).sum(axis=1))) + 1e-60

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        weights = squared_distances(rows, self._points, self._manhattan)
        weights += self._touching
        sums = np.reciprocal(weights, out=weights) @ self._terms
        means = (sums[:, 3:] / sums[:, :1]).reshape(len(rows), 3, -1)
        x_mean, y_mean = means[:, 0], sums[:, 1:3] / sums[:, :1]
        covariance = means[:, 1:] - y_mean[:, :, None] * x_mean[:, None]  # (rows, 2, d)
        along = np.einsum("nad,nd->na", covariance, rows - self._centre - x_mean)
        return self._origin + y_mean + _orthogonalised(covariance, along)


def _orthogonalised(covariance: np.ndarray, along: np.ndarray) -> np.ndarray:
    """(C Cᵀ)^-½ @ along: with along = C x, this is x under the U Vᵀ of C's singular vectors."""
    a, b, c = (
        np.einsum("nd,nd->n", covariance[:, i], covariance[:, j])
        for i, j in ((0, 0), (0, 1), (1, 1))
    )
    floor = 1e-12 * (a + c) + 1e-150  # controls on a line leave one direction unknown
    a, c = a + floor, c + floor
    root = np.sqrt(np.maximum(a * c - b * b, floor * floor))
    x, y = along.T
    turned = np.column_stack([(c + root) * x - b * y, (a + root) * y - b * x])
    return turned / (root * np.sqrt(a + c + 2 * root))[:, None]
