"""Labels that were saved as a picture: in colours, or blurred by JPEG compression."""

from typing import Any

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.volume import Volume

_PICTURE_FORMATS = ("picture", "slices", "tiff", "zip")
_MOST_COLOURS = 255
# Set on discs and stripes saved by Pillow at qualities from 30 to 95.
_FLAT = 4  # how much a flat patch of 3 x 3 pixels may vary
_ROUGHLY_FLAT = 12
_OF_THE_GAP = 0.17
_APART = 40  # how much two labels must differ in order to survive
_NEAR = 24  # how far ringing mostly reaches
_LEAST_FLAT_PIXELS = 12
_SPECKLED = 0.5
_LOST = (
    "it was saved with lossy compression, and its labels cannot be told apart any more. Save them "
    "as PNG or TIFF."
)


def labels_of(found: Volume, notices: list[str]) -> tuple[np.ndarray, list[dict[str, Any]]] | None:
    """The labels with their descriptions, or None where the values are the labels as they stand."""
    is_colour = found.channel_names[:3] == ["red", "green", "blue"]
    declared = found.source.header.get("lossy", False)
    from_picture = declared or found.source.format in _PICTURE_FORMATS
    if found.data.dtype != np.uint8 or not from_picture or not (is_colour or len(found.data) == 1):
        return None
    data = found.data[:3]
    if is_colour and len(found.data) == 4:
        data = data * (found.data[3] > 127)
    if not is_colour and data.max() <= 1:
        return None
    if declared or (not is_colour and _is_speckled(data[0])):
        colours = _flat_colours(data)
        nearest, distances = _nearest(data, colours)
        fits = _fits(colours, nearest, distances)
        if declared and not fits:
            raise VolexploreError(_LOST)
        if not declared and not (fits and len(colours) == 2):
            return None
        if distances.any():
            notices.append(
                f"Lossy compression blurred it, so each pixel got the nearest of {len(colours)} values."
            )
    elif is_colour and data.max() > 1:
        codes, nearest = np.unique(_codes(data), return_inverse=True)
        if len(codes) > _MOST_COLOURS:
            return None
        colours = codes[:, None] >> np.array([16, 8, 0]) & 255
        nearest = nearest.reshape(found.shape)
    else:
        return None
    return _numbered(colours, nearest)


def _numbered(colours: np.ndarray, nearest: np.ndarray) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """A grey is its own label. Colours are counted, and black, or else white, is the background."""
    if (np.ptp(colours, axis=1) <= _FLAT).all():
        return colours.max(axis=1).astype(np.uint8)[nearest], []
    blank = ~colours.any(axis=1)
    blank = blank if blank.any() else (colours == 255).all(axis=1)
    labels = np.where(blank, 0, np.cumsum(~blank)).astype(np.uint8)
    described = [
        {"label": int(label), "colour": "#" + bytes(colour.tolist()).hex()}
        for label, colour in zip(labels, colours)
        if label
    ]
    return labels[nearest], described


def _codes(data: np.ndarray) -> np.ndarray:
    """One number for each colour."""
    codes = np.zeros(data.shape[1:], np.int32)
    for channel in data:
        codes = codes << 8 | channel
    return codes


def _is_speckled(values: np.ndarray) -> bool:
    """Whether it has the faint values that ring round a bright edge, which come singly."""
    counts = np.bincount(values.ravel(order="K"), minlength=256)
    faint = (values > 0) & (values < _NEAR)
    if np.count_nonzero(counts[1:_NEAR]) < 3 or np.count_nonzero(counts[-_NEAR:]) < 3:
        return False
    return bool(np.mean((values[1:] == values[:-1])[faint[1:]]) < _SPECKLED)


def _flat_colours(data: np.ndarray) -> np.ndarray:
    """The colours of the flat patches, the commonest first, with black and white made exact."""
    from scipy.ndimage import maximum_filter, minimum_filter

    window = (1, 3, 3, 1)
    spread = (maximum_filter(data, window) - minimum_filter(data, window)).max(axis=0)
    colours: list[np.ndarray] = []
    # Colour is compressed harder than grey, so a narrow patch of it is only roughly flat.
    for most in (_FLAT, _ROUGHLY_FLAT)[: 1 + (len(data) > 1)]:
        codes, counts = np.unique(_codes(data[:, spread <= most]), return_counts=True)
        every = codes[:, None] >> 8 * np.arange(len(data))[::-1] & 255
        for colour in colours:
            counts[np.abs(every - colour).max(axis=1) < 2 * _APART] = 0
        while counts.any():
            near = np.abs(every - every[counts.argmax()]).max(axis=1) < _APART
            if counts[near].sum() >= _LEAST_FLAT_PIXELS:
                colours.append(every[counts.argmax()])
            counts[near] = 0
    # A thin or small structure has no flat patch, but reaches an end of the range.
    for end in (0, 255):
        reached = (np.abs(data.astype(np.int16) - end).max(axis=0) < _NEAR).any()
        if reached and all(np.abs(colour - end).max() >= 2 * _APART for colour in colours):
            colours.append(np.full(len(data), end))
    found = np.reshape(colours or [np.zeros(len(data), int)], (-1, len(data)))
    return np.where(found <= 2 * _FLAT, 0, np.where(found >= 255 - 2 * _FLAT, 255, found))


def _nearest(data: np.ndarray, colours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    nearest = np.zeros(data.shape[1:], np.uint8)
    distances = np.full(data.shape[1:], np.inf, np.float32)
    for number, colour in enumerate(colours):
        own = np.sqrt(
            sum((channel - np.float32(part)) ** 2 for channel, part in zip(data, colour))
            / len(data)
        )
        nearest[own < distances] = number
        np.minimum(distances, own, out=distances)
    return nearest, distances


def _fits(colours: np.ndarray, nearest: np.ndarray, distances: np.ndarray) -> bool:
    """False for a photograph, and for labels such as 1, 2 and 3, which are as faint as the ringing."""
    if len(colours) == 1:
        return not distances.any()
    gaps = np.sqrt(np.mean((colours[:, None] - colours) ** 2, axis=2))
    # Evenly spread values lie a quarter of the way to the next colour, on average.
    return all(
        np.median(own) < _OF_THE_GAP * np.delete(gaps[number], number).min()
        for number in range(len(colours))
        if len(own := distances[nearest == number])
    )
