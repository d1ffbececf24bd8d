"""Drawing each body as an island."""

import numpy as np
from scipy.spatial import KDTree

from volexplore.elements.bodies.choosing import Bodies
from volexplore.elements.bodies.measuring import shared_ranks
from volexplore.elements.bodies.regions import add_up
from volexplore.parallel import kernel
from volexplore.progress import Progress
from volexplore.projection.controls import Run, lay_out
from volexplore.projection.layout import Layout, extent
from volexplore.projection.numerics.partition import partition
from volexplore.projection.numerics.tsne_forces import embed

# The weights and sizes were set by the best lasso on public scans with labelled structures.
_CONTRACTION = 0.2  # how much of a supervoxel's offset from its body's mean stays in the table
_PART_SIZES = (1, 12, 100, 800)  # supervoxels
_PIECES = 900
_AREA_POWER = 0.5  # an island's area grows with this power of its body's size
_GAP = 0.8  # between the pieces of two islands, in widths of a piece
_PIECE_RADIUS = 0.6  # over a half, so that the pieces of an island overlap
_OWN = 0.7  # how much a row counts beside its body's mean
_VALUE = 0.7  # how much values count beside places
_FEWEST_EMBEDDED = 20
_ROUNDS = 120
_GUIDES = 7  # nearby pieces, towards which a piece's rows are turned


def contracted(means: np.ndarray, bodies: Bodies) -> np.ndarray:
    """Draw the rows of supervoxels towards those of their parts, and far towards their body's."""
    hierarchy = bodies.hierarchy
    shares = bodies.sizes[: hierarchy.count]
    parts = np.zeros_like(means)
    for size in _PART_SIZES:
        above = np.append(bodies.sizes, np.inf)[hierarchy.parents]
        nodes = hierarchy.owners(above > size)[: hierarchy.count].astype(np.int64)
        groups = np.unique(nodes * len(bodies) + bodies.of_rows, return_inverse=True)[1]
        parts += _means(means, groups, shares)[groups] / len(_PART_SIZES)
    wholes = _means(means, bodies.of_rows, shares)[bodies.of_rows]
    return wholes + _CONTRACTION * (parts - wholes)


def lay_out_islands(
    table: np.ndarray, channels: int, bodies: Bodies, control_layout: str, progress: Progress
) -> Layout:
    """Project pieces of the bodies, give each the same room, and spread its rows over that room.

    The first `channels` columns of the `contracted` table hold values. The pieces are so few that
    P-LSP would make each a control point, so they need only its `control_layout`.
    """
    rows = _balanced(table, channels, bodies)
    pieces, controls = _pieces(rows, bodies)
    centres = _means(rows, pieces, np.ones(len(rows))).astype(np.float32)
    owners = bodies.of_rows[controls]
    places = _packed(_projected(centres, control_layout, progress), owners)
    positions = places[pieces] + _offsets(rows - centres[pieces], pieces, centres, places, owners)
    positions *= (extent(table) if len(table) > 1 else 1) / extent(positions)
    positions = positions.astype(np.float32)
    return Layout(positions, controls, positions[controls], patches=bodies.of_rows)


def _projected(centres: np.ndarray, control_layout: str, progress: Progress) -> np.ndarray:
    if control_layout == "neighbours" and len(centres) >= _FEWEST_EMBEDDED:
        return embed(centres, False, progress)  # packing would undo the smoothing that follows it
    return lay_out(centres, control_layout, Run(np.random.default_rng(0), progress))


