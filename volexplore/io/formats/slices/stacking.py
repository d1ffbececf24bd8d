"""Reading pictures into one volume, each at its time, channel and depth."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io.arrays import channel_labels, size_text, without_idle_colours
from volexplore.io.channels import narrowed
from volexplore.io.detection import format_by_content
from volexplore.io.failures import blaming, require_room, require_room_for_frames
from volexplore.io.formats import pictures, tiff
from volexplore.io.formats.slices.naming import arrangement_of, in_a_row
from volexplore.io.geometry import make_affine, usable_steps
from volexplore.io.options import Options, checked_frame
from volexplore.io.timing import note_time
from volexplore.volume import Source, Volume

Places = dict[Path, tuple[int, int, int]]


def stacked(files: Sequence[Path], options: Options) -> Volume:
    arrangement = in_a_row(files) if options.legacy else arrangement_of(files, options.axes)
    notices = list(arrangement.notices)
    places = dict(zip(files, arrangement.places))
    times, channels, depth = np.max(arrangement.places, axis=0) + 1
    note_time(int(times))
    first = _pixels(files[0])
    if first.shape[3] > 1 and depth > 1:
        raise VolexploreError(
            "its files are stacks, not slices. Open one, or several as channels, or say what their "
            "numbers count with axes= or --axes, such as tyx."
        )
    frame = options.frame
    if frame is not None and times > 1:
        checked_frame(frame, times)
        places = {file: (0, c, z) for file, (t, c, z) in places.items() if t == frame}
        times = 1
        frame = None
    elif times > 1 and depth == first.shape[3] == 1 and not options.axes:
        notices.append("Time is shown along z. Pick one time with frame= or --frame.")
        places = {file: (0, c, t) for file, (t, c, _) in places.items()}
        times, depth = depth, times
    require_room_for_frames((channels, depth, *first.shape), first.itemsize, times)
    data = _filled(places, (times, channels, depth), files[0], first, notices)
    kind = format_by_content(files[0])
    steps, unit, is_colour = (
        tiff.slice_layout(files[0]) if kind == "tiff" else ([0.0] * 3, "", True)
    )
    data, names = _channels(data, arrangement.channel_names, is_colour)
    volume = Volume(
        data,
        make_affine(usable_steps(steps, notices)),
        anatomical=False,
        unit=unit,
        channel_names=names,
        notices=notices,
        source=Source(
            files=tuple(files), header={"has_geometry": False, "lossy": pictures.is_jpeg(files[0])}
        ),
    )
    return narrowed(volume, options.variables, frame)


def _pixels(file: Path) -> np.ndarray:
    with blaming(Path(file.name)):
        return (tiff.pixels if format_by_content(file) == "tiff" else pictures.pixels)(file)


def _filled(
    places: Places,
    sizes: tuple[int, int, int],
    first_file: Path,
    first: np.ndarray,
    notices: list[str],
) -> np.ndarray:
    """(time, channel, colour, x, y, z), with x fastest in memory."""
    colours, *plane, thickness = first.shape
    shape = (*sizes[:2], colours, sizes[2], thickness, *plane[::-1])
    if absent := int(np.prod(sizes)) - len(places):
        require_room(shape, 4)
        notices.append(
            f"{absent} of the {absent + len(places)} files that its names imply are missing."
        )
        data = np.full(shape, np.nan, np.float32)
    else:
        data = np.empty(shape, first.dtype)
    for file, (time, channel, z) in places.items():
        pixels = first if file == first_file else _pixels(file)
        if pixels.shape[1:] != first.shape[1:]:
            sizes_text = (
                f"{f.name} is {size_text(p.shape[1 : 3 + (p.shape[3] > 1)])}"
                for f, p in ((first_file, first), (file, pixels))
            )
            raise VolexploreError(f"its slices differ in size: {' and '.join(sizes_text)}.")
        if len(pixels) not in (1, colours):
            raise VolexploreError(
                f"{first_file.name} has {colours} colour(s), and {file.name} has {len(pixels)}."
            )
        data = data.astype(np.promote_types(data.dtype, pixels.dtype), copy=False)
        data[time, channel, :, z] = pixels.transpose(0, 3, 2, 1)
    return data.reshape(*shape[:3], -1, *shape[5:]).transpose(0, 1, 2, 5, 4, 3)


def _channels(
    data: np.ndarray, names: list[str] | None, is_colour: bool
) -> tuple[np.ndarray, list[str] | None]:
    times, channels, colours = data.shape[:3]
    if times == channels == 1:
        return (
            without_idle_colours(data[0, 0]) if is_colour and colours <= 4 else (data[0, 0], None)
        )
    if is_colour and colours in (3, 4) and (grey := _tinted(data[:, :, :3])) is not None:
        data, colours = grey, 1
    if colours > 1:
        parts = (
            ("red", "green", "blue", "alpha")
            if is_colour and colours in (3, 4)
            else range(1, colours + 1)
        )
        names = [f"{name} {part}".strip() for name in names or [""] for part in parts]
    return data.reshape(-1, *data.shape[3:]), channel_labels(times, channels * colours, names)


def _tinted(data: np.ndarray) -> np.ndarray | None:
    """One value for each channel, if each was saved as grey or in one pure colour, as Leica does."""
    brightest = data.max(axis=2, keepdims=True)
    for channel in range(data.shape[1]):
        for colour in np.moveaxis(data[:, channel], 1, 0):
            if colour.any() and not np.array_equal(colour, brightest[:, channel, 0]):
                return None
    return brightest
