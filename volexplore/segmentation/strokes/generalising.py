"""From examples to a rule for "all like this".

Nobody has marked what is not wanted. So the whole volume stands in for that at first, and whatever
then turns out to be like the structure is no longer held against it.

The constants were chosen on five scattered structures: lesions, nuclei, infarcts, kidneys and bones.
"""

import numpy as np

from volexplore.segmentation.likeness import Likeness, term_count
from volexplore.segmentation.strokes.examples import Group, Kind

# By the columns of the context features: the value, its mean and deviation at four scales, and two
# that favour what is bright. Wide scales tell where the example lies more than what it is.
_RELEVANCE = np.array([0.5, 1, 0.5, 1, 0.5, 0.6, 0.6, 0.6, 0.6, 0, 0], np.float32)
_FINE_MEAN = 1
_PROTOTYPE_FREEDOM = 3
_MOST_PROTOTYPES = 24

# How many independent examples each kind is worth. The marks' is for each stroke of full length.
_WORTH = {
    Kind.MARKED_INSIDE: 30,
    Kind.MARKED_OUTSIDE: 30,
    Kind.STRUCTURE: 200,
    Kind.SURROUNDINGS: 200,
    Kind.UNKNOWN: 400,
}
_MARKS = (Kind.MARKED_INSIDE, Kind.MARKED_OUTSIDE)
_REVISIONS = 2
# Logits beyond which a guessed example is taken to have been guessed wrongly.
_TOO_ALIKE = -0.8
_TOO_UNLIKE = -2.0


def fit_likeness(groups: list[Group], rows: np.ndarray) -> Likeness:
    """`rows` are the context features of the groups' voxels. One group at least is wanted."""
    sizes = [len(group.voxels) for group in groups]
    kinds = np.repeat([group.kind for group in groups], sizes)
    wanted = np.isin(kinds, (Kind.MARKED_INSIDE, Kind.STRUCTURE))
    weights = np.repeat(_worth(groups) / sizes, sizes)
    rule = _unfitted(groups, rows, wanted, wanted | (kinds == Kind.SURROUNDINGS))
    channels = rows.shape[1] // len(_RELEVANCE)
    freedom = np.concatenate([
        [100],
        np.tile(_RELEVANCE, channels),
        np.tile(_RELEVANCE, channels) / 2,
        np.full(len(rule.prototypes), _PROTOTYPE_FREEDOM),
    ])  # fmt: skip
    rule = rule.fitted(rows, wanted, weights, freedom)
    for _ in range(_REVISIONS):
        logits = rule.logits(rows)
        doubted = np.where(wanted, logits < _TOO_UNLIKE, logits > _TOO_ALIKE) & ~np.isin(
            kinds, _MARKS
        )
        rule = rule.fitted(rows, wanted, weights * ~doubted, freedom)
    return rule


def _worth(groups: list[Group]) -> np.ndarray:
    kinds = np.array([group.kind for group in groups])
    sizes = np.array([len(group.voxels) for group in groups])
    marks = np.isin(kinds, _MARKS)
    shares = np.where(
        marks, np.sqrt(sizes / sizes[marks].max(initial=1)), 1 / np.bincount(kinds)[kinds]
    )
    return shares * [_WORTH[group.kind] for group in groups]


def _unfitted(
    groups: list[Group], rows: np.ndarray, wanted: np.ndarray, local: np.ndarray
) -> Likeness:
    """The scale of each column, from the `local` rows, and a prototype for each stroke and outline."""
    spread = rows[local].std(axis=0).reshape(-1, len(_RELEVANCE))
    floor = np.maximum(0.3 * spread[:, [_FINE_MEAN]], 0.02)
    columns = rows.shape[1]
    bare = Likeness(
        np.median(rows[wanted], axis=0).astype(np.float32),
        np.maximum(spread, floor).ravel().astype(np.float32),
        np.tile(_RELEVANCE, len(spread)),
        np.zeros((0, columns), np.float32),
        np.zeros(term_count(columns, 0), np.float32),
    )
    deviations = bare.terms(rows)[:, 1 : 1 + columns]
    parts = np.split(deviations, np.cumsum([len(group.voxels) for group in groups])[:-1])
    typical = [part for part, group in zip(parts, groups) if group.kind <= Kind.STRUCTURE]
    longest = sorted(typical, key=len, reverse=True)[:_MOST_PROTOTYPES]
    prototypes = np.array([np.median(part, axis=0) for part in longest])
    variance = max((deviations[wanted] * bare.relevance).var(axis=0).sum(), 0.1)
    return Likeness(
        bare.centre,
        bare.spread,
        bare.relevance / np.float32(np.sqrt(variance)),
        prototypes,
        np.zeros(term_count(columns, len(prototypes)), np.float32),
    )
