"""The merge rule: two small networks, trained by training/bodies.py on generated volumes only."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from volexplore.elements.bodies.cues import Cues
from volexplore.elements.bodies.regions import add_up
from volexplore.parallel import in_chunks

WEIGHTS = Path(__file__).with_name("rule.npz")
LAYERS = 3
_BORDERS_A_JOB = 16_384


@dataclass(frozen=True)
class MergeRule:
    weights: Mapping[str, np.ndarray]

    def odds(self, cues: Cues) -> np.ndarray:
        """For each border, the log odds that both sides are one structure."""
        parts = in_chunks(
            lambda part: self._run("border", border_inputs(cues, part)),
            len(cues.smaller),
            _BORDERS_A_JOB,
        )
        return np.concatenate([np.zeros(0, np.float32), *parts])

    def wholeness(self, cues: Cues, odds: np.ndarray) -> np.ndarray:
        """For each region, the Dice that it is expected to have with the structure it lies in."""
        return 1 / (1 + np.exp(-self._run("region", region_inputs(cues, odds)).clip(-30, 30)))

    def _run(self, network: str, values: np.ndarray) -> np.ndarray:
        for layer in range(LAYERS):
            values = self.weights[f"{network}/{layer}"] @ (
                np.maximum(values, 0) if layer else values
            )
            values += self.weights[f"{network}/{layer}/bias"][:, None]
        return values[0]


@cache
def trained_rule() -> MergeRule:
    with np.load(WEIGHTS) as weights:
        return MergeRule(dict(weights))


def border_inputs(cues: Cues, part: slice | np.ndarray) -> np.ndarray:
    """(inputs, borders): the cues of some borders, and of the regions on their two sides."""
    sides = (cues.of_regions.take(side[part], axis=1) for side in (cues.smaller, cues.larger))
    return np.concatenate([cues.of_borders(part), *sides])


def region_inputs(cues: Cues, odds: np.ndarray) -> np.ndarray:
    """(inputs, regions): each region's cues, and how much its neighbours seem to be more of it."""
    graph = cues.graph
    area = graph.along["area"][0]
    odds = odds.clip(-8, 8)
    chance = 1 / (1 + np.exp(-odds))
    shares = graph.around(np.stack([area * odds, area * chance, area * chance**3]))
    best = np.maximum(-graph.lowest_around(-odds), -8)
    more = sum(
        add_up(np.stack([chance, chance**3]) * graph.sizes[other], own, len(graph))
        for own, other in (graph.ends, graph.ends[::-1])
    )
    return np.concatenate(
        [cues.of_regions, shares / cues.means["area"], [best], np.log(0.02 + more / graph.sizes)],
        dtype=np.float32,
    )
