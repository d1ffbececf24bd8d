"""Thin and hollow structures: trees of vessels, cracks, sheets and walls."""

import numpy as np

from training.scenes import shapes
from training.scenes.canvas import Canvas
from training.scenes.noise import log_uniform

_MOST_BRANCHES = 60
_THINNEST_VOXELS = 0.55  # a radius at which a diagonal line still hangs together


def tree(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """Vessels, nerves or airways, which branch and taper. Another tree may run among them."""
    rng = canvas.rng
    width = log_uniform(rng, 0.8, 4.5 if canvas.is_picture else 9) * canvas.voxel
    material = canvas.material(canvas.material_at(centre), log_uniform(rng, 0.7, 3.5))
    if canvas.chance(0.35):
        other = canvas.material(material, log_uniform(rng, 0.05, 1.5))
        paths = branches(canvas, canvas.somewhere(), width * rng.uniform(0.6, 1.4), 10)
        paint_tubes(canvas, paths, other)
    paths = branches(canvas, centre, width, int(log_uniform(rng, 4, _MOST_BRANCHES)))
    twigs = paint_tubes(canvas, paths, material)
    box, depth, _ = shapes.tubes(canvas, paths[:2], 2)
    trunk = canvas.claim(box, np.where(canvas.parts[box] == twigs, depth + canvas.voxel, -1))
    canvas.bodies += [[trunk, twigs]] * (6 if width > 3.5 * canvas.voxel else 15) + [[trunk]]


def plexus(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """A dense tree of fine vessels, far fainter than the uneven light that they lie in."""
    rng = canvas.rng
    canvas.values[: canvas.channels] *= rng.uniform(0, 0.3)
    canvas.values[canvas.channels :] *= 0.3
    canvas.noisiness = min(canvas.noisiness, 0.05)
    canvas.shift(canvas.everywhere, canvas.noise(rng.uniform(8, 25)), log_uniform(rng, 0.3, 1.6))
    canvas.most_blur = 0.8
    width = log_uniform(rng, 0.9, 2.5 if canvas.chance(0.75) else 6) * canvas.voxel
    paths = [
        path for _ in range(rng.integers(1, 4)) for path in branches(canvas, centre, width, 40)
    ]
    box, depth, radii = shapes.tubes(canvas, paths, 2)
    strength = 0.2 + (radii / radii.max()) ** np.float32(rng.uniform(0.5, 1.5))
    canvas.shift(box, canvas.cover(depth) * strength, log_uniform(rng, 0.6, 1.8))
    canvas.bodies.append([canvas.claim(box, depth + 0.1 * canvas.voxel)])


def crack(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """A jagged and narrow cleft, which may fork, pinch out and end."""
    rng = canvas.rng
    whole = canvas.everywhere
    roughness = rng.uniform(0.2, 1)
    along, height, _ = shapes.coordinates(canvas, whole, centre, shapes.frame(canvas))
    field = height + roughness * (7 * canvas.noise(12) + 1.6 * canvas.noise(3))
    field += roughness * rng.uniform(0, 0.6) * canvas.noise(1)
    distance = _distance_to_zero(canvas, field)
    for _ in range(rng.choice([0, 0, 1, 2])):
        fork = field + rng.uniform(-1, 1) * (along - rng.uniform(-20, 20)) + canvas.noise(3)
        beyond = np.maximum(np.abs(field - 6) - 6, 0)
        distance = np.minimum(distance, _distance_to_zero(canvas, fork) + beyond)
    width = log_uniform(rng, 0.6, 2.5) * canvas.voxel
    depth = width * (1 + rng.uniform(0.1, 0.35) * canvas.noise(rng.uniform(1, 5))) - distance
    if canvas.chance(0.4):
        depth = np.minimum(depth, shapes.ellipsoid(canvas, whole, centre, rng.uniform(16, 35), 0.2))
    material = canvas.material(canvas.material_at(centre), log_uniform(rng, 0.7, 3))
    opacity = np.clip(0.85 + rng.uniform(0, 0.3) * canvas.noise(2), 0.2, 1)
    canvas.blend(whole, canvas.cover(depth) * opacity, material)
    canvas.bodies.append([canvas.claim(whole, depth + rng.uniform(0, 0.7) * canvas.voxel)])


def sheet(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """A layer on a part of another body, such as cartilage, a skull or a membrane."""
    rng = canvas.rng
    radius = max(radius * rng.uniform(1, 1.7), 10)
    box, depth = shapes.blob(canvas, centre, radius)
    if canvas.chance(0.7):
        canvas.paint(box, depth, canvas.material())
    width = max(log_uniform(rng, 0.5, 2.5), 0.7 * canvas.voxel)
    layer = width * (1 + rng.uniform(0, 0.3) * canvas.noise(6, box)) - np.abs(depth)
    if canvas.chance(0.7):
        layer = np.minimum(
            layer, 0.3 * (shapes.height(canvas, box, centre) + rng.uniform(-0.4, 0.6) * radius)
        )
    if canvas.chance(0.3):  # a second layer beside it
        canvas.paint(box, layer + rng.uniform(0.5, 1.5), canvas.material())
    canvas.bodies.append([canvas.paint(box, layer, canvas.standing_out(centre))])


def wall(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """A hollow organ or tube, whose wall often looks like what lies against it."""
    rng = canvas.rng
    radius = float(np.clip(radius, 7, 17))
    if canvas.chance(0.2):
        radius *= 0.55
        box, depth = shapes.tube(canvas, centre, radius)
    elif canvas.chance(0.3):
        box, depth = shapes.blob(canvas, centre, radius)
    else:
        box, depth = _chamber(canvas, centre, radius)
    muscle = canvas.material(canvas.material_at(centre), log_uniform(rng, 0.15, 2))
    content = canvas.material(muscle, log_uniform(rng, 0.8, 3))
    thickness = max(radius * log_uniform(rng, 0.12, 0.5), 1.3 * canvas.voxel)
    if canvas.chance(0.5):  # fat on a part of it
        fat = rng.uniform(0, 1.5) + 1.3 * canvas.noise(7, box)
        canvas.paint(box, depth + fat, canvas.material(muscle, rng.uniform(0.8, 3)))
    if canvas.chance(0.6):
        _second_chamber(canvas, centre, radius, muscle, content)
    outer = canvas.paint(box, depth, muscle)
    if canvas.chance(0.25):  # a scar
        scar = np.minimum(depth, 4 * (canvas.noise(5, box) - rng.uniform(0.6, 1.4)))
        canvas.tint(box, scar, (muscle + content) / 2, 2)
    hollow = depth - thickness * (1 + rng.uniform(0.05, 0.25) * canvas.noise(6, box))
    inner = canvas.paint(box, hollow, content)
    if canvas.chance(0.65):  # ridges and folds, which count with the cavity
        grain = rng.uniform(0.8, 2.2)
        lumps = canvas.noise(grain, box) - rng.uniform(0, 1.2) - hollow / (0.5 * radius)
        canvas.tint(box, np.minimum(lumps * 1.5 * grain, hollow - rng.uniform(0, 1)), muscle)
    canvas.bodies += [[outer]] * 4 + [[inner], [inner], [outer, inner]]


def _chamber(canvas: Canvas, centre: np.ndarray, radius: float) -> shapes.Solid:
    """Round across its long axis, which mostly runs through the slices."""
    rng = canvas.rng
    box = canvas.box_round(centre, 2 * radius)
    axis = np.array([1.0, 0, 0]) if canvas.chance(0.6) else shapes.direction(canvas)
    squeeze = np.array([[rng.uniform(0.45, 0.9)], [rng.uniform(0.85, 1.1)], [1]])
    offsets = shapes.coordinates(canvas, box, centre, squeeze * shapes.frame(canvas, axis))
    return box, np.float32(radius) - np.sqrt((offsets**2).sum(axis=0))


def _second_chamber(
    canvas: Canvas, centre: np.ndarray, radius: float, muscle: np.ndarray, content: np.ndarray
) -> None:
    rng = canvas.rng
    side = shapes.direction(canvas) * (0.3, 1, 1)
    place = centre + side / np.linalg.norm(side) * radius * rng.uniform(0.7, 1.3)
    box, depth = shapes.blob(canvas, place, radius * rng.uniform(0.8, 1.2))
    canvas.paint(box, depth + rng.uniform(0.3, 1.2), muscle)
    canvas.bodies.append([canvas.paint(box, depth, canvas.material(content, 0.2))])


def _distance_to_zero(canvas: Canvas, field: np.ndarray) -> np.ndarray:
    axes = (1, 2) if canvas.is_picture else (0, 1, 2)
    slopes = np.gradient(field, *canvas.spacing[list(axes)].tolist(), axis=axes)
    return np.abs(field) / np.sqrt(sum(slope**2 for slope in slopes) + np.float32(0.05))


def branches(canvas: Canvas, centre: np.ndarray, width: float, count: int) -> list[np.ndarray]:
    """Paths of places and radii. The first two are the halves of the trunk."""
    rng = canvas.rng
    bending = log_uniform(rng, 0.04, 0.3)
    flatness = 1 if canvas.chance(0.7) else 0.3
    heading = shapes.direction(canvas)
    start = np.append(centre, width)
    steps = int(canvas.extent.max() / 3)
    paths = [shapes.wander(canvas, start, sign * heading, bending, steps) for sign in (1, -1)]
    narrowing = rng.uniform(0.4, 0.9)
    for _ in range(count):
        parent = paths[int(len(paths) * rng.random() ** 1.5)]
        knot = rng.integers(1, min(len(parent), 0.65 * steps))
        start = parent[knot] * (1, 1, 1, min(narrowing * rng.uniform(0.7, 1.3), 1))
        heading = (parent[knot] - parent[knot - 1])[:3] / 3 * rng.uniform(0, 1.2)
        heading = heading + shapes.direction(canvas) * (flatness, 1, 1)
        path = shapes.wander(
            canvas, start, heading / np.linalg.norm(heading), bending, rng.integers(4, steps)
        )
        path[:, 3] *= np.linspace(1, rng.uniform(0.5, 1), len(path))
        paths.append(path)
    for path in paths:
        path[:, 3] = np.maximum(path[:, 3], _THINNEST_VOXELS * canvas.voxel)
    return paths


def paint_tubes(canvas: Canvas, paths: list[np.ndarray], material: np.ndarray) -> int:
    """Paint the tubes round some paths, and return their part."""
    rng = canvas.rng
    box, depth, radii = shapes.tubes(canvas, paths, 2)
    depth += radii * rng.uniform(0, 0.15) * canvas.noise(2, box)
    if canvas.chance(0.15):  # an airway's wall
        rim = depth + np.minimum(0.4 * radii, 1.4)
        canvas.tint(box, rim, canvas.material(material, rng.uniform(1, 3)))
    cover = canvas.cover(depth)
    slenderness = 1 - radii / radii.max()
    if canvas.chance(0.75):  # thin branches are mostly the fainter
        cover *= (1.001 - slenderness) ** np.float32(rng.uniform(0, 0.6))
    else:
        cover *= 1 - np.float32(rng.uniform(0.2, 0.75)) * (1 - slenderness) ** 2
    # A stain is uneven along them.
    cover *= np.clip(0.9 + rng.uniform(0, 0.25) * canvas.noise(rng.uniform(2, 8), box), 0.25, 1)
    if canvas.chance(0.2):  # it glows, and counts as far as any light can be seen
        inwards = np.clip(depth / (radii + canvas.voxel), 0, 1)
        cover *= log_uniform(rng, 0.1, 0.4) + inwards ** np.float32(rng.uniform(0.8, 2))
    elif canvas.chance(0.3):  # a reflex or a lumen along the middle
        cover *= 1 - rng.uniform(0.2, 0.7) * canvas.cover(
            depth - np.maximum(0.6 * radii, canvas.voxel * 1.5)
        )
    if canvas.chance(0.4):
        canvas.blend(box, cover, material)
    else:  # a fluorescent one may be many times brighter in one place than in another
        cover *= np.exp(rng.uniform(0, 0.8) * canvas.noise(rng.uniform(5, 14), box))
        canvas.shift(box, cover, log_uniform(rng, 0.7, 5))
    return canvas.claim(box, depth + rng.uniform(0.1, 0.5) * canvas.voxel)
