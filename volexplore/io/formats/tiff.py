"""TIFF: plain stacks, ImageJ and OME."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from volexplore.errors import BadValue, VolexploreError
from volexplore.io import cf, geometry
from volexplore.io.arrays import (
    arranged,
    assumed_order,
    channel_labels,
    real_channels,
    size_text,
    without_idle_colours,
)
from volexplore.io.failures import require_room
from volexplore.io.formats import tiff_frames
from volexplore.io.options import Options, choose
from volexplore.segments import Segmentation
from volexplore.volume import Source, Volume

# tifffile logs these and goes on, with slices missing or filled with zeros.
_DAMAGE = re.compile(r"invalid page offset|corrupted|failed to read|missing \d+|invalid offset")
_LOST_DESCRIPTION = re.compile(r"TiffTag 270 .*invalid value offset")
_SOFTWARE = "volexplore"
_JPEG = (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
_SCREEN_RESOLUTIONS = (1, 72, 96)
Calibration = tuple[list[float], list[str]]


def read(path: Path, options: Options) -> Volume:
    notices: list[str] = []
    with _opened(path) as tiff:
        number, level, coarseness = _series(tiff, options)
        letters, shape = level.axes, level.shape
        axes = options.axes or _axes(letters, shape, notices)
        pixels = _ome_pixels(tiff, number)
        stored = tiff_frames.one_frame(tiff, level, axes, pixels, options.frame)
        if stored is None:
            require_room(shape, level.dtype.itemsize)
            stored = level.asarray().reshape(shape)
            data, names = arranged(stored, axes, options.frame, _channel_names(pixels))
        else:
            _forgive_damage()  # it is another frame's, since this one was whole
            data = arranged(stored, axes)[0]
            every = channel_labels(shape[axes.index("t")], len(data), _channel_names(pixels))
            names = every and every[(options.frame or 0) * len(data) :][: len(data)]
        if (
            "S" in letters
            and not options.axes
            and len(data) == stored.shape[letters.index("S")] < 5
        ):
            data, names = without_idle_colours(data)
        steps, unit = geometry.in_one_unit(*_calibration(tiff, pixels))
        files = (path, *_other_files(tiff, number))
        page = tiff.pages.first
        header = {
            "has_geometry": False,
            "coarseness": coarseness,
            "lossy": page.compression in _JPEG,
            "own_export": page.software == _SOFTWARE,
        }
        if not options.legacy:
            data = _without_no_data(data, page.tags.valueof("GDAL_NODATA"))
    if steps[0] and not steps[2] and data.shape[3] == 1:
        steps[2] = steps[0]
    spacing = np.multiply(geometry.usable_steps(steps, notices), coarseness)
    return Volume(
        real_channels(data, notices),
        geometry.make_affine(spacing, spacing * (1 - 1 / coarseness) / 2),
        anatomical=False,
        unit=unit if any(steps) else "",
        channel_names=names,
        notices=notices,
        source=Source(files=files, header=header),
    )


def write(path: Path, segmentation: Segmentation) -> None:
    stack, volume = segmentation.labels.T, segmentation.volume
    x, y, z = volume.spacing.tolist()
    if stack.itemsize > 4:
        raise BadValue("TIFF holds labels below 4,294,967,296.")
    metadata: dict[str, Any] = {"axes": "ZYX"}
    # ImageJ's own flavour has no 32-bit integers, and its resolution is a ratio of two of them.
    if (
        stack.itemsize <= 2
        and ".ome." not in path.name.lower()
        and 1e-6 < min(x, y) <= max(x, y) < 1e6
    ):
        unit = {"µm": "um", "Å": "angstrom", "": "pixel"}.get(volume.unit, volume.unit)
        metadata |= {"spacing": z, "unit": re.sub(r"[^ -~]", "?", unit)}
        flavour: dict[str, Any] = {"imagej": True, "resolution": (1 / x, 1 / y)}
    else:
        for axis, step in zip("XYZ", (x, y, z)):
            metadata[f"PhysicalSize{axis}"] = step
            known = volume.unit in geometry.MILLIMETRES
            metadata[f"PhysicalSize{axis}Unit"] = volume.unit if known else "pixel"
        flavour = {"ome": True}
    tifffile.imwrite(
        path,
        stack,
        photometric="minisblack",
        compression="zlib",
        metadata=metadata,
        software=_SOFTWARE,
        **flavour,
    )


def pixels(path: Path) -> np.ndarray:
    """One slice of a folder, as (colour, x, y, z)."""
    with _opened(path) as tiff:
        # Each slice may carry the description of the whole stack, so only its own pages count.
        image = tiff.pages.first if len(tiff.pages) == 1 else tiff.series[0]
        require_room(image.shape, image.dtype.itemsize)
        return arranged(image.asarray(), _axes(image.axes, image.shape, []))[0]


def slice_layout(path: Path) -> tuple[list[float], str, bool]:
    """The spacing, its unit, and whether the channels are colours."""
    with _opened(path) as tiff:
        steps, unit = geometry.in_one_unit(*_calibration(tiff, _ome_pixels(tiff, 0)))
        return steps, unit, "S" in tiff.pages.first.axes


def spans_files(path: Path) -> bool:
    """Whether this is one file of an OME-TIFF that lists the others."""
    with _opened(path) as tiff:
        names = re.findall(r'FileName="([^"]+)"', tiff.ome_metadata or "")
        return len(set(names)) > 1


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    logger, log = logging.getLogger("tifffile"), BufferingHandler(10**6)
    logger.addHandler(log)
    propagate, logger.propagate = logger.propagate, False
    try:
        with tifffile.TiffFile(path) as tiff:
            yield tiff
    finally:
        logger.removeHandler(log)
        logger.propagate = propagate
    for record in log.buffer:
        message = record.getMessage()
        # Of the tags, only the description matters: it holds the axes and the spacing.
        if (_LOST_DESCRIPTION if "TiffTag" in message else _DAMAGE).search(message):
            cause = re.sub(r"<.*> ", "", message).rstrip("')")
            raise VolexploreError(f"it is cut off, damaged or lacks a companion file: {cause}.")


def _forgive_damage() -> None:
    for handler in logging.getLogger("tifffile").handlers:
        if isinstance(handler, BufferingHandler):
            handler.buffer.clear()


class _Slices:
    """A stack that was written slice by slice, and so looks like many series."""

    def __init__(self, series: list[Any]) -> None:
        self._series = series
        self.axes = "Z" + series[0].axes
        self.shape = (len(series), *series[0].shape)
        self.dtype = series[0].dtype

    def asarray(self) -> np.ndarray:
        require_room(self.shape, 2 * self.dtype.itemsize)
        return np.stack([series.asarray() for series in self._series])


def _series(tiff: Any, options: Options) -> tuple[int, Any, np.ndarray]:
    """The number of the chosen series, its chosen level, and how coarse that is."""
    everything = tiff.series
    if not everything:
        raise VolexploreError("it holds no image, or is cut off.")
    layouts = {(series.shape, series.axes, series.dtype) for series in everything}
    first = everything[0]
    stated = (tiff.imagej_metadata or {}).get("images", 1)
    if stated * first.keyframe.size > sum(series.size for series in everything):
        raise VolexploreError(f"it is cut off: it does not hold the {stated} images that it lists.")
    if len(everything) > 1 == len(layouts) and first.axes in ("YX", "YXS") and not tiff.is_ome:
        return 0, _Slices(everything), np.ones(3)
    choices = {
        str(number): f"{series.name or ''} {size_text(series.shape)} {series.axes}".strip()
        for number, series in enumerate(everything)
        if number == 0 or not series.keyframe.is_reduced
    }
    number = int(choose(options.series, choices, "series", "series"))
    levels = everything[number].levels
    sizes = {str(n): size_text(level.shape) for n, level in enumerate(levels)}
    level = levels[int(choose(str(options.level or 0), sizes, "level", "levels"))]
    full, own = (dict(zip(series.axes, series.shape)) for series in (levels[0], level))
    coarseness = np.array([full.get(axis, 1) / own.get(axis, 1) for axis in "XYZ"])
    return number, level, coarseness


def _axes(letters: str, shape: tuple[int, ...], notices: list[str]) -> str:
    axes = [letter.lower() if letter in "XYZT" else "c" for letter in letters]
    unnamed = [n for n, letter in enumerate(letters) if letter in "QI" and shape[n] > 1]
    if "z" not in axes and unnamed:
        axes[max(reversed(unnamed), key=shape.__getitem__)] = "z"
        if len(unnamed) > 1:
            notices.append(assumed_order("".join(axes)))
    elif "z" not in axes and len(shape) == 3 and letters[0] in "CT" and shape[0] > 4:
        notices.append("Its planes are marked as channels or frames. For slices, use --axes zyx.")
    return "".join(axes)


def _without_no_data(data: np.ndarray, mark: object) -> np.ndarray:
    """GeoTIFF names the value that stands for none."""
    try:
        return cf.unpacked(data, {"_FillValue": float(str(mark).replace(",", "."))})
    except ValueError:
        return data


def _ome_pixels(tiff: Any, number: int) -> ElementTree.Element | None:
    if not tiff.is_ome:
        return None
    try:
        return ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")[number]
    except (ElementTree.ParseError, IndexError):
        return None


def _channel_names(pixels: ElementTree.Element | None) -> list[str] | None:
    channels = [] if pixels is None else pixels.findall("{*}Channel")
    names = [channel.get("Name", "") for channel in channels]
    return names if all(names) and len(set(names)) == len(names) > 0 else None


def _other_files(tiff: Any, number: int) -> set[Path]:
    series = tiff.series[number]
    pages = series.pages if series.is_multifile else []
    return {Path(page.parent.filehandle.path) for page in pages if page is not None}


def _calibration(tiff: Any, pixels: ElementTree.Element | None) -> Calibration:
    """The spacing along x, y and z, 0 where unknown, and the unit of each."""
    if pixels is not None and any(pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"):
        units = [geometry.unit_symbol(pixels.get(f"PhysicalSize{a}Unit", "µm")) for a in "XYZ"]
        return [float(pixels.get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"], units
    if tiff.is_lsm:
        return [tiff.lsm_metadata[f"VoxelSize{axis}"] * 1e6 for axis in "XYZ"], ["µm"] * 3
    tags, imagej = tiff.pages.first.tags, tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    ratios = [tags.valueof(name, (0, 1)) for name in ("XResolution", "YResolution")]
    steps = [length / count if count else 0.0 for count, length in ratios]
    depth = imagej.get("spacing")
    depth = abs(depth) if isinstance(depth, int | float) else 0.0
    if "unit" in imagej or depth:
        units = [geometry.unit_symbol(imagej.get(key)) for key in ("unit", "yunit", "zunit")]
        return [*steps, depth], units
    millimetres = {2: 25.4, 3: 10.0, 4: 1.0, 5: 1e-3}.get(tags.valueof("ResolutionUnit", 2))
    if millimetres is None or tiff.is_imagej:
        return [0.0] * 3 if steps == [1, 1] else [*steps, 0.0], [""] * 3
    if not steps[0] or round(1 / steps[0], 1) in _SCREEN_RESOLUTIONS:
        return [0.0] * 3, [""] * 3
    unit = "µm" if steps[0] * millimetres < 0.05 else "mm"
    return [step * millimetres / geometry.MILLIMETRES[unit] for step in (*steps, 0.0)], [unit] * 3
