"""Time `load` against the library underneath, on files written here. Prints a Markdown table."""

import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import mrcfile
import nibabel as nib
import nrrd
import numpy as np
import pydicom
import SimpleITK as sitk
import tifffile
import xarray as xr
import zarr
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

from volexplore import Volume
from volexplore.io import load, save_volume

SHAPE = (512, 512, 48)
REPEATS = 5
Case = tuple[str, Path, str, Callable[[Any], Any]]


def scan_like() -> np.ndarray:
    """A smooth pattern with noise, which compresses about as well as a CT."""
    i, j, k = np.ogrid[tuple(map(slice, SHAPE))]
    pattern = 500 * np.sin(i / 40) * np.cos(j / 55) + 5 * k
    return np.asfortranarray(pattern + np.random.default_rng(0).normal(0, 8, SHAPE), np.int16)


def write_dicom(folder: Path, values: np.ndarray) -> None:
    folder.mkdir()
    for k, plane in enumerate(values.T):
        dataset = pydicom.Dataset()
        dataset.set_pixel_data(plane, "MONOCHROME2", 16)
        dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
        dataset.ImagePositionPatient, dataset.PixelSpacing = [0, 0, k], [1, 1]
        dataset.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        dataset.RescaleSlope, dataset.RescaleIntercept = 1, -1024
        dataset.save_as(folder / f"{k}.dcm", enforce_file_format=True)


def read_dicom(folder: Path) -> np.ndarray:
    slices = sorted(map(pydicom.dcmread, folder.iterdir()), key=lambda s: s.ImagePositionPatient[2])
    return np.stack([pydicom.pixels.apply_rescale(s.pixel_array, s) for s in slices])


def read_nifti(path: Path) -> np.ndarray:
    return np.asarray(nib.load(path, mmap=False).dataobj)


def read_vti(path: Path) -> None:
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()


def cases(folder: Path, values: np.ndarray) -> Iterator[Case]:
    stack = values.T
    for name in ("a.nii", "a.nii.gz"):
        nib.save(nib.Nifti1Image(values, np.eye(4)), path := folder / name)
        yield f"NIfTI ({name[1:]})", path, "nibabel", read_nifti
    nrrd.write(str(path := folder / "a.nrrd"), values, compression_level=1)
    yield "NRRD (gzip)", path, "pynrrd", lambda path: nrrd.read(str(path))
    sitk.WriteImage(sitk.GetImageFromArray(stack), path := folder / "a.mha", True)
    yield "MetaImage (zlib)", path, "SimpleITK", sitk.ReadImage
    write_dicom(path := folder / "dicom", values)
    yield "DICOM series", path, "pydicom", read_dicom
    tifffile.imwrite(path := folder / "a.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    yield "TIFF", path, "tifffile", tifffile.imread
    mrcfile.write(path := folder / "a.mrc", stack)
    yield "MRC", path, "mrcfile", mrcfile.read
    save_volume(path := folder / "a.vti", Volume(values))
    yield "VTI", path, "VTK", read_vti
    xr.DataArray(stack, dims=("z", "y", "x")).to_netcdf(path := folder / "a.nc", engine="h5netcdf")
    yield "NetCDF", path, "xarray", xr.load_dataset
    with h5py.File(path := folder / "a.h5", "w") as file:
        file.create_dataset("raw", data=stack, compression="gzip")
    yield "HDF5 (gzip)", path, "h5py", lambda path: h5py.File(path)["raw"][:]
    zarr.create_array(path := folder / "a.zarr", data=stack, chunks=(48, 128, 128))
    yield "Zarr", path, "zarr", lambda path: zarr.open_array(path)[:]
    np.save(path := folder / "a.npy", values)
    yield ".npy", path, "NumPy", np.load


def best_time(read: Callable[[Path], Any], path: Path) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        read(path)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    print(f"Reading {' x '.join(map(str, SHAPE))} voxels of int16, best of {REPEATS}.\n")
    print("| Format | `load` (ms) | Library | Library (ms) | Ratio |\n|---|--:|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for title, path, library, read in cases(Path(folder), scan_like()):
            ours, theirs = 1000 * best_time(load, path), 1000 * best_time(read, path)
            print(f"| {title} | {ours:.0f} | {library} | {theirs:.0f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
