"""Islands and holes of a label store, found region by region and joined across the regions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from volexplore import boxes
from volexplore.segmentation.cleanup import Cleanup
from volexplore.volume import Box, Shape


@dataclass(frozen=True)
class RegionParts:
    """A region's parts: their sizes, and which lie on its low and high face along each axis."""

    sizes: np.ndarray
    faces: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of(cls, parts: np.ndarray, count: int, region: Box) -> "RegionParts":
        own = parts[boxes.whole(boxes.shape_of(region))]
        faces = [(parts.take(0, axis), parts.take(-1, axis)) for axis in range(3)]
        return cls(np.bincount(own.ravel(), minlength=count + 1)[1:], faces)


def overlapping(region: Box, shape: Shape) -> Box:
    """The region and the first layer of those after it, so that neighbours share a face."""
    return boxes.box_of(boxes.corner(region), np.minimum([side.stop + 1 for side in region], shape))


def verdicts(
    cleanup: Cleanup, regions: Sequence[Box], censuses: Sequence[RegionParts], shape: Shape
) -> list[np.ndarray]:
    """For each region, what `Cleanup.verdicts` says of its parts, judged over the whole volume."""
    firsts = np.cumsum([0, *(len(census.sizes) for census in censuses)])
    by_corner = {tuple(boxes.corner(region)): n for n, region in enumerate(regions)}
    links, at_border = [np.empty((2, 0), int)], np.zeros(firsts[-1], bool)
    for n, (region, census) in enumerate(zip(regions, censuses)):
        for axis in np.flatnonzero(np.array(shape) > 1):
            (low, high), beyond = census.faces[axis], boxes.corner(region)
            beyond[axis] = region[axis].stop
            if region[axis].start == 0:
                at_border[firsts[n] + low[low > 0] - 1] = True
            if (other := by_corner.get(tuple(beyond))) is None:
                at_border[firsts[n] + high[high > 0] - 1] = True
                continue
            keys = np.unique(
                (high.astype(np.int64) << 32 | censuses[other].faces[axis][0])[high > 0]
            )
            links.append(
                np.array([firsts[n] + (keys >> 32), firsts[other] + (keys & 0xFFFFFFFF)]) - 1
            )
    pairs = np.hstack(links)
    graph = sparse.coo_array(
        (np.ones(pairs.shape[1], bool), tuple(pairs)), (firsts[-1], firsts[-1])
    )
    wholes = csgraph.connected_components(graph, directed=False)[1] + 1
    sizes = np.bincount(wholes, np.concatenate([census.sizes for census in censuses]), 1)
    judged = cleanup.verdicts(sizes, np.bincount(wholes, at_border, 1) > 0)
    return [np.append(judged[0], judged[own]) for own in np.split(wholes, firsts[1:-1])]
