"""The neighbour embedding: t-SNE's forces on a few thousand rows."""

from functools import partial

import numpy as np
from scipy import sparse

from volexplore.parallel import each, in_chunks, kernel
from volexplore.progress import Progress
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.numerics.repulsion import repel, tile_order
from volexplore.projection.tables import principal_components

_PERPLEXITY = 45
_PHASES = ((50, 4.0), (120, 1.0))  # steps, and how much attraction is exaggerated in them
_MOMENTUM = 0.8
_RATE = 3.0
_STEPS_A_TILING = 3
_FEWEST_LINKS = 30


def embed(rows: np.ndarray, manhattan: bool, progress: Progress) -> np.ndarray:
    """Attract neighbours and repel the rest, starting from the principal components."""
    attraction = _affinities(rows, manhattan)
    return embed_links(attraction, principal_components(np.clip(rows, *_fences(rows))), progress)


def embed_links(attraction: sparse.csr_array, start: np.ndarray, progress: Progress) -> np.ndarray:
    """The same for given symmetric links, which sum to about 1 for each point."""
    # The jitter parts rows that start on one spot or on one line.
    jitter = np.random.default_rng(0).normal(0, 1e-3, start.shape)
    positions = (2 * start / (start[:, 0].std() or 1) + jitter).astype(np.float32)
    velocity, gains = np.zeros_like(positions), np.ones_like(positions)
    schedule = [exaggeration for steps, exaggeration in _PHASES for _ in range(steps)]
    for step, exaggeration in enumerate(schedule):
        progress.step("Laying out control points", step / len(schedule))
        if step % _STEPS_A_TILING == 0:
            order = tile_order(positions)
        gradient = _gradient(positions, attraction, exaggeration, order)
        gains = np.where(gradient * velocity < 0, gains + 0.2, np.maximum(gains * 0.8, 0.01))
        velocity = _MOMENTUM * velocity - _RATE / exaggeration * gains * gradient
        positions += velocity
    return positions


def _fences(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.percentile(rows, [2, 98], axis=0).astype(np.float32)
    return low - (high - low).max(), high + (high - low).max()


def _affinities(rows: np.ndarray, manhattan: bool) -> sparse.csr_array:
    perplexity = min(_PERPLEXITY, max(len(rows) / 6, 2))
    neighbours, distances = nearest(rows, rows, int(3 * perplexity), manhattan=manhattan)
    weights = np.empty_like(distances)
    in_chunks(lambda part: _calibrate(distances[part], perplexity, weights[part]), len(rows), 512)
    # A small, remote group has to find its neighbours in the bulk, which would swallow it. So a
    # link is weakened where it is longer than the whole neighbourhood at its other end.
    reach = distances[:, -1][neighbours]
    weights *= np.maximum(reach / np.maximum(distances, reach + 1e-30), 0.3) ** 3
    # The farther half of the links would take half of the time, for a twentieth of the pull.
    kept = np.s_[:, : max(neighbours.shape[1] // 2, _FEWEST_LINKS)]
    neighbours = neighbours[kept]
    weights = weights[kept] * (weights.sum() / weights[kept].sum())
    starts = np.arange(len(rows) + 1, dtype=np.int32) * neighbours.shape[1]
    directed = sparse.csr_array((weights.ravel(), neighbours.ravel(), starts), (len(rows),) * 2)
    return (directed + directed.T).tocsr() * np.float32(0.5)


def _gradient(
    positions: np.ndarray, links: sparse.csr_array, exaggeration: float, order: np.ndarray
) -> np.ndarray:
    pull = np.empty_like(positions)
    push = np.empty_like(positions)
    starts = links.indptr.astype(np.int32, copy=False)
    others = links.indices.astype(np.int32, copy=False)
    forces = (
        partial(repel, positions, order, push),
        partial(_attract, *positions.T.copy(), starts, others, links.data, pull),
    )
    similarity = each(lambda force: force(), forces)[0]
    return exaggeration * pull - push * (len(positions) / max(similarity, 1e-12))


@kernel
def _calibrate(distances: np.ndarray, perplexity: float, weights: np.ndarray) -> None:
    """Gaussian weights that sum to 1 in each row, as wide as gives the perplexity."""
    k = distances.shape[1]
    for row in range(len(distances)):
        near, far = (
            float(np.float64(distances[row, 0]) ** 2),
            float(np.float64(distances[row, k // 2]) ** 2),
        )
        low, high, sharpness, total = 0.0, np.inf, 2 / (far - near + 1e-6 * far + 1e-30), 1.0
        for _ in range(24):
            total = energy = 0.0
            for slot in range(k):
                excess = max(sharpness * (np.float64(distances[row, slot]) ** 2 - near), 0.0)
                weights[row, slot] = np.exp(np.float32(-min(excess, 60.0)))
                total += weights[row, slot]
                energy += weights[row, slot] * min(excess, 60.0)
            surplus = np.log(total / perplexity) + energy / total
            if abs(surplus) < 0.02:
                break
            low, high = (sharpness, high) if surplus > 0 else (low, sharpness)
            sharpness = 2 * sharpness if high == np.inf else (low + high) / 2
        for slot in range(k):
            weights[row, slot] /= total


@kernel
def _attract(
    x: np.ndarray,
    y: np.ndarray,
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    pull: np.ndarray,
) -> None:
    one = np.float32(1)
    for row in range(len(x)):
        force_x = force_y = np.float32(0)
        for link in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
            linked = np.uint32(others[link])  # unsigned indices need no check for wrapping
            gap_x = x[row] - x[linked]
            gap_y = y[row] - y[linked]
            strength = weights[link] / (one + gap_x * gap_x + gap_y * gap_y)
            force_x += strength * gap_x
            force_y += strength * gap_y
        pull[row, 0] = force_x
        pull[row, 1] = force_y
