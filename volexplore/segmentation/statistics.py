"""Sizes, places and values of segments, and what sets a selection apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from volexplore import boxes
from volexplore.projection.tables import spaced
from volexplore.segmentation.objects.shapes import shape_columns
from volexplore.segments import Segment
from volexplore.volume import Box, Volume

_PROFILE_ROWS, _PROFILE_BINS = 20_000, 40


class Tally:
    """Running sums over the voxels of each segment, which can be gathered box by box."""

    def __init__(self, segments: Sequence[Segment], channels: int) -> None:
        self._segments = segments
        self._voxels, self._index_sums = np.zeros(len(segments), int), np.zeros((3, len(segments)))
        self._counts, self._means, self._squares = np.zeros((3, channels, len(segments)))

    @classmethod
    def over(
        cls, segments: Sequence[Segment], data: np.ndarray, labels: np.ndarray, box: Box
    ) -> "Tally":
        """From the channels and labels of a `box` of the volume."""
        total = cls(segments, len(data))
        for tile in boxes.tiles(box, 2_000_000):
            part = boxes.within(tile, box)
            total.add(cls._of(segments, data[(slice(None), *part)], labels[part], tile))
        return total

    @classmethod
    def _of(
        cls, segments: Sequence[Segment], data: np.ndarray, labels: np.ndarray, box: Box
    ) -> "Tally":
        tally, size = cls(segments, len(data)), len(segments)
        known = np.array([segment.label for segment in segments], np.uint64)
        marked = np.isin(labels, known)
        by_label = np.argsort(known)
        owners = by_label[np.searchsorted(known[by_label], labels[marked])]
        tally._voxels = np.bincount(owners, minlength=size)
        for sums, index in zip(tally._index_sums, np.ogrid[box]):
            sums[:] = np.bincount(owners, np.broadcast_to(index, labels.shape)[marked], size)
        for channel, image in enumerate(data):
            values = image[marked].astype(float)
            finite = np.isfinite(values)
            values, own = values[finite], owners[finite]
            counts = tally._counts[channel] = np.bincount(own, minlength=size)
            means = tally._means[channel] = np.bincount(own, values, size) / np.maximum(counts, 1)
            tally._squares[channel] = np.bincount(own, (values - means[own]) ** 2, size)
        return tally

    def add(self, other: "Tally") -> None:
        gap, share = (
            other._means - self._means,
            other._counts / np.maximum(self._counts + other._counts, 1),
        )
        self._squares += other._squares + gap**2 * self._counts * share
        self._means += gap * share
        self._counts += other._counts
        self._voxels += other._voxels
        self._index_sums += other._index_sums

    def records(self, volume: Volume) -> list[dict[str, Any]]:
        """One row a segment. The centroid is in the world; what an empty segment lacks is NaN."""
        with np.errstate(invalid="ignore", divide="ignore"):
            centroids = (
                volume.affine[:3, :3] @ (self._index_sums / self._voxels) + volume.affine[:3, 3:]
            )
            deviations = np.sqrt(self._squares / self._counts)
        means = np.where(self._counts > 0, self._means, np.nan)
        sizes = self._voxels * volume.voxel_volume
        return [
            {
                "label": segment.label,
                "name": segment.name,
                "voxels": int(self._voxels[n]),
                "volume": float(sizes[n]),
                "unit": volume.unit,
                **{f"centroid {axis}": float(value) for axis, value in zip("xyz", centroids[:, n])},
                **{
                    f"{name} {kind}": float(values[channel, n])
                    for channel, name in enumerate(volume.channel_names)
                    for kind, values in (("mean", means), ("deviation", deviations))
                },
            }
            for n, segment in enumerate(self._segments)
        ]


def segment_statistics(
    volume: Volume, labels: np.ndarray, segments: Sequence[Segment], shapes: bool | None = None
) -> list[dict[str, Any]]:
    """One row a segment. Unless `shapes` says, those are measured when there are objects."""
    records = Tally.over(segments, volume.data, labels, boxes.whole(volume.shape)).records(volume)
    has_objects = any(segment.object_of for segment in segments)
    columns: dict[str, list[Any]] = {}
    if shapes or (shapes is None and has_objects):
        measured = shape_columns(volume, labels, [segment.label for segment in segments])
        columns = {name: values.tolist() for name, values in measured.items()}
    if has_objects:
        columns["object of"] = [segment.object_of for segment in segments]
    for record, row in zip(records, zip(*columns.values())):
        record.update(zip(columns, row))
    return records


@dataclass(frozen=True)
class Contrast:
    """One feature, in the selection and in the rest.

    `separation` runs from -1 (always lower in the selection) to 1 (always higher). `inside` and
    `outside` are histograms over `edges` that each sum to 1.
    """

    name: str
    separation: float
    edges: np.ndarray
    inside: np.ndarray
    outside: np.ndarray


def contrasts(table: np.ndarray, names: Sequence[str], selected: np.ndarray) -> list[Contrast]:
    """Every feature, the most telling first. Empty when all or nothing is selected."""
    if selected.all() or not selected.any():
        return []
    groups = [
        table[spaced(np.flatnonzero(which), _PROFILE_ROWS)].T for which in (selected, ~selected)
    ]
    found = []
    for name, inside, outside in zip(names, *groups):
        inside, outside = np.sort(inside), np.sort(outside)
        below = sum(np.searchsorted(outside, inside, side).mean() for side in ("left", "right"))
        low, high = (
            float(pick(np.quantile(g, q) for g in (inside, outside)))
            for pick, q in ((min, 0.005), (max, 0.995))
        )
        edges = np.linspace(low, max(high, low + 1e-3 * max(abs(low), 1)), _PROFILE_BINS + 1)
        shares = [
            np.histogram(np.clip(g.astype(float), edges[0], edges[-1]), edges)[0] / len(g)
            for g in (inside, outside)
        ]
        found.append(Contrast(name, float(below / len(outside) - 1), edges, *shares))
    return sorted(found, key=lambda contrast: -abs(contrast.separation))
