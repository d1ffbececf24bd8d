"""The islands of a layout, and the hierarchy of hills through which Pick widens and narrows."""

from typing import Protocol

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from volexplore.elements.bodies.choosing import Bodies
from volexplore.elements.bodies.regions import group_means
from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.plainness import is_plain
from volexplore.features.tissues import Tissues

_GRID = 192
_BLUR = 2.5  # cells
# Set on public scans: less cuts the brain of a head CT in two, and more joins all soft tissue.
_DEEP = 0.15  # a valley this far below the lower of two hills, as a share of it, parts islands
_CHANCE = 4.0  # deviations of the density, by which a hill must rise to be no accident
_SAME_VALUES = 1.0  # deviations of the difference between two points
_RUNG = 1.25  # the least ratio of sizes from one width of Pick to the next
_SMALLEST = 2e-4  # share of the points, below which a hill is no island


class Hills(Protocol):
    """`islands` numbers each point's island from 0, the largest first."""

    islands: np.ndarray

    def under(self, point: np.ndarray, widen: int = 0) -> np.ndarray:
        """Marks the points of the island at (x, y), or of what is `widen` rungs wider or narrower."""


def hills_of(space: FeatureSpace, positions: np.ndarray) -> Hills:
    """The hills of a layout of `space`."""
    if space.bodies is not None:
        return BodyHills(space.bodies, positions)
    if space.missing:
        return DensityHills(positions)
    return DensityHills(positions, is_plain(space.volume, space.inside), _own_values(space))


def _own_values(space: FeatureSpace) -> np.ndarray | None:
    """The columns that say what a point is, if the others only tell of its surroundings."""
    if [choice.name for choice in space.model.choices] != ["tissues"]:
        return None
    if not isinstance(features := space.model.choices[0].build(), Tissues):
        return None
    return space.table()[:, features.own_columns(space.model.grid(space.volume))]


class BodyHills:
    """Each body is an island, and the hierarchy is that in which the bodies were found."""

    def __init__(self, bodies: Bodies, positions: np.ndarray) -> None:
        self.islands = bodies.of_rows
        self._bodies = bodies
        self._points = KDTree(positions)

    def under(self, point: np.ndarray, widen: int = 0) -> np.ndarray:
        return self._bodies.around(int(self._points.query(point)[1]), widen)


