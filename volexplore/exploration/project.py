"""Project files. docs/projects.md describes the format."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, JsonValue

from volexplore import memory
from volexplore.elements.basins import Basins
from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.grouping import Kind
from volexplore.elements.settings import Settings
from volexplore.exploration import labelling
from volexplore.exploration.archive import Archive, read_archive, write_archive
from volexplore.exploration.packed import Packed, Patch
from volexplore.exploration.records import FINITE, SegmentRecord
from volexplore.exploration.sources import VolumeRecord
from volexplore.exploration.state import Selection, Stage, State
from volexplore.exploration.step_records import (
    Arrays,
    AssignRecord,
    ManualRecord,
    RelabelRecord,
    TidyRecord,
    read_step,
    write_step,
)
from volexplore.features.model import FeatureModel
from volexplore.files import PathLike
from volexplore.projection.layout import Layout
from volexplore.records import Record
from volexplore.volume import Volume


class StageRecord(Record):
    settings: Settings
    model: FeatureModel
    elements: Kind
    note: str


class ProjectRecord(Record):
    volume: VolumeRecord
    stages: tuple[StageRecord, ...] = Field(min_length=1, max_length=200)
    segments: tuple[SegmentRecord, ...]
    steps: tuple[
        Annotated[
            AssignRecord | TidyRecord | RelabelRecord | ManualRecord, Field(discriminator="step")
        ],
        ...,
    ]
    selected_by_place: bool
    view: dict[str, JsonValue]


@dataclass(frozen=True)
class Opened:
    state: State
    view: dict[str, Any]
    checksum: str
    embedded: bool


def write_project(
    path: PathLike, state: State, view: dict[str, Any], checksum: str, embed: bool
) -> None:
    volume, chosen = state.stage.space.volume, state.selection
    arrays = {
        "labels": state.labels,
        "scribbles": state.scribbles,
        "selected": chosen.rows.unpack(),
    }
    if chosen.voxels is not None:
        arrays["selection"] = chosen.voxels.expanded(volume.shape)
    if state.uncertainty is not None:
        arrays["uncertainty"] = state.uncertainty.unpack()
    if embed:
        arrays["volume"] = volume.data
    record = ProjectRecord(
        volume=VolumeRecord.of(volume, Path(path).absolute().parent, checksum),
        stages=tuple(
            _write_stage(f"stage{n}", stage, arrays) for n, stage in enumerate(state.stage.trail)
        ),
        segments=tuple(map(SegmentRecord.of, state.segments)),
        steps=tuple(write_step(f"step{n}", step, arrays) for n, step in enumerate(state.steps)),
        selected_by_place=chosen.spatial,
        view=view,
    )
    write_archive(path, "project", record, arrays, volume.source.files)


def read_project(path: PathLike, sources: Sequence[PathLike] | None) -> Opened:
    with read_archive(path, "project") as archive:
        record, folder = archive.document(ProjectRecord), Path(path).absolute().parent
        shape, missing = record.volume.shape, ""
        memory.require(8 * prod(shape), "its volume", "Close other programs.")
        labels, scribbles = (archive.array(name, "u", shape) for name in ("labels", "scribbles"))
        if "volume" in archive:
            data = archive.array("volume", "iuf", (len(record.volume.channel_names), *shape))
            volume = record.volume.volume(data, folder)
        else:
            volume, missing = record.volume.find(folder, sources)
        stage = None
        for n, saved in enumerate(record.stages):
            stage = _read_stage(archive, f"stage{n}", saved, volume, missing, stage)
        assert stage is not None
        selection = Selection(
            Packed.of(archive.array("selected", bool, [len(stage.layout.positions)])),
            Patch.of(archive.array("selection", bool, shape)) if "selection" in archive else None,
            record.selected_by_place,
        )
        segments = tuple(segment.segment() for segment in record.segments)
        known = {segment.label for segment in segments}
        if len(known) < len(segments) or not known.issuperset(labelling.present(labels)):
            raise ValueError("its segments do not match its labels")
        steps = tuple(
            read_step(archive, f"step{n}", step, volume) for n, step in enumerate(record.steps)
        )
        doubt = (
            Packed.of(archive.array("uncertainty", np.uint8, shape))
            if "uncertainty" in archive
            else None
        )
        state = State(stage, selection, labels, scribbles, segments, steps, doubt)
        return Opened(state, record.view, record.volume.checksum, "volume" in archive)


def _write_stage(prefix: str, stage: Stage, arrays: Arrays) -> StageRecord:
    space = stage.space
    parts = {"mask": space.inside, "given": space.given, "sampled": space.sampled}
    if space.basins is not None:
        parts |= {"basins": space.basins.ids, "merges": space.basins.merges}
    for name, layout in {"layout": stage.layout, "unsteered": stage.unsteered}.items():
        if name == "layout" or layout is not stage.layout:
            own = {"positions": layout.positions, "control_indices": layout.control_indices}
            own |= {"control_positions": layout.control_positions, **layout.extra}
            parts |= {f"{name}/{key}": array for key, array in own.items()}
    arrays |= {f"{prefix}/{name}": array for name, array in parts.items() if array is not None}
    return StageRecord(
        settings=space.settings, model=space.model, elements=space.kind, note=space.note
    )


def _read_stage(
    archive: Archive,
    prefix: str,
    saved: StageRecord,
    volume: Volume,
    missing: str,
    parent: Stage | None,
) -> Stage:
    def mask(name: str) -> np.ndarray:
        return archive.array(f"{prefix}/{name}", bool, volume.shape)

    space = FeatureSpace(
        volume,
        saved.settings,
        mask("mask"),
        saved.model,
        saved.elements,
        saved.note,
        missing=missing,
    )
    space.given = mask("given") if f"{prefix}/given" in archive else None
    if saved.elements == "sample":
        space.sampled = mask("sampled") & space.inside
    elif saved.elements == "basins":
        ids = archive.array(f"{prefix}/basins", np.int32, volume.shape, (-1, space.inside.size))
        merges = archive.array(f"{prefix}/merges", "i", [None, 2], (0, ids.max()))
        space.basins = Basins(ids, int(ids.max()) + 1, merges)
    if len(saved.model.scales) != len(volume.channel_names) or not space.inside.any():
        raise ValueError("its features do not match its volume")
    layout = unsteered = _read_layout(archive, f"{prefix}/layout", len(space))
    if f"{prefix}/unsteered/positions" in archive:
        unsteered = _read_layout(archive, f"{prefix}/unsteered", len(space))
    return Stage(space, layout, unsteered, parent)


def _read_layout(archive: Archive, prefix: str, count: int) -> Layout:
    rows = (0, count - 1)
    controls = archive.array(f"{prefix}/control_indices", "i", [None], rows)
    bins = (
        len(archive.array(f"{prefix}/active", bool, [None])) if f"{prefix}/active" in archive else 0
    )
    forms: dict[str, tuple[Any, ...]] = {
        "patches": ("i", [count], (0, 1 << 30)),
        "groups": ("i", [count], (0, 1 << 30)),
        "links": ("i", [None, 2], rows),
        "shown": ("i", [None], rows),
        "placed": (bool, [count]),
        "active": (bool, [bins]),
        "rectangles": ("f", [bins, 4]),
        "bin_of_rows": ("i", [count], (0, bins - 1)),
    }
    return Layout(
        archive.array(f"{prefix}/positions", np.float32, [count, 2], FINITE),
        controls,
        archive.array(f"{prefix}/control_positions", np.float32, [len(controls), 2], FINITE),
        **{
            name: archive.array(f"{prefix}/{name}", *form)
            for name, form in forms.items()
            if f"{prefix}/{name}" in archive
        },
    )
