"""Kernel-based Linear Projection (Barbosa et al. 2016)."""

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.projection.base import Mapping, Placer, RandomState
from volexplore.projection.controls import Run
from volexplore.projection.numerics.linear_maps import KernelSpace, LinearMap, checked_width
from volexplore.projection.tables import Metric

_WEAKEST_EIGENVALUE = 1e-6


@explains_arguments
class KELP(Mapping):
    """A linear map from a Gaussian kernel's space that takes the controls to their positions.

    Parameters
    ----------
    width : float, optional
        The kernel is exp(-distance² / width²), in the table's unit. By default `width` is the median
        distance between the controls.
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
        width: float | None = None,
        n_controls: int | None = None,
        control_layout: str = "force",
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.width = width
        self.n_controls = n_controls
        self.control_layout = control_layout
        self.metric = metric
        self.random_state = random_state

    def _fit_map(self, points: np.ndarray, positions: np.ndarray, run: Run) -> Placer:
        space = KernelSpace(
            points, checked_width(self.width, self._conditioner.scale), run.manhattan
        )
        values, vectors = space.components(_WEAKEST_EIGENVALUE)
        origin = positions.mean(axis=0, dtype=float)
        return LinearMap(space, vectors / values @ (vectors.T @ (positions - origin)), origin)
