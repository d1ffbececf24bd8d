"""Files that version 1 read differently, each with a project and a recipe that it made of them.

Those are in files/version1.zip, and are never written again. They were made by running this
module with the code of version 1 first on the path.
"""

import tempfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pyvista as pv
import tifffile
import xarray as xr

import volexplore as vx
from tests.io.dicom_files import image, item, write_series
from tests.io.phantom import LABELS, OBLIQUE, VALUES

ARCHIVE = Path(__file__).with_name("files") / "version1.zip"
SCAN = VALUES[:, :5, :6]
CODES = LABELS[:, :5, :6]


def netcdf(path):
    """A valid range, and class codes on uneven levels."""
    dims = ("z", "y", "x")
    variables = {"v": (dims, SCAN.T, {"valid_max": 800}), "class": (dims, CODES.T)}
    xr.Dataset(variables, {"z": [0, 1, 2, 3, 5, 7.0]}).to_netcdf(path, engine="scipy")


def wrf(path):
    dims = ("bottom_top", "south_north", "west_east_stag")
    xr.Dataset({"U": (dims, SCAN.T)}, attrs={"DX": 9.0, "DY": 9.0}).to_netcdf(path, engine="scipy")


def ilastik(path):
    with h5py.File(path, "w") as file:
        tags = '{"axes": [{"key": "z"}, {"key": "y"}, {"key": "x"}]}'
        file.create_dataset("exported_data", data=SCAN).attrs["axistags"] = tags


def vtkhdf(path):
    with h5py.File(path, "w") as file:
        file["VTKHDF/PointData/v"] = SCAN.T
        file["VTKHDF"].attrs.update(Version=[1, 0], Type=np.bytes_("ImageData"), Origin=[1.0, 2, 3])
        file["VTKHDF"].attrs.update(
            WholeExtent=[0, 6, 0, 4, 0, 5], Spacing=[1.0, 2, 3], Direction=np.eye(3).ravel()
        )


def vtk(path):
    grid = pv.ImageData(dimensions=SCAN.shape)
    grid["v"] = SCAN.ravel(order="F")
    grid["vtkValidPointMask"] = (CODES == 0).astype("i1").ravel(order="F")
    grid.save(path)


def slices(path):
    path.mkdir()
    for time, z in np.ndindex(2, 6):
        tifffile.imwrite(path / f"t{time}_z{z}.tif", SCAN[..., z].T + time)


def monochrome1(path):
    tags = {"Modality": "MR", "PhotometricInterpretation": "MONOCHROME1"}
    write_series(path, SCAN, edit=lambda dataset, _: dataset.update(tags))


def pet(path):
    tags = {"Modality": "PT", "Units": "BQML", "PatientWeight": 70, "DecayCorrection": "ADMIN"}
    tags["RadiopharmaceuticalInformationSequence"] = [item(RadionuclideTotalDose=3e8)]
    write_series(path, SCAN, edit=lambda dataset, _: dataset.update(tags))


def diffusion(path):
    """The instance numbers of the two directions change places from slice to slice."""
    path.mkdir()
    for n, k in np.ndindex(2, 6):
        tags = {
            "DiffusionGradientOrientation": np.eye(3)[n].tolist(),
            "InstanceNumber": 2 * k + (n + k) % 2,
        }
        image(SCAN[..., k] * (n + 1), OBLIQUE, k, 1, **tags).save_as(
            path / f"{n}{k}.dcm", enforce_file_format=True
        )


SOURCES = {
    "a.nc": netcdf,
    "wrfout": wrf,
    "a.h5": ilastik,
    "a.vtkhdf": vtkhdf,
    "a.vti": vtk,
    "slices": slices,
    "monochrome1": monochrome1,
    "pet": pet,
    "diffusion": diffusion,
}


def main():
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(ARCHIVE, "x", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name, write in SOURCES.items():
            write(source := Path(scratch, name))
            exploration = vx.explore(vx.load(source), "values", mask="none", method="plmp")
            exploration.cluster(3)
            exploration.save(f"{source}.volx")
            exploration.save_recipe(f"{source}.recipe")
            applied = vx.open_recipe(f"{source}.recipe").apply(exploration.volume).labels
            volume = exploration.volume
            np.savez(
                f"{source}.npz",
                data=volume.data,
                affine=volume.affine,
                labels=exploration.labels,
                applied=applied,
            )
            for ending in (".volx", ".recipe", ".npz"):
                archive.write(f"{source}{ending}", name + ending)


if __name__ == "__main__":
    main()
