"""Choosing control points and laying them out, however many there are."""

from dataclasses import dataclass

import numpy as np

from volexplore.errors import BadValue
from volexplore.progress import Progress
from volexplore.projection import control_layouts as built_in
from volexplore.projection.numerics.local_maps import RIDGE, LocalMaps
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.numerics.partition import partition
from volexplore.projection.tables import checked_table, distinct_rows
from volexplore.registry import control_layouts

_MOST_EMBEDDED, _MOST_BY_DISTANCE = 4096, 1536
_BY_DISTANCE = (built_in.stress, built_in.force, built_in.mds, built_in.isomap)
_CENTROIDS_COMPARED = 8
_TOO_SCATTERED = (1.2, 1.7)  # the ratios at which a centroid starts to move, and arrives
_MOST_MOVED = 0.5  # share of the centroids, beyond which their cells no longer lead to them
FAITHFUL_RIDGE = 1e-3  # a layout that keeps distances is smooth, and shrinking its maps would show


@dataclass(frozen=True)
class Run:
    """What the stages of one fit share. `indices` and `positions` are the user's controls."""

    rng: np.random.Generator
    progress: Progress
    manhattan: bool = False
    indices: np.ndarray | None = None
    positions: np.ndarray | None = None


def choose_controls(
    rows: np.ndarray, count: int, method: str, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """The user's controls, or `count` medoids; at the user's positions, or laid out by `method`."""
    indices = run.indices
    if indices is None:
        sample = np.sort(run.rng.choice(len(rows), min(len(rows), 100 * count), replace=False))
        cells = partition(rows[sample], count, run.rng, progress=run.progress)
        indices = sample[cells.order[cells.centres()[1]]]
    return indices, lay_out(rows[indices], method, run) if run.positions is None else run.positions


def lay_out(
    points: np.ndarray, method: str, run: Run, members: np.ndarray | None = None
) -> np.ndarray:
    """Positions by a control layout. Many points are laid out coarsely, then placed by local maps.

    Where the points are centroids, `members` has a random row of each.
    """
    layout = control_layouts.get(method)
    firsts, inverse = distinct_rows(points)
    if len(firsts) < len(points):
        members = None if members is None else members[firsts]
        return lay_out(points[firsts], method, run, members)[inverse]
    if len(points) < 4 or layout is built_in.pca:
        return built_in.pca(points)
    most = _MOST_BY_DISTANCE if layout in _BY_DISTANCE else _MOST_EMBEDDED
    landmarks = points
    tree = None
    if len(points) > most:
        groups = partition(points, most, run.rng)
        landmarks = groups.centres()[0]
        tree = groups.tree
        members = None if members is None else members[groups.order[groups.any_rows()]]
    if members is not None and layout not in _BY_DISTANCE:
        centroids = landmarks
        landmarks = _true_to_the_rows(centroids, members)
        if (landmarks != centroids).any(axis=1).mean() > _MOST_MOVED:
            tree = None
    if landmarks is not points:
        coarse = lay_out(landmarks, method, run)
        maps = LocalMaps.fit(landmarks, coarse, run.rng, run.manhattan, tree, ridge_for(method))
        return maps.place(points)
    metric, seed = "manhattan" if run.manhattan else "euclidean", int(run.rng.integers(1 << 31))
    positions = layout(points, metric=metric, random_state=seed, progress=run.progress)
    if np.shape(positions) != (len(points), 2):
        raise BadValue(f"The control layout {method!r} did not return one x, y for each point.")
    return np.ascontiguousarray(checked_table(positions, f"{method} layout"), np.float32)


def _true_to_the_rows(centroids: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Move centroids towards their members, where those are farther off than other centroids.

    That happens in noise of many dimensions. Centroids there show only how the rows were
    partitioned, and a neighbour embedding would draw that as islands.
    """
    near, spacings = nearest(centroids, centroids, _CENTROIDS_COMPARED)
    offsets = members - centroids
    scatter = np.median(np.linalg.norm(offsets.astype(float), axis=1)[near], axis=1)
    shares = np.interp(scatter / (spacings[:, -1] + 1e-30), _TOO_SCATTERED, (0, 1))
    return centroids + shares.astype(np.float32)[:, None] * offsets if shares.any() else centroids


def ridge_for(method: str) -> float:
    faithful = control_layouts.get(method) in (*_BY_DISTANCE, built_in.pca)
    return FAITHFUL_RIDGE if faithful else RIDGE
