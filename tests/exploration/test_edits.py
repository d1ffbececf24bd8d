import csv
import threading
import tracemalloc

import nibabel as nib
import numpy as np
import pytest
from matplotlib.path import Path
from scipy import ndimage

import volexplore as vx
from tests.helpers import dice, half_plane
from volexplore import samples
from volexplore.projection import PLSP


def two_segments(found, truth):
    for name, tissue in (("white", 5), ("grey", 4)):
        found.select_voxels(truth == tissue)
        found.add_segment(name)


def test_the_arrays_have_the_promised_form(head):
    found = vx.explore(head)
    count = found.mask.sum()
    assert found.features.shape == (count, len(found.feature_names)) and found.layout.shape == (
        count,
        2,
    )
    assert (
        found.features.dtype == found.layout.dtype == np.float32
        and found.element_ids.dtype == np.int32
    )
    np.testing.assert_array_equal(found.element_ids[found.mask], np.arange(count))
    assert (found.element_ids[~found.mask] == -1).all() and found.labels.dtype.kind == "u"
    np.testing.assert_array_equal(found.layout, PLSP(random_state=0).fit_transform(found.features))
    assert found._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (3, 1, 1), (2, 2, 2), (9, 7), (1, 9, 7), (2, 5, 1, 6)]
)
@pytest.mark.parametrize("elements", ["voxels", "sample", "blocks", "basins"])
@pytest.mark.parametrize("flat", [False, True])
def test_tiny_and_flat_volumes_work(shape, elements, flat):
    image = np.ones(shape) if flat else np.random.default_rng(0).normal(size=shape)
    found = vx.explore(vx.Volume(image), "multiscale+intensity+gabor", elements)
    found.cluster(min(2, len(found.layout)))
    assert np.isfinite(found.layout).all() and found.labels.all() and found._repr_png_()


@pytest.mark.parametrize(
    ("mode", "combine"),
    [
        ("replace", lambda a, b: b),
        ("add", np.logical_or),
        ("subtract", lambda a, b: a & ~b),
        ("intersect", np.logical_and),
    ],
)
@pytest.mark.parametrize("elements", ["voxels", "sample"])
def test_selections_from_both_sides_combine(head, truth, mode, combine, elements):
    found = vx.explore(head, elements=elements, method="plmp")
    polygon = half_plane(found.layout, 0.40001)
    inside = Path(polygon).contains_points(found.layout)[found.element_ids] & found.mask
    found.select_voxels(truth == 5)
    found.select_polygon(polygon, mode)
    np.testing.assert_array_equal(found.selection, combine(truth == 5, inside))


def test_a_voxel_selects_its_whole_basin(head):
    found, one = vx.explore(head, elements="basins", method="plmp"), np.zeros(head.shape, bool)
    one[16, 18, 16] = True
    found.select_voxels(one)
    np.testing.assert_array_equal(
        found.selection, found.element_ids == found.element_ids[16, 18, 16]
    )


def test_a_lock_protects_a_segment_from_everything(found, truth):
    two_segments(found, truth)
    found.update_segment("white", locked=True)
    found.select_voxels(truth > 0)
    found.add_segment()
    found.paint("grey", truth > 0)
    found.clean("grey", "grow", 12)
    found.cluster(2)
    for refused in (
        lambda: found.delete_segment("white"),
        lambda: found.merge_segments(2, 1),
        lambda: found.clean(1, "grow"),
    ):
        with pytest.raises(vx.VolexploreError, match="locked"):
            refused()
    np.testing.assert_array_equal(found.labels == 1, truth == 5)


def test_every_edit_is_undone_and_redone(found, truth):
    def snapshot():
        return (
            found.labels,
            found.selection,
            found.scribbles,
            found.layout,
            np.array(repr(found.segments)),
        )

    edits = [
        lambda: found.select_voxels(truth == 5), found.add_segment, found.invert_selection,
        lambda: found.add_segment("rest", colour="#123456"), lambda: found.clean(1, "shrink"),
        lambda: found.paint(2, truth == 1, erase=True), lambda: found.paint(1, truth == 1),
        lambda: found.keep_island(np.argwhere(found.labels == 1)[0]),
        lambda: found.mark(1, truth == 6), lambda: found.mark(2, truth == 2), found.learn, found.separate,
        found.reset_steering, lambda: found.steer([3], (2, 1)), lambda: found.update_segment(1, opacity=0.5),
        lambda: found.reproject(features="values"), found.drill_down, found.go_back,
        lambda: found.merge_segments(1, 2), lambda: found.delete_segment(1), lambda: found.cluster(300),
    ]  # fmt: skip
    states = [snapshot()]
    for edit in edits:
        edit()
        states.append(snapshot())
        assert not all(map(np.array_equal, *states[-2:]))
    assert found.labels.dtype == np.uint16
    for travel, expected in [(found.undo, s) for s in states[-2::-1]] + [
        (found.redo, s) for s in states[1:]
    ]:
        assert travel() and all(map(np.array_equal, snapshot(), expected))
    assert not found.redo()


