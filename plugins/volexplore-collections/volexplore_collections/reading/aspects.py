"""Bringing sets of features to one footing."""

import numpy as np

_MOST_AXES = 40
_MOST_SAMPLED = 3000
_FARTHEST = 4.0  # standard deviations; one odd file must not decide a column


def standardised(values: np.ndarray) -> np.ndarray:
    """Each column with mean 0 and deviation 1, or all 0 if it does not vary."""
    largest = np.abs(values).max(axis=0)
    shrunk = values.astype(float) / np.where(largest > 0, largest, 1)  # squares could overflow
    centred = shrunk - shrunk.mean(axis=0)
    deviations = centred.std(axis=0)
    return centred / np.where(deviations > 1e-14, deviations, np.inf)


def tamed(values: np.ndarray) -> np.ndarray:
    return np.clip(standardised(values), -_FARTHEST, _FARTHEST)


def as_aspect(values: np.ndarray) -> np.ndarray:
    """Along its principal axes, the weakest left out, with a total variance of 1."""
    centred = values - values.mean(axis=0, dtype=float)
    axes = np.linalg.svd(centred[:: len(centred) // _MOST_SAMPLED + 1], full_matrices=False)[2]
    reduced = centred @ axes[:_MOST_AXES].T
    spread = np.sqrt(reduced.var(axis=0).sum())
    return (reduced / (spread if spread > 1e-9 else np.inf)).astype(np.float32)
