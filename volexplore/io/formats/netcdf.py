"""NetCDF 3 and 4, through xarray."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from volexplore import memory
from volexplore.errors import VolexploreError
from volexplore.io.arrays import arranged, check_axes, unpacked
from volexplore.io.failures import choice_needed, require_room
from volexplore.io.geometry import MILLIMETRES, in_one_unit, unit_symbol, usable_steps
from volexplore.io.grids import on_even_grid
from volexplore.io.options import Options, checked_frame
from volexplore.io.variables import chosen_variables, variable_channels
from volexplore.volume import Volume

_AXIS_NAMES = {
    "t": r"t|.*time.*|frames?|steps?|record|month",
    "x": r"n?x(_.*|[a-z]?)|lon(gitude)?|rlon|west_east.*",
    "y": r"n?y(_.*|[a-z]?)|lat(itude)?|rlat|south_north.*",
    "z": r"n?z(_.*|[a-z]?)|[ip]?lev(el)?|depth|height|alt(itude)?|bottom_top.*",
}
_VELOCITIES = ("u v w", "U V W", "ux uy uz", "vx vy vz")


def read(path: Path, options: Options) -> Volume:
    with path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"CDF\x05":
        raise VolexploreError("CDF-5 is not supported. Convert it with nccopy -k nc4.")
    if magic not in (b"CDF\x01", b"CDF\x02", b"\x89HDF"):
        raise VolexploreError("it is not a NetCDF file.")
    if magic.startswith(b"CDF"):
        with xr.open_dataset(path, engine="scipy", decode_cf=False, cache=False) as dataset:
            return _volume(_variables(dataset, ""), options)
    with xr.open_datatree(path, engine="h5netcdf", decode_cf=False, phony_dims="sort") as tree:
        found: dict[str, Any] = {}
        for group in tree.subtree:
            found |= _variables(group.dataset, f"{group.path}/".lstrip("/"))
        return _volume(found, options)


def _variables(dataset: Any, prefix: str) -> dict[str, Any]:
    """The numeric variables, without those that only place or bound the others."""
    helpers = {
        name
        for variable in dataset.variables.values()
        for key in ("bounds", "coordinates", "climatology")
        for name in str(variable.attrs.get(key, "")).split()
    }
    return {
        f"{prefix}{name}": variable
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind in "biuf" and name not in helpers
    }


def _volume(found: dict[str, Any], options: Options) -> Volume:
    shapes = {name: _aligned(variable, found).shape for name, variable in found.items()}
    chosen, notices = chosen_variables(shapes, options.variables, together=True), list[str]()
    first = found[chosen[0]]
    axes = _axes(first, options, notices)
    spatial = {letter: dim for dim, letter in zip(first.dims, axes) if letter in "xyz"}
    _require_room([found[name] for name in chosen], axes, options.frame)
    parts, names = [], []
    for name in chosen:
        variable = found[name]
        if not set(spatial.values()) <= set(variable.dims):
            problem = f"{chosen[0]} and {name} lie on different grids."
            raise choice_needed(problem, "variables", dict.fromkeys(chosen, ""))
        letters = dict(zip(first.dims, axes))
        part, labels = _values(
            variable, "".join(letters.get(d, "c") for d in variable.dims), options
        )
        parts.append(part)
        names += variable_channels(name, labels, len(part))
    coordinates, unit = _coordinates(first, spatial, notices)
    data, affine = on_even_grid(
        parts[0] if len(parts) == 1 else np.concatenate(parts), coordinates, notices
    )
    velocity = next((v.split() for v in _VELOCITIES if set(v.split()) <= set(names)), None)
    return Volume(
        data,
        affine,
        anatomical=False,
        simulation=True,
        unit=unit,
        channel_names=names,
        fields={"velocity": [names.index(name) for name in velocity]} if velocity else None,
        notices=notices,
    )


def _aligned(variable: Any, found: dict[str, Any]) -> Any:
    """The first variable with the same dimensions, in whatever order."""
    return next(other for other in found.values() if other.sizes == variable.sizes)


def _axes(variable: Any, options: Options, notices: list[str]) -> str:
    if options.axes:
        check_axes(options.axes, variable.shape)
        return options.axes
    letters: list[str] = []
    for dim in variable.dims:
        marked = str(variable[dim].attrs.get("axis", "")).lower()
        named = (a for a, names in _AXIS_NAMES.items() if re.fullmatch(names, str(dim).lower()))
        letter = marked if marked in _AXIS_NAMES else next(named, "c")
        letters.append("c" if letter in letters else letter)
    # By convention the last dimension is x, and the ones before it y and z.
    for letter in "xyz":
        if letter not in letters and "c" in letters:
            letters[len(letters) - 1 - letters[::-1].index("c")] = letter
    if "t" not in letters and "c" in letters:
        letters[letters.index("c")] = "t"
    free = next((letter for letter in "xyz" if letter not in letters), None)
    if free and "t" in letters and options.frame is None and variable.shape[letters.index("t")] > 1:
        letters[letters.index("t")] = free
        notices.append(f"Time is shown along {free}. Pick one time with frame= or --frame.")
    return "".join(letters)


def _require_room(variables: list[Any], axes: str, frame: int | None) -> None:
    shape = variables[0].shape
    times = shape[axes.index("t")] if "t" in axes else 1
    one_frame = [len(variables), math.prod(shape) // max(times, 1)]
    needed = require_room(one_frame, 8)
    if frame is None and needed * times > memory.free_bytes():
        choices = {str(time): "" for time in range(min(times, 100_000))}
        raise choice_needed(f"its {times} frames do not fit in memory together.", "frame", choices)


def _values(variable: Any, axes: str, options: Options) -> tuple[np.ndarray, list[str] | None]:
    if options.frame is not None and "t" in axes:
        time = axes.index("t")
        frame = checked_frame(options.frame, variable.shape[time])
        variable = variable.isel({variable.dims[time]: slice(frame, frame + 1)})
    elif options.frame:
        checked_frame(options.frame, 1)
    return arranged(unpacked(variable.to_numpy(), variable.attrs), axes)


def _coordinates(variable: Any, spatial: dict[str, Any], notices: list[str]) -> tuple[list, str]:
    positions, units, known, used = [], [], [], set()
    for letter in "xyz":
        dim = spatial.get(letter)
        given = dim in variable.coords and variable[dim].dtype.kind in "iuf"
        counted = np.arange(variable.sizes.get(dim, 1), dtype=float)
        attributes = variable[dim].attrs if given else {}
        positions.append(unpacked(variable[dim].to_numpy(), attributes) if given else counted)
        units.append(unit_symbol(attributes.get("units")))
        if given and len(counted) > 1:
            used.add(units[-1])
        known += [float(given)] * (dim is not None)
    usable_steps(known, notices)
    if used <= set(MILLIMETRES):
        factors, unit = in_one_unit([1, 1, 1], units)
        return [along * float(factor) for along, factor in zip(positions, factors)], unit
    if len(used) > 1 and not all(unit.startswith("degree") for unit in used):
        notices.append(f"Its axes have different units ({', '.join(u or 'none' for u in units)}).")
    return positions, used.pop() if len(used) == 1 else ""
