"""Wholes with parts: a body whose regions differ faintly, and a column of bones and discs."""

import numpy as np

from training.scenes import backdrops, shapes
from training.scenes.canvas import Canvas
from training.scenes.noise import log_uniform
from volexplore.volume import Box


def parcelled(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """Like a brain or a limb: its outer border is far stronger than those between its regions."""
    rng = canvas.rng
    whole = canvas.everywhere
    radius = rng.uniform(0.3, 0.6) * canvas.extent[1:].mean()
    hull = shapes.ellipsoid(canvas, whole, centre, radius, 0.2)
    hull += canvas.noise(7) * rng.uniform(0, 1.5)
    tissue = canvas.material(canvas.material_at(centre), log_uniform(rng, 1, 6))
    seam = canvas.material(tissue, 2 * canvas.faint())
    parts = _regions(canvas, centre, radius, hull, tissue, seam)
    if canvas.chance(0.65):  # a cortex over a part of it
        thickness = radius * rng.uniform(0.1, 0.3) * (1 + 0.2 * canvas.noise(10))
        layer = np.minimum(
            thickness - hull, shapes.height(canvas, whole, centre) + rng.uniform(0, radius)
        )
        parts += [_inlaid(canvas, whole, layer, hull, tissue, seam)] * 2
    for _ in range(rng.integers(2, 6)):
        place = centre + shapes.direction(canvas) * radius * rng.uniform(0, 0.7)
        shape = shapes.band if canvas.chance(0.45) else shapes.blob
        box, depth = shape(canvas, place, radius * rng.uniform(0.2, 0.48))
        parts += [_inlaid(canvas, box, depth, hull[box], tissue, seam)] * 2
    if canvas.chance(0.5):
        parts += [_cavities(canvas, centre, radius, hull, tissue)] * 2
    if canvas.chance(0.6):
        backdrops.strands(canvas, canvas.material(tissue, 2 * canvas.faint()))
    if canvas.chance(0.4):  # all else has been set to zero
        blank = canvas.material(tissue, log_uniform(rng, 2, 10))
        blank[canvas.channels :] = 1e-4
        canvas.paint(whole, -hull, blank)
    canvas.bodies += [[part] for part in parts] + [sorted(set(parts))]


def column(canvas: Canvas, centre: np.ndarray, radius: float) -> None:
    """Blocks with discs between them, and arches with spurs round a canal and its cord."""
    rng = canvas.rng
    whole = canvas.everywhere
    radius = float(np.clip(radius, 6, 13))
    along, back, side = shapes.coordinates(canvas, whole, centre, shapes.frame(canvas))
    period = radius * rng.uniform(1.3, 2)
    level = np.rint(along / period)
    height = along - level * period
    girth = radius - np.hypot(back * rng.uniform(1, 1.3), side)
    gap = period * rng.uniform(0.08, 0.18) * (1 + 0.04 * np.clip(girth, 0, 10))
    block = np.minimum(
        girth - rng.uniform(0, 1.2) * np.cos(np.pi * height / period),
        period / 2 - gap - np.abs(height),
    )
    canal = radius * rng.uniform(0.35, 0.55) - np.hypot(back - 1.35 * radius, side)
    thickness = radius * rng.uniform(0.12, 0.25)
    slab = period * rng.uniform(0.15, 0.32) - np.abs(height)
    arch = np.minimum(thickness - np.abs(canal + thickness), slab)
    spur = np.minimum(thickness - np.abs(side), 0.5 * radius - np.abs(back - 2.4 * radius))
    wings = np.minimum(
        thickness - np.abs(back - 1.5 * radius), radius * rng.uniform(0.9, 1.8) - np.abs(side)
    )
    bone = np.maximum(
        block, np.minimum(np.maximum(arch, np.minimum(np.maximum(spur, wings), slab)), -canal)
    )

    surroundings = canvas.material_at(centre)
    marrow = canvas.material(surroundings, log_uniform(rng, 0.3, 2.5))
    marrow[canvas.channels :] += rng.uniform(0, 0.15, 2)
    rim = canvas.material(marrow, log_uniform(rng, 0.5, 3))
    disc = np.minimum(girth, -block)
    canvas.tint(whole, disc, canvas.material(marrow, log_uniform(rng, 0.3, 2)))
    canvas.tint(
        whole, disc - rng.uniform(0.8, 2), canvas.material(marrow, log_uniform(rng, 0.1, 2)), 2
    )
    canvas.tint(whole, bone + rng.uniform(0, 0.7), rim)
    canvas.tint(whole, bone - rng.uniform(0.2, 1.2), marrow)
    discs = _numbered(canvas, disc > 0, np.floor(along / period))
    bones = _numbered(canvas, bone > 0, level)
    fluid = canvas.paint(whole, canal, canvas.material(marrow, rng.uniform(0.8, 3)))
    cord = canvas.paint(whole, canal - radius * rng.uniform(0.1, 0.2), canvas.material(marrow, 0.5))
    canvas.bodies += [[part] for part in bones[2:5] * 2 + discs[2:4] * 2]
    canvas.bodies += [bones, [cord], [fluid, cord]]


def _numbered(canvas: Canvas, mask: np.ndarray, levels: np.ndarray) -> list[int]:
    """A part for each of seven levels, of which the middle one is level 0."""
    first = canvas.new_parts(7)
    canvas.parts[mask] = first + 3 + np.clip(levels[mask], -3, 3)
    return list(range(first, first + 7))


def _regions(
    canvas: Canvas,
    centre: np.ndarray,
    radius: float,
    hull: np.ndarray,
    tissue: np.ndarray,
    seam: np.ndarray,
) -> list[int]:
    """Divide the whole among a few neighbours."""
    rng = canvas.rng
    count = rng.integers(3, 11)
    places = [
        centre + shapes.direction(canvas) * radius * rng.uniform(0.2, 1) for _ in range(count)
    ]
    metrics = np.array([shapes.metric(rng, 0.3) for _ in range(count)])
    owners, first, second = shapes.mosaic(
        canvas, np.array(places), metrics, rng.normal(0, 2, count)
    )
    materials = np.array([canvas.material(tissue, canvas.faint()) for _ in range(count)])
    parts = backdrops.fill(canvas, owners, hull, materials)
    for owner in np.flatnonzero(rng.random(count) < 0.12):
        _laminate(canvas, canvas.everywhere, (owners == owner) & (hull > 0), hull)
    _seam(canvas, canvas.everywhere, (first - second) / 2, hull, seam)
    return parts


def _inlaid(
    canvas: Canvas,
    box: Box,
    depth: np.ndarray,
    hull: np.ndarray,
    tissue: np.ndarray,
    seam: np.ndarray,
) -> int:
    """One more region, which may have layers or nuclei of its own, and a seam on some sides."""
    rng = canvas.rng
    inner = np.minimum(depth, hull)
    material = canvas.material(tissue, canvas.faint())
    part = canvas.paint(box, inner, material, log_uniform(rng, 1, 3))
    if canvas.chance(0.3):
        _laminate(canvas, box, inner > 0, depth)
    elif canvas.chance(0.4):
        canvas.shift(
            box, (inner > 0) * canvas.noise(log_uniform(rng, 0.7, 4), box), 0.4 * canvas.faint()
        )
    _seam(canvas, box, np.abs(depth + rng.uniform(0, 0.8)), hull, seam)
    return part


def _laminate(canvas: Canvas, box: Box, mask: np.ndarray, depth: np.ndarray) -> None:
    rng = canvas.rng
    phase = depth + rng.uniform(0.3, 3) * canvas.noise(rng.uniform(3, 8), box)
    canvas.shift(box, mask * np.sin(phase * rng.uniform(0.8, 2.2)), 0.7 * canvas.faint())


def _seam(
    canvas: Canvas, box: Box, distance: np.ndarray, hull: np.ndarray, seam: np.ndarray
) -> None:
    """A thin line of another tissue, which shows along some of a border."""
    rng = canvas.rng
    if canvas.chance(0.7):
        shown = np.clip(rng.uniform(0, 0.9) + 0.6 * canvas.noise(7, box), 0, 1)
        line = np.minimum(log_uniform(rng, 0.3, 1.2) - distance, hull)
        canvas.blend(box, canvas.cover(line) * shown, seam)


def _cavities(
    canvas: Canvas, centre: np.ndarray, radius: float, hull: np.ndarray, tissue: np.ndarray
) -> int:
    """Pools and slits of one fluid, joined by narrow passages or not at all."""
    rng = canvas.rng
    fluid = canvas.material(tissue, 3 * canvas.faint())
    part = canvas.new_parts()
    for _ in range(rng.integers(1, 5)):
        place = centre + shapes.direction(canvas) * radius * rng.uniform(0, 0.6)
        shape = shapes.band if canvas.chance(0.7) else shapes.blob
        box, depth = shape(canvas, place, radius * rng.uniform(0.1, 0.25))
        depth = np.minimum(depth, hull[box])
        canvas.tint(box, depth, fluid)
        canvas.parts[box][depth > 0] = part
    if canvas.chance(0.5):  # the same fluid bathes the whole, and is not meant
        whole = canvas.everywhere
        outside = rng.uniform(0.5, 1.5) + 0.7 * canvas.noise(4) - np.abs(hull)
        clefts = rng.uniform(0.3, 0.9) - 7 * np.abs(canvas.noise(5))
        clefts = np.minimum(clefts, np.minimum(hull, radius * rng.uniform(0.3, 0.9) - hull))
        canvas.tint(whole, np.maximum(outside, clefts), fluid)
    return part
