"""A rule for one class against the rest: a network of one hidden layer, held as plain arrays."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit

from volexplore.networks.layers import apply_layer
from volexplore.parallel import in_chunks, kernel
from volexplore.progress import Progress

_HIDDEN = 32
_CHUNK_ROWS = 1 << 13
_BATCH = 512
_RATE = 0.012
_DECAY = 0.002


@dataclass(frozen=True)
class Perceptron:
    """A row's deviation is `(rounded(row) - centre) / spread`, compressed where it is large.

    The logarithm of the odds of class 1 is `max(deviations @ hidden + offsets, 0) @ output[1:]`,
    plus `output[0]`.
    """

    centre: np.ndarray
    spread: np.ndarray
    hidden: np.ndarray
    offsets: np.ndarray
    output: np.ndarray

    @classmethod
    def unfitted(cls, rows: np.ndarray) -> Self:
        """For rows like these. A few very bright ones must not hide the differences among the dim."""
        rows = rounded(rows)
        centre = np.median(rows, axis=0)
        spread = 1.5 * np.median(np.abs(rows - centre), axis=0) + 0.05 * rows.std(axis=0) + 1
        hidden = np.random.default_rng(0).normal(
            0, 0.3 / np.sqrt(len(centre)), (len(centre), _HIDDEN)
        )
        output = np.append(0, np.resize([0.2, -0.2], _HIDDEN))
        arrays = centre, spread, hidden, np.full(_HIDDEN, 0.1), output
        return cls(*(array.astype(np.float32) for array in arrays))

    def logits(self, rows: np.ndarray, progress: Progress | None = None) -> np.ndarray:
        """The logarithm of each row's odds of class 1."""
        logits = np.empty(len(rows), np.float32)

        def work(part: slice) -> None:
            sums = apply_layer(self._deviations(rows[part])[None, None], self.hidden, self.offsets)
            _read_out(sums[0, 0], self.output, logits[part])

        in_chunks(work, len(rows), _CHUNK_ROWS, progress, "Labelling")
        return logits

    def classify(self, rows: np.ndarray) -> np.ndarray:
        return (self.logits(rows) > 0).astype(np.int32)

    def shifted(self, logit: float) -> Self:
        """With this added to every row's logit, so that class 1 grows or shrinks."""
        output = self.output.copy()
        output[0] += logit
        return replace(self, output=output)

    def fitted(
        self,
        rows: np.ndarray,
        wanted: np.ndarray,
        weights: np.ndarray,
        steps: int,
        jitter: np.ndarray,
    ) -> Self:
        """Trained on by Adam. `wanted` has chances, and rows are drawn by their `weights`.

        Each column is blurred by its `jitter`, in deviations, so that the rule leans less on it.
        """
        rng = np.random.default_rng(0)
        deviations = self._deviations(rows)
        drawn = np.searchsorted(
            np.cumsum(weights), rng.random((steps, _BATCH)) * weights.sum() * 0.999999
        )
        noise = rng.standard_normal((4 * _BATCH, len(jitter)), np.float32) * jitter.astype(
            np.float32
        )
        wanted = wanted.astype(np.float32)
        parts = [self.hidden.copy(), self.offsets.copy(), self.output.copy()]
        hidden, offsets, output = parts
        moments = [np.zeros((2, *part.shape), np.float32) for part in parts]
        for step, batch in enumerate(drawn, 1):
            start = rng.integers(3 * _BATCH)
            inputs = deviations[batch] + noise[start : start + _BATCH]
            active = np.maximum(inputs @ hidden + offsets, 0)
            errors = (expit(active @ output[1:] + output[0]) - wanted[batch]) / _BATCH
            back = (active > 0) * errors[:, None] * output[1:]
            slopes = (
                inputs.T @ back + _DECAY * hidden,
                back.sum(axis=0),
                np.append(errors.sum(), errors @ active + _DECAY * output[1:]),
            )
            rate = (
                _RATE
                * min(1, 2 - 2 * (step - 1) / steps)
                * np.sqrt(1 - 0.99**step)
                / (1 - 0.9**step)
            )
            for part, slope, (mean, square) in zip(parts, slopes, moments):
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope * slope - square)
                part -= np.float32(rate) * mean / (np.sqrt(square) + 1e-8)
        return replace(self, hidden=hidden, offsets=offsets, output=output)

    def _deviations(self, rows: np.ndarray) -> np.ndarray:
        return _compressed(rounded(rows), self.centre, 1 / self.spread)


def rounded(rows: np.ndarray) -> np.ndarray:
    """In whole 1024ths, as int16. A table that is kept so takes half the room and loses nothing."""
    if rows.dtype == np.int16:
        return np.ascontiguousarray(rows)
    return _rounded(np.ascontiguousarray(rows, np.float32).ravel()).reshape(rows.shape)


@kernel
def _rounded(values: np.ndarray) -> np.ndarray:
    result = np.empty(len(values), np.int16)
    most = np.float32(32767)
    for n in range(len(values)):
        result[n] = np.int16(np.rint(min(max(values[n] * np.float32(1024), -most), most)))
    return result


@kernel
def _compressed(rows: np.ndarray, centre: np.ndarray, factors: np.ndarray) -> np.ndarray:
    result = np.empty(rows.shape, np.float32)
    for row in range(len(rows)):
        for column in range(len(centre)):
            plain = (np.float32(rows[row, column]) - centre[column]) * factors[column]
            result[row, column] = plain / np.sqrt(np.float32(1) + abs(plain) * np.float32(0.3))
    return result


@kernel
def _read_out(sums: np.ndarray, output: np.ndarray, logits: np.ndarray) -> None:
    weights = output[1:]
    for row in range(len(sums)):
        total = output[0]
        for unit in range(len(weights)):
            total += max(sums[row, unit], np.float32(0)) * weights[unit]
        logits[row] = total
