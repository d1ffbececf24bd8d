"""Shapes, each as a box and the approximate depth of its voxels below the shape's surface."""

import numpy as np
from scipy.spatial.transform import Rotation

from training.canvas import Canvas
from volexplore.parallel import kernel
from volexplore.volume import Box

Solid = tuple[Box, np.ndarray]


def direction(rng: np.random.Generator) -> np.ndarray:
    """A unit vector. Anatomy often runs along an axis of the scan."""
    vector = rng.normal(size=3)
    if rng.random() < 0.4:
        vector = 0.15 * vector + np.eye(3)[rng.integers(3)]
    return vector / np.linalg.norm(vector)


def metric(rng: np.random.Generator, stretch: float) -> np.ndarray:
    """A matrix that turns an ellipsoid of the unit ball's volume into that ball."""
    logs = np.clip(rng.normal(0, stretch, 3), -0.7, 0.7)
    return np.exp(logs - logs.mean())[:, None] * Rotation.from_quat(rng.normal(size=4)).as_matrix()


def ellipsoid(
    canvas: Canvas, box: Box, centre: np.ndarray, radius: float, stretch: float
) -> np.ndarray:
    offsets = canvas.places[(slice(None), *box)] - centre.astype(np.float32)[:, None, None, None]
    squares = np.tensordot(metric(canvas.rng, stretch).astype(np.float32), offsets, 1) ** 2
    if canvas.chance(0.15):  # with corners
        return np.float32(radius) - np.sqrt(np.sqrt((squares**2).sum(axis=0)))
    return np.float32(radius) - np.sqrt(squares.sum(axis=0))


def blob(canvas: Canvas, centre: np.ndarray, radius: float) -> Solid:
    """An ellipsoid that may have lobes, a hollow side and a ragged surface."""
    rng = canvas.rng
    box = canvas.box_round(centre, 2 * radius)
    depth = ellipsoid(canvas, box, centre, radius, rng.uniform(0.1, 0.45))
    for _ in range(rng.choice([0, 0, 0, 1, 2, 3])):
        place = centre + direction(rng) * radius * rng.uniform(0.5, 1)
        depth = np.maximum(
            depth, ellipsoid(canvas, box, place, radius * rng.uniform(0.35, 0.7), 0.3)
        )
    if canvas.chance(0.25):
        place = centre + direction(rng) * radius * rng.uniform(0.9, 1.3)
        depth = np.minimum(
            depth, -ellipsoid(canvas, box, place, radius * rng.uniform(0.4, 0.8), 0.2)
        )
    depth += canvas.noise(0.4 * radius, box) * (radius * 0.25 * rng.random() ** 2)
    if canvas.chance(0.25):
        depth += canvas.noise(1.5, box) * rng.uniform(0.2, 0.9)
    return box, depth


def tube(canvas: Canvas, centre: np.ndarray, radius: float) -> Solid:
    """A tube that may bend, end, swell and branch."""
    rng = canvas.rng
    heading = direction(rng)
    bending = rng.uniform(0.02, 0.45)
    steps = 12 if canvas.chance(0.6) else rng.integers(1, 4)
    paths = [_wander(rng, centre, sign * heading, bending, steps, radius) for sign in (1, -1)]
    for _ in range(rng.choice([0, 0, 0, 1, 2, 4])):
        trunk = paths[rng.integers(len(paths))]
        start = trunk[rng.integers(min(len(trunk), 5))]
        width = max(start[3] * rng.uniform(0.4, 0.9), 1.2)
        paths.append(_wander(rng, start[:3], direction(rng), bending, rng.integers(2, 8), width))
    box = canvas.box_round(np.concatenate(paths)[:, :3], 1.5 * radius + 3)
    depth = np.full(canvas.parts[box].shape, -8, np.float32)
    corner = np.array([side.start for side in box])
    for path in paths:
        _draw_path(canvas.places, path.astype(np.float32), corner, depth)
    return box, depth + canvas.noise(1.2 * radius, box) * (radius * rng.uniform(0, 0.18))


