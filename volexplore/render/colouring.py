"""One colour for each point, shared by the scatter, the slices and the 3D view."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from volexplore.parallel import kernel
from volexplore.projection import neighbour_error
from volexplore.projection.layout import present
from volexplore.projection.tables import spaced
from volexplore.render.islands import island_colours
from volexplore.render.names import channel_titles, feature_titles
from volexplore.render.palette import segment_colours
from volexplore.segments import Segment, default_colour

if TYPE_CHECKING:  # the scatter widget draws without loading what explores volumes
    from volexplore.exploration.snapshot import Snapshot

SELECTION = (255, 225, 60)
PREVIEW = (255, 70, 255)
# Strokes: blue and red stay apart from each other and from yellow with any colour blindness.
INSIDE_MARK = (0, 150, 255)
OUTSIDE_MARK = (240, 50, 40)
UNLABELLED = (135, 142, 152)
# Blue to orange across and deep to pale upwards: both survive every common colour blindness.
_CORNERS = np.array([[(88, 60, 220), (70, 225, 235)], [(225, 55, 75), (255, 205, 130)]])
_MAP_SIZE = 64


@dataclass(frozen=True, eq=False)
class Colouring:
    """`colours` is (n, 4) uint8, or None to colour by density. The rest is its legend."""

    title: str
    colours: np.ndarray | None
    ramp: tuple[str, str] | None = None  # the ends of a scale
    swatches: tuple[tuple[str, str], ...] = ()  # name and colour
    is_map: bool = False
    islands: int = 0  # how many, if each has a colour


def choices(snapshot: Snapshot) -> dict[str, str]:
    """What the points can be coloured by: key and title. "layout" is the usual one of each view."""
    if snapshot.has_bodies:
        titles = {"layout": "Island", "position": "Layout position"}
    else:
        titles = {"layout": "Layout position", "islands": "Island"}
    titles |= {"density": "Density", "segment": "Segment"}
    if snapshot.layout.patches is not None:
        titles["patches"] = "Patch"
    if snapshot.layout.groups is not None:
        titles["groups"] = "Group"
    if snapshot.strokes is not None:
        titles["chance"] = "Chance of the structure"
    if snapshot.has_uncertainty:
        titles["uncertainty"] = "Uncertainty"
    if not snapshot.has_values:
        return titles
    if len(snapshot.positions) > 1:
        titles["error"] = "Neighbour error"
    for number, name in enumerate(channel_titles(snapshot.volume)):
        titles[f"channel:{number}"] = f"Channel: {name}"
    for number, name in enumerate(feature_titles(snapshot.volume, snapshot.feature_names)):
        titles[f"feature:{number}"] = f"Feature: {name}"
    return titles


def colour_by(snapshot: Snapshot, key: str) -> Colouring:
    """A key that is not among the `choices` gives the layout's colours."""
    layout = snapshot.layout
    title = choices(snapshot).get(key)
    kind, _, number = key.partition(":")
    if title is None:
        return colour_by(snapshot, "layout")
    if is_by_position(snapshot, key):
        return by_position(layout.positions, snapshot.all_positions)
    if kind in ("layout", "islands"):
        islands = snapshot.hills().islands
        colours = island_colours(islands, snapshot.ids)
        return Colouring(title, colours, islands=int(islands.max()) + 1)
    if kind == "density":
        return Colouring(title, None, ("sparse", "dense"))
    if kind == "segment":
        return _by_segment(title, snapshot)
    if kind == "patches":
        return _by_number(title, present(layout.patches), named=False)
    if kind == "groups":
        return _by_number(title, present(layout.groups), named=True)
    if kind == "uncertainty":
        levels = snapshot.uncertainty().ravel()[snapshot.homes()]
        return Colouring(title, ramp()[levels], ("sure", "unsure"))
    if kind == "chance":
        return Colouring(title, ramp()[snapshot.chances()], ("unlikely", "certain"))
    if kind == "error":
        return _by_value(title, neighbour_error(snapshot.features(), layout.positions))
    if kind == "channel":
        homes = np.unravel_index(snapshot.homes(), snapshot.shape)
        return _by_value(title, snapshot.volume.data[int(number)][homes])
    return _by_value(title, snapshot.features()[:, int(number)])


