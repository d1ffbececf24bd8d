"""No ordinary action loses work, or changes a result without a word."""

import os
import shutil
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
import SimpleITK as sitk

import volexplore as vx
from tests.exploration.test_projects import FIXTURES, rewritten
from tests.helpers import half_plane, marks_of
from volexplore import cli, io, registry
from volexplore.elements import grouping
from volexplore.elements.mask import MaskRule
from volexplore.exploration import edits
from volexplore.exploration.backstage import perform, state_of
from volexplore.features import FeatureSet
from volexplore.features.multiscale import Multiscale
from volexplore.recipes.plan import read_plan
from volexplore.recipes.steps.base import PlainStep

CLASSES = {1: (5,), 2: (1, 2, 3, 4, 6)}
strict = pytest.mark.filterwarnings("error::volexplore.VolexploreWarning")


@pytest.fixture
def taught(found, truth):
    found.learn(marks_of(truth, found.mask, CLASSES))
    return found


def repeated(found, path):
    found.save_recipe(path)
    return vx.open_recipe(path).apply(found.volume).labels


def test_edits_that_waited_do_what_the_user_meant(found, truth):
    waiting = []
    for tissue in (5, 4):
        found.select_voxels(truth == tissue)
        waiting.append(edits.KeepSelection(seen=state_of(found)))
    polygon = half_plane(found.layout, 0.2)
    lasso = edits.SelectPolygon(polygon, seen=state_of(found))
    found.select_polygon(polygon)
    lassoed = found.selection
    polygon[:] = 0
    found.select_voxels(truth == 1)
    found.reproject(features="gradient", elements="blocks")
    for edit in waiting:
        perform(found, edit)
    np.testing.assert_array_equal(found.labels, (truth == 5) + 2 * (truth == 4))
    np.testing.assert_array_equal(found.selection, truth == 1)  # the newer selection stays
    perform(found, lasso)
    np.testing.assert_array_equal(found.selection, lassoed)


def test_a_mark_made_during_learning_is_kept_and_learnt_from(taught, truth):
    def mark_meanwhile(stage, _):
        if stage == "Learning" and len(taught.segments) == 2:
            taught.mark(taught.add_segment(empty=True), truth == 1)

    taught.learn(progress=vx.Progress(mark_meanwhile))
    assert (taught.scribbles[truth == 1] == 3).all() and (taught.labels[truth == 1] == 3).all()


@strict
def test_a_locked_class_gains_nothing_by_learning_nor_in_its_recipe(taught, tmp_path):
    whole = taught.labels == 1
    taught.clean(1, "shrink")
    taught.update_segment(1, locked=True)
    shrunk = taught.labels == 1
    taught.learn()
    np.testing.assert_array_equal(taught.labels == 1, shrunk)
    assert not taught.labels[whole & ~shrunk].any()
    np.testing.assert_array_equal(repeated(taught, tmp_path / "r.recipe"), taught.labels)


@strict
def test_a_recipe_keeps_what_led_up_to_a_clean_up_and_drops_the_rest(taught, tmp_path):
    taught.learn()
    taught.clean(2, "grow")
    taught.learn()
    taught.learn()
    assert taught.labels[~taught.mask].any()
    np.testing.assert_array_equal(repeated(taught, tmp_path / "r.recipe"), taught.labels)
    kinds = [step.kind for step in read_plan(tmp_path / "r.recipe").steps]
    assert kinds == ["classify", "tidy", "classify"]


def test_a_recipe_says_when_features_cannot_tell_a_segment_apart(tmp_path):
    found = vx.explore(vx.Volume(np.indices((8, 8, 8))[0] > 3), "values", mask=None, method="plmp")
    found.select_points(np.arange(100))
    found.add_segment("arbitrary")
    with pytest.warns(vx.VolexploreWarning, match="differs from 'arbitrary'"):
        found.save_recipe(tmp_path / "r.recipe")


@strict
@pytest.mark.parametrize("channels", [[0], [1, 0], [0, 1, 0]])
def test_projects_and_recipes_outlast_a_change_of_channels(head, truth, tmp_path, channels):
    taught = vx.explore(head, mask=None, method="plmp")  # the automatic mask depends on them
    taught.learn(marks_of(truth, taught.mask, CLASSES))
    taught.reproject(volume=vx.Volume(head.data[channels], head.affine))
    taught.save(tmp_path / "p.volx")
    opened = vx.open_project(tmp_path / "p.volx")
    np.testing.assert_array_equal(repeated(opened, tmp_path / "r.recipe"), taught.labels)


@pytest.mark.parametrize(
    "name", ["selection", "selected", "mask", "element_ids", "features", "layout", "uncertainty"]
)
def test_writing_to_a_returned_array_changes_nothing(taught, truth, name):
    taught.select_voxels(truth == 5)
    mine = getattr(taught, name)
    before = mine.copy()
    mine[...] = 0
    np.testing.assert_array_equal(getattr(taught, name), before)
    segment = taught.add_segment()
    np.testing.assert_array_equal(taught.labels == segment.label, truth == 5)


