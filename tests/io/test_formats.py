"""What is particular to the formats of simulations, scanners and microscopes."""

import shutil
import sys

import h5py
import nibabel as nib
import numpy as np
import pytest
import pyvista as pv

from tests.io.phantom import STRAIGHT, VALUES, assert_phantom, refusal
from tests.io.samples import FILES, UNPLACED, halves, sample, vtk_image, write_pvd, write_vtkhdf
from tests.io.vendor_files import NIBABEL_DATA, STACK, write_imaris, write_lif, write_nd2
from volexplore.io import load, open_chunked

# time, channel, z, y, x
MOVIE = STACK + np.uint16([[0, 1000], [10000, 11000]])[..., None, None, None]
SLOPES = np.array([1.0, 10, 100])


def channels(stack):
    return stack.reshape(-1, *stack.shape[-3:]).transpose(0, 3, 2, 1)


def assert_linear(volume, factor=1):
    places = nib.affines.apply_affine(volume.affine, np.moveaxis(np.indices(volume.shape), 0, -1))
    filled = np.isfinite(volume.data[0])
    assert filled.mean() > 0.4
    np.testing.assert_allclose(
        volume.data[0][filled], factor * (places @ SLOPES)[filled], atol=0.05
    )


def scaled_image(factor):
    image = vtk_image()
    image["value"] = image["value"] * factor
    return image


def test_a_pvd_is_in_order_of_time_and_reads_only_the_frame_asked_for(tmp_path):
    write_pvd(
        path := tmp_path / "a.pvd",
        {10: halves(scaled_image(3)), 2.5: [scaled_image(2)], 0: [vtk_image()]},
    )
    volume = load(path)
    np.testing.assert_array_equal(volume.data, [VALUES, 2 * VALUES, 3 * VALUES])
    assert volume.channel_names[1] == "value frame 1" and len(volume.source.files) == 5
    (tmp_path / "step 0 0.vti").unlink()
    assert_phantom(load(path, frame=2), STRAIGHT, 3 * VALUES)
    refusal(path, "step 0 0.vti is missing")
    refusal(path, "takes 0 to 2", frame=3)


def test_a_grid_that_changes_over_time_is_a_choice(tmp_path):
    write_pvd(tmp_path / "a.pvd", dict(enumerate([half] for half in halves(vtk_image()))))
    assert refusal(tmp_path / "a.pvd", "grid changes").option == "frame"


def test_blocks_leave_out_boundaries_and_keep_their_gaps(tmp_path):
    low, high = (vtk_image().extract_subset((0, 6, 0, 10, *ends)) for ends in ((0, 3), (7, 12)))
    wall = pv.Sphere()
    wall["value"] = wall.points[:, 0]
    pv.MultiBlock({"inner": pv.MultiBlock({"low": low, "high": high}), "wall": wall}).save(
        path := tmp_path / "a.vtm"
    )
    volume = load(path)
    assert_phantom(volume, STRAIGHT, np.where(np.isin(np.arange(13), [4, 5, 6]), np.nan, VALUES))
    assert "surfaces" in volume.notices[0]
    assert_phantom(load(path, series="inner/low"), STRAIGHT, VALUES[..., :4])
    refusal(path, "surface", series="wall")
    assert_phantom(
        load(shutil.make_archive(tmp_path.with_name("blocks"), "zip", tmp_path)),
        STRAIGHT,
        volume.data[0],
    )


def test_blocks_of_different_kinds_are_resampled_together(tmp_path):
    fine = pv.ImageData(dimensions=(9, 9, 5), spacing=(0.5, 0.5, 0.5))
    coarse = pv.ImageData(dimensions=(5, 5, 3), origin=(0, 0, 2)).cast_to_unstructured_grid()
    for block in (fine, coarse):
        block["f"] = block.points @ SLOPES
    pv.MultiBlock([fine, coarse]).save(tmp_path / "a.vtm")
    assert_linear(volume := load(tmp_path / "a.vtm"))
    assert np.isfinite(volume.data).all()


def test_vtkhdf_over_time_and_under_any_ending(tmp_path):
    write_vtkhdf(path := tmp_path / "a.hdf", [VALUES, -VALUES])
    np.testing.assert_array_equal(load(path).data, [VALUES, -VALUES])
    assert_phantom(load(path, frame=1), STRAIGHT, -VALUES)
    assert load(path, variables="VTKHDF/PointData/value").source.format == "hdf5"


def test_an_unstructured_vtkhdf_from_vtks_own_writer(tmp_path):
    from vtkmodules.vtkIOHDF import vtkHDFWriter

    grid = pv.ImageData(dimensions=(3, 4, 5)).cast_to_unstructured_grid()
    grid["f"] = grid.points @ SLOPES
    writer = vtkHDFWriter()
    writer.SetFileName(str(tmp_path / "a.vtkhdf"))
    writer.SetInputData(grid)
    writer.Write()
    del writer
    assert_linear(load(tmp_path / "a.vtkhdf"))