class DensityHills:
    """The layout cut along the deep valleys of its density.

    The layout of a `plain` volume is one island, since its valleys are the projection's own.
    Islands whose (n, d) `values` are alike are lobes of one tissue, which the first wider rung takes.
    """

    def __init__(
        self, positions: np.ndarray, plain: bool = False, values: np.ndarray | None = None
    ) -> None:
        from skimage.segmentation import watershed

        self._low, high = _frame(positions)
        self._cell = float((high - self._low).max() or 1) / (_GRID - 1)
        self._cells = self._cells_of(positions)
        self._counts = np.bincount(self._cells, minlength=_GRID**2)
        counts = self._counts.reshape(_GRID, _GRID)
        # Few points need a wider blur, or chance would make the hills.
        blur = max(_BLUR, 1.5 * _GRID / np.sqrt(len(positions)))
        height = np.sqrt(ndimage.gaussian_filter(counts.astype(float), blur, mode="constant"))
        tops = (height == ndimage.maximum_filter(height, 3)) & (height > 0)
        hills = watershed(-height, ndimage.label(tops, np.ones((3, 3)))[0]) - 1
        nearest = ndimage.distance_transform_edt(
            counts == 0, return_distances=False, return_indices=True
        )
        self._nearest = (nearest[0] * _GRID + nearest[1]).ravel()
        self._hills = hills.ravel()
        sizes = np.bincount(self._hills, self._counts)
        # The root of a count of random points deviates by a half.
        accident = _CHANCE * 0.5 / (2 * np.sqrt(np.pi) * blur)
        self._parents, depths = _join_hills(height, hills, sizes, accident)
        self._members = np.eye(len(self._parents), len(sizes), dtype=bool)
        for node, parent in enumerate(self._parents[:-1]):
            self._members[parent] |= self._members[node]
        self._sizes = self._members @ sizes
        self._island_nodes = np.arange(len(sizes))
        for node in np.flatnonzero(plain | (depths < _DEEP)).tolist():
            self._island_nodes[self._members[node]] = node
        nodes, numbers = np.unique(self._island_nodes, return_inverse=True)
        ranks = np.argsort(np.argsort(-self._sizes[nodes], kind="stable")).astype(np.int32)
        self.islands = ranks[numbers][self._hills][self._cells]
        self._alike = None if values is None else _alike(values, self.islands)

    def under(self, point: np.ndarray, widen: int = 0) -> np.ndarray:
        if widen > 0 and self._alike is not None:
            alike = self._alike[self.islands[self._among_hills(point, 0).argmax()]]
            if np.count_nonzero(alike) > 1:
                return alike[self.islands] | self._among_hills(point, widen - 1)
        return self._among_hills(point, widen)

    def _among_hills(self, point: np.ndarray, widen: int) -> np.ndarray:
        cell = self._nearest[self._cells_of(np.asarray(point)[None])[0]]
        hill = self._hills[cell]
        node = self._island_nodes[hill]
        path = np.flatnonzero(self._members[:, hill])
        rungs = abs(widen)
        for other in path[path > node] if widen > 0 else path[path < node][::-1]:
            ratio = self._sizes[other] / self._sizes[node]
            if rungs and (max(ratio, 1 / ratio) >= _RUNG or other == path[-1]):
                node = other
                rungs -= 1
        region = self._members[node][self._hills]
        return (self._summit(region, cell, rungs) if widen < 0 and rungs else region)[self._cells]

    def _summit(self, region: np.ndarray, cell: int, rungs: int) -> np.ndarray:
        """Narrower than a single hill are its points nearest the cell: half as many a rung."""
        cells = np.flatnonzero(region)
        across, along = np.divmod(cells, _GRID)
        cells = cells[np.argsort(np.hypot(across - cell // _GRID, along - cell % _GRID))]
        counts = np.cumsum(self._counts[cells])
        kept = np.zeros_like(region)
        kept[cells[: np.searchsorted(counts, counts[-1] * 0.5 ** min(rungs, 60)) + 1]] = True
        return kept

    def _cells_of(self, points: np.ndarray) -> np.ndarray:
        cells = np.clip((points - self._low) / self._cell + 0.5, 0, _GRID - 1).astype(np.int32)
        return cells[:, 0] * _GRID + cells[:, 1]


def _frame(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the grid. A few stray points must not make it coarse, and go to its rim."""
    low, high = np.percentile(positions[:: len(positions) // 100_000 + 1], [0.2, 99.8], axis=0)
    slack = 0.15 * ((high - low).max() or np.inf)
    low = np.maximum(low - slack, positions.min(axis=0))
    return low, np.minimum(high + slack, positions.max(axis=0))


def _alike(values: np.ndarray, islands: np.ndarray) -> np.ndarray:
    """For two islands, whether their mean values hardly differ beside their spread."""
    means, squares = (group_means(values**power, islands).T for power in (1, 2))
    deviations = np.sqrt(np.maximum(squares - means**2, 0))
    spread = np.hypot(deviations[:, None], deviations[:, :, None])
    return (np.abs(means[:, None] - means[:, :, None]) <= _SAME_VALUES * spread).all(axis=0)


def _join_hills(
    height: np.ndarray, hills: np.ndarray, sizes: np.ndarray, accident: float
) -> tuple[np.ndarray, np.ndarray]:
    """Join hills two by two, over the shallowest valley first, until one is left.

    Gives each node's parent and the depth of the valley within it. The hills are the first nodes.
    """
    count = len(sizes)
    passes = np.full((count, count), -1.0)
    for pair in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        level = np.minimum(height[pair[0]], height[pair[1]])
        np.maximum.at(passes, (hills[pair[0]], hills[pair[1]]), level)
    passes = np.maximum(passes, passes.T)
    np.fill_diagonal(passes, -1)
    peaks = np.zeros(count)
    np.maximum.at(peaks, hills, height)
    sizes = sizes.copy()
    nodes = np.arange(count)
    parents = np.full(2 * count - 1, -1)
    depths = np.zeros(2 * count - 1)
    smallest = max(_SMALLEST * sizes.sum(), 1)
    for node in range(count, 2 * count - 1):
        first, second = np.nonzero(passes >= 0)
        lower = np.minimum(peaks[first], peaks[second])
        drops = lower - passes[first, second]
        real = (drops > accident) & (np.minimum(sizes[first], sizes[second]) >= smallest)
        valleys = drops / lower * np.where(real, 1, 1e-3)
        best = valleys.argmin()
        kept = first[best]
        gone = second[best]
        parents[nodes[[kept, gone]]] = node
        depths[node] = max(valleys[best], *depths[nodes[[kept, gone]]])
        nodes[kept] = node
        sizes[kept] += sizes[gone]
        peaks[kept] = max(peaks[kept], peaks[gone])
        passes[kept] = passes[:, kept] = np.maximum(passes[kept], passes[gone])
        passes[gone] = passes[:, gone] = passes[kept, kept] = -1
    return parents, depths
