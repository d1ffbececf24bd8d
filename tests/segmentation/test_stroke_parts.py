"""The parts of the strokes engine, each against an independent way to the same result."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage.graph import MCP
from sklearn.neural_network import MLPClassifier

from volexplore import boxes
from volexplore.networks import layers, tiles
from volexplore.networks.layers import apply_layer, plain_layer
from volexplore.segmentation.perceptron import Perceptron, rounded
from volexplore.segmentation.strokes import cells
from volexplore.segmentation.strokes.chances import Chances, as_chances, size_logit
from volexplore.segmentation.strokes.cues import CONDITIONS, CUES
from volexplore.segmentation.strokes.distances import path_distance, straight_distance
from volexplore.segmentation.strokes.inference import trained_network
from volexplore.segmentation.strokes.marks import strokes_in
from volexplore.segmentation.strokes.network import PICTURES, VOLUMES, blocks_of, folded, unfolded
from volexplore.segmentation.strokes.window import Grid

quick = settings(max_examples=40, deadline=None, derandomize=True)
sides = st.integers(1, 7)


@pytest.mark.parametrize("layer", [apply_layer, plain_layer])
@quick
@given(
    st.tuples(sides, sides, sides),
    st.sampled_from([1, 5, 8]),
    st.sampled_from([3, 8, 16, 24, 64]),
    st.sampled_from([1, 3]),
)
def test_a_convolution_agrees_with_scipy(layer, shape, inputs, outputs, depth):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((*shape, inputs), np.float32)
    weights = rng.standard_normal((depth, 3, 3, inputs, outputs), np.float32)
    bias = rng.standard_normal(outputs, np.float32)
    expected = [
        sum(
            ndimage.correlate(values[..., i], weights[..., i, o], mode="constant")
            for i in range(inputs)
        )
        for o in range(outputs)
    ]
    assert np.allclose(layer(values, weights, bias), np.stack(expected, -1) + bias, atol=1e-3)
    single = weights[0, 0, 0]
    assert np.allclose(layer(values, single, bias), values @ single + bias, atol=1e-4)


@pytest.mark.parametrize("design", [VOLUMES, PICTURES], ids=lambda design: design.name)
def test_a_network_gives_the_same_when_the_compiled_layers_fail(design, monkeypatch, caplog):
    def broken(*_):
        raise TypeError("numba has changed")

    cues = np.random.default_rng(0).random((len(CUES), 7 * design.depth - 6, 32, 16), np.float32)
    given = blocks_of(cues, design.depth), np.zeros(len(CONDITIONS), np.float32)
    compiled = trained_network(design)(*given)
    assert layers._compiled_product() is tiles.multiply
    monkeypatch.setattr(tiles, "multiply", broken)
    monkeypatch.setattr(layers, "_compiled_product", cache(layers._compiled_product.__wrapped__))
    assert np.allclose(trained_network(design)(*given), compiled, rtol=1e-4, atol=1e-3)
    assert "slowly" in caplog.text


def test_the_shipped_weights_fit_the_layers_and_are_small():
    for design in (VOLUMES, PICTURES):
        weights = trained_network(design).weights
        for name, shape in design.layers().items():
            assert weights[name].shape == shape
            assert weights[f"{name}/bias"].shape == shape[-1:]
    assert sum(path.stat().st_size for path in Path(cells.__file__).parent.glob("*.npz")) < 15e6


@pytest.mark.parametrize("depth", [1, 2])
def test_folding_keeps_each_block_together(depth):
    values = np.random.default_rng(0).random((4, 6, 8, 3), np.float32)
    blocks = folded(values, depth)
    assert np.array_equal(blocks[1, 2, 3], values[depth : 2 * depth, 4:6, 6:8].ravel())
    assert np.array_equal(unfolded(blocks, depth), values)
    turned = blocks_of(np.moveaxis(values, -1, 0), depth, (0, 2), swap=True)
    assert np.array_equal(turned, folded(values[::-1, :, ::-1].swapaxes(1, 2), depth))


@quick
@given(st.tuples(sides, sides, sides), st.integers(0, 99))
def test_growing_agrees_with_scipy(shape, seed):
    mask = np.random.default_rng(seed).random(shape) < 0.03
    assert np.array_equal(cells.grown(mask, 2), ndimage.binary_dilation(mask, np.ones((5, 5, 5))))


@quick
@given(st.tuples(sides, sides, sides), st.integers(0, 99))
def test_straight_distances_agree_with_scipy(shape, seed):
    marked = np.random.default_rng(seed).random(shape) < 0.05
    marked.flat[seed % marked.size] = True
    for stretch in (1, 2.5):
        expected = ndimage.distance_transform_edt(~marked, (stretch, 1, 1))
        assert np.allclose(straight_distance(marked, stretch), expected)


def test_paths_go_round_a_wall_as_dijkstras_do():
    cost = np.ones((12, 12, 12), np.float32)
    cost[6, :9] = 100
    marked = np.zeros(cost.shape, bool)
    marked[10, 1, 3] = True
    steps = np.stack([(cost + np.roll(cost, -1, axis)) / 2 for axis in range(3)])
    exact = MCP(cost, fully_connected=False).find_costs([(10, 1, 3)])[0] - 1
    assert np.allclose(path_distance(marked, steps)[cost == 1], exact[cost == 1])


@quick
@given(st.sampled_from([(1, 1, 1), (0.5, 0.5, 6), (3, 1, 1.2)]), st.integers(0, 999))
def test_a_window_covers_what_was_asked_and_keeps_a_ramp_in_place(spacing, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(60, 140, 3).tolist())
    low = rng.integers(0, 20, 3)
    high = np.array(shape) - rng.integers(0, 20, 3)
    window = Grid(shape, np.array(spacing), 2).window((low, high), 40**3)
    assert np.prod(window.shape) <= 40**3
    assert window.holds(np.array([low + 1, high - 2])).all()
    axis = seed % 3
    ramp = np.indices(shape, np.float32)[axis]
    middle = boxes.box_of(np.array(shape) // 2 - 3, np.array(shape) // 2 + 3)
    assert np.abs(window.to_voxels(window.sample(ramp), middle) - ramp[middle]).max() < 0.3


def test_strokes_are_told_apart_also_where_they_touch_across_slices():
    marked = np.zeros((30, 30, 30), bool)
    marked[2:20, 5, 7] = True
    marked[9, 1:13, 8] = True
    marked[range(22, 29), range(22, 29), 7] = True
    marked[1, 25, 10:19] = True
    sizes = [18, 12, 7, 9]
    assert [len(stroke) for stroke in strokes_in(np.argwhere(marked))] == sorted(
        sizes, reverse=True
    )


@pytest.mark.parametrize("size", [-1, -0.4, 0, 0.3, 1])
def test_a_shifted_rule_chooses_what_the_size_does(size):
    logits = np.random.default_rng(0).uniform(-9, 9, (20, 20, 20)).astype(np.float32)
    chosen = Chances(boxes.whole(logits.shape), as_chances(logits)).chosen(size)
    assert np.array_equal(chosen, logits + size_logit(size) > 0)


def test_the_perceptron_learns_a_ball_as_well_as_that_of_scikit_learn():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((3000, 3), np.float32)
    wanted = np.linalg.norm(rows - 0.5, axis=1) + rng.normal(0, 0.2, 3000) < 1.5
    peer = MLPClassifier(32, solver="lbfgs", alpha=1, tol=0.01, random_state=0).fit(
        rows[:2000], wanted[:2000]
    )
    rule = Perceptron.unfitted(rows[:2000])
    rule = rule.fitted(rows[:2000], wanted[:2000], np.ones(2000), 300, np.zeros(3))
    assert (rule.classify(rows[2000:]) == wanted[2000:]).mean() > peer.score(
        rows[2000:], wanted[2000:]
    ) - 0.02
    assert np.allclose(rule.shifted(1.5).logits(rows), rule.logits(rows) + 1.5, atol=1e-5)
    assert np.array_equal(rule.logits(rounded(rows)), rule.logits(rows))
