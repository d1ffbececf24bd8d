"""Two balls that move towards each other, of which one grows, and a dimmer block that stays."""

import numpy as np

import volexplore as vx

SHAPE = (48, 22, 20)
TIMES = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5]
AFFINE = np.array([[0.5, 0, 0, 3], [0, 0.5, 0, -2], [0, 0, 0.5, 1], [0, 0, 0, 1]])
FRAMES = range(len(TIMES))
MEETING = 5  # the first frame on which the balls touch
BLOCK = np.zeros(SHAPE, bool)
BLOCK[2:12, 17:21, 2:8] = True


def ball(centre, radius, shape=SHAPE):
    return radius > np.linalg.norm(np.indices(shape).T - np.array(centre), axis=-1).T


def left(frame):
    return ball((8 + 2 * frame, 8, 10), 4.6 + 0.25 * frame)


def right(frame):
    return ball((41 - 3 * frame, 8, 10), 3.6)


def balls(frame):
    return left(frame) | right(frame)


def values(frame):
    noise = np.random.default_rng(frame).normal(0, 2, SHAPE)
    return np.rint(20 + 100 * balls(frame) + 50 * BLOCK + noise).astype(np.int16)


def stack():
    """(time, i, j, k)"""
    return np.stack([values(frame) for frame in range(len(TIMES))])


def series(order=FRAMES):
    volumes = [vx.Volume(values(n), AFFINE, simulation=True, channel_names=["heat"]) for n in order]
    return vx.Series(volumes, TIMES, time_unit="s")


def explored(source=None, **options):
    given = {"features": "values", "method": "plmp", "mask": None, **options}
    return vx.explore(series() if source is None else source, **given)


def select_balls(found):
    found.select_points(found.volume.data[0][found.mask] > 95)


def with_balls(source=None):
    found = explored(source)
    select_balls(found)
    found.add_segment("balls", deselect=True)
    return found


def lasso_round(points):
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.5 * (high - low).max()
    (x0, y0), (x1, y1) = low - margin, high + margin
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
