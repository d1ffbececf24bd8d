"""Linear maps from feature offsets to layout offsets, one for each control point."""

from dataclasses import dataclass

import numpy as np

from volexplore.parallel import in_chunks, kernel
from volexplore.progress import Progress
from volexplore.projection.numerics.neighbours import nearest, neighbour_graph, with_self
from volexplore.projection.numerics.partition import Tree, partition

FIT_NEIGHBOURS = 24
RIDGE = 0.03  # as a share of the trace
_BLENDED = 7


@dataclass(frozen=True)
class LocalMaps:
    """Near `points[c]`, a row x lies at `positions[c] + slopes[c] @ (x - points[c])`."""

    points: np.ndarray
    positions: np.ndarray
    slopes: np.ndarray  # (m, 2, d)
    steps: np.ndarray  # the usual layout distance to a neighbouring point
    neighbours: np.ndarray  # each point, then its nearest
    tree: Tree | None  # finds a row's point; without it, all are searched
    manhattan: bool

    @classmethod
    def fit(
        cls,
        points: np.ndarray,
        positions: np.ndarray,
        rng: np.random.Generator,
        manhattan: bool,
        tree: Tree | None = None,
        ridge: float = RIDGE,
    ) -> "LocalMaps":
        positions = np.ascontiguousarray(positions, np.float32)
        near = with_self(neighbour_graph(points, FIT_NEIGHBOURS, rng, manhattan=manhattan)[0])
        slopes = np.zeros((len(points), 2, points.shape[1]), np.float32)
        steps = np.zeros(len(points), np.float32)
        if len(points) > 1:
            in_chunks(
                lambda p: _fit(points, positions, near[p], ridge, slopes[p], steps[p]),
                len(near),
                1024,
            )
        steps = np.minimum(steps, 2 * np.quantile(steps, 0.95))  # a loner's step is no measure
        return cls(points, positions, slopes, steps, near, tree, manhattan)

    @classmethod
    def imitating(cls, rows: np.ndarray, positions: np.ndarray, manhattan: bool) -> "LocalMaps":
        """Maps that put new rows where a finished layout has similar ones."""
        rng = np.random.default_rng(0)
        cells = partition(rows, max(2000, int(len(rows) ** 0.75)), rng)
        medoids = cells.order[cells.centres()[1]]
        return cls.fit(rows[medoids], positions[medoids], rng, manhattan, cells.tree)

    def place(
        self, rows: np.ndarray, cells: np.ndarray | None = None, progress: Progress | None = None
    ) -> np.ndarray:
        """Blend the maps of the points nearest each row. `cells` saves finding them."""
        placed = np.empty((len(rows), 2), np.float32)

        def work(part: slice) -> None:
            if self.tree is None:
                choices = nearest(rows[part], self.points, _BLENDED, manhattan=self.manhattan)[0]
                own = np.arange(len(choices), dtype=np.int32)
            else:
                choices = self.neighbours
                own = self.tree.locate(rows[part]) if cells is None else cells[part]
            _blend(
                rows[part], own, choices, self.points, self.positions, self.slopes, self.steps,
                placed[part],
            )  # fmt: skip

        in_chunks(work, len(rows), 1 << 13, progress, "Placing points")
        return placed

    def smoothed_positions(self) -> np.ndarray:
        """Each point where its neighbours expect it: cracks close, and wide gaps stay open."""
        moves = self.positions[self.neighbours] - self.positions[:, None]
        offsets = self.points[self.neighbours] - self.points[:, None]
        misfits = moves - offsets @ self.slopes.transpose(0, 2, 1)
        usual = self.steps.astype(float)[:, None] ** 2 + 1e-60
        weights = 1 / (1 + (misfits.astype(float) ** 2).sum(axis=2) / usual) ** 2
        shifts = (weights[..., None] * misfits).sum(axis=1) / weights.sum(axis=1, keepdims=True)
        return (self.positions + shifts).astype(np.float32)

    def companions(self, count: int) -> np.ndarray:
        """Each point and its nearest, with -1 for those across a gap in the layout."""
        near = self.neighbours[:, :count]
        gaps = np.linalg.norm(self.positions[near] - self.positions[:, None], axis=2)
        return np.where(gaps <= 2.5 * self.steps[:, None], near, -1).astype(np.int32)


