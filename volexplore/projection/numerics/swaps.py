"""Finer detail for a small table: rows swap places, so that each comes nearer its nearest rows.

The set of places stays as it is. So this cannot open a gap or heap up an island, as t-SNE's own
forces would.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from volexplore.parallel import CORES, each, kernel
from volexplore.progress import Progress
from volexplore.projection.numerics.graphs import undirected
from volexplore.projection.numerics.neighbours import neighbour_graph

MOST_ROWS = 60_000  # beyond, a row's nearest lie within a few pixels anyway
# Set on features of a brain, for the most detail that costs the wider neighbourhoods nothing.
_LINKS = 20
_NEAR = 45  # places
_TETHER = 3.5  # how far a row may go from where it was, in radii of those places
_ROUNDS = 20
_SWEEPS_A_ROUND = 4
_HEAT = 0.3  # the links that a swap may lose at first, on average
_WORTHWHILE = 1.05  # a smaller gain would only roughen a layout that is true


@dataclass(frozen=True)
class _Board:
    """A place's `spots` row has its x, y and the square of the distance within which lie those `around`.

    Row r is linked to `links[starts[r]:starts[r + 1]]`.
    """

    spots: np.ndarray
    around: np.ndarray
    starts: np.ndarray
    links: np.ndarray

    def annealed(
        self, place_of: np.ndarray, heat: float, seed: int, free: np.ndarray
    ) -> np.ndarray:
        """Each row's place, after swaps among the `free` rows."""
        place_of = place_of.copy()
        row_at = np.argsort(place_of).astype(np.int32)
        x, y = self.spots[place_of, :2].T.copy()
        rows = np.tile(np.flatnonzero(free), _SWEEPS_A_ROUND)
        dice = np.random.default_rng(seed).random((len(rows), 3), np.float32)
        _swap(
            rows, dice, heat, free, place_of, row_at, x, y,
            self.spots, self.around, self.starts, self.links,
        )  # fmt: skip
        return place_of

    def nearness(self, place_of: np.ndarray) -> float:
        """How many links are short, counted as the swaps count them."""
        spots = self.spots[place_of]
        own = np.repeat(spots, np.diff(self.starts), axis=0)[::7]
        squares = ((spots[self.links[::7], :2] - own[:, :2]) ** 2).sum(axis=1)
        return float((own[:, 2] / (own[:, 2] + squares)).sum())


def swapped(
    rows: np.ndarray,
    places: np.ndarray,
    rng: np.random.Generator,
    manhattan: bool,
    progress: Progress,
) -> np.ndarray:
    """The (n, 2) `places`, dealt anew among the rows. A layout that is right already stays."""
    graph = undirected(neighbour_graph(rows, _LINKS, rng, manhattan=manhattan)[0]).tocsr()
    near = min(_NEAR, len(rows) - 1)
    distances, around = KDTree(places).query(places, near + 1, workers=CORES)
    board = _Board(
        np.column_stack([places, distances[:, -1] ** 2 + 1e-30]).astype(np.float32),
        np.ascontiguousarray(around[:, 1:], np.int32),
        graph.indptr.astype(np.int32),
        graph.indices.astype(np.uint32),  # unsigned indices need no check for wrapping
    )
    first = place_of = np.arange(len(rows), dtype=np.int32)
    for done in range(_ROUNDS):
        progress.step("Refining", done / _ROUNDS)
        # The layout is cut in two, another way each time, and each half gets a core.
        along = places[place_of] @ rng.normal(size=2)
        left = along < np.median(along)
        heat = _HEAT * (1 - (done + 1) / _ROUNDS)
        anneal = partial(board.annealed, place_of, heat, int(rng.integers(1 << 31)))
        of_left, of_right = each(anneal, (left, ~left))
        place_of = np.where(left, of_left, of_right)
    better = board.nearness(place_of) > _WORTHWHILE * board.nearness(first)
    return places[place_of] if better else places


@kernel
def _swap(
    rows: np.ndarray,
    dice: np.ndarray,
    heat: float,
    free: np.ndarray,
    place_of: np.ndarray,
    row_at: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    spots: np.ndarray,
    around: np.ndarray,
    starts: np.ndarray,
    links: np.ndarray,
) -> None:
    """Each of `rows` in turn tries a place beside one of its nearest rows."""
    for turn in range(len(rows)):
        row = rows[turn]
        own = links[starts[row] : starts[row + 1]]
        friend = own[int(np.float64(dice[turn, 0]) * len(own))]
        there = around[place_of[friend], int(np.float64(dice[turn, 1]) * around.shape[1])]
        other = row_at[there]
        if other == row or not free[other]:
            continue
        here = place_of[row]
        if _strays(spots[row], spots[there]) or _strays(spots[other], spots[here]):
            continue
        gain = _gain(own, other, x, y, spots[here], spots[there])
        gain += _gain(
            links[starts[other] : starts[other + 1]], row, x, y, spots[there], spots[here]
        )
        if gain > -2 * heat * dice[turn, 2]:
            place_of[row], place_of[other] = there, here
            row_at[here], row_at[there] = other, row
            x[row], x[other] = x[other], x[row]
            y[row], y[other] = y[other], y[row]


@kernel
def _strays(home: np.ndarray, spot: np.ndarray) -> bool:
    return bool((spot[0] - home[0]) ** 2 + (spot[1] - home[1]) ** 2 > _TETHER**2 * home[2])


@kernel
def _gain(
    links: np.ndarray, partner: int, x: np.ndarray, y: np.ndarray, old: np.ndarray, new: np.ndarray
) -> float:
    """How many more of a row's links are short on the `new` spot. That to its partner stays."""
    gain = np.float32(0)
    for slot in range(len(links)):
        linked = links[slot]
        before = (x[linked] - old[0]) ** 2 + (y[linked] - old[1]) ** 2
        after = (x[linked] - new[0]) ** 2 + (y[linked] - new[1]) ** 2
        change = new[2] / (new[2] + after) - old[2] / (old[2] + before)
        gain += change * np.float32(linked != partner)
    return float(gain)