def _wander(
    rng: np.random.Generator,
    start: np.ndarray,
    heading: np.ndarray,
    bending: float,
    steps: int,
    radius: float,
) -> np.ndarray:
    """(steps + 1, 4): places and radii."""
    knots = [np.append(start, radius)]
    turn = rng.normal(0, bending, 3)
    for _ in range(steps):
        turn = 0.8 * turn + 0.4 * rng.normal(0, bending, 3)
        heading = (heading + turn) / np.linalg.norm(heading + turn)
        width = np.clip(knots[-1][3] * np.exp(rng.normal(-0.01, 0.07)), 1.1, 1.4 * radius)
        knots.append(np.append(knots[-1][:3] + 6 * heading, width))
    return np.array(knots)


@kernel
def _draw_path(places: np.ndarray, path: np.ndarray, corner: np.ndarray, depth: np.ndarray) -> None:
    for knot in range(len(path) - 1):
        start = path[knot]
        along = path[knot + 1] - start
        reach = start[3] + 14
        low = np.maximum((start[:3] - reach).astype(np.int64) - corner, 0)
        high = np.minimum((start[:3] + reach).astype(np.int64) - corner, np.array(depth.shape))
        square = (along[:3] ** 2).sum()
        for i in range(low[0], high[0]):
            for j in range(low[1], high[1]):
                for k in range(low[2], high[2]):
                    x = places[0, i + corner[0], j + corner[1], k + corner[2]] - start[0]
                    y = places[1, i + corner[0], j + corner[1], k + corner[2]] - start[1]
                    z = places[2, i + corner[0], j + corner[1], k + corner[2]] - start[2]
                    t = min(max((x * along[0] + y * along[1] + z * along[2]) / square, 0), 1)
                    gap = (
                        (x - t * along[0]) ** 2 + (y - t * along[1]) ** 2 + (z - t * along[2]) ** 2
                    )
                    depth[i, j, k] = max(depth[i, j, k], start[3] + t * along[3] - np.sqrt(gap))


def mosaic(
    canvas: Canvas, centres: np.ndarray, metrics: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ellipsoids pressed together: each voxel's owner, its depth in it, and in the runner-up."""
    owners = np.zeros(canvas.parts.size, np.int32)
    depths = np.full((2, len(owners)), -1e3, np.float32)
    places = canvas.places.reshape(3, -1)
    _compete(places, *(a.astype(np.float32) for a in (centres, metrics, radii)), owners, depths)
    first, second = depths.reshape(2, *canvas.shape)
    return owners.reshape(canvas.shape), first, second


@kernel
def _compete(
    places: np.ndarray,
    centres: np.ndarray,
    metrics: np.ndarray,
    radii: np.ndarray,
    owners: np.ndarray,
    depths: np.ndarray,
) -> None:
    run = 2048  # stays in the cache while all sites pass over it
    depth = np.empty(run, np.float32)
    for start in range(0, len(owners), run):
        x, y, z = (
            places[0, start : start + run],
            places[1, start : start + run],
            places[2, start : start + run],
        )
        first = depths[0, start : start + run]
        second = depths[1, start : start + run]
        owner = owners[start : start + run]
        for site in range(len(centres)):
            depth[:] = 0
            for row in metrics[site]:
                a, b, c = row
                shift = (row * centres[site]).sum()
                for n in range(len(x)):
                    depth[n] += (a * x[n] + b * y[n] + c * z[n] - shift) ** 2
            radius = radii[site]
            for n in range(len(x)):
                own = radius - np.sqrt(depth[n])
                best = first[n]
                owner[n] = np.int32(site) if own > best else owner[n]
                beaten = best if own > best else own
                second[n] = beaten if beaten > second[n] else second[n]
                first[n] = own if own > best else best