@kernel
def _fit(
    points: np.ndarray,
    positions: np.ndarray,
    neighbours: np.ndarray,
    ridge: float,
    slopes: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Ridge regression by conjugate gradients, whose cost is linear in the number of columns."""
    columns, k = points.shape[1], neighbours.shape[1] - 1
    offsets, moves = np.empty((columns, k)), np.empty((2, k))
    lengths, image = np.empty(k), np.empty(k)
    residual, direction, product = np.empty(columns), np.empty(columns), np.empty(columns)
    for row in range(len(neighbours)):
        here = neighbours[row, 0]
        for slot in range(k):
            for axis in range(2):
                moves[axis, slot] = (
                    positions[neighbours[row, slot + 1], axis] - positions[here, axis]
                )
            lengths[slot] = moves[0, slot] ** 2 + moves[1, slot] ** 2
        usual = _middle(lengths) + 1e-30
        steps[row], trace = np.sqrt(usual), 0.0
        for slot in range(k):
            # A neighbour across a gap in the layout says nothing of the slope here.
            weight = 1 / (1 + lengths[slot] / (4 * usual))
            moves[0, slot] *= weight
            moves[1, slot] *= weight
            for c in range(columns):
                offsets[c, slot] = weight * (points[neighbours[row, slot + 1], c] - points[here, c])
                trace += offsets[c, slot] ** 2
        for axis in range(2):
            size = 0.0
            for c in range(columns):
                direction[c] = residual[c] = _dot(offsets[c], moves[axis])
                size += residual[c] ** 2
            enough = 1e-5 * size
            for _ in range(min(columns, k, 12)):
                if size <= enough:
                    break
                for slot in range(k):
                    image[slot] = 0
                for c in range(columns):
                    for slot in range(k):
                        image[slot] += offsets[c, slot] * direction[c]
                for c in range(columns):
                    product[c] = _dot(offsets[c], image) + ridge * trace * direction[c]
                length, before = size / _dot(direction, product), size
                for c in range(columns):
                    slopes[row, axis, c] += length * direction[c]
                    residual[c] -= length * product[c]
                size = _dot(residual, residual)
                for c in range(columns):
                    direction[c] = residual[c] + size / before * direction[c]
            # The ridge shrinks a map, which would open cracks between cells: scale it back.
            for slot in range(k):
                image[slot] = 0
            for c in range(columns):
                for slot in range(k):
                    image[slot] += offsets[c, slot] * slopes[row, axis, c]
            gain = min(_dot(image, moves[axis]) / (_dot(image, image) + 1e-300), 2.0)
            for c in range(columns):
                slopes[row, axis, c] *= gain


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for index in range(len(a)):
        total += a[index] * b[index]
    return total


@kernel
def _middle(values: np.ndarray) -> float:
    for value in values:
        below = not_above = 0
        for other in values:
            below += other < value
            not_above += other <= value
        if below <= len(values) // 2 < not_above:
            return value
    return 0.0


@kernel
def _blend(
    rows: np.ndarray,
    own: np.ndarray,
    choices: np.ndarray,
    points: np.ndarray,
    positions: np.ndarray,
    slopes: np.ndarray,
    steps: np.ndarray,
    placed: np.ndarray,
) -> None:
    k = min(choices.shape[1], _BLENDED)
    gaps, guess_x, guess_y = np.empty(k), np.empty(k), np.empty(k)
    for row in range(len(rows)):
        best, farthest = 0, 0.0
        for slot in range(k):
            point = choices[own[row], slot]
            gap = move_x = move_y = np.float32(0)
            for c in range(rows.shape[1]):
                offset = rows[row, c] - points[point, c]
                gap += offset * offset
                move_x += offset * slopes[point, 0, c]
                move_y += offset * slopes[point, 1, c]
            # An outlier is drawn beside its nearest point, not flung out of the picture.
            reach = np.float64(move_x) ** 2 + np.float64(move_y) ** 2
            brake = 1 / np.sqrt(max(1, reach / (9 * np.float64(steps[point]) ** 2 + 1e-60)))
            guess_x[slot] = positions[point, 0] + brake * move_x
            guess_y[slot] = positions[point, 1] + brake * move_y
            gaps[slot] = gap + 1e-36
            farthest = max(farthest, gaps[slot])
            if gaps[slot] < gaps[best]:
                best = slot
        tolerance = 2 * np.float64(steps[choices[own[row], best]]) ** 2 + 1e-60
        sum_x = sum_y = total = 0.0
        for slot in range(k):
            # Weights fade to zero at the farthest point, which keeps the blend continuous.
            weight = (gaps[best] / gaps[slot]) ** 2 - 0.999 * (gaps[best] / farthest) ** 2
            discord = (guess_x[slot] - guess_x[best]) ** 2 + (guess_y[slot] - guess_y[best]) ** 2
            weight *= (tolerance / (tolerance + discord)) ** 2
            sum_x += weight * guess_x[slot]
            sum_y += weight * guess_y[slot]
            total += weight
        placed[row, 0], placed[row, 1] = sum_x / total, sum_y / total
