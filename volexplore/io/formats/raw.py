"""Voxels with no header of their own, described by options, a .dat file or the file's name."""

import math
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import unsupported
from volexplore.io.arrays import arranged, size_text
from volexplore.io.failures import choice_needed
from volexplore.io.geometry import make_affine, usable_steps
from volexplore.io.names import beside, companion
from volexplore.io.options import Options, parse_options
from volexplore.io.payload import read_voxels
from volexplore.io.text import decode, numbers, split_lines, whole_numbers
from volexplore.volume import Source, Volume

_TYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")
_LONGEST_DAT = 1 << 16


def read(path: Path, options: Options) -> Volume:
    header_file = path if path.suffix.lower() == ".dat" else beside(path, f"{path.stem}.dat")
    fields = _dat_fields(header_file) if header_file else {}
    file, spacing, notices, offset = path, [0.0], list[str](), 0
    if header_file and fields:
        if path == header_file:
            file = companion(path, fields.get("objectfilename", f"{path.stem}.raw").strip('"'))
        options, spacing = _from_dat(fields, options)
    elif options.shape is None:
        options, offset = _from_file(path, options, notices)
    shape, dtype = _layout(file, options, offset)
    stored = read_voxels([(file, offset)], shape, dtype, "raw")
    # With axes, the shape is listed as for an array: the slowest axis first.
    array = stored.T.reshape(shape) if options.axes else stored
    data, names = arranged(array, options.axes or "xyzt"[: len(shape)], options.frame)
    return Volume(
        data,
        make_affine(usable_steps(spacing, notices)),
        anatomical=False,
        channel_names=names,
        notices=notices,
        source=Source(
            files=(file, header_file) if header_file and fields else (file,),
            header={"has_geometry": False},
        ),
    )


def _dat_fields(path: Path) -> dict[str, str]:
    if path.stat().st_size > _LONGEST_DAT:
        return {}
    try:
        lines = split_lines(decode(path.read_bytes())[0])
    except UnicodeDecodeError:
        return {}
    pairs = (re.match(r"\s*(\w+)\s*[:=]\s*(.*)", line) for line in lines)
    fields = {pair[1].lower(): pair[2].strip() for pair in pairs if pair}
    return fields if "resolution" in fields else {}


def _from_dat(fields: dict[str, str], options: Options) -> tuple[Options, list[float]]:
    shape = options.shape or whole_numbers(fields["resolution"], "Resolution", 3)
    dtype = options.dtype or parse_options({"dtype": fields.get("format")}).get("dtype")
    order = fields.get("byteorder", fields.get("endianness", ""))
    if dtype and not options.dtype and order.lower().startswith("big"):
        dtype = np.dtype(dtype).newbyteorder(">").str
    spacing = numbers(fields.get("slicethickness", "0 0 0"), "SliceThickness", 3)
    return replace(options, shape=shape, dtype=dtype), spacing


def _from_file(path: Path, options: Options, notices: list[str]) -> tuple[Options, int]:
    """The layout that a name like skull_256x256x128_uint8 gives, or three leading sizes."""
    if named := re.search(r"(\d+)x(\d+)x(\d+)", path.name.lower()):
        kind = re.search("|".join(_TYPES), path.name.lower())
        shape = [int(size) for size in named.groups()]
        notices.append(f"The shape {size_text(shape)} was taken from the file's name.")
        return replace(options, shape=shape, dtype=options.dtype or (kind[0] if kind else None)), 0
    shape = np.fromfile(path, "<u2", 3).tolist()
    if len(shape) == 3 and 6 + 2 * math.prod(shape) == path.stat().st_size:
        return replace(options, shape=shape, dtype=options.dtype or "<u2"), 6
    return options, 0


def _layout(file: Path, options: Options, offset: int) -> tuple[list[int], np.dtype]:
    held = file.stat().st_size - offset
    if options.shape is None:
        if reason := unsupported.by_content(file):
            raise VolexploreError(reason)
        if unsupported.is_text(file):
            raise VolexploreError("it is text, but not a .dat header: it has no Resolution line.")
        problem = f"its {held:,} bytes have no header, so their size along x, y and z is unknown."
        raise choice_needed(problem, "shape", {})
    count, size = math.prod(options.shape), size_text(options.shape)
    if options.dtype is None:
        fitting = [name for name in _TYPES if count * np.dtype(name).itemsize == held]
        if not fitting:
            raise VolexploreError(f"its {held:,} bytes are not {size} values of any type.")
        choices = dict.fromkeys(fitting, f"{sys.byteorder}-endian")
        choices |= {f">{np.dtype(n).str[1:]}": f"big-endian {n}" for n in fitting if held > count}
        raise choice_needed("it does not say what type its values are.", "dtype", choices)
    dtype = np.dtype(options.dtype)
    if (needed := count * dtype.itemsize) != held:
        raise VolexploreError(
            f"{size} values of {dtype.name} take {needed:,} bytes, but {file.name} holds {held:,}. "
            "It is cut off, or the shape or type is wrong."
        )
    return options.shape, dtype
