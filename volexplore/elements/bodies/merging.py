"""Merging regions round by round, those first that most likely belong to one structure."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from volexplore.elements.bodies.cues import Cues
from volexplore.elements.bodies.regions import RegionGraph

_SHARES = ((50, 0.12), (500, 0.2), (5000, 0.35), (20000, 0.5))  # regions, and the share that merge


@dataclass(frozen=True)
class Round:
    """`odds` are the log odds, for each border, that its two sides are one structure.

    The regions at the `joined` borders merge, which gives each region its number in `groups`.
    """

    cues: Cues
    odds: np.ndarray
    joined: np.ndarray
    groups: np.ndarray


def merge_rounds(graph: RegionGraph, judge: Callable[[Cues], np.ndarray]) -> Iterator[Round]:
    """Until no two regions touch. The last round has no borders left, and joins nothing."""
    while True:
        cues = Cues.of(graph)
        odds = judge(cues)
        joined = _best_offers(cues.smaller, odds, len(graph))
        groups = _groups(cues.smaller[joined], cues.larger[joined], len(graph))
        yield Round(cues, odds, joined, groups)
        if not len(joined):
            return
        graph = graph.merged(groups)


def _best_offers(smaller: np.ndarray, odds: np.ndarray, count: int) -> np.ndarray:
    """A region joins one larger neighbour at most, so a small one never bridges two large ones."""
    best = np.full(count, -np.inf, odds.dtype)
    np.maximum.at(best, smaller, odds)
    offers = np.flatnonzero(odds == best[smaller])
    offers = offers[np.unique(smaller[offers], return_index=True)[1]]
    counts, shares = zip(*_SHARES)
    share = np.interp(np.log(len(offers) + 1), np.log(counts), shares)
    return offers[np.argsort(-odds[offers], kind="stable")[: int(share * len(offers)) + 1]]


def _groups(guests: np.ndarray, hosts: np.ndarray, count: int) -> np.ndarray:
    roots = np.arange(count, dtype=np.int32)
    roots[guests] = hosts
    while (roots[roots] != roots).any():
        roots = roots[roots]
    return (np.cumsum(roots == np.arange(count), dtype=np.int32) - 1)[roots]
