"""Regions and the borders between them, described by sums that add up when regions merge."""

from dataclasses import dataclass

import numpy as np

from volexplore.parallel import kernel

Sums = dict[str, np.ndarray]  # each is (components, regions or borders)


@dataclass(frozen=True)
class RegionGraph:
    """`ends` is (2, borders), with the lower region first.

    `regions` are sums weighted by size, and hold that "size". `along` and `across` are sums over
    each border, weighted by its "area". Those `across` point from the first end to the second.
    `overall` describes the whole image.
    """

    ends: np.ndarray
    regions: Sums
    along: Sums
    across: Sums
    overall: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def sizes(self) -> np.ndarray:
        return self.regions["size"][0]

    def merged(self, groups: np.ndarray) -> "RegionGraph":
        """The graph of the `groups`, which are numbered from 0 without gaps."""
        count = int(groups.max()) + 1
        first, second = groups[self.ends]
        ends, borders = distinct_pairs(first, second, count)
        signs = np.where(first < second, np.float32(1), np.float32(-1))
        regions = {name: add_up(sums, groups, count) for name, sums in self.regions.items()}
        closed = np.where(first == second, first, -1)
        regions["inner area"] += add_up(self.along["area"], closed, count)
        regions["inner step"] += add_up(self.along["steps"][:1], closed, count)
        total = ends.shape[1]
        along = {name: add_up(sums, borders, total) for name, sums in self.along.items()}
        across = {name: add_up(sums * signs, borders, total) for name, sums in self.across.items()}
        return RegionGraph(ends, regions, along, across, self.overall)

    def around(self, values: np.ndarray, outwards: bool = False) -> np.ndarray:
        """Sum values of borders, (components, borders), over the borders of each region."""
        first, second = (add_up(values, end, len(self)) for end in self.ends)
        return first - second if outwards else first + second

    def lowest_around(self, values: np.ndarray) -> np.ndarray:
        """The lowest of (borders,) values for each region, or infinity where it has no border."""
        lowest = np.full(len(self), np.inf, values.dtype)
        for end in self.ends:
            np.minimum.at(lowest, end, values)
        return lowest


def distinct_pairs(
    first: np.ndarray, second: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The unordered pairs, (2, m), and which of them each given pair is: -1 where its ends are one."""
    return _distinct_pairs(np.minimum(first, second), np.maximum(first, second), count)


@kernel
def _distinct_pairs(low: np.ndarray, high: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    latest = np.full(count, -1, np.int32)  # the pairs of each lower end form a linked list
    earlier = np.empty(len(low), np.int32)
    ends = np.empty((2, len(low)), np.int32)
    numbers = np.full(len(low), -1, np.int32)
    for pair in range(len(low)):
        if low[pair] != high[pair]:
            earlier[pair] = latest[low[pair]]
            latest[low[pair]] = pair
    known = np.full(count, -1, np.int32)
    total = 0
    for end in range(count):
        start = total
        pair = latest[end]
        while pair >= 0:
            if known[high[pair]] < start:
                known[high[pair]] = total
                ends[0, total] = end
                ends[1, total] = high[pair]
                total += 1
            numbers[pair] = known[high[pair]]
            pair = earlier[pair]
    return ends[:, :total].copy(), numbers


def group_means(
    rows: np.ndarray, groups: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """(groups, columns), for groups that are numbered from 0 without gaps."""
    weights = np.ones(len(rows)) if weights is None else weights
    totals = np.bincount(groups, weights)
    return (add_up(np.ascontiguousarray(rows.T * weights), groups, len(totals)) / totals).T


@kernel
def add_up(values: np.ndarray, targets: np.ndarray, count: int) -> np.ndarray:
    """Sum the columns of `values` by their target. A target of -1 drops the column."""
    sums = np.zeros((len(values), count + 1), values.dtype)
    for row in range(len(values)):
        for column in range(len(targets)):
            sums[row, np.uint32(targets[column] + 1)] += values[row, column]
    return sums[:, 1:].copy()