def is_by_position(snapshot: Snapshot, key: str) -> bool:
    """That colouring takes no time."""
    return key == "position" or (key == "layout" and not snapshot.has_bodies)


def plain(count: int) -> Colouring:
    return Colouring("", np.tile(np.array([*UNLABELLED, 0], np.uint8), (count, 1)))


def by_position(positions: np.ndarray, spanning: np.ndarray | None = None) -> Colouring:
    """The map is stretched over the points, or over those of `spanning`."""
    low, high = np.percentile(spaced(positions if spanning is None else spanning), [2, 98], axis=0)
    colours = np.empty(len(positions), np.uint32)
    scale = _MAP_SIZE / np.maximum(high - low, 1e-30)
    _look_up(
        positions,
        *low.astype(float),
        *scale.astype(float),
        colour_map().view(np.uint32)[..., 0],
        colours,
    )
    return Colouring("Layout position", colours.view(np.uint8).reshape(-1, 4), is_map=True)


@cache
def colour_map() -> np.ndarray:
    """(x, y, 4) uint8."""
    share = np.linspace(0, 1, _MAP_SIZE)
    weights = np.column_stack([1 - share, share])
    rgb = np.einsum("xa,yb,abc->xyc", weights, weights, _CORNERS)
    return np.ascontiguousarray(np.dstack([rgb, np.full(rgb.shape[:2], 255)]), np.uint8)


@cache
def ramp() -> np.ndarray:
    """(256, 4) uint8: viridis, without the end that would vanish on black."""
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0.08, 1, 256), bytes=True)


def _by_segment(title: str, snapshot: Snapshot) -> Colouring:
    homes = np.unravel_index(snapshot.homes(), snapshot.shape)
    marks = snapshot.scribbles[homes]
    colours = segment_colours(np.where(marks > 0, marks, snapshot.labels[homes]), snapshot.segments)
    colours[colours[:, 3] == 0] = (*UNLABELLED, 0)
    return Colouring(title, colours, swatches=_swatches(snapshot.visible_segments))


def _swatches(segments: Sequence[Segment]) -> tuple[tuple[str, str], ...]:
    """The objects of one segment share a line."""
    kinds = Counter(segment.object_of for segment in segments if segment.object_of)
    return (
        *((segment.name, segment.colour) for segment in segments if not segment.object_of),
        *((f"{count:,} × {kind}", "transparent") for kind, count in kinds.items()),
    )


def _by_number(title: str, numbers: np.ndarray, *, named: bool) -> Colouring:
    palette = tuple(Segment(n, f"{title} {n + 1}", default_colour(n)) for n in range(61))
    listed = palette[: numbers.max() + 1] if named else ()
    colours = segment_colours(numbers % len(palette), palette)
    return Colouring(title, colours, swatches=tuple((s.name, s.colour) for s in listed))


def _by_value(title: str, values: np.ndarray) -> Colouring:
    low, high = np.nanpercentile(spaced(values, 50_000).astype(float), [1, 99])
    levels = np.nan_to_num(np.clip((values - low) / (high - low or 1) * 255, 0, 255)).astype(
        np.uint8
    )
    return Colouring(title, ramp()[levels], (f"{low:.3g}", f"{high:.3g}"))


@kernel
def _look_up(
    positions: np.ndarray,
    left: float,
    bottom: float,
    scale_x: float,
    scale_y: float,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    last = len(table) - 1
    for point in range(len(positions)):
        x = min(max((positions[point, 0] - left) * scale_x, 0), last)
        y = min(max((positions[point, 1] - bottom) * scale_y, 0), last)
        out[point] = table[int(x), int(y)]
