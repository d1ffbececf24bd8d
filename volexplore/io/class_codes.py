"""Telling class codes from measurements, since a value between two codes means nothing."""

import numpy as np

_FEW_CLASSES = 64
_SAMPLED = 1 << 21
# A measurement may have few values too, but then it changes at nearly every step along some axis.
_SOME_ALIKE = 0.02
_MOSTLY_ALIKE = 0.5


def are_class_codes(values: np.ndarray, typed: bool = False) -> bool:
    """Whether `values`, with one axis or several, are whole numbers that are few or come in patches.

    `typed` says that they are stored as integers, in a file whose measurements seldom are.
    In doubt the answer is yes: taking the nearest value of a measurement invents nothing.
    """
    is_integer = values.dtype.kind in "biu"
    sample = _sample(values)
    finite = sample.ravel() if is_integer else sample[np.isfinite(sample)]
    if not finite.size or not (is_integer or _are_whole(finite)):
        return False
    distinct, counts = np.unique(finite, return_counts=True)
    if len(distinct) <= _FEW_CLASSES:
        return typed or _share_alike(values, None) > _SOME_ALIKE
    return _share_alike(values, distinct[counts.argmax()]) > _MOSTLY_ALIKE


def _are_whole(finite: np.ndarray) -> bool:
    return bool(np.abs(finite).max() < 2**24 and np.array_equal(finite, np.rint(finite)))


def _sample(values: np.ndarray, whole_axis: int | None = None) -> np.ndarray:
    thinned = max(sum(size > 1 for size in values.shape) - (whole_axis is not None), 1)
    step = int(np.ceil((values.size / _SAMPLED) ** (1 / thinned)))
    return values[
        tuple(slice(None, None, 1 if axis == whole_axis else step) for axis in range(values.ndim))
    ]


def _share_alike(values: np.ndarray, background: float | None) -> float:
    """The share of neighbours that are equal, along the axis where it is smallest."""
    shares = []
    for axis in np.flatnonzero(np.array(values.shape) > 1).tolist():
        lines = np.moveaxis(_sample(values, axis), axis, 0)
        counted = np.isfinite(lines[1:]) & np.isfinite(lines[:-1]) & (lines[1:] != background)
        if counted.any():
            shares.append(np.mean((lines[1:] == lines[:-1])[counted]))
    return float(min(shares, default=1.0))
