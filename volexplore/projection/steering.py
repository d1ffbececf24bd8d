"""Which rows follow a drag and how far, for any layout."""

import numpy as np

from volexplore.projection.controls import Run
from volexplore.projection.layout import extent
from volexplore.projection.numerics import laplacian
from volexplore.projection.numerics.neighbours import nearest, neighbour_graph
from volexplore.projection.numerics.partition import partition
from volexplore.projection.tables import spaced

REACH = 0.03
_DELEGATES = 96  # rows that stand for a dragged selection
_NEAR_IN_LAYOUT = 0.25  # of the layout's extent: beyond this nothing moves
_RELAXING_STEPS = 8


def handles(positions: np.ndarray, controls: np.ndarray, count: int = 40) -> np.ndarray:
    """A readable number of controls, spread over the layout."""
    rows = spaced(controls if len(controls) else np.arange(len(positions)), 20_000)
    cells = partition(positions[rows], count, np.random.default_rng(0), spread=1.0)
    return rows[cells.order[cells.centres()[1]]]


def nearest_point(positions: np.ndarray, point: np.ndarray, within: float) -> int | None:
    """The row that lies nearest a point in the layout, if any is `within` that distance."""
    near = np.flatnonzero(np.abs(positions[:, 0] - np.float32(point[0])) <= within)
    distances = np.hypot(*(positions[near] - point).T)
    return int(near[distances.argmin()]) if (distances <= within).any() else None


def influence(
    rows: np.ndarray, positions: np.ndarray, grabbed: np.ndarray, reach: float, manhattan: bool
) -> np.ndarray:
    """1 for the grabbed rows, falling to 0 with distance from them in features and in the layout."""
    weights = np.zeros(len(rows), np.float32)
    if reach > 0:
        delegates = spaced(grabbed, _DELEGATES)
        limit = max(_NEAR_IN_LAYOUT, np.sqrt(reach)) * extent(positions)
        apart = nearest(positions, positions[delegates], 1)[1][:, 0] / limit
        apart[grabbed] = np.inf
        near = np.flatnonzero(apart < 1)
        if len(near):
            gaps = nearest(rows[near], rows[delegates], 1, manhattan=manhattan)[1][:, 0]
            own = nearest(rows[spaced(grabbed)], rows[delegates], 1, manhattan=manhattan)[1]
            outer = np.quantile(spaced(gaps, 20_000), min(1, reach * len(rows) / len(near)))
            if own.any():  # a selection takes along only what is as like it as its own rows are
                outer = min(outer, 2 * np.quantile(own, 0.9))
            likeness = 1 - gaps / (outer + 1e-30)
            weights[near] = _ramp(likeness / (0.9 if own.any() else 0.4)) * _ramp(
                3 * (1 - apart[near])
            )
    weights[grabbed] = 1
    return weights


def relax(rows: np.ndarray, weights: np.ndarray, run: Run) -> np.ndarray:
    """Solve L w = 0 among the rows that follow in part, so that neighbours move alike.

    Shifting the layout by these weights leaves L y, and so every neighbourhood, nearly as it was.
    """
    free = np.flatnonzero((weights > 0) & (weights < 1))
    if len(free) < 20:
        return weights
    zone = np.append(free, spaced(np.flatnonzero(weights == 1), len(free)))
    graph = neighbour_graph(rows[zone], 8, run.rng, manhattan=run.manhattan, progress=run.progress)
    start = weights[zone, None]
    held = np.flatnonzero((start < 0.02) | (start == 1))
    solved = laplacian.solve(graph[0], held, start[held], start, steps=_RELAXING_STEPS)
    relaxed = weights.copy()
    relaxed[free] = np.clip(solved[: len(free), 0], 0, 1)
    return relaxed


def parting_shifts(positions: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Shifts that take each class to its own place on a ring, and each row there by its chances."""
    count = chances.shape[1]
    centres = chances.T @ positions / chances.sum(axis=0)[:, None]
    angles = np.arctan2(*(centres - centres.mean(axis=0)).T[::-1])
    turns = np.argsort(np.argsort(angles)) * 2 * np.pi / count
    turns += np.angle(np.exp(1j * (angles - turns)).sum())  # as near as can be to where they are
    radius = 0.7 * extent(positions) / np.sin(np.pi / count)
    places = positions.mean(axis=0) + radius * np.column_stack([np.cos(turns), np.sin(turns)])
    return chances @ (places - centres).astype(np.float32)


def _ramp(values: np.ndarray) -> np.ndarray:
    clipped = np.clip(values, 0, 1)
    return clipped * clipped * (3 - 2 * clipped)
