from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from sklearn.metrics import adjusted_rand_score
from volexplore_collections import edits, islands
from volexplore_collections.arrangement import NO_GROUP, Drag
from volexplore_collections.history import History
from volexplore_collections.methods import STEERED

from volexplore import VolexploreError

CLASSES = np.repeat(np.arange(4), 60)


def dropped(collection, now, rows, point):
    return edits.drop(collection, now, Drag(np.array(rows), point - now.positions[rows[0]]))


def middle_of(now, row):
    return now.positions[now.members(now.membership[row])].mean(axis=0)


def in_the_open(now):
    return now.positions.max(axis=0) + 10


def check(now):
    assert np.isfinite(now.positions).all() and set(now.membership) == set(now.groups)
    assert set(now.examples) <= {NO_GROUP, *now.groups}
    assert (now.membership == now.examples)[now.placed].all()
    assert len({group.name for group in now.groups.values()}) == len(now.groups)
    for row in range(0, len(now.positions), 7):
        assert (
            islands.island_at(now.positions, now.membership, now.positions[row])
            == now.membership[row]
        )


@pytest.fixture(scope="module")
def first(blobs):
    return edits.start(blobs, groups=4)


def test_the_first_groups_are_the_clusters_as_uncrowded_islands(first):
    check(first)
    assert adjusted_rand_score(CLASSES, first.membership) == 1
    assert np.percentile(KDTree(first.positions).query(first.positions, 2)[0][:, 1], 5) > 0.5


def test_an_item_dropped_in_the_open_takes_its_like_along(blobs):
    now = edits.start(blobs, groups=1)
    point = in_the_open(now)
    after = dropped(blobs, now, [70], point)
    check(after)
    followers = after.members(after.membership[70])
    assert len(followers) > 30 and (CLASSES[followers] == 1).all()
    np.testing.assert_allclose(middle_of(after, 70), point, atol=0.01)
    assert len(now.groups) == 1 and not now.placed.any()


@pytest.mark.parametrize("aspect", [0, 1])
def test_drags_teach_which_aspect_counts(blobs, aspect):
    rng = np.random.default_rng(1)
    classes = np.array([np.arange(240) % 3, np.arange(240) // 80])
    aspects = [np.eye(3, 6)[own] + 0.15 * rng.normal(size=(240, 6)) for own in classes]
    collection = replace(blobs, aspects=aspects)
    wanted = classes[aspect]
    now = edits.start(collection, groups=3)
    homes = {}
    for row in rng.permutation(240)[:18]:
        home = homes.setdefault(wanted[row], row)
        now = dropped(
            collection, now, [row], in_the_open(now) if home == row else middle_of(now, home)
        )
    assert adjusted_rand_score(wanted[~now.placed], now.membership[~now.placed]) > 0.9


def test_an_item_stays_where_it_was_put_and_other_islands_keep_their_shape(blobs, first):
    now = dropped(blobs, first, [0], middle_of(first, 70))
    now = dropped(blobs, now, [1, 2, 3], middle_of(now, 59))
    assert now.membership[0] == now.membership[70] != now.membership[1]
    assert np.ptp((now.positions - first.positions)[CLASSES == 3], axis=0).max() < 1e-4


def test_newcomers_land_among_their_like():
    rng = np.random.default_rng(0)
    disc = 8 * np.sqrt(rng.random(400)) * np.exp(2j * np.pi * rng.random(400))
    table = np.column_stack([disc.real, disc.imag])
    membership = np.arange(400) % 2
    centres = {0: np.array([-50, 0]), 1: np.array([50, 0])}
    # The second island is a mirror image of the first, so they must not be mixed up.
    truth = np.where(membership[:, None], centres[1] - table, centres[0] + table)
    wanted = np.where(np.arange(400)[:, None] < 40, np.nan, truth)
    misses = np.linalg.norm(islands.lay_out(table, membership, centres, wanted) - truth, axis=1)
    assert np.median(misses[:40]) < 2.5  # by chance it would be 7


def test_a_whole_group_moves_or_merges(blobs, first):
    rows = np.arange(60)
    moved = edits.drop(blobs, first, Drag(rows, np.array([100.0, 0])))
    assert moved.groups == first.groups and not moved.placed.any()
    np.testing.assert_allclose(
        moved.positions[:60], np.add(first.positions[:60], (100, 0)), atol=1e-3
    )
    merged = dropped(blobs, first, rows, middle_of(first, 70))
    assert adjusted_rand_score(np.maximum(CLASSES, 1), merged.membership) == 1


def test_each_seed_gives_a_playlist_and_unlike_seeds_take_the_rest(blobs):
    now = edits.add_seeds(blobs, edits.start(blobs), [5, 130])
    check(now)
    playlists = {
        group.name: now.members(n).tolist() for n, group in now.groups.items() if group.playlist
    }
    assert playlists == {"item 5": list(range(60)), "item 130": list(range(120, 180))}
    assert edits.add_seeds(blobs, now, [5]) is now
    later = edits.add_seeds(blobs, now, [200])
    assert later.members(later.membership[200]).tolist() == list(range(180, 240))
    assert later.groups[later.membership[5]].name == "item 5"


def test_groups_are_named_and_dissolved(blobs, first):
    named = edits.rename(first, 0, " Good\nones ")
    assert named.groups[0].name == "Good ones" and edits.rename(named, 0, "Good ones") is named
    for name in ("Good ones", " "):
        with pytest.raises(VolexploreError):
            edits.rename(named, 1, name)
    for group in (1, 2, 3):
        named = edits.dissolve(blobs, named, group)
    assert list(named.groups) == [0]
    with pytest.raises(VolexploreError, match="last group"):
        edits.dissolve(blobs, named, 0)


@pytest.mark.parametrize("size", [1, 2, 5, 40])
@pytest.mark.parametrize("equal", [False, True])
def test_any_edits_keep_the_arrangement_whole(blobs, size, equal):
    rng = np.random.default_rng(size)
    values = rng.normal(size=(size, 5)) * (not equal)
    collection = replace(blobs, keys=blobs.keys[:size], aspects=[values[:, :2], values[:, 2:]])
    now = edits.start(collection)
    for turn in range(12):
        rows = rng.permutation(size)[: rng.integers(1, 4)]
        if turn % 4 == 3:
            now = edits.add_seeds(collection, now, rows)
        elif turn == 6 and len(now.groups) > 1:
            now = edits.dissolve(collection, now, now.membership[rows[0]])
        else:
            now = edits.drop(collection, now, Drag(rows, rng.normal(size=2) * 4))
        check(now)


@pytest.mark.parametrize("method", STEERED)
def test_every_method_steers_and_leaves_the_earlier_step_as_it_was(blobs, method):
    few = replace(blobs, keys=blobs.keys[::4], aspects=[blobs.table[::4]])
    now = edits.start(few, method, 4)
    before = now.positions.copy()
    drag = Drag(np.arange(15), np.array([5.0, 0]))
    after = edits.drop(few, now, drag)
    shifts = (after.positions - before)[:, 0]
    assert shifts[:15].mean() - shifts[15:].mean() > 2
    np.testing.assert_array_equal(now.positions, before)
    np.testing.assert_array_equal(edits.drop(few, now, drag).positions, after.positions)


def test_undo_and_redo(first):
    history = History(first)
    second = edits.rename(first, 0, "second")
    history.add("Rename", second)
    history.undo()
    history.undo()
    assert history.now is first and not history.modified
    history.redo()
    assert history.now is second and history.modified
    history.undo()
    history.add("Rename", edits.rename(first, 0, "third"))
    assert not history.future
