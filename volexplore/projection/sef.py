"""Interactive projection in the Similarity Embedding Framework (Spathis, Passalis and Tefas)."""

from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist, pdist

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue
from volexplore.progress import Progress
from volexplore.projection.base import Mapping, Placer, RandomState, whole_number
from volexplore.projection.controls import Run
from volexplore.projection.layout import procrustes
from volexplore.projection.numerics.linear_maps import (
    KernelSpace,
    LinearMap,
    PlainSpace,
    checked_width,
)
from volexplore.projection.numerics.weighted_sums import similarity_forces
from volexplore.projection.tables import Metric, checked_table, principal_axes, spaced

_BATCH = 256
_MOST_KERNEL_POINTS = 512
_CLONED_ROWS = 4000
_WEAKEST_EIGENVALUE = 1e-4


@explains_arguments
class SEF(Mapping):
    """Learns a map under which the controls are as similar to each other as their positions are.

    Similarities do not fix where a layout lies, so the result is turned and shifted onto the
    controls' positions.

    Parameters
    ----------
    kernel : bool
        Make the map linear in a Gaussian kernel's space, and not in the table's columns.
    width : float, optional
        The kernel's width, as for `KELP`.
    n_steps : int
        How many steps the Adam optimiser takes.
    learning_rate : float
        The size of those steps.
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
        kernel: bool = False,
        width: float | None = None,
        n_steps: int = 500,
        learning_rate: float = 0.01,
        n_controls: int | None = None,
        control_layout: str = "force",
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.kernel = kernel
        self.width = width
        self.n_steps = n_steps
        self.learning_rate = learning_rate
        self.n_controls = n_controls
        self.control_layout = control_layout
        self.metric = metric
        self.random_state = random_state

    def clone_layout(
        self, X: ArrayLike, layout: ArrayLike, *, progress: Progress | None = None
    ) -> Self:
        """Fit to imitate any layout, such as t-SNE's, so that `transform` places new rows in it.

        Parameters
        ----------
        X : (n, d) array
            The table: n rows of d finite numbers.
        layout : (n, 2) array
            The (x, y) of each row.
        progress : Progress, optional
            Follows or cancels the work.

        Returns
        -------
        SEF
            This estimator.
        """
        table = checked_table(X)
        positions = checked_table(layout, "layout")
        if positions.shape != (len(table), 2):
            raise BadValue(f"The layout must be {len(table)} x 2, not {positions.shape}.")
        rows = spaced(
            np.arange(len(table)), whole_number(self.n_controls, "n_controls", _CLONED_ROWS)
        )
        return self.fit(
            table, control_indices=rows, control_positions=positions[rows], progress=progress
        )

    def _fit_map(self, points: np.ndarray, positions: np.ndarray, run: Run) -> Placer:
        space: KernelSpace | PlainSpace
        if self.kernel:
            width = checked_width(self.width, self._conditioner.scale)
            space = KernelSpace(spaced(points, _MOST_KERNEL_POINTS), width, run.manhattan)
            # Steps along the kernel's principal axes are far better conditioned than steps in A.
            values, vectors = space.components(_WEAKEST_EIGENVALUE)
            basis = vectors / np.sqrt(values) if len(values) else np.zeros((len(vectors), 1))
        else:
            space = PlainSpace(points)
            basis = np.eye(points.shape[1])
        basis = basis / _mean_distance(space.centred(points) @ basis)
        inputs = space.centred(points) @ basis
        size = _mean_distance(positions)
        weights = self._learn(inputs, positions.astype(float) / size, run) * size
        turn, origin = procrustes(inputs @ weights, positions)
        return LinearMap(space, basis @ weights @ turn, origin)

    def _learn(self, inputs: np.ndarray, target: np.ndarray, run: Run) -> np.ndarray:
        """Adam on the similarity loss. Both sides have a mean distance of 1, which makes σ = 1."""
        steps = whole_number(self.n_steps, "n_steps", least=0)
        if not (isinstance(self.learning_rate, Real) and 0 < self.learning_rate < 1e3):
            raise BadValue(
                f"learning_rate must be a small positive number, not {self.learning_rate!r}."
            )
        rng = np.random.default_rng(0)  # the same controls give the same map, also after a reload
        weights = _start(inputs, target)
        mean = np.zeros_like(weights)
        square = np.zeros_like(weights)
        for step in range(1, steps + 1):
            run.progress.step("Learning the map", step / (steps + 1))
            batch = rng.permutation(len(inputs))[:_BATCH]
            gradient = similarity_gradient(weights, inputs[batch], target[batch])
            mean = 0.9 * mean + 0.1 * gradient
            square = 0.999 * square + 0.001 * gradient**2
            rate = self.learning_rate * np.sqrt(1 - 0.999**step) / (1 - 0.9**step)
            weights -= rate * mean / (np.sqrt(square) + 1e-8)
        return weights


def similarities(positions: np.ndarray, sigma: float = 1.0) -> np.ndarray:
    """The paper's equation 3."""
    return np.exp(cdist(positions, positions, "sqeuclidean") / -sigma)


def similarity_loss(
    weights: np.ndarray, inputs: np.ndarray, target: np.ndarray, sigma: float = 1.0
) -> tuple[float, np.ndarray]:
    """Equation 2 with every pair weighted alike, and its gradient (equations 6, 7 and 12)."""
    positions = inputs @ weights
    achieved = similarities(positions, sigma)
    errors = achieved - target
    pulls = errors * achieved
    forces = pulls.sum(axis=1, keepdims=True) * positions - pulls @ positions
    return float((errors**2).mean() / 2), -4 / (sigma * errors.size) * inputs.T @ forces


def similarity_gradient(weights: np.ndarray, inputs: np.ndarray, target: np.ndarray) -> np.ndarray:
    """That of `similarity_loss` at σ = 1, from the `target` positions and with no n x n array."""
    return inputs.T @ similarity_forces(inputs @ weights, target) * (-4 / len(inputs) ** 2)


def _start(inputs: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The principal axes, or a ridge fit where that is better: far pairs give Adam no gradient."""
    gram = inputs.T @ inputs
    ridge = (0.01 * np.trace(gram) / len(gram) + 1e-12) * np.eye(len(gram))
    starts = (
        principal_axes(inputs)[1].astype(float),
        np.linalg.solve(gram + ridge, inputs.T @ (target - target.mean(axis=0))),
    )
    wanted = similarities(spaced(target, _BATCH))
    return min(starts, key=lambda start: similarity_loss(start, spaced(inputs, _BATCH), wanted)[0])


def _mean_distance(points: np.ndarray) -> float:
    return float(pdist(spaced(points, 500)).mean() if len(points) > 1 else 0) or 1.0
