"""Cues that only larger regions have: their forms, and the spread of their values."""

import numpy as np

from volexplore.elements.bodies.cues import Cues
from volexplore.elements.bodies.measuring import dot, length

_OWN_VARIANCE = 0.08  # of a supervoxel's voxels about its place


def form_cues(cues: Cues) -> tuple[np.ndarray, np.ndarray]:
    """(cues, regions) and (cues, borders)."""
    graph = cues.graph
    sizes = graph.sizes
    places = graph.regions["place"] / sizes
    moments = (graph.regions["place products"] / sizes).reshape(3, 3, -1)
    spreads = moments - places[:, None] * places + _OWN_VARIANCE * np.eye(3)[..., None]
    shares = np.sqrt(graph.regions["ranks"] / sizes, dtype=np.float32)
    of_regions = [*_proportions(spreads, sizes), np.log((shares**4).sum(axis=0)), np.log(sizes)]

    small = cues.smaller
    large = cues.larger
    offsets = places[:, large] - places[:, small]
    size = sizes[small] + sizes[large]
    share = sizes[small] / size
    apart = offsets[:, None] * offsets
    joint = share * spreads[..., small] + (1 - share) * (spreads[..., large] + share * apart)
    normal = graph.across["normal"] / (length(graph.across["normal"]) + 1e-6)
    of_borders = [
        *_proportions(joint, size),
        np.log(1.02 - dot(shares[:, small], shares[:, large]).clip(max=1)),
        np.abs(dot(normal, offsets)) / (length(offsets) + 0.1),
    ]
    for side in (small, large):
        spread = spreads[..., side]
        depth = np.sqrt(0.02 + np.einsum("ib,ijb,jb->b", normal, spread, normal))
        reach = np.sqrt(0.02 + (spread * apart).sum(axis=(0, 1))) / (length(offsets) + 0.1)
        # A contact as wide as the region's cross-section cuts through it. A narrower one is a neck.
        of_borders += [
            np.log(graph.along["area"][0] * depth / sizes[side]),
            np.log(depth**2 / np.trace(spread)),
            np.log((0.1 + length(offsets)) / reach),
        ]
    return np.stack(of_regions, dtype=np.float32), np.stack(of_borders, dtype=np.float32)


def _proportions(spreads: np.ndarray, sizes: np.ndarray) -> list[np.ndarray]:
    """How long, how flat and how solid each is, from (3, 3, n) covariances."""
    (a, b, c), (_, d, e), (_, _, f) = spreads
    trace = a + d + f
    minors = a * d + a * f + d * f - b * b - c * c - e * e
    determinant = a * (d * f - e * e) - b * (b * f - c * e) + c * (b * e - c * d)
    least = _OWN_VARIANCE**3
    return [
        np.log(np.maximum(minors, least) / trace**2),
        np.log(np.maximum(determinant, least) / trace**3),
        np.log(np.maximum(determinant, least) / sizes**2),
    ]
