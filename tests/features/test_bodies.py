import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import label

import volexplore as vx
from tests.helpers import dice
from volexplore.elements import working_copy
from volexplore.elements.bodies.hierarchy import Hierarchy
from volexplore.elements.bodies.regions import distinct_pairs
from volexplore.elements.plainness import is_plain

SHAPE = (56, 52, 40)
BALLS = (
    ((15, 14, 20), 10, 60),
    ((40, 15, 18), 9, 60),
    ((18, 38, 20), 9, -60),
    ((42, 40, 22), 4, 90),
)


def distance(centre, shape=SHAPE):
    return np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) - centre, axis=-1)


def noisy(image, noise=8):
    return image + np.random.default_rng(0).normal(0, noise, image.shape)


def balls(noise=8):
    return noisy(sum(level * (distance(at) < radius) for at, radius, level in BALLS), noise)


def bodies(image, **options):
    return vx.explore(vx.Volume(image), "bodies", **{"mask": None, **options})


def pick(found, voxel, widen=0):
    found.select_peak(found.layout[found.element_ids[voxel]], widen=widen)
    return found.selection


def island_count(found):
    found.cluster()
    return len(found.segments)


@pytest.fixture(scope="module")
def found():
    return bodies(balls())


@pytest.mark.parametrize(("centre", "radius", "_"), BALLS)
def test_one_click_takes_a_ball_and_not_its_twin(found, centre, radius, _):
    assert dice(pick(found, centre), distance(centre) < radius) > 0.93


def test_each_body_is_an_island_that_a_lasso_can_take(found):
    centre, _, _ = BALLS[0]
    pick(found, centre)
    own = found.layout[found.selected]
    others = found.layout[~found.selected]
    gap = min(np.linalg.norm(others - point, axis=1).min() for point in own)
    assert gap > np.ptp(found.layout, axis=0).max() / 150


def test_cluster_without_a_number_makes_a_segment_a_body():
    found = bodies(balls())
    assert island_count(found) == len(BALLS) + 1
    for centre, radius, _ in BALLS:
        assert dice(found.labels == found.labels[centre], distance(centre) < radius) > 0.93


def test_inverting_the_image_changes_no_body(found):
    inverted = bodies(-balls())
    for centre, _, _ in BALLS:
        assert dice(pick(found, centre), pick(inverted, centre)) > 0.99


def test_borders_are_finer_than_supervoxels():
    truth = distance((40, 40, 40), (80, 80, 80)) < 22
    found = bodies(noisy(ndimage.gaussian_filter(60.0 * truth, 1.2), 12))
    selection = pick(found, (40, 40, 40))
    whole_supervoxels = found.selected[found.element_ids]
    assert (selection ^ truth).sum() < 0.9 * (whole_supervoxels ^ truth).sum()


def test_cells_that_differ_only_by_their_membranes_are_parted():
    centres = [(i, j, k) for i in (12, 42) for j in (14, 39) for k in (9, 30)]
    distances = np.stack([distance(centre) for centre in centres])
    nearest, second = np.sort(distances, axis=0)[:2]
    found = bodies(noisy(80 * np.exp(-(((second - nearest) / 2.5) ** 2))))
    scores = [dice(pick(found, at), distances.argmin(axis=0) == n) for n, at in enumerate(centres)]
    assert min(scores) > 0.8


@pytest.mark.parametrize("features", ["bodies", "tissues"])
@pytest.mark.parametrize(
    "image",
    [
        noisy(np.zeros((36, 36, 36))),
        noisy(np.zeros((120, 120))),
        np.indices((36, 36, 36))[0] * 1.0,
        noisy(np.indices((36, 36, 36)).sum(axis=0), 2),
    ],
    ids=["noise", "noise picture", "ramp", "noisy ramp"],
)
def test_what_has_no_structure_has_no_islands(image, features):
    assert island_count(vx.explore(vx.Volume(image), features)) == 1


def test_widening_and_narrowing_nest(found):
    selections = [pick(found, BALLS[0][0], widen) for widen in (-2, 0, 1, 50)]
    sizes = [selection.sum() for selection in selections]
    assert 0 < sizes[0] < sizes[1] < sizes[2] <= sizes[3] == np.prod(SHAPE)
    assert (selections[0] & selections[1]).sum() > 0.95 * sizes[0]


