"""What the merge rule sees of two touching regions. No cue changes when the image is inverted."""

from dataclasses import dataclass

import numpy as np

from volexplore.elements.bodies.measuring import dot, length
from volexplore.elements.bodies.regions import RegionGraph

_LARGEST = 8000  # supervoxels; the volumes that the rule was trained on have few larger structures


@dataclass(frozen=True)
class Cues:
    """`of_regions` is (cues, regions). Each border lies between a `smaller` and a `larger` region."""

    graph: RegionGraph
    smaller: np.ndarray
    larger: np.ndarray
    means: dict[str, np.ndarray]
    of_regions: np.ndarray

    @classmethod
    def of(cls, graph: RegionGraph) -> "Cues":
        first, second = graph.ends
        turned = graph.sizes[first] > graph.sizes[second]
        means = _region_means(graph)
        smaller = np.asarray(np.where(turned, second, first))
        return cls(graph, smaller, first + second - smaller, means, _region_cues(graph, means))

    def of_borders(self, part: slice | np.ndarray) -> np.ndarray:
        """(cues, borders), for some of the borders."""
        graph = self.graph
        small = {name: v.take(self.smaller[part], axis=1) for name, v in self.means.items()}
        large = {name: v.take(self.larger[part], axis=1) for name, v in self.means.items()}
        area = graph.along["area"][0, part]
        towards_small = np.where(self.smaller[part] == graph.ends[1, part], 1 / area, -1 / area)
        along = {name: sums[:, part] / area for name, sums in graph.along.items()}
        across = {name: sums[:, part] * towards_small for name, sums in graph.across.items()}
        cues = [
            *_shape_cues(small, large, area, across["normal"]),
            *_contrast_cues(small, large, along, across),
            *_profile_cues(small, large, along, across, graph.overall),
        ]
        return np.stack(cues, dtype=np.float32)


def _region_means(graph: RegionGraph) -> dict[str, np.ndarray]:
    sums = graph.regions
    means = {name: sums[name] / graph.sizes for name in ("value", "rank", "settled", "relief")}
    means |= {name: sums[name] / graph.sizes for name in ("texture", "place")}
    means["size"] = sums["size"]
    means["variance"] = np.maximum(sums["square"] / graph.sizes - length(means["value"]) ** 2, 0)
    squares = sums["place products"][::4].sum(axis=0, keepdims=True)
    means["extent"] = np.maximum(squares / graph.sizes - length(means["place"]) ** 2, 0)
    area = graph.along["area"]
    means["area"] = graph.around(area) + 1e-3
    means["rim"] = graph.around(graph.along["value"]) / means["area"] - means["value"]
    means["outwards"] = graph.around(graph.across["value"], outwards=True) / means["area"]
    step = graph.along["steps"][:1]
    means["step"] = graph.around(step) / means["area"]
    means["weakest step"] = np.minimum(graph.lowest_around(step[0] / area[0]), 10)[None]
    first, second = (means["value"].take(end, axis=1) for end in graph.ends)
    means["least contrast"] = np.minimum(graph.lowest_around(length(first - second)), 1e4)[None]
    return {name: values.astype(np.float32) for name, values in means.items()}


def _region_cues(graph: RegionGraph, means: dict[str, np.ndarray]) -> np.ndarray:
    sums = graph.regions
    size = means["size"][0]
    area = means["area"][0]
    open_area = sums["open area"][0]
    polarity = graph.overall["polarity"]
    cues = [
        np.log(np.minimum(size, _LARGEST)),
        np.log((area + open_area) / size ** (2 / 3)),
        open_area / (area + open_area),
        np.log((0.2 + means["extent"][0]) / size ** (2 / 3)),
        np.log(0.1 + means["variance"][0]) / 2,
        means["texture"][0],
        sums["inner step"][0] / (sums["inner area"][0] + 0.5),
        *(graph.around(graph.along["steps"]) / area),
        np.log(0.2 + length(means["outwards"])),
        np.log(0.2 + length(means["rim"])),
        np.log(0.1 + length(means["relief"])),
        np.log(0.1 + length(means["value"]) / graph.overall["spread"]),
        _squashed(dot(means["relief"], polarity)),
        _squashed(dot(means["rim"], polarity)),
        *(np.full(len(size), trait) for trait in graph.overall["traits"]),
    ]
    return np.stack(cues, dtype=np.float32)


def _shape_cues(small: dict, large: dict, area: np.ndarray, normal: np.ndarray) -> list[np.ndarray]:
    """How wide the contact is, and how round the two would be together."""
    size = small["size"][0] + large["size"][0]
    share = small["size"][0] / size
    apart = length(small["place"] - large["place"])
    extent = share * small["extent"][0] + (1 - share) * (large["extent"][0] + share * apart**2)
    outer = np.maximum(small["area"][0] + large["area"][0] - 2 * area, 0)
    return [
        np.log(np.minimum(area, _LARGEST / 4)),
        area / small["area"][0],
        np.log(area / small["area"][0]),
        np.log(area / large["area"][0]),
        length(normal),
        np.log((0.2 + extent) / size ** (2 / 3)),
        np.log(0.1 + outer / size ** (2 / 3)),
        np.log(0.1 + apart / np.sqrt(0.2 + large["extent"][0])),
    ]


def _contrast_cues(small: dict, large: dict, along: dict, across: dict) -> list[np.ndarray]:
    """How much the two differ, as wholes and at their border."""
    contrast = 0.2 + length(small["value"] - large["value"])
    return [
        np.log(contrast),
        np.log(contrast / (0.2 + small["least contrast"][0])),
        np.log(contrast / (0.2 + large["least contrast"][0])),
        np.log(0.02 + length(small["rank"] - large["rank"])),
        np.log(0.1 + length(small["settled"] - large["settled"])),
        length(small["texture"] - large["texture"]),
        *along["steps"],
        along["steps"][0] - small["weakest step"][0],
        along["steps"][0] - large["weakest step"][0],
        *(np.log(0.1 + length(across[name])) for name in ("slope", "value", "near", "far")),
    ]


def _profile_cues(
    small: dict, large: dict, along: dict, across: dict, overall: dict
) -> list[np.ndarray]:
    """How values run from one to the other: a step, a ramp, or over a ridge such as a membrane."""
    contrast = small["value"] - large["value"]
    direction = contrast / (0.1 + length(contrast))
    over_small = along["value"] - small["value"]
    over_large = along["value"] - large["value"]
    ridge = along["value"] - along["far"]
    projected = [
        over_small,
        over_large,
        ridge,
        across["value"],
        across["far"],
        *(region[name] for region in (small, large) for name in ("outwards", "rim", "relief")),
        *(region["value"] / overall["spread"] for region in (small, large)),
    ]
    return [
        *(_squashed(dot(vector, direction)) for vector in projected),
        *(np.log(0.2 + length(vector)) for vector in (over_small, over_large, ridge)),
        *(_squashed(dot(v, overall["polarity"])) for v in (over_small, over_large, ridge)),
        _squashed(dot(over_small, over_large)),
        _squashed(dot(ridge, over_small + over_large)),
        _squashed(dot(over_small, small["rim"])),
        _squashed(dot(over_large, large["rim"])),
    ]


def _squashed(values: np.ndarray) -> np.ndarray:
    return np.copysign(np.log(1 + 2 * np.abs(values)), values)
