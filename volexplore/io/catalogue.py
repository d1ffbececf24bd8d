"""What a reader and an exporter are, and the built-in ones."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from volexplore.io.options import Options
from volexplore.registry import exporters, readers
from volexplore.segments import Segmentation
from volexplore.volume import Volume


@dataclass(frozen=True)
class Reader:
    """A format that `load` opens: `read(path, **options)` returns a `Volume`.

    `options` names the options of `load` that `read` takes. `load` itself applies `spacing`, and
    `frame` and `variables` when they are not named here.
    """

    title: str
    suffixes: tuple[str, ...]
    read: Callable[..., Volume]
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Exporter:
    """A format that `export` writes: `write(path, segmentation)` makes the file.

    `write` of a `mesh` exporter also takes `space`, "LPS" or "RAS".
    """

    title: str
    suffixes: tuple[str, ...]
    write: Callable[..., None]
    mesh: bool = False


def _reader(name: str, title: str, suffixes: str, function: str, options: str = "") -> None:
    def read(path: Path, **given: Any) -> Volume:
        return resolve_name(f"volexplore.io.{function}")(path, Options(**given))

    readers.register(name, Reader(title, tuple(suffixes.split()), read, tuple(options.split())))


def _exporter(name: str, title: str, suffixes: str, function: str) -> None:
    def write(path: Path, segmentation: Segmentation, **given: Any) -> None:
        resolve_name(f"volexplore.io.{function}")(path, segmentation, **given)

    is_mesh = function.startswith("formats.meshes")
    exporters.register(name, Exporter(title, tuple(suffixes.split()), write, is_mesh))


_CHUNKED = "variables frame axes level"
_NIFTI = ".nii .nii.gz .nii.bz2 .hdr .img .hdr.gz .img.gz"
_reader("nifti", "NIfTI and Analyze", _NIFTI, "formats.nifti:read", "frame")
_reader("mgh", "FreeSurfer MGH", ".mgz .mgh .mgh.gz", "formats.nifti:read_mgh", "frame")
_reader("minc", "MINC", ".mnc .mnc.gz .mnc2", "formats.nifti:read_minc", "frame")
_reader("nrrd", "NRRD", ".nrrd .nhdr", "formats.nrrd.images:read", "frame")
_reader("metaimage", "MetaImage", ".mha .mhd", "formats.metaimage:read", "frame")
_reader("dicom", "DICOM", ".dcm .dicom .ima", "formats.dicom.images:read", "series")
_reader(
    "vtk",
    "VTK",
    ".vti .vtr .vts .vtu .vtk .pvti .pvtr .pvts .pvtu",
    "formats.vtk.datasets:read",
    "variables",
)
_reader("netcdf", "NetCDF", ".nc .nc4 .cdf .netcdf", "formats.netcdf:read", "variables frame axes")
_reader("hdf5", "HDF5", ".h5 .hdf5 .hdf .he5 .nxs", "formats.hdf5:read", _CHUNKED)
_reader("zarr", "OME-Zarr and Zarr", ".zarr .ome.zarr", "formats.zarr.images:read", _CHUNKED)
_reader("numpy", "NumPy", ".npy .npz", "formats.numpy_file:read", "variables frame axes")
_reader("raw", "Raw voxels", ".raw .dat .bin .vol", "formats.raw:read", "shape dtype axes frame")
_reader(
    "tiff", "TIFF", ".tif .tiff .btf .tf8 .lsm .stk", "formats.tiff:read", "series frame axes level"
)
_reader("mrc", "MRC", ".mrc .mrcs .map .rec .st .ccp4 .mrc.gz .map.gz", "formats.mrc:read", "frame")
_reader("picture", "Pictures", ".png .jpg .jpeg .bmp", "formats.pictures:read")
_reader("slices", "Folder of slices", "", "formats.slices:read", "series")
_reader("zip", "Zip archive", ".zip", "formats.zip_file:read", f"series shape dtype {_CHUNKED}")

_exporter("nifti", "NIfTI labels", ".nii.gz .nii", "formats.nifti:write")
_exporter("slicer", "3D Slicer segmentation", ".seg.nrrd", "formats.nrrd.slicer:write")
_exporter("nrrd", "NRRD labels", ".nrrd .nhdr", "formats.nrrd.images:write")
_exporter("metaimage", "MetaImage labels", ".mha .mhd", "formats.metaimage:write")
_exporter("tiff", "TIFF labels", ".tif .tiff", "formats.tiff:write")
_exporter("vti", "VTK image labels", ".vti", "formats.vtk.vti:write")
_exporter("numpy", "NumPy labels", ".npy", "formats.numpy_file:write")
_exporter("zarr", "OME-Zarr labels", ".ome.zarr .zarr", "formats.zarr.label_store:write")
_exporter("dicom-seg", "DICOM SEG", ".dcm", "formats.dicom.seg:write")
_exporter("itksnap", "ITK-SNAP label descriptions", ".label .txt", "formats.itksnap:write")
_exporter("stl", "STL mesh", ".stl", "formats.meshes.writing:write_stl")
_exporter("obj", "OBJ mesh", ".obj", "formats.meshes.writing:write_obj")
_exporter("ply", "PLY mesh", ".ply", "formats.meshes.writing:write_ply")
_exporter("vtp", "VTK mesh", ".vtp", "formats.meshes.writing:write_vtp")
