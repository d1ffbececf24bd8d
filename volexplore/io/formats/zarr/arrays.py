"""Plain Zarr arrays, with the fill values and coordinates that xarray gives them."""

import base64
import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from volexplore.io import cf, grids
from volexplore.io.array_layout import dimension_names
from volexplore.io.class_codes import are_class_codes
from volexplore.io.geometry import MILLIMETRES, in_one_unit, unit_symbol
from volexplore.io.options import Options
from volexplore.io.stored import Dataset, loaded, plain_volume
from volexplore.volume import ChunkedVolume, Volume


def open_node(path: Path, name: str) -> Any:
    # A store object, since a path given as text may be taken for a URL.
    return zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r", path=name)


class Arrays:
    """Some arrays of one store. `stored` lies where their coordinates say, if those are even."""

    def __init__(self, path: Path, names: Sequence[str], options: Options) -> None:
        self._datasets = {name: Dataset(open_node, path, name) for name in names}
        first = self._datasets[names[0]]
        coordinates = {}
        if not options.legacy:
            coordinates = _coordinates(first)
            for dataset in self._datasets.values():
                dataset.packing = _fill_of(dataset)
        self.stored = plain_volume(self._datasets, options, coordinates)
        self._positions = [
            np.arange(size) * step for size, step in zip(self.stored.shape, self.stored.spacing)
        ]
        self._shifts = [0, 0, 0]
        if coordinates:
            self._place(first, coordinates)

    @property
    def is_even(self) -> bool:
        return all(map(grids.is_even, self._positions)) and not any(self._shifts)

    def resampled(self, level: int | None) -> Volume:
        """In memory, on an even grid."""
        volume = loaded([self.stored], level)
        stride = 2 ** volume.source.options.get("level", 0)
        kept = [np.arange(0, size, stride) for size in self.stored.shape]
        places = [
            (indices - shift) % size
            for indices, shift, size in zip(kept, self._shifts, self.stored.shape)
        ]
        data = volume.data[np.ix_(np.arange(len(volume.data)), *map(np.argsort, places))]
        positions = [along[np.sort(indices)] for along, indices in zip(self._positions, places)]
        arrays = [dataset.array for dataset in self._datasets.values()]
        listed = all(cf.lists_classes(array.attrs) for array in arrays)
        typed = all(
            array.dtype.kind in "biu" and "scale_factor" not in array.attrs for array in arrays
        )
        codes = [listed or are_class_codes(channel, typed) for channel in data]
        notices = list(volume.notices)
        data, affine, header = grids.on_even_grid(data, positions, codes, notices)
        return Volume(
            data,
            affine,
            anatomical=False,
            unit=volume.unit,
            channel_names=volume.channel_names,
            notices=notices,
            source=replace(volume.source, header={**volume.source.header, **header}),
        )

    def _place(self, dataset: Dataset, coordinates: dict[str, Any]) -> None:
        dims = dict(zip(dataset.axes, dimension_names(dataset.array)[0]))
        units = {}
        for axis, letter in enumerate("xyz"):
            if (array := coordinates.get(dims.get(letter, ""))) is not None:
                along = cf.unpacked(array[:], cf.packing_of(array.attrs, legacy=True))
                if cf.is_longitude(dims[letter], array.attrs):
                    along, self._shifts[axis] = cf.unwrapped(along)
                self._positions[axis] = along
                units[axis] = unit_symbol(array.attrs.get("units"))
        if not units:
            return
        stored: ChunkedVolume = self.stored
        stored.unit = next(iter(units.values())) if len(set(units.values())) == 1 else ""
        if set(units.values()) <= set(MILLIMETRES):
            factors, stored.unit = in_one_unit([1] * len(units), list(units.values()))
            for axis, factor in zip(units, factors):
                self._positions[axis] = self._positions[axis] * float(factor)
        stored.affine = grids.even_affine(self._positions)
        stored.source = replace(
            stored.source, header={**stored.source.header, "has_geometry": True}
        )
        if all(axis in units or size == 1 for axis, size in enumerate(stored.shape)):
            stored.notices = tuple(notice for notice in stored.notices if "--spacing" not in notice)


def _coordinates(dataset: Dataset) -> dict[str, Any]:
    """The arrays beside this one that bear the names of its dimensions."""
    lists = dimension_names(dataset.array)
    if not lists or not dataset.name:
        return {}
    members = dict(open_node(dataset.path, dataset.name.rpartition("/")[0]).arrays())
    return {
        name: members[name]
        for name, size in zip(lists[0], dataset.array.shape)
        if name in members and members[name].shape == (size,) and members[name].dtype.kind in "iuf"
    }


def _fill_of(dataset: Dataset) -> dict[str, Any]:
    """xarray keeps _FillValue as the array's own fill in Zarr 2, and encodes a float's in Zarr 3."""
    array = dataset.array
    fill = array.attrs.get("_FillValue")
    if isinstance(fill, str) and array.dtype.kind == "f":
        if fill in ("NaN", "Infinity", "-Infinity"):
            return {}
        return {"_FillValue": struct.unpack("<d", base64.standard_b64decode(fill))[0]}
    if (
        fill is not None
        or array.metadata.zarr_format != 2
        or "_ARRAY_DIMENSIONS" not in array.attrs
    ):
        return {}
    fill = array.metadata.fill_value
    # Zero is also what Zarr chooses when nobody does, and xarray writes no array without a group.
    if fill is None or array.dtype.kind == "b" or (fill == 0 and not dataset.name):
        return {}
    return {"_FillValue": fill}
