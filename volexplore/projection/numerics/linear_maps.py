"""The spaces in which PLMP, KELP and SEF are linear."""

from numbers import Real

import numpy as np

from volexplore.errors import BadValue
from volexplore.projection.numerics.weighted_sums import WeightedSums
from volexplore.projection.tables import spaced, squared_distances


class KernelSpace:
    """exp(-distance² / width²) to each of `points`, centred on them.

    The width is the median distance between the points unless given, so it grows with d.
    """

    def __init__(self, points: np.ndarray, width: float | None, manhattan: bool) -> None:
        self._points, self._manhattan = points, manhattan
        if width is None:
            squares = squared_distances(spaced(points, 500), spaced(points, 500), manhattan)
            apart = squares[np.triu_indices(len(squares), 1)]
            width = float(np.sqrt(np.median(apart[apart > 0]))) if apart.any() else 1.0
        self._width = width
        gram = self._similarities(points)
        self._means = gram.mean(axis=0)
        self.gram = self.centred(points)

    def centred(self, rows: np.ndarray) -> np.ndarray:
        similarities = self._similarities(rows) - self._means
        similarities -= similarities.mean(axis=1, keepdims=True)
        return similarities

    def sums(self, coefficients: np.ndarray) -> tuple[WeightedSums, np.ndarray]:
        """`centred(rows) @ coefficients` as weighted sums, less an offset. That is much quicker."""
        values = coefficients - coefficients.mean(axis=0)
        sums = WeightedSums(self._points, values, self._manhattan, self._width**2, gaussian=True)
        return sums, self._means @ values

    def components(self, weakest: float) -> tuple[np.ndarray, np.ndarray]:
        """Eigenvalues above `weakest` times the largest, largest first, and their vectors."""
        values, vectors = np.linalg.eigh(self.gram)
        kept = np.flatnonzero(values > max(weakest * values[-1], 1e-12))[::-1]
        return values[kept], vectors[:, kept]

    def _similarities(self, rows: np.ndarray) -> np.ndarray:
        squares = squared_distances(rows, self._points, self._manhattan)
        squares *= -1 / self._width**2
        return np.exp(squares, out=squares)


class PlainSpace:
    """The rows themselves, centred on `points`."""

    def __init__(self, points: np.ndarray) -> None:
        self._centre = points.mean(axis=0, dtype=float)

    def centred(self, rows: np.ndarray) -> np.ndarray:
        return rows - self._centre


class LinearMap:
    """A linear map out of either space."""

    def __init__(
        self, space: KernelSpace | PlainSpace, coefficients: np.ndarray, origin: np.ndarray
    ) -> None:
        self._space, self._coefficients, self._origin = space, coefficients, origin
        self._quick = space.sums(coefficients) if isinstance(space, KernelSpace) else None

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        if self._quick is not None:
            sums, offset = self._quick
            return sums(rows) + (self._origin - offset)
        return self._space.centred(rows) @ self._coefficients + self._origin


def checked_width(width: float | None, scale: float) -> float | None:
    """A width in the table's unit, for rows that were divided by `scale`."""
    if width is not None and not (isinstance(width, Real) and 0 < width < np.inf):
        raise BadValue(f"width must be a positive number, not {width!r}.")
    return None if width is None else width / scale
