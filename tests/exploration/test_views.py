"""Bodies and tissues in an exploration: picking, switching, drilling down, saving."""

import nibabel as nib
import numpy as np
import pytest

import volexplore as vx
from tests.exploration.test_structures import LEFT, RIGHT, SHAPE, balls
from tests.helpers import dice
from volexplore import cli, io
from volexplore.elements.feature_space import FeatureSpace


@pytest.fixture
def found():
    return vx.explore(balls(), "bodies", mask=None)


def pick(found, i, *mode, **options):
    found.select_peak(found.layout[found.element_ids[i, 12, 10]], *mode, **options)
    return found.selection


def test_a_pick_takes_one_body_and_widens_and_narrows(found):
    one = pick(found, 11)
    assert dice(one, LEFT) > 0.95
    assert pick(found, 11, widen=-50).sum() <= one.sum() < pick(found, 11, widen=50).sum()
    with pytest.raises(vx.VolexploreError, match="whole number"):
        pick(found, 11, widen=0.5)


def test_borders_are_finer_than_supervoxels_and_do_not_depend_on_the_gestures(found):
    pick(found, 11)
    whole_supervoxels = found.selected[found.element_ids]
    assert dice(found.selection, LEFT) >= dice(whole_supervoxels, LEFT)
    one = found.selection
    rows = np.flatnonzero(found.selected)
    found.select_points(rows[::2])
    found.select_points(rows[1::2], "add")
    np.testing.assert_array_equal(found.selection, one)
    found.invert_selection()
    np.testing.assert_array_equal(found.selection, ~one)


def test_switching_back_computes_nothing_and_keeps_all(found, monkeypatch):
    found.reproject(merge=0.2)
    found.steer([0], (1, 1))
    bodies = found.layout
    chosen = pick(found, 11)
    found.add_segment()
    found.reproject(features="tissues")
    tissues = found.layout
    assert found.elements == "voxels" and found.settings.merge == 0
    with monkeypatch.context() as patch:
        patch.setattr(FeatureSpace, "build", None)
        patch.setattr(FeatureSpace, "lay_out", None)
        for view, layout in [("bodies", bodies), ("tissues", tissues), ("bodies", bodies)]:
            found.reproject(features=view)
            np.testing.assert_array_equal(found.layout, layout)
            np.testing.assert_array_equal(found.selection, chosen)
            np.testing.assert_array_equal(found.labels == 1, chosen)
    found.reproject(crop=[(0, 22), (0, 24), (0, 20)])
    found.reproject(features="tissues")
    assert len(found.layout) == 22 * 24 * 20


def test_drilling_down_splits_a_body_into_its_parts():
    upper = LEFT & (np.indices(SHAPE)[1] > 12)
    found = vx.explore(vx.Volume(balls().data[0] + 15 * upper), "bodies", mask=None)
    found.select_voxels(LEFT)
    body = found.selection
    found.drill_down()
    np.testing.assert_array_equal(found.mask, body)
    parts = found.cluster()
    assert found.elements == "supervoxels" and len(parts) > 1
    assert max(dice(found.labels == part.label, upper) for part in parts) > 0.8
    np.testing.assert_array_equal(found.labels > 0, body)


def test_a_project_holds_its_bodies_even_without_its_source(tmp_path):
    io.save_volume(tmp_path / "scan.nii", balls())
    found = vx.explore(vx.load(tmp_path / "scan.nii"), "bodies", mask=None)
    chosen = pick(found, 11)
    found.save(tmp_path / "p.volx")
    opened = vx.open_project(tmp_path / "p.volx")
    np.testing.assert_array_equal(pick(opened, 32, "add"), pick(found, 32, "add"))
    np.testing.assert_allclose(opened.features, found.features, atol=1e-4)
    (tmp_path / "scan.nii").unlink()
    with pytest.warns(vx.VolexploreWarning, match="missing"):
        opened = vx.open_project(tmp_path / "p.volx")
    np.testing.assert_array_equal(opened.selection, chosen)
    np.testing.assert_array_equal(opened.element_ids, found.element_ids)
    assert dice(pick(opened, 32), RIGHT) > 0.85


def test_a_recipe_warns_of_a_body_even_if_it_was_kept_in_the_other_view(found, tmp_path):
    pick(found, 11)
    pick(found, 32, "add")
    found.reproject(features="tissues")
    found.add_segment()
    with pytest.warns(vx.VolexploreWarning, match="A body .* cannot carry over"):
        found.save_recipe(tmp_path / "r.recipe")
    labels = vx.open_recipe(tmp_path / "r.recipe").apply(balls(1)).labels
    assert dice(labels == 1, LEFT | RIGHT) > 0.9


def test_the_command_makes_a_segment_of_each_island(tmp_path):
    scan = str(tmp_path / "scan.nii")
    out = str(tmp_path / "out.nii")
    io.save_volume(scan, balls())
    flags = ["--features", "bodies", "--clusters", "auto", "--mask", "none"]
    assert cli.main(["segment", scan, "-o", out, *flags]) == 0
    labels = nib.load(out).get_fdata()
    assert labels.all() and labels[0, 0, 0] == 1
    assert dice(labels == labels[11, 12, 10], LEFT) > 0.95
    assert dice(labels == labels[32, 12, 10], RIGHT) > 0.95
