"""Nearest neighbours: exact by brute force, or among the members of nearby cells."""

import numpy as np

from volexplore.parallel import in_chunks, kernel
from volexplore.progress import Progress
from volexplore.projection.numerics.partition import partition

_BRUTE_FORCE_ROWS = 8000


def nearest(
    queries: np.ndarray, rows: np.ndarray, k: int, *, manhattan: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The exact `k` nearest `rows` of each query and their distances, nearest first.

    When `queries` is `rows`, a row is not its own neighbour.
    """
    step = max(64, min(1024, len(queries) // 8))
    starts = np.append(np.arange(0, len(queries), step), len(queries))
    everything = np.zeros((len(starts) - 1, 1), np.int32)
    k = min(k, len(rows) - (queries is rows))
    whole = np.array([0, len(rows)])
    return nearest_in_cells(queries, starts, rows, whole, everything, k, manhattan=manhattan)


def neighbour_graph(
    rows: np.ndarray,
    k: int,
    rng: np.random.Generator,
    *,
    manhattan: bool = False,
    progress: Progress | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's `k` nearest other rows: exact for a small table, approximate for a large one."""
    if len(rows) <= _BRUTE_FORCE_ROWS or k == 0:
        return nearest(rows, rows, k, manhattan=manhattan)
    cells = partition(rows, len(rows) // max(32, k), rng, progress=progress)
    nearby = with_self(neighbour_graph(cells.centres()[0], 15, rng, manhattan=manhattan)[0])
    found, distances = nearest_in_cells(
        cells.rows, cells.starts, cells.rows, cells.starts, nearby, k,
        manhattan=manhattan, most=4 * max(32, k), progress=progress,
    )  # fmt: skip
    return cells.unsort(cells.order[found]), cells.unsort(distances)


class NearestRows:
    """Finds, for very many queries, the nearest of some rows or one that is nearly as near."""

    def __init__(self, rows: np.ndarray, manhattan: bool = False, cells_tried: int = 8) -> None:
        rng = np.random.default_rng(0)
        self._manhattan = manhattan
        self._cells = partition(rows, len(rows) // 8, rng)
        self._nearby = with_self(neighbour_graph(self._cells.centres()[0], cells_tried - 1, rng)[0])

    def find(self, queries: np.ndarray, progress: Progress | None = None) -> np.ndarray:
        cells, found = self._cells, np.empty(len(queries), np.int32)

        def work(part: slice) -> None:
            own = cells.tree.locate(queries[part])
            _closest(
                queries[part],
                own,
                self._nearby,
                cells.rows,
                cells.starts,
                self._manhattan,
                found[part],
            )

        in_chunks(work, len(queries), 1 << 15, progress, "Finding neighbours")
        return cells.order[found]


def with_self(neighbours: np.ndarray) -> np.ndarray:
    return np.column_stack([np.arange(len(neighbours), dtype=np.int32), neighbours])


def nearest_in_cells(
    queries: np.ndarray,
    query_starts: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    nearby: np.ndarray,
    k: int,
    *,
    manhattan: bool = False,
    most: int | None = None,
    measure: bool = True,
    progress: Progress | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Search, for the g-th run of queries, only the cells `nearby[g]` (-1 for none).

    At most `most` rows of a cell are tried. Where fewer than `k` are found, the farthest repeats.
    Without `measure` the distances come back empty, which saves their memory.
    """
    found = np.empty((len(queries), k), np.int32)
    distances = np.empty((len(queries) if measure else 0, k), np.float32)
    if k > 0:
        in_chunks(
            lambda part: _search(
                queries, query_starts[part.start :], rows, starts, nearby[part],
                most or len(rows), queries is rows, manhattan, found, distances,
            ),
            len(nearby), max(1, min(len(nearby) // 32, 1024)), progress, "Finding neighbours",
        )  # fmt: skip
    return found, distances


@kernel
def _search(
    queries: np.ndarray,
    query_starts: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    nearby: np.ndarray,
    most: int,
    skip_self: bool,
    manhattan: bool,
    found: np.ndarray,
    distances: np.ndarray,
) -> None:
    columns, k = rows.shape[1], found.shape[1]
    room = min(nearby.shape[1] * most, len(rows)) + 32
    candidates = np.empty((columns, room), np.float32)
    names, gaps = np.empty(room, np.int32), np.empty(room, np.float32)
    kept, kept_names = np.empty(room, np.float32), np.empty(room, np.int32)
    for group in range(len(nearby)):
        size = 0
        for cell in nearby[group]:
            if cell >= 0:
                count = starts[cell + 1] - starts[cell]
                for row in range(starts[cell], starts[cell + 1], (count + most - 1) // most):
                    names[size] = row
                    for c in range(columns):
                        candidates[c, size] = rows[row, c]
                    size += 1
        padded = (size + 31) // 32 * 32
        for c in range(columns):
            for slot in range(size, padded):
                candidates[c, slot] = 1e18
        bound = np.float32(0)
        for query in range(query_starts[group], query_starts[group + 1]):
            _measure(queries[query], candidates, padded, manhattan, gaps)
            # Tighten a bound until few candidates pass it: counting vectorises, sorting does not.
            bound = _bound(gaps, padded, min(k + skip_self, size), bound)
            passed = 0
            for slot in range(size):
                kept[passed], kept_names[passed] = gaps[slot], names[slot]
                passed += gaps[slot] <= bound
            filled = 0
            for slot in range(passed):
                gap, name = kept[slot], kept_names[slot]
                if (skip_self and name == query) or (filled == k and gap >= kept[k - 1]):
                    continue
                filled = min(filled + 1, k)
                place = filled - 1
                while place > 0 and kept[place - 1] > gap:
                    kept[place], kept_names[place] = kept[place - 1], kept_names[place - 1]
                    place -= 1
                kept[place], kept_names[place] = gap, name
            if filled == 0:
                kept[0], kept_names[0], filled = 0, query if skip_self else 0, 1
            for slot in range(k):
                found[query, slot] = kept_names[min(slot, filled - 1)]
            if len(distances):
                for slot in range(k):
                    gap = kept[min(slot, filled - 1)]
                    distances[query, slot] = gap if manhattan else np.sqrt(gap)


@kernel
def _measure(
    query: np.ndarray, candidates: np.ndarray, size: int, manhattan: bool, gaps: np.ndarray
) -> None:
    for slot in range(size):
        gaps[slot] = 0
    for c in range(len(query)):
        value = query[c]
        if manhattan:
            for slot in range(size):
                gaps[slot] += abs(candidates[c, slot] - value)
        else:
            for slot in range(size):
                gap = candidates[c, slot] - value
                gaps[slot] += gap * gap


@kernel
def _bound(gaps: np.ndarray, size: int, wanted: int, guess: np.float32) -> np.float32:
    """A distance that at least `wanted` gaps are within, and seldom many more."""
    low, high = np.float32(0), np.float32(np.inf)
    bound = np.float32(guess if 0 < guess < 1e30 else min(gaps[0] + gaps[wanted // 2], 1e30))
    for _ in range(24):
        within = np.float32(0)
        for slot in range(size):
            within += np.float32(1) if gaps[slot] <= bound else np.float32(0)
        if within < wanted:
            low = bound
        else:
            high = bound
            if within <= 1.4 * wanted + 1:
                break
        bound = np.float32(1.6) * bound if high == np.inf else np.float32(0.5) * (low + high)
    return high


@kernel
def _closest(
    queries: np.ndarray,
    cells: np.ndarray,
    nearby: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    manhattan: bool,
    found: np.ndarray,
) -> None:
    for query in range(len(queries)):
        best, found[query] = np.float32(np.inf), starts[cells[query]]
        for cell in nearby[cells[query]]:
            for row in range(starts[cell], min(starts[cell + 1], starts[cell] + 64)):
                distance = np.float32(0)
                for c in range(rows.shape[1]):
                    gap = queries[query, c] - rows[row, c]
                    distance += abs(gap) if manhattan else gap * gap
                if distance < best:
                    best, found[query] = distance, row
