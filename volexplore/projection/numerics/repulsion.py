"""t-SNE's repulsion. Points lie in tiles, and a far tile acts as one heavy point."""

import numpy as np

from volexplore.parallel import kernel

TILE = 32  # points
_FAR = 0.6  # a tile is far where its radius is below this share of its distance


def tile_order(positions: np.ndarray) -> np.ndarray:
    """An order in which each run of `TILE` points is compact: upright strips, each from the bottom."""
    across = np.argsort(positions[:, 0])
    strip = TILE * round(np.sqrt(len(positions) / TILE) + 0.5)
    strips = (across[start : start + strip] for start in range(0, len(across), strip))
    return np.concatenate([own[np.argsort(positions[own, 1])] for own in strips])


@kernel
def repel(positions: np.ndarray, order: np.ndarray, push: np.ndarray) -> float:
    """Fill `push` with the force on each point, and return the similarities summed over all pairs."""
    count = len(order)
    tiles = -(-count // TILE)
    x = np.empty(count, np.float32)
    y = np.empty(count, np.float32)
    for place in range(count):
        x[place] = positions[order[place], 0]
        y[place] = positions[order[place], 1]
    discs = np.zeros((tiles, 3), np.float32)
    for tile in range(tiles):
        _disc_round(x[tile * TILE :][:TILE], y[tile * TILE :][:TILE], discs[tile])
    sources = np.empty((3, count), np.float32)
    total = 0.0
    for tile in range(tiles):
        size = _sources_for(tile, discs, x, y, sources)
        for place in range(tile * TILE, min(count, tile * TILE + TILE)):
            total += _force_on(x[place], y[place], sources, size, push[order[place]]) - 1
    return total


@kernel
def _disc_round(x: np.ndarray, y: np.ndarray, disc: np.ndarray) -> None:
    """Their centroid and their greatest distance from it."""
    for point in range(len(x)):
        disc[0] += x[point] / len(x)
        disc[1] += y[point] / len(x)
    for point in range(len(x)):
        disc[2] = max(disc[2], (x[point] - disc[0]) ** 2 + (y[point] - disc[1]) ** 2)
    disc[2] = np.sqrt(disc[2])


@kernel
def _sources_for(
    tile: int, discs: np.ndarray, x: np.ndarray, y: np.ndarray, sources: np.ndarray
) -> int:
    """List the x, y and weight of all that act on a tile, and return their number."""
    size = 0
    for other in range(len(discs)):
        first = other * TILE
        end = min(first + TILE, len(x))
        gap_x = discs[other, 0] - discs[tile, 0]
        gap_y = discs[other, 1] - discs[tile, 1]
        if gap_x * gap_x + gap_y * gap_y > (discs[tile, 2] + discs[other, 2] / _FAR) ** 2:
            sources[0, size] = discs[other, 0]
            sources[1, size] = discs[other, 1]
            sources[2, size] = end - first
            size += 1
            continue
        for point in range(first, end):
            sources[0, size] = x[point]
            sources[1, size] = y[point]
            sources[2, size] = 1
            size += 1
    return size


@kernel
def _force_on(x: float, y: float, sources: np.ndarray, size: int, force: np.ndarray) -> float:
    one = np.float32(1)
    force_x = force_y = similarity = np.float32(0)
    for source in range(size):
        gap_x = x - sources[0, source]
        gap_y = y - sources[1, source]
        closeness = one / (one + gap_x * gap_x + gap_y * gap_y)
        weighted = sources[2, source] * closeness
        similarity += weighted
        force_x += weighted * closeness * gap_x
        force_y += weighted * closeness * gap_y
    force[0] = force_x
    force[1] = force_y
    return float(similarity)
