import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits, make_blobs
from sklearn.decomposition import PCA
from sklearn.manifold import trustworthiness

import volexplore as vx
from volexplore.projection import LSP, PLSP, stress
from volexplore.projection.numerics import laplacian
from volexplore.projection.numerics.neighbours import nearest, neighbour_graph
from volexplore.projection.numerics.partition import partition
from volexplore.projection.numerics.repulsion import repel, tile_order
from volexplore.projection.numerics.swaps import swapped
from volexplore.projection.tables import distinct_rows


def dense_solve(neighbours, controls, positions, wanted=None):
    count, k = neighbours.shape
    matrix = np.eye(count)
    np.add.at(matrix, (np.arange(count)[:, None], neighbours), -1 / k)
    weight, right = laplacian.CONTROL_WEIGHT, np.zeros((count, 2)) if wanted is None else wanted
    system = np.vstack([matrix, weight * np.eye(count)[controls]])
    return np.linalg.lstsq(system, np.vstack([right, weight * positions]))[0]


@given(st.integers(0, 1000), st.booleans())
def test_the_solver_equals_a_dense_solve(seed, with_right_side):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(120, 4))
    neighbours = KDTree(table).query(table, 9)[1][:, 1:].astype(np.int32)
    controls, positions = rng.choice(120, 15, replace=False), rng.normal(size=(15, 2))
    wanted = rng.normal(0, 0.1, (120, 2)).astype(np.float32) if with_right_side else None
    solved = laplacian.solve(
        neighbours, controls, positions, np.zeros((120, 2)), wanted=wanted, steps=500
    )
    np.testing.assert_allclose(
        solved, dense_solve(neighbours, controls, positions, wanted), atol=3e-3
    )


def test_lsp_equals_a_dense_solve():
    table = np.random.default_rng(0).normal(size=(400, 3))
    method = LSP(random_state=0).fit(table)
    expected = dense_solve(
        KDTree(table).query(table, 11)[1][:, 1:], method.control_indices_, method.control_positions_
    )
    np.testing.assert_allclose(method.embedding_, expected, atol=2e-3)


def test_the_paper_mode_solves_each_patch_on_its_own():
    table = np.random.default_rng(0).normal(size=(4096, 3))
    method = PLSP("paper", random_state=0).fit(table)
    assert len(method.control_indices_) == 512 and 48 <= method.patches_.max() <= 80
    rows = np.flatnonzero(method.patches_ == 3)
    own = np.isin(method.control_indices_, rows)
    controls = np.searchsorted(rows, method.control_indices_[own])
    expected = dense_solve(
        KDTree(table[rows]).query(table[rows], 9)[1][:, 1:],
        controls,
        method.control_positions_[own],
    )
    np.testing.assert_allclose(method.embedding_[rows], expected, atol=0.01)


def emptiness(layout, bins=50):
    counts = np.histogram2d(*layout.T, bins, np.percentile(layout, [25, 75], axis=0).T)[0]
    return (counts < counts.mean() / 4).mean()


def test_an_even_sheet_shows_no_cracks_but_in_the_paper_mode():
    rng = np.random.default_rng(3)
    sheet = rng.random((120_000, 2)) * (1.5, 1) @ np.linalg.qr(rng.normal(size=(6, 2)))[0].T
    sheet += rng.normal(0, 0.01, sheet.shape)
    gaps = {
        mode: emptiness(PLSP(mode, random_state=0).fit_transform(sheet))
        for mode in ("neighbours", "distances", "paper")
    }
    assert gaps["neighbours"] < 0.02 and gaps["distances"] < 0.02 and gaps["paper"] > 0.1


def test_noise_of_many_dimensions_shows_no_islands():
    noise = np.random.default_rng(0).normal(size=(60_000, 40))
    assert emptiness(PLSP(random_state=0).fit_transform(noise), bins=25) < 0.01


def test_a_wide_table_keeps_its_groups_and_new_rows_join_them():
    table, groups = make_blobs(3300, 400, centers=6, cluster_std=8, random_state=0)
    method = PLSP(random_state=0).fit(table[:3000])
    nearest_rows = KDTree(method.embedding_).query(method.transform(table[3000:]))[1]
    np.testing.assert_array_equal(groups[nearest_rows], groups[3000:])


@pytest.mark.parametrize("rare", [30, 300])
def test_a_rare_group_stands_apart(rare):
    table = np.random.default_rng(0).normal(size=(100_000, 6))
    table[:rare] = 0.5 * table[:rare] + 4
    layout = PLSP(random_state=0).fit_transform(table)
    assert (KDTree(layout).query(layout[:rare], 10)[1] < rare).mean() > 0.8


