"""Training the quick network, which judges the first rounds of merging."""

from itertools import pairwise

import numpy as np
import torch

from training.body_scenes import Example, make_example
from volexplore.elements.bodies.cues import Cues
from volexplore.elements.bodies.merging import Judge, Verdict, first_rounds
from volexplore.elements.bodies.rule import MergeRule, quick_inputs

_PASSES = (40, 160)  # volumes
_WIDTHS = (64, 32)
_BORDERS_A_ROUND = 1000
_BATCH = 512
_EPOCHS = 8


def train_quick() -> dict[str, np.ndarray]:
    """Each pass merges new volumes by the rule so far, and learns from the regions that this makes."""
    judge: Judge = _by_contrast
    rows: list[np.ndarray] = []
    seed = 1_000_000  # apart from the volumes of the wider network
    for volumes in _PASSES:
        for _ in range(volumes):
            seed += 1
            rows += _lessons(make_example(seed), judge, np.random.default_rng(seed))
        weights = _fit(np.concatenate(rows, dtype=np.float32))
        judge = MergeRule(weights).quickly
    return weights


def _by_contrast(cues: Cues) -> Verdict:
    along = cues.graph.along
    return Verdict(1 - along["steps"][0] / along["area"][0], np.zeros(len(cues.graph)))


def _lessons(example: Example, judge: Judge, rng: np.random.Generator) -> list[np.ndarray]:
    """For each round, rows of a border's inputs and then the answer."""
    rows = []
    for step in first_rounds(example.graph, judge):
        cues = step.cues
        draws = rng.exponential(size=len(cues.smaller)) / example.importance(step)
        borders = np.argsort(draws)[:_BORDERS_A_ROUND]
        answers = example.belonging(cues.smaller[borders], cues.larger[borders])
        rows.append(np.vstack([quick_inputs(cues, borders), answers]).T)
        example = example.after(step)
    return rows


def _fit(rows: np.ndarray) -> dict[str, np.ndarray]:
    """The weights, with the scaling of the inputs folded into the first layer."""
    torch.manual_seed(0)
    mean = rows[:, :-1].mean(axis=0, dtype=float).astype(np.float32)
    spread = rows[:, :-1].std(axis=0, dtype=float).astype(np.float32) + 1e-3
    inputs = torch.from_numpy((rows[:, :-1] - mean) / spread)
    answers = torch.from_numpy(rows[:, -1:].copy())
    layers = [torch.nn.Linear(*pair) for pair in pairwise((len(mean), *_WIDTHS, 1))]
    network = torch.nn.Sequential(layers[0], torch.nn.ReLU(), layers[1], torch.nn.ReLU(), layers[2])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1, fused=True)
    steps = max(_EPOCHS * len(rows) // _BATCH, 1000)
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
        weights[f"quick/{number}"] = layer.weight.detach().numpy()
        weights[f"quick/{number}/bias"] = layer.bias.detach().numpy()
    weights["quick/0"] /= spread
    weights["quick/0/bias"] -= weights["quick/0"] @ mean
    return weights
