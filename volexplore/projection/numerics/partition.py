"""Bisecting k-means. Rows are moved in place, so that every cell is a contiguous run."""

from dataclasses import dataclass

import numpy as np

from volexplore.parallel import each, in_chunks, kernel
from volexplore.progress import Progress

_FIT_ROWS = 192  # a split is fitted on this many rows, then applied to all
_LLOYD_STEPS = 4
_TASKS = 32


@dataclass(frozen=True)
class Tree:
    """The planes of a partition. A negative child `c` is the cell `~c`."""

    planes: np.ndarray  # (nodes, d + 1); a row goes right where row @ plane[:-1] > plane[-1]
    children: np.ndarray  # (nodes, 2)
    root: int

    def locate(self, rows: np.ndarray) -> np.ndarray:
        """The cell that each row falls into."""
        cells = np.empty(len(rows), np.int32)
        in_chunks(
            lambda part: _descend(rows[part], self.planes, self.children, self.root, cells[part]),
            len(rows),
            1 << 16,
        )
        return cells


@dataclass(frozen=True)
class Partition:
    """Cell `c` is `rows[starts[c]:starts[c + 1]]`, and `rows` is `table[order]`."""

    rows: np.ndarray
    order: np.ndarray
    starts: np.ndarray
    tree: Tree

    def __len__(self) -> int:
        return len(self.starts) - 1

    def cell_of_rows(self) -> np.ndarray:
        return runs_to_labels(self.starts)

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's centroid, and the index into `rows` of its medoid."""
        centroids = np.zeros((len(self), self.rows.shape[1]), np.float32)
        medoids = np.empty(len(self), np.int32)
        in_chunks(
            lambda p: _centres(self.rows, self.starts[p.start :], centroids[p], medoids[p]),
            len(self),
            2048,
        )
        return centroids, medoids

    def any_rows(self) -> np.ndarray:
        """The index into `rows` of a random row of each cell."""
        return np.random.default_rng(0).integers(self.starts[:-1], self.starts[1:])

    def groups(self, count: int) -> np.ndarray:
        """Cut the tree into about `count` subtrees of like size: the first cell of each, and the end."""
        return _cut(self.tree.children, self.tree.root, len(self), 1.4 * len(self) / count)

    def unsort(self, values: np.ndarray) -> np.ndarray:
        """Put one value for each of `rows` back into the table's order."""
        return np.take(values, self.places(), axis=0)

    def places(self) -> np.ndarray:
        """Where each row of the table is in `rows`."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(len(places), dtype=places.dtype)
        return places


def runs_to_labels(starts: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def partition(
    table: np.ndarray,
    count: int,
    rng: np.random.Generator,
    *,
    spread: float = 0.0,
    progress: Progress | None = None,
) -> Partition:
    """Split `table` into `count` cells, or fewer where its rows are equal.

    With `spread` = 0 the cells hold about equally many rows. Above that, the two sides of a split
    share its cells by rows x variance ** spread, so that rare, scattered rows get more of them.
    """
    rows, order = np.array(table, np.float32, order="C"), np.arange(len(table), dtype=np.int32)
    count = max(1, min(count, len(rows)))
    # A subtree that may make q cells from the c-th on owns cells c..c+q-1 and nodes c..c+q-2.
    planes = np.zeros((count, rows.shape[1] + 1), np.float32)
    children = np.zeros((count, 2), np.int32)  # the last, spare node points to the root
    starts = np.full(count, -1, np.int64)
    seed = int(rng.integers(1 << 31))

    def split(task: np.ndarray, descend: bool) -> np.ndarray:
        return _bisect(rows, order, task, descend, planes, children, starts, spread, seed)

    tasks = [np.array([0, len(rows), 0, count, 2 * (count - 1)])]
    while 0 < len(tasks) < _TASKS:
        tasks = [task for left in each(lambda task: split(task, False), tasks) for task in left]
    each(lambda task: split(task, True), tasks, progress, "Partitioning")

    used = starts >= 0
    leaves = children < 0
    children[leaves] = ~(np.cumsum(used) - 1)[~children[leaves]]
    tree = Tree(planes, children, int(children[-1, 0]))
    return Partition(rows, order, np.append(starts[used], len(rows)), tree)


@kernel
def _bisect(
    rows: np.ndarray,
    order: np.ndarray,
    task: np.ndarray,
    descend: bool,
    planes: np.ndarray,
    children: np.ndarray,
    starts: np.ndarray,
    spread: float,
    seed: int,
) -> np.ndarray:
    """Split a task once, or down to its cells, and return the tasks that are left.

    A task is (first row, end row, first cell, number of cells, slot in `children` to fill).
    """
    stack = np.empty((task[3] + 1 if descend else 2, 5), np.int64)
    for field in range(5):
        stack[0, field] = task[field]
    sample = np.empty((rows.shape[1], _FIT_ROWS), np.float32)
    side, variances = np.empty(_FIT_ROWS, np.float32), np.empty(2)
    goes_right = np.empty(task[1] - task[0], np.bool_)
    top = 1
    while top:
        top -= 1
        low, high, cell, quota, slot = stack[top]
        middle = low
        plane = planes[len(planes) - 1]
        if quota > 1:
            plane = np.empty(rows.shape[1] + 1, np.float32)
            _fit_plane(rows[low:high], sample, side, plane, variances, seed + low + quota)
            middle += _separate(rows[low:high], order[low:high], plane, goes_right)
        if middle in (low, high):
            starts[cell], children[slot // 2, slot % 2] = low, ~cell
        else:
            floor = 1e-3 * (variances[0] + variances[1]) + 1e-30
            left = (middle - low) * (variances[0] + floor) ** spread
            right = (high - middle) * (variances[1] + floor) ** spread
            share = int(quota * left / (left + right) + 0.5)
            share = min(max(share, 1, quota - (high - middle)), quota - 1, middle - low)
            node = cell + share - 1
            children[slot // 2, slot % 2] = node
            for column in range(len(plane)):
                planes[node, column] = plane[column]
            _push(stack[top], middle, high, cell + share, quota - share, 2 * node + 1)
            _push(stack[top + 1], low, middle, cell, share, 2 * node)
            top += 2
        if not descend:
            break
    return stack[:top]


@kernel
def _push(task: np.ndarray, low: int, high: int, cell: int, quota: int, slot: int) -> None:
    task[0], task[1], task[2], task[3], task[4] = low, high, cell, quota, slot


@kernel
def _fit_plane(
    rows: np.ndarray,
    sample: np.ndarray,
    side: np.ndarray,
    plane: np.ndarray,
    variances: np.ndarray,
    seed: int,
) -> None:
    """Two-means on a sample, which is held by columns so that the loops vectorise."""
    count, columns = rows.shape
    size = min(count, _FIT_ROWS)
    for s in range(size):
        low, high = s * count // size, (s + 1) * count // size
        row = low + (((seed + s) * 2654435761) >> 7) % (high - low)
        for c in range(columns):
            sample[c, s] = rows[row, c] - rows[0, c]
    for s in range(size):
        side[s] = 0
    for c in range(columns):
        for s in range(size):
            side[s] += sample[c, s] * sample[c, s]
    far = 0
    for s in range(size):
        if side[s] > side[far]:
            far = s
    if side[far] == 0:  # an even sample can hide a few rows that differ
        _plane_to_odd_row(rows, plane)
        variances[0] = variances[1] = 0.0
        return
    # The first plane goes through the mean, facing the far row.
    offset = np.float32(0)
    for c in range(columns):
        total = np.float32(0)
        for s in range(size):
            total += sample[c, s]
        plane[c] = sample[c, far]
        offset += plane[c] * total / np.float32(size)
    for _ in range(_LLOYD_STEPS):
        for s in range(size):
            side[s] = -offset
        for c in range(columns):
            weight = plane[c]
            for s in range(size):
                side[s] += sample[c, s] * weight
        rights = np.float32(0)
        for s in range(size):
            side[s] = np.float32(side[s] > 0)
            rights += side[s]
        if rights == 0 or rights == size:
            break
        offset, variances[0], variances[1] = np.float32(0), 0.0, 0.0
        lefts = np.float32(size) - rights
        for c in range(columns):
            total = right = squares = right_squares = np.float32(0)
            for s in range(size):
                value = sample[c, s]
                total += value
                right += value * side[s]
                squares += value * value
                right_squares += value * value * side[s]
            left, right = (total - right) / lefts, right / rights
            plane[c] = right - left
            offset += plane[c] * (right + left) * np.float32(0.5)
            variances[0] += max((squares - right_squares) / lefts - left * left, 0)
            variances[1] += max(right_squares / rights - right * right, 0)
    for c in range(columns):
        offset += plane[c] * rows[0, c]
    plane[columns] = offset


@kernel
def _plane_to_odd_row(rows: np.ndarray, plane: np.ndarray) -> None:
    columns = rows.shape[1]
    for c in range(columns + 1):
        plane[c] = 0
    for row in range(len(rows)):
        for c in range(columns):
            if rows[row, c] != rows[0, c]:
                plane[c] = 1 if rows[row, c] > rows[0, c] else -1
                plane[columns] = plane[c] * rows[0, c]
                return


@kernel
def _separate(rows: np.ndarray, order: np.ndarray, plane: np.ndarray, right: np.ndarray) -> int:
    """Move the rows on the plane's right to the end, and return how many stay in front."""
    count, columns = rows.shape
    for row in range(count):
        height = np.float32(0)
        for c in range(columns):
            height += rows[row, c] * plane[c]
        right[row] = height > plane[columns]
    front, back = 0, count - 1
    while True:
        while front <= back and not right[front]:
            front += 1
        while front <= back and right[back]:
            back -= 1
        if front > back:
            return front
        for c in range(columns):
            rows[front, c], rows[back, c] = rows[back, c], rows[front, c]
        order[front], order[back] = order[back], order[front]
        front, back = front + 1, back - 1


