"""Generated volumes with known structures: a backdrop, things in it, and a scanner's faults."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from training import backdrops, shapes, structures
from training.canvas import Canvas, log_uniform, smooth_noise
from volexplore import boxes

_BACKDROPS = {
    backdrops.organs: 0.45,
    backdrops.cells: 0.15,
    backdrops.folds: 0.2,
    backdrops.patches: 0.2,
}
_STRUCTURES = {
    structures.mass: 0.42,
    structures.region: 0.1,
    structures.vessel: 0.18,
    structures.gland: 0.11,
    structures.bones: 0.07,
    structures.swarm: 0.06,
    structures.lesions: 0.06,
}
_FEWEST_VOXELS = 40


@dataclass(frozen=True)
class Scene:
    """`data` is (channel, i, j, k). `targets` are masks of what a user may want.

    `parts` numbers the painted parts, and `bodies` lists those that make each whole.
    """

    data: np.ndarray
    spacing: np.ndarray
    targets: list[np.ndarray]
    parts: np.ndarray
    bodies: list[list[int]]


def make_scene(seed: int, compose: Callable | None = None) -> Scene:
    """The same seed gives the same scene. It may have no target.

    `compose(rng)` replaces the usual mixture of backdrops and structures.
    """
    rng = np.random.default_rng(seed)
    canvas, foremost = (compose or _compose)(rng)
    if canvas.chance(0.3):
        backdrops.clutter(canvas)
    thickness = int(rng.choice([1, 1, 1, 1, 2, 2, 3, 4, 6]))
    field = _field_of_view(rng, canvas.shape, thickness)
    data = _scan(canvas, thickness, field)
    parts = canvas.parts[field]
    sizes = np.bincount(parts.ravel(), minlength=canvas.part_count)
    targets = []
    for bodies in [foremost, canvas.bodies] if canvas.chance(0.3) else [foremost]:
        counts = np.array([sizes[body].sum() for body in bodies])
        # The root keeps slivers at the volume's edge from crowding out whole bodies.
        weights = np.sqrt(counts) * (counts >= _FEWEST_VOXELS) * (counts < 0.4 * parts.size)
        if weights.any():
            body = bodies[rng.choice(len(bodies), p=weights / weights.sum())]
            targets.append(_outlined(rng, canvas, body)[field])
    targets = [target for target in targets if target.sum() >= _FEWEST_VOXELS]
    return Scene(data, np.array([1.0, 1.0, thickness]), targets, parts, canvas.bodies)


def _one_of(rng: np.random.Generator, shares: dict):
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def _compose(rng: np.random.Generator) -> tuple[Canvas, list[list[int]]]:
    """A painted canvas, and the bodies that were painted last."""
    i, j, k = rng.integers(52, 73, 3).tolist()
    canvas = Canvas(rng, (i, j, k), int(rng.choice([1, 1, 1, 1, 1, 1, 2, 2, 3])))
    backdrop = _one_of(rng, _BACKDROPS)
    backdrop(canvas)
    if backdrop is backdrops.cells:
        return canvas, canvas.bodies
    filling = list(canvas.bodies)
    for _ in range(rng.integers(0, 4)):
        _one_of(rng, _STRUCTURES)(canvas, canvas.somewhere(), log_uniform(rng, 3, 12))
    if backdrop is backdrops.organs and canvas.chance(0.3):
        return canvas, filling
    earlier = len(canvas.bodies)
    _one_of(rng, _STRUCTURES)(canvas, canvas.somewhere(0.15), 2.5 + 16 * rng.beta(1.6, 1.6))
    return canvas, canvas.bodies[earlier:]


def _field_of_view(rng: np.random.Generator, shape: tuple[int, ...], thickness: int) -> tuple:
    """All of the canvas, a slab of it or one picture, in slices of `thickness`."""
    kind = rng.random()
    depth = 1 if kind < 0.05 else rng.integers(18, 40) if kind < 0.25 else shape[2]
    start = (shape[2] - depth) // 2
    return np.s_[:, :, start : start + depth : thickness]


def _scan(canvas: Canvas, thickness: int, field: tuple) -> np.ndarray:
    rng = canvas.rng
    blur = log_uniform(rng, 0.3, 1.0) if canvas.chance(0.85) else rng.uniform(1, 2)
    across = np.hypot(
        blur * (rng.uniform(1, 2) if canvas.chance(0.2) else 1), 0.29 * (thickness - 1)
    )
    fine, coarse = canvas.values[canvas.channels :]
    # Scans often end in air, or have had all but the subject set to zero.
    beyond = None
    if canvas.chance(0.15):
        middle = canvas.somewhere(0) + shapes.direction(rng) * rng.uniform(20, 40)
        beyond = shapes.ellipsoid(canvas, boxes.whole(canvas.shape), middle, 50, 0.05) < 0
        canvas.parts[beyond] = canvas.new_parts()
    channels = []
    for levels in canvas.values[: canvas.channels]:
        image = levels + fine * canvas.noise(rng.uniform(0.5, 1.3))
        image += coarse * canvas.noise(rng.uniform(1.5, 4))
        image += canvas.noise(14) * (0.25 * rng.random() ** 2)
        image = ndimage.gaussian_filter1d(image, across, 2, truncate=2.5)[field]
        image = ndimage.gaussian_filter(image, (blur, blur, 0), truncate=2.5)
        image = _with_noise(rng, image)
        if beyond is not None:
            image[beyond[field]] = image.min() - rng.uniform(0, 3)
        channels.append(image)
    return np.stack(channels)


def _with_noise(rng: np.random.Generator, image: np.ndarray) -> np.ndarray:
    if rng.random() < 0.6:
        noise = rng.standard_normal(image.shape, np.float32)
    else:
        noise = smooth_noise(rng, image.shape, rng.uniform(0.5, 1))
    if rng.random() < 0.3:  # counted photons are noisier where there are more
        noise *= np.exp(np.clip((image - image.mean()) * rng.uniform(-0.5, 0.5), -1, 0.7))
    image = image + noise * log_uniform(rng, 0.015, 0.45)
    if rng.random() < 0.15:  # a detector that saturates
        image = np.minimum(image, np.percentile(image[::3, ::3], rng.uniform(85, 99)))
    return image


def _outlined(rng: np.random.Generator, canvas: Canvas, body: list[int]) -> np.ndarray:
    """A body as someone would outline it: at times with a neighbour, cut short, or loosely."""
    mask = np.isin(canvas.parts, body, kind="table")
    voxels = np.argwhere(mask)
    box = canvas.box_round(voxels, 2)
    if rng.random() < 0.09:
        touched = canvas.parts[box][ndimage.binary_dilation(mask[box], iterations=2) & ~mask[box]]
        neighbour = canvas.parts == (rng.choice(touched) if len(touched) else -1)
        if neighbour.sum() < 1.5 * len(voxels):
            return mask | neighbour
    if rng.random() < 0.14:
        across_slices = np.array([0, 0, rng.choice([-1, 1])])
        heights = voxels @ (across_slices if rng.random() < 0.5 else shapes.direction(rng))
        mask[tuple(voxels[heights > np.quantile(heights, rng.uniform(0.55, 0.9))].T)] = False
    if rng.random() < 0.35:
        smooth = ndimage.gaussian_filter(mask[box].astype(np.float32), rng.uniform(0.8, 3))
        level = rng.uniform(0.25, 0.52) + rng.uniform(0, 0.2) * canvas.noise(6, box)
        mask[box] = smooth > np.clip(level, 0.06, 0.8)
    return mask
