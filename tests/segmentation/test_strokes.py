"""Strokes on shapes whose voxels are known."""

import numpy as np
import pytest
from scipy import ndimage

from volexplore import Volume, boxes
from volexplore.features.choices import Choice
from volexplore.features.model import FeatureModel, survey
from volexplore.segmentation.strokes import (
    AlikeFinder,
    Chances,
    Marks,
    StructureFinder,
    Taken,
    Watcher,
    label_neighbours,
)

SHAPE = (64, 48, 40)
NONE = np.zeros((0, 3), int)


def ball(centre, radius, shape=SHAPE, spacing=(1, 1, 1)):
    offsets = (np.indices(shape).T - centre) * spacing
    return (np.linalg.norm(offsets, axis=-1) < radius).T


def noisy(levels, noise=0.15):
    return (levels + np.random.default_rng(0).normal(0, noise, levels.shape)).astype(np.float32)


def swipe(centre, reach):
    return np.array([np.add(centre, (0, step, 0)) for step in range(-reach, reach + 1)])


def find_structure(volume, inside, outside, start=None, **options):
    start = None if start is None else Chances.certain(boxes.whole(start.shape), start)
    return StructureFinder(volume).find([Marks(inside, outside)], start=start, **options)


def mask_of(chances, shape=SHAPE, size=0.0):
    mask = np.zeros(shape, bool)
    mask[chances.box] = chances.chosen(size)
    return mask


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())


LEFT = ball((18, 24, 20), 10)
RIGHT = ball((44, 24, 20), 10)
TWO_BALLS = noisy(1.0 * (LEFT | RIGHT))
ON_LEFT = swipe((18, 24, 20), 6)


@pytest.mark.parametrize("stroke", [ON_LEFT, ON_LEFT[6:7]], ids=["swipe", "click"])
def test_one_gesture_takes_one_of_two_equal_balls(stroke):
    assert dice(mask_of(find_structure(Volume(TWO_BALLS), stroke, NONE)), LEFT) > 0.92


@pytest.mark.parametrize(
    "convert",
    [
        lambda values: -values,
        lambda values: values * np.float32(1e-30),
        lambda values: values * np.float32(1e38),
        lambda values: values.astype(float) * 1e-3 + 1e9,
        lambda values: np.asfortranarray(values * 9000 + 30000).astype(">u2"),
        lambda values: np.where(RIGHT, np.nan, values),
        lambda values: np.stack([np.zeros_like(values), noisy(0 * values)[::-1], values]),
    ],
)
def test_the_unit_the_sign_and_useless_channels_do_not_matter(convert):
    assert dice(mask_of(find_structure(Volume(convert(TWO_BALLS)), ON_LEFT, NONE)), LEFT) > 0.92


@pytest.mark.parametrize(
    ("shape", "spacing"),
    [((90, 90, 1), (1, 1, 1)), ((1, 90, 90), (1, 1, 1)), ((90, 90, 14), (1, 1, 5))],
)
def test_pictures_and_thick_slices(shape, spacing):
    centre = np.array(shape) // 2
    target = ball(centre, 22, shape, spacing)
    volume = Volume(noisy(1.0 * target), np.diag([*spacing, 1.0]))
    assert dice(mask_of(find_structure(volume, swipe(centre, 14), NONE), shape), target) > 0.92


def test_a_tube_is_followed_far_beyond_the_first_window():
    shape = (30, 30, 200)
    tube = ball((15, 15, 0), 6, shape, (1, 1, 0))
    found = find_structure(Volume(noisy(1.0 * tube)), swipe((15, 15, 100), 4), NONE)
    assert dice(mask_of(found, shape), tube) > 0.85


def test_the_border_of_a_large_structure_is_finer_than_the_window():
    shape = (150, 150, 150)
    target = ball((75, 75, 75), 56, shape) | (
        ball((75, 75, 75), 58, shape) & (np.arange(150) % 4 < 2)
    )
    found = find_structure(Volume(noisy(1.0 * target, 0.03)), swipe((75, 75, 75), 36), NONE)
    ribs = ball((75, 75, 75), 58, shape) & ~ball((75, 75, 75), 56, shape)
    assert (mask_of(found, shape) == target)[ribs].mean() > 0.75


def test_strokes_far_apart_each_get_their_structure():
    shape = (300, 40, 40)
    centres = [(20, 20, 20), (280, 20, 20)]
    target = ball(centres[0], 5, shape) | ball(centres[1], 5, shape)
    inside = np.concatenate([swipe(centre, 3) for centre in centres])
    found = find_structure(Volume(noisy(1.0 * target)), inside, NONE)
    assert dice(mask_of(found, shape), target) > 0.9


