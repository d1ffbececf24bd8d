"""One slice as a picture: grey values under the points' colours, segments, marks and selection."""

from dataclasses import dataclass

import numpy as np

from volexplore.exploration.snapshot import Selected, Snapshot
from volexplore.projection.tables import spaced
from volexplore.render.colouring import SELECTION, segment_colours
from volexplore.render.planes import Plane

CT_WINDOWS = {  # Hounsfield units: low, high
    "CT brain": (0.0, 80.0),
    "CT soft tissue": (-160.0, 240.0),
    "CT lung": (-1350.0, 150.0),
    "CT bone": (-500.0, 1300.0),
}
_FILL, _TINT, _OUTLINE_PIXELS = 0.55, 0.6, 360


@dataclass(frozen=True, eq=False)
class Layers:
    """What to draw."""

    channel: int
    window: tuple[float, float]
    colours: np.ndarray | None = None
    selected: Selected | None = None
    probe: tuple[float, float, float] | None = None  # a disc in the layout: x, y, radius
    outline: bool = False
    show_mask: bool = False


def usual_window(snapshot: Snapshot, channel: int) -> tuple[float, float]:
    """Black and white for a channel, from the values in the mask."""
    mask = snapshot.top_mask
    every = tuple(slice(None, None, max(1, size // 48)) for size in mask.shape)
    values = snapshot.volume.data[channel][every]
    values = values[mask[every]] if mask[every].any() else values.ravel()
    values = spaced(values[np.isfinite(values)], 50_000).astype(float)
    low, high = np.percentile(values, [0.5, 99.7]) if len(values) else (0.0, 1.0)
    if 0 < low < 0.6 * high and not snapshot.volume.simulation:
        low, high = 0.0, 1.1 * high  # with room above, so that colours show on the brightest tissue
    return (
        (float(low), float(high))
        if high > low
        else (float(low) - (abs(low) or 1), float(low) + (abs(low) or 1))
    )


def grey_levels(values: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """From 0 to 255, and 0 for NaN."""
    low, high = window
    with np.errstate(over="ignore", invalid="ignore"):
        levels = (values - np.float64(low)) * (255 / (high - low))
    return np.fmin(np.fmax(levels, 0), 255).astype(np.uint8, order="C")


def draw_slice(snapshot: Snapshot, plane: Plane, index: int, layers: Layers) -> np.ndarray:
    """(row, column, 4) uint8. With outlines it has several pixels to a voxel."""
    grey = grey_levels(plane.cut(snapshot.volume.data[layers.channel], index), layers.window)
    image = (
        (grey * np.uint32(0x010101) | np.uint32(0xFF000000)).view(np.uint8).reshape(*grey.shape, 4)
    )
    inside = plane.cut(snapshot.mask, index)
    ids = None if snapshot.ids is None else plane.cut(snapshot.ids, index)
    if layers.show_mask:
        _blend(image, ~inside, (150, 60, 130), 0.45)
    elif snapshot.depth:
        _blend(image, ~inside, (0, 0, 0), 0.55)
    if ids is not None and layers.colours is not None:
        _blend(image, inside, layers.colours[ids[inside], :3], _TINT)

    labels = plane.cut(snapshot.labels, index)
    chosen = None
    if layers.selected is not None and layers.selected.exact is not None:
        chosen = plane.cut_region(layers.selected.exact, index, snapshot.shape)
    elif layers.selected is not None and ids is not None:
        chosen = layers.selected.rows[ids] & inside
    zoom = max(1, min(6, _OUTLINE_PIXELS // max(grey.shape))) if layers.outline else 1
    image = _enlarged(image, zoom)
    if labels.any():
        labels = _enlarged(labels, zoom)
        where = _rim(labels) if layers.outline else labels > 0
        colours = segment_colours(labels[where], snapshot.visible_segments)
        _blend(
            image,
            where,
            colours[:, :3],
            colours[:, 3:] * np.float32((1 if layers.outline else _FILL) / 255),
        )
    if chosen is not None and chosen.any():
        chosen = _enlarged(chosen, zoom)
        _blend(
            image,
            _rim(chosen) if layers.outline else chosen,
            SELECTION,
            1 if layers.outline else 0.8,
        )
    marks = plane.cut(snapshot.scribbles, index)
    if marks.any():
        marks = _enlarged(marks, zoom)
        image[marks > 0, :3] = segment_colours(marks[marks > 0], snapshot.segments)[:, :3]
    if ids is not None and layers.probe is not None:
        offsets = np.take(snapshot.positions, ids, axis=0) - np.array(layers.probe[:2], np.float32)
        near = inside & (np.hypot(offsets[..., 0], offsets[..., 1]) <= layers.probe[2])
        _blend(image, _enlarged(near, zoom), (255, 70, 255), 0.9)
    return image


def _blend(
    image: np.ndarray,
    where: np.ndarray,
    colour: np.ndarray | tuple[int, int, int],
    share: np.ndarray | float,
) -> None:
    pixels, places = image.reshape(-1, 4), np.flatnonzero(where)
    old = np.take(pixels, places, axis=0)
    old[:, :3] = old[:, :3] + (np.asarray(colour, np.float32) - old[:, :3]) * share
    pixels.view(np.uint32)[places] = old.view(np.uint32)


def _enlarged(array: np.ndarray, zoom: int) -> np.ndarray:
    return array if zoom == 1 else array.repeat(zoom, axis=0).repeat(zoom, axis=1)


def _rim(labels: np.ndarray) -> np.ndarray:
    around = np.pad(labels, 1)
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    return (labels > 0) & np.logical_or.reduce([side != labels for side in sides])
