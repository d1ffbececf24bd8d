"""The merge rule: small networks, trained by training/bodies.py on generated volumes only.

The quick one judges each border by its two sides. In a wider one, regions and borders pass on what
they see, so that it knows what surrounds a region and which neighbours compete for it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from volexplore.elements.bodies.cues import Cues
from volexplore.elements.bodies.forms import form_cues
from volexplore.elements.bodies.merging import Verdict
from volexplore.parallel import each, in_chunks, kernel

WEIGHTS = Path(__file__).with_name("rule.npz")
QUICK_LAYERS = 3
EXCHANGES = 3
_BORDERS_A_JOB = 16_384

Array = Any  # NumPy's here, and PyTorch's in training
Weights = Mapping[str, Array]


@dataclass(frozen=True)
class Neighbourhood:
    """The inputs of the wider network: (regions, cues), (borders, cues), and two (2, borders).

    `ends` has each border's smaller and larger region, and `shares` its part of their surfaces.
    """

    regions: Array
    borders: Array
    ends: Array
    shares: Array

    @classmethod
    def of(cls, cues: Cues) -> "Neighbourhood":
        regions, borders = form_cues(cues)
        ends = np.stack([cues.smaller, cues.larger])
        return cls(
            np.concatenate([cues.of_regions, regions]).T,
            np.concatenate([cues.of_borders(slice(None)), borders]).T,
            ends,
            cues.graph.along["area"] / cues.means["area"][0, ends],
        )


@dataclass(frozen=True)
class MergeRule:
    quick: Weights
    wider: Sequence[Weights] = ()

    def quickly(self, cues: Cues) -> Verdict:
        """For the first rounds, in which no region is taken for a whole."""

        def odds_of(part: slice) -> np.ndarray:
            values = quick_inputs(cues, part)
            for layer in range(QUICK_LAYERS):
                active = np.maximum(values, 0) if layer else values
                values = self.quick[f"quick/{layer}"] @ active
                values += self.quick[f"quick/{layer}/bias"][:, None]
            return values[0]

        parts = in_chunks(odds_of, len(cues.smaller), _BORDERS_A_JOB)
        odds = np.concatenate([np.zeros(0, np.float32), *parts])
        return Verdict(odds, np.zeros(len(cues.graph), np.float32))

    def widely(self, cues: Cues) -> Verdict:
        """The mean of the wider networks, of which each errs in its own way on real scans."""
        given = Neighbourhood.of(cues)
        odds, logits = zip(*each(lambda own: exchange(own, given, _gathered), self.wider))
        wholeness = 1 / (1 + np.exp(-np.clip(logits, -30, 30)))
        return Verdict(np.mean(odds, axis=0), wholeness.mean(axis=0))

    def arrays(self) -> dict[str, np.ndarray]:
        """As `trained_rule` reads them."""
        return {
            f"{number}:{name}": array
            for number, weights in enumerate([self.quick, *self.wider])
            for name, array in weights.items()
        }


@cache
def trained_rule() -> MergeRule:
    networks: dict[str, dict[str, np.ndarray]] = {}
    with np.load(WEIGHTS) as arrays:
        for key in sorted(arrays):
            number, name = key.split(":")
            networks.setdefault(number, {})[name] = arrays[key]
    quick, *wider = networks.values()
    return MergeRule(quick, wider)


def quick_inputs(cues: Cues, part: slice | np.ndarray) -> np.ndarray:
    """(inputs, borders): the cues of some borders, and of the regions on their two sides."""
    sides = (cues.of_regions.take(side[part], axis=1) for side in (cues.smaller, cues.larger))
    return np.concatenate([cues.of_borders(part), *sides])


def exchange(
    weights: Weights, given: Neighbourhood, gathered: Callable[..., Array]
) -> tuple[Array, Array]:
    """The wider network: the log odds of each border, and the logit of each region's wholeness."""

    def layer(name: str, values: Array) -> Array:
        return values @ weights[name] + weights[f"{name}/bias"]

    smaller, larger = given.ends
    regions = layer("regions", given.regions)
    borders = layer("borders", given.borders)
    for turn in range(EXCHANGES):
        sides = (
            layer(f"{turn}/smaller", regions)[smaller] + layer(f"{turn}/larger", regions)[larger]
        )
        said = (borders @ weights[f"{turn}/border"] + sides).clip(min=0)
        borders = borders + said @ weights[f"{turn}/border out"]
        heard = gathered(said, given.ends, given.shares, len(regions)) @ weights[f"{turn}/heard"]
        thought = (layer(f"{turn}/region", regions) + heard).clip(min=0)
        regions = regions + thought @ weights[f"{turn}/region out"]
    return layer("odds", borders)[:, 0], layer("wholeness", regions)[:, 0]


@kernel
def _gathered(said: np.ndarray, ends: np.ndarray, shares: np.ndarray, count: int) -> np.ndarray:
    """For each region: the means over its borders to larger and to smaller ones, and the maxima.

    The first half of what a border says reaches the smaller region's maxima, the rest the larger's.
    """
    width = said.shape[1]
    half = width // 2
    heard = np.zeros((count, 2 * width + half), np.float32)
    for border in range(len(said)):
        for side in range(2):
            means = heard[ends[side, border], side * width :]
            maxima = heard[ends[side, border], 2 * width :]
            own = said[border, side * half :]
            for at in range(width):
                means[at] += shares[side, border] * said[border, at]
            for at in range(half):
                maxima[at] = max(maxima[at], own[at])
    return heard
