"""Three balls in noise: two bright ones alike, and a dark one."""

import numpy as np

import volexplore as vx

SHAPE, K = (56, 48, 32), 16
CENTRES = np.array([(13, 13, K), (41, 14, K), (28, 35, K)])
FIRST, SECOND, DARK = (
    np.linalg.norm(np.indices(SHAPE).T - centre, axis=-1).T < 8 for centre in CENTRES
)


def image():
    values = np.random.default_rng(0).normal(100, 4, SHAPE) + 60 * (FIRST | SECOND) - 50 * DARK
    return vx.Volume(values.astype(np.float32))
