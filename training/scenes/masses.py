"""Compact structures that are set into a backdrop. Each adds what a user may want to `bodies`."""

import numpy as np

from training.scenes import shapes
from training.scenes.canvas import Canvas
from training.scenes.noise import log_uniform
from training.scenes.shapes import Solid


def mass(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """An organ or a tumour."""
    _dress(canvas, shapes.body(canvas, centre, radius), centre, radius)


def region(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """A zone that shows only as a shift of whatever was there, so that its outline is a guess."""
    rng = canvas.rng
    box, depth = shapes.body(canvas, centre, max(radius, 7))
    material = canvas.material(canvas.material_at(centre), log_uniform(rng, 0.2, 1.5))
    material[canvas.channels :] += rng.uniform(0, 0.3, 2)
    canvas.blend(box, canvas.cover(depth, rng.uniform(1, 6)) * rng.uniform(0.25, 0.8), material)
    canvas.bodies.append([canvas.claim(box, depth)])


def vessel(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """A vessel, a cord or a long muscle."""
    width = max(radius * canvas.rng.uniform(0.3, 0.6), 1.4)
    _dress(canvas, shapes.tube(canvas, centre, width), centre, width)


def gland(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """A body in two zones, of which one wraps round the other as a crescent or a wall."""
    rng = canvas.rng
    radius = max(radius, 8)
    box, depth = shapes.blob(canvas, centre, radius)
    shift = shapes.direction(canvas) * radius * rng.uniform(0, 0.55)
    inner = shapes.ellipsoid(canvas, box, centre + shift, radius * rng.uniform(0.55, 0.85), 0.15)
    outer_material = canvas.standing_out(centre)
    inner_material = canvas.material(outer_material, log_uniform(rng, 0.4, 2))
    for material in (outer_material, inner_material):
        material[canvas.channels :] += rng.uniform(0, 0.3, 2) * canvas.chance(0.6)
    if canvas.chance(0.4):
        canvas.tint(box, depth + rng.uniform(0.5, 1.5), canvas.material())
    wall = canvas.paint(box, depth, outer_material)
    core = canvas.paint(box, np.minimum(inner, depth + rng.uniform(-2, 3)), inner_material)
    canvas.bodies += [[wall], [wall], [core], [wall, core]]


def bones(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """One bone or a row of them, with a hard shell, marrow and processes."""
    rng = canvas.rng
    radius = float(np.clip(radius, 5, 11))
    surroundings = canvas.material_at(centre)
    shell = canvas.material(surroundings, rng.uniform(2, 5))
    marrow = surroundings + (shell - surroundings) * np.float32(rng.uniform(-0.2, 0.55))
    marrow[canvas.channels :] = rng.uniform(0.05, 0.3, 2)
    along = shapes.direction(canvas) * (2 * radius + rng.uniform(-1, 2))
    thickness = rng.uniform(0.7, 2.2)
    processes = [shapes.direction(canvas) for _ in range(rng.integers(0, 4))]
    parts = []
    for step in [0] if canvas.chance(0.4) else [-2, 2, -1, 1, 0]:
        place = centre + step * along
        box = canvas.box_round(place, 2.4 * radius)
        depth = shapes.ellipsoid(canvas, box, place, radius, 0.12)
        for heading in processes:
            spur = shapes.ellipsoid(canvas, box, place + 1.3 * radius * heading, 0.45 * radius, 0.8)
            depth = np.maximum(depth, spur)
        parts.append(canvas.paint(box, depth, shell))
        canvas.tint(box, depth - thickness * (1 + 0.4 * canvas.noise(3, box)), marrow)
    canvas.bodies += [parts, parts[-1:]]


def swarm(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """Many of a kind, such as nuclei, some of which touch."""
    rng = canvas.rng
    radius = float(np.clip(radius, 3, 11))
    material = canvas.standing_out(centre)
    material[canvas.channels] += rng.uniform(0, 0.4) * canvas.chance(0.5)
    hollow = canvas.chance(0.25)
    closeness = rng.uniform(1.7, 2.8) * radius
    centres = [centre]
    for _ in range(int(log_uniform(rng, 8, 90))):
        place = canvas.somewhere()
        if np.linalg.norm(np.array(centres) - place, axis=1).min() > closeness:
            centres.append(place)
    surroundings = canvas.material_at(centre)
    for place in centres[:30]:
        box = canvas.box_round(place, 1.5 * radius)
        depth = shapes.ellipsoid(canvas, box, place, radius * rng.uniform(0.8, 1.15), 0.17)
        canvas.bodies.append([canvas.paint(box, depth, canvas.material(material, 0.15))])
        if hollow:
            canvas.tint(box, depth - radius * rng.uniform(0.55, 0.75), surroundings)


def lesions(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """Ragged pieces of several sizes that count as one finding."""
    rng = canvas.rng
    box = canvas.box_round(centre, 2.5 * radius + 6)
    grain = rng.uniform(1.5, 4)
    region = shapes.ellipsoid(canvas, box, centre, radius + 4, 0.5) / (radius + 4)
    depth = (canvas.noise(grain, box) - rng.uniform(0.5, 1.7) + 1.5 * region) * np.float32(
        1.4 * grain
    )
    part = canvas.paint(box, depth, canvas.standing_out(centre), log_uniform(rng, 1, 3))
    canvas.bodies.append([part])


def _dress(canvas: Canvas, solid: Solid, centre: np.ndarray, radius: float) -> None:
    """Paint a solid, perhaps with a halo, a look-alike beside it, a rim, a core and inclusions."""
    rng = canvas.rng
    box, depth = solid
    surroundings = canvas.material_at(centre)
    material = canvas.standing_out(centre)
    contrast = float(np.abs(material - surroundings)[: canvas.channels].mean()) + 0.2
    if canvas.chance(0.25):
        material[canvas.channels :] += contrast * rng.uniform(0, 0.3, 2)
    softness = 1 if canvas.chance(0.7) else log_uniform(rng, 1, 1 + 0.5 * radius)
    halo = []
    if canvas.chance(0.3):
        width = rng.uniform(1, 2 + 0.4 * radius) * (1 + rng.uniform(0, 0.8) * canvas.noise(5, box))
        look = canvas.material(material, contrast * rng.uniform(0.5, 1.8))
        halo.append(canvas.paint(box, depth + np.minimum(width, 7), look, softness))
    if canvas.chance(0.28):
        place = centre + shapes.direction(canvas) * radius * rng.uniform(1.4, 2.1)
        shape = shapes.blob if canvas.chance(0.6) else shapes.tube
        size = radius * rng.uniform(0.6, 1.3) * (1 if shape is shapes.blob else 0.45)
        look = canvas.material(material, contrast * log_uniform(rng, 0.02, 0.3))
        canvas.paint(*shape(canvas, place, max(size, 1.2)), look)
    if radius > 5 and canvas.chance(0.2):  # ducts and vessels lead out of it, and do not count
        for _ in range(rng.integers(1, 4)):
            place = centre + shapes.direction(canvas) * radius * rng.uniform(0.3, 0.9)
            duct = shapes.tube(canvas, place, max(radius * rng.uniform(0.08, 0.25), 0.8))
            canvas.paint(*duct, canvas.material(material, contrast * log_uniform(rng, 0.02, 0.4)))
    body = [canvas.paint(box, depth, material, softness)]
    if radius > 4 and canvas.chance(0.3):
        rim = (
            rng.uniform(0.12, 0.5)
            * radius
            * (1 + rng.uniform(0, 0.6) * canvas.noise(radius / 3, box))
        )
        dead = canvas.chance(0.5)  # a core that looks like the surroundings
        look = canvas.material(
            surroundings if dead else material, contrast * (0.3 if dead else 0.9)
        )
        body.append(canvas.paint(box, depth - np.maximum(rim, 0.7), look, softness))
    for _ in range(rng.choice([0, 0, 1, 1, 2]) if radius > 4 else 0):
        grain = log_uniform(rng, 1, 0.5 * radius)
        lumps = (canvas.noise(grain, box) - rng.uniform(0.3, 1.8)) * np.float32(1.4 * grain)
        look = canvas.material(material, contrast * log_uniform(rng, 0.25, 1.2))
        canvas.tint(box, np.minimum(lumps, depth - rng.uniform(0, 2)), look, log_uniform(rng, 1, 4))
    if radius > 6 and canvas.chance(0.2):  # an organ's own vessels
        grain = rng.uniform(2, 5)
        veins = rng.uniform(0.4, 1.4) - 1.4 * grain * np.hypot(
            *(canvas.noise(grain, box) for _ in "ab")
        )
        canvas.tint(box, np.minimum(veins, depth - 1), canvas.material(material, 0.6 * contrast))
    if canvas.chance(0.2):  # it fades towards one side
        canvas.shift(box, canvas.cover(depth) * canvas.noise(1.5 * radius, box), 0.2 * contrast)
    canvas.bodies += [body] * 4
    if halo:
        canvas.bodies.append(body + halo)
    if len(body) > 1 and canvas.chance(0.5):
        canvas.bodies.append(body[1:])
