"""One slice as a picture: grey values under the points' colours, segments, selection and marks."""

from dataclasses import dataclass

import numpy as np

from volexplore.exploration.snapshot import Selected, Snapshot
from volexplore.render import colour_maps
from volexplore.render.colouring import INSIDE_MARK, OUTSIDE_MARK, PREVIEW, SELECTION
from volexplore.render.contrast import grey_levels
from volexplore.render.palette import segment_colours
from volexplore.render.planes import Plane
from volexplore.render.scatter import Colour

_FILL = 0.55
_TINT = 0.35
_ISLAND_TINT = 0.15
_ISLAND_EDGE = 0.35
_PREVIEW_FILL = 0.25
_SELECTION_FILL = 0.8
_EDGED_FILL = 0.3  # light, since a structure is judged by what lies under it
_LARGEST_ZOOM = 8


@dataclass(frozen=True)
class Disc:
    """The points near a place in the layout."""

    x: float
    y: float
    radius: float


@dataclass(frozen=True, eq=False)
class Preview:
    """The points of an island, and the voxel whose slices are shown for it, if not the crosshair."""

    rows: np.ndarray
    cursor: tuple[int, int, int] | None = None


@dataclass(frozen=True, eq=False)
class Layers:
    """What to draw."""

    channel: int
    window: tuple[float, float]
    colours: np.ndarray | None = None
    selected: Selected | None = None
    probe: Disc | Preview | None = None  # what is under the pointer
    outline: bool = False
    show_mask: bool = False
    islands: bool = False  # the colours are few, and get edges
    pixels: int = 360  # along the longer side, up to which lines are made thinner than a voxel
    colour_map: str = colour_maps.GREY
    opacity: float = 0.5
    bare: bool = False  # nothing but the channel

    def share(self, usual: float) -> float:
        """How much of an overlay's colour shows: none at an `opacity` of 0, and all at 1."""
        return float(np.interp(self.opacity, (0, 0.5, 1), (0, usual, 1))) if usual else 0.0