@kernel
def _descend(
    rows: np.ndarray, planes: np.ndarray, children: np.ndarray, root: int, cells: np.ndarray
) -> None:
    count, columns = rows.shape
    # Several rows descend together, so that their loads from memory overlap.
    for first in range(0, count, 16):
        last = min(first + 16, count)
        for row in range(first, last):
            cells[row] = root
        descending = root >= 0
        while descending:
            descending = False
            for row in range(first, last):
                node = cells[row]
                if node >= 0:
                    height = np.float32(0)
                    for c in range(columns):
                        height += rows[row, c] * planes[node, c]
                    cells[row] = children[node, int(height > planes[node, columns])]
                    descending = True
        for row in range(first, last):
            cells[row] = ~cells[row]


@kernel
def _centres(
    rows: np.ndarray, starts: np.ndarray, centroids: np.ndarray, medoids: np.ndarray
) -> None:
    columns = rows.shape[1]
    for cell in range(len(medoids)):
        low, high = starts[cell], starts[cell + 1]
        for row in range(low, high):
            for c in range(columns):
                centroids[cell, c] += rows[row, c] - rows[low, c]
        for c in range(columns):
            centroids[cell, c] = centroids[cell, c] / (high - low) + rows[low, c]
        best, medoids[cell] = np.float32(np.inf), low
        for row in range(low, high):
            distance = np.float32(0)
            for c in range(columns):
                gap = rows[row, c] - centroids[cell, c]
                distance += gap * gap
            if distance < best:
                best, medoids[cell] = distance, row


def _cut(children: np.ndarray, root: int, cells: int, limit: float) -> np.ndarray:
    """Descend a level at a time until no subtree has over `limit` cells."""
    nodes, lows, highs = np.array([root]), np.array([0]), np.array([cells])
    found = [np.array([0, cells])]
    while (wide := (highs - lows > limit) & (nodes >= 0)).any():
        nodes, lows, highs = nodes[wide], lows[wide], highs[wide]
        first = children[nodes, 1]
        while (inner := first >= 0).any():
            first[inner] = children[first[inner], 0]
        found.append(~first)
        nodes = children[nodes].T.ravel()
        lows, highs = np.append(lows, ~first), np.append(~first, highs)
    return np.sort(np.concatenate(found))