def test_an_outside_stroke_parts_two_that_touch():
    near = ball((35, 24, 20), 10)
    found = find_structure(Volume(noisy(1.0 * (LEFT | near))), ON_LEFT, swipe((35, 24, 20), 6))
    assert dice(mask_of(found), LEFT) > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_marks_hold_at_any_size_and_their_order_plays_no_part(seed):
    rng = np.random.default_rng(seed)
    shape = [(1, 1, 1), (2, 1, 30), (9, 3, 5), (20, 30, 7), (33, 17, 26)][seed]
    volume = Volume(rng.normal(size=shape) * (seed != 2))
    marks = np.argwhere(np.ones(shape))[rng.permutation(np.prod(shape))[:12]]
    inside = marks[:7]
    outside = marks[7:]
    found = find_structure(volume, inside, outside)
    masks = [mask_of(found, shape, size) for size in (-1, 0, 1)]
    for mask in masks:
        assert mask[tuple(inside.T)].all()
        assert not mask[tuple(outside.T)].any()
    assert (masks[0] <= masks[1]).all()
    assert (masks[1] <= masks[2]).all()
    again = find_structure(volume, np.concatenate([inside[::-1], inside]), outside[::-1])
    assert np.array_equal(mask_of(again, shape), masks[1])


def test_earlier_calls_leave_no_trace_in_an_answer():
    volume = Volume(noisy(1.0 * (LEFT | RIGHT), noise=1.5))
    finder = StructureFinder(volume)
    inside = np.concatenate([swipe((44, 24, 22), 3), ON_LEFT])
    outside = swipe((24, 24, 23), 4)
    steps = [Marks(inside), Marks(outside=outside)]
    finder.find([Marks(inside[:7])])
    finder.find(steps[:1])
    finder.find([Marks(ON_LEFT, outside)])
    stepwise = finder.find(steps)
    fresh = StructureFinder(volume).find(steps)
    assert stepwise.box == fresh.box
    assert np.array_equal(stepwise.values, fresh.values)


def test_a_stroke_that_agrees_with_the_answer_changes_nothing():
    volume = Volume(TWO_BALLS)
    before = mask_of(find_structure(volume, ON_LEFT, NONE))
    steps = [Marks(ON_LEFT), Marks(swipe((18, 24, 24), 2)), Marks(outside=swipe((44, 24, 20), 6))]
    assert np.array_equal(mask_of(StructureFinder(volume).find(steps)), before)


def test_a_further_stroke_changes_nothing_far_from_it():
    finder = StructureFinder(Volume(noisy(1.0 * (LEFT | RIGHT), noise=0.6)))
    first = mask_of(finder.find([Marks(ON_LEFT)]))
    second = mask_of(finder.find([Marks(ON_LEFT), Marks(swipe((44, 24, 20), 6))]))
    assert dice(second, LEFT | RIGHT) > 0.88
    assert np.array_equal(second[:20], first[:20])


def test_marks_outside_may_come_before_the_first_inside():
    volume = Volume(TWO_BALLS)
    outside = swipe((31, 24, 20), 12)
    ringed = StructureFinder(volume).find([Marks(outside=outside), Marks(ON_LEFT)])
    assert np.array_equal(mask_of(ringed), mask_of(find_structure(volume, ON_LEFT, outside)))


def forked_vessel(shape):
    """A winding trunk along the first axis with two branches, its first stretch, and a stranger."""
    along = np.arange(0, shape[0] - 0.5, 0.25)
    middle = (np.array(shape) - 1) / 2
    sway = np.clip(along - 50, 0, None)[:, None]
    trunk = np.column_stack([along, 0 * along, 0 * along]) + middle * (0, 1, 1)
    trunk += np.sin(sway / 22) * middle * (0, 0.25, 0.4)
    lines = [trunk]
    for start, side in ((320, 1), (520, -1)):
        lines.append(trunk[start] + along[:160, None] * (0.7, 0.6 * side, 0))
    stranger = np.column_stack([along[:200], 5 + 0 * along[:200], middle[2] + 0 * along[:200]])
    masks = []
    for points in (np.concatenate(lines), stranger):
        far = np.ones(shape, bool)
        far[tuple(np.clip(np.rint(points).astype(int), 0, np.array(shape) - 1).T)] = False
        masks.append(ndimage.distance_transform_edt(far) < 2.1)
    return *masks, np.rint(trunk[20:180:4]).astype(int)


@pytest.mark.parametrize("shape", [(200, 81, 33), (420, 161, 1)], ids=["volume", "picture"])
def test_a_thin_vessel_is_followed_at_its_width_through_its_branches(shape):
    vessel, stranger, stroke = forked_vessel(shape)
    found = mask_of(find_structure(Volume(noisy(1.0 * (vessel | stranger))), stroke, NONE), shape)
    assert dice(found, vessel) > 0.85
    assert found[-10:].any() and found[stranger].mean() < 0.05


def test_a_growing_answer_is_shown_and_stays_where_it_is_stopped():
    class Impatient(Watcher):
        def see(self, so_far):
            seen.append(mask_of(so_far(), shape))
            self.stopped = seen[-1].sum() > 500

    seen = []
    shape = (200, 81, 33)
    vessel, _, stroke = forked_vessel(shape)
    finder = StructureFinder(Volume(noisy(1.0 * vessel)))
    stopped = mask_of(finder.find([Marks(stroke)], watcher=Impatient()), shape)
    assert np.array_equal(stopped, seen[-1])
    assert stopped.sum() < 0.8 * mask_of(finder.find([Marks(stroke)]), shape).sum()


