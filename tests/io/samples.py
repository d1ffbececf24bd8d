"""A file of the phantom for every reader: name -> (writer, the affine that it must load with)."""

import shutil
from pathlib import Path

import h5py
import mrcfile
import nibabel as nib
import numpy as np
import pytest
import pyvista as pv
import tifffile
import xarray as xr
import zarr
from PIL import Image

from tests.io.dicom_files import write_series
from tests.io.phantom import (
    LPS,
    OBLIQUE,
    ORIGIN,
    SHAPE,
    SPACING,
    STRAIGHT,
    VALUES,
    affine_of,
    write_itk,
    write_nifti,
)
from tests.io.vendor_files import write_afni, write_imaris, write_lif, write_nd2, write_par

FILES = Path(__file__).with_name("files")
# What nibabel makes of that header.
PHILIPS = nib.affines.from_matvec(
    np.array([[-3.64995, 0, 1.83564], [0, -3.75, 0], [0.86046, 0, 7.78655]]),
    [15.96799, 16.242, -18.96169],
)
UNPLACED = affine_of(origin=(0, 0, 0))
COORDINATES = [start + step * np.arange(n) for start, step, n in zip(ORIGIN, SPACING, SHAPE)]


def vtk_image():
    image = pv.ImageData(dimensions=SHAPE, spacing=SPACING, origin=ORIGIN)
    image["value"] = VALUES.ravel(order="F")
    return image


def _netcdf(engine):
    array = xr.DataArray(VALUES.T, dict(zip("zyx", COORDINATES[::-1])), name="value")
    return lambda path: array.to_netcdf(path, engine=engine)


def _hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("scan/raw", data=VALUES.T).attrs["element_size_um"] = SPACING[::-1]


def _minc(path):
    from scipy.io import netcdf_file

    with netcdf_file(path, "w") as file:
        for axis, size, step, start in zip("xyz", SHAPE, SPACING, ORIGIN):
            file.createDimension(f"{axis}space", size)
            dimension = file.createVariable(f"{axis}space", "d", ())
            dimension.spacing, dimension.step, dimension.start = "regular__", step, start
        file.createVariable("image", "f", ("xspace", "yspace", "zspace"))[:] = VALUES
        for name in ("image-min", "image-max"):
            file.createVariable(name, "d", ())


def _ome_zarr(path):
    transforms = [
        {"type": "scale", "scale": SPACING[::-1]},
        {"type": "translation", "translation": ORIGIN[::-1]},
    ]
    image = {
        "axes": [{"name": axis, "type": "space", "unit": "micrometer"} for axis in "zyx"],
        "datasets": [{"path": "0", "coordinateTransformations": transforms}],
    }
    group = zarr.create_group(path, attributes={"ome": {"version": "0.5", "multiscales": [image]}})
    group.create_array("0", data=VALUES.T, chunks=(8, 8, 4))


def _mrc(path):
    with mrcfile.new(path, np.ascontiguousarray(VALUES.T)) as file:
        file.voxel_size, file.header.origin = SPACING, ORIGIN


def _dat(path):
    VALUES.T.tofile(path.with_suffix(".raw"))
    path.write_text(
        f"ObjectFileName: {path.stem}.raw\nResolution: 7 11 13\n"
        "SliceThickness: 0.5 1.25 3\nFormat: SHORT\n"
    )


def _slices(path):
    path.mkdir()
    for k in range(SHAPE[2]):
        Image.fromarray(VALUES[..., k].T.astype(np.uint16)).save(path / f"{k + 1}.png")


def _zip(path):
    shutil.make_archive(path.with_suffix(""), "zip", write_series(path.with_name("unzipped")))


def _imagej(path):
    metadata = {"axes": "ZYX", "spacing": 3, "unit": "um"}
    tifffile.imwrite(path, VALUES.T, imagej=True, resolution=(2, 0.8), metadata=metadata)


def _ome_tiff(path):
    sizes = {f"PhysicalSize{axis}": step for axis, step in zip("XYZ", SPACING)}
    tifffile.imwrite(path, VALUES.T, metadata={"axes": "ZYX", **sizes}, compression="zlib")


def _cdf5(path):
    netcdf4 = pytest.importorskip("netCDF4")
    with netcdf4.Dataset(path, "w", format="NETCDF3_64BIT_DATA") as file:
        for name, along in zip("xyz", COORDINATES):
            file.createDimension(name, len(along))
            file.createVariable(name, "f8", (name,))[:] = along
        file.createVariable("value", "i2", ("z", "y", "x"))[:] = VALUES.T


def _nd2(path):
    pytest.importorskip("nd2")
    write_nd2(path)