def _means(rows: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    totals = np.bincount(groups, weights)
    return (add_up(np.ascontiguousarray(rows.T * weights), groups, len(totals)) / totals).T


def _balanced(table: np.ndarray, channels: int, bodies: Bodies) -> np.ndarray:
    """Each row's body and, apart from that, the row itself. Ranks keep faint contrasts alive."""
    wholes = _means(table, bodies.of_rows, bodies.sizes[: len(table)])[bodies.of_rows]
    own = wholes + (table - wholes) / _CONTRACTION
    ranks = np.column_stack([shared_ranks(column) for column in own.T[:channels].round(4)])
    ranks = (ranks - 0.5) * np.sqrt(12)
    own[:, :channels] = _VALUE * (own[:, :channels] + ranks) / 2 / np.sqrt(channels)
    wholes = _means(own, bodies.of_rows, np.ones(len(own)))[bodies.of_rows]
    return np.hstack([wholes, _OWN * own]).astype(np.float32)


def _pieces(rows: np.ndarray, bodies: Bodies) -> tuple[np.ndarray, np.ndarray]:
    """Cut each body into pieces of like rows. Gives each row's piece, and each piece's medoid."""
    counts = np.bincount(bodies.of_rows)
    areas = counts**_AREA_POWER
    wanted = np.clip(np.rint(_PIECES * areas / areas.sum()), 1, counts).astype(int)
    members = np.split(np.argsort(bodies.of_rows, kind="stable"), np.cumsum(counts)[:-1])
    pieces = np.empty(len(rows), np.int32)
    medoids: list[int] = []
    rng = np.random.default_rng(0)
    for own, count in zip(members, wanted):
        cells = partition(rows[own], int(count), rng, spread=0.5)
        pieces[own[cells.order]] = len(medoids) + cells.cell_of_rows()
        medoids += own[cells.order[cells.centres()[1]]].tolist()
    return pieces, np.array(medoids, np.int64)


def _packed(places: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Pieces are discs one unit wide. Those of a body draw together, and all towards the middle."""
    jitter = np.random.default_rng(0).normal(0, 0.05, places.shape)
    places = (places - places.mean(axis=0)) * (2 * np.sqrt(len(places)) / extent(places)) + jitter
    radii = 0.55 * np.sqrt(np.bincount(owners))[owners, None]
    for done in range(_ROUNDS):
        force = min(1.0, 4 * (1 - done / _ROUNDS) ** 2)
        inwards = _means(places, owners, np.ones(len(places)))[owners] - places
        distances = np.linalg.norm(inwards, axis=1, keepdims=True) + 1e-9
        middles = places + inwards
        places += force * inwards * (0.04 / radii + 0.15 * np.maximum(1 - radii / distances, 0))
        places -= force * 0.008 * middles
        _push_apart(
            places, owners, KDTree(places).query_pairs(1.3 + _GAP, output_type="ndarray"), _GAP
        )
    return places


@kernel
def _push_apart(places: np.ndarray, owners: np.ndarray, pairs: np.ndarray, gap: float) -> None:
    for _ in range(3):
        for pair in range(len(pairs)):
            first = pairs[pair, 0]
            second = pairs[pair, 1]
            x = places[first, 0] - places[second, 0]
            y = places[first, 1] - places[second, 1]
            wanted = 1.0 if owners[first] == owners[second] else 1.0 + gap
            push = 0.5 * max(wanted / (np.sqrt(x * x + y * y) + 1e-9) - 1, 0.0)
            places[first, 0] += push * x
            places[first, 1] += push * y
            places[second, 0] -= push * x
            places[second, 1] -= push * y


def _offsets(
    residuals: np.ndarray,
    pieces: np.ndarray,
    centres: np.ndarray,
    places: np.ndarray,
    owners: np.ndarray,
) -> np.ndarray:
    """Fill each piece's disc evenly, with each row on the side of the pieces that it is like."""
    near = KDTree(places).query(places, np.arange(1, min(_GUIDES, len(places)) + 1))[1]
    weights = np.where(owners[near] == owners[:, None], 1.0, 0.3)[..., None]
    towards = centres[near] - centres[:, None]
    towards /= np.linalg.norm(towards, axis=2, keepdims=True) + 1e-9
    maps = np.einsum("pnd,pne->pde", towards * weights, places[near] - places[:, None])
    maps += np.random.default_rng(0).normal(0, 0.05, maps.shape[1:])  # for a piece on its own
    offsets = np.einsum("nd,nde->ne", residuals, maps[pieces])
    # By ranks, in strips: rows that are alike would otherwise heap up, and pass for islands.
    across = _shares_below(offsets[:, 0], pieces)
    strips = (across * np.ceil(np.sqrt(np.bincount(pieces)))[pieces]).astype(int)
    along = _shares_below(offsets[:, 1], pieces * (strips.max() + 1) + strips)
    x, y = 2 * np.stack([across, along]) - 1
    return _PIECE_RADIUS * np.column_stack([x * np.sqrt(1 - y * y / 2), y * np.sqrt(1 - x * x / 2)])


def _shares_below(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each value's rank in its group, between 0 and 1."""
    counts = np.bincount(groups)
    ranks = np.empty(len(values))
    ranks[np.lexsort((values, groups))] = np.arange(len(values))
    return (ranks - (np.cumsum(counts) - counts)[groups] + 0.5) / counts[groups]
