"""Drawing each body as an island."""

import numpy as np
from scipy.spatial import KDTree

from volexplore.elements.bodies.choosing import Bodies
from volexplore.elements.bodies.kinship import kinship
from volexplore.elements.bodies.measuring import shared_ranks
from volexplore.elements.bodies.packing import packed
from volexplore.elements.bodies.regions import group_means
from volexplore.progress import Progress
from volexplore.projection.controls import Run, lay_out
from volexplore.projection.layout import Layout, extent
from volexplore.projection.numerics.partition import partition
from volexplore.projection.numerics.tsne_forces import embed_links
from volexplore.projection.tables import principal_components

# `training.body_tuning` chooses the power of the area. The rest were set on public scans.
_CONTRACTION = 0.2  # how much of a supervoxel's offset from its body's mean stays in the table
_PART_SIZES = (1, 12, 100, 800)  # supervoxels
_PIECES = 900
_SPREAD = 0.5  # how much unusual supervoxels are favoured with pieces
_AREA_POWER = 0.78  # an island's area grows with this power of its body's size
_PIECE_RADIUS = 0.56  # over a half, so that the pieces of an island overlap
_OWN = 0.7  # how much a row counts beside its body's mean
_VALUE = 0.7  # how much values count beside places
_FEWEST_EMBEDDED = 20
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
        parts += group_means(means, groups, shares)[groups] / len(_PART_SIZES)
    wholes = group_means(means, bodies.of_rows, shares)[bodies.of_rows]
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
    centres = group_means(rows, pieces).astype(np.float32)
    owners = bodies.of_rows[controls]
    values, places = np.split(centres[:, table.shape[1] :], [channels], axis=1)
    links = kinship(bodies.hierarchy, controls, owners, values, places)
    if control_layout == "neighbours" and len(centres) >= _FEWEST_EMBEDDED:
        places = embed_links(links, principal_components(centres), progress)
    else:
        places = lay_out(centres, control_layout, Run(np.random.default_rng(0), progress))
    places = packed(places, owners, links)
    positions = places[pieces] + _offsets(rows - centres[pieces], pieces, centres, places, owners)
    positions *= (extent(table) if len(table) > 1 else 1) / extent(positions)
    positions = positions.astype(np.float32)
    return Layout(positions, controls, positions[controls], patches=bodies.of_rows)


def _balanced(table: np.ndarray, channels: int, bodies: Bodies) -> np.ndarray:
    """Each row's body and, apart from that, the row itself. Ranks keep faint contrasts alive."""
    wholes = group_means(table, bodies.of_rows, bodies.sizes[: len(table)])[bodies.of_rows]
    own = wholes + (table - wholes) / _CONTRACTION
    ranks = np.column_stack([shared_ranks(column) for column in own.T[:channels].round(4)])
    ranks = (ranks - 0.5) * np.sqrt(12)
    own[:, :channels] = _VALUE * (own[:, :channels] + ranks) / 2 / np.sqrt(channels)
    wholes = group_means(own, bodies.of_rows)[bodies.of_rows]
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
        cells = partition(rows[own], int(count), rng, spread=_SPREAD)
        pieces[own[cells.order]] = len(medoids) + cells.cell_of_rows()
        medoids += own[cells.order[cells.centres()[1]]].tolist()
    return pieces, np.array(medoids, np.int64)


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