def write_vtkhdf(path, steps=(VALUES,)):
    """VTK's own writer does not yet take images."""
    with h5py.File(path, "w") as file:
        group = file.create_group("VTKHDF")
        group.attrs.update(Version=[2, 0], Type=np.bytes_("ImageData"), Direction=np.eye(3).ravel())
        group.attrs.update(WholeExtent=[0, 6, 0, 10, 0, 12], Origin=ORIGIN, Spacing=SPACING)
        group["PointData/value"] = steps[0].T if len(steps) == 1 else [step.T for step in steps]
        if len(steps) > 1:
            group["Steps/Values"] = np.arange(len(steps)) / 2
            group["Steps/PointDataOffsets/value"] = np.arange(len(steps))
            group["Steps"].attrs["NSteps"] = len(steps)


def halves(image):
    return [image.extract_subset((0, 6, 0, 10, *ends)) for ends in ((0, 5), (5, 12))]


def write_pvd(path, steps):
    """`steps` maps each time to the datasets of its parts."""
    lines = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>"]
    for time, parts in steps.items():
        for part, dataset in enumerate(parts):
            dataset.save(path.with_name(name := f"step {time} {part}.vti"))
            lines.append(f'<DataSet timestep="{time}" part="{part}" file="{name}"/>')
    path.write_text("\n".join([*lines, "</Collection>", "</VTKFile>", ""]))


def _xdmf(path):
    from vtkmodules.vtkIOXdmf2 import vtkXdmfWriter

    writer = vtkXdmfWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(vtk_image())
    writer.Write()


SAMPLES = {
    "a.nii": (write_itk, OBLIQUE),
    "a.nii.gz": (write_itk, OBLIQUE),
    "two.nii": (lambda path: write_nifti(path, kind=nib.Nifti2Image), OBLIQUE),
    "pair.img": (write_itk, OBLIQUE),
    "a.mgz": (lambda path: write_nifti(path, kind=nib.MGHImage), OBLIQUE),
    "a.mnc": (_minc, STRAIGHT),
    "a.nrrd": (write_itk, OBLIQUE),
    "packed.nrrd": (lambda path: write_itk(path, compress=True), OBLIQUE),
    "a.nhdr": (write_itk, OBLIQUE),
    "a.mha": (lambda path: write_itk(path, compress=True), OBLIQUE),
    "a.mhd": (write_itk, OBLIQUE),
    "dicom": (write_series, OBLIQUE),
    "dicom.zip": (_zip, OBLIQUE),
    "a.vti": (lambda path: vtk_image().save(path), STRAIGHT),
    "a.vtk": (lambda path: vtk_image().save(path), STRAIGHT),
    "text.vtk": (lambda path: vtk_image().save(path, binary=False), STRAIGHT),
    "a.vtr": (lambda path: vtk_image().cast_to_rectilinear_grid().save(path), STRAIGHT),
    "a.vts": (lambda path: vtk_image().cast_to_structured_grid().save(path), STRAIGHT),
    "three.nc": (_netcdf("scipy"), STRAIGHT),
    "four.nc": (_netcdf("h5netcdf"), STRAIGHT),
    "a.h5": (_hdf5, UNPLACED),
    "a.ome.zarr": (_ome_zarr, STRAIGHT),
    "a.zarr": (lambda path: zarr.save_array(path, VALUES), np.eye(4)),
    "a.npy": (lambda path: np.save(path, VALUES), np.eye(4)),
    "a.npz": (lambda path: np.savez_compressed(path, a=VALUES, affine=OBLIQUE), OBLIQUE),
    "a.dat": (_dat, UNPLACED),
    "a_7x11x13_int16.raw": (VALUES.T.tofile, np.eye(4)),
    "a.tif": (_imagej, UNPLACED),
    "a.ome.tif": (_ome_tiff, UNPLACED),
    "plain.tif": (lambda path: tifffile.imwrite(path, VALUES.T, metadata=None), np.eye(4)),
    "a.mrc": (_mrc, STRAIGHT),
    "slices": (_slices, np.eye(4)),
    "a.gipl": (lambda path: write_itk(path, affine=LPS @ STRAIGHT), LPS @ STRAIGHT),
    "a.gipl.gz": (lambda path: write_itk(path, affine=LPS @ STRAIGHT), LPS @ STRAIGHT),
    "a+orig.HEAD": (write_afni, OBLIQUE),
    "a.PAR": (write_par, PHILIPS),
    "five.nc": (_cdf5, STRAIGHT),
    "a.vtkhdf": (write_vtkhdf, STRAIGHT),
    "a.vtm": (lambda path: pv.MultiBlock(halves(vtk_image())).save(path), STRAIGHT),
    "a.pvd": (lambda path: write_pvd(path, {0: halves(vtk_image())}), STRAIGHT),
    "a.xdmf": (_xdmf, STRAIGHT),
    "a.ims": (write_imaris, STRAIGHT),
    "a.czi": (lambda path: shutil.copy(FILES / "phantom.czi", path), UNPLACED),
    "a.lif": (write_lif, UNPLACED),
    "a.nd2": (_nd2, np.diag([0.5, 0.5, 3, 1])),
}
SINGLE_FILES = [name for name in SAMPLES if "." in name and not name.endswith("zarr")]


def sample(folder, name):
    SAMPLES[name][0](folder / name)
    return folder / name