def test_writing_to_the_methods_embedding_changes_nothing(found):
    found.steer([0], (1, 1))
    before = found.layout.copy()
    found.projection.embedding_[:] = 0
    np.testing.assert_array_equal(found.layout, before)


def test_modified_follows_steering_and_marks_but_not_looking_around(found, truth, tmp_path):
    def counts(*steps):
        found.save(tmp_path / "p.volx")
        for step in steps:
            step()
        return found.modified

    def steer():
        found.steer([0], (1, 1))

    marks = marks_of(truth, found.mask, CLASSES)
    assert not counts(
        lambda: found.select_voxels(truth == 5), lambda: found.reproject(features="values")
    )
    assert counts(steer) and counts(found.reset_steering) and counts(found.undo)
    assert not counts(found.reset_steering, found.undo)
    assert not counts(found.drill_down)
    assert counts(steer) and counts(found.go_back)
    assert counts(lambda: found.separate(marks)) and counts(found.reset_steering)
    assert counts(lambda: found.separate(np.roll(marks, 1) * found.mask), found.reset_steering)


@pytest.mark.parametrize("role", ["mask", "later mask", "import", "scribbles", "earlier volume"])
@pytest.mark.parametrize("reopened", [False, True])
def test_nothing_that_was_read_is_written_over(head, truth, tmp_path, role, reopened):
    path = tmp_path / "read.mhd"
    sitk.WriteImage(sitk.GetImageFromArray(np.minimum(truth, 2).astype("u1").T), path)
    volume = vx.load(path)
    unplaced = vx.Volume(head.data, volume.affine)
    start = volume if role == "earlier volume" else unplaced
    found = vx.explore(start, "values", mask=path if role == "mask" else None, method="plmp")
    found.cluster(2)
    {
        "mask": lambda: found.reproject(mask=None),
        "later mask": lambda: found.reproject(mask=path),
        "import": lambda: (found.import_segments(path), found.undo()),
        "scribbles": lambda: found.learn(path),
        "earlier volume": lambda: found.reproject(volume=unplaced),
    }[role]()
    if reopened:
        found.save(tmp_path / "p.volx")
        found = vx.open_project(tmp_path / "p.volx")
    os.link(path, tmp_path / "read.csv")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    writes = [(found.export, path), (found.export, "read.csv"), (found.export_table, "read.csv")]
    writes += [(found.save, "read.raw"), (found.save_recipe, "read.raw")]
    for write, name in writes + [(found.save_recipe, "p.volx")] * reopened:
        with pytest.raises(vx.VolexploreError, match="input"):
            write(tmp_path / name)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


def test_a_project_from_the_command_remembers_its_scribbles(head_file, head, truth, tmp_path):
    marks = tmp_path / "marks.nii"
    io.save_volume(marks, vx.Volume(marks_of(truth, truth > 0, CLASSES), head.affine))
    arguments = ["segment", head_file, "--scribbles", marks, "-o", tmp_path / "p.volx"]
    assert cli.main([*map(str, arguments), "--method", "plmp"]) == 0
    with pytest.raises(vx.VolexploreError, match="input"):
        vx.open_project(tmp_path / "p.volx").export(marks)


@strict
@pytest.mark.parametrize("saved_as", ["work/deep/p.volx", "short/p.volx", "far/away/off/link.volx"])
def test_a_project_finds_its_source_by_whatever_path(head_file, tmp_path, saved_as):
    (tmp_path / "work/deep").mkdir(parents=True)
    (tmp_path / "far/away/off").mkdir(parents=True)
    (tmp_path / "short").symlink_to("work/deep")
    (tmp_path / "far/away/off/link.volx").symlink_to(tmp_path / "work/deep/p.volx")
    vx.explore(vx.load(head_file), "values", method="plmp").save(tmp_path / saved_as)
    for path in (
        "work/deep/p.volx",
        "short/p.volx",
        "far/away/off/link.volx",
        "short/../deep/p.volx",
    ):
        assert vx.open_project(tmp_path / path).volume.source.paths[0].samefile(head_file)


def test_a_sample_without_its_source_makes_no_partial_segment(head_file, tmp_path, monkeypatch):
    monkeypatch.setattr(grouping, "SAMPLE_ROWS", 1000)
    found = vx.explore(vx.load(head_file), "values", "sample", method="plp")
    found.cluster(2)
    found.select_polygon(half_plane(found.layout))
    found.save(tmp_path / "p.volx")
    head_file.unlink()
    with pytest.warns(vx.VolexploreWarning, match="missing"):
        opened = vx.open_project(tmp_path / "p.volx")
    with pytest.warns(vx.VolexploreWarning, match="Only the sampled voxels"):
        assert opened.selection.sum() == opened.selected.sum()
    for refused in (
        opened.add_segment,
        opened.groups_to_segments,
        lambda: opened.remove_from_segment(1),
        lambda: opened.select_segment(1, "intersect"),
    ):
        with pytest.raises(vx.VolexploreError, match="needs the volume's values"):
            refused()
    opened.select_segment(2)
    opened.add_to_segment(1)
    np.testing.assert_array_equal(opened.labels == 1, found.mask)