def draw_slice(snapshot: Snapshot, plane: Plane, index: int, layers: Layers) -> np.ndarray:
    """(row, column, 4) uint8. Where there are lines, it has several pixels to a voxel."""
    values = plane.cut(snapshot.volume.data[layers.channel], index)
    grey = grey_levels(values, layers.window)
    colour_map = colour_maps.resolved(layers.colour_map, snapshot.volume, layers.window)
    in_colour = colour_map != colour_maps.GREY
    image = _as_bytes(colour_maps.colours_of(colour_map).view(np.uint32)[:, 0][grey])
    if in_colour:
        image[~np.isfinite(values), :3] = 0  # not the colour of a low value
    if layers.bare:
        return image
    inside = plane.cut(snapshot.mask, index)
    ids = None if snapshot.ids is None else plane.cut(snapshot.ids, index)
    if layers.show_mask:
        _blend(image, ~inside, (150, 60, 130), 0.45)
    elif snapshot.depth:
        _blend(image, ~inside, (0, 0, 0), 0.55)
    tints = None
    if ids is not None and layers.colours is not None:
        tints = np.where(inside, np.ascontiguousarray(layers.colours).view(np.uint32)[ids, 0], 0)
        share = layers.share(_ISLAND_TINT if layers.islands else _TINT)
        _blend(image, inside, _as_bytes(tints[inside])[:, :3], share)

    strokes = snapshot.strokes
    edged = layers.outline or strokes is not None or snapshot.has_bodies or in_colour
    lines = edged or layers.islands or isinstance(layers.probe, Preview)
    zoom = max(1, min(_LARGEST_ZOOM, layers.pixels // max(grey.shape))) if lines else 1
    image = _enlarged(image, zoom)
    if tints is not None and layers.islands:
        tints = _enlarged(tints, zoom)
        edges = _rim(tints)
        _blend(image, edges, _as_bytes(tints[edges])[:, :3], layers.share(_ISLAND_EDGE))
    _draw_segments(image, plane.cut(snapshot.labels, index), snapshot, zoom, layers, in_colour)
    chosen = None
    if layers.selected is not None and layers.selected.exact is not None:
        chosen = plane.cut_region(layers.selected.exact, index, snapshot.shape)
    elif layers.selected is not None and ids is not None:
        chosen = layers.selected.rows[ids] & inside
    if chosen is not None:
        fill = layers.share(0 if layers.outline else _EDGED_FILL if edged else _SELECTION_FILL)
        if in_colour and chosen.any():  # or pale colours would hide it
            _draw_dark_line_round(image, _enlarged(chosen, zoom), layers)
        _draw_area(image, chosen, zoom, SELECTION, fill, layers.share(edged))
    if strokes is not None:
        for voxels, colour in ((strokes.inside, INSIDE_MARK), (strokes.outside, OUTSIDE_MARK)):
            _draw_marks(image, voxels[voxels[:, plane.axis] == index], plane, zoom, colour)
    examples = plane.cut(snapshot.scribbles, index)
    if examples.any():
        examples = _enlarged(examples, zoom)
        colours = segment_colours(examples[examples > 0], snapshot.segments, hidden_too=True)
        image[examples > 0, :3] = colours[:, :3]
    if ids is not None and isinstance(layers.probe, Preview):
        _draw_area(image, layers.probe.rows[ids] & inside, zoom, PREVIEW, _PREVIEW_FILL, 1)
    elif ids is not None and isinstance(disc := layers.probe, Disc):
        offsets = np.take(snapshot.positions, ids, axis=0) - np.array([disc.x, disc.y], np.float32)
        near = inside & (np.hypot(offsets[..., 0], offsets[..., 1]) <= disc.radius)
        _draw_area(image, near, zoom, PREVIEW, 0.9, 0)
    return image


def _draw_segments(
    image: np.ndarray,
    labels: np.ndarray,
    snapshot: Snapshot,
    zoom: int,
    layers: Layers,
    on_colours: bool,
) -> None:
    if labels.any():
        labels = _enlarged(labels, zoom)
        where = _rim(labels) if layers.outline else labels > 0
        colours = segment_colours(labels[where], snapshot.segments)
        shares = colours[:, 3:] * np.float32(layers.share(1 if layers.outline else _FILL) / 255)
        _blend(image, where, colours[:, :3], shares)
        if on_colours:  # of which one may be the segment's own
            shown = segment_colours(labels, snapshot.segments)[..., 3] > 0
            _draw_dark_line_round(image, shown, layers)


def _draw_dark_line_round(image: np.ndarray, area: np.ndarray, layers: Layers) -> None:
    _blend(image, _rim(~area, border=True), (0, 0, 0), layers.share(0.8))


def _draw_area(
    image: np.ndarray, area: np.ndarray, zoom: int, colour: Colour, fill: float, edge: float
) -> None:
    if area.any():
        area = _enlarged(area, zoom)
        if fill:
            _blend(image, area, colour, fill)
        if edge:
            _blend(image, _rim(area), colour, edge)


def _as_bytes(words: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(words).view(np.uint8).reshape(*words.shape, 4)


def _draw_marks(
    image: np.ndarray, voxels: np.ndarray, plane: Plane, zoom: int, colour: Colour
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
    colour: np.ndarray | Colour,
    share: np.ndarray | float,
) -> None:
    pixels, places = image.reshape(-1, 4), np.flatnonzero(where)
    old = np.take(pixels, places, axis=0)
    old[:, :3] = old[:, :3] + (np.asarray(colour, np.float32) - old[:, :3]) * share
    pixels.view(np.uint32)[places] = old.view(np.uint32)


def _enlarged(array: np.ndarray, zoom: int) -> np.ndarray:
    return array if zoom == 1 else array.repeat(zoom, axis=0).repeat(zoom, axis=1)


def _rim(labels: np.ndarray, border: bool = False) -> np.ndarray:
    """`border` is what is taken to lie round the picture."""
    around = np.pad(labels, 1, constant_values=border)
    sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
    return (labels > 0) & np.logical_or.reduce([side != labels for side in sides])
