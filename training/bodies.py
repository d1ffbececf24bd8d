"""Trains the merge rule of bodies: python -m training.bodies [-o FILE].

Each pass merges new volumes by the rule so far, and learns from the regions that this makes.
"""

import argparse
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch

from training.body_scenes import Example, make_example
from volexplore.elements.bodies.cues import Cues
from volexplore.elements.bodies.merging import merge_rounds
from volexplore.elements.bodies.regions import add_up
from volexplore.elements.bodies.rule import WEIGHTS, MergeRule, border_inputs, region_inputs
from volexplore.files import atomic

PASSES = (50, 150, 300, 350)  # volumes
_WARM_UP_PASSES = 2  # their regions come from a poor rule, and are dropped afterwards
_WIDTHS = {"border": (64, 32), "region": (32, 16)}
_BORDERS_A_ROUND = 60
_REGIONS_A_ROUND = 12
_FILLING_WORTH = 0.4  # what lies between structures is seldom what a click is for
_BATCH = 512
_EPOCHS = 6

Lessons = dict[str, list[np.ndarray]]  # for each network, rows of inputs and then the answer


def by_contrast(cues: Cues) -> np.ndarray:
    """The rule to start from: weak borders of small regions go first."""
    along = cues.graph.along
    return -along["steps"][0] / along["area"][0] - 0.3 * cues.of_regions[0, cues.smaller]


def collect(example: Example, judge: Callable, rng: np.random.Generator, lessons: Lessons) -> None:
    contents = example.contents
    kinship = example.kinship()
    for step in merge_rounds(example.graph, judge):
        cues = step.cues
        interest = 0.25 + example.wanted @ contents / contents.sum(axis=0)
        if len(step.joined):
            # Borders that are about to go, or nearly so, and those of large regions matter most.
            weights = cues.graph.sizes[cues.smaller] * (0.1 + 1 / (1 + np.exp(-step.odds)))
            weights *= np.maximum(interest[cues.smaller], interest[cues.larger])
            borders = _some(rng, weights, _BORDERS_A_ROUND)
            small, large = (
                _shares(contents[:, side[borders]]) for side in (cues.smaller, cues.larger)
            )
            answers = (small * (kinship @ large)).sum(axis=0)
            lessons["border"].append(np.vstack([border_inputs(cues, borders), answers]).T)
        regions = _some(rng, cues.graph.sizes**0.7, _REGIONS_A_ROUND)
        answers = expected_dice(example, contents[:, regions])
        lessons["region"].append(np.vstack([region_inputs(cues, step.odds)[:, regions], answers]).T)
        contents = add_up(contents, step.groups, int(step.groups.max()) + 1)


def expected_dice(example: Example, contents: np.ndarray) -> np.ndarray:
    """Of regions, with a body that holds a random voxel of theirs."""
    sizes = contents.sum(axis=0)
    body_sizes = example.bodies @ example.contents.sum(axis=1)
    dice = 2 * (example.bodies @ contents) / (body_sizes[:, None] + sizes)
    of_parts = (example.bodies / example.bodies.sum(axis=0)).T @ dice
    of_parts[~example.wanted] *= _FILLING_WORTH
    return (of_parts * contents).sum(axis=0) / sizes


def _shares(contents: np.ndarray) -> np.ndarray:
    """Squared, so that a few stray voxels do not count. A membrane stays half of either cell."""
    return contents**2 / (contents**2).sum(axis=0)


def _some(rng: np.random.Generator, weights: np.ndarray, most: int) -> np.ndarray:
    """Few of a few, since the last rounds differ little from each other."""
    count = min(most, len(weights) // 8 + 1)
    return np.argpartition(rng.exponential(size=len(weights)) / weights, count - 1)[:count]


def fit(name: str, rows: np.ndarray, epochs: int = _EPOCHS) -> dict[str, np.ndarray]:
    """One network's weights, with the scaling of its inputs folded into the first layer."""
    torch.manual_seed(0)
    mean = rows[:, :-1].mean(axis=0, dtype=float).astype(np.float32)
    spread = rows[:, :-1].std(axis=0, dtype=float).astype(np.float32) + 1e-3
    inputs = torch.from_numpy((rows[:, :-1] - mean) / spread)
    answers = torch.from_numpy(rows[:, -1:].copy())
    widths = (len(mean), *_WIDTHS[name], 1)
    layers = [torch.nn.Linear(*pair) for pair in pairwise(widths)]
    network = torch.nn.Sequential(layers[0], torch.nn.ReLU(), layers[1], torch.nn.ReLU(), layers[2])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1, fused=True)
    steps = max(epochs * len(rows) // _BATCH, 1000)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps)
    for _ in range(steps):
        batch = torch.randint(len(rows), (_BATCH,))
        # Noise on the inputs keeps the rule from leaning on fine points of the generator.
        guesses = network(inputs[batch] + 0.15 * torch.randn(_BATCH, len(mean)))
        loss = torch.nn.functional.binary_cross_entropy_with_logits(guesses, answers[batch])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    weights = {}
    for number, layer in enumerate(layers):
        weights[f"{name}/{number}"] = layer.weight.detach().numpy()
        weights[f"{name}/{number}/bias"] = layer.bias.detach().numpy()
    weights[f"{name}/0"] /= spread
    weights[f"{name}/0/bias"] -= weights[f"{name}/0"] @ mean
    return weights


def train() -> dict[str, np.ndarray]:
    judge = by_contrast
    lessons: Lessons = {name: [] for name in _WIDTHS}
    first = 0
    for number, volumes in enumerate(PASSES):
        if number == _WARM_UP_PASSES:
            lessons = {name: [] for name in _WIDTHS}
        for seed in range(first, first + volumes):
            collect(make_example(seed), judge, np.random.default_rng(seed), lessons)
        first += volumes
        weights = {}
        for name, rows in lessons.items():
            weights |= fit(name, np.concatenate(rows, dtype=np.float32))
        judge = MergeRule(weights).odds
        print(f"Trained on {first} volumes.", flush=True)
    return weights


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m training.bodies")
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS)
    output = parser.parse_args().output
    trained = train()
    with atomic(output) as scratch:
        np.savez(scratch, **trained)