def test_a_hundred_steps_cost_far_less_than_a_hundred_label_volumes():
    found = vx.explore(samples.phantom(64), "values", method="plmp")
    found.cluster(2)
    tracemalloc.start()
    for step in range(100):
        found.paint(
            1 + step % 2,
            np.linalg.norm(np.indices(found.labels.shape) - 20 - step / 5, axis=0) < 14,
        )
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 5 * found.labels.nbytes


def test_clusters_find_plain_tissues_from_dark_to_bright_without_a_halo():
    radius = np.linalg.norm(np.indices((40, 40, 40)) - 20, axis=0)
    tissue = (radius < 17).astype(int) + (radius < 8)
    found = vx.explore(
        vx.Volume(
            np.array([5, 1, 9])[tissue] + np.random.default_rng(0).normal(0, 0.5, tissue.shape)
        ),
        mask=None,
    )
    found.cluster(5)
    assert [segment.label for segment in found.cluster(3)] == [1, 2, 3] and len(found.segments) == 3
    assert (
        min(dice(found.labels == label, tissue == own) for own, label in enumerate([2, 1, 3]))
        > 0.97
    )


def test_clusters_of_the_layout_are_the_cells_of_their_centres(found):
    found.cluster(4, on="layout")
    labels = found.labels[found.mask]
    centres = np.array([found.layout[labels == label].mean(axis=0) for label in (1, 2, 3, 4)])
    assert (
        np.linalg.norm(found.layout[:, None] - centres, axis=2).argmin(axis=1) + 1 == labels
    ).mean() > 0.98


@pytest.mark.parametrize(
    "change",
    [
        {"features": "values+gradient"},
        {"elements": "blocks", "block_size": 2},
        {"method": "lamp"},
        {"mask": None},
        {"random_state": 5},
    ],
)
def test_projecting_again_keeps_the_work_and_aligns_the_layout(found, truth, change):
    two_segments(found, truth)
    labels, inside, before = found.labels, found.mask, found.layout
    found.reproject(**change)
    np.testing.assert_array_equal(found.labels, labels)
    np.testing.assert_array_equal(found.selection, truth == 4)
    after = found.layout[found.element_ids[inside]]
    covariance = (after - after.mean(axis=0)).T @ (before - before.mean(axis=0))
    assert np.trace(covariance) > 0.99 * np.linalg.svd(covariance)[1].sum()


def test_drilling_down_splits_a_cluster_and_leaves_the_rest(found, truth):
    found.select_voxels(truth == 1)
    found.add_segment("scalp")
    found.select_voxels(np.isin(truth, (4, 5)))
    overview = found.layout
    found.drill_down(features="values")
    assert found.depth == 1 and len(found.layout) == np.isin(truth, (4, 5)).sum()
    np.testing.assert_allclose(found.features.std(axis=0), 1, atol=1e-3)
    grey, _ = found.cluster(2)
    found.go_back()
    assert found.layout is overview and dice(found.labels == grey.label, truth == 4) > 0.9
    np.testing.assert_array_equal(found.labels == 1, truth == 1)


def test_basins_open_into_their_voxels_with_a_rim(head, truth):
    found = vx.explore(head, "basin", method="plmp")
    found.select_voxels(truth == 6)
    expected = ndimage.binary_dilation(found.selection) & found.mask
    found.drill_down()
    assert found.elements == "voxels"
    np.testing.assert_array_equal(found.mask, expected)


def test_plp_groups_become_segments(head, truth):
    found = vx.explore(head, method="plp")
    found.select_voxels(truth == 5)
    found.steer(found.selected, (100, 0))
    found.groups_to_segments()
    np.testing.assert_array_equal(found.labels == 2, truth == 5)


