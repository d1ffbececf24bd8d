import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.metrics import silhouette_score

import volexplore as vx
from volexplore import projection

TABLE = np.random.default_rng(0).normal(size=(300, 5))
LAYOUT = TABLE[:, :2]
METRICS = [("euclidean", "euclidean"), ("manhattan", "cityblock"), ("cosine", "cosine")]


@pytest.mark.parametrize(("metric", "scipy_name"), METRICS)
def test_the_measures_equal_their_definitions(metric, scipy_name):
    high, low = cdist(TABLE, TABLE, scipy_name), cdist(LAYOUT, LAYOUT)
    ranks = [np.argsort(distances)[:, 1:] for distances in (high, low)]
    kept = [np.mean([len(set(a[:k]) & set(b[:k])) / k for a, b in zip(*ranks)]) for k in (5, 30)]
    np.testing.assert_allclose(
        projection.neighbourhood_preservation(TABLE, LAYOUT, [5, 30], metric=metric),
        kept,
        atol=1e-3,
    )
    wanted, drawn = pdist(TABLE, scipy_name), pdist(LAYOUT)
    exact = ((wanted - drawn * (wanted @ drawn) / (drawn @ drawn)) ** 2).sum() / (wanted @ wanted)
    assert projection.stress(TABLE, LAYOUT, metric=metric) == pytest.approx(exact, rel=0.03)
    errors = np.take_along_axis(high, ranks[1][:, :10], 1).sum(axis=1)
    np.testing.assert_allclose(
        projection.neighbour_error(TABLE, LAYOUT, metric=metric),
        (errors - errors.min()) / np.ptp(errors),
        atol=1e-4,
    )


def test_shepard_samples_of_a_scaled_copy_lie_on_a_line():
    high, low = projection.shepard_samples(LAYOUT, 3 * LAYOUT, pairs=50)
    assert high.min() > 0
    np.testing.assert_allclose(low, 3 * high)


def test_silhouette_equals_scikit_learn():
    groups = LAYOUT[:, 0] > 0
    assert projection.silhouette(LAYOUT, groups) == pytest.approx(
        silhouette_score(LAYOUT, groups), abs=1e-5
    )


def test_neighbour_error_finds_misplaced_rows_among_many():
    table = np.random.default_rng(0).random((80_000, 2))
    layout = np.vstack([(table[:50] + 0.5) % 1, table[50:]])
    assert set(np.argsort(-projection.neighbour_error(table, layout))[:50]) == set(range(50))


def test_tables_of_different_lengths_are_refused():
    with pytest.raises(vx.VolexploreError, match="300 rows and the layout 5"):
        projection.stress(TABLE, LAYOUT[:5])
