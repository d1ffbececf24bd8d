"""Each group as a round island, with PLP placing the items in it.

The unit gives every item an area of 1, so that thumbnails need the same zoom everywhere.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from volexplore import projection  # its methods load when they are first used

_NEIGHBOURS = 4  # with the paper's 10, a small patch shrinks to the middle of its controls
_MOST_CONTROLS = 40  # of an island
_MOST_COLUMNS = 24  # those that vary most are enough to arrange an island
_APART = 0.95  # items that are nearer push each other away
_PUSHES = 5
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def radius_of(count: ArrayLike) -> np.ndarray:
    return np.sqrt(np.asarray(count) / np.pi)


def strait(count: int) -> float:
    """The least water between the islands of so many items. It leaves room for their names."""
    return 1.5 + 0.09 * np.sqrt(count)


def centres_of(positions: np.ndarray, membership: np.ndarray) -> dict[int, np.ndarray]:
    return {int(g): positions[membership == g].mean(axis=0) for g in np.unique(membership)}


def island_at(
    positions: np.ndarray, membership: np.ndarray, point: np.ndarray, ignoring: int | None = None
) -> int | None:
    """The group on or just off whose shore the point lies."""
    shores = {
        group: np.hypot(*(point - centre)) - radius_of(np.count_nonzero(membership == group))
        for group, centre in centres_of(positions, membership).items()
        if group != ignoring
    }
    nearest = min(shores, key=shores.__getitem__, default=None)
    return (
        nearest if nearest is not None and shores[nearest] < 0.55 * strait(len(positions)) else None
    )


def first_centres(table: np.ndarray, membership: np.ndarray) -> dict[int, np.ndarray]:
    """Similar groups lie side by side, and close enough for `lay_out` to pack them."""
    means = centres_of(table, membership)
    centred = np.array(list(means.values())) - table.mean(axis=0)
    left = np.linalg.svd(centred, full_matrices=False)[0]
    places = np.pad(left, ((0, 0), (0, 1)))[:, :2] * (0.8, 0.6) * np.sqrt(len(table))
    return dict(zip(means, places))


def lay_out(
    table: np.ndarray,
    membership: np.ndarray,
    centres: Mapping[int, np.ndarray],
    wanted: np.ndarray,
    *,
    unchanged: frozenset[int] = frozenset(),
    anchored: int | None = None,
) -> np.ndarray:
    """Positions for all items.

    Parameters
    ----------
    centres
        Where each island would like to lie. All but the `anchored` one make way for the others.
    wanted : (n, 2) array
        Where items are to stay, near these centres. It is NaN for those that PLP is to place.
    unchanged
        The islands that only drift.
    """
    numbers, counts = np.unique(membership, return_counts=True)
    before = np.array([centres[number] for number in numbers], float)
    after = _parted(before, radius_of(counts) + strait(len(table)) / 2, numbers != anchored)
    island_of = np.searchsorted(numbers, membership)
    changed = [np.flatnonzero(membership == n) for n in numbers.tolist() if n not in unchanged]
    local = wanted - before[island_of]
    _complete(table, changed, local)
    for members in changed:
        local[members] = _evened(local[members])
    return (after[island_of] + local).astype(np.float32)


def _complete(table: np.ndarray, islands: list[np.ndarray], local: np.ndarray) -> None:
    """Fill the gaps in `local`. Items that have a place are PLP's controls, and it solves the rest."""
    missing = np.isnan(local[:, 0])
    rows = table[:, np.argsort(-table.var(axis=0))[:_MOST_COLUMNS]]
    fresh = []
    growing = []
    controls = []
    for members in islands:
        held = members[~missing[members]]
        if len(held) == len(members):
            continue
        if len(held) < max(3, np.sqrt(len(members))):  # too few to span an island
            fresh.append(members)
        else:
            controls.append(held[:: -(-len(held) // _MOST_CONTROLS)])
            growing.append(np.append(controls[-1], members[missing[members]]))
    for members in fresh:
        solved = projection.PLP(n_neighbours=_NEIGHBOURS, random_state=0).fit_transform(
            rows[members]
        )
        local[members] = np.where(missing[members, None], _evened(solved), local[members])
    if growing:
        # One fit for all is quicker. A further column keeps the islands apart, each a PLP group.
        sizes = list(map(len, growing))
        order = np.concatenate(growing)
        apart = np.repeat(np.arange(len(sizes)), sizes) * (
            1 + 2 * np.linalg.norm(rows, axis=1).max()
        )
        method = projection.PLP(
            seeds=np.cumsum([0, *sizes[:-1]]).tolist(), n_neighbours=_NEIGHBOURS, random_state=0
        )
        solved = method.fit_transform(
            np.column_stack([rows[order], apart]),
            control_indices=~missing[order],
            control_positions=local[np.concatenate(controls)],
        )
        local[order[missing[order]]] = solved[missing[order]]


def _evened(local: np.ndarray) -> np.ndarray:
    """Spread over a disc. Items keep their bearing from its middle, and their order outwards."""
    count = len(local)
    if count == 1:
        return np.zeros((1, 2))
    places = (local - local.mean(axis=0)) @ (1, 1j)
    # Equal items would have no direction in which to part.
    places = places + 1e-3 * (np.abs(places).mean() or 1) * np.exp(
        1j * _GOLDEN_ANGLE * np.arange(count)
    )
    places -= places.mean()
    ranks = np.argsort(np.argsort(np.abs(places)))
    places = radius_of(ranks + 0.5) * np.exp(1j * np.angle(places))
    for _ in range(_PUSHES):
        points = places.view(float).reshape(-1, 2)
        tree = KDTree(points, balanced_tree=False, compact_nodes=False)
        first, second = tree.query_pairs(_APART, output_type="ndarray").T
        gaps = places[first] - places[second]
        pushes = 0.45 * (_APART - np.abs(gaps)) * np.exp(1j * np.angle(gaps))
        np.add.at(places, first, pushes)
        np.add.at(places, second, -pushes)
        places -= places.mean()
        places /= np.maximum(np.abs(places) / radius_of(count), 1)
    return (places - places.mean()).view(float).reshape(-1, 2)


def _parted(centres: np.ndarray, radii: np.ndarray, movable: np.ndarray) -> np.ndarray:
    """Push discs apart until none overlap."""
    places = centres @ (1, 1j)
    needed = radii[:, None] + radii
    np.fill_diagonal(needed, 0)
    turns = np.exp(1j * _GOLDEN_ANGLE * np.arange(len(places)))
    for _ in range(500):
        gaps = places[:, None] - places
        overlaps = np.maximum(needed - np.abs(gaps), 0)
        if overlaps.max() < 0.05:
            break
        bearings = np.angle(gaps + 1e-3 * (turns[:, None] - turns))  # also for discs at one place
        places = places + 0.4 * movable * (overlaps * np.exp(1j * bearings)).sum(axis=1)
    return places.view(float).reshape(-1, 2)
