import numpy as np

from volexplore.segmentation.hills import DensityHills


def heaps(*centres, count=20_000):
    rng = np.random.default_rng(0)
    return np.concatenate([rng.normal(centre, 1, (count, 2)) for centre in centres]).astype("f4")


def test_chance_makes_no_islands():
    for count in (300, 5000, 300_000):
        assert not DensityHills(np.random.default_rng(count).random((count, 2))).islands.any()


def test_widening_climbs_from_a_heap_to_its_neighbour_and_then_to_all():
    hills = DensityHills(heaps((0, 0), (6, 0), (25, 0)))
    taken = [hills.under(np.zeros(2), widen).reshape(3, -1).mean(axis=1) for widen in (0, 1, 2, 9)]
    np.testing.assert_allclose(taken, [(1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 1, 1)], atol=0.01)
    assert hills.islands.max() == 2


def test_narrowing_keeps_what_is_near_the_point():
    points = heaps((0, 0), (25, 0))
    hills = DensityHills(points)
    narrow, narrower = (hills.under(np.zeros(2), widen) for widen in (-1, -2))
    assert 0 < narrower.sum() < narrow.sum() < 15_000
    assert narrow[narrower].all()
    assert np.linalg.norm(points[narrow], axis=1).max() < 2


def test_a_click_beside_the_points_takes_the_nearest_island():
    assert DensityHills(heaps((0, 0), (25, 0))).under(np.array([40.0, 9.0]))[20_000:].all()


def test_equal_points_are_one_island():
    hills = DensityHills(np.zeros((5, 2), "f4"))
    assert hills.under(np.zeros(2)).all()
    assert not hills.islands.any()
