"""Series are written by the formats' own libraries, and read frame by frame."""

import gzip
import pickle
import tracemalloc

import nibabel as nib
import numpy as np
import pytest
import pyvista as pv
import tifffile
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st

import volexplore as vx
from tests.io.dicom_files import write_series
from volexplore.io.series import chosen_frames

COUNT = 5
STACK = np.random.default_rng(0).integers(0, 900, (COUNT, 7, 6, 4)).astype(np.int16)
TIMES = 2.5 * np.arange(COUNT)
ZYX = STACK.transpose(0, 3, 2, 1)


def vti(path, values):
    grid = pv.ImageData(dimensions=values.shape)
    grid["heat"] = values.ravel(order="F")
    grid.save(path)
    return path


def pvd(folder):
    lines = [
        f'<DataSet timestep="{TIMES[n]}" file="{vti(folder / f"s{n}.vti", STACK[n]).name}"/>'
        for n in reversed(range(COUNT))
    ]
    text = f'<VTKFile type="Collection"><Collection>{"".join(lines)}</Collection></VTKFile>'
    (folder / "a.pvd").write_text(text)
    return folder / "a.pvd"


def numbered(folder):
    return [vti(folder / f"t{TIMES[n]}.vti", STACK[n]) for n in range(COUNT)]


def nifti(folder, name="a.nii", stack=STACK):
    image = nib.Nifti1Image(np.moveaxis(stack, 0, -1), np.eye(4))
    image.header.set_zooms((1, 1, 1, 2.5))
    image.header.set_xyzt_units("mm", "sec")
    image.to_filename(folder / name)
    return folder / name


def netcdf(folder, name="a.nc", part=slice(None)):
    time = ("time", TIMES[part], {"units": "s"})
    xr.Dataset({"heat": (("time", "z", "y", "x"), ZYX[part])}, {"time": time}).to_netcdf(
        folder / name, engine="h5netcdf"
    )
    return folder / name


def ome_tiff(folder):
    described = {"axes": "TZYX", "TimeIncrement": 2.5}
    tifffile.imwrite(folder / "a.ome.tif", ZYX, metadata=described, photometric="minisblack")
    return folder / "a.ome.tif"


def imagej(folder):
    described = {"axes": "TZYX", "finterval": 2.5}
    tifffile.imwrite(folder / "a.tif", ZYX, imagej=True, truncate=True, metadata=described)
    return folder / "a.tif"


def ome_zarr(folder):
    axes = [{"name": "t", "type": "time", "unit": "second"}, *({"name": name} for name in "zyx")]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [2.5, 1, 1, 1]}]}
    image = {"multiscales": [{"version": "0.4", "axes": axes, "datasets": [level]}]}
    group = zarr.create_group(folder / "a.ome.zarr", zarr_format=2, attributes=image)
    group.create_array("0", data=ZYX, chunks=(1, 4, 6, 7))
    return folder / "a.ome.zarr"


def dicom(folder):
    for n in range(COUNT):
        clock = f"1000{TIMES[n]:06.3f}"
        write_series(
            folder,
            STACK[n],
            edit=lambda d, _, t=clock: d.update({"AcquisitionTime": t}),
            tag=f"t{n}",
        )
    return folder


WRITERS = {
    "pvd": (pvd, ""),
    "numbered files": (numbered, ""),
    "their folder": (lambda folder: numbered(folder)[0].parent, ""),
    "one of them": (lambda folder: numbered(folder)[3], ""),
    "nifti": (nifti, "s"),
    "compressed nifti": (lambda folder: nifti(folder, "a.nii.gz"), "s"),
    "netcdf": (netcdf, "s"),
    "netcdf in parts": (
        lambda folder: [netcdf(folder, "a2.nc", slice(3, 5)), netcdf(folder, "a1.nc", slice(3))],
        "s",
    ),
    "ome-tiff": (ome_tiff, "s"),
    "imagej": (imagej, "s"),
    "ome-zarr": (ome_zarr, "s"),
    "dicom": (dicom, "s"),
}
pytestmark = pytest.mark.filterwarnings("ignore::volexplore.VolexploreWarning")


@pytest.mark.parametrize(("write", "unit"), WRITERS.values(), ids=WRITERS)
def test_each_format_gives_its_frames_and_times(write, unit, tmp_path):
    series = vx.load_series(write(tmp_path))
    assert series.time_unit == unit
    np.testing.assert_allclose(series.times, TIMES)
    for frame in (3, 0, 4, 3):
        np.testing.assert_array_equal(series[frame].data, STACK[frame][None])
    assert series[1].channel_names == series[2].channel_names
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(series))[-1].data[0], STACK[-1])


@pytest.mark.parametrize("write", [pvd, numbered, nifti, netcdf, ome_tiff, ome_zarr, dicom])
def test_load_still_takes_frames_as_channels(write, tmp_path):
    np.testing.assert_array_equal(vx.load(write(tmp_path)).data, STACK)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.ome.tif"])
