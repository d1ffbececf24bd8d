"""Chooses the constants of bodies on generated volumes: python -m training.body_tuning [RULE.npz].

It tries each constant lower and higher in turn, keeps what gains clearly, and prints the result.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import ndimage

from benchmarks.measures import lasso_dice
from training.body_scenes import varied_scene
from volexplore import Volume, boxes
from volexplore.elements.bodies import choosing, islands, kinship, rule
from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.settings import Settings
from volexplore.progress import Progress

_FIRST_SEED = 1 << 20  # beyond those of training
_VOLUMES = 50
_LAID_OUT = 20  # of those, since a layout is slow
_TARGETS = 8  # of a volume
_LEAST_GAIN = 0.003
# Each with the factor by which it is tried lower and higher.
_CHOOSING = {
    "size_power": 1.2,
    "least_wholeness": 1.6,
    "most_bodies": 1.5,
    "nesting": 2,
    "core_share": 1.5,
    "most_absorbed": 2,
    "nested_wholeness": 1.5,
}
_DRAWING = {
    (islands, "_AREA_POWER"): 1.3,
    (kinship, "_ACROSS_BODIES"): 2,
    (kinship, "_BY_TREE"): 1.6,
    (kinship, "_BY_VALUE"): 1.6,
    (kinship, "_BY_PLACE"): 1.6,
}


@dataclass(frozen=True)
class Case:
    """For each target: its voxels in each supervoxel, and the supervoxel that a click falls on."""

    space: FeatureSpace
    contents: np.ndarray
    clicked: np.ndarray


def cases() -> Iterator[Case]:
    settings = Settings().changed(features="bodies", mask="none")
    for seed in count(_FIRST_SEED):
        rng = np.random.default_rng(seed)
        scene = varied_scene(rng, seed)
        chosen = [scene.choose(rng, b) for b in (scene.subjects, *[scene.bodies] * _TARGETS)]
        masks = [scene.mask(list(body)) for body in {tuple(body) for body in chosen if body}]
        if masks:
            volume = Volume(scene.data, np.diag([*scene.spacing, 1]))
            space = FeatureSpace.build(volume, settings, None, Progress())
            ids = space.ids()
            contents = [np.bincount(ids[mask], minlength=len(space)) for mask in masks]
            clicked = [_deepest(ids, mask) for mask in masks]
            yield Case(space, np.array(contents), np.array(clicked))


def _deepest(ids: np.ndarray, mask: np.ndarray) -> int:
    box = boxes.bounds(mask)
    return ids[box].flat[
        ndimage.distance_transform_cdt(np.pad(mask[box], 1))[1:-1, 1:-1, 1:-1].argmax()
    ]


def click_dice(chosen: list[Case], tuning: choosing.Tuning) -> float:
    scores = []
    for case in chosen:
        sizes = case.space.sizes()
        bodies = choosing.choose_bodies(case.space.hierarchy, sizes, 0, tuning=tuning).of_rows
        taken = bodies == bodies[case.clicked, None]
        shared = (taken * case.contents).sum(axis=1)
        scores.append(np.mean(2 * shared / (taken @ sizes + case.contents.sum(axis=1))))
    return float(np.mean(scores))


def mean_lasso_dice(chosen: list[Case], tuning: choosing.Tuning) -> float:
    scores = []
    for case in chosen:
        space = replace(case.space, tuning=tuning, _table=None)
        positions = space.lay_out(Progress()).positions
        scores.append(
            np.mean([lasso_dice(positions, own / space.sizes()) for own in case.contents])
        )
    return float(np.mean(scores))


def _best(score: Callable[[float], float], known: float, factor: float) -> tuple[float, float]:
    """The factor that is worth applying, which may be 1, and the score with it."""
    best = max((score(tried), tried) for tried in (1 / factor, factor))
    return best[::-1] if best[0] > known + _LEAST_GAIN else (1, known)


def _scaled(tuning: choosing.Tuning, name: str, factor: float) -> choosing.Tuning:
    """Of a triple, only the value at a `merge` of 0 changes."""
    value = getattr(tuning, name)
    if isinstance(value, tuple):
        return tuning.model_copy(
            update={name: (value[0], type(value[1])(value[1] * factor), value[2])}
        )
    return tuning.model_copy(update={name: value * factor})


def main(weights: str | None = None) -> None:
    with patch.object(rule, "WEIGHTS", Path(weights or rule.WEIGHTS)):
        chosen = list(islice(cases(), _VOLUMES))
    tuning = choosing.TUNING
    known = click_dice(chosen, tuning)
    print(f"A click gives {known:.3f}.", flush=True)
    for name, step in [*_CHOOSING.items()] * 2:
        factor, known = _best(
            lambda tried, now=tuning, name=name: click_dice(chosen, _scaled(now, name, tried)),
            known,
            step,
        )
        tuning = _scaled(tuning, name, factor)
    print(f"It gives {known:.3f} with {tuning}", flush=True)

    known = mean_lasso_dice(chosen[:_LAID_OUT], tuning)
    print(f"The best lasso gives {known:.3f}.", flush=True)
    for (module, name), step in _DRAWING.items():

        def score(tried: float, module=module, name=name) -> float:
            with patch.object(module, name, getattr(module, name) * tried):
                return mean_lasso_dice(chosen[:_LAID_OUT], tuning)

        factor, known = _best(score, known, step)
        setattr(module, name, getattr(module, name) * factor)
        print(f"{name} = {getattr(module, name):.2f}: {known:.3f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