def test_a_lasso_in_a_zoomed_view_takes_the_voxels_that_its_points_stand_for(head, truth):
    found = vx.explore(head, method="pnield", method_options={"budget": 600})
    found.zoom_in(np.median(found.layout[(truth == 5)[found.mask]], axis=0), 0.2)
    found.select_polygon(half_plane(found.projection.shown_positions_, 1) * 2)
    assert found.selection.sum() > 2000 and dice(found.selection, truth == 5) > 0.7


def test_statistics_and_exports_agree_with_the_arrays(found, truth, head, tmp_path):
    two_segments(found, truth)
    found.update_segment(2, name="=1+1")
    found.export(tmp_path / "all.csv")
    with (tmp_path / "all.csv").open(encoding="utf-8-sig") as stream:
        white, grey = csv.DictReader(stream)
    centre = head.affine @ [*ndimage.center_of_mass(truth == 5), 1]
    values = head.data[1][truth == 5]
    measured = [float(white[name]) for name in ("volume", "centroid x", "T2 mean", "T2 deviation")]
    np.testing.assert_allclose(
        measured, [values.size * 6**3, centre[0], values.mean(), values.std()], rtol=1e-6
    )
    assert not grey["name"].startswith("=")
    found.export(tmp_path / "one.nii", segment="white")
    np.testing.assert_array_equal(nib.load(tmp_path / "one.nii").get_fdata(), truth == 5)
    found.export_table(tmp_path / "points.npy")
    table = np.load(tmp_path / "points.npy")
    np.testing.assert_allclose(
        table,
        np.hstack(
            [
                found.layout,
                np.argwhere(found.mask),
                found.labels[found.mask][:, None],
                found.features,
            ]
        ),
    )


def test_imported_segments_keep_their_names_beside_existing_ones(found, truth, head, tmp_path):
    two_segments(found, truth)
    found.export(tmp_path / "two.seg.nrrd")
    other = vx.explore(head, method="plmp")
    other.add_segment("mine", empty=True)
    other.import_segments(tmp_path / "two.seg.nrrd")
    assert [(s.label, s.name) for s in other.segments] == [(1, "mine"), (3, "white"), (2, "grey")]
    np.testing.assert_array_equal(other.labels == 3, truth == 5)


def test_a_selection_made_during_a_computation_survives_it(found, truth):
    def select_meanwhile(stage, _):
        if stage == "Projecting":
            other = threading.Thread(target=found.select_voxels, args=(truth == 5,))
            other.start()
            other.join()

    found.reproject(features="values", progress=vx.Progress(select_meanwhile))
    np.testing.assert_array_equal(found.selection, truth == 5)


@pytest.mark.parametrize("work", ["reproject", "drill_down", "cluster"])
def test_a_cancelled_edit_changes_nothing(found, truth, work):
    two_segments(found, truth)
    before, progress = (
        (found.layout, found.labels),
        vx.Progress(lambda _, fraction: fraction == 1 and progress.cancel()),
    )
    with pytest.raises(vx.Cancelled):
        getattr(found, work)(*[3] * (work == "cluster"), progress=progress)
    assert found.layout is before[0] and found.labels is before[1]


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda f: f.add_segment("x"), "Nothing is selected"),
        (lambda f: f.add_segment("x", colour="red", empty=True), "#rrggbb"),
        (lambda f: f.select_polygon([(0, 0), (1, 1)]), "three"),
        (lambda f: f.select_polygon(np.eye(3, 2), "xor"), "mode is one of"),
        (lambda f: f.select_voxels(np.ones((2, 2, 2))), "shape"),
        (lambda f: f.cluster(0), "number of clusters"),
        (lambda f: f.delete_segment("liver"), "no segment 'liver'"),
        (lambda f: f.export("x.nii"), "no segments"),
        (lambda f: f.reproject(elements="atoms"), "elements.*atoms"),
        (lambda f: f.reproject(method="magic"), "Choose from"),
        (lambda f: f.reproject(method_options={"colour": 1}), "cannot take"),
        (lambda f: f.reproject(features="basin", elements="voxels"), "basins or blocks"),
        (lambda f: f.reproject(mask="all"), "mask is"),
        (lambda f: f.zoom_out(), "pnield"),
        (lambda f: f.go_back(), "depth of 0"),
        (lambda f: vx.explore(f.labels), "takes a Volume"),
    ],
)
def test_mistakes_are_named(found, mistake, words):
    with pytest.raises(vx.VolexploreError, match=words):
        mistake(found)
    assert not found.undo()
