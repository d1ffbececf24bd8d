import numpy as np
from scipy.spatial import KDTree
from sklearn.datasets import make_blobs

from volexplore.projection import PNIELD, MDSteer, stress

TABLE, BLOBS = make_blobs(20_000, 6, centers=4, random_state=1)


def test_mdsteer_works_only_in_active_bins():
    method = MDSteer(progressive=True, random_state=0).fit(TABLE)
    assert method.placed_.sum() == 141
    method.step()
    bins, layout, placed = method.bins_, method.embedding_, method.placed_
    assert len(bins.active) > 2 and (bins.placed + bins.unplaced).sum() == len(TABLE)
    chosen, owners = bins.unplaced.argmax(), method._layout.bin_of_rows
    method.activate([chosen])
    assert method.step()
    assert (owners[method.placed_ & ~placed] == chosen).all()
    np.testing.assert_array_equal(
        method.embedding_[placed & (owners != chosen)], layout[placed & (owners != chosen)]
    )
    while method.step():
        pass
    assert not method.bins_.unplaced[method.bins_.active].any() and not method.placed_.all()
    method.activate([])
    assert not method.step()


def test_mdsteer_places_everything_with_little_stress():
    method = MDSteer(random_state=0).fit(TABLE)
    assert method.placed_.all() and stress(TABLE, method.embedding_) < 0.03


def test_pnield_zooms_into_a_group_and_back():
    method = PNIELD(budget=1000, random_state=0).fit(TABLE)
    rows, positions = method.shown_, method.shown_positions_
    focus = positions[BLOBS[rows] == 2].mean(axis=0)
    method.zoom_in(focus, 0.5)
    assert len(set(method.shown_)) == 1000
    assert set(rows[KDTree(positions).query(focus, 500)[1]]) < set(method.shown_)
    _, now, then = np.intersect1d(method.shown_, rows, return_indices=True)
    assert (np.abs(method.shown_positions_[now] - positions[then]).max(axis=1) < 1e-3).sum() >= 50
    method.zoom_in(focus, 0.45)
    assert (BLOBS[method.shown_] == 2).mean() > 0.98 and len(method.shown_) == 1000
    stood_for = method.stand_ins() >= 0
    assert (BLOBS[stood_for] == 2).mean() > 0.98 and stood_for.sum() > 3000
    for _ in range(3):
        method.zoom_out()
    np.testing.assert_array_equal(method.shown_positions_, positions)
