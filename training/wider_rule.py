"""Training the wider network, which judges the later rounds of merging and the wholeness of regions."""

from dataclasses import dataclass

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from training.body_scenes import Example
from training.optimiser import Optimiser
from volexplore.elements.bodies.merging import Judge, Round, later_rounds
from volexplore.elements.bodies.rule import EXCHANGES, Neighbourhood, Weights, exchange

_WIDTH = 64
_MOST_REGIONS = 350  # of a lesson
_ROUNDS_KEPT = 8  # of a volume
_BATCH = 4
_RATE = 0.012
_NOISE = 0.2  # on the inputs, so that the rule does not lean on fine points of the generator


@dataclass(frozen=True)
class Lesson:
    """`of_borders` and `of_regions` each hold a row of right answers and a row of weights."""

    given: Neighbourhood
    of_borders: np.ndarray
    of_regions: np.ndarray


def lessons_of(example: Example, judge: Judge, rng: np.random.Generator) -> list[Lesson]:
    """Merge a volume by the rule so far, and keep a few of the rounds."""
    rounds = []
    for step in later_rounds(example.graph, judge):
        rounds.append((example, step))
        example = example.after(step)
    # The last rounds are many, small, and differ little from each other.
    weights = np.array([min(len(before.graph), 100) for before, _ in rounds]) ** 0.7
    kept = np.argsort(rng.exponential(size=len(rounds)) / weights)[:_ROUNDS_KEPT]
    return [_lesson(*rounds[number], rng) for number in kept]


def _lesson(example: Example, step: Round, rng: np.random.Generator) -> Lesson:
    """Of a large graph, only the regions nearest to one of them."""
    graph = example.graph
    places = graph.regions["place"] / graph.sizes
    middle = places[:, [rng.choice(len(graph), p=graph.sizes / graph.sizes.sum())]]
    distances = np.linalg.norm(places - middle, axis=0) - 2 * np.sqrt(step.cues.means["extent"][0])
    regions = np.argsort(distances)[:_MOST_REGIONS]
    numbers = np.full(len(graph), -1)
    numbers[regions] = np.arange(len(regions))
    whole = Neighbourhood.of(step.cues)
    borders = np.flatnonzero((numbers[whole.ends] >= 0).all(axis=0))
    given = Neighbourhood(
        whole.regions[regions].astype(np.float16),
        whole.borders[borders].astype(np.float16),
        numbers[whole.ends[:, borders]],
        whole.shares[:, borders],
    )
    # The cut leaves outer regions without some of their neighbours.
    seen = np.bincount(given.ends.ravel(), given.shares.ravel(), len(regions)) + (len(graph) == 1)
    seen = np.clip(2 * seen - 1, 0.01, 1)
    worth = min(1, (len(regions) / 30) ** 0.5)
    of_borders = example.importance(step)[borders] * seen[given.ends[0]]
    # Small regions are many, and only those that may be whole are worth much.
    of_regions = (graph.sizes**0.5 * (0.1 + step.verdict.wholeness))[regions] * seen
    return Lesson(
        given,
        np.float32([example.belonging(*whole.ends[:, borders]), _scaled(of_borders, worth)]),
        np.float32([example.expected_dice()[regions], _scaled(of_regions, worth)]),
    )


def _scaled(weights: np.ndarray, total: float) -> np.ndarray:
    return weights * total / (weights.sum() + 1e-9)


