"""NumPy's .npy and .npz."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from volexplore.errors import VolexploreError
from volexplore.io.arrays import arranged, guess_axes, guess_notices, real_channels
from volexplore.io.failures import require_room, require_stored
from volexplore.io.geometry import NO_SPACING, make_affine
from volexplore.io.options import Options
from volexplore.io.variables import chosen_variables, variable_channels
from volexplore.segments import Segmentation
from volexplore.volume import Source, Volume


def read(path: Path, options: Options) -> Volume:
    with path.open("rb") as stream:
        is_archive = stream.read(2) == b"PK"
    arrays, affine = _read_archive(path, options) if is_archive else ({"": read_array(path)}, None)
    notices = [NO_SPACING] if affine is None else []
    parts: list[np.ndarray] = []
    names = []
    for variable, array in arrays.items():
        axes = options.axes or guess_axes(array.shape)
        if not options.axes and not parts:
            notices += guess_notices(array.shape, axes)
        part, labels = arranged(array, axes, options.frame)
        parts.append(real_channels(part, notices))
        names += variable_channels(variable, labels, len(part))
    # In Fortran's order the first axis runs fastest, as x does in every image format.
    x_first = all(
        array.flags.f_contiguous and not array.flags.c_contiguous for array in arrays.values()
    )
    names_axes = bool(options.axes) or affine is not None or x_first
    return Volume(
        parts[0] if len(parts) == 1 else np.concatenate(parts),
        affine,
        anatomical=False,
        channel_names=names,
        notices=notices,
        source=Source(header={"has_geometry": affine is not None, "names_axes": names_axes}),
    )


def write(path: Path, segmentation: Segmentation) -> None:
    write_array(path, np.asfortranarray(segmentation.labels))


def write_array(path: Path, array: np.ndarray) -> None:
    with path.open("wb") as stream:
        np.save(stream, array, allow_pickle=False)


def read_array(path: Path) -> np.ndarray:
    with path.open("rb") as stream:
        shape, dtype = array_header(stream)
        if dtype.kind not in "biufc":
            raise VolexploreError(f"it holds {dtype} values, not numbers.")
        require_stored(path, math.prod(shape) * dtype.itemsize, stream.tell())
        require_room(shape, dtype.itemsize)
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)


def array_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    try:
        major, _ = npy.read_magic(stream)
    except ValueError:
        raise VolexploreError("it is not a NumPy file.") from None
    shape, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(
        stream
    )
    return shape, dtype


def _read_archive(path: Path, options: Options) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    with zipfile.ZipFile(path) as archive:
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    headers[member.removesuffix(".npy")] = array_header(stream)
        shapes = {name: shape for name, (shape, dtype) in headers.items() if dtype.kind in "biufc"}

        def array(name: str) -> np.ndarray:
            require_room(shapes[name], headers[name][1].itemsize)
            with archive.open(f"{name}.npy") as stream:
                return npy.read_array(stream, allow_pickle=False)

        affine = None
        if shapes.get("affine") == (4, 4):
            affine = array("affine")
        elif shapes.get("spacing") == (3,):
            affine = make_affine(array("spacing"))
        images = {name: shape for name, shape in shapes.items() if name != "affine"}
        return {name: array(name) for name in chosen_variables(images, options.variables)}, affine
