"""Chalmers' spring model: each point feels its few nearest known points and a few random ones."""

import numpy as np

from volexplore.parallel import in_chunks, kernel

NEAR, RANDOM = 6, 3


class Springs:
    """The near sets, which improve as random draws turn up closer points."""

    def __init__(self, rows: np.ndarray, manhattan: bool) -> None:
        self._rows, self._manhattan = rows, manhattan
        self._near = np.full((len(rows), NEAR), -1, np.int32)
        self._lengths = np.full((len(rows), NEAR), np.inf, np.float32)

    def step(
        self,
        positions: np.ndarray,
        moving: np.ndarray,
        placed: np.ndarray,
        rate: float,
        rng: np.random.Generator,
    ) -> float:
        """Move the `moving` rows once, and return the stress of their springs to `placed` rows."""
        drawn = placed[rng.integers(len(placed), size=(len(moving), RANDOM))]
        moved = np.empty((len(moving), 2), np.float32)
        sums = in_chunks(
            lambda part: _pull(
                self._rows, positions, moving[part], drawn[part], self._near, self._lengths,
                self._manhattan, rate, moved[part],
            ),
            len(moving), 4096,
        )  # fmt: skip
        positions[moving] = moved
        error, total = np.sum(sums, axis=0)
        return float(error / total) if total else 0.0


@kernel
def _pull(
    rows: np.ndarray,
    positions: np.ndarray,
    moving: np.ndarray,
    drawn: np.ndarray,
    near: np.ndarray,
    lengths: np.ndarray,
    manhattan: bool,
    rate: float,
    moved: np.ndarray,
) -> tuple[float, float]:
    error = total = 0.0
    for index in range(len(moving)):
        row = moving[index]
        force_x = force_y = 0.0
        for slot in range(NEAR + RANDOM):
            if slot < NEAR:
                other, length = near[row, slot], lengths[row, slot]
            else:
                other, length = drawn[index, slot - NEAR], np.float32(0)
                for c in range(rows.shape[1]):
                    gap = rows[row, c] - rows[other, c]
                    length += abs(gap) if manhattan else gap * gap
                length = length if manhattan else np.sqrt(length)
                if other != row:
                    _remember(near[row], lengths[row], other, length)
            if other >= 0 and other != row:
                gap_x = np.float64(positions[other, 0]) - positions[row, 0]
                gap_y = np.float64(positions[other, 1]) - positions[row, 1]
                distance = np.sqrt(gap_x * gap_x + gap_y * gap_y) + 1e-30
                force_x += (distance - length) * gap_x / distance
                force_y += (distance - length) * gap_y / distance
                error += (distance - length) ** 2
                total += np.float64(length) ** 2
        moved[index, 0] = positions[row, 0] + rate * force_x / (NEAR + RANDOM)
        moved[index, 1] = positions[row, 1] + rate * force_y / (NEAR + RANDOM)
    return error, total


@kernel
def _remember(near: np.ndarray, lengths: np.ndarray, other: int, length: float) -> None:
    farthest = 0
    for slot in range(NEAR):
        if near[slot] == other:
            return
        if lengths[slot] > lengths[farthest]:
            farthest = slot
    if length < lengths[farthest]:
        near[farthest], lengths[farthest] = other, length
