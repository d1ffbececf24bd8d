"""Selections, segments and objects on shapes whose voxels are known on every frame."""

import numpy as np
import pytest
from scipy import ndimage

import volexplore as vx
from tests.helpers import dice
from tests.series import shapes
from tests.series.shapes import (
    BLOCK,
    FRAMES,
    MEETING,
    TIMES,
    balls,
    explored,
    left,
    right,
    with_balls,
)
from volexplore import samples
from volexplore.progress import Progress
from volexplore.segmentation.carrying import carried
from volexplore.timeline import shared_layout
from volexplore.timeline.shelf import Shelf


def labels_on(found, frame):
    found.go_to_frame(frame)
    return found.labels


def test_the_balls_meet_when_they_are_said_to():
    assert [ndimage.label(balls(frame))[1] for frame in FRAMES] == [2] * MEETING + [1, 1]


def test_equal_values_lie_in_one_place_on_every_frame():
    found = explored()
    places = []
    for frame in (0, 6):
        found.go_to_frame(frame)
        places.append(found.layout[found.volume.data[0].ravel() == 120][0])
    np.testing.assert_allclose(*places, atol=1e-5)


@pytest.mark.parametrize("points", [10**6, 4000], ids=["voxels", "sample"])
def test_the_cloud_flows_under_a_lasso(points, monkeypatch):
    monkeypatch.setattr(shared_layout, "MOST_POINTS", points)
    found = explored()
    assert found.elements == ("sample" if points == 4000 else "voxels")
    found.select_polygon(shapes.lasso_round(found.layout[found.element_ids[balls(0)]]))
    for frame in (3, 6, 0):
        found.go_to_frame(frame)
        np.testing.assert_array_equal(found.selection, balls(frame))


def test_other_selections_follow_by_their_features_or_stay_in_place():
    found = explored()
    shapes.select_balls(found)
    found.go_to_frame(4)
    np.testing.assert_array_equal(found.selection, balls(4))
    found.select_voxels(left(4))
    found.go_to_frame(1)
    np.testing.assert_array_equal(found.selection, left(4))


def test_segments_made_on_different_frames_follow_and_have_the_known_volumes():
    found = with_balls()
    found.go_to_frame(3)
    found.select_points(np.abs(found.volume.data[0].ravel() - 70) < 20)
    found.add_segment("block")
    for frame in (0, 6):
        np.testing.assert_array_equal(labels_on(found, frame), balls(frame) + 2 * BLOCK)
    rows = [row for row in found.statistics(frames="all") if row["name"] == "balls"]
    assert [row["time"] for row in rows] == TIMES
    assert [row["volume"] for row in rows] == pytest.approx([balls(n).sum() / 8 for n in FRAMES])
    assert [row["heat mean"] for row in rows] == pytest.approx([120] * len(TIMES), abs=0.5)


def test_cleaning_merging_and_deleting_reach_every_frame():
    found = with_balls()
    assert labels_on(found, 2).any()
    found.go_to_frame(1)
    found.clean("balls", "keep_largest")
    np.testing.assert_array_equal(labels_on(found, 2), left(2))
    rest = found.add_segment("rest", empty=True)
    found.merge_segments(rest, "balls")
    np.testing.assert_array_equal(labels_on(found, 0), left(0) * rest.label)
    found.delete_segment(rest)
    assert not labels_on(found, 1).any()


def test_a_correction_stays_on_its_frame_and_in_the_project(run, tmp_path):
    found = with_balls(vx.load_series(run))
    found.go_to_frame(2)
    found.paint("balls", right(2), erase=True)
    found.go_to_frame(3)
    found.select_voxels(BLOCK)
    found.add_to_segment("balls", deselect=True)
    found.update_segment("balls", locked=True)
    found.save(tmp_path / "work.volx")
    found.go_to_frame(1)
    assert not found.modified
    opened = vx.open_project(tmp_path / "work.volx")
    assert opened.frame == 3 and opened.series.times.tolist() == TIMES
    for work in (found, opened):
        for frame, wanted in ((2, left(2)), (3, balls(3) | BLOCK), (4, balls(4))):
            np.testing.assert_array_equal(labels_on(work, frame), wanted)
    np.testing.assert_array_equal(opened.layout, found.layout)


