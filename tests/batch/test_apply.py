import csv
import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
import zarr

import volexplore as vx
from tests.helpers import marks_of
from volexplore import samples
from volexplore.batch import apply_recipe, chunked, running
from volexplore.cli import main
from volexplore.io import save_volume


@pytest.fixture
def recipe(head, tmp_path):
    found = vx.explore(head, method="plmp")
    found.cluster(3)
    found.save_recipe(tmp_path / "three.recipe")
    return tmp_path / "three.recipe"


@pytest.fixture
def scans(tmp_path):
    paths = [tmp_path / name / "scan.nii.gz" for name in "abc"]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        save_volume(path, samples.phantom(24 + 2 * seed, seed=seed))
    return paths


def assert_labelled(recipe, scan, output):
    np.testing.assert_array_equal(
        nib.load(output).dataobj, vx.open_recipe(recipe).apply(vx.load(scan)).labels
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_equal_names_and_a_bad_file_cost_no_result(recipe, scans, tmp_path, capsys, workers):
    scans[1].write_bytes(scans[1].read_bytes()[:900])
    out = tmp_path / "out"
    assert (
        main(["apply", str(recipe), *map(str, scans), "-o", str(out), "--workers", str(workers)])
        == 1
    )
    assert f"volexplore: {scans[1]}" in capsys.readouterr().err
    assert_labelled(recipe, scans[0], out / "scan.nii.gz")
    assert_labelled(recipe, scans[2], out / "c_scan.nii.gz")
    with (out / "statistics.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["input"] for row in rows] == [str(scans[0])] * 3 + [str(scans[2])] * 3
    assert int(rows[4]["voxels"]) == np.count_nonzero(
        nib.load(out / "c_scan.nii.gz").get_fdata() == 2
    )


def test_a_second_run_skips_only_what_is_still_right(recipe, scans, tmp_path, found):
    first = apply_recipe(recipe, scans, tmp_path / "out")
    save_volume(scans[0], samples.phantom(20))
    first[1].output.unlink()
    second = apply_recipe(recipe, scans[::-1], tmp_path / "out")[::-1]
    assert [outcome.skipped for outcome in second] == [False, False, True]
    assert [outcome.output for outcome in second] == [outcome.output for outcome in first]
    assert len((tmp_path / "out/statistics.csv").read_text().splitlines()) == 10
    found.cluster(2)
    found.save_recipe(recipe)
    assert not any(outcome.skipped for outcome in apply_recipe(recipe, scans, tmp_path / "out"))


def test_an_input_in_the_output_folder_is_left_alone(recipe, scans):
    before = scans[0].read_bytes()
    (outcome,) = apply_recipe(recipe, scans[:1], scans[0].parent)
    assert scans[0].read_bytes() == before and outcome.output.name == "a_scan.nii.gz"


def test_channels_come_from_joined_names_or_a_folder(recipe, head, tmp_path):
    (tmp_path / "case").mkdir()
    files = [tmp_path / "case" / f"{name}.nii" for name in head.channel_names]
    for file, channel in zip(files, head.data):
        save_volume(file, vx.Volume(channel, head.affine))
    joined, folder, single = apply_recipe(
        recipe,
        [f"{files[0]}+{files[1]}", tmp_path / "case", files[0]],
        tmp_path / "out",
        format="seg.nrrd",
    )
    for outcome in (joined, folder):
        np.testing.assert_array_equal(
            vx.load(outcome.output).data[0], vx.open_recipe(recipe).apply(head).labels
        )
    assert "T1.nii" in single.error and "needs 2 channel" in single.error


@pytest.fixture
def store(tmp_path):
    array = zarr.create_array(
        tmp_path / "big.zarr", data=samples.phantom(44).data[0], chunks=(16, 16, 16)
    )
    assert array.nchunks > 20
    return tmp_path / "big.zarr"


def tidy_recipe(store, path):
    volume, truth = vx.load(store), samples.phantom_truth(44)
    found = vx.explore(volume, "multiscale+position:0.2", method="plmp")
    found.learn(marks_of(truth, found.mask, {1: (1, 2), 2: (3, 4), 3: (5, 6)}, 8))
    for label, operation in (
        (1, "drop_small"),
        (2, "shrink"),
        (2, "keep_largest"),
        (1, "smooth"),
        (3, "grow"),
    ):
        found.clean(label, operation)
    found.select_peak(found.layout[found.element_ids[22, 25, 22]])
    found.add_segment()
    found.delete_segment(3)
    found.clean(4, "fill_holes")
    found.save_recipe(path)
    return found


@pytest.mark.filterwarnings("ignore::volexplore.VolexploreWarning")
def test_chunk_by_chunk_equals_in_memory(store, tmp_path, monkeypatch):
    found = tidy_recipe(store, tmp_path / "r.recipe")
    monkeypatch.setattr(chunked, "REGION", 16)
    monkeypatch.setattr(running, "_MOST_VOXELS_IN_MEMORY", 1000)
    (outcome,) = apply_recipe(tmp_path / "r.recipe", [store], tmp_path / "out")
    assert outcome.output.name == "big.ome.zarr", outcome.error
    np.testing.assert_array_equal(zarr.open_array(outcome.output / "0")[:].T, found.labels)
    with (tmp_path / "out/statistics.csv").open(encoding="utf-8-sig") as stream:
        for row, expected in zip(csv.DictReader(stream), found.statistics(), strict=True):
            assert int(row["voxels"]) == expected["voxels"]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        ".volexplore-done.json",
        "big.ome.zarr",
        "statistics.csv",
    ]


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    file = str(tmp_path / "scheduler.json")
    shared = [
        "--scheduler-file",
        file,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    commands = [["scheduler", "--port", "0", *shared]] + [
        ["worker", "--nthreads", "1", "--no-nanny", *shared]
    ] * 2
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *c], stderr=subprocess.DEVNULL)
        for c in commands
    ]
    try:
        with distributed.Client(scheduler_file=file, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, 90)
            yield client.scheduler.address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore::volexplore.VolexploreWarning")
def test_a_cluster_finishes_although_a_worker_is_killed(
    cluster, recipe, scans, store, tmp_path, monkeypatch
):
    address, workers = cluster
    for scan, outcome in zip(
        scans, apply_recipe(recipe, scans, tmp_path / "out", scheduler=address)
    ):
        assert_labelled(recipe, scan, outcome.output)
    found = tidy_recipe(store, tmp_path / "r.recipe")
    monkeypatch.setattr(chunked, "REGION", 16)
    progress = vx.Progress(
        lambda stage, fraction: stage == "Labelling" and fraction > 0.2 and workers[0].kill()
    )
    (outcome,) = apply_recipe(
        tmp_path / "r.recipe",
        [store],
        tmp_path / "out",
        format="ome.zarr",
        scheduler=address,
        progress=progress,
    )
    assert workers[0].poll() is not None and outcome.error is None
    np.testing.assert_array_equal(vx.load(outcome.output).data[0], found.labels)
