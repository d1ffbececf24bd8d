"""Objects and background classes: as edits, in tables, in projects and in recipes."""

import csv

import numpy as np
import pytest

import volexplore as vx
from benchmarks import objects as benchmark
from tests.shared_data import needs_shared_data
from volexplore import batch, io
from volexplore.errors import BadValue, collecting_warnings

SHAPE = (44, 30, 14)
THREE = [(8, 8, 6), (17, 8, 5), (33, 20, 4)]  # i, j and radius. The first two touch
FIVE = [(7, 7, 5), (7, 22, 5), (20, 7, 4), (20, 22, 4), (33, 7, 4)]


def balls(places):
    grid = np.moveaxis(np.indices(SHAPE), 0, -1)
    return [np.linalg.norm(grid - (i, j, 7) - 0.3, axis=-1) < radius for i, j, radius in places]


def image(places):
    """Bright balls, and a dark wall along the last rows."""
    values = np.random.default_rng(0).normal(100, 1, SHAPE) + 100 * np.any(balls(places), axis=0)
    values[-3:] -= 80
    return vx.Volume(values, np.diag([0.5, 0.5, 0.5, 1]), channel_names=["dapi"])


def keep(found, name, low, high):
    values = found.volume.data[0].ravel()
    found.select_points((values > low) & (values < high))
    return found.add_segment(name, deselect=True)


def applied(found, tmp_path, places):
    with collecting_warnings() as warnings:
        found.save_recipe(tmp_path / "cells.recipe", scaling="fixed")
    return vx.open_recipe(tmp_path / "cells.recipe").apply(image(places)), " ".join(warnings)


@pytest.fixture
def found():
    found = vx.explore(image(THREE), "values", mask=None, method="plmp")
    keep(found, "cell", 150, 300)
    return found


def test_the_objects_take_the_place_of_the_segment_until_undone(found, tmp_path):
    before = found.labels, found.segments
    objects = found.split_objects("cell")
    assert objects == found.segments
    assert [(s.name, s.object_of) for s in objects] == [(f"cell {n}", "cell") for n in (1, 2, 3)]
    assert [found.labels[i, j, 7] for i, j, _ in THREE] == [s.label for s in objects]
    found.save(tmp_path / "cells.volx")
    assert vx.open_project(tmp_path / "cells.volx").segments == objects
    found.undo()
    np.testing.assert_equal((found.labels, found.segments), before)
    assert len(found.split_objects("cell", neck=0, min_size=300)) == 1


def test_the_table_is_in_physical_units(found, tmp_path):
    assert "surface" not in found.statistics()[0] and "surface" in found.statistics(shapes=True)[0]
    found.update_segment("cell", name="=cell")
    found.split_objects(1)
    found.export(tmp_path / "cells.csv")
    with (tmp_path / "cells.csv").open() as stream:
        last = list(csv.DictReader(stream))[-1]
    assert (last["name"], last["object of"], last["unit"]) == ("'=cell 3", "'=cell", "mm")
    expected = {
        "volume": 4 / 3 * np.pi * 8, "surface": 4 * np.pi * 4, "major axis": 4, "sphericity": 1,
        "centroid x": 16.65, "centroid y": 10.15, "dapi mean": 200, "at border": 0,
    }  # fmt: skip
    assert {name: float(last[name]) for name in expected} == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"min_size": 10**6}, "No object of 'cell'"),
        ({"min_size": -1}, "min_size"),
        ({"neck": 2}, "neck"),
    ],
)
def test_what_cannot_be_done_is_refused(found, options, cause):
    with pytest.raises(BadValue, match=cause):
        found.split_objects("cell", **options)
    with pytest.raises(BadValue, match="is empty"):
        found.split_objects(found.add_segment(empty=True))
    with pytest.raises(BadValue, match="is locked"):
        found.split_objects(found.update_segment("cell", locked=True))


def test_a_recipe_finds_as_many_objects_as_each_volume_has(found, tmp_path):
    found.split_objects("cell")
    wall = keep(found, "wall", 0, 50)
    same, warnings = applied(found, tmp_path, THREE)
    assert not warnings and same.segments == found.segments
    np.testing.assert_array_equal(same.labels, found.labels)
    more = applied(found, tmp_path, FIVE)[0]
    assert [s.name for s in more.segments] == [*(f"cell {n}" for n in range(1, 6)), "wall"]
    assert sorted(np.unique(more.labels[ball]).item() for ball in balls(FIVE)) == [1, 2, 3, 5, 6]
    assert (more.labels[-3:] == wall.label).all()
    assert applied(found, tmp_path, [])[0].segments == (wall,)


@pytest.mark.parametrize(
    "edit",
    [
        lambda found: (found.delete_segment("cell 1"), keep(found, "wall", 0, 50)),
        lambda found: found.merge_segments("cell 2", "cell 1"),
        lambda found: found.clean("cell 1", "shrink"),
        lambda found: found.split_objects("cell 1"),
    ],
)
def test_what_was_done_to_one_object_is_not_done_to_a_stranger(found, tmp_path, edit):
    found.split_objects("cell")
    edit(found)
    result, warnings = applied(found, tmp_path, FIVE)
    cells = [s.label for s in result.segments if s.object_of == "cell"]
    assert "single objects" in warnings and len(cells) == 5
    np.testing.assert_array_equal(np.isin(result.labels, cells), np.any(balls(FIVE), axis=0))


def test_what_was_done_to_all_objects_carries_over(found, tmp_path):
    found.merge_segments(*found.split_objects("cell", min_size=300)[::-1])
    result, warnings = applied(found, tmp_path, FIVE)
    assert not warnings and result.segments == found.segments
    np.testing.assert_array_equal(result.labels > 0, np.any(balls(FIVE[:2]), axis=0))


def test_a_batch_counts_and_measures_the_objects_of_each_file(found, tmp_path):
    found.split_objects("cell")
    found.save_recipe(tmp_path / "cells.recipe", scaling="fixed")
    io.save_volume(tmp_path / "five.nii", image(FIVE))
    (outcome,) = batch.apply_recipe(
        tmp_path / "cells.recipe", [tmp_path / "five.nii"], tmp_path / "out", workers=1
    )
    with (tmp_path / "out/statistics.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert not outcome.error and [float(row["sphericity"]) > 0.95 for row in rows] == [True] * 5


def test_a_background_class_teaches_but_labels_nothing(tmp_path):
    found = vx.explore(image(THREE), "values", mask=None, method="plmp")
    cells = np.any(balls(THREE), axis=0)
    marks = np.where(cells, 1, 2) * (np.random.default_rng(0).random(SHAPE) < 0.1)
    found.learn(marks)
    assert found.labels.all()
    found.update_segment(2, background=True)
    for _ in range(2):
        np.testing.assert_array_equal(found.labels, cells)
        found.learn()
    assert [row["label"] for row in found.statistics()] == [1]
    result, warnings = applied(found, tmp_path, FIVE)
    assert not warnings and result.labels.max() == 1
    assert (result.labels == np.any(balls(FIVE), axis=0)).mean() > 0.99
    found.split_objects(1)
    np.testing.assert_array_equal(found.scribbles, marks)
    found.learn()
    assert [segment.label for segment in found.segments] == [1, 2]
    found.export(tmp_path / "cells.seg.nrrd")
    assert len(io.load_segmentation(tmp_path / "cells.seg.nrrd", found.volume).segments) == 1


@needs_shared_data
def test_real_nuclei_come_apart():
    truth, labels = benchmark.ovule_nuclei()
    assert benchmark.matched(labels, truth) >= 0.9 * max(len(np.unique(truth)) - 1, labels.max())