def test_a_project_finds_a_series_that_has_moved_and_loses_nothing_meanwhile(run, tmp_path):
    found = with_balls(vx.load_series(run))
    found.paint("balls", right(0), erase=True)
    found.go_to_frame(2)
    found.save(tmp_path / "work.volx")
    moved = run.parent.rename(tmp_path / "elsewhere") / run.name
    with pytest.warns(vx.VolexploreWarning, match="missing"):
        vx.open_project(tmp_path / "work.volx").save(tmp_path / "again.volx")
    opened = vx.open_project(tmp_path / "again.volx", sources=moved)
    np.testing.assert_array_equal(labels_on(opened, 0), left(0))
    np.testing.assert_array_equal(labels_on(opened, 5), balls(5))


@pytest.mark.parametrize("series", [shapes.series(), samples.front_series(8, steps=3)])
def test_a_series_without_files_comes_back_from_its_project(series, tmp_path):
    explored(series).save(tmp_path / "work.volx")
    np.testing.assert_array_equal(
        vx.open_project(tmp_path / "work.volx").series[2].data, series[2].data
    )


def test_undo_goes_back_over_the_steps_and_then_takes_the_edit_back():
    found = with_balls()
    found.go_to_frame(2)
    found.paint("balls", BLOCK)
    for frame in (2, 3, 4, 5):
        found.go_to_frame(frame)
    assert found.undo() and found.frame == 2
    np.testing.assert_array_equal(found.labels, balls(2) | BLOCK)
    assert found.redo() and found.frame == 5
    np.testing.assert_array_equal(found.labels, balls(5))
    assert found.undo() and found.undo()
    found.go_to_frame(0)
    np.testing.assert_array_equal(labels_on(found, 2), balls(2))


def test_a_stroke_segment_is_carried_and_its_twin_is_not_taken(tmp_path):
    found = explored()
    found.go_to_frame(1)
    found.select_structure(shapes.ball((10, 8, 10), 2))
    found.go_to_frame(2)
    assert dice(found.selection, left(2)) > 0.9
    found.go_to_frame(1)
    found.add_segment("left")
    found.save(tmp_path / "work.volx")
    opened = vx.open_project(tmp_path / "work.volx")
    for frame in (0, 4):
        assert dice(labels_on(opened, frame) > 0, left(frame)) > 0.9
        assert not opened.labels[right(frame)].any()
    with pytest.raises(vx.VolexploreError, match="carried from its outline"):
        opened.save_recipe(tmp_path / "no.recipe")

    opened.go_to_frame(2)
    opened.paint("left", right(2))
    assert dice(labels_on(opened, 4) > 0, balls(4)) > 0.9
    assert not labels_on(opened, 1)[right(1)].any()


def test_a_carried_outline_keeps_its_cut_and_ends_with_its_structure():
    before, after = (vx.Volume(shapes.values(frame)) for frame in (3, 4))
    upper = np.indices(shapes.SHAPE)[2] >= 10
    assert dice(carried(left(3) & upper, before, after, Progress()), left(4) & upper) > 0.85
    empty = vx.Volume(np.random.default_rng(0).normal(20, 2, shapes.SHAPE))
    assert not carried(left(3), before, empty, Progress()).any()


@pytest.mark.parametrize(
    ("start", "order"), [(0, FRAMES), (3, FRAMES), (0, FRAMES[::-1]), (6, FRAMES[::-1])]
)
def test_objects_keep_their_numbers_and_their_meeting_is_recorded(start, order, tmp_path):
    found = with_balls(shapes.series(order))
    found.go_to_frame(start)
    found.split_objects("balls", neck=0)
    found.save(tmp_path / "work.volx")
    found = vx.open_project(tmp_path / "work.volx")
    large, small = set(), set()
    for frame, shown in enumerate(order):
        labels = labels_on(found, frame)
        assert len(found.segments) == (2 if shown < MEETING else 1)
        large |= set(labels[left(shown)])
        small |= set(labels[right(shown)]) if shown < MEETING else set()
    assert len(large) == len(small) == 1 and large != small and not found.modified
    found.export(tmp_path / "objects.csv", frames="all")
    both = f"{large.pop()} {small.pop()}"
    event = f"{MEETING},merge,{both},1" if order[0] == 0 else f"2,split,1,{both}"
    assert (tmp_path / "objects-events.csv").read_text().splitlines()[1:] == [event]