def test_xdmf_3_with_a_shared_mesh_over_time(tmp_path, capfd):
    grid = pv.ImageData(dimensions=(3, 4, 5)).to_tetrahedra()
    with h5py.File(tmp_path / "values.h5", "w") as file:
        file.update({"points": grid.points, "cells": grid.cells.reshape(-1, 5)[:, 1:]})
        file.update({f"f{n}": (n + 1) * grid.points @ SLOPES for n in range(2)})
    steps = "".join(
        '<Grid><xi:include xpointer="xpointer(//Grid[@Name=&quot;mesh&quot;]/'
        '*[self::Topology or self::Geometry])"/>'
        f'<Time Value="{n}"/><Attribute Name="f" AttributeType="Scalar" Center="Node">'
        f'<DataItem Dimensions="60" Format="HDF" Precision="8">values.h5:/f{n}</DataItem></Attribute></Grid>'
        for n in range(2)
    )
    (path := tmp_path / "a.xdmf").write_text(
        '<Xdmf xmlns:xi="http://www.w3.org/2003/XInclude" Version="3.0"><Domain>'
        f'<Grid GridType="Collection" CollectionType="Temporal">{steps}</Grid><Grid Name="mesh">'
        '<Geometry GeometryType="XYZ"><DataItem Dimensions="60 3" Format="HDF" Precision="8">'
        "values.h5:/points</DataItem></Geometry>"
        f'<Topology TopologyType="Tetrahedron" NumberOfElements="{grid.n_cells}">'
        f'<DataItem DataType="Int" Dimensions="{grid.n_cells} 4" Format="HDF" Precision="8">'
        "values.h5:/cells</DataItem></Topology></Grid></Domain></Xdmf>"
    )
    assert_linear(volume := load(path, frame=1), 2)
    assert tmp_path / "values.h5" in volume.source.files
    with h5py.File(tmp_path / "values.h5", "a") as file:
        del file["f1"]
    refusal(path, "f1")
    (tmp_path / "values.h5").unlink()
    refusal(path, "values.h5 is missing")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name",
    [
        "phantom_EPI_asc_CLEAR_2_1.PAR",
        "phantom_varscale.REC",
        "example4d+orig.HEAD",
        "scaled+tlrc.BRIK",
    ],
)
def test_files_of_a_philips_scanner_and_of_afni_agree_with_nibabel(name):
    image = nib.load(NIBABEL_DATA / name)
    expected = np.moveaxis(image.get_fdata(), 3, 0)
    volume = load(NIBABEL_DATA / name)
    np.testing.assert_allclose(volume.data, expected, rtol=1e-5, atol=1e-3 * ("phantom" in name))
    np.testing.assert_allclose(volume.affine, image.affine)
    np.testing.assert_allclose(
        load(NIBABEL_DATA / name, frame=len(expected) - 1).data, volume.data[-1:], rtol=1e-6
    )


def test_a_scan_that_was_broken_off_gives_its_whole_volumes():
    volume = load(NIBABEL_DATA / "phantom_truncated.PAR")
    assert len(volume.data) == 3 and "fewer images" in volume.notices[0]


def test_imaris_frames_channels_and_levels(tmp_path):
    write_imaris(path := tmp_path / "a.ims", MOVIE, ["DAPI", "GFP"])
    np.testing.assert_array_equal(load(path).data, channels(MOVIE))
    assert_phantom(load(path, frame=1, variables="GFP"), STRAIGHT, channels(MOVIE)[3])
    np.testing.assert_array_equal(
        open_chunked(path).data[:, 5:, 9:, 11:], channels(MOVIE)[:, 5:, 9:, 11:]
    )
    coarse = load(path, level=1)
    assert coarse.shape == (4, 6, 13) and np.allclose(
        coarse.spacing * coarse.shape, (3.5, 13.75, 39)
    )


def test_imaris_with_lz4(tmp_path):
    write_imaris(tmp_path / "a.ims", **pytest.importorskip("hdf5plugin").LZ4())
    assert_phantom(load(tmp_path / "a.ims"), STRAIGHT)


def test_czi_scenes_tiles_times_and_colours():
    path = FILES / "scenes.czi"
    assert list(refusal(path, "2 scenes").choices) == ["0", "1"]
    np.testing.assert_array_equal(load(path, series=0).data, channels(MOVIE)[..., :2])
    volume = load(path, series=0, frame=1)
    assert (volume.channel_names, volume.unit) == (["DAPI", "GFP"], "µm")
    assert_phantom(
        load(path, series=0, frame=1, variables="GFP"), UNPLACED, channels(MOVIE)[3, ..., :2]
    )
    colour = load(FILES / "colour.czi")
    assert colour.channel_names == ["red", "green", "blue"]
    np.testing.assert_array_equal(
        colour.data[..., 0], np.moveaxis(VALUES[..., :3], 2, 0).astype(np.uint8)
    )


def test_lif_series_times_and_channels(tmp_path):
    write_lif(path := tmp_path / "a.lif", [STACK, MOVIE])
    assert list(refusal(path, "--series").choices) == ["0", "1"]
    np.testing.assert_array_equal(load(path, series="Series1").data, channels(MOVIE))
    assert_phantom(load(path, series=1, frame=1, variables="Red"), UNPLACED, channels(MOVIE)[3])


def test_nd2_times_and_channels(tmp_path):
    pytest.importorskip("nd2")
    write_nd2(path := tmp_path / "a.nd2", MOVIE)
    np.testing.assert_array_equal(load(path).data, channels(MOVIE))
    np.testing.assert_array_equal(load(path, frame=1, variables="GFP").data, channels(MOVIE)[3:])


def test_cdf5_that_lacks_its_last_values_is_refused(tmp_path):
    path = sample(tmp_path, "five.nc")
    path.write_bytes(path.read_bytes()[:-8])
    refusal(path, "cut off")


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("a.nd2", "nd2", "microscopy"), ("five.nc", "netCDF4", "cdf5")]
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, module, extra):
    path = sample(tmp_path, name)
    monkeypatch.setitem(sys.modules, module, None)
    refusal(path, rf"volexplore\[{extra}\]")
