"""A segmentation as napari's layer data, which needs no napari to make."""

from itertools import permutations
from typing import Any

import numpy as np

from volexplore.io.geometry import split_affine
from volexplore.segments import Segmentation
from volexplore.volume import Volume

Layer = tuple[np.ndarray, dict[str, Any], str]


def layers_of(segmentation: Segmentation, with_values: bool) -> list[Layer]:
    """An image for each channel, and the labels over them."""
    volume = segmentation.volume
    order, affine = _placement(volume)

    def turned(array: np.ndarray) -> np.ndarray:
        copy = np.array(array.transpose(order), order="C")
        return copy.reshape(copy.shape[3 - (len(affine) - 1) :])

    layers: list[Layer] = [
        (turned(channel), {"name": name, "affine": affine, "visible": number == 0}, "image")
        for number, (name, channel) in enumerate(zip(volume.channel_names, volume.data))
        if with_values
    ]
    segments = segmentation.segments
    options: dict[str, Any] = {"name": "segments", "affine": affine}
    if segments:
        options["colormap"] = {None: "grey", 0: "transparent"} | {
            s.label: s.colour for s in segments
        }
        options["features"] = {
            "index": [segment.label for segment in segments],
            "name": [segment.name for segment in segments],
        }
    return [*layers, (turned(segmentation.labels), options, "labels")]


def _placement(volume: Volume) -> tuple[list[int], np.ndarray]:
    """The grid's axes in the order of the world's z, y and x, and their affine in that order.

    napari slices along the world's axes, and can do so only if each has its own axis of the array.
    A picture's flat axis comes first, and is left out of the affine.
    """
    directions = np.abs(split_affine(volume.affine)[1])
    along = max(permutations(range(3)), key=lambda axes: directions[range(3), axes].sum())
    world = [2, 1, 0]
    if volume.is_picture:
        flat = next(axis for axis in world if volume.shape[along[axis]] == 1)
        world = [flat, *(axis for axis in world if axis != flat)]
    order = [along[axis] for axis in world]
    skipped = int(volume.is_picture)
    return order, volume.affine[np.ix_([*world[skipped:], 3], [*order[skipped:], 3])]
