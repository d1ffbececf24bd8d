"""A given number of groups, found without the user."""

import warnings
from numbers import Integral

import numpy as np

from volexplore.errors import BadValue
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.tables import spaced

MOST_CLUSTERS = 1000
_FITTED_ROWS = 50_000


def k_means(points: np.ndarray, k: int, seed: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Each point's cluster, from 0. Equal points can make them fewer than `k`."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    if not isinstance(k, Integral) or not 1 <= k <= min(len(points), MOST_CLUSTERS):
        raise BadValue(
            f"The number of clusters must be from 1 to {min(len(points), MOST_CLUSTERS)}, not {k!r}."
        )
    rows = spaced(np.arange(len(points)), _FITTED_ROWS)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = KMeans(k, n_init=4, random_state=seed)
        model.fit(points[rows], sample_weight=None if weights is None else weights[rows])
    closest = nearest(points, np.ascontiguousarray(model.cluster_centers_, np.float32), 1)[0][:, 0]
    return (np.cumsum(np.bincount(closest) > 0) - 1)[closest]
