"""What an exploration writes for other programs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from volexplore import io
from volexplore.errors import BadValue
from volexplore.exploration.state import SegmentKey, State
from volexplore.files import PathLike
from volexplore.segmentation import labelling
from volexplore.segmentation.statistics import segment_statistics
from volexplore.segments import Segmentation


def segmentation_of(state: State, segment: SegmentKey | None = None) -> Segmentation:
    """All segments, or one."""
    if segment is None:
        return Segmentation(state.volume, state.labels, state.segments)
    one = state.segment(segment)
    labels = labelling.painted(state.labels == one.label, one.label)
    return Segmentation(state.volume, labels, (one,))


def statistics(state: State, segment: SegmentKey | None = None) -> list[dict[str, Any]]:
    chosen = segmentation_of(state, segment)
    records = segment_statistics(state.volume, chosen.labels, chosen.segments)
    if not state.stage.space.missing:
        return records
    of_values = (" mean", " deviation")
    return [{k: v for k, v in record.items() if not k.endswith(of_values)} for record in records]


def export_segments(
    state: State,
    path: PathLike,
    segment: SegmentKey | None,
    format: str | None,
    space: str,
    inputs: Sequence[Path],
) -> list[Path]:
    if not state.segments and segment is None:
        raise BadValue("There are no segments to export. Make one from a selection first.")
    if format is None and is_statistics(path):
        records = statistics(state, segment)
        names = dict.fromkeys(name for record in records for name in record)
        columns = {name: [record.get(name, "") for record in records] for name in names}
        io.write_table(path, columns, inputs)
        return [Path(path)]
    chosen = segmentation_of(state, segment)
    return io.export(path, chosen, format=format, space=space, inputs=inputs)


def export_points(state: State, path: PathLike, features: bool, inputs: Sequence[Path]) -> None:
    space = state.stage.space
    homes = space.homes()
    columns: dict[str, Any] = dict(zip("xy", state.stage.layout.positions.T))
    columns |= dict(zip("ijk", np.unravel_index(homes, state.volume.shape)))
    columns["label"] = state.labels.ravel()[homes]
    if features:
        for name, column in zip(space.model.names(state.volume), space.table().T):
            while name in columns:
                name += "'"
            columns[name] = column
    io.write_table(path, columns, inputs)


def is_statistics(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".csv", ".tsv")
