import numpy as np


def dice(a, b):
    return 2 * np.count_nonzero(a & b) / (np.count_nonzero(a) + np.count_nonzero(b))


def half_plane(layout, share=0.5, axis=0):
    """A polygon round the lowest `share` of the points along an axis."""
    low, high = layout.min(axis=0) - 1.0, layout.max(axis=0) + 1.0
    high[axis] = np.quantile(layout[:, axis].astype(float), share)
    return np.array([low, (high[0], low[1]), high, (low[0], high[1])])


def marks_of(truth, inside, tissues, count=40, seed=0):
    """Random examples: `tissues` maps each label to the tissues that it stands for."""
    marks, rng = np.zeros(truth.shape, np.uint16), np.random.default_rng(seed)
    for label, own in tissues.items():
        marks.flat[rng.choice(np.flatnonzero(np.isin(truth, own) & inside), count)] = label
    return marks
