"""Groups found without the user: k-means, and the hills of the layout's density."""

import warnings
from numbers import Integral

import numpy as np
from scipy import ndimage

from volexplore.errors import BadValue
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.tables import spaced

MOST_CLUSTERS = 1000
_FITTED_ROWS = 50_000
_DENSITY_GRID, _DENSITY_BLUR = 192, 2.5
_PROMINENCE = 0.12  # a bump lower than this share of a usual density is no hill of its own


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


class DensityHills:
    """The layout cut along its density valleys."""

    def __init__(self, positions: np.ndarray) -> None:
        from skimage.morphology import h_maxima
        from skimage.segmentation import watershed

        self._low = positions.min(axis=0)
        self._cell = float(np.ptp(positions, axis=0).max() or 1) / (_DENSITY_GRID - 1)
        self._cells = self._cells_of(positions)
        counts = np.bincount(self._cells, minlength=_DENSITY_GRID**2).reshape(_DENSITY_GRID, -1)
        # Few points need a wider blur, or chance would make the hills.
        blur = max(_DENSITY_BLUR, 1.5 * _DENSITY_GRID / np.sqrt(len(positions)))
        height = np.sqrt(ndimage.gaussian_filter(counts.astype(float), blur, mode="constant"))
        usual = np.median(height.ravel()[spaced(self._cells)])
        peaks = ndimage.label(h_maxima(height, _PROMINENCE / 2 * usual), np.ones((3, 3)))[0]
        self._hills = watershed(-height, peaks).ravel()

    def under(self, point: np.ndarray) -> np.ndarray:
        """The points on the same hill as `point`."""
        return (self._hills == self._hills[self._cells_of(point[None])[0]])[self._cells]

    def _cells_of(self, points: np.ndarray) -> np.ndarray:
        cells = np.clip((points - self._low) / self._cell + 0.5, 0, _DENSITY_GRID - 1).astype(
            np.int32
        )
        return cells[:, 0] * _DENSITY_GRID + cells[:, 1]