def test_merging_two_objects_corrects_one_frame_and_deleting_all_ends_them():
    found = with_balls()
    found.split_objects("balls", neck=0)
    found.go_to_frame(1)
    found.merge_segments(*found.segments)
    counts = [len(np.unique(labels_on(found, frame))) - 1 for frame in (0, 1, 2)]
    assert counts == [2, 1, 2]
    found.delete_segment(*found.segments)
    assert not labels_on(found, 1).any() and not found.segments


def test_steering_moves_every_frame_and_can_be_reset():
    found = explored(method="plsp")
    found.go_to_frame(5)
    before = found.layout.copy()
    found.go_to_frame(0)
    offset = np.array([0, np.ptp(before)])
    found.steer(balls(0).ravel(), offset)
    found.go_to_frame(5)
    moved = found.layout - before
    np.testing.assert_allclose(
        np.median(moved[balls(5).ravel()], axis=0), offset, atol=0.1 * offset[1]
    )
    assert np.abs(np.median(moved, axis=0)).max() < 0.05 * offset[1]
    found.reset_steering()
    found.go_to_frame(4)
    found.go_to_frame(5)
    np.testing.assert_array_equal(found.layout, before)


@pytest.mark.parametrize(
    "options", [{"features": "gradient+values"}, {"elements": "blocks"}, {"features": "bodies"}]
)
def test_segments_outlive_other_features_and_a_drill_down(options):
    found = with_balls()
    found.reproject(**options)
    found.select_segment("balls")
    found.drill_down()
    np.testing.assert_array_equal(labels_on(found, 3), balls(3))
    assert found.depth == 0


def test_bad_frames_are_named_and_the_others_work(damaged):
    with pytest.warns(vx.VolexploreWarning, match="run_000[024].vti"):
        found = with_balls(vx.load_series(damaged))
    assert found.frame == 1
    for frame, cause in ((0, "another shape: 45 x 22 x 20"), (2, "missing"), (4, "cut off")):
        with pytest.raises(vx.VolexploreError, match=f"Frame {frame}.*run_000{frame}.vti.*{cause}"):
            found.go_to_frame(frame)
        assert found.frame == 1
    np.testing.assert_array_equal(labels_on(found, 5), balls(5))
    with pytest.warns(vx.VolexploreWarning, match="no labels"):
        assert [row["frame"] for row in found.statistics(frames="all")] == [1, 3, 5, 6]


def test_a_frame_is_read_once():
    asked = []

    class Counting(list):
        def __getitem__(self, frame):
            asked.append(frame)
            return super().__getitem__(frame)

    found = with_balls(vx.Series(Counting([shapes.values(0)] * 30)))
    assert len(set(asked)) < 8
    asked.clear()
    for frame in (3, 4, 3, 4):
        found.go_to_frame(frame)
    assert asked == [3, 4]


def test_the_shelf_gives_back_what_it_holds_and_drops_the_oldest():
    shelf = Shelf(most_bytes=2500)
    arrays = [np.random.default_rng(n).random((5, 5, 5)).transpose(2, 0, 1) for n in range(4)]
    for number, array in enumerate(arrays):
        shelf.put(number, [array, array > 0.5])
        np.testing.assert_array_equal(shelf.get(number), [array, array > 0.5])
    assert shelf.get(0) is shelf.get(1) is None
    np.testing.assert_array_equal(shelf.get(2)[0], arrays[2])


def test_the_front_series_is_the_front_at_its_times():
    series = samples.front_series(8, steps=5)
    np.testing.assert_array_equal(series[2].data, samples.front(8).data)
    burnt = [np.count_nonzero(frame.data[0] > 1000) for frame in series]
    assert burnt == sorted(set(burnt))
