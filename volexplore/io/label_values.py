"""From the values that a file holds to one label for each voxel."""

from typing import Any

import numpy as np

from volexplore.errors import VolexploreError
from volexplore.io import flat_colours
from volexplore.segments import label_type
from volexplore.volume import Volume

_WHOLE_WITHIN = 0.01
Described = list[dict[str, Any]]


def _whole(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values, 0)
        rounded = np.rint(values)
        if np.abs(values - rounded).max() > _WHOLE_WITHIN or rounded.max() >= 2.0**63:
            raise VolexploreError("it does not hold labels: its values are not whole numbers.")
        values = rounded
    if values.min() < 0:
        raise VolexploreError("it does not hold labels: some of its values are negative.")
    return values.astype(label_type(values.max()), copy=False)


def flattened(
    found: Volume, described: Described, legacy: bool, notices: list[str]
) -> tuple[np.ndarray, Described]:
    """One label for each voxel, from however many layers. `described` are the file's own segments."""
    layers = _whole(found.data)
    if not described and not legacy and (painted := flat_colours.labels_of(found, notices)):
        return painted
    if len(layers) == 1:
        if not described and _is_grey_image(layers[0]):
            raise VolexploreError("it does not hold labels: it looks like a grey-value image.")
        return layers[0], described
    if not described:
        if layers.max() > 1:
            raise VolexploreError(f"it does not hold labels: it has {len(layers)} channels.")
        described = [
            {"label": 1, "layer": n, "name": name} for n, name in enumerate(found.channel_names)
        ]
    return _merged(layers, described, notices)


def _is_grey_image(values: np.ndarray) -> bool:
    """Many values, and neighbours that seldom share one."""
    flat = values.ravel(order="K")
    marked = flat[1:] > 0
    count = np.count_nonzero(marked)
    if count < 10_000 or np.count_nonzero(marked & (flat[1:] == flat[:-1])) > count / 4:
        return False
    return len(np.unique(flat)) > 100


def _merged(
    layers: np.ndarray, described: Described, notices: list[str]
) -> tuple[np.ndarray, Described]:
    spare = max(segment["label"] for segment in described)
    labels = np.zeros(layers.shape[1:], label_type(spare + len(described)))
    merged: dict[int, dict[str, Any]] = {}
    overlaps = 0
    for segment in described:
        label, layer = segment["label"], segment.get("layer", 0)
        if not 0 <= layer < len(layers):
            raise VolexploreError(f"a segment lies in layer {layer}, which it does not hold.")
        inside = layers[layer] == label
        if label in merged:  # each layer counts its labels from 1
            label = spare = spare + 1
        overlaps += int(np.count_nonzero(labels[inside]))
        labels[inside] = label
        merged[label] = segment | {"label": label}
    if overlaps:
        notices.append(f"Segments overlap in {overlaps:,} voxels; the later one was kept.")
    return labels, list(merged.values())


def as_mask(found: Volume, notices: list[str]) -> np.ndarray | None:
    """Where it is not zero, if it has no more than one other value."""
    try:
        labels, _ = flattened(found, [], False, notices)
    except VolexploreError:
        return None
    inside = labels > 0
    return (
        inside
        if np.count_nonzero(labels == labels.max()) == np.count_nonzero(inside) or not inside.any()
        else None
    )
