"""Part-Linear Multidimensional Projection (Paulovich, Silva and Nonato 2010)."""

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.projection.base import Mapping, Placer, RandomState
from volexplore.projection.controls import Run
from volexplore.projection.numerics.linear_maps import LinearMap, PlainSpace
from volexplore.projection.tables import Metric


@explains_arguments
class PLMP(Mapping):
    """One linear map, fitted to the controls by least squares. The quickest, and the stiffest.

    Parameters
    ----------
    n_controls : int, optional
        The number of control rows. By default the larger of 3 √n and 2 d, for an (n, d) table.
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

    def _usual_controls(self, count: int, columns: int) -> int:
        return max(int(3 * count**0.5), 2 * columns)

    def _fit_map(self, points: np.ndarray, positions: np.ndarray, run: Run) -> Placer:
        space = PlainSpace(points)
        origin = positions.mean(axis=0, dtype=float)
        # Directions weaker than float32's rounding are not in the data.
        matrix = np.linalg.lstsq(space.centred(points), positions - origin, 1e-6)[0]
        return LinearMap(space, matrix, origin)
