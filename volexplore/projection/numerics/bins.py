"""MDSteer's screen bins: rectangles that tile the plane and own the rows not yet placed."""

import numpy as np

from volexplore.projection.numerics.neighbours import nearest

_MOST_BINS, _FEWEST_PLACED_TO_SPLIT = 64, 24
WHOLE_PLANE = np.array([[-np.inf, -np.inf, np.inf, np.inf]])  # left, bottom, right, top


def bin_at(rectangles: np.ndarray, positions: np.ndarray) -> np.ndarray:
    found, (x, y) = np.zeros(len(positions), np.int32), positions.T
    for index, (left, bottom, right, top) in enumerate(rectangles):
        found[(x >= left) & (x < right) & (y >= bottom) & (y < top)] = index
    return found


def split(
    rectangles: np.ndarray, active: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Halve each bin that holds enough `positions`, across the longer spread of those."""
    owners, cut, states = bin_at(rectangles, positions), list(rectangles.copy()), list(active)
    counts = np.bincount(owners, minlength=len(rectangles))
    for index in np.argsort(-counts, kind="stable"):
        if counts[index] < _FEWEST_PLACED_TO_SPLIT or len(cut) >= _MOST_BINS:
            break
        low, high = np.percentile(positions[owners == index], [1, 99], axis=0)
        axis = int((high - low).argmax())
        if high[axis] > low[axis]:
            upper = cut[index].copy()
            upper[axis] = cut[index][axis + 2] = (low[axis] + high[axis]) / 2
            cut.append(upper)
            states.append(active[index])
    return np.array(cut), np.array(states)


def nearest_representatives(
    rows: np.ndarray,
    unplaced: np.ndarray,
    placed: np.ndarray,
    owners: np.ndarray,
    positions: np.ndarray,
    manhattan: bool,
) -> np.ndarray:
    """For each unplaced row, the placed row that is most like it among those that stand for bins.

    A bin is represented by its outermost rows along both axes, and by one from within.
    """
    chosen = []
    for index in np.unique(owners):
        members = placed[owners == index]
        x, y = positions[members].T
        chosen += list(members[[x.argmin(), x.argmax(), y.argmin(), y.argmax(), len(x) // 2]])
    representatives = np.unique(chosen)
    found = nearest(rows[unplaced], rows[representatives], 1, manhattan=manhattan)[0]
    return representatives[found[:, 0]]
