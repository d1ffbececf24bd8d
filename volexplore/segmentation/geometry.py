"""Which points lie in a shape drawn on the layout."""

import numpy as np
from numpy.typing import ArrayLike

from volexplore.errors import BadValue
from volexplore.parallel import kernel

_RASTER = 512
_RUN = 1024
_OUTSIDE, _INSIDE, _ON_EDGE = 0, 1, 2
_ANY_OF_EIGHT_ON_EDGE = _ON_EDGE * 0x0101010101010101


def checked_polygon(vertices: ArrayLike) -> np.ndarray:
    try:
        polygon = np.array(vertices, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise BadValue(f"A polygon is a list of (x, y) vertices: {error}") from error
    if (
        polygon.ndim != 2
        or polygon.shape[1] != 2
        or len(polygon) < 3
        or not np.isfinite(polygon).all()
    ):
        raise BadValue("A polygon needs at least three finite (x, y) vertices.")
    return polygon


def in_polygon(points: np.ndarray, vertices: ArrayLike) -> np.ndarray:
    """The even-odd rule, exactly, in a time that hardly depends on the number of vertices.

    A raster decides most points. Only those in a cell that an edge crosses are tested, and only
    against the edges of their raster row.
    """
    polygon, inside = checked_polygon(vertices), np.zeros(len(points), bool)
    low, size = polygon.min(axis=0), np.ptp(polygon, axis=0)
    if not size.all():
        return inside
    scale = (_RASTER - 1e-3) / size
    starts = (polygon - low) * scale
    edges = np.hstack([starts, np.roll(starts, -1, axis=0)])
    bottoms, tops = np.sort(edges[:, 1::2], axis=1).astype(np.int64).T
    spans = tops - bottoms + 1
    owners = np.repeat(np.arange(len(edges)), spans)
    rows = bottoms[owners] + np.arange(len(owners)) - (np.cumsum(spans) - spans)[owners]
    by_row = edges[owners[np.argsort(rows.astype(np.int16), kind="stable")]]
    firsts = np.append(0, np.cumsum(np.bincount(rows, minlength=_RASTER)))
    cells = np.zeros((_RASTER, _RASTER + 1), np.uint8)
    _rasterise(by_row, firsts, cells)
    cells[-1, -1] = _OUTSIDE  # the spare cell, for all points beside the raster
    _classify(np.ascontiguousarray(points, np.float32), *low, *scale, by_row, firsts, cells, inside)
    return inside


def near_path(points: np.ndarray, path: ArrayLike, radius: float) -> np.ndarray:
    """The points within `radius` of a brush stroke."""
    from scipy.spatial import KDTree

    corners = np.atleast_2d(np.asarray(path, float))
    if corners.shape[1:] != (2,) or not (np.isfinite(corners).all() and 0 < radius < np.inf):
        raise BadValue("A stroke is a list of finite (x, y) points, with a positive radius.")
    dabs = along(corners, radius / 4)
    near = np.flatnonzero(
        ((points >= dabs.min(axis=0) - radius) & (points <= dabs.max(axis=0) + radius)).all(axis=1)
    )
    inside = np.zeros(len(points), bool)
    inside[near] = KDTree(dabs).query(points[near], distance_upper_bound=radius)[0] <= radius
    return inside


def along(corners: np.ndarray, step: float) -> np.ndarray:
    """Points at most `step` apart on the path through `corners`."""
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    stops = np.linspace(0, travelled[-1], int(min(travelled[-1] / step, 1e5)) + 2)
    return np.column_stack([np.interp(stops, travelled, column) for column in corners.T])


@kernel
def _rasterise(edges: np.ndarray, firsts: np.ndarray, cells: np.ndarray) -> None:
    for row in range(len(cells)):
        line = cells[row]
        for x0, y0, x1, y1 in edges[firsts[row] : firsts[row + 1]]:
            if (y0 > row + 0.5) != (y1 > row + 0.5):
                line[int(x0 + (row + 0.5 - y0) / (y1 - y0) * (x1 - x0) + 0.5)] ^= _INSIDE
        for column in range(1, len(line)):
            line[column] ^= line[column - 1]
        for x0, y0, x1, y1 in edges[firsts[row] : firsts[row + 1]]:
            enters, leaves = x0, x1
            if y0 != y1:
                enters = x0 + min(max((row - y0) / (y1 - y0), 0), 1) * (x1 - x0)
                leaves = x0 + min(max((row + 1 - y0) / (y1 - y0), 0), 1) * (x1 - x0)
            for column in range(
                int(min(enters, leaves) - 1e-6), int(max(enters, leaves) + 1e-6) + 1
            ):
                line[column] = _ON_EDGE


@kernel
def _classify(
    points: np.ndarray,
    left: float,
    bottom: float,
    scale_x: float,
    scale_y: float,
    edges: np.ndarray,
    firsts: np.ndarray,
    cells: np.ndarray,
    inside: np.ndarray,
) -> None:
    """In runs of points, so that finding their cells vectorises and looking them up never branches."""
    flat_cells = cells.reshape(-1)
    places = np.empty(_RUN, np.uint32)
    states = np.zeros(_RUN, np.uint8)
    words = states.view(np.int64)
    for start in range(0, len(points), _RUN):
        run = points[start : start + _RUN].reshape(-1)
        answers = inside[start : start + _RUN]
        _find_cells(run, left, bottom, scale_x, scale_y, places[: len(answers)])
        for point in range(len(answers)):
            states[point] = flat_cells[places[point]]
        for point in range(len(answers)):
            answers[point] = states[point] == _INSIDE
        for word in range(len(words)):
            if words[word] & _ANY_OF_EIGHT_ON_EDGE:
                for point in range(8 * word, min(8 * word + 8, len(answers))):
                    if states[point] == _ON_EDGE:
                        x = (run[2 * point] - left) * scale_x
                        y = (run[2 * point + 1] - bottom) * scale_y
                        row = places[point] // (_RASTER + 1)
                        answers[point] = _is_inside(x, y, edges[firsts[row] : firsts[row + 1]])


@kernel
def _is_inside(x: float, y: float, edges: np.ndarray) -> bool:
    inside = False
    for edge in range(len(edges)):
        x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    return inside


@kernel
def _find_cells(
    run: np.ndarray, left: float, bottom: float, scale_x: float, scale_y: float, places: np.ndarray
) -> None:
    for point in range(len(places)):
        x, y = (run[2 * point] - left) * scale_x, (run[2 * point + 1] - bottom) * scale_y
        within = (x >= 0) & (x < _RASTER) & (y >= 0) & (y < _RASTER)
        row = np.int32(y if within else _RASTER - 1.0)
        column = np.int32(x if within else float(_RASTER))
        places[point] = row * (_RASTER + 1) + column
