"""Scenes in which all of a kind are wanted, wherever they lie. Each returns its kinds, as lists of parts."""

import numpy as np

from training.scenes import backdrops, masses, shapes, thin
from training.scenes.canvas import Canvas
from training.scenes.noise import log_uniform

Kinds = list[list[int]]


def nuclei(canvas: Canvas) -> Kinds:
    """Round things of uneven brightness, sparse or packed, and perhaps others that differ."""
    rng = canvas.rng
    backdrops.patches(canvas)
    ground = canvas.material_at(np.zeros(3))
    radius = log_uniform(rng, 2.5, 11)
    if canvas.chance(0.35):
        other = canvas.material(ground, log_uniform(rng, 0.6, 2.5))
        _population(canvas, radius * rng.choice([0.35, 0.5, 1]), ground, other, 0.15)
    material = canvas.material(ground, log_uniform(rng, 0.7, 3))
    material[canvas.channels :] += rng.uniform(0, 0.35, 2) * canvas.chance(0.5)
    if canvas.chance(0.35):
        canvas.noisiness = rng.uniform(0.3, 0.8)
    return [_population(canvas, radius, ground, material, log_uniform(rng, 0.08, 0.8))]


def vessels(canvas: Canvas) -> Kinds:
    """Several trees of one stain, thick and thin, among specks and patches."""
    rng = canvas.rng
    (backdrops.patches if canvas.chance(0.7) else backdrops.organs)(canvas)
    for _ in range(rng.integers(0, 3)):
        masses.mass(canvas, canvas.somewhere(), log_uniform(rng, 2, 10))
    if canvas.chance(0.35):  # little but the stain can be seen
        canvas.values *= log_uniform(rng, 0.03, 0.3)
        canvas.noisiness *= 0.3
    material = canvas.material(canvas.material_at(canvas.somewhere()), log_uniform(rng, 0.7, 3.5))
    widest = log_uniform(rng, 1.2, 14) * canvas.voxel
    paths = []
    for _ in range(rng.integers(2, 6)):
        width = widest * log_uniform(rng, 0.25, 1)
        paths += thin.branches(canvas, canvas.somewhere(), width, int(log_uniform(rng, 3, 20)))
    return [[thin.paint_tubes(canvas, paths, material)]]


def plexus(canvas: Canvas) -> Kinds:
    backdrops.patches(canvas)
    thin.plexus(canvas, canvas.somewhere(0.2), 0)
    return canvas.bodies[-1:]


def ultrastructure(canvas: Canvas) -> Kinds:
    """Cells with membranes, organelles that have a rim and a texture, and small vesicles."""
    rng = canvas.rng
    whole = canvas.everywhere
    count = int(np.clip(canvas.room_for(log_uniform(rng, 7, 18)), 8, 70))
    centres = np.array([canvas.somewhere(0.6) for _ in range(count)])
    along = shapes.direction(canvas) if canvas.chance(0.5) else np.array([1.0, 0, 0])
    squeeze = np.eye(3) - np.outer(along, along) * rng.uniform(0, 0.85)
    metrics = np.array([shapes.metric(rng, 0.25) @ squeeze for _ in range(count)])
    owners, first, second = shapes.mosaic(canvas, centres, metrics, rng.normal(0, 3, count))
    plasma = canvas.material_at(np.zeros(3))
    stain = canvas.material(plasma, rng.uniform(1.2, 2.5))
    variety = log_uniform(rng, 0.03, 0.3)
    materials = np.array([canvas.material(plasma, variety) for _ in range(count)])
    cells = backdrops.fill(canvas, owners, np.ones(canvas.shape, np.float32), materials)
    border = (first - second) / 2 + rng.uniform(0, 0.4) * canvas.noise(2)
    vesicles = canvas.noise(rng.uniform(0.5, 1.1)) - rng.uniform(0.7, 1.8) + 0.5 * canvas.noise(6)
    canvas.blend(whole, canvas.cover(vesicles) * rng.uniform(0.3, 0.9), stain)
    width = log_uniform(rng, 0.4, 2) * (1 + rng.uniform(0.1, 0.4) * canvas.noise(rng.uniform(2, 7)))
    opacity = np.clip(0.85 + 0.2 * canvas.noise(4), 0.2, 1)
    canvas.blend(whole, canvas.cover(width - border, log_uniform(rng, 1, 2.5)) * opacity, stain)
    membranes = canvas.claim(whole, width * rng.uniform(1, 1.5) - border)
    grain = rng.uniform(2.5, 5)
    depth = np.minimum((canvas.noise(grain) - rng.uniform(0.6, 1.4)) * grain * 1.5, border - 2.5)
    matrix = plasma + (stain - plasma) * np.float32(rng.uniform(0.4, 0.9))
    matrix[canvas.channels] += rng.uniform(0, 0.4)
    organelles = canvas.paint(whole, depth, stain if canvas.chance(0.6) else matrix)
    canvas.tint(whole, depth - rng.uniform(0.5, 1), matrix)
    canvas.bodies += [[cell] for cell in cells]
    return [[membranes], [organelles]]


def rock(canvas: Canvas) -> Kinds:
    return backdrops.grains(canvas)


def spots(canvas: Canvas) -> Kinds:
    """Ragged lesions or inclusions of many sizes, in a tissue with structures of its own."""
    rng = canvas.rng
    (backdrops.folds if canvas.chance(0.5) else backdrops.organs)(canvas)
    grain = log_uniform(rng, 1.5, 5)
    depth = canvas.noise(grain) + 0.5 * canvas.noise(12) + 0.25 * canvas.noise(1.2)
    depth = (depth - rng.uniform(1.2, 2.2)) * np.float32(1.4 * grain)
    material = canvas.material(canvas.material_at(canvas.somewhere()), rng.uniform(1.2, 3.5))
    return [[canvas.paint(canvas.everywhere, depth, material, log_uniform(rng, 1, 3))]]


def tissue(canvas: Canvas) -> Kinds:
    """One of some folded layers, or the filling between organs."""
    if canvas.chance(0.35):
        backdrops.organs(canvas)
        return [[0]]
    backdrops.folds(canvas)
    return canvas.bodies[-3:-1]


def _population(
    canvas: Canvas, radius: float, ground: np.ndarray, material: np.ndarray, density: float
) -> list[int]:
    rng = canvas.rng
    count = int(np.clip(canvas.room_for(radius) * density, 4, 110))
    centres = np.array([canvas.somewhere(0.55) for _ in range(count)])
    centres[:, 0] *= not canvas.is_picture
    stretch = rng.uniform(0.05, 0.3)
    metrics = np.array([shapes.metric(rng, stretch) for _ in range(count)])
    radii = radius * np.exp(rng.normal(0, rng.uniform(0.05, 0.25), count))
    owners, first, second = shapes.mosaic(canvas, centres, metrics, radii)
    depth = np.minimum(first, (first - second) / 2 - rng.uniform(-0.2, 1))
    strengths = np.exp(rng.normal(0, rng.uniform(0.03, 0.35), (count, 1))).astype(np.float32)
    materials = np.tile(material, (count, 1))
    materials[:, : canvas.channels] = (ground + (material - ground) * strengths)[
        :, : canvas.channels
    ]
    parts = backdrops.fill(canvas, owners, depth, materials)
    if canvas.chance(0.3):  # nucleoli
        holes = np.minimum(first - radius * rng.uniform(0.5, 0.75), depth - 1)
        canvas.blend(canvas.everywhere, canvas.cover(holes) * rng.uniform(0.4, 1), ground)
    canvas.bodies += [[part] for part in parts]
    return parts
