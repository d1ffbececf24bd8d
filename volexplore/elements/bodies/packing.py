"""Packing the pieces of bodies, as discs one unit wide, into islands that fill a square."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from volexplore.elements.bodies.regions import group_means
from volexplore.parallel import kernel

_GAP = 0.8  # between the pieces of two islands
_ROUNDS = 120
_FIRST_SIDE = 2.0  # of the square, for each piece along it
_GRAVITY = 0.01
_COHESION = 0.7
_SWEEPS = 150
_FIRST_TEMPERATURE = 0.015
_NEAR = 1.8  # the distance at which a link counts half


def packed(places: np.ndarray, owners: np.ndarray, links: sparse.csr_array) -> np.ndarray:
    """From the `places` of a projection. Linked pieces of two islands come to face each other."""
    places = (places.argsort(axis=0).argsort(axis=0) + 0.5) / len(places) - 0.5
    places *= _FIRST_SIDE * np.sqrt(len(places))
    places += np.random.default_rng(0).normal(0, 0.05, places.shape)
    counts = np.bincount(owners)
    radii = 0.55 * np.sqrt(counts)[owners, None]
    for done in range(_ROUNDS):
        force = min(1.0, 4 * (1 - done / _ROUNDS) ** 2)
        middles = group_means(places, owners)[owners]
        inwards = middles - places
        distances = np.linalg.norm(inwards, axis=1, keepdims=True) + 1e-9
        cohesion = 0.04 / radii + 0.15 * np.maximum(1 - radii / distances, 0)
        places += force * (_COHESION * cohesion * inwards - _GRAVITY * _off_the_sides(middles))
        pairs = KDTree(places).query_pairs(1.3 + _GAP, output_type="ndarray")
        _push_apart(places, owners, pairs, _GAP)
    draws = np.random.default_rng(0).random((_SWEEPS, len(places), 2))
    members = np.argsort(owners, kind="stable")
    partners = members[
        ((np.cumsum(counts) - counts)[owners] + draws[..., 0] * counts[owners]).astype(int)
    ]
    allowed = np.linspace(_FIRST_TEMPERATURE, 0, _SWEEPS)[:, None] * -np.log1p(-draws[..., 1])
    ends = (array.astype(np.int32) for array in (links.indptr, links.indices))
    _exchange(places, *ends, links.data, partners, allowed)
    return places


def _off_the_sides(points: np.ndarray) -> np.ndarray:
    """Like the points themselves, but mostly along their longer coordinate, as in a square."""
    directions = points**5
    lengths = np.linalg.norm(directions, axis=1, keepdims=True) + 1e-9
    return directions * np.abs(points).max(axis=1, keepdims=True) / lengths


@kernel
def _push_apart(places: np.ndarray, owners: np.ndarray, pairs: np.ndarray, gap: float) -> None:
    for _ in range(3):
        for pair in range(len(pairs)):
            first = pairs[pair, 0]
            second = pairs[pair, 1]
            x = places[first, 0] - places[second, 0]
            y = places[first, 1] - places[second, 1]
            wanted = 1.0 if owners[first] == owners[second] else 1.0 + gap
            push = 0.5 * max(wanted / (np.sqrt(x * x + y * y) + 1e-9) - 1, 0.0)
            places[first, 0] += push * x
            places[first, 1] += push * y
            places[second, 0] -= push * x
            places[second, 1] -= push * y


@kernel
def _exchange(
    places: np.ndarray,
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    partners: np.ndarray,
    allowed: np.ndarray,
) -> None:
    """In each sweep a piece swaps with its partner, unless their links lose more than `allowed`."""
    for sweep in range(len(partners)):
        for piece in range(len(places)):
            partner = partners[sweep, piece]
            loss = 0.0
            for mover, goal in ((np.int64(piece), partner), (partner, np.int64(piece))):
                for link in range(starts[mover], starts[mover + 1]):
                    if others[link] != goal:
                        before = _nearness(places, mover, others[link])
                        loss += weights[link] * (before - _nearness(places, goal, others[link]))
            if loss < allowed[sweep, piece]:
                for axis in range(2):
                    held = places[piece, axis]
                    places[piece, axis] = places[partner, axis]
                    places[partner, axis] = held


@kernel
def _nearness(places: np.ndarray, first: int, second: int) -> float:
    x = places[first, 0] - places[second, 0]
    y = places[first, 1] - places[second, 1]
    return 1 / (1 + (x * x + y * y) / _NEAR**2)
