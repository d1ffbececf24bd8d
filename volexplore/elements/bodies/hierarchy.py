"""The tree in which supervoxels merge, and the bodies that are chosen from it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from volexplore.elements.bodies.measuring import measure
from volexplore.elements.bodies.merging import all_rounds
from volexplore.elements.bodies.regions import RegionGraph
from volexplore.elements.bodies.rule import MergeRule, trained_rule
from volexplore.elements.supervoxels import Supervoxels
from volexplore.parallel import kernel
from volexplore.progress import Progress

_SURE_ODDS = 1.2  # log odds
_STEEPNESS = 3.0


@dataclass(frozen=True)
class Hierarchy:
    """The first `count` nodes are the supervoxels, and every other node is a union of earlier ones.

    `parents` is -1 for a root. `wholeness` is the Dice that a node is expected to have with the
    structure it lies in. `links`, (m, 2), is a spanning forest of the supervoxels, surest first.
    """

    count: int
    parents: np.ndarray
    wholeness: np.ndarray
    links: np.ndarray

    def __post_init__(self) -> None:
        nodes = np.arange(len(self.parents))
        rises = (self.parents > nodes) & (self.parents >= self.count) & (self.parents < len(nodes))
        sound = (
            0 < self.count <= len(nodes) == len(self.wholeness)
            and (rises | (self.parents == -1)).all()
            and ((self.links >= 0) & (self.links < self.count)).all()
        )
        if not sound or not self.totals(np.ones(self.count)).all():
            raise ValueError("its bodies form no tree")

    def undivided(self) -> "Hierarchy":
        """The same tree, with no node but a root that could be a body."""
        return replace(self, wholeness=(self.parents < 0).astype(np.float32))

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Sum a value of the supervoxels over each node."""
        totals = np.zeros(len(self.parents))
        totals[: self.count] = values
        _add_upwards(self.parents, totals)
        return totals

    def owners(self, chosen: np.ndarray) -> np.ndarray:
        """For each node, the lowest node marked in `chosen` that holds it, or -1."""
        return _owners(self.parents, chosen)

    def path(self, node: int) -> np.ndarray:
        """A node and all above it."""
        nodes = [node]
        while self.parents[nodes[-1]] >= 0:
            nodes.append(self.parents[nodes[-1]])
        return np.array(nodes)

    def filled(self, groups: np.ndarray, most: int) -> np.ndarray:
        """Supervoxels in group -1 join the group that the surest links lead to, if any does.

        Where over `most` of them hold together more surely than with any group, they form a new
        one, numbered after the nodes. So a membrane goes to its cells, but fat not to a kidney.
        """
        return _fill(self.links, groups, most, len(self.parents))


def build_hierarchy(supervoxels: Supervoxels, progress: Progress) -> Hierarchy:
    progress.step("Finding bodies")
    return hierarchy_of(measure(supervoxels), progress, trained_rule())


def hierarchy_of(graph: RegionGraph, progress: Progress, rule: MergeRule) -> Hierarchy:
    count = len(graph)
    parents = np.full(2 * count, -1, np.int32)
    wholeness = np.zeros(2 * count)
    rounds = np.zeros(2 * count)
    nodes = np.arange(count)
    total = count
    links = np.zeros((0, 2), np.int32)
    for step in all_rounds(graph, rule.quickly, rule.widely):
        progress.step("Finding bodies", 1 - len(nodes) / count)
        if len(nodes) == count:
            surest_first = np.argsort(-step.verdict.odds, kind="stable")
            links = _spanning_forest(graph.ends.T[surest_first], count)
        wholeness[nodes] += step.verdict.wholeness
        # What surely goes on in its neighbour is no whole, however round it happens to be.
        wholeness[nodes] *= expit(_STEEPNESS * (_SURE_ODDS - step.joining_odds()))
        rounds[nodes] += step.verdict.wholeness > 0
        grown = np.bincount(step.groups) > 1
        successors = np.empty(len(grown), int)
        successors[step.groups] = nodes
        successors[grown] = total + np.arange(np.count_nonzero(grown))
        total += int(np.count_nonzero(grown))
        joining = grown[step.groups]
        parents[nodes[joining]] = successors[step.groups[joining]]
        nodes = successors
    means = wholeness[:total] / np.maximum(rounds[:total], 1)
    return Hierarchy(count, parents[:total], means.astype(np.float32), links)


@kernel
def _add_upwards(parents: np.ndarray, totals: np.ndarray) -> None:
    for node in range(len(parents)):
        if parents[node] >= 0:
            totals[parents[node]] += totals[node]


@kernel
def _owners(parents: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    owners = np.full(len(parents), -1, np.int32)
    for node in range(len(parents) - 1, -1, -1):
        if chosen[node]:
            owners[node] = node
        elif parents[node] >= 0:
            owners[node] = owners[parents[node]]
    return owners


@kernel
def _leader(leaders: np.ndarray, node: int) -> int:
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


@kernel
def _spanning_forest(pairs: np.ndarray, count: int) -> np.ndarray:
    """Kruskal's: the pairs, in their order, that join what is not yet joined."""
    leaders = np.arange(count)
    kept = np.zeros(len(pairs), np.bool_)
    for pair in range(len(pairs)):
        first = _leader(leaders, pairs[pair, 0])
        second = _leader(leaders, pairs[pair, 1])
        kept[pair] = first != second
        leaders[first] = second
    return pairs[kept]


@kernel
def _fill(links: np.ndarray, groups: np.ndarray, most: int, unused: int) -> np.ndarray:
    groups = groups.copy()
    leaders = np.arange(len(groups))
    counts = np.ones(len(groups), np.int64)
    for link in range(len(links)):
        first = _leader(leaders, links[link, 0])
        second = _leader(leaders, links[link, 1])
        if groups[first] < 0:
            leaders[first] = second
            counts[second] += counts[first]
            if groups[second] < 0 and counts[second] > most:
                groups[second] = unused + second
        elif groups[second] < 0:
            leaders[second] = first
    filled = groups.copy()
    for node in range(len(groups)):
        filled[node] = groups[_leader(leaders, node)]
    return filled
