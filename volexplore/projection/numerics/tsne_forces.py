"""The neighbour embedding: t-SNE's forces, summed exactly, on a few thousand rows."""

import numpy as np
from scipy import sparse

from volexplore.parallel import in_chunks, kernel
from volexplore.progress import Progress
from volexplore.projection.numerics.neighbours import nearest
from volexplore.projection.tables import principal_components

_PERPLEXITY = 45
_PHASES = ((50, 4.0), (120, 1.0))  # steps, and how much attraction is exaggerated in them
_MOMENTUM, _RATE = 0.8, 2.0


def embed(rows: np.ndarray, manhattan: bool, progress: Progress) -> np.ndarray:
    """Attract neighbours and repel the rest, starting from the principal components."""
    attraction = _affinities(rows, manhattan)
    start = principal_components(np.clip(rows, *_fences(rows)))
    # The jitter parts rows that start on one spot or on one line.
    jitter = np.random.default_rng(0).normal(0, 1e-3, start.shape)
    positions = (2 * start / (start[:, 0].std() or 1) + jitter).astype(np.float32)
    velocity, gains = np.zeros_like(positions), np.ones_like(positions)
    schedule = [exaggeration for steps, exaggeration in _PHASES for _ in range(steps)]
    for step, exaggeration in enumerate(schedule):
        progress.step("Laying out control points", step / len(schedule))
        gradient = _gradient(positions, attraction, exaggeration)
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
    starts = np.arange(len(rows) + 1, dtype=np.int32) * neighbours.shape[1]
    directed = sparse.csr_array((weights.ravel(), neighbours.ravel(), starts), (len(rows),) * 2)
    return (directed + directed.T).tocsr() * np.float32(0.5)


def _gradient(positions: np.ndarray, links: sparse.csr_array, exaggeration: float) -> np.ndarray:
    count = len(positions)
    x, y = positions.T.copy()
    pull, push = np.empty_like(positions), np.empty_like(positions)
    starts, others = (
        links.indptr.astype(np.int32, copy=False),
        links.indices.astype(np.int32, copy=False),
    )
    totals = in_chunks(
        lambda part: _forces(x, y, starts, others, links.data, part.start, part.stop, pull, push),
        count,
        max(600, -(-count // 8)),
    )
    return exaggeration * pull - push * (count / max(sum(totals), 1e-12))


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
def _forces(
    x: np.ndarray,
    y: np.ndarray,
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    first: int,
    end: int,
    pull: np.ndarray,
    push: np.ndarray,
) -> float:
    """Fill both forces on the rows from `first` to `end`; return their summed similarities."""
    one, total = np.float32(1), 0.0
    for row in range(first, end):
        here_x, here_y = x[row], y[row]
        force_x = force_y = similarity = np.float32(0)
        for other in range(len(x)):
            gap_x, gap_y = here_x - x[other], here_y - y[other]
            closeness = one / (one + gap_x * gap_x + gap_y * gap_y)
            similarity += closeness
            force_x += closeness * closeness * gap_x
            force_y += closeness * closeness * gap_y
        push[row, 0], push[row, 1] = force_x, force_y
        total += float(similarity) - 1
        force_x = force_y = np.float32(0)
        for link in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
            linked = np.uint32(others[link])  # unsigned indices need no check for wrapping
            gap_x, gap_y = here_x - x[linked], here_y - y[linked]
            strength = weights[link] / (one + gap_x * gap_x + gap_y * gap_y)
            force_x += strength * gap_x
            force_y += strength * gap_y
        pull[row, 0], pull[row, 1] = force_x, force_y
    return total
