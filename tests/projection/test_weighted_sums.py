"""The kernels of LAMP, KELP and SEF against the plain formulas."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from volexplore.projection.numerics.weighted_sums import WeightedSums
from volexplore.projection.sef import similarities, similarity_gradient, similarity_loss


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize(("count", "columns", "controls"), [(1, 1, 1), (32, 3, 7), (101, 14, 50)])
def test_the_sums_are_those_of_the_whole_matrix(metric, count, columns, controls):
    rng = np.random.default_rng(count)
    # From touching the controls to so far off that a Gaussian has nothing left.
    rows = (rng.normal(size=(count, columns)) * np.geomspace(0.1, 100, count)[:, None] + 5).astype(
        "f"
    )
    points = (rng.normal(size=(controls, columns)) + 5).astype("f")
    values = rng.normal(size=(controls, 3))
    squares = cdist(rows, points, metric) ** 2
    for gaussian, weights in ((True, np.exp(-squares / 4)), (False, 1 / (squares + 4))):
        sums = WeightedSums(points, values, metric == "cityblock", 4, gaussian=gaussian)
        np.testing.assert_allclose(sums(rows), weights @ values, rtol=0, atol=1e-12)


def test_the_quick_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(0)
    weights, inputs, target = (rng.normal(size=shape) for shape in ((5, 2), (37, 5), (37, 2)))
    expected = similarity_loss(weights, inputs, similarities(target))[1]
    np.testing.assert_allclose(similarity_gradient(weights, inputs, target), expected, atol=1e-13)
