import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy import ndimage
from sklearn.datasets import make_blobs

from volexplore.projection.numerics.partition import partition
from volexplore.segmentation.cleanup import Cleanup
from volexplore.segmentation.coverage import Coverage
from volexplore.segmentation.geometry import in_polygon, near_path
from volexplore.segmentation.hills import DensityHills
from volexplore.segmentation.statistics import contrasts

SEEDS, SPACING = st.integers(0, 9999), np.array([1, 1, 2.0])


@given(SEEDS, st.integers(3, 300))
def test_polygons_agree_with_matplotlib(seed, vertices):
    rng = np.random.default_rng(seed)
    points, polygon = rng.normal(size=(5000, 2)).astype(np.float32), rng.normal(size=(vertices, 2))
    np.testing.assert_array_equal(
        in_polygon(points, polygon), Path(polygon).contains_points(points)
    )


def test_a_box_far_larger_than_the_cloud_cuts_it_exactly():
    points = np.random.default_rng(0).normal(size=(500, 2)).astype(np.float32)
    np.testing.assert_array_equal(
        in_polygon(points, [(0, -1e6), (1e6, -1e6), (1e6, 1e6), (0, 1e6)]), points[:, 0] > 0
    )


def test_a_stroke_is_a_capsule():
    points = np.array([(0.5, 0.09), (0.5, 0.11), (1.09, 0), (1.08, 0.08)])
    assert near_path(points, [(0, 0), (1, 0)], 0.1).tolist() == [True, False, True, False]


def speckles(seed):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(18, 16, 12)), 1) > 0.05


@given(SEEDS, st.sampled_from([1, 2.5, 9]))
def test_growing_and_shrinking_equal_a_distance_map(seed, size):
    mask = speckles(seed)
    np.testing.assert_array_equal(
        Cleanup(operation="grow", size=size)(mask, SPACING),
        ndimage.distance_transform_edt(~mask, SPACING) <= size,
    )
    np.testing.assert_array_equal(
        Cleanup(operation="shrink", size=size)(mask, SPACING),
        ndimage.distance_transform_edt(mask, SPACING) > size,
    )


@given(SEEDS)
def test_islands_and_holes_equal_scipy(seed):
    mask = speckles(seed) & speckles(seed + 1)
    parts = ndimage.label(mask, np.ones((3, 3, 3)))[0]
    sizes = np.bincount(parts.ravel())[parts] * mask
    np.testing.assert_array_equal(
        Cleanup(operation="keep_largest")(mask, SPACING), sizes == sizes.max()
    )
    np.testing.assert_array_equal(
        Cleanup(operation="drop_small", size=9)(mask, SPACING), sizes >= 9
    )
    for solid in (~mask, ~mask[:, :, :1]):
        np.testing.assert_array_equal(
            Cleanup(operation="fill_holes")(solid, SPACING).squeeze(),
            ndimage.binary_fill_holes(solid.squeeze()),
        )


def test_smoothing_takes_off_a_spike_and_keeps_a_flat_face():
    slab = np.indices((12, 12, 12))[0] < 6
    spiked = slab.copy()
    spiked[6:9, 5, 5] = True
    np.testing.assert_array_equal(Cleanup(operation="smooth", size=1)(spiked, np.ones(3)), slab)


def test_a_hill_is_one_blob():
    points, blobs = make_blobs(30_000, 2, centers=[(0, 0), (6, 0), (3, 7)], random_state=0)
    assert (DensityHills(points).under(np.array([6.4, 0.3])) == (blobs == 1)).mean() > 0.99


@given(SEEDS)
def test_coverage_gives_any_labels_back(seed):
    rng = np.random.default_rng(seed)
    rows, classes = rng.normal(size=(400, 3)).astype(np.float32), rng.integers(0, 1 + seed % 4, 400)
    np.testing.assert_array_equal(Coverage.fit(rows, classes).classify(rows), classes)
    cells = partition(rows, 400, rng)
    np.testing.assert_array_equal(
        Coverage.of_tree(cells.tree, classes[cells.order]).classify(rows), classes
    )


def test_coverage_holds_for_new_rows():
    rows = np.random.default_rng(0).normal(size=(40_000, 4)).astype(np.float32)
    ring = np.abs(np.hypot(*rows.T[:2]) - 1) < 0.4
    assert (
        Coverage.fit(rows[:30_000], ring[:30_000]).classify(rows[30_000:]) == ring[30_000:]
    ).mean() > 0.9


def test_the_telling_feature_comes_first():
    table = np.random.default_rng(0).normal(size=(2000, 3))
    first, second, _ = contrasts(table, "abc", table[:, 1] < -1)
    assert (first.name, first.separation) == ("b", -1) and abs(second.separation) < 0.1
    assert first.inside.sum() == pytest.approx(1) and not first.inside[first.edges[:-1] > -1].any()
