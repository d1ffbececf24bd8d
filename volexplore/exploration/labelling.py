"""Pure edits of a label volume. The exploration and recipes share them, so both give one result."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from volexplore import boxes
from volexplore.segmentation.cleanup import Cleanup
from volexplore.segments import Segment, default_colour, label_type


def assigned(
    labels: np.ndarray, values: np.ndarray, protected: Collection[int] = (), erases: bool = False
) -> np.ndarray:
    """Write the non-zero `values`, or with `erases` remove the labels that they name."""
    result = labels.astype(np.promote_types(labels.dtype, values.dtype))
    if (box := boxes.bounds(values)) is not None:
        old, new = result[box], values[box]
        where = old == new if erases else new > 0
        np.copyto(old, 0 if erases else new, where=where & ~among(old, protected))
    return result


def relabelled(labels: np.ndarray, old: Collection[int], new: int) -> np.ndarray:
    result = labels.astype(np.promote_types(labels.dtype, label_type(new)))
    result[among(labels, old)] = new
    return result


def reshaped(labels: np.ndarray, label: int, voxels: np.ndarray) -> np.ndarray:
    """Give a segment these voxels, as far as they are its own or free."""
    result = relabelled(labels, (label,), 0).astype(
        np.promote_types(labels.dtype, label_type(label)), copy=False
    )
    result[voxels & (result == 0)] = label
    return result


def tidied(labels: np.ndarray, label: int, cleanup: Cleanup, spacing: np.ndarray) -> np.ndarray:
    return reshaped(labels, label, cleanup(labels == label, spacing))


def painted(voxels: np.ndarray, label: int) -> np.ndarray:
    return voxels * label_type(label).type(label)


def among(labels: np.ndarray, wanted: Collection[int]) -> np.ndarray:
    if len(wanted) > 8:
        return np.isin(labels, list(wanted))
    found = np.zeros(labels.shape, bool)
    for label in wanted:
        found |= labels == label
    return found


def present(labels: np.ndarray) -> list[int]:
    """The non-zero labels that occur."""
    found: set[int] = set()
    flat = labels.ravel()
    for start in range(0, len(flat), 1 << 22):
        part = flat[start : start + (1 << 22)]
        found.update(np.unique(part[np.append(True, part[1:] != part[:-1])]).tolist())
    return sorted(found - {0})


def free_labels(segments: Iterable[Segment], count: int) -> list[int]:
    used = {segment.label for segment in segments}
    return [label for label in range(1, len(used) + count + 1) if label not in used][:count]


def with_new(segments: Sequence[Segment], names: dict[int, str]) -> tuple[Segment, ...]:
    """Add a segment, in a colour not yet used, for each label that has none."""
    result = list(segments)
    taken, known = {segment.colour for segment in segments}, {segment.label for segment in segments}
    colours = (c for c in map(default_colour, range(1 << 30)) if c not in taken or len(taken) > 500)
    result += [
        Segment(label, name, next(colours)) for label, name in names.items() if label not in known
    ]
    return tuple(result)
