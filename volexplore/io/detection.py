"""Telling which reader a file or folder needs."""

import gzip
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from volexplore.errors import VolexploreError
from volexplore.files import ZARR_MARKERS, is_store
from volexplore.io import unsupported
from volexplore.io.catalogue import NEWER_READERS
from volexplore.io.names import beside, ending_length, stem
from volexplore.registry import readers

_SIGNATURES = (
    (128, b"DICM", "dicom"),
    (344, b"n+1\0", "nifti"),
    (4, b"n+2\0", "nifti"),
    (0, b"NRRD000", "nrrd"),
    (0, b"ObjectType", "metaimage"),
    (0, b"# vtk DataFile", "vtk"),
    (0, b"\x89HDF", "hdf5"),
    (512, b"\x89HDF", "hdf5"),  # after the header of a MATLAB 7.3 file
    (0, b"CDF\x01", "netcdf"),
    (0, b"CDF\x02", "netcdf"),
    (0, b"CDF\x05", "netcdf"),
    (0, b"ZISRAWFILE", "czi"),
    (0, b"\xda\xce\xbe\x0a", "nd2"),
    (252, b"\xef\xff\xe9\xb0", "gipl"),
    (252, b"\x2a\xe3\x89\xb8", "gipl"),
    (0, b"\x93NUMPY", "numpy"),
    (0, b"II*\0", "tiff"),
    (0, b"MM\0*", "tiff"),
    (0, b"II+\0", "tiff"),
    (0, b"MM\0+", "tiff"),
    (0, b"\x89PNG", "picture"),
    (0, b"\xff\xd8\xff", "picture"),
    (208, b"MAP ", "mrc"),
)
# These formats live inside another, so their first bytes do not overrule their ending.
_CONTAINERS = {
    "minc": ("hdf5", "netcdf"),
    "netcdf": ("hdf5",),
    "tiff": ("dicom",),
    "imaris": ("hdf5",),
    "vtkhdf": ("hdf5",),
}
# NetCDF or HDF5 inside, but their arrays are lists of nodes and no images.
_MESHES_IN_CONTAINERS = (".e", ".exo", ".ex2", ".exii", ".cgns")
# Voxels with no header can start with any bytes, so only the longest signatures count.
_TRUSTED_IN_RAW = ("dicom", "nrrd", "vtk", "numpy", "metaimage")
_BUILT_IN = {name for *_, name in _SIGNATURES} | {"mgh", "minc", "raw"} | NEWER_READERS


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(3) == b"\x1f\x8b\x08"


def is_dicom(path: Path) -> bool:
    packed = path.name.lower().endswith(".dcm.gz") and is_gzipped(path)
    with (gzip.open if packed else open)(path, "rb") as stream:
        head = stream.read(132)
    # Old files have no preamble, and start with a low element of group 2 or 8.
    return head[128:] == b"DICM" or re.match(rb"[\x02\x08]\0[\0-\x18]\0", head) is not None


def format_by_ending(path: Path) -> str | None:
    """The longest ending wins, and of equal ones the reader that was registered last."""
    lengths = {name: ending_length(path, readers.get(name).suffixes) for name in readers.names()}
    best = max(reversed(lengths), key=lengths.__getitem__)
    return best if lengths[best] else None


def format_by_content(path: Path) -> str | None:
    with (gzip.open if is_gzipped(path) else open)(path, "rb") as stream:
        head = stream.read(516)
    return next((name for at, mark, name in _SIGNATURES if head.startswith(mark, at)), None)


def is_volume_file(path: Path, legacy: bool = False) -> bool:
    """Whether its ending is a format's, other than an archive's."""
    return format_by_ending(path) not in {None, "zip", *(NEWER_READERS if legacy else ())}


