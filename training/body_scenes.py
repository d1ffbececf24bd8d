"""Generated volumes as graphs of supervoxels, with the truth about which of them belong together."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from training.scenes import backdrops, masses
from training.scenes.canvas import Canvas
from training.scenes.noise import log_uniform, smooth_noise
from training.scenes.scene import Scene, make_scene
from volexplore.elements.bodies.measuring import measure
from volexplore.elements.bodies.merging import Round
from volexplore.elements.bodies.regions import RegionGraph, add_up
from volexplore.elements.supervoxels import find_supervoxels
from volexplore.features.choices import parse_choices
from volexplore.features.model import FeatureModel, survey
from volexplore.progress import Progress
from volexplore.volume import Volume

_FILLING_WORTH = 0.4  # what lies between structures is seldom what a click is for


@dataclass(frozen=True)
class Example:
    """`contents` is (parts, regions), in voxels. `bodies` is (bodies, parts), 1 for a member.

    A part may be in several bodies, as a tumour's core is, and a body may be listed repeatedly.
    `wanted` marks the parts that are structures, and not what lies between them.
    """

    graph: RegionGraph
    contents: np.ndarray
    bodies: np.ndarray
    wanted: np.ndarray

    def after(self, step: Round) -> "Example":
        """With the regions that a round of merging leaves."""
        contents = add_up(self.contents, step.groups, len(step.merged))
        return replace(self, graph=step.merged, contents=contents)

    def kinship(self) -> np.ndarray:
        """For two parts, the share of the bodies with either that hold both."""
        both = self.bodies.T @ self.bodies
        return both / (np.diag(both)[:, None] + np.diag(both) - both)

    def belonging(self, smaller: np.ndarray, larger: np.ndarray) -> np.ndarray:
        """For pairs of regions, the chance that both are one structure."""
        # Squared, so that a few stray voxels do not count. A membrane stays half of either cell.
        shares = self.contents**2 / (self.contents**2).sum(axis=0)
        return (shares[:, smaller] * (self.kinship() @ shares)[:, larger]).sum(axis=0).clip(0, 1)

    def expected_dice(self) -> np.ndarray:
        """Of each region, with a body that holds a random voxel of it."""
        sizes = self.contents.sum(axis=0)
        body_sizes = self.bodies @ self.contents.sum(axis=1)
        dice = 2 * (self.bodies @ self.contents) / (body_sizes[:, None] + sizes)
        of_parts = (self.bodies / self.bodies.sum(axis=0)).T @ dice
        of_parts[~self.wanted] *= _FILLING_WORTH
        return ((of_parts * self.contents).sum(axis=0) / sizes).clip(0, 1)

    def importance(self, step: Round) -> np.ndarray:
        """Of each border. Those of large regions matter most, and those that are about to go."""
        cues = step.cues
        interest = 0.25 + self.wanted @ self.contents / self.contents.sum(axis=0)
        chance = 1 / (1 + np.exp(-step.verdict.odds.clip(-20, 20)))
        weights = self.graph.sizes[cues.smaller] ** 0.8 * (0.1 + chance)
        return weights * np.maximum(interest[cues.smaller], interest[cues.larger])


def varied_scene(rng: np.random.Generator, seed: int) -> Scene:
    compose = rng.choice([None, _crowded, backdrops.cells, _nuclei], p=[0.45, 0.38, 0.12, 0.05])
    return _varied(rng, make_scene(seed, rng.random() < 0.05, compose))


def make_example(seed: int) -> Example:
    rng = np.random.default_rng([seed, 1])
    scene = _featureless(rng) if rng.random() < 0.05 else varied_scene(rng, seed)
    volume = Volume(scene.data, np.diag([*scene.spacing, 1]))
    inside = np.ones(volume.shape, bool)
    air = scene.data[0] == scene.data[0].min()
    if 0.02 < air.mean() < 0.8 and rng.random() < 0.6:
        inside = ~air
    model = FeatureModel.fit(volume, *survey(volume.data, inside), parse_choices("values"))
    width = log_uniform(rng, 2.3, 4) if min(volume.shape) > 1 else 1
    count = int(inside.sum() * scene.spacing.prod() / width**3) + 1
    supervoxels = find_supervoxels(volume, inside, model.grid(volume), Progress(), count)
    ids = supervoxels.ids(inside, Progress())[inside]
    used, parts = np.unique(scene.parts[inside], return_inverse=True)
    contents = np.bincount(parts * supervoxels.count + ids, minlength=len(used) * supervoxels.count)
    bodies = np.array([np.isin(used, body) for body in scene.bodies]).reshape(-1, len(used))
    wanted = bodies.any(axis=0)
    bodies = np.vstack([bodies, np.eye(len(used))[~wanted]])
    return Example(
        measure(supervoxels),
        contents.reshape(len(used), -1).astype(np.float32),
        bodies[bodies.any(axis=1)].astype(np.float32),
        wanted,
    )


def _crowded(canvas: Canvas) -> None:
    """In a real scan, what surrounds a structure is other structures."""
    rng = canvas.rng
    (backdrops.organs if canvas.chance(0.7) else backdrops.folds)(canvas)
    kinds = [
        masses.mass,
        masses.vessel,
        masses.gland,
        masses.bones,
        masses.lesions,
    ]
    side = canvas.extent[1:].mean()
    radii = [log_uniform(rng, 3, 0.3 * side) for _ in range(rng.integers(4, side / 3.5))]
    for radius in sorted(radii, reverse=True):
        rng.choice(kinds, p=[0.55, 0.22, 0.1, 0.07, 0.06])(canvas, canvas.somewhere(), radius)


def _nuclei(canvas: Canvas) -> None:
    masses.swarm(canvas, canvas.somewhere(), canvas.rng.uniform(4, 11))


def _varied(rng: np.random.Generator, scene: Scene) -> Scene:
    """At times magnified, with far more noise, or with contrasts of very different strengths."""
    data = scene.data
    parts = scene.parts
    if rng.random() < 0.35 and max(parts.shape) < 76:
        middle = tuple(slice(n // 6, n - n // 6) for n in parts.shape)
        zoom = [2 if n > 1 else 1 for n in parts.shape]
        options = {"grid_mode": True, "mode": "nearest"}
        data = np.stack([ndimage.zoom(c[middle], zoom, order=1, **options) for c in data])
        parts = ndimage.zoom(parts[middle], zoom, order=0, **options)
        data += rng.standard_normal(data.shape, np.float32) * log_uniform(rng, 0.005, 0.7)
    elif rng.random() < 0.08:
        data = data + rng.standard_normal(data.shape, np.float32) * rng.uniform(0.3, 0.9)
    if rng.random() < 0.2:
        centred = (data - np.median(data)) / data.std()
        data = np.sinh(np.clip(centred * rng.uniform(0.5, 1.5) + rng.uniform(-1, 1), -4, 4))
    return replace(scene, data=data, parts=parts)


def _featureless(rng: np.random.Generator) -> Scene:
    """Noise, a ramp or both: one body."""
    shape = (
        (rng.integers(20, 56), *rng.integers(30, 64, 2)) if rng.random() < 0.8 else (1, 128, 128)
    )
    channels = []
    for _ in range(rng.choice([1, 1, 2, 3])):
        slope = rng.normal(size=3) * (rng.random(3) < 0.6) * (rng.random() < 0.7)
        image = np.tensordot(slope, np.indices(shape), 1)
        noise = rng.normal(size=shape) if rng.random() < 0.7 else smooth_noise(rng, shape, 0.7)
        quiet = slope.any() and rng.random() < 0.4
        channels.append(image + (0 if quiet else log_uniform(rng, 0.1, 30)) * noise)
    return Scene(np.stack(channels), np.ones(3), np.zeros(shape, np.int16), [[0]], [], "compact")
