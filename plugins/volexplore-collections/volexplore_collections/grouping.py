"""Which group each item is most like, going by the examples.

The paper gives each item to its nearest seed. With a few examples a group, a regression on all of
them is right more often, and the examples also show which aspects the user cares for.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from volexplore_collections.arrangement import NO_GROUP

# Round values. A doubt of 0.1 or 0.3 of the user gave much the same on the benchmark's two sets.
_DOUBT_OF_USER, _DOUBT_OF_HINT = 0.2, 1.0  # beside a likeness of 1 for equal items
_EVEN_WEIGHT = 0.5  # what every aspect counts for; it fades as examples are given
_HINTS = 3  # the automatic examples of a group
_MOST_EXAMPLES = 300
_MOST_CLUSTERED = 2000
_TRIES = 4
_ROWS_AT_ONCE = 8192

# For products this small, BLAS's threads spend longer waiting for each other than working.
_one_thread = ThreadpoolController().wrap(limits=1, user_api="blas")


def usual_count(items: int) -> int:
    """How many groups to start with."""
    return int(np.clip(round(np.sqrt(items) / 2), 1, 10))


@_one_thread
def automatic_seeds(
    table: np.ndarray, count: int, unlike: np.ndarray | None = None
) -> list[np.ndarray]:
    """The most typical rows of each of up to `count` clusters, the largest cluster first.

    With the user's examples as `unlike`, the clusters that hold one or lie near one are left out.
    """
    rng = np.random.default_rng(0)
    sample = np.sort(rng.permutation(len(table))[:_MOST_CLUSTERED])
    rows = table[sample].astype(float)
    given = np.empty(0, int) if unlike is None else unlike
    centres = _cluster_centres(rows, count + min(len(given), count), rng)
    gaps = cdist(rows, centres)
    clusters = gaps.argmin(axis=1)

    to_given = cdist(table[given], centres)
    is_like = (to_given < 0.5 * np.median(gaps)).any(axis=0)
    is_like[to_given.argmin(axis=1)] = True
    seeds = []
    for cluster in np.argsort(-np.bincount(clusters), kind="stable"):
        members = np.flatnonzero((clusters == cluster) & ~np.isin(sample, given))
        if len(members) and not is_like[cluster]:
            seeds.append(sample[members[np.argsort(gaps[members, cluster])[:_HINTS]]])
    return seeds


@_one_thread
def regroup(aspects: Sequence[np.ndarray], examples: np.ndarray, placed: np.ndarray) -> np.ndarray:
    """Each item's group, by kernel ridge regression. What the user has `placed` stays."""
    teachers = _teachers(examples, placed)
    groups, taught = np.unique(examples[teachers], return_inverse=True)
    by_user = teachers[placed[teachers]]
    weights = aspect_weights([aspect[by_user] for aspect in aspects], examples[by_user])
    table = np.hstack([aspect * weight**0.5 for aspect, weight in zip(aspects, weights.tolist())])

    known = table[teachers]
    doubts = np.where(placed[teachers], _DOUBT_OF_USER, _DOUBT_OF_HINT)
    votes = np.linalg.solve(_likeness(known, known) + np.diag(doubts), np.eye(len(groups))[taught])
    votes = votes.astype(table.dtype)
    parts = np.array_split(table, len(table) // _ROWS_AT_ONCE + 1)
    best = np.concatenate([(_likeness(part, known) @ votes).argmax(axis=1) for part in parts])
    return np.where(placed, examples, groups[best])


def aspect_weights(aspects: Sequence[np.ndarray], groups: np.ndarray) -> np.ndarray:
    """An aspect counts as far as examples of one group are nearer in it than those of two."""
    apart = groups[:, None] != groups
    together = ~apart & ~np.eye(len(groups), dtype=bool)
    weights = np.ones(len(aspects))
    if together.any() and apart.any():
        for number, aspect in enumerate(aspects):
            squares = cdist(aspect, aspect, "sqeuclidean")
            weights[number] = max(1 - squares[together].mean() / (squares[apart].mean() + 1e-9), 0)
        weights += _EVEN_WEIGHT / np.count_nonzero(together.any(axis=1))
    return weights / weights.sum()


def _likeness(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A rational quadratic kernel. Its long tail lets even an outlier have a likeliest group."""
    values = rows @ -others.T
    values += (rows**2).sum(axis=1, keepdims=True) / 2
    values += (others**2).sum(axis=1) / 2 + 1
    np.maximum(values, 1, out=values)
    return np.reciprocal(np.square(values, out=values), out=values)


def _teachers(examples: np.ndarray, placed: np.ndarray) -> np.ndarray:
    """All examples; or of too many, an even share from each group with the user's first."""
    rows = np.flatnonzero(examples != NO_GROUP)
    rows = rows[np.argsort(~placed[rows] + rows * 0.618034 % 1)]  # mixed, the same way each time
    turns = np.empty(len(rows), int)
    for group in np.unique(examples[rows]):
        own = examples[rows] == group
        turns[own] = np.arange(np.count_nonzero(own))
    return rows[np.argsort(turns, kind="stable")[:_MOST_EXAMPLES]]


def _cluster_centres(rows: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The best of a few runs of k-means. scipy's loads in a fraction of scikit-learn's time."""
    count = min(count, len(np.unique(rows.round(6), axis=0)))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of an empty cluster
        runs = [kmeans2(rows, count, 15, minit="++", seed=rng) for _ in range(_TRIES)]
    return min(runs, key=lambda run: ((rows - run[0][run[1]]) ** 2).sum())[0]