@pytest.mark.filterwarnings("ignore:Some voxels were picked")
@pytest.mark.parametrize("label", [1 << 32, (1 << 64) - 1])
def test_the_largest_labels_are_kept(tmp_path, head, truth, label):
    found = vx.explore(vx.Volume(head.data), "values", method="plmp")
    np.save(tmp_path / "labels.npy", (truth == 5) * np.uint64(label))
    found.import_segments(tmp_path / "labels.npy")
    found.clean(label, "keep_largest")
    found.mark(label, truth == 5)
    found.mark(found.add_segment(empty=True), truth == 1)
    found.update_segment(label, locked=True)
    found.learn()
    found.save(tmp_path / "p.volx")
    opened = vx.open_project(tmp_path / "p.volx")
    np.testing.assert_array_equal(opened.labels, found.labels)
    assert opened.statistics()[0]["voxels"] == (found.labels == label).sum() > 100
    assert repeated(opened, tmp_path / "r.recipe").max() == label


def squares(default, version=1):
    @dataclass
    class Squares(FeatureSet):
        shift: float = default

        def names(self, grid):
            return ["square"]

        def compute(self, block):
            yield (block.values[0] - self.shift) ** 2

    Squares.version = version
    return Squares


def test_a_changed_default_changes_no_label_and_a_new_version_is_refused(
    head, tmp_path, monkeypatch
):
    def install(feature_set):
        monkeypatch.setitem(registry.feature_sets._parts, "squares", feature_set)

    install(squares(0.0))
    found = vx.explore(head, "squares", method="plmp")
    found.cluster(3)
    found.save_recipe(tmp_path / "r.recipe")
    found.save(tmp_path / "p.volx")
    install(squares(1.5))
    assert not np.allclose(vx.explore(head, "squares", method="plmp").features, found.features)
    labels = vx.open_recipe(tmp_path / "r.recipe").apply(head).labels
    np.testing.assert_array_equal(labels, found.labels)
    np.testing.assert_allclose(vx.open_project(tmp_path / "p.volx").features, found.features)
    install(squares(0.0, version=2))
    with pytest.raises(
        vx.VolexploreError, match=r"r.recipe.*version 1 of the feature set 'squares'"
    ):
        vx.open_recipe(tmp_path / "r.recipe")
    vx.open_project(tmp_path / "p.volx").save(tmp_path / "again.volx")
    opened = vx.open_project(tmp_path / "again.volx")
    assert opened.export(tmp_path / "labels.nii")
    with pytest.raises(vx.VolexploreError, match="version 2 is installed"):
        opened.cluster(2)


def test_version_1_keeps_its_defaults_its_mask_and_its_reading(tmp_path, monkeypatch):
    volume = vx.load(shutil.copy(FIXTURES / "version1.nii.gz", tmp_path))
    before = vx.open_recipe(FIXTURES / "version1.recipe").apply(volume).labels

    @dataclass(frozen=Multiscale.__dataclass_params__.frozen)
    class Wider(Multiscale):
        size: float = 2.0

    monkeypatch.setitem(registry.feature_sets._parts, "multiscale", Wider)
    labels = vx.open_recipe(FIXTURES / "version1.recipe").apply(volume).labels
    np.testing.assert_array_equal(labels, before)
    vx.open_project(shutil.copy(FIXTURES / "version1.volx", tmp_path)).save(tmp_path / "new.volx")
    vx.open_project(tmp_path / "new.volx").save_recipe(tmp_path / "new.recipe")
    for plan in map(read_plan, (FIXTURES / "version1.recipe", tmp_path / "new.recipe")):
        assert {view.settings.mask for view in plan.record.views} == {MaskRule(version=1)}
        assert plan.load_options == {"reading": 1}


class Mirror(PlainStep):
    """All that a new step takes."""

    kind: ClassVar[str] = "mirror for a test"
    scope: ClassVar[str] = "islands"
    largest_label: ClassVar[int] = 0
    axis: int

    def apply(self, labels, spacing, values):
        return np.flip(labels, self.axis)


def test_a_new_step_is_one_class_and_an_unknown_one_is_refused(found, tmp_path):
    def append(entry):
        rewritten(path, lambda document, _: document["recipe"]["steps"].append(entry))

    path = tmp_path / "r.recipe"
    found.cluster(2)
    found.save_recipe(path)
    append({"step": Mirror.kind, "axis": 1})
    labels = vx.open_recipe(path).apply(found.volume).labels
    np.testing.assert_array_equal(labels, found.labels[:, ::-1])
    append({"step": "manual", "label": 1, "what": "only a log holds this"})
    with pytest.raises(vx.VolexploreError, match="step 'manual' is unknown"):
        vx.open_recipe(path)
