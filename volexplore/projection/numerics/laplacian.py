"""The least-squares system at the heart of LSP.

Row i of L is y_i minus the mean of its neighbours. Control rows add weight * (y_c - position_c).
"""

from functools import partial

import numpy as np

from volexplore.parallel import each, in_chunks, kernel
from volexplore.progress import Progress

CONTROL_WEIGHT = 2.0


def solve(
    neighbours: np.ndarray,
    controls: np.ndarray,
    control_positions: np.ndarray,
    start: np.ndarray,
    *,
    wanted: np.ndarray | None = None,
    steps: int,
    tolerance: float = 1e-5,
    weight: float = CONTROL_WEIGHT,
    progress: Progress | None = None,
) -> np.ndarray:
    """Minimise |L y - wanted|² + weight² |y[controls] - control_positions|², from `start`.

    Conjugate gradients on the normal equations, without forming them, for at most `steps` steps.
    The columns are independent systems, and each gets a core.
    """
    links = neighbours.view(np.uint32)  # unsigned indices need no check for wrapping
    holds = np.bincount(controls, minlength=len(start)).astype(np.float32) * np.float32(weight**2)
    scaling = np.empty(len(start), np.float32)
    _inverse_diagonal(links, holds, scaling)

    def begin(axis: int) -> _Descent:
        right = np.zeros(len(start), np.float32) if wanted is None else wanted[:, axis].copy()
        misses = weight**2 * (control_positions[:, axis] - start[controls, axis])
        return _Descent(links, holds, scaling, start[:, axis], right, controls, misses, tolerance)

    systems = each(begin, range(start.shape[1]))
    burst = max(2, 20_000_000 // links.size if links.size else steps)
    for done in range(0, steps, burst):
        if progress is not None:
            progress.step("Solving", done / steps)
        if all(each(partial(_Descent.advance, steps=min(burst, steps - done)), systems)):
            break
    return np.column_stack([system.solution for system in systems])


def mapped_offsets(
    rows: np.ndarray, neighbours: np.ndarray, cells: np.ndarray, slopes: np.ndarray
) -> np.ndarray:
    """(L x) J: how far each row should lie from the mean of its neighbours, by its cell's map."""
    wanted = np.empty((len(rows), 2), np.float32)
    links = neighbours.view(np.uint32)
    in_chunks(
        lambda p: _mapped_offsets(rows, p.start, links[p], cells[p], slopes, wanted[p]),
        len(rows),
        1 << 15,
    )
    return wanted


class _Descent:
    """One coordinate's conjugate gradients, with the diagonal as preconditioner."""

    def __init__(
        self,
        links: np.ndarray,
        holds: np.ndarray,
        scaling: np.ndarray,
        start: np.ndarray,
        right: np.ndarray,
        controls: np.ndarray,
        misses: np.ndarray,
        tolerance: float,
    ) -> None:
        self.links, self.holds, self.scaling = links, holds, scaling
        self.solution = np.array(start, np.float32)
        self.product = np.empty_like(self.solution)
        _normal_product(links, self.solution, right, self.product)
        self.residual = -self.product
        np.add.at(self.residual, controls, misses)
        self.direction = scaling * self.residual
        self.size = float(np.einsum("i,i", self.direction, self.residual, dtype=float))
        self.enough = tolerance**2 * self.size

    def advance(self, steps: int) -> bool:
        """Take up to `steps` steps, and say whether the system is solved."""
        self.size = _descend(
            self.links, self.holds, self.scaling, self.solution, self.residual, self.direction,
            self.product, self.size, self.enough, steps,
        )  # fmt: skip
        return self.size <= self.enough


@kernel
def _inverse_diagonal(links: np.ndarray, holds: np.ndarray, scaling: np.ndarray) -> None:
    count, k = links.shape
    for row in range(count):
        scaling[row] = 1 + holds[row]
    for row in range(count):
        for slot in range(k):
            scaling[links[row, slot]] += np.float32(1 / k**2)
    for row in range(count):
        scaling[row] = 1 / scaling[row]


@kernel
def _normal_product(links: np.ndarray, y: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """out = Lᵀ (L y - right), in one pass over the links. An empty `right` is zero."""
    count, k = links.shape
    share = np.float32(1 / max(k, 1))
    for row in range(count):
        out[row] = 0
    for row in range(count):
        error = np.float32(0)
        for slot in range(k):
            error += y[row] - y[links[row, slot]]
        error = error * share - (right[row] if len(right) else np.float32(0))
        out[row] += error
        for slot in range(k):
            out[links[row, slot]] -= error * share


@kernel
def _descend(
    links: np.ndarray,
    holds: np.ndarray,
    scaling: np.ndarray,
    solution: np.ndarray,
    residual: np.ndarray,
    direction: np.ndarray,
    product: np.ndarray,
    size: float,
    enough: float,
    steps: int,
) -> float:
    for _ in range(steps):
        if size <= enough:
            break
        _normal_product(links, direction, direction[:0], product)
        curvature = 0.0
        for row in range(len(solution)):
            product[row] += holds[row] * direction[row]
            curvature += np.float64(direction[row]) * product[row]
        if not curvature > 0:
            return 0.0
        length, before, size = np.float32(size / curvature), size, 0.0
        for row in range(len(solution)):
            solution[row] += length * direction[row]
            residual[row] -= length * product[row]
            size += np.float64(residual[row]) * residual[row] * scaling[row]
        keep = np.float32(size / before)
        for row in range(len(solution)):
            direction[row] = scaling[row] * residual[row] + keep * direction[row]
    return size


@kernel
def _mapped_offsets(
    rows: np.ndarray,
    first: int,
    links: np.ndarray,
    cells: np.ndarray,
    slopes: np.ndarray,
    wanted: np.ndarray,
) -> None:
    count, k = links.shape
    for row in range(count):
        move_x = move_y = np.float32(0)
        for slot in range(k):
            for c in range(rows.shape[1]):
                offset = rows[first + row, c] - rows[links[row, slot], c]
                move_x += offset * slopes[cells[row], 0, c]
                move_y += offset * slopes[cells[row], 1, c]
        wanted[row, 0], wanted[row, 1] = move_x / k, move_y / k