def test_a_line_in_a_wall_takes_the_wall_and_not_what_it_holds():
    shape = (64, 64, 48)
    cavity = ball((32, 32, 24), 15, shape)
    wall = ball((32, 32, 24), 19, shape) & ~cavity
    angles = np.linspace(0, 4, 90)
    arc = np.rint([32 + 17 * np.cos(angles), 32 + 17 * np.sin(angles), 24 + 0 * angles]).T
    found = find_structure(Volume(noisy(1.0 * wall + 2 * cavity)), arc.astype(int), NONE)
    assert dice(mask_of(found, shape), wall) > 0.9


def test_a_stroke_in_a_faint_part_is_read_as_the_part_or_as_the_whole():
    shape = (72, 72, 72)
    whole = ball((36, 36, 36), 26, shape)
    part = ball((30, 36, 36), 11, shape)
    volume = Volume(noisy(4.0 * whole + 0.4 * part))
    found = [
        mask_of(find_structure(volume, swipe((30, 36, 36), 7), NONE, reading=reading), shape)
        for reading in (0, -1, 1)
    ]
    assert dice(found[0], part) > 0.85
    assert found[1].sum() < found[0].sum()
    assert dice(found[2], whole) > 0.9


def test_it_keeps_out_of_other_segments_and_never_passes_a_locked_one():
    shape = (30, 30, 120)
    tube = ball((15, 15, 0), 6, shape, (1, 1, 0))
    labels = np.zeros(shape, np.uint8)
    labels[:, :, 10:30] = tube[:, :, 10:30]
    labels[:, :, 80:90] = 2
    finder = StructureFinder(Volume(noisy(1.0 * tube)), Taken(labels, {1, 2}, {2}))
    found = mask_of(finder.find([Marks(swipe((15, 15, 55), 4))]), shape)
    assert dice(found[:, :, 30:80], tube[:, :, 30:80]) > 0.9
    assert found[labels == 1].mean() < 0.1 and not found[:, :, 80:].any()


def test_a_correction_adds_what_is_missing_and_leaves_the_rest():
    generous = ball((44, 24, 20), 11.5)
    start = (LEFT & (np.arange(64) < 18)[:, None, None]) | generous
    found = mask_of(find_structure(Volume(TWO_BALLS), swipe((23, 24, 20), 5), NONE, start=start))
    assert dice(found & ~generous, LEFT) > 0.9
    assert np.array_equal(found[32:], start[32:])


def test_a_correction_removes_a_leak_with_no_inside_stroke():
    leak = ball((30, 24, 20), 7) & ~LEFT
    volume = Volume(noisy(1.0 * LEFT))
    found = mask_of(find_structure(volume, NONE, swipe((32, 24, 20), 4), start=LEFT | leak))
    assert found[leak].mean() < 0.15
    assert np.array_equal(found[:20], LEFT[:20])


def test_all_like_this_takes_the_equal_ball_and_not_the_dark_one():
    volume = Volume(noisy(1.0 * (LEFT | RIGHT) - ball((31, 8, 8), 7)))
    mask = np.ones(SHAPE, bool)
    model = FeatureModel.fit(volume, *survey(volume.data, mask), [Choice(name="shapes")])
    chances, _ = AlikeFinder(volume, mask, model).find([Marks(ON_LEFT)])
    assert dice(mask_of(chances), LEFT | RIGHT) > 0.92


def test_neighbours_that_look_alike_share_the_space_between_them():
    near = ball((35, 24, 20), 10)
    marks = np.zeros(SHAPE, np.uint8)
    marks[tuple(ON_LEFT.T)] = 3
    marks[tuple(swipe((35, 24, 20), 6).T)] = 7
    labels, doubt = label_neighbours(Volume(noisy(1.0 * (LEFT | near))), marks)
    assert dice(labels == 3, LEFT) > 0.9
    assert dice(labels == 7, near) > 0.9
    assert doubt[LEFT & near].mean() > 3 * doubt[LEFT ^ near].mean()


def test_a_click_deep_in_a_large_structure_takes_all_of_it():
    shape = (150, 150, 24)
    target = ball((75, 75, 12), 55, shape, (1, 1, 6))
    volume = Volume(noisy(1.0 * target), np.diag([1, 1, 6, 1.0]))
    assert (
        dice(mask_of(find_structure(volume, np.array([(75, 75, 12)]), NONE), shape), target) > 0.9
    )


def test_strokes_without_an_order_are_answered_as_people_draw_them():
    """The long one first, and then the one that its answer contradicts."""
    near = ball((35, 24, 20), 10)
    volume = Volume(noisy(1.0 * (LEFT | near), noise=0.5))
    steps = [Marks(ON_LEFT), Marks(swipe((38, 24, 23), 3))]
    in_order = StructureFinder(volume).find(steps)
    without = StructureFinder(volume).find([steps[1] + steps[0]])
    assert np.array_equal(mask_of(without), mask_of(in_order))
    assert dice(mask_of(without), LEFT | near) > 0.85
