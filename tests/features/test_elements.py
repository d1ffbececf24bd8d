import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import label

import volexplore as vx
from tests.features.test_sets import moments, standard
from tests.helpers import dice
from volexplore import memory, samples
from volexplore.elements import grouping
from volexplore.elements.mask import MaskRule, make_mask

RNG = np.random.default_rng(0)
RADIUS = np.linalg.norm(np.indices((40, 40, 40)) - 19.5, axis=0)


def automatic(array):
    return make_mask(vx.Volume(array), MaskRule())


@pytest.mark.parametrize("background", [0, -3.5, 900])
def test_a_constant_background_goes_and_equal_values_inside_stay(background):
    image = np.where(RADIUS < 15, RNG.normal(20, 30, RADIUS.shape), background)
    image[18:21, 18:21, 18:21] = background
    inside, note = automatic(image)
    np.testing.assert_array_equal(inside, RADIUS < 15)
    assert f"{np.count_nonzero(RADIUS >= 15):,} constant background ({background})" in note


def test_noisy_air_goes_and_the_dark_skull_stays():
    truth = samples.phantom_truth(64)
    inside, note = automatic(samples.phantom(64).data)
    assert "air" in note and inside[truth > 0].all() and inside[truth == 0].mean() < 0.1


def test_padding_and_air_both_go_from_a_ct():
    image = RNG.normal(-1000, 15, RADIUS.shape) + 1040 * (RADIUS < 11) * (RADIUS > 4)
    image[np.linalg.norm(np.indices((40, 40)) - 19.5, axis=0) > 19.5] = -3024
    assert dice(automatic(image)[0], RADIUS < 11) > 0.9


@pytest.mark.parametrize(
    "field",
    [
        samples.front(16).data,
        np.exp(-((RADIUS / 7) ** 2)),
        np.maximum(0, 1 - RADIUS / 16) ** 4,
        RNG.normal(size=(20, 20, 20)),
        1.0 + (np.indices((20, 20, 20))[0] > 13),
        np.ones((5, 5, 5)),
    ],
    ids=["front", "blob", "blob that ends", "noise", "shock tube", "constant"],
)
def test_fields_are_kept_whole(field):
    assert automatic(field)[0].all()


def test_what_is_left_out_is_counted():
    image = np.arange(1000.0).reshape(10, 10, 10)
    image[5, 5, 5] = np.nan
    found = vx.explore(
        vx.Volume(image),
        mask=None,
        threshold=(200, None),
        crop=[(0, 10), (0, 10), (0, 8)],
        method="plmp",
    )
    assert "1 not finite; 200 outside the crop box; 160 below 200" in found.summary
    assert found.mask.sum() == len(found.layout) == 639


def test_an_empty_mask_is_refused(head):
    with pytest.raises(vx.VolexploreError, match="No voxel is left"):
        vx.explore(head, mask=np.zeros(head.shape, bool))


def test_blocks_are_the_means_of_their_voxels():
    image = RNG.normal(size=(12, 10, 9))
    found = vx.explore(vx.Volume(image), "values", "blocks", mask=None, block_size=4)
    means = [
        image[i : i + 4, j : j + 4, k : k + 4].mean()
        for i in (0, 4, 8)
        for j in (0, 4, 8)
        for k in (0, 4, 8)
    ]
    np.testing.assert_allclose(found.features, standard([means]), atol=1e-4)
    assert found.element_ids[11, 9, 8] == 26


def test_basins_cover_the_mask_and_have_the_nine_features(head):
    found = vx.explore(vx.Volume(head.data[0]), "basin", "basins", method="plmp")
    ids, index = found.element_ids, np.arange(len(found.layout))
    np.testing.assert_array_equal(ids >= 0, found.mask)
    assert label(ids + 1, connectivity=1).max() == len(index) < found.mask.sum() / 4
    mean = moments(head.data[0].astype(float))[0]
    expected = [
        statistic(mean, ids + 1, index + 1)
        for statistic in (ndimage.mean, ndimage.variance, ndimage.standard_deviation)
    ]
    assert found.features.shape[1] == 9
    np.testing.assert_allclose(found.features[:, :3], standard(expected), atol=0.01)


def test_merging_nests_the_basins_without_a_new_watershed(head, truth, monkeypatch):
    found = vx.explore(head, elements="basins", method="plmp")
    monkeypatch.delattr("skimage.segmentation.watershed")
    monkeypatch.setattr("volexplore.elements.feature_space.find_basins", None)
    for merge in (0.3, 0.7, 1):
        finer = found.element_ids[found.mask]
        found.reproject(merge=merge)
        coarser = found.element_ids[found.mask]
        assert coarser.max() < finer.max() and len(set(zip(finer, coarser))) == finer.max() + 1
    assert len(found.layout) == 20


def test_a_large_volume_is_sampled_and_labelled_in_full(head, monkeypatch):
    whole = vx.explore(head, method="plmp")
    whole.cluster(3)
    monkeypatch.setattr(grouping, "MOST_VOXELS", 5000)
    monkeypatch.setattr(grouping, "SAMPLE_ROWS", 4000)
    found = vx.explore(head, method="plmp")
    assert found.elements == "sample" and "4,000 sampled voxels" in found.summary
    np.testing.assert_array_equal(found.element_ids >= 0, whole.mask)
    found.cluster(3)
    assert (found.labels == whole.labels)[whole.mask].mean() > 0.9


def test_what_cannot_fit_is_refused_with_an_estimate_and_advice(head, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 2_000_000)
    with pytest.raises(
        vx.VolexploreError, match=r"needs about .* MiB of memory .* elements=\"sample\""
    ):
        vx.explore(head, elements="voxels")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("counts", [(4, 3, 2), (3, 3, 3), (5, 4, 1)])
def test_cells_between_stained_walls_are_no_air(counts, sign):
    rng = np.random.default_rng(0)
    corners = np.argwhere(np.ones(counts))
    centres = 20 * (corners + rng.uniform(0.25, 0.75, corners.shape))
    voxels = np.moveaxis(np.indices(20 * np.array(counts)), 0, -1)
    distances = KDTree(centres).query(voxels, 2)[0]
    walls = ndimage.gaussian_filter(150.0 * (np.diff(distances)[..., 0] < 1.5), 0.8)
    image = sign * (30 + walls + rng.normal(0, 8, walls.shape))
    assert make_mask(vx.Volume(image), MaskRule())[0].all()
