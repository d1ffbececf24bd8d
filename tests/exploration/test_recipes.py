import numpy as np
import pytest

import volexplore as vx
from tests.helpers import dice, half_plane, marks_of
from volexplore import samples
from volexplore.elements import grouping


@pytest.fixture
def through_file(tmp_path):
    def make(found, **options):
        found.save_recipe(tmp_path / "r.recipe", **options)
        return vx.open_recipe(tmp_path / "r.recipe")

    return make


def assert_gives_back(recipe, found):
    result = recipe.apply(found.volume)
    assert result.segments == found.segments
    assert (
        min(dice(result.labels == s.label, found.labels == s.label) for s in found.segments) >= 0.98
    )


@pytest.mark.filterwarnings("error::volexplore.VolexploreWarning")
@pytest.mark.parametrize("elements", ["voxels", "sample", "blocks", "basins"])
def test_a_long_history_comes_back_on_its_own_volume(
    head, truth, through_file, elements, monkeypatch, tmp_path
):
    monkeypatch.setattr(grouping, "SAMPLE_ROWS", 3000)
    found = vx.explore(head, elements=elements, block_size=2)
    found.learn(marks_of(truth, found.mask, {1: (1, 2, 3), 2: (4, 5, 6)}))
    found.steer([0], (2, 2))
    found.select_polygon(half_plane(found.layout, 0.3))
    found.add_segment("left")
    found.select_polygon(half_plane(found.layout, 0.15))
    found.remove_from_segment("left")
    found.clean("left", "grow")
    found.update_segment("left", locked=True)
    found.reproject(features="values+gradient")
    found.select_polygon(half_plane(found.layout, 0.5, axis=1))
    found.drill_down()
    found.cluster(3)
    found.merge_segments(found.segments[-1], found.segments[-2])
    found.save(tmp_path / "p.volx")
    assert_gives_back(through_file(vx.open_project(tmp_path / "p.volx")), found)


@pytest.mark.parametrize("learns", [False, True])
@pytest.mark.parametrize("own", ["mask", "crop"])
def test_a_mask_of_its_own_is_told_of_and_made_up_for(head, truth, through_file, own, learns):
    found = vx.explore(
        head, method="plmp", **{own: truth > 2 if own == "mask" else [(0, 20), (0, 37), (0, 32)]}
    )
    found.learn(marks_of(truth, found.mask, {1: (3, 4), 2: (5,)})) if learns else found.cluster(2)
    with pytest.warns(vx.VolexploreWarning, match="own mask or crop box"):
        assert_gives_back(through_file(found), found)


def test_spatial_edits_are_told_of_and_left_out(found, truth, through_file):
    found.cluster(2)
    before = found.labels
    found.paint(1, truth == 6)
    with pytest.warns(vx.VolexploreWarning, match="leaves out brush strokes"):
        np.testing.assert_array_equal(through_file(found).apply(found.volume).labels, before)


def test_per_volume_scaling_follows_another_scanner_and_fixed_scaling_does_not(
    found, truth, through_file
):
    found.learn(marks_of(truth, found.mask, {1: (1, 2, 3, 4, 6), 2: (5,)}, 150))
    other = samples.phantom(40, seed=3)
    other, white = vx.Volume(other.data * 2.5, other.affine), samples.phantom_truth(40) == 5
    assert through_file(found).scaling == "per-volume"
    assert dice(through_file(found).apply(other).labels == 2, white) > 0.9
    assert dice(through_file(found, scaling="fixed").apply(other).labels == 2, white) < 0.5


def test_a_simulation_is_followed_through_time_by_the_names_of_its_fields(through_file):
    found, later = (
        vx.explore(samples.front(16), "values", method="plmp"),
        samples.front(16, time=0.8),
    )
    found.cluster(2)
    recipe = through_file(found)
    reordered = vx.Volume(
        later.data[::-1], later.affine, channel_names=later.channel_names[::-1], simulation=True
    )
    assert (
        recipe.scaling == "fixed"
        and dice(recipe.apply(reordered).labels == 2, later.data[0] > 1100) > 0.95
    )


def test_wrong_channels_are_named(found, head, through_file):
    found.cluster(2)
    with pytest.raises(vx.VolexploreError, match=r"needs 2 channel.*T1, T2.* has 1"):
        through_file(found).apply(vx.Volume(head.data[0]))
