"""MRC and CCP4 maps."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np
from mrcfile import utils
from mrcfile.dtypes import HEADER_DTYPE

from volexplore.errors import VolexploreError
from volexplore.io.arrays import arranged, real_channels
from volexplore.io.detection import is_gzipped
from volexplore.io.geometry import NO_SPACING, make_affine
from volexplore.io.options import Options
from volexplore.io.payload import read_voxels
from volexplore.volume import Volume

_IMOD_STAMP = 1146047817
_FIRST_STACK_GROUP = 401


def read(path: Path, options: Options) -> Volume:
    packed, notices = is_gzipped(path), list[str]()
    with (gzip.open if packed else open)(path, "rb") as stream:
        block = stream.read(HEADER_DTYPE.itemsize)
    header, order = _header(block)
    shape = [int(header.nx), int(header.ny), int(header.nz)]
    if header.ispg >= _FIRST_STACK_GROUP and header.mz > 0 and shape[2] % header.mz == 0:
        shape[2:] = int(header.mz), shape[2] // int(header.mz)
    dtype = utils.dtype_from_mode(header.mode).newbyteorder(order)
    stamp, flags = np.frombuffer(block, order + "i4", 2, 152)
    if header.mode == 0 and stamp == _IMOD_STAMP and not flags & 1:  # IMOD's unsigned bytes
        dtype = np.dtype(np.uint8)
    skip = len(block) + int(header.nsymbt)
    stored = read_voxels([(path, 0)], shape, dtype, "deflate" if packed else "raw", skip)
    data, names = arranged(stored, "xyzt"[: len(shape)], options.frame)
    affine = _affine(header, notices)
    return Volume(
        real_channels(data, notices),
        affine,
        anatomical=False,
        unit="" if NO_SPACING in notices else "Å",
        channel_names=names,
        notices=notices,
    )


def _header(block: bytes) -> tuple[Any, str]:
    # Old files have no machine stamp, so the byte order is the one that makes sense.
    for order in "<>" if len(block) == HEADER_DTYPE.itemsize else "":
        header = np.frombuffer(block, HEADER_DTYPE.newbyteorder(order)).view(np.recarray)[0]
        sizes = header.nx, header.ny, header.nz
        numbers = header.mode, header.mapc, header.mapr, header.maps
        if min(sizes) > 0 and all(0 <= n <= 101 for n in numbers) and header.nsymbt >= 0:
            return header, order
    raise VolexploreError("it is not an MRC file, or its header is cut off.")


def _affine(header: Any, notices: list[str]) -> np.ndarray:
    spacing = np.array(header.cella.tolist()) / np.maximum([header.mx, header.my, header.mz], 1)
    if not (spacing[:2] > 0).all():
        notices.append(NO_SPACING)
        spacing = np.ones(3)
    spacing[2] = spacing[2] if spacing[2] > 0 else spacing[0]
    along = [int(axis) - 1 for axis in (header.mapc, header.mapr, header.maps)]
    if sorted(along) != [0, 1, 2]:
        along = [0, 1, 2]
    steps = (_cell_directions(np.array(header.cellb.tolist())) * spacing)[:, along]
    origin = np.nan_to_num(header.origin.tolist())
    if not origin.any():
        origin = steps @ [header.nxstart, header.nystart, header.nzstart]
    return make_affine(steps, origin)


def _cell_directions(angles: np.ndarray) -> np.ndarray:
    """The unit cell's edges as columns, with a along x and b in the xy plane."""
    if not ((angles > 0) & (angles < 180)).all() or (angles == 90).all():
        return np.eye(3)
    alpha, beta, gamma = np.cos(np.radians(angles)).round(15)
    return np.linalg.cholesky([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]]).T
