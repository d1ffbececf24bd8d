"""The mappings and control layouts, against plain statements of their papers' equations."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial import procrustes
from scipy.spatial.distance import cdist, pdist
from scipy.stats import spearmanr
from sklearn.datasets import make_swiss_roll
from sklearn.decomposition import PCA, KernelPCA
from sklearn.linear_model import LinearRegression
from sklearn.manifold import Isomap

from volexplore import Progress
from volexplore.projection import KELP, LAMP, PLMP, PLP, SEF, neighbourhood_preservation, stress
from volexplore.projection.sef import similarities, similarity_loss
from volexplore.registry import control_layouts

RNG = np.random.default_rng(0)
TABLE, ROWS, PINNED = RNG.normal(size=(200, 5)), np.arange(25), RNG.normal(size=(25, 2))
CONTROLS = {"control_indices": ROWS, "control_positions": PINNED}


def test_lamp_is_weighted_procrustes():
    layout = LAMP().fit_transform(TABLE, **CONTROLS)
    np.testing.assert_allclose(layout[ROWS], PINNED, atol=1e-4)
    for row, place in zip(TABLE[25:], layout[25:]):
        alpha = 1 / ((TABLE[ROWS] - row) ** 2).sum(axis=1)
        x, y = (alpha @ points / alpha.sum() for points in (TABLE[ROWS], PINNED))
        u, _, vt = np.linalg.svd((alpha * (TABLE[ROWS] - x).T) @ (PINNED - y), full_matrices=False)
        np.testing.assert_allclose(place, (row - x) @ u @ vt + y, atol=1e-4)


def test_plmp_is_linear_regression():
    expected = LinearRegression().fit(TABLE[ROWS], PINNED).predict(TABLE)
    np.testing.assert_allclose(PLMP().fit_transform(TABLE, **CONTROLS), expected, atol=1e-4)


def test_kelp_is_linear_in_the_kernel_principal_components():
    components = KernelPCA(24, kernel="rbf", gamma=1 / 9).fit(TABLE[ROWS]).transform(TABLE)
    expected = LinearRegression().fit(components[ROWS], PINNED).predict(components)
    np.testing.assert_allclose(KELP(width=3).fit_transform(TABLE, **CONTROLS), expected, atol=1e-3)


@pytest.mark.parametrize(
    "inputs", [TABLE[ROWS], similarities(TABLE[ROWS], 9)], ids=["linear", "kernel"]
)
def test_sef_gradient_equals_finite_differences(inputs):
    weights, target = (
        np.random.default_rng(1).normal(0, 0.3, (inputs.shape[1], 2)),
        similarities(PINNED),
    )
    loss, gradient = similarity_loss(weights, inputs, target, 2)
    achieved = np.exp(-(cdist(inputs @ weights, inputs @ weights) ** 2) / 2)
    assert loss == pytest.approx(((achieved - target) ** 2).sum() / (2 * target.size))
    numeric = approx_fprime(
        weights.ravel(), lambda w: similarity_loss(w.reshape(-1, 2), inputs, target, 2)[0], 1e-7
    )
    np.testing.assert_allclose(gradient.ravel(), numeric, atol=1e-6)


def test_sef_clones_a_linear_layout_and_with_its_kernel_a_bent_one():
    flat = TABLE @ np.random.default_rng(2).normal(size=(5, 2))
    assert procrustes(flat, SEF().clone_layout(TABLE, flat).embedding_)[2] < 0.01
    bent = np.column_stack([TABLE[:, 0] * 2, TABLE[:, 1] + TABLE[:, 0] ** 2])
    errors = [
        procrustes(bent, SEF(kernel=k).clone_layout(TABLE[:, :2], bent).embedding_)[2]
        for k in (True, False)
    ]
    assert errors[0] < 0.1 < errors[1]


def laid_out(name, rows, metric="euclidean"):
    return control_layouts.get(name)(
        rows.astype(np.float32), metric=metric, random_state=0, progress=Progress()
    )


@pytest.mark.parametrize("name", ["force", "stress", "mds", "pca"])
def test_a_plane_keeps_its_distances(name):
    plane = TABLE[:, :2] @ np.linalg.qr(TABLE[:5, :2])[0].T
    np.testing.assert_allclose(pdist(laid_out(name, plane)), pdist(plane), atol=1e-2)


@pytest.mark.parametrize("name", ["force", "stress"])
def test_iterated_layouts_have_less_stress_than_pca(name):
    assert stress(TABLE, laid_out(name, TABLE)) < 0.8 * stress(TABLE, PCA(2).fit_transform(TABLE))


def test_classical_scaling_of_manhattan_distances_on_a_line():
    line = np.sort(TABLE[:, :1], axis=0) * (1, 2, 3)
    np.testing.assert_allclose(
        pdist(laid_out("mds", line, "manhattan")), pdist(line, "cityblock"), atol=1e-2
    )


def test_isomap_equals_scikit_learn():
    assert (
        procrustes(laid_out("isomap", TABLE), Isomap(n_neighbors=8).fit_transform(TABLE))[2] < 1e-6
    )


def test_plp_unfolds_the_swiss_roll_where_plmp_cannot():
    roll, along = make_swiss_roll(10_000, random_state=0)
    plp, plmp = (
        method(control_layout="isomap", random_state=0).fit_transform(roll)
        for method in (PLP, PLMP)
    )
    assert abs(spearmanr(plp[:, 0], along)[0]) > 0.99 > 0.7 > abs(spearmanr(plmp[:, 0], along)[0])
    assert neighbourhood_preservation(roll, plp) > neighbourhood_preservation(roll, plmp) + 0.2
