"""Leica LIF, through liffile."""

from pathlib import Path
from typing import Any

import liffile

from volexplore.errors import VolexploreError
from volexplore.io.arrays import size_text
from volexplore.io.failures import require_stored
from volexplore.io.formats.microscopy import chosen_time, stack_volume
from volexplore.io.geometry import MILLIMETRES, unit_symbol
from volexplore.io.options import Options, choose
from volexplore.volume import Volume

_TILES = "M"
_AXIS_OF_ID = {"1": 0, "2": 1, "3": 2}


def read(path: Path, options: Options) -> Volume:
    with path.open("rb") as stream:
        if stream.read(4) != b"\x70\0\0\0":
            raise VolexploreError("it is not a Leica LIF file.")
    with liffile.LifFile(path) as file:
        image, tile = _chosen([image for image in file.images if not image.is_flim], options.series)
        sizes = {axis: size for axis, size in image.sizes.items() if axis != _TILES}
        require_stored(path, image.nbytes, image.memory_block.offset)
        time = chosen_time(sizes, image.dtype.itemsize, options)
        fixed = {axis: n for axis, n in ((_TILES, tile), ("T", time)) if n is not None}
        array = image.frames(**fixed).asarray() if fixed else image.asarray()
        axes = [axis for axis in image.sizes if axis not in fixed]
        array = array.reshape([image.sizes[axis] for axis in axes])
        frame = options.frame if time is None else None
        return stack_volume(array, axes, _microns(image), _channel_names(image), frame, [])


def _chosen(images: list[Any], series: str | None) -> tuple[Any, int | None]:
    """An image by its number or name, and a tile, if it is a mosaic."""
    found = {}
    choices = {}
    for number, image in enumerate(images):
        tiles = image.sizes.get(_TILES, 1)
        for tile in range(tiles):
            key = f"{number}.{tile}" if tiles > 1 else str(number)
            found[key] = image, tile if tiles > 1 else None
            sizes = [image.sizes[axis] for axis in "XYZ" if axis in image.sizes]
            choices[key] = f"{image.path}{f' tile {tile}' * (tiles > 1)}, {size_text(sizes)}"
    if not found:
        raise VolexploreError("it holds no image but lifetime data, or is cut off.")
    named = [key for key, (image, _) in found.items() if series in (image.name, image.path)]
    return found[
        choose(
            named[0] if len(named) == 1 and series not in found else series,
            choices,
            "series",
            "images",
        )
    ]


def _microns(image: Any) -> list[float]:
    """A dimension's length runs from the centre of its first pixel to that of its last."""
    steps = [0.0] * 3
    for dimension in image.xml_element.iterfind("./Data/Image/ImageDescription/Dimensions/*"):
        gaps = int(dimension.get("NumberOfElements")) - 1
        unit = MILLIMETRES.get(unit_symbol(dimension.get("Unit")))
        if dimension.get("DimID") in _AXIS_OF_ID and gaps and unit:
            steps[_AXIS_OF_ID[dimension.get("DimID")]] = (
                abs(float(dimension.get("Length"))) * unit * 1e3 / gaps
            )
    return steps


def _channel_names(image: Any) -> list[str]:
    channels = image.xml_element.iterfind("./Data/Image/ImageDescription/Channels/*")
    return [
        channel.get("LUTName", "")
        for channel in sorted(channels, key=lambda c: int(c.get("BytesInc", 0)))
    ]
