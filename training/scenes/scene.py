"""Generated volumes with known structures: a backdrop, things in it, and a scanner's faults."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from training.scenes import backdrops, masses, scanner, scattered, shapes, thin, wholes
from training.scenes.canvas import Canvas
from training.scenes.noise import log_uniform, smooth_noise
from volexplore import boxes
from volexplore.segmentation.strokes.window import Grid

_BACKDROPS = {
    backdrops.organs: 0.5,
    backdrops.folds: 0.17,
    backdrops.patches: 0.28,
    backdrops.cells: 0.05,
}
_BYSTANDERS = {
    masses.mass: 0.45,
    masses.region: 0.05,
    masses.vessel: 0.25,
    masses.gland: 0.08,
    masses.bones: 0.08,
    masses.swarm: 0.04,
    masses.lesions: 0.05,
}
# What a scene is about: its kind, and its share among volumes and among pictures.
SUBJECTS = {
    masses.mass: ("compact", 0.19, 0.14),
    masses.vessel: ("compact", 0.06, 0.03),
    masses.gland: ("compact", 0.05, 0.03),
    masses.bones: ("compact", 0.02, 0.02),
    masses.swarm: ("compact", 0.04, 0.04),
    masses.lesions: ("compact", 0.03, 0.02),
    backdrops.organs: ("compact", 0.13, 0.1),
    backdrops.cells: ("compact", 0.09, 0.04),
    backdrops.grains: ("compact", 0.01, 0.01),
    masses.region: ("faint", 0.04, 0.06),
    wholes.parcelled: ("faint", 0.13, 0.09),
    wholes.column: ("faint", 0.04, 0.02),
    backdrops.folds: ("thin", 0.02, 0.07),
    thin.tree: ("thin", 0.13, 0.11),
    thin.plexus: ("thin", 0.005, 0.1),
    thin.crack: ("thin", 0.01, 0.06),
    thin.sheet: ("thin", 0.03, 0.04),
    thin.wall: ("thin", 0.07, 0.11),
    scattered.nuclei: ("scattered", 0.035, 0.035),
    scattered.vessels: ("scattered", 0.04, 0.045),
    scattered.plexus: ("scattered", 0.005, 0.03),
    scattered.ultrastructure: ("scattered", 0.035, 0.04),
    scattered.rock: ("scattered", 0.015, 0.04),
    scattered.spots: ("scattered", 0.02, 0.02),
    scattered.tissue: ("scattered", 0.01, 0.015),
}
KINDS = ("compact", "faint", "thin", "scattered")
# How far apart the canvas's slices lie, how many of them make one of the scan, and how often.
_SLICINGS = {(1, 1): 0.5, (2, 1): 0.06, (1, 2): 0.08, (1, 3): 0.09, (2, 2): 0.1, (2, 3): 0.07}
_SLICINGS |= {(4, 2): 0.05, (5, 1): 0.03, (9, 1): 0.02}
_FEWEST_VOXELS = 30


@dataclass(frozen=True)
class Scene:
    """`data` is (channel, slice, row, column).

    `parts` numbers the painted parts, and `bodies` lists those that make each thing that a user
    may want. `subjects` are the bodies that the scene is about, and `kind` says what they are.
    """

    data: np.ndarray
    spacing: np.ndarray
    parts: np.ndarray
    bodies: list[list[int]]
    subjects: list[list[int]]
    kind: str

    @property
    def grid(self) -> Grid:
        return Grid(self.parts.shape, self.spacing, 0)

    def mask(self, body: list[int]) -> np.ndarray:
        if len(body) == 1:
            return self.parts == body[0]
        return np.isin(np.arange(self.parts.max() + 1), body).take(self.parts)

    @cached_property
    def _sizes(self) -> np.ndarray:
        """The voxels of each part: all, and those away from the edges."""
        middle = self.parts[tuple(slice(n // 5, n - n // 5) for n in self.parts.shape)]
        count = max(map(max, self.bodies + self.subjects), default=0) + 1
        return np.array(
            [np.bincount(p.ravel(), minlength=count)[:count] for p in (self.parts, middle)]
        )

    def choose(self, rng: np.random.Generator, bodies: list[list[int]]) -> list[int] | None:
        """One of `bodies` that is worth a stroke, if there is any."""
        counts, central = np.reshape(
            [self._sizes[:, body].sum(axis=1) for body in bodies], (-1, 2)
        ).T
        # Slivers at the volume's edge must not crowd out whole bodies.
        weights = (central + 0.02 * counts) ** 0.45
        weights *= (counts >= _FEWEST_VOXELS) & (
            counts < (0.7 if self.kind == "scattered" else 0.45) * self.parts.size
        )
        return bodies[rng.choice(len(bodies), p=weights / weights.sum())] if weights.any() else None


def make_scene(
    seed: int,
    picture: bool = False,
    compose: Callable | None = None,
    kinds: Collection[str] = KINDS,
) -> Scene:
    """The same seed gives the same scene.

    `compose(canvas)` replaces the usual mixture of backdrops and structures.
    """
    rng = np.random.default_rng(seed)
    subject = _one_of(
        rng, {s: shares[picture] for s, (kind, *shares) in SUBJECTS.items() if kind in kinds}
    )
    stride, planes = (1, 1) if picture else _one_of(rng, _SLICINGS)
    canvas = _picture(rng) if picture else _volume(rng, stride, planes)
    subjects = compose(canvas) if compose else _compose(canvas, subject)
    data = scanner.scan(canvas, planes)
    parts = np.ascontiguousarray(canvas.parts[planes // 2 :: planes])
    thickness = stride * planes * (rng.uniform(0.85, 1.2) if stride * planes > 1 else 1)
    if thickness > 3.5 and canvas.chance(0.3):
        _misalign(rng, data, parts)
    spacing = np.array([thickness, 1.0, 1.0])
    return Scene(data, spacing, parts, canvas.bodies, subjects or [], SUBJECTS[subject][0])


def outlined(rng: np.random.Generator, scene: Scene, body: list[int]) -> np.ndarray:
    """A body as someone would outline it: at times with a neighbour, cut short, or loosely."""
    mask = scene.mask(body)
    if scene.kind == "scattered":
        return mask
    box = boxes.grown(boxes.bounds(mask), 5, mask.shape)
    own = mask[box]
    if rng.random() < 0.7:
        own[:] = _main_pieces(rng, own)
    voxels = np.argwhere(own)
    if rng.random() < 0.15 and len(own) > 12:  # people leave out the slices that only graze it
        areas = own.sum(axis=(1, 2))
        own[areas < rng.uniform(0.1, 0.45) * areas.max()] = False
        voxels = np.argwhere(own)
    if rng.random() < 0.06 and scene.kind != "thin":
        touched = scene.parts[box][ndimage.binary_dilation(own, iterations=2) & ~own]
        neighbour = scene.parts == (rng.choice(touched) if len(touched) else -1)
        if neighbour.sum() < 1.5 * len(voxels):
            return mask | neighbour
    if rng.random() < 0.12:
        across_slices = np.array([rng.choice([-1, 1]), 0, 0])
        heights = voxels @ (across_slices if rng.random() < 0.65 else rng.normal(size=3))
        own[tuple(voxels[heights > np.quantile(heights, rng.uniform(0.55, 0.9))].T)] = False
    if rng.random() < 0.33 and scene.kind != "thin":
        width = rng.uniform(0.8, 3.5)
        widths = width / scene.spacing * (len(own) > 1, 1, 1)
        smooth = ndimage.gaussian_filter(own.astype(np.float32), widths, truncate=2)
        level = rng.uniform(0.22, 0.52) + rng.uniform(0, 0.15) * smooth_noise(rng, own.shape, 7)
        if (loose := smooth > np.clip(level, 0.06, 0.8)).sum() > 0.6 * len(voxels):
            own[:] = loose
    return mask


def _main_pieces(rng: np.random.Generator, mask: np.ndarray) -> np.ndarray:
    """Of a pair, one side. Small pieces stay, since they are mostly cut off by the sampling."""
    pieces, count = ndimage.label(mask, np.ones((3, 3, 3)))
    sizes = np.bincount(pieces.ravel())[1:]
    large = sizes > 0.25 * sizes.max()
    kept = ~large
    kept[rng.choice(np.flatnonzero(large))] = True
    if large.sum() > 1:
        kept &= large
    return np.append(False, kept).take(pieces) if count > 1 else mask


def _one_of(rng: np.random.Generator, shares: dict):
    weights = np.array(list(shares.values()))
    return list(shares)[rng.choice(len(shares), p=weights / weights.sum())]


def _picture(rng: np.random.Generator) -> Canvas:
    rows, columns = rng.integers(128, 280, 2).tolist()
    zoom = (rows + columns) / 2 / log_uniform(rng, 50, 150)
    return Canvas(rng, (1, rows, columns), int(rng.choice([1, 1, 1, 1, 2, 3, 3])), zoom)


def _volume(rng: np.random.Generator, stride: int, planes: int) -> Canvas:
    side = log_uniform(rng, 58, 100) * stride**0.3
    rows, columns = (side * rng.uniform(0.87, 1.15, 2)).astype(int).tolist()
    depth = side * (rng.uniform(0.75, 1.05) if rng.random() < 0.75 else rng.uniform(0.1, 0.6))
    slices = max(int(depth / (stride * planes)), 3) * planes
    channels = int(rng.choice([1] * 8 + [2, 2, 3]))
    return Canvas(
        rng,
        (slices, rows, columns),
        channels,
        side / (rng.uniform(54, 76) if rng.random() < 0.8 else rng.uniform(38, 54)),
        stride,
    )


def _compose(canvas: Canvas, subject: Callable) -> list[list[int]]:
    """Paint the canvas, and return the bodies of its subject."""
    rng = canvas.rng
    if SUBJECTS[subject][0] == "scattered":
        kinds = subject(canvas)
        if canvas.chance(0.3):
            backdrops.clutter(canvas)
        if canvas.chance(0.25):  # uneven light
            glow = canvas.noise(rng.uniform(12, 30))
            canvas.shift(canvas.everywhere, glow, log_uniform(rng, 0.2, 0.8))
        return kinds
    fills = subject.__module__ == backdrops.__name__
    (
        subject
        if fills
        else backdrops.patches
        if subject is wholes.parcelled
        else _one_of(rng, _BACKDROPS)
    )(canvas)
    subjects = list(canvas.bodies)
    crowd = 0 if subject in (backdrops.cells, backdrops.grains, wholes.parcelled) else 4
    for _ in range(rng.integers(crowd * (2 if canvas.is_picture else 1) + 1)):
        _one_of(rng, _BYSTANDERS)(canvas, canvas.somewhere(), log_uniform(rng, 3, 12))
    centre = canvas.somewhere(0.15)
    mirrored = canvas.chance(0.55 if subject is wholes.parcelled else 0.05)
    if not fills:
        earlier = len(canvas.bodies)
        scale = max(canvas.extent[1:].mean() / 80, 1)
        if mirrored:
            centre[2] = canvas.extent[2] * (
                rng.uniform(0.35, 0.5) if subject is wholes.parcelled else 0.27
            )
        subject(canvas, centre, (2.5 + 17 * rng.beta(1.8, 1.6)) * scale)
        subjects = canvas.bodies[earlier:]
    if subject in (backdrops.organs, masses.mass) and canvas.chance(0.3):
        backdrops.casing(canvas, canvas.material_at(centre))
    if subject is masses.vessel and canvas.chance(0.4):  # side branches that do not count
        material = canvas.material_at(centre)
        box, depth = shapes.tube(canvas, centre, rng.uniform(0.8, 2))
        canvas.tint(box, depth, material)
    if mirrored:
        canvas.mirror()
    if canvas.chance(0.3):
        backdrops.clutter(canvas)
    return subjects


def _misalign(rng: np.random.Generator, data: np.ndarray, parts: np.ndarray) -> None:
    """Thick slices are often taken one by one, of a subject that moves."""
    shifts = np.rint(rng.normal(0, rng.uniform(0.4, 2), (len(parts), 2))).astype(int)
    for index, shift in enumerate(shifts):
        data[:, index] = np.roll(data[:, index], shift, (1, 2))
        parts[index] = np.roll(parts[index], shift, (0, 1))
