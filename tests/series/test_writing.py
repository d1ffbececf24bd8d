"""All frames, exported and from `apply`, as other libraries read them."""

import csv

import nibabel as nib
import numpy as np
import pytest
import pyvista as pv
import xarray as xr
import zarr

import volexplore as vx
from tests.series import shapes
from tests.series.shapes import AFFINE, MEETING, TIMES, balls, left, right, with_balls
from volexplore.batch import apply_recipe
from volexplore.cli import main
from volexplore.io import save_volume

TRUTH = np.stack([balls(frame) for frame in range(len(TIMES))])
pytestmark = pytest.mark.filterwarnings("ignore::volexplore.VolexploreWarning")


def read_back(path):
    """Times, labels as (time, i, j, k), and the origin."""
    if path.suffix == ".pvd":
        reader = pv.get_reader(path)
        grids = [
            reader.set_active_time_value(time) or reader.read()[0] for time in reader.time_values
        ]
        labels = [grid["labels"].reshape(grid.dimensions, order="F") for grid in grids]
        return reader.time_values, np.stack(labels), grids[0].origin
    if path.suffix == ".gz":
        image = nib.load(path)
        times = image.header["toffset"] + image.header.get_zooms()[3] * np.arange(image.shape[3])
        return times, np.moveaxis(np.asarray(image.dataobj), 3, 0), image.affine[:3, 3]
    if path.suffix == ".nc":
        dataset = xr.load_dataset(path, decode_times=False, decode_timedelta=False)
        labels = dataset["labels"].transpose("time", "x", "y", "z").to_numpy()
        return dataset["time"], labels, [dataset[axis][0] for axis in "xyz"]
    group = zarr.open_group(path, mode="r")
    scale, shift = group.attrs["multiscales"][0]["datasets"][0]["coordinateTransformations"]
    times = shift["translation"][0] + scale["scale"][0] * np.arange(group["0"].shape[0])
    return times, group["0"][:].transpose(0, 3, 2, 1), shift["translation"][:0:-1]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def work():
    return with_balls()


@pytest.fixture
def recipe(work, tmp_path):
    work.save_recipe(tmp_path / "balls.recipe")
    return tmp_path / "balls.recipe"


def apply(recipe, *arguments, frames="all"):
    folder = recipe.with_name("out")
    return main(
        ["apply", *map(str, (recipe, *arguments)), "-o", str(folder), "--frames", frames, "-q"]
    )


@pytest.mark.parametrize("ending", [".pvd", ".nii.gz", ".ome.zarr", ".nc"])
def test_all_frames_are_exported(work, ending, tmp_path):
    path = work.export(tmp_path / f"labels{ending}", frames="all")[0]
    times, labels, origin = read_back(path)
    np.testing.assert_allclose(times, TIMES)
    np.testing.assert_array_equal(labels, TRUTH)
    np.testing.assert_allclose(origin, AFFINE[:3, 3])
    own = vx.load_series(path)
    np.testing.assert_allclose(own.times, TIMES)
    np.testing.assert_allclose(own[3].affine, AFFINE)
    np.testing.assert_array_equal(own[3].data[0], TRUTH[3])


def test_an_export_keeps_the_other_frames_at_their_times(damaged, tmp_path):
    found = with_balls(vx.load_series(damaged))
    good = [1, 3, 5, 6]
    with pytest.warns(vx.VolexploreWarning, match=r"Frame 2.*run_0002.vti"):
        times, labels, _ = read_back(found.export(tmp_path / "labels.pvd")[0])
    assert times == [TIMES[frame] for frame in good]
    np.testing.assert_array_equal(labels, TRUTH[good])
    labels = read_back(found.export(tmp_path / "labels.nii.gz", frames="0-5")[0])[1]
    np.testing.assert_array_equal(labels, TRUTH[:6] * np.isin(range(6), good)[:, None, None, None])


def test_no_export_replaces_a_step(run):
    found = with_balls(vx.load_series(run))
    before = {file: file.read_bytes() for file in run.parent.iterdir()}
    for name in ("run.pvd", "run_0005.vti"):
        with pytest.raises(vx.VolexploreError, match="this is an input"):
            found.export(run.with_name(name))
    assert {file: file.read_bytes() for file in run.parent.iterdir()} == before


