"""Several inputs, options, plugins, names and bad input."""

import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import nibabel as nib
import numpy as np
import pytest

from tests.io.phantom import OBLIQUE, VALUES, refusal, segmentation_of, write_nifti
from tests.io.samples import sample
from tests.shared_data import DATA, needs_shared_data
from volexplore.errors import ChoiceNeeded, VolexploreError
from volexplore.io import (
    Reader,
    export,
    exporter_for,
    folders,
    load,
    load_segmentation,
    safe_file_name,
    stem,
)
from volexplore.registry import exporters, readers
from volexplore.volume import Volume


def test_several_inputs_are_channels_with_distinct_names(tmp_path):
    (tmp_path / "b").mkdir()
    paths = [write_nifti(tmp_path / name) for name in ("t1.nii.gz", "t2.nii", "b/t2.nii")]
    nib.save(nib.load(paths[0]).as_reoriented([[0, -1], [1, 1], [2, 1]]), paths[2])
    volume = load(paths)
    assert volume.channel_names == ["t1", f"{tmp_path.name} t2", "b t2"]
    np.testing.assert_array_equal(volume.data, [VALUES] * 3)


def test_channels_on_different_grids_need_resampling(tmp_path):
    first, second = write_nifti(tmp_path / "a.nii"), tmp_path / "b.nii"
    nib.save(nib.load(first).slicer[:5:2, ::2, ::2], second)
    with pytest.raises(ChoiceNeeded, match=r"a\.nii.*b\.nii.*resample= or --resample") as caught:
        load(first, second)
    (answer,) = caught.value.choices
    data = load(first, second, **{caught.value.option: answer}).data
    np.testing.assert_allclose(data[1, :5], VALUES[:5], atol=1e-2)
    assert np.isnan(data[1, 6]).all()


@pytest.mark.parametrize(
    "option",
    [{"spacing": "1,0,1"}, {"frame": "-1"}, {"axes": "xxz"}, {"dtype": "object"}, {"shape": "a"}],
    ids=str,
)
def test_a_bad_option_is_named(tmp_path, option):
    with pytest.raises(VolexploreError, match=f"--{next(iter(option))} takes"):
        load(tmp_path / "a.raw", **option)


def test_missing_all_nan_and_pickled_files(tmp_path):
    refusal(tmp_path / "a.nii", "no such file")
    refusal(tmp_path, "no DICOM files and no slices")
    refusal(write_nifti(tmp_path / "a.nii", VALUES * np.nan), "every value is NaN")
    np.save(tmp_path / "a.npy", np.array([[{}]]))
    refusal(tmp_path / "a.npy", "not numbers")


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("packed.nrrd", b"7 11 13"),
        ("a.mhd", b"7 11 13"),
        ("a.vtk", b"7 11 13"),
        ("a.vti", b"6 0 10"),
    ],
)
def test_a_header_that_claims_too_much(tmp_path, name, sizes):
    path = sample(tmp_path, name)
    path.write_bytes(
        path.read_bytes().replace(sizes, sizes.replace(b" ", b"000000 ", 1) + b"00000")
    )
    refusal(path, "header claims")


def test_an_archive_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.write(write_nifti(tmp_path / "a.nii"), "../scan/a.nii")
    np.testing.assert_array_equal(load(tmp_path / "a.zip").data[0], VALUES)
    monkeypatch.setattr(folders, "MOST_UNPACKED_BYTES", 1000)
    refusal(tmp_path / "a.zip", "past the limit of 1000 bytes")


def test_plugins_get_options_atomic_writing_and_plain_errors(tmp_path, monkeypatch):
    def write(path, segmentation):
        path.write_text("half")
        raise RuntimeError("no\nink")

    for registry in (readers, exporters):
        monkeypatch.setattr(registry, "_parts", dict(registry._parts))
    reader = Reader("Toy", (".toy",), lambda _, level: Volume(VALUES + level), ("level",))
    readers.register("toy", reader)
    exporters.register("toy", SimpleNamespace(suffixes=(".out",), write=write))
    (tmp_path / "a.toy").write_text("x")
    volume = load(tmp_path / "a.toy", level="2", spacing=3)
    assert (volume.data.min(), volume.spacing[0], volume.source.format) == (3, 3, "toy")
    with pytest.raises(VolexploreError, match=r"a\.out: cannot write: no ink"):
        export(tmp_path / "a.out", segmentation_of(volume))
    assert not (tmp_path / "a.out").exists()


def test_the_exporter_follows_the_longest_ending_or_the_name(tmp_path):
    assert exporter_for("A.SEG.NRRD") is exporters.get("slicer")
    with pytest.raises(VolexploreError, match=r"\.nii\.gz"):
        exporter_for("a.docx")
    (path,) = export(tmp_path / "a", segmentation_of(Volume(VALUES, OBLIQUE)), format="nrrd")
    assert load(path).source.format == "nrrd"


def test_names():
    names = ["a.b.NII.GZ", "x/a.seg.nrrd", "a.ome.zarr/", "1.2.840"]
    assert list(map(stem, names)) == ["a.b", "a", "a", "1.2.840"]
    texts = ["../../a\n", "CON", "..", 'fêmur: "left"']
    assert list(map(safe_file_name, texts)) == ["a", "_CON", "unnamed", "fêmur_ _left"]


def test_damaged_headers_and_tables_only_raise_our_error(tmp_path):
    command = [sys.executable, "-m", "tests.io.fuzz", str(tmp_path)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr.decode()) == (0, "")


@needs_shared_data
def test_public_files_agree_with_independent_readers():
    check = DATA.parent / "tools" / "check_formats.py"
    if not check.exists():
        pytest.skip("the independent readers' findings are not beside the data")
    subprocess.run([sys.executable, "-W", "ignore", check], check=True)


@needs_shared_data
def test_public_segmentations():
    chest = load(DATA / "formats/nrrd/CTChest4.nrrd")
    layered = load_segmentation(DATA / "formats/nrrd/SegmentationOverlapping.seg.nrrd", chest)
    assert layered.segments[-1].name == "overlapping sphere"
    abdomen = load(DATA / "formats/dicom/seg/ct-3slice")
    liver = load_segmentation(DATA / "formats/dicom/seg/liver.dcm", abdomen).labels > 0
    assert 0 < np.median(abdomen.data[0][liver]) < 200