def test_each_mode_beats_pca_at_what_it_preserves():
    digits = load_digits().data
    linear = PCA(2).fit_transform(digits)
    assert (
        trustworthiness(digits, PLSP(random_state=0).fit_transform(digits))
        > trustworthiness(digits, linear) + 0.1
    )
    assert stress(digits, PLSP("distances", random_state=0).fit_transform(digits)) < stress(
        digits, linear
    )


def test_equal_rows_share_a_place():
    table = np.random.default_rng(0).normal(size=(2000, 4))
    layout = PLSP(random_state=0).fit_transform(np.vstack([table, table]))
    np.testing.assert_array_equal(layout[:2000], layout[2000:])


def test_drafts_hold_all_rows_and_end_near_the_result():
    drafts = []
    table = np.random.default_rng(0).normal(size=(5000, 4))
    layout = PLSP(random_state=0).fit_transform(
        table, progress=vx.Progress(on_layout=drafts.append)
    )
    assert [draft.shape for draft in drafts] == [(5000, 2)] * 2
    assert np.abs(drafts[-1] - layout).mean() < 0.1 * layout.std()


def test_a_drag_takes_the_row_along_and_leaves_far_rows_alone():
    method = PLSP(random_state=0)
    before = method.fit_transform(np.random.default_rng(0).normal(size=(8000, 3)))
    moves = method.steer([7], (1, 0)) - before
    np.testing.assert_allclose(moves[7], (1, 0), atol=1e-5)
    assert 0.01 < moves.any(axis=1).mean() < 0.05
    assert not moves[np.linalg.norm(before - before[7], axis=1) > 0.3 * np.ptp(before)].any()


@given(st.integers(1, 400), st.integers(1, 5), st.integers(1, 60), st.integers(0, 99))
def test_a_partition_holds_every_row_where_its_tree_finds_it(count, columns, cells, seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(count, columns)).round(seed % 3).astype(np.float32)
    cut = partition(table, cells, rng)
    assert 1 <= len(cut) <= cells and (np.diff(cut.starts) > 0).all()
    np.testing.assert_array_equal(cut.unsort(cut.rows), table)
    np.testing.assert_array_equal(cut.tree.locate(cut.rows), cut.cell_of_rows())


@given(st.integers(2, 300), st.integers(1, 40), st.booleans(), st.integers(0, 99))
def test_brute_force_neighbours_equal_scipy(count, k, manhattan, seed):
    table = np.random.default_rng(seed).normal(size=(count, 3)).round(seed % 4).astype(np.float32)
    expected = np.sort(cdist(table, table, "cityblock" if manhattan else "euclidean"))[:, 1 : k + 1]
    np.testing.assert_allclose(
        nearest(table, table, k, manhattan=manhattan)[1], expected, atol=1e-5
    )


def test_approximate_neighbours_are_nearly_exact():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(20_000, 4)).astype(np.float32)
    exact = KDTree(table).query(table, 11)[1][:, 1:]
    assert (neighbour_graph(table, 10, rng)[0][:, :, None] == exact[:, None]).any(
        axis=2
    ).mean() > 0.88


@given(st.integers(0, 99))
def test_distinct_rows_equal_numpy(seed):
    table = np.random.default_rng(seed).integers(0, 4, (200, 3)).astype(np.float32)
    firsts, inverse = distinct_rows(table)
    assert len(firsts) == len(np.unique(table, axis=0))
    np.testing.assert_array_equal(table[firsts][inverse], table)


@pytest.mark.parametrize("count", [5, 33, 3000])
def test_the_repulsion_of_tiles_is_near_the_exact_sum(count):
    rng = np.random.default_rng(count)
    positions = (rng.normal(0, 3, (count, 2)) + rng.integers(0, 4, (count, 2)) * 15).astype("f4")
    gaps = positions[:, None].astype(float) - positions
    closeness = 1 / (1 + (gaps**2).sum(axis=2))
    exact = (closeness[..., None] ** 2 * gaps).sum(axis=1)
    push = np.empty_like(positions)
    similarity = repel(positions, tile_order(positions), push)
    assert similarity == pytest.approx(closeness.sum() - count, rel=0.02)
    assert np.linalg.norm(push - exact) < 0.02 * np.linalg.norm(exact)


def test_swaps_keep_more_of_the_nearest_rows_on_the_same_places():
    rows = np.random.default_rng(0).normal(size=(4000, 4)).astype("f4") * [1, 1, 0.4, 0.4]
    rows = rows.astype("f4")
    places = rows[:, :2].copy()
    dealt = swapped(rows, places, np.random.default_rng(0), False, vx.Progress())

    def kept(layout):
        high, low = (KDTree(points).query(points, 31)[1][:, 1:] for points in (rows, layout))
        return np.mean([len(set(a) & set(b)) for a, b in zip(high, low)])

    assert sorted(map(tuple, dealt)) == sorted(map(tuple, places))
    assert kept(dealt) > 1.25 * kept(places)
    assert swapped(places, places, np.random.default_rng(0), False, vx.Progress()) is places