def test_apply_writes_a_file_a_step_and_resumes(recipe, run, tmp_path):
    out = tmp_path / "out"
    assert apply(recipe, run, frames="1-3") == 0
    assert read_back(out / "run.pvd")[0] == TIMES[1:4]
    (out / "run_0002.vti").unlink()
    save_volume(run.with_name("run_0003.vti"), shapes.series()[0])
    outcomes = apply_recipe(recipe, [run], out, frames="all")
    assert [outcome.output.name for outcome in outcomes if outcome.skipped] == ["run_0001.vti"]
    times, labels, _ = read_back(out / "run.pvd")
    assert times == TIMES
    np.testing.assert_array_equal(labels, TRUTH[[0, 1, 2, 0, 4, 5, 6]])
    assert all(outcome.skipped for outcome in apply_recipe(recipe, [run], out, frames="all"))
    rows = rows_of(out / "statistics.csv")
    assert [(int(row["frame"]), int(row["voxels"])) for row in rows] == list(
        enumerate(labels.sum((1, 2, 3)))
    )


def test_a_run_that_was_stopped_or_has_grown_goes_on(recipe, run, tmp_path):
    whole = run.read_text()
    run.write_text("\n".join(line for line in whole.splitlines() if "run_0006" not in line))
    progress = vx.Progress(
        lambda stage, done: "Applying" in stage and done > 0.4 and progress.cancel()
    )
    with pytest.raises(vx.Cancelled):
        apply_recipe(recipe, [run], tmp_path / "out", frames="all", progress=progress)
    run.write_text(whole)
    outcomes = apply_recipe(recipe, [run], tmp_path / "out", frames="all")
    assert sum(outcome.skipped for outcome in outcomes) == 3
    np.testing.assert_array_equal(read_back(tmp_path / "out/run.pvd")[1], TRUTH)


def test_without_frames_apply_says_how_to_take_them(recipe, run, tmp_path):
    (outcome,) = apply_recipe(recipe, [run], tmp_path / "out")
    assert "--frames all" in outcome.error


def test_apply_names_bad_steps_and_does_the_rest(recipe, damaged, tmp_path, capsys):
    assert apply(recipe, damaged) == 1
    said = capsys.readouterr().err
    assert all(f"run_000{frame}.vti" in said for frame in (0, 2, 4))
    np.testing.assert_array_equal(read_back(tmp_path / "out/run.pvd")[1], TRUTH[[1, 3, 5, 6]])


def test_numbered_files_are_one_series_and_4d_files_each_their_own(recipe, run, tmp_path):
    for name in ("scan1", "scan2"):
        nib.Nifti1Image(np.moveaxis(shapes.stack(), 0, -1), AFFINE).to_filename(
            tmp_path / f"{name}.nii"
        )
    inputs = [*run.parent.glob("*.vti"), *tmp_path.glob("scan?.nii")]
    assert apply(recipe, *inputs) == 0
    for name in ("run.pvd", "scan1.nii.gz", "scan2.nii.gz"):
        np.testing.assert_array_equal(read_back(tmp_path / "out" / name)[1], TRUTH)
    assert all(
        outcome.skipped for outcome in apply_recipe(recipe, inputs, tmp_path / "out", frames="all")
    )


def test_workers_follow_objects_and_record_their_meeting(run, tmp_path):
    found = with_balls()
    found.split_objects("balls", neck=0)
    found.save_recipe(tmp_path / "objects.recipe")
    assert apply(tmp_path / "objects.recipe", run, "--workers", 2) == 0
    wanted = [balls(n) + right(n) * np.uint8(n < MEETING) for n in range(len(TIMES))]
    np.testing.assert_array_equal(read_back(tmp_path / "out/run.pvd")[1], wanted)
    assert rows_of(tmp_path / "out/run-events.csv") == [
        {"frame": str(MEETING), "event": "merge", "before": "1 2", "after": "1"}
    ]
    rows = [row for row in rows_of(tmp_path / "out/statistics.csv") if row["name"] == "balls 1"]
    assert [int(row["voxels"]) for row in rows[:MEETING]] == [left(n).sum() for n in range(MEETING)]
