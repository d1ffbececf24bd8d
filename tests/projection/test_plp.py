import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from sklearn.datasets import make_blobs

from volexplore.projection import PLP
from volexplore.projection.numerics.graphs import connect, undirected

TABLE = np.random.default_rng(0).random((6400, 2)).astype(np.float32)


@pytest.fixture
def plp():
    return PLP(random_state=0).fit(TABLE)


def control_in_another_patch(plp, row):
    others = plp.control_indices_[plp.patches_[plp.control_indices_] != plp.patches_[row]]
    return others[np.linalg.norm(TABLE[others] - TABLE[row], axis=1).argmax()]


def test_a_patch_equals_the_dense_penalty_system(plp):
    rows = np.flatnonzero(plp.patches_ == 5)
    held = np.isin(plp.control_indices_, rows)
    assert held.sum() == round(len(rows) ** 0.5)
    links = np.zeros((len(rows),) * 2)
    links[np.arange(len(rows))[:, None], KDTree(TABLE[rows]).query(TABLE[rows], 11)[1][:, 1:]] = 1
    links = np.maximum(links, links.T)
    pins = np.eye(len(rows))[np.searchsorted(rows, plp.control_indices_[held])]
    system = np.diag(links.sum(axis=1)) - links + 1e8 * pins.T @ pins
    np.testing.assert_allclose(
        plp.embedding_[rows],
        np.linalg.solve(system, 1e8 * pins.T @ plp.control_positions_[held]),
        atol=1e-4,
    )


def test_a_dragged_row_joins_the_nearest_control_with_its_neighbours(plp):
    before, patches, control = plp.embedding_, plp.patches_, control_in_another_patch(plp, 0)
    after = plp.steer([0], before[control] - before[0] + 1e-4)
    assert np.count_nonzero(plp.patches_ != patches) == 11 and plp.patches_[0] == patches[control]
    np.testing.assert_allclose(after[0], before[control], atol=1e-3)
    untouched = ~np.isin(patches, patches[[0, control]])
    np.testing.assert_array_equal(after[untouched], before[untouched])


def test_a_drag_within_a_patch_only_adds_a_link(plp):
    before, patches = plp.embedding_, plp.patches_
    control = next(c for c in plp.control_indices_ if patches[c] == patches[0] and c != 0)
    plp.steer([0], before[control] - before[0])
    np.testing.assert_array_equal(plp.patches_, patches)
    assert plp._layout.links.tolist() == [[0, control]]


def test_a_row_dragged_far_away_starts_a_group(plp):
    before = plp.embedding_
    after = plp.steer([0], (5, 0))
    group = plp.groups_ == 1
    assert group[0] and 1 < group.sum() < 80
    assert (after[group, 0] > before[:, 0].max()).all() and (
        after[~group, 0] <= before[:, 0].max() + 1e-3
    ).all()


def test_patches_are_split_and_merged_to_stay_near_their_size(plp):
    almost_a_patch = np.flatnonzero(plp.patches_ == 2)[3:]
    plp.steer(np.union1d(np.flatnonzero(TABLE[:, 0] < 0.3), almost_a_patch), (5, 0))
    sizes = np.bincount(plp.patches_)
    assert sizes[sizes > 0].min() >= 80 / 8 and sizes.max() <= 3 * 80


def test_seeds_make_the_groups():
    table, blobs = make_blobs(900, 4, centers=3, random_state=2)
    seeds = [np.flatnonzero(blobs == blob)[0] for blob in range(3)]
    expected = KDTree(table[seeds]).query(table)[1]
    np.testing.assert_array_equal(PLP(seeds=seeds, random_state=0).fit(table).groups_, expected)


def test_a_broken_graph_is_mended_by_its_ten_nearest_pairs():
    rows = np.vstack([TABLE[:40], TABLE[:40] + 9, TABLE[:40] + 30])
    graph = undirected(KDTree(rows).query(rows, 11)[1][:, 1:])
    mended = connect(graph, rows, np.array([0, 120]), False)
    assert (
        csgraph.connected_components(graph)[0] == 3 and csgraph.connected_components(mended)[0] == 1
    )
    assert mended.nnz - graph.nnz == 2 * 20 and not mended[:40, 80:].nnz
