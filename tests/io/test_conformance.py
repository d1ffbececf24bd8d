"""What every reader and every writer must do."""

import errno
import json
import os
import re
import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
import pyvista as pv
import tifffile
import zarr

from tests.io.dicom_files import write_series
from tests.io.phantom import (
    LABELS,
    OBLIQUE,
    SEGMENTS,
    SHAPE,
    SHEARED,
    SPACING,
    VALUES,
    assert_phantom,
    read_itk,
    refusal,
    segmentation_of,
)
from tests.io.samples import SAMPLES, SINGLE_FILES, sample
from volexplore.errors import VolexploreError
from volexplore.io import describe, export, load, load_segmentation
from volexplore.registry import exporters
from volexplore.segments import Segment, Segmentation
from volexplore.volume import Volume

PLACED = [".nii.gz", ".nii", ".seg.nrrd", ".nrrd", ".nhdr", ".mha", ".mhd", ".vti", ".ome.zarr"]
LABEL_ENDINGS = [*PLACED, ".tif", ".npy"]
EVERY_EXPORTER = [exporters.get(name).suffixes[0] for name in exporters.names()]


@pytest.mark.parametrize("name", SAMPLES)
def test_reader_gives_values_geometry_and_a_source_that_loads_again(tmp_path, name):
    folder = sample(tmp_path, name).parent.rename(tmp_path.with_name(f"{tmp_path.name} fêmur 肝"))
    volume = load(folder / name)
    assert_phantom(volume, SAMPLES[name][1])
    source = volume.source
    assert all(file.is_absolute() and file.exists() for file in (*source.paths, *source.files))
    options = json.loads(json.dumps(source.options))
    assert json.loads(json.dumps(source.header, allow_nan=False)) == source.header
    assert_phantom(load(*source.paths, **options), SAMPLES[name][1])
    assert json.loads(json.dumps(describe(volume)))["channels"][0]["max"] == VALUES.max()


@pytest.mark.parametrize("name", SINGLE_FILES)
def test_upper_case_ending(tmp_path, name):
    path = sample(tmp_path, name).rename(tmp_path / name.upper())
    assert_phantom(load(path), SAMPLES[name][1])


@pytest.mark.parametrize("name", SINGLE_FILES)
def test_cut_off_empty_and_foreign_files_are_refused_quietly(tmp_path, capfd, name):
    path = sample(tmp_path, name)
    content = path.read_bytes()
    for damaged in (content[: len(content) * 2 // 5], content[:20], b"", b"<html>gone</html>" * 90):
        path.write_bytes(damaged)
        assert not re.search(r"0x\w{6}|reshape|broadcast|NoneType", str(refusal(path)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", SAMPLES)
def test_labels_return_to_the_grid_of_any_source(tmp_path, name):
    volume = load(sample(tmp_path, name))
    for ending in (".nii.gz", ".seg.nrrd", ".mha", ".vti", ".tif"):
        (path,) = export(tmp_path / f"out{ending}", segmentation_of(volume))
        np.testing.assert_array_equal(load_segmentation(path, volume).labels, LABELS, ending)


def _read_independently(path):
    if path.suffix == ".vti":
        image = pv.read(path)
        return image["labels"].reshape(SHAPE, order="F"), image.index_to_physical_matrix
    if path.suffix == ".zarr":
        return zarr.open_array(path / "0")[:].T, None
    if path.suffix == ".tif":
        return read_itk(path)[0], None
    return (np.load(path), None) if path.suffix == ".npy" else read_itk(path)


@pytest.mark.parametrize("ending", LABEL_ENDINGS)
def test_another_library_reads_the_export(tmp_path, ending):
    written = export(tmp_path / f"out{ending}", segmentation_of(Volume(VALUES, OBLIQUE)))
    assert sorted(written) == sorted(tmp_path.iterdir())
    labels, affine = _read_independently(written[0])
    np.testing.assert_array_equal(labels, LABELS)
    if affine is not None:
        np.testing.assert_allclose(affine, OBLIQUE, atol=1e-4)


@pytest.mark.parametrize("ending", PLACED)
@pytest.mark.parametrize("anatomical", [True, False])
def test_a_sheared_grid_survives_under_a_non_ascii_name(tmp_path, ending, anatomical):
    volume = Volume(VALUES, SHEARED, anatomical=anatomical)
    path = export(tmp_path / f"fêmur 50%{ending.upper()}", segmentation_of(volume))[0]
    assert_phantom(load(path), SHEARED, LABELS)


@pytest.mark.parametrize("ending", LABEL_ENDINGS)
@pytest.mark.parametrize("label", [255, 256, 65_536])
def test_large_labels_get_a_wide_enough_type(tmp_path, ending, label):
    volume, labels = Volume(VALUES, OBLIQUE), (LABELS > 0) * np.uint32(label)
    segmentation = Segmentation(volume, labels, (Segment(label, "a", "#102030"),))
    path = export(tmp_path / f"out{ending}", segmentation)[0]
    np.testing.assert_array_equal(load_segmentation(path, volume).labels, labels)
    if ending != ".npy":
        np.testing.assert_allclose(load(path).spacing, SPACING, rtol=1e-5)


@pytest.mark.parametrize("ending", EVERY_EXPORTER)
def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path, monkeypatch, ending):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    segmentation, path = (
        segmentation_of(load(write_series(tmp_path / "in"))),
        tmp_path / f"a{ending}",
    )
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(VolexploreError, match=rf"a{ending}: cannot write"):
        export(path, segmentation)
    assert path.read_text() == "earlier"
    assert {file.name for file in tmp_path.iterdir()} == {"in", path.name}


@pytest.mark.parametrize("ending", [".seg.nrrd", ".ome.zarr", ".dcm"])
def test_names_and_colours_return(tmp_path, ending):
    volume = load(write_series(tmp_path / "in"))
    (path,) = export(tmp_path / f"out{ending}", segmentation_of(volume))
    assert load_segmentation(path, volume).segments == SEGMENTS


def test_an_export_never_replaces_its_input(tmp_path):
    volume = load(sample(tmp_path, "a.nii"))
    with pytest.raises(VolexploreError, match="this is an input"):
        export(tmp_path / "a.nii", segmentation_of(volume))
    np.testing.assert_array_equal(nib.load(tmp_path / "a.nii").dataobj, VALUES)


def test_imagej_calibration_is_kept_on_export(tmp_path):
    export(tmp_path / "out.tif", segmentation_of(load(sample(tmp_path, "a.tif"))))
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert (tiff.imagej_metadata["spacing"], tiff.imagej_metadata["unit"]) == (3, "um")
        assert tiff.pages.first.resolution == pytest.approx((2, 0.8))


def test_importing_loads_no_format_library():
    heavy = "{'vtkmodules', 'PySide6', 'nibabel', 'pydicom', 'zarr', 'xarray', 'scipy', 'h5py'}"
    code = f"import sys, volexplore.io; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