def test_one_frame_costs_the_memory_of_one(name, tmp_path):
    stack = np.random.default_rng(0).integers(0, 3, (40, 64, 64, 32)).astype(np.int16)
    if name.endswith(".tif"):
        tifffile.imwrite(tmp_path / name, stack.transpose(0, 3, 2, 1), metadata={"axes": "TZYX"})
    else:
        nifti(tmp_path, name, stack)
    series = vx.load_series(tmp_path / name)
    tracemalloc.start()
    frames = [series[frame].data[0] for frame in (39, 20)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(frames, stack[[39, 20]])
    assert peak < stack.nbytes / 3


def test_a_tiff_with_channels_keeps_them_in_each_frame(tmp_path):
    described = {"axes": "CTZYX", "Channel": {"Name": ["GFP", "RFP"]}}
    both = np.stack([ZYX, -ZYX])
    tifffile.imwrite(tmp_path / "a.ome.tif", both, metadata=described, photometric="minisblack")
    frame = vx.load_series(tmp_path / "a.ome.tif")[2]
    assert frame.channel_names == ["GFP", "RFP"]
    np.testing.assert_array_equal(frame.data, [STACK[2], -STACK[2]])
    assert vx.load(tmp_path / "a.ome.tif", frame=2).channel_names == ["GFP frame 2", "RFP frame 2"]


def test_two_files_over_the_same_times_are_channels(tmp_path):
    series = vx.load_series(nifti(tmp_path, "echo1.nii"), nifti(tmp_path, "echo2.nii", -STACK))
    np.testing.assert_array_equal(series[4].data, [STACK[4], -STACK[4]])


def test_a_gap_in_the_numbers_is_a_missing_frame(tmp_path):
    for n in (0, 1, 3, 4):
        vti(tmp_path / f"step_{10 * n:03d}.vti", STACK[n])
    series = vx.load_series(tmp_path)
    assert series.times.tolist() == [0, 10, 20, 30, 40]
    with pytest.raises(vx.VolexploreError, match=r"Frame 2: .*step_020.vti: there is no such"):
        series[2]
    np.testing.assert_array_equal(series[3].data[0], STACK[3])


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_the_frames_before_a_cut_are_read(name, tmp_path):
    whole = nifti(tmp_path).read_bytes()
    cut = gzip.compress(whole)[:-150] if name.endswith(".gz") else whole[:-150]
    (tmp_path / name).write_bytes(cut)
    series = vx.load_series(tmp_path / name)
    np.testing.assert_array_equal(series[3].data[0], STACK[3])
    with pytest.raises(vx.VolexploreError, match=f"Frame 4: .*{name}.* cut off"):
        series[4]


def test_an_ome_tiff_in_many_files_lacks_only_the_frame_of_a_lost_one(tmp_path):
    parts = "".join(
        f'<TiffData FirstT="{n}" PlaneCount="4"><UUID FileName="{n}.ome.tif">urn:uuid:{n}</UUID></TiffData>'
        for n in range(COUNT)
    )
    sizes = f'SizeX="7" SizeY="6" SizeZ="4" SizeC="1" SizeT="{COUNT}"'
    pixels = f'<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="int16" {sizes}>{parts}</Pixels>'
    for n in (0, 1, 3, 4):
        text = f'<?xml version="1.0"?><OME UUID="urn:uuid:{n}"><Image ID="Image:0">{pixels}</Image></OME>'
        tifffile.imwrite(
            tmp_path / f"{n}.ome.tif",
            ZYX[n],
            description=text,
            metadata=None,
            photometric="minisblack",
        )
    for given_as in (tmp_path / "0.ome.tif", tmp_path):
        series = vx.load_series(given_as)
        np.testing.assert_array_equal(series[3].data[0], STACK[3])
        with pytest.raises(vx.VolexploreError, match=r"Frame 2: .*lacks a companion file"):
            series[2]


def test_a_cut_off_dicom_file_costs_only_its_frame(tmp_path):
    file = dicom(tmp_path) / "1t2-1.dcm"
    file.write_bytes(file.read_bytes()[:-20])
    series = vx.load_series(tmp_path)
    with pytest.raises(vx.VolexploreError, match=r"Frame 2: .*1t2-1.dcm"):
        series[2]
    np.testing.assert_array_equal(series[3].data[0], STACK[3])


def test_what_has_no_time_is_no_series(tmp_path):
    for tag, echo in (("a", 10), ("b", 20)):
        write_series(
            tmp_path / "echoes", edit=lambda d, _, e=echo: d.update({"EchoTime": e}), tag=tag
        )
    for path in (vti(tmp_path / "still.vti", STACK[0]), tmp_path / "echoes"):
        with pytest.raises(vx.VolexploreError, match="no time axis"):
            vx.load_series(path)


@given(st.integers(0, 9), st.integers(0, 9), st.integers(1, 4))
def test_ranges_of_frames(first, last, step):
    series = vx.Series(np.zeros((10, 2, 2)))
    for text, wanted in (
        (f"{first}-{last}", range(first, last + 1)),
        (f"{first}:{last}:{step}", range(first, last, step)),
        (f"{first}, {last}", sorted({first, last})),
    ):
        if len(wanted):
            assert chosen_frames(series, text) == list(wanted)
        else:
            with pytest.raises(ValueError, match="none of the frames"):
                chosen_frames(series, text)


@pytest.mark.parametrize("frames", ["10", "3-12", "some", "1:2:0", "1:2:3:4", "", 2.5, [11]])
def test_other_frames_are_refused(frames):
    with pytest.raises(vx.VolexploreError, match=r"[fF]rame"):
        chosen_frames(vx.Series(np.zeros((10, 2, 2))), frames)
