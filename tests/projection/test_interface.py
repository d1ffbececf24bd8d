"""What every method promises."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import volexplore as vx
from volexplore.projection import KELP, LAMP, LSP, PLMP, PLP, PLSP, PNIELD, SEF, MDSteer, silhouette

METHODS = [
    PLSP(), PLSP("distances"), PLSP("paper"), LSP(), PLP(), LAMP(), PLMP(), KELP(),
    SEF(n_steps=100), SEF(kernel=True, n_steps=100), MDSteer(), PNIELD(),
]  # fmt: skip
BLOBS, GROUPS = make_blobs(1500, 7, centers=4, random_state=1)
NORMAL = np.random.default_rng(0).normal(size=(600, 5))
AWKWARD = {
    "one row": NORMAL[:1],
    "two rows": NORMAL[:2],
    "three rows": NORMAL[:3],
    "one column": NORMAL[:, :1],
    "all equal": np.full((300, 4), 7.0),
    "mostly duplicates": np.vstack([np.zeros((3000, 5)), NORMAL[:12]]),
    "few values": NORMAL[:, :2].round(),
    "more columns than rows": np.random.default_rng(0).normal(size=(20, 150)),
    "far outliers": np.vstack([NORMAL, [[1e30] * 5, [-1e12] * 5]]),
    "tiny": NORMAL * 1e-200,
    "huge": NORMAL * 1e200,
    "integers": (NORMAL * 10).astype(np.int8),
}


@pytest.fixture(params=METHODS, ids=repr)
def method(request):
    return clone(request.param).set_params(random_state=0)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_it_parts_distinct_groups(method, metric):
    layout = method.set_params(metric=metric).fit_transform(BLOBS)
    assert layout.shape == (len(BLOBS), 2) and layout.dtype == np.float32
    assert silhouette(layout, GROUPS) > 0.5


def test_the_same_seed_gives_the_same_layout_and_the_table_is_left_alone(method):
    table = BLOBS.astype(np.float32)
    np.testing.assert_array_equal(method.fit_transform(table), clone(method).fit_transform(table))
    np.testing.assert_array_equal(table, BLOBS.astype(np.float32))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_tables_give_a_finite_layout(method, name):
    layout = method.fit_transform(AWKWARD[name])
    assert layout.shape == (len(AWKWARD[name]), 2)
    assert np.isfinite([layout, method.transform(AWKWARD[name]), method.steer([0], (1, 1))]).all()


@pytest.mark.parametrize(("scale", "shift"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
def test_the_unit_does_not_matter(method, scale, shift):
    assert silhouette(method.fit_transform(BLOBS * scale + shift), GROUPS) > 0.5


def test_new_rows_land_in_their_group(method):
    layout, placed = method.fit_transform(BLOBS[:1200]), method.transform(BLOBS[1200:])
    centres = np.array([layout[GROUPS[:1200] == group].mean(axis=0) for group in range(4)])
    assert (
        np.linalg.norm(placed[:, None] - centres, axis=2).argmin(axis=1) == GROUPS[1200:]
    ).mean() > 0.98


def test_groups_go_where_their_controls_are_pinned(method):
    corners, rows = np.array([(0, 0), (30, 0), (30, 30), (0, 30)]) + 100.0, np.arange(60)
    positions = corners[GROUPS[rows]] + np.random.default_rng(0).normal(size=(60, 2))
    layout = method.fit_transform(BLOBS, control_indices=rows, control_positions=positions)
    assert (
        np.linalg.norm(layout[:, None] - corners, axis=2).argmin(axis=1) == GROUPS
    ).mean() > 0.95


def test_a_dragged_group_moves_away_from_the_others(method):
    before, own = method.fit_transform(BLOBS), GROUPS == 0
    offset = before[own].mean(axis=0) - before[~own].mean(axis=0)
    moves = method.steer(own, offset) - before
    assert (moves[own].mean(axis=0) - moves[~own].mean(axis=0)) @ offset > 0.5 * offset @ offset


def test_it_follows_scikit_learn(method):
    with pytest.raises(NotFittedError):
        method.transform(BLOBS)
    pipeline = make_pipeline(StandardScaler(), method).fit(BLOBS, GROUPS)
    copy = pickle.loads(pickle.dumps(pipeline))
    np.testing.assert_array_equal(copy.transform(BLOBS[:9]), pipeline.transform(BLOBS[:9]))


def test_it_reports_and_can_be_cancelled(method):
    steps = []
    method.fit(BLOBS, progress=vx.Progress(lambda *step: steps.append(step)))
    assert len(steps) > 1 and all(0 <= fraction <= 1 for _, fraction in steps)
    progress = vx.Progress(lambda stage, _: stage == steps[-1][0] and progress.cancel())
    with pytest.raises(vx.Cancelled):
        method.fit(BLOBS, progress=progress)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ([[1, 2], [3, np.nan]], {}, "NaN.*row 1, column 1"),
        ([[1, np.inf]], {}, "infinite"),
        (np.empty((0, 3)), {}, "rows and columns"),
        ([1, 2, 3], {}, "rows and columns"),
        ([["a", "b"]], {}, "real numbers"),
        (NORMAL, {"control_indices": [0, 600]}, "between 0 and 599"),
        (NORMAL, {"control_indices": [1, 1]}, "twice"),
        (NORMAL, {"control_positions": [[0, 0]]}, "needs control_indices"),
        (NORMAL, {"control_indices": [1, 2], "control_positions": [[0, 0]]}, "2 x 2"),
    ],
)
def test_bad_input_is_named(table, options, words):
    with pytest.raises(vx.VolexploreError, match=words):
        LAMP().fit(table, **options)


@pytest.mark.parametrize(
    "bad",
    [
        PLSP("all"),
        PLSP(n_neighbours=0),
        LAMP(metric="x"),
        LAMP(control_layout="x"),
        KELP(width=-1),
        SEF(learning_rate="x"),
        PLP(seeds=[-1]),
        PNIELD(budget=0),
        LSP(random_state=-1),
    ],
    ids=repr,
)
def test_bad_options_are_refused(bad):
    with pytest.raises(vx.VolexploreError):
        bad.fit(NORMAL)
