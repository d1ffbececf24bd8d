"""Local Affine Multidimensional Projection (Joia et al. 2011)."""

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.parallel import kernel
from volexplore.projection.base import Mapping, Placer, RandomState
from volexplore.projection.controls import Run
from volexplore.projection.numerics.weighted_sums import WeightedSums
from volexplore.projection.tables import Metric


@explains_arguments
class LAMP(Mapping):
    """Each row gets the rigid map that best fits the controls, weighted by 1 / distance².

    Rigid maps cannot scale, so `control_positions` should be in about the table's own unit.

    Parameters
    ----------
    n_controls : int, optional
        The number of control rows. By default √n for n rows, from 10 to 512.
    control_layout : {"neighbours", "stress", "force", "mds", "pca", "isomap"}
        How the control rows are laid out; or a plugin's name.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int, Generator or RandomState, optional
        The same number gives the same layout.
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
        self._centre = np.median(points, axis=0).astype(float)
        self._origin = np.median(positions, axis=0).astype(float)
        x, y = points - self._centre, positions - self._origin
        terms = np.column_stack([np.ones(len(x)), y, x, x * y[:, :1], x * y[:, 1:]])
        touching = 1e-12 * float(np.median((x * x).sum(axis=1))) + 1e-60
        self._sums = WeightedSums(points, terms, manhattan, touching, gaussian=False)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        placed = np.empty((len(rows), 2))
        _place(np.ascontiguousarray(rows), self._centre, self._sums(rows), placed)
        return placed + self._origin


@kernel
def _place(rows: np.ndarray, centre: np.ndarray, sums: np.ndarray, placed: np.ndarray) -> None:
    """With C the (2, d) weighted covariance of the controls' positions and rows."""
    columns = len(centre)
    for row in range(len(rows)):
        share = 1 / sums[row, 0]
        mean_x, mean_y = share * sums[row, 1], share * sums[row, 2]
        a = b = c = x = y = 0.0  # C Cᵀ is [[a, b], [b, c]], and C times the row is (x, y)
        for column in range(columns):
            mean = share * sums[row, 3 + column]
            with_x = share * sums[row, 3 + columns + column] - mean_x * mean
            with_y = share * sums[row, 3 + 2 * columns + column] - mean_y * mean
            offset = rows[row, column] - centre[column] - mean
            a += with_x * with_x
            b += with_x * with_y
            c += with_y * with_y
            x += with_x * offset
            y += with_y * offset
        turned_x, turned_y = _orthogonalised(a, b, c, x, y)
        placed[row, 0], placed[row, 1] = mean_x + turned_x, mean_y + turned_y


@kernel
def _orthogonalised(a: float, b: float, c: float, x: float, y: float) -> tuple[float, float]:
    """(C Cᵀ)^-½ @ (x, y): the row under the U Vᵀ of C's singular vectors."""
    floor = 1e-12 * (a + c) + 1e-150  # controls on a line leave one direction unknown
    a += floor
    c += floor
    root = np.sqrt(max(a * c - b * b, floor * floor))
    scale = root * np.sqrt(a + c + 2 * root)
    return ((c + root) * x - b * y) / scale, ((a + root) * y - b * x) / scale
