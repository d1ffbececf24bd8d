"""Measures of layouts and segmentations. They use nothing of volexplore."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

_NEIGHBOURS = 30


def neighbours_kept(table, layout):
    """The share of each row's 30 nearest, among 5,000 rows, that the layout keeps: coarse detail."""
    rows = np.random.default_rng(1).choice(len(table), 5000, replace=False)
    return _share_kept(table[rows], layout[rows], slice(None))


def nearest_kept(table, layout):
    """The share of the 30 nearest among all rows that the layout keeps, for 500 rows: fine detail."""
    rows = np.random.default_rng(2).choice(len(table), 500, replace=False)
    return _share_kept(table, layout, rows)


def _share_kept(table, layout, queries):
    before, after = (
        KDTree(points).query(points[queries], _NEIGHBOURS + 1)[1][:, 1:]
        for points in (table, layout)
    )
    return float(np.mean([len(set(a) & set(b)) / _NEIGHBOURS for a, b in zip(before, after)]))


def stress(table, layout):
    """Normalised stress at the layout's best scale, over 200,000 pairs."""
    first, second = np.random.default_rng(1).integers(0, len(table), (2, 200_000))
    true, shown = (
        np.linalg.norm(points[first].astype(float) - points[second], axis=1)
        for points in (table, layout)
    )
    scaled = shown * (true @ shown) / (shown @ shown)
    return float(((true - scaled) ** 2).sum() / (true @ true))


def false_gaps(layout):
    """The share of the layout's interior that has under a quarter of the density round it."""
    counts = np.histogram2d(*layout.T, 160, np.percentile(layout, [0.1, 99.9], axis=0).T)[0]
    filled = ndimage.binary_closing(counts > 0, iterations=3)
    interior = ndimage.binary_erosion(filled, iterations=8)
    if not interior.any():
        return 1.0
    return float((counts < 0.25 * ndimage.uniform_filter(counts, 11))[interior].mean())


def dice(first, second):
    return float(2 * (first & second).sum() / (first.sum() + second.sum()))


def best_lasso(layout, target, grid=48):
    """A connected region of a coarse grid, chosen with the truth: its Dice, and its points.

    It says what the layout allows, not what a user gets who lacks the truth.
    """
    low, high = np.percentile(layout, [0.01, 99.99], axis=0)
    cells = np.clip(((layout - low) / (high - low) * grid).astype(int), 0, grid - 1) @ [grid, 1]
    hits = np.bincount(cells, target, grid**2)
    totals = np.bincount(cells, minlength=grid**2)
    best = 0.0
    taken = np.zeros(grid**2, bool)
    for purity in np.arange(0.2, 0.7, 0.05):
        pure = (hits > purity * totals).reshape(grid, grid)
        regions = ndimage.label(pure, np.ones((3, 3)))[0].ravel()
        if regions.any():
            lasso = regions == 1 + np.bincount(regions, hits)[1:].argmax()
            score = 2 * hits[lasso].sum() / (totals[lasso].sum() + hits.sum())
            if score > best:
                best, taken = float(score), lasso
    return best, taken[cells]


def lasso_dice(layout, target):
    return best_lasso(layout, target)[0]


def threshold_dice(channels, target):
    """Dice of the best threshold on any one channel, from above or below, chosen with the truth."""
    best = 0.0
    for channel in channels:
        levels = np.unique(np.percentile(channel.ravel()[::7], np.linspace(0, 100, 1001)))
        bins = np.searchsorted(levels, channel.ravel())
        hits, totals = (np.bincount(bins, weights) for weights in (target.ravel(), None))
        for order in (slice(None), slice(None, None, -1)):
            scores = 2 * hits[order].cumsum() / (totals[order].cumsum() + hits.sum())
            best = max(best, float(scores.max()))
    return best


def volume_error(found, truth):
    """By what share of the true volume the found one is too large or too small."""
    return abs(np.count_nonzero(found) / np.count_nonzero(truth) - 1)


def surface_within_a_voxel(found, truth):
    """The share of both surfaces' voxels that touch the other surface, also at a corner."""
    cube = np.ones((3, 3, 3), bool)
    box = ndimage.find_objects((found | truth).view(np.uint8))[0]
    box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in box)
    one, other = (m[box] & ~ndimage.binary_erosion(m[box], border_value=1) for m in (found, truth))
    close = (one & ndimage.binary_dilation(other, cube)).sum()
    close += (other & ndimage.binary_dilation(one, cube)).sum()
    return float(close / max(one.sum() + other.sum(), 1))
