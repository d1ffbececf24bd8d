"""Trains the strokes network: python -m training.strokes [--steps N] [--seed N] [-o FILE]."""

import argparse
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from training.episodes import Episode, Turn
from training.optimiser import Optimiser
from training.scenes import make_scene
from volexplore.files import atomic
from volexplore.segmentation.strokes.network import LAYERS, Network

STEPS = 11_000
WEIGHTS = Path(__file__).parent.parent / "volexplore/segmentation/strokes/weights.npz"
_RATE = 0.009
_PAIRS_A_STEP = 2
_OPEN_EPISODES = 300


def first_weights(rng: np.random.Generator) -> dict[str, torch.Tensor]:
    weights = {}
    for name, (inputs, outputs, spatial) in LAYERS.items():
        shape = (3, 3, 3, inputs, outputs) if spatial else (inputs, outputs)
        # Layers that are added to something else start small, as there is no normalisation.
        gain = 1.4 if name.endswith("/in") else 0.4
        weights[name] = rng.normal(0, gain / np.sqrt(np.prod(shape[:-1])), shape)
        weights[f"{name}/bias"] = np.zeros(outputs)
    return {n: torch.tensor(w, dtype=torch.float32, requires_grad=True) for n, w in weights.items()}


def apply_layer(values: torch.Tensor, weights: torch.Tensor, bias: torch.Tensor) -> torch.Tensor:
    if weights.ndim == 2:
        return functional.linear(values, weights.T, bias)
    kernel = weights.permute(4, 3, 0, 1, 2).contiguous(memory_format=torch.channels_last_3d)
    return functional.conv3d(values.permute(0, 4, 1, 2, 3), kernel, bias, padding=1).permute(
        0, 2, 3, 4, 1
    )


def loss_of(
    logits: torch.Tensor, truth: torch.Tensor, cues: torch.Tensor
) -> tuple[torch.Tensor, float]:
    """Soft Dice, and cross entropy in proportion to the structure's size. Also the mean Dice."""
    within = cues[..., -1]
    sides = (1, 2, 3)
    size = (truth * within).sum(sides)
    chance = torch.sigmoid(logits) * within
    dice = (2 * (chance * truth).sum(sides) + 1) / ((chance**2 + within * truth**2).sum(sides) + 1)
    entropy = functional.binary_cross_entropy_with_logits(logits, truth, within, reduction="none")
    loss = 1 - dice + 0.5 * entropy.sum(sides) / (size + 0.02 * within.sum(sides))
    return loss.mean(), dice.mean().item()


class Practice:
    """Keeps many episodes going, and pairs those whose windows have one shape."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._fresh = self._episodes(seed)
        self._open: list[Episode] = []
        self._waiting: dict[tuple, Episode] = {}
        self.share_done = 0.0
        self.scenes = 0

    def lesson(self, network: Network) -> tuple[torch.Tensor, float]:
        """The loss on two episodes, which then go on from the network's answers."""
        pair = self._pair()
        shape = tuple(self._rng.permutation(pair[0].window.shape))
        turns = [Turn(self._rng, episode.window.shape, shape) for episode in pair]
        examples = [turn.forth(*episode.example()) for turn, episode in zip(turns, pair)]
        cues, truth = (torch.from_numpy(np.array(arrays, order="C")) for arrays in zip(*examples))
        logits = network(cues)
        for episode, turn, answer in zip(pair, turns, logits.detach().numpy()):
            if episode.advance(turn.back(answer), self._cells()):
                self._open.append(episode)
        return loss_of(logits, truth, cues)

    def _cells(self) -> int:
        """Small windows teach more in a given time, so the large ones come last."""
        side = self._rng.uniform(30, 36 + 20 * self.share_done**3)
        return int(side**3)

    def _episodes(self, seed: int) -> Iterator[Episode]:
        for number in count(seed << 32):
            scene = make_scene(number)
            self.scenes += 1
            for target in scene.targets:
                yield Episode(self._rng, scene, target, self._cells())

    def _pair(self) -> tuple[Episode, Episode]:
        while True:
            while len(self._open) < _OPEN_EPISODES:
                self._open.append(next(self._fresh))
            episode = self._open.pop(self._rng.integers(len(self._open)))
            shape = tuple(sorted(episode.window.shape))
            if shape in self._waiting:
                return episode, self._waiting.pop(shape)
            self._waiting[shape] = episode


def train(steps: int, seed: int, path: Path) -> None:
    torch.set_num_threads(1)  # more would change the order of sums, and so the result
    torch.set_flush_denormal(True)
    weights = first_weights(np.random.default_rng(seed))
    network = Network(weights, apply_layer, torch.relu)
    optimiser = Optimiser(weights)
    practice = Practice(seed)
    scores = []
    for step in range(1, steps + 1):
        practice.share_done = step / steps
        for _ in range(_PAIRS_A_STEP):
            loss, dice = practice.lesson(network)
            (loss / _PAIRS_A_STEP).backward()
            scores.append(dice)
        optimiser.step(_RATE * min(step / 30, 1, 0.03 + 1.3 * (1 - practice.share_done)))
        if step % 100 == 0 or step == steps:
            minutes = time.process_time() / 60
            print(
                f"step {step}: Dice {np.mean(scores):.3f}, {practice.scenes} volumes, {minutes:.1f} min",
                flush=True,
            )
            scores.clear()
            with atomic(path) as scratch:
                np.savez(
                    scratch, **{n: w.numpy().astype(np.float16) for n, w in optimiser.mean.items()}
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS)
    given = parser.parse_args()
    train(given.steps, given.seed, given.output)
