"""A file of the phantom for every reader: name -> (writer, the affine that it must load with)."""

import shutil

import h5py
import mrcfile
import nibabel as nib
import numpy as np
import pyvista as pv
import tifffile
import xarray as xr
import zarr
from PIL import Image

from tests.io.dicom_files import write_series
from tests.io.phantom import (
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
}
SINGLE_FILES = [name for name in SAMPLES if "." in name and not name.endswith("zarr")]


def sample(folder, name):
    SAMPLES[name][0](folder / name)
    return folder / name
