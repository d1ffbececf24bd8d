"""Telling which reader a file or folder needs."""

import gzip
import re
from pathlib import Path

from volexplore.errors import VolexploreError
from volexplore.files import ZARR_MARKERS, is_store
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
    (0, b"CDF\x01", "netcdf"),
    (0, b"CDF\x02", "netcdf"),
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
_CONTAINERS = {"minc": ("hdf5", "netcdf"), "netcdf": ("hdf5",), "tiff": ("dicom",)}
# Voxels with no header can start with any bytes, so only the longest signatures count.
_TRUSTED_IN_RAW = ("dicom", "nrrd", "vtk", "numpy", "metaimage")
_BUILT_IN = {name for *_, name in _SIGNATURES} | {"mgh", "minc", "raw"}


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
        head = stream.read(512)
    return next((name for at, mark, name in _SIGNATURES if head.startswith(mark, at)), None)


def detect(path: Path, raw: bool = False) -> tuple[str, list[str]]:
    """The reader's name, with notices. `raw` says that the user gave a shape or a type."""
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
    if named == "raw" and found not in _TRUSTED_IN_RAW:
        return "raw", []
    if found and named and found != named and found not in _CONTAINERS.get(named, ()):
        title = readers.get(found).title
        return found, [f"The ending does not match the content, which was read as {title}."]
    if raw and not found and (not named or path.suffix.lower() == ".img"):
        return "raw", []
    return named or found or _last_resort(path), []


def _folder_format(path: Path, named: str | None) -> str:
    if is_store(path):
        return "zarr"
    return named if named and named not in _BUILT_IN | {"zip"} else "slices"


def _last_resort(path: Path) -> str:
    if is_dicom(path):
        return "dicom"
    if header := beside(path, *(stem(path) + ending for ending in (".nhdr", ".mhd"))):
        raise VolexploreError(f"it has no header of its own. Open {header.name} instead.")
    raise VolexploreError(
        "it is not in a known volume format. For raw voxels give shape= and dtype= "
        "(--shape and --dtype)."
    )