class Learner:
    """The network in training. It standardises its inputs by those of the first `lessons`."""

    def __init__(self, lessons: list[Lesson], start: Weights | None = None) -> None:
        torch.manual_seed(0)
        self._rng = np.random.default_rng(0)
        self._scales = {}
        for name in ("regions", "borders"):
            rows = np.concatenate([getattr(lesson.given, name) for lesson in lessons[::4]])
            rows = torch.from_numpy(rows).double()
            self._scales[name] = rows.mean(0).float(), rows.std(0).float() + 1e-2
        self._weights = _first_weights({name: len(s[0]) for name, s in self._scales.items()})
        if start is not None:
            self._weights = self._unfolded(start)
        self._optimiser = Optimiser(self._weights)

    def study(self, lessons: list[Lesson], steps: int, rates: tuple[float, float]) -> None:
        """`rates` are the shares of the full learning rate at the first and the last step."""
        losses = []
        for rate in np.linspace(*rates, steps):
            batch = [lessons[number] for number in self._rng.integers(len(lessons), size=_BATCH)]
            of_borders, of_regions = self.losses(batch, _NOISE)
            (of_borders + of_regions).backward()
            self._optimiser.step(_RATE * rate)
            losses.append((of_borders.item(), of_regions.item()))
        print("Losses of borders and regions:", np.mean(losses[-500:], axis=0).round(4), flush=True)

    def losses(self, batch: list[Lesson], noise: float) -> tuple[torch.Tensor, torch.Tensor]:
        inputs = {}
        for name, (mean, spread) in self._scales.items():
            rows = torch.from_numpy(np.concatenate([getattr(one.given, name) for one in batch]))
            inputs[name] = (rows.float() - mean) / spread + noise * torch.randn(rows.shape)
        firsts = np.cumsum([0, *(len(one.given.regions) for one in batch)])
        ends = np.hstack([one.given.ends + first for one, first in zip(batch, firsts)])
        shares = np.hstack([one.given.shares for one in batch])
        given = Neighbourhood(
            **inputs, ends=torch.from_numpy(ends), shares=torch.from_numpy(shares)
        )
        of_borders = torch.from_numpy(np.hstack([one.of_borders for one in batch]))
        of_regions = torch.from_numpy(np.hstack([one.of_regions for one in batch]))
        odds, wholeness = exchange(self._weights, given, _gathered)
        return (
            cross_entropy(odds, *of_borders, reduction="sum") / len(batch),
            cross_entropy(wholeness, *of_regions, reduction="sum") / len(batch),
        )

    def weights(self) -> dict[str, np.ndarray]:
        """With the scaling of the inputs folded into the first layers."""
        weights = {name: tensor.clone() for name, tensor in self._optimiser.mean.items()}
        for name, (mean, spread) in self._scales.items():
            weights[name] /= spread[:, None]
            weights[f"{name}/bias"] -= mean @ weights[name]
        return {name: tensor.numpy() for name, tensor in weights.items()}

    def _unfolded(self, arrays: Weights) -> dict[str, torch.Tensor]:
        weights = {name: torch.tensor(array) for name, array in arrays.items()}
        for name, (mean, spread) in self._scales.items():
            weights[f"{name}/bias"] += mean @ weights[name]
            weights[name] *= spread[:, None]
        return {name: tensor.requires_grad_() for name, tensor in weights.items()}


def _first_weights(cues: dict[str, int]) -> dict[str, torch.Tensor]:
    shapes = {name: (count, _WIDTH) for name, count in cues.items()}
    shapes |= {"odds": (_WIDTH, 1), "wholeness": (_WIDTH, 1)}
    for turn in range(EXCHANGES):
        for name in ("smaller", "larger", "border", "border out", "region", "region out"):
            shapes[f"{turn}/{name}"] = (_WIDTH, _WIDTH)
        shapes[f"{turn}/heard"] = (2 * _WIDTH + _WIDTH // 2, _WIDTH)
    weights = {}
    for name, (inputs, outputs) in shapes.items():
        weights[name] = torch.randn(inputs, outputs) * (0.5 / inputs) ** 0.5
        if not name.endswith(("out", "/border", "heard")):
            weights[f"{name}/bias"] = torch.zeros(outputs)
    return {name: tensor.requires_grad_() for name, tensor in weights.items()}


def _gathered(
    said: torch.Tensor, ends: torch.Tensor, shares: torch.Tensor, count: int
) -> torch.Tensor:
    """What the kernel of that name in the product does, with gradients."""
    width = said.shape[1]
    means = [
        torch.zeros(count, width).index_add(0, end, said * share[:, None])
        for end, share in zip(ends, shares)
    ]
    halves = torch.cat(said.split(width // 2, dim=1))
    receivers = ends.reshape(-1, 1).expand_as(halves)
    maxima = torch.zeros(count, width // 2).scatter_reduce(0, receivers, halves, "amax")
    return torch.cat([*means, maxima], dim=1)
