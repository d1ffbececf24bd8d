"""Merging regions round by round, those first that most likely belong to one structure."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from volexplore.elements.bodies.cues import Cues
from volexplore.elements.bodies.regions import RegionGraph
from volexplore.parallel import kernel

_FIRST_SHRINKING = 8  # the first rounds leave one region for this many supervoxels
_FEW_REGIONS = 1200  # so few need no first rounds
_MOST_FIRST_ROUNDS = 6
_LEAST_FIRST_ODDS = -1.0
_FIRST_SHARE = 0.4  # of the regions, that may join another in a round
_LATER_SHARE = 0.3
_FORCED_SHARE = 0.12  # of the regions, that offer to join another however poor the odds
_NEARLY_BEST = 1.0  # log odds
# Small regions go first. Large ones that grew early would hide the necks between structures.
_FIRST_SIZE_PENALTY = 2.0
_LATER_SIZE_PENALTY = 1.0


@dataclass(frozen=True)
class Verdict:
    """`odds` are the log odds, for each border, that its two sides are one structure.

    `wholeness` is the Dice that each region is expected to have with the structure it lies in.
    """

    odds: np.ndarray
    wholeness: np.ndarray


@dataclass(frozen=True)
class Round:
    """Each region of the `cues` has its number among the `merged` ones in `groups`."""

    cues: Cues
    verdict: Verdict
    groups: np.ndarray
    merged: RegionGraph

    def joining_odds(self) -> np.ndarray:
        """For each region, the best odds at the borders that it loses, or -inf."""
        lost = self.groups[self.cues.smaller] == self.groups[self.cues.larger]
        return -self.cues.graph.lowest_around(np.where(lost, -self.verdict.odds, np.inf))


Judge = Callable[[Cues], Verdict]


def all_rounds(graph: RegionGraph, first: Judge, later: Judge) -> Iterator[Round]:
    for step in first_rounds(graph, first):
        graph = step.merged
        yield step
    yield from later_rounds(graph, later)


def first_rounds(graph: RegionGraph, judge: Judge) -> Iterator[Round]:
    """Join supervoxels into regions of like size, few enough for a slower judge."""
    wanted = max(len(graph) // _FIRST_SHRINKING, _FEW_REGIONS)
    for _ in range(_MOST_FIRST_ROUNDS):
        most = min(int(_FIRST_SHARE * len(graph)), len(graph) - wanted)
        if most <= 0.05 * len(graph):
            return
        cues = Cues.of(graph)
        verdict = judge(cues)
        best = _best_odds(cues, verdict.odds)
        good = verdict.odds >= np.maximum(best - _NEARLY_BEST, _LEAST_FIRST_ODDS)
        step = _round(cues, verdict, good, most, _FIRST_SIZE_PENALTY)
        graph = step.merged
        yield step


def later_rounds(graph: RegionGraph, judge: Judge) -> Iterator[Round]:
    """Until no two regions touch. The last round has no borders left, and joins nothing."""
    while True:
        cues = Cues.of(graph)
        verdict = judge(cues)
        odds = verdict.odds
        best_odds = _best_odds(cues, odds)
        likely = odds >= np.maximum(best_odds - _NEARLY_BEST, 0)
        best = odds >= best_odds
        least = np.quantile(odds[best], 1 - _FORCED_SHARE) if len(odds) else 0
        most = int(_LATER_SHARE * len(graph)) + 1
        step = _round(cues, verdict, likely | (best & (odds >= least)), most, _LATER_SIZE_PENALTY)
        yield step
        if not len(odds):
            return
        graph = step.merged


def _best_odds(cues: Cues, odds: np.ndarray) -> np.ndarray:
    """For each border, the best odds that its smaller region has with a larger one."""
    best = np.full(len(cues.graph), -np.inf, odds.dtype)
    np.maximum.at(best, cues.smaller, odds)
    return best[cues.smaller]


def _round(cues: Cues, verdict: Verdict, offered: np.ndarray, most: int, penalty: float) -> Round:
    graph = cues.graph
    smaller = cues.smaller[offered]
    larger = cues.larger[offered]
    odds = verdict.odds[offered]
    sizes = graph.sizes[smaller] + graph.sizes[larger]
    order = np.argsort(penalty * np.log(sizes) - odds, kind="stable")
    hosts = _hosts(smaller[order], larger[order], len(graph), most)
    groups = (np.cumsum(hosts == np.arange(len(graph)), dtype=np.int32) - 1)[hosts]
    return Round(cues, verdict, groups, graph.merged(groups))


@kernel
def _hosts(smaller: np.ndarray, larger: np.ndarray, count: int, most: int) -> np.ndarray:
    """The region that each joins, or itself. No region both joins and is joined, so none bridges."""
    hosts = np.arange(count)
    taken = np.zeros(count, np.bool_)
    for offer in range(len(smaller)):
        guest = smaller[offer]
        host = larger[offer]
        if most > 0 and not taken[guest] and hosts[host] == host:
            hosts[guest] = host
            taken[guest] = taken[host] = True
            most -= 1
    return hosts
