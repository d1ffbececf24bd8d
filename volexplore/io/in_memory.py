"""Other libraries' images as volumes, with their geometry. None of those libraries is imported here."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from volexplore.errors import BadValue, ChoiceNeeded, VolexploreError, warn
from volexplore.io.arrays import arranged, real_channels
from volexplore.io.geometry import FLIP_LPS, MILLIMETRES, completed, make_affine, unit_symbol
from volexplore.io.options import Options
from volexplore.io.summary import plain
from volexplore.volume import Source, Volume


def as_volume(image: Any, taker: str) -> Volume:
    """A `Volume` as it is, or one of a nibabel, SimpleITK, xarray or PyVista object.

    `taker` names the function that was given it, for the error.
    """
    if isinstance(image, Volume):
        return image
    kind = type(image).__name__
    if (convert := _converter(image)) is None:
        raise BadValue(
            f"{taker} takes a Volume, not a {kind}. Use load(path) or Volume(array), or give an "
            "image of nibabel, SimpleITK, xarray or PyVista."
        )
    try:
        volume = convert(image)
    except ChoiceNeeded as error:
        problem = str(error).partition(" Choose with")[0]
        raise BadValue(
            f"Cannot use this {kind}: {problem} Give only some of {', '.join(error.choices)}."
        ) from error
    except (VolexploreError, OSError) as error:
        raise BadValue(f"Cannot use this {kind}: {error}") from error
    volume.source = replace(volume.source, header=plain(dict(volume.source.header)))
    # Their advice is about options of `load`.
    volume.notices = tuple(notice for notice in volume.notices if "--" not in notice)
    for notice in volume.notices:
        warn(notice)
    return volume


def is_image(thing: Any) -> bool:
    return isinstance(thing, Volume) or _converter(thing) is not None


def _converter(image: Any) -> Callable[[Any], Volume] | None:
    ancestry = {(base.__module__.partition(".")[0], base.__name__) for base in type(image).__mro__}
    return next((convert for kind, convert in _CONVERTERS.items() if kind in ancestry), None)


def _from_nibabel(image: Any) -> Volume:
    stored = np.asarray(image.dataobj)
    if not 2 <= stored.ndim <= 7:
        raise BadValue("it holds a list of values, not an image.")
    is_minc = "Minc" in type(image).__name__  # which has time first
    axes = "txyz"[-stored.ndim :] if is_minc else "xyztccc"[: stored.ndim]
    if stored.dtype.names:
        stored = np.stack([stored[name] for name in stored.dtype.names])
        axes = "c" + axes
    notices: list[str] = []
    data, names = arranged(stored, axes)
    affine = image.header.get_best_affine() if image.affine is None else image.affine
    unit = unit_symbol(getattr(image.header, "get_xyzt_units", lambda: ("mm",))()[0])
    affine = make_affine([MILLIMETRES.get(unit, 1.0)] * 3) @ affine
    files = _existing(holder.filename for holder in image.file_map.values())
    # In memory, since a file that is mapped may be changed or moved.
    data = real_channels(np.array(data), notices)
    return Volume(data, affine, channel_names=names, notices=notices, source=Source(files=files))


def _from_simpleitk(image: Any) -> Volume:
    import SimpleITK

    count = image.GetDimension()
    stored = SimpleITK.GetArrayFromImage(image)
    notices: list[str] = []
    data, names = arranged(stored, "xyztc"[:count][::-1] + "c" * (stored.ndim - count))
    steps = np.reshape(image.GetDirection(), (count, count)) * image.GetSpacing()
    origin = [*image.GetOrigin(), 0][:3]
    affine = FLIP_LPS @ make_affine(completed(steps[:3, :3]), origin)
    return Volume(real_channels(data, notices), affine, channel_names=names, notices=notices)


def _from_xarray(array: Any) -> Volume:
    from volexplore.io.formats.netcdf.reading import read_dataset

    is_dataset = hasattr(array, "data_vars")
    dataset = (array if is_dataset else array.to_dataset(name=str(array.name or "value"))).copy()
    for variable in dataset.data_vars.values():
        variable.attrs = _decoded_attributes(variable)
    volume = read_dataset(dataset, Options())
    sources = (one.encoding.get("source") for one in (array, *dataset.data_vars.values()))
    volume.source = replace(volume.source, files=_existing(sources))
    return volume


def _decoded_attributes(variable: Any) -> dict[str, Any]:
    """Those that still hold for its values, now that xarray has unpacked them."""
    attributes = dict(variable.attrs)
    if variable.encoding.keys() & {"scale_factor", "add_offset"}:
        attributes = {k: v for k, v in attributes.items() if not str(k).startswith("valid_")}
    attributes.setdefault("coordinates", " ".join(map(str, variable.coords.keys() - variable.dims)))
    attributes.setdefault("_Unsigned", "false")  # so that no integer is taken for a file's filler
    return attributes


def _from_vtk(dataset: Any) -> Volume:
    from volexplore.io.formats.vtk.blocks import leaves
    from volexplore.io.formats.vtk.volumes import volume_of

    volume = volume_of(list(leaves(dataset)), Options())
    volume.data = volume.data.copy(order="K")  # not a view of memory that VTK may free
    space = dataset.GetFieldData().GetAbstractArray("SPACE")
    if space and space.GetNumberOfValues() and space.GetValue(0) == "RAS":
        volume.anatomical = True
        volume.simulation = False
    return volume


def _existing(names: Any) -> tuple[Path, ...]:
    """The files that an image came from, which no export may replace."""
    paths = (Path(name).absolute() for name in names if isinstance(name, str | Path) and name)
    return tuple(dict.fromkeys(path for path in paths if path.exists()))


_CONVERTERS: dict[tuple[str, str], Callable[[Any], Volume]] = {
    ("nibabel", "SpatialImage"): _from_nibabel,
    ("SimpleITK", "Image"): _from_simpleitk,
    ("xarray", "DataArray"): _from_xarray,
    ("xarray", "Dataset"): _from_xarray,
    ("vtkmodules", "vtkDataObject"): _from_vtk,
}
