"""Least Square Projection (Paulovich et al. 2008)."""

from dataclasses import replace

import numpy as np

from volexplore.arguments import explains_arguments
from volexplore.projection.base import Projection, RandomState
from volexplore.projection.controls import Run, choose_controls
from volexplore.projection.layout import Layout
from volexplore.projection.numerics import laplacian
from volexplore.projection.numerics.graphs import anchor
from volexplore.projection.numerics.neighbours import NearestRows, neighbour_graph
from volexplore.projection.tables import Metric, distinct_rows, whole_number

MOST_STEPS = 3000


@explains_arguments
class LSP(Projection):
    """Every row lies at the mean of its neighbours, as nearly as the control rows allow.

    It solves one system over all rows.

    Parameters
    ----------
    n_neighbours : int
        How many of its nearest rows each row is tied to.
    n_controls : int, optional
        The number of control rows. By default n ** 0.75 for n rows.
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
        n_neighbours: int = 10,
        n_controls: int | None = None,
        control_layout: str = "mds",
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.n_neighbours = n_neighbours
        self.n_controls = n_controls
        self.control_layout = control_layout
        self.metric = metric
        self.random_state = random_state

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        k = whole_number(self.n_neighbours, "n_neighbours")
        firsts, inverse = distinct_rows(rows)
        count = whole_number(self.n_controls, "n_controls", max(int(len(firsts) ** 0.75), 10))
        among_distinct = run if run.indices is None else replace(run, indices=inverse[run.indices])
        controls, positions = choose_controls(
            rows[firsts], count, self.control_layout, among_distinct
        )
        solved = least_squares(rows[firsts], controls, positions, k, run)
        indices = firsts[controls].astype(np.int64) if run.indices is None else run.indices
        return Layout(solved[inverse], indices, positions)


def least_squares(
    rows: np.ndarray, controls: np.ndarray, positions: np.ndarray, k: int, run: Run
) -> np.ndarray:
    """Solve L y = 0 over the `k`-neighbour graph, with the `controls` held at `positions`."""
    closest = NearestRows(rows[controls], run.manhattan).find(rows)
    if len(np.unique(controls)) == len(rows):
        return positions[closest]
    neighbours = neighbour_graph(rows, k, run.rng, manhattan=run.manhattan, progress=run.progress)[
        0
    ]
    anchor(neighbours, controls, controls[closest])
    start = positions[closest]
    return laplacian.solve(
        neighbours, controls, positions, start, steps=MOST_STEPS, progress=run.progress
    )
