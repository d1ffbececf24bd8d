"""The groups of a NetCDF file as xarray datasets, with nothing decoded."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from volexplore.errors import VolexploreError
from volexplore.io.failures import optional_library, require_stored

# Some releases of xarray ignore decode_cf=False for a tree.
_UNDECODED: dict[str, Any] = dict.fromkeys(
    ("mask_and_scale", "decode_times", "decode_timedelta", "concat_characters", "decode_coords"),
    False,
)


@contextmanager
def groups_of(path: Path) -> Iterator[dict[str, Any]]:
    """Each group under the prefix that its variables get, which is "" for the root."""
    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"\x89HDF":
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="sort", **_UNDECODED) as tree:
            yield {f"{group.path}/".lstrip("/"): group.dataset for group in tree.subtree}
    elif magic in (b"CDF\x01", b"CDF\x02"):
        with xr.open_dataset(path, engine="scipy", decode_cf=False, cache=False) as dataset:
            yield {"": dataset}
    elif magic == b"CDF\x05":
        optional_library("netCDF4", "cdf5", "NetCDF in the CDF-5 format")
        with xr.open_dataset(
            path.absolute(), engine="netcdf4", decode_cf=False, cache=False
        ) as dataset:
            # The library hands out zeros for whatever lies past the end of the file.
            sizes = (math.prod(v.shape) * v.dtype.itemsize for v in dataset.variables.values())
            require_stored(path, sum(sizes) + _least_header_bytes(dataset))
            yield {"": dataset}
    else:
        raise VolexploreError("it is not a NetCDF file.")


def _least_header_bytes(dataset: Any) -> int:
    """What CDF-5 needs to describe `dataset`: counts take 8 bytes, and texts are padded to 4."""

    def counted(size: int) -> int:
        return 8 + size + -size % 4

    def attributes(holder: Any) -> int:
        sizes = (
            counted(len(name.encode()))
            + 4
            + counted(getattr(value, "nbytes", None) or len(str(value)))
            for name, value in holder.attrs.items()
            if isinstance(value, str) or hasattr(value, "nbytes")
        )
        return 12 + sum(sizes)

    dimensions = sum(counted(len(name.encode())) + 8 for name in dataset.sizes)
    variables = sum(
        counted(len(name.encode())) + 8 * variable.ndim + attributes(variable) + 28
        for name, variable in dataset.variables.items()
    )
    return 36 + dimensions + attributes(dataset) + variables
