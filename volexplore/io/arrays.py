"""From an array as a file stores it to channels on an (i, j, k) grid."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from volexplore.errors import BadValue
from volexplore.io.failures import choice_needed
from volexplore.io.options import checked_frame
from volexplore.io.timing import note_time

_MOST_COLOURS = 4


def arranged(
    array: np.ndarray, axes: str, frame: int | None = None, names: Sequence[str] | None = None
) -> tuple[np.ndarray, list[str] | None]:
    """A (channel, x, y, z) view of `array`, with the channels' names.

    `axes` has a letter for each axis. t is time, any other letter counts channels, and `names`
    names those. `frame` picks a time, or a channel when there is no time.
    """
    check_axes(axes, array.shape)
    for letter in "xyzt":
        if letter not in axes:
            array, axes = array[..., None], axes + letter
    others = [n for n, letter in enumerate(axes) if letter not in "xyzt"]
    array = array.transpose([axes.index("t"), *others, *map(axes.index, "xyz")])
    array = array.reshape(len(array), -1, *array.shape[-3:])
    times, channels = array.shape[:2]
    note_time(times, doubtful=True)
    labels = channel_labels(times, channels, names)
    data = array.reshape(-1, *array.shape[2:])
    if frame is None:
        return data, labels
    kept = frame_channels(frame, times, channels)
    return data[kept].copy(order="K"), labels and labels[kept]


def channel_labels(times: int, channels: int, names: Sequence[str] | None) -> list[str] | None:
    if names is None or len(names) != channels:
        if times == 1:
            return None
        names = [f"channel {n + 1}" for n in range(channels)] if channels > 1 else [""]
    if times == 1:
        return list(names)
    return [f"{name} frame {time}".strip() for time, name in product(range(times), names)]


def frame_channels(frame: int, times: int, channels: int) -> slice:
    """Which of `times` x `channels` channels make up `frame`."""
    count, width = (times, channels) if times > 1 else (channels, 1)
    return slice(checked_frame(frame, count) * width, (frame + 1) * width)


def check_axes(axes: str, shape: Sequence[int]) -> None:
    if len(axes) != len(shape):
        raise BadValue(f"axes={axes} names {len(axes)} axes, but the array is {size_text(shape)}.")


def guess_axes(shape: Sequence[int]) -> str:
    """Letters for an array that does not name its axes: the stored order becomes i, j, k."""
    if len(shape) < 2:
        raise BadValue(f"it holds a list of {size_text(shape) or 1} values, not an image.")
    if len(shape) <= 3:
        return "xyz"[: len(shape)]
    if sum(size > 1 for size in shape) <= 3:
        spare = [n for n, size in enumerate(shape) if size == 1][: len(shape) - 3]
        letters = iter("xyz")
        return "".join("c" if n in spare else next(letters) for n in range(len(shape)))
    first, last, lead = shape[-4], shape[-1], "t" * (len(shape) - 4)
    if len(shape) == 4 or (len(shape) == 5 and shape[0] == 1):
        if last <= _MOST_COLOURS < first:
            return lead + "xyzc"
        if first <= min(shape[-3:]):
            return lead + "cxyz"
    choices = {lead + "cxyz": "channels first", lead + "xyzc": "channels last"}
    problem = f"it does not say which axis of {size_text(shape)} holds the channels."
    raise choice_needed(problem, "axes", choices if len(shape) <= 5 else {})


def guess_notices(shape: Sequence[int], axes: str) -> list[str]:
    """What to say of `guess_axes` where another order is as likely."""
    long = [size for size in shape if size > 1]
    maybe_colours = len(long) == 3 and min(long[0], long[2]) <= _MOST_COLOURS < sorted(long)[1]
    return [assumed_order(axes)] if len(long) > 3 or maybe_colours else []


def assumed_order(axes: str) -> str:
    return (
        f"It does not name its axes, so the order {axes} is assumed. Set it with axes= or --axes."
    )


def size_text(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))


def scaled(stored: np.ndarray, slope: float | np.ndarray, offset: float | np.ndarray) -> np.ndarray:
    """`stored * slope + offset`, in float32 unless that would merge or overflow values."""
    if np.all(slope == 1) and np.all(offset == 0):
        return stored
    steps = np.abs(np.asarray(slope, float))
    fits = (
        stored.itemsize <= 2
        and np.all((steps > 1e-36) & (steps < 1e33))
        and np.all(np.abs(offset) < steps * 2**21)
    )
    kind = np.float32 if fits else np.float64
    values = np.multiply(stored, np.asarray(slope, kind), dtype=kind)
    values += np.asarray(offset, kind)
    return values


def real_channels(data: np.ndarray, notices: list[str]) -> np.ndarray:
    """Complex values become their magnitude."""
    if data.dtype.kind != "c":
        return data
    notices.append("The values are complex; their magnitude is used.")
    return np.abs(data)


def without_idle_colours(data: np.ndarray) -> tuple[np.ndarray, list[str] | None]:
    """Channels-first grey or RGB(A), less a constant alpha and the copies of a grey."""
    names = ["red", "green", "blue", "alpha"] if len(data) > 2 else ["grey", "alpha"]
    kept = list(range(len(data)))
    if len(data) in (2, 4) and data[-1].min() == data[-1].max():
        kept.pop()
    if len(data) > 2 and _same(data[0], data[1]) and _same(data[0], data[2]):
        del kept[1:3]
        names[0] = "grey"
    if len(kept) < len(data):
        data = data[kept]
    return data, [names[n] for n in kept] if len(kept) > 1 else None


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    sample = (slice(None, None, 7),) * first.ndim
    return np.array_equal(first[sample], second[sample]) and np.array_equal(first, second)