def detect(path: Path, options: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The reader's name, with notices. `options` are those of `load`, parsed."""
    raw = "shape" in options or "dtype" in options
    if not path.exists():
        raise VolexploreError("there is no such file or folder.")
    named = format_by_ending(path)
    if path.is_dir():
        return _folder_format(path, named), []
    if not path.is_file():
        raise VolexploreError("it is not an ordinary file.")
    if path.name in ZARR_MARKERS:
        return "zarr", []
    if not path.stat().st_size:
        raise VolexploreError("the file is empty.")
    if named and named not in _BUILT_IN | {"hdf5"}:
        return named, []
    found = format_by_content(path)
    if raw and (found or named) in NEWER_READERS:
        return "raw", []
    # Raw voxels, also those of an Analyze pair, may start with anything.
    may_be_raw = raw or named in ("raw", "mrc") or path.suffix.lower() in (".img", ".brik")
    if not found and not may_be_raw and (reason := unsupported.by_content(path)):
        raise VolexploreError(reason)
    is_mesh = path.suffix.lower() in _MESHES_IN_CONTAINERS and not named
    if is_mesh and not (raw or "variables" in options or options.get("reading") == 1):
        raise VolexploreError(unsupported.by_ending(path))
    if named == "raw" and found not in _TRUSTED_IN_RAW:
        return "raw", []
    if (
        named == "mrc"
        and not found
        and beside(path, f"{path.stem}.par")
        and path.suffix.lower() == ".rec"
    ):
        return "parrec", []
    if found == "hdf5" and named not in ("minc", "netcdf"):
        found = _kind_of_hdf5(path, named, options)
        if named in ("hdf5", "imaris", "vtkhdf"):
            return found, []
    if found and named and found != named and found not in _CONTAINERS.get(named, ()):
        title = readers.get(found).title
        return found, [f"The ending does not match the content, which was read as {title}."]
    if raw and not found and (not named or path.suffix.lower() == ".img"):
        return "raw", []
    return named or found or _last_resort(path), []


def _kind_of_hdf5(path: Path, named: str | None, options: Mapping[str, Any]) -> str:
    """Imaris and VTKHDF are HDF5, and are read as such when one of their arrays is asked for."""
    import h5py

    wanted = options.get("variables", ())
    try:
        with h5py.File(path, "r") as file:
            if any("/" in name and name in file for name in wanted):
                return "hdf5"
            if "VTKHDF" in file:
                kind = "vtkhdf"
            else:
                kind = "imaris" if "DataSet/ResolutionLevel 0" in file else "hdf5"
            if kind != "hdf5" and options.get("reading") == 1 and not wanted:
                return "hdf5" if _has_one_image(file) else kind
            return kind
    except (OSError, RuntimeError):  # the reader says what is wrong
        return named if named in ("imaris", "vtkhdf") else "hdf5"


def _has_one_image(file: Any) -> bool:
    """Whether version 1 opened it without asking which array is meant."""
    ranks = []

    def note(_: str, item: Any) -> None:
        if len(shape := getattr(item, "shape", None) or ()) > 1 and item.dtype.kind in "biuf":
            ranks.append(min(sum(size > 1 for size in shape), 3))

    file.visititems(note)
    return ranks.count(max(ranks, default=0)) == 1


def _folder_format(path: Path, named: str | None) -> str:
    if is_store(path):
        return "zarr"
    return named if named and named not in _BUILT_IN | {"zip"} else "slices"


def _last_resort(path: Path) -> str:
    if is_dicom(path):
        return "dicom"
    if header := beside(path, *(stem(path) + ending for ending in (".nhdr", ".mhd"))):
        raise VolexploreError(f"it has no header of its own. Open {header.name} instead.")
    if reason := unsupported.by_ending(path):
        raise VolexploreError(reason)
    if unsupported.is_text(path):
        raise VolexploreError("it is text, and not the header of a known volume format.")
    raise VolexploreError(
        "it is not in a known volume format. For raw voxels give shape= and dtype= "
        "(--shape and --dtype)."
    )
