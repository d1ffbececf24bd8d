"""PLP's system: a combinatorial Laplacian, with the controls held by a penalty."""

import numpy as np
from scipy import sparse

from volexplore.parallel import kernel

PENALTY = 1e6
_MOST_STEPS, _TOLERANCE = 500, 1e-6


def solve_patches(
    graph: sparse.csr_array, starts: np.ndarray, held: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """Solve (L + PENALTY H) y = PENALTY H positions for each run of rows, H marking those `held`."""
    solved = np.empty((2, len(held)))
    firsts, links = graph.indptr.astype(np.uint32), graph.indices.astype(np.uint32)
    for axis in range(2):
        _solve(firsts, links, starts, held, positions[:, axis].astype(float), solved[axis])
    return solved.T


@kernel
def _solve(
    firsts: np.ndarray,
    links: np.ndarray,
    starts: np.ndarray,
    held: np.ndarray,
    positions: np.ndarray,
    solved: np.ndarray,
) -> None:
    """Conjugate gradients, with the diagonal as preconditioner."""
    residual, direction = np.empty(len(held)), np.empty(len(held))
    product, diagonal = np.empty(len(held)), np.empty(len(held))
    for patch in range(len(starts) - 1):
        low, high = starts[patch], starts[patch + 1]
        total, count = 0.0, 0
        for row in range(low, high):
            total += held[row] * positions[row]
            count += held[row]
        for row in range(low, high):
            solved[row] = positions[row] if held[row] else total / count
            diagonal[row] = np.float64(firsts[row + 1]) - firsts[row] + PENALTY * held[row]
        size = 0.0
        for row in range(low, high):
            residual[row] = 0
            for link in range(firsts[row], firsts[row + 1]):
                residual[row] += solved[links[link]] - solved[row]
            direction[row] = residual[row] / diagonal[row]
            size += residual[row] * direction[row]
        enough = _TOLERANCE**2 * size
        for _ in range(_MOST_STEPS):
            if size <= enough:
                break
            curvature = 0.0
            for row in range(low, high):
                around = 0.0
                for link in range(firsts[row], firsts[row + 1]):
                    around += direction[links[link]]
                product[row] = diagonal[row] * direction[row] - around
                curvature += product[row] * direction[row]
            length, before, size = size / curvature, size, 0.0
            for row in range(low, high):
                solved[row] += length * direction[row]
                residual[row] -= length * product[row]
                size += residual[row] ** 2 / diagonal[row]
            for row in range(low, high):
                direction[row] = residual[row] / diagonal[row] + size / before * direction[row]