def test_the_slider_keeps_the_supervoxels_and_changes_the_number_of_bodies():
    found = vx.explore(vx.samples.phantom(48), "bodies")
    ids = found.element_ids
    counts = []
    for merge in (-1, 0, 1):
        found.reproject(merge=merge)
        counts.append(island_count(found))
    assert counts[0] > counts[1] > counts[2]
    np.testing.assert_array_equal(found.element_ids, ids)


def test_drilling_down_parts_a_core_from_its_rim():
    radius = distance((28, 26, 20))
    found = bodies(noisy(100.0 * (radius < 16) + 25 * (radius < 9), 4))
    found.select_voxels(radius < 15)
    found.drill_down()
    assert dice(pick(found, (28, 26, 20)), radius < 9) > 0.85


def test_a_project_keeps_its_bodies(found, tmp_path):
    found.save(tmp_path / "work.volx")
    again = vx.open_project(tmp_path / "work.volx")
    np.testing.assert_array_equal(again.element_ids, found.element_ids)
    np.testing.assert_array_equal(pick(again, BALLS[1][0], -1), pick(found, BALLS[1][0], -1))


def test_supervoxels_are_connected_fill_the_mask_and_keep_to_edges():
    inside = distance((28, 26, 20)) < 24
    found = vx.explore(vx.Volume(balls(2)), "values", "supervoxels", inside, "plmp")
    ids = found.element_ids
    np.testing.assert_array_equal(ids >= 0, inside)
    assert label(ids + 1, connectivity=1).max() == ids.max() + 1
    truth = (distance(BALLS[0][0]) < BALLS[0][1])[inside]
    mostly = np.bincount(ids[inside], truth) > np.bincount(ids[inside]) / 2
    assert dice(mostly[ids[inside]], truth) > 0.97


def test_a_volume_too_large_for_the_working_copy_keeps_fine_borders(monkeypatch):
    monkeypatch.setattr(working_copy, "MOST_IN_BOX", 20_000)
    found = bodies(balls(4))
    assert np.bincount(found.element_ids.ravel()).all()
    assert dice(pick(found, BALLS[0][0]), distance(BALLS[0][0]) < BALLS[0][1]) > 0.93


@pytest.mark.parametrize(
    "image",
    [
        np.ones((1, 1, 1)),
        np.ones((9, 9, 9)),
        np.arange(40.0).reshape(1, 40, 1),
        noisy(np.zeros((2, 3, 2))),
        noisy(np.zeros((7, 12, 12, 12))),
        np.where(np.indices((14, 14, 14)).sum(axis=0) % 2, np.nan, 1.0),
    ],
    ids=["one voxel", "constant", "line", "tiny", "many channels", "no two voxels touch"],
)
def test_odd_volumes_get_a_layout(image):
    found = bodies(image)
    assert np.isfinite(found.layout).all()
    found.cluster()
    np.testing.assert_array_equal(found.labels > 0, found.mask)


def test_bodies_refuse_other_elements():
    with pytest.raises(vx.VolexploreError, match="describe supervoxels"):
        bodies(balls(), elements="blocks")


@pytest.mark.parametrize("parents", [[2, 2, 0], [1, 2, -1], [-1, -1, -1], [2, 5, -1]])
def test_a_damaged_hierarchy_is_refused(parents):
    with pytest.raises(ValueError, match="no tree"):
        Hierarchy(2, np.array(parents, np.int32), np.zeros(3), np.zeros((0, 2), np.int32))


def test_distinct_pairs_equal_a_set():
    first, second = np.random.default_rng(0).integers(0, 12, (2, 300), np.int32)
    ends, numbers = distinct_pairs(first, second, 12)
    pairs = [tuple(sorted(pair)) for pair in zip(first, second)]
    assert sorted(map(tuple, ends.T)) == sorted({(a, b) for a, b in pairs if a != b})
    assert all(
        a == b if n < 0 else tuple(ends[:, n]) == (a, b) for (a, b), n in zip(pairs, numbers)
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_faint_ball_is_told_from_plain_noise(seed):
    rng = np.random.default_rng(seed)
    noise = (rng.normal, rng.uniform, rng.poisson, rng.normal)[seed](size=SHAPE)
    trend = noise + 0.002 * seed * distance((0, 0, -99)) ** 2
    ball = 1.2 * noise.std() * (distance((20, 20, 20)) < 7)
    assert is_plain(vx.Volume(trend), np.ones(SHAPE, bool))
    assert not is_plain(vx.Volume(trend + ball), np.ones(SHAPE, bool))
