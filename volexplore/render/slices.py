"""One slice as a picture: grey values under the points' colours, segments, marks and selection."""

from dataclasses import dataclass

import numpy as np

from volexplore.exploration.snapshot import Selected, Snapshot
from volexplore.projection.tables import spaced
from volexplore.render.colouring import INSIDE_MARK, OUTSIDE_MARK, SELECTION, segment_colours
from volexplore.render.planes import Plane

CT_WINDOWS = {  # Hounsfield units: low, high
    "CT brain": (0.0, 80.0),
    "CT soft tissue": (-160.0, 240.0),
    "CT lung": (-1350.0, 150.0),
    "CT bone": (-500.0, 1300.0),
}
_FILL = 0.55
_TINT = 0.6
_SELECTION_FILL = 0.8
_STRUCTURE_FILL = 0.3  # light, since the next stroke is judged by what lies under it
_LARGEST_ZOOM = 8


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
    pixels: int = 360  # along the longer side, up to which lines are made thinner than a voxel


def usual_window(snapshot: Snapshot, channel: int) -> tuple[float, float]:
    """Black and white for a channel, from the values in the mask."""
    values = _some_values(snapshot, channel)
    low, high = np.percentile(values, [0.5, 99.7]) if len(values) else (0.0, 1.0)
    if 0 < low < 0.6 * high and not snapshot.volume.simulation:
        low, high = 0.0, 1.1 * high  # with room above, so that colours show on the brightest tissue
    return (
        (float(low), float(high))
        if high > low
        else (float(low) - (abs(low) or 1), float(low) + (abs(low) or 1))
    )


def first_window(snapshot: Snapshot) -> tuple[float, float]:
    """For a CT that of soft tissue, since a window from air to bone shows all organs in one grey."""
    volume = snapshot.volume
    if volume.anatomical and len(values := _some_values(snapshot, 0)):
        air = np.nanmin(volume.data[0][_sparse_grid(snapshot)])
        low, high = CT_WINDOWS["CT soft tissue"]
        soft = values[(values > low) & (values < high)]
        if -3100 < air < -800 and len(soft) > 0.3 * len(values) and soft.std() > 10:
            return low, high
    return usual_window(snapshot, 0)


def grey_levels(values: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """From 0 to 255, and 0 for NaN."""
    low, high = window
    with np.errstate(over="ignore", invalid="ignore"):
        levels = (values - np.float64(low)) * (255 / (high - low))
    return np.fmin(np.fmax(levels, 0), 255).astype(np.uint8, order="C")


def draw_slice(snapshot: Snapshot, plane: Plane, index: int, layers: Layers) -> np.ndarray:
    """(row, column, 4) uint8. With outlines or strokes it has several pixels to a voxel."""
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
    strokes = snapshot.strokes
    lines = layers.outline or strokes is not None
    zoom = max(1, min(_LARGEST_ZOOM, layers.pixels // max(grey.shape))) if lines else 1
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
        if not layers.outline:
            _blend(image, chosen, SELECTION, _STRUCTURE_FILL if lines else _SELECTION_FILL)
        if lines:
            _blend(image, _rim(chosen), SELECTION, 1)
    if strokes is not None:
        for voxels, colour in ((strokes.inside, INSIDE_MARK), (strokes.outside, OUTSIDE_MARK)):
            _draw_marks(image, voxels[voxels[:, plane.axis] == index], plane, zoom, colour)
    marks = plane.cut(snapshot.scribbles, index)
    if marks.any():
        marks = _enlarged(marks, zoom)
        image[marks > 0, :3] = segment_colours(marks[marks > 0], snapshot.segments)[:, :3]
    if ids is not None and layers.probe is not None:
        offsets = np.take(snapshot.positions, ids, axis=0) - np.array(layers.probe[:2], np.float32)
        near = inside & (np.hypot(offsets[..., 0], offsets[..., 1]) <= layers.probe[2])
        _blend(image, _enlarged(near, zoom), (255, 70, 255), 0.9)
    return image


def _sparse_grid(snapshot: Snapshot) -> tuple[slice, ...]:
    return tuple(slice(None, None, max(1, size // 48)) for size in snapshot.shape)


def _some_values(snapshot: Snapshot, channel: int) -> np.ndarray:
    """Finite values from all over the mask."""
    every = _sparse_grid(snapshot)
    values = snapshot.volume.data[channel][every]
    mask = snapshot.top_mask[every]
    values = values[mask] if mask.any() else values.ravel()
    return spaced(values[np.isfinite(values)], 50_000).astype(float)


def _draw_marks(
    image: np.ndarray, voxels: np.ndarray, plane: Plane, zoom: int, colour: tuple[int, int, int]
) -> None:
    """A line is drawn solid, and an area as its edge with a wash inside."""
    if len(voxels):
        marked = np.zeros(np.array(image.shape[:2]) // zoom, bool)
        marked[voxels[:, plane.along], voxels[:, plane.across]] = True
        _blend(image, _enlarged(marked, zoom), colour, 0.25)
        _blend(image, _enlarged(_rim(marked), zoom), colour, 0.85)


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
