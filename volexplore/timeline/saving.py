"""The saved form of a series and of the work on it. docs/projects.md describes it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, JsonValue

from volexplore import samples
from volexplore.elements.feature_space import FeatureSpace
from volexplore.errors import VolexploreError
from volexplore.files import PathLike
from volexplore.io.frame_grid import FrameGrid, with_values
from volexplore.io.series import Series, frames_behind
from volexplore.io.series_files import FrameFiles, Step, files_of, load_series
from volexplore.recipes.steps.base import RecipeStep, read_steps, write_steps
from volexplore.recipes.steps.base import Step as AnyStep
from volexplore.recipes.views import View
from volexplore.records import Record
from volexplore.segments import Segment
from volexplore.storage.archive import Archive, Arrays
from volexplore.storage.packed import Packed
from volexplore.storage.paths import ProjectPaths
from volexplore.storage.segments import SegmentRecord
from volexplore.storage.spaces import read_layout, write_layout
from volexplore.timeline.carry import Carry
from volexplore.timeline.frames import Frames
from volexplore.timeline.script import EditedFrame, Family, Script
from volexplore.timeline.shared_layout import Pool, SharedLayout
from volexplore.timeline.timeline import Timeline
from volexplore.volume import Shape, Volume

Count = Annotated[int, Field(ge=0)]
_FINITE = (-3.4e38, 3.4e38)


class _StepRecord(Record):
    paths: tuple[str, ...] = Field(min_length=1)
    frame: Count | None
    files: tuple[str, ...]


class SeriesRecord(Record):
    """Its frames are the `steps` of some files, the front sample of `front_size`, or embedded."""

    times: tuple[float, ...] = Field(min_length=1)
    time_unit: str
    paths: tuple[str, ...] = ()
    options: dict[str, JsonValue] = Field(default_factory=dict)
    steps: tuple[_StepRecord, ...] = ()
    front_size: int | None = Field(default=None, ge=1, le=1024)


class TimeRecord(Record):
    """`edited` gives each such frame the number of `steps` that it has had already."""

    series: SeriesRecord
    frame: Count
    steps: tuple[dict[str, JsonValue], ...]
    views: tuple[View, ...]
    edited: dict[Count, Count]
    families: tuple[Family, ...]
    segments: tuple[SegmentRecord, ...]
    last_edited: Count
    corrected: bool
    bounds: tuple[tuple[Count, Count], tuple[Count, Count], tuple[Count, Count]] | None


def write_time(
    timeline: Timeline, shared: SharedLayout | None, paths: ProjectPaths, arrays: Arrays
) -> TimeRecord:
    """Every edit must be in the timeline's script."""
    script = timeline.script
    for frame, edited in script.edited.items():
        parts = {"labels": edited.labels, "marks": edited.marks, "objects": edited.objects}
        arrays |= {f"time/frame{frame}/{name}": own for name, own in parts.items() if own}
    if shared is not None:
        arrays["time/pool"] = shared.pool.table
        write_layout("time/layout", shared.layout, arrays)
        if shared.original is not None:
            write_layout("time/unsteered", shared.original.layout, arrays)
    return TimeRecord.model_validate({
        "series": _write_series(timeline.frames, paths, arrays),
        "frame": timeline.frame,
        "steps": write_steps(script.steps, arrays, "time/"),
        "views": script.views,
        "edited": {frame: edited.steps for frame, edited in script.edited.items()},
        "families": script.families,
        "segments": tuple(map(SegmentRecord.of, script.segments)),
        "last_edited": script.last_edited,
        "corrected": script.corrected,
        "bounds": shared and [(side.start, side.stop) for side in shared.pool.bounds],
    })  # fmt: skip


def read_files(
    saved: SeriesRecord, project: ProjectPaths, moved_to: Sequence[PathLike] | None
) -> Series | None:
    """The series, if it is one of files. None of them is read, unless they have moved."""
    if not saved.steps:
        return None
    if len(saved.steps) != len(saved.times):
        raise ValueError("its frames do not match their times")
    if moved_to is not None:
        series = load_series(*moved_to, **saved.options)
        if len(series) < len(saved.times):
            raise VolexploreError(
                f"{moved_to[0]} has {len(series)} frames, and the project has {len(saved.times)}."
            )
        return series

    def found(names: Sequence[str]) -> tuple[Path, ...]:
        return tuple(map(project.find, names))

    steps = tuple(Step(found(step.paths), step.frame, found(step.files)) for step in saved.steps)
    frames: Any = FrameFiles(found(saved.paths) or steps[0].paths, saved.options, steps)
    return Series(frames, saved.times, time_unit=saved.time_unit)


def read_timeline(
    archive: Archive,
    saved: TimeRecord,
    series: Series | None,
    volume: Volume,
    recorded: int,
    segments: tuple[Segment, ...],
) -> Timeline:
    """`series` is what `read_files` gave, and `volume` is the frame that was shown."""
    series = series or _series_without_files(archive, saved.series, volume)
    script = _read_script(archive, saved, volume.shape, len(volume.data))
    reached = (step.reach[-1] for step in script.steps if isinstance(step, Carry))
    if max(saved.frame, saved.last_edited, *saved.edited, *reached) >= len(series):
        raise ValueError("it names a frame that its series lacks")
    return Timeline(Frames(series, FrameGrid.of(volume)), saved.frame, script, recorded, segments)


def read_shared(archive: Archive, saved: TimeRecord, space: FeatureSpace) -> SharedLayout | None:
    """`space` is that of the frame that was shown, before any drill-down."""
    if saved.bounds is None:
        return None
    columns = len(space.model.factors)
    table = archive.array("time/pool", np.float32, [None, columns], _FINITE)
    i, j, k = (slice(*ends) for ends in saved.bounds)
    if not all(side.start < side.stop <= size for side, size in zip((i, j, k), space.inside.shape)):
        raise ValueError("its frames' box lies outside its volume")
    pool = Pool(space.settings, space.model, table, (i, j, k), space.given)
    original = None
    if "time/unsteered/positions" in archive:
        original = SharedLayout(pool, read_layout(archive, "time/unsteered", len(table)))
    return SharedLayout(pool, read_layout(archive, "time/layout", len(table)), original)


def _write_series(frames: Frames, paths: ProjectPaths, arrays: Arrays) -> SeriesRecord:
    series = frames.series
    record = SeriesRecord(times=tuple(series.times.tolist()), time_unit=series.time_unit)
    if files := files_of(series):

        def names(own: Sequence[Path]) -> tuple[str, ...]:
            return tuple(map(paths.name_of, own))

        steps = tuple(
            _StepRecord(paths=names(step.paths), frame=step.frame, files=names(step.files))
            for step in files.steps
        )
        update = {"paths": names(files.paths), "options": dict(files.options), "steps": steps}
        return record.model_copy(update=update)
    if isinstance(behind := frames_behind(series), samples.FrontFrames):
        return record.model_copy(update={"front_size": behind.size})
    for frame, volume in frames.readable(range(len(frames))):
        arrays[f"time/values{frame}"] = volume.data
    return record


def _series_without_files(archive: Archive, saved: SeriesRecord, like: Volume) -> Series:
    frames: Any = _Embedded(archive, len(saved.times), like)
    if saved.front_size is not None:
        frames = samples.FrontFrames(saved.front_size, saved.times)
    return Series(frames, saved.times, time_unit=saved.time_unit)


class _Embedded:
    def __init__(self, archive: Archive, count: int, like: Volume) -> None:
        self._count = count
        self._like = FrameGrid.of(like).blank
        names = {frame: f"time/values{frame}" for frame in range(count)}
        self._values = {
            frame: archive.array(name, "iuf", like.data.shape)
            for frame, name in names.items()
            if name in archive
        }

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, frame: int) -> Volume:
        if frame not in self._values:
            raise VolexploreError("it could not be used when the project was saved.")
        return with_values(self._like, self._values[frame])


def _read_script(archive: Archive, saved: TimeRecord, shape: Shape, channels: int) -> Script:
    steps = []
    for step in read_steps(saved.steps, archive, AnyStep, "time/"):  # type: ignore[type-abstract]
        if isinstance(step, Carry):
            step.outline.check_within(shape)
        elif isinstance(step, RecipeStep):
            step.check(saved.views)
        else:
            raise ValueError(f"its step {step.kind!r} cannot be repeated on a frame")
        steps.append(step)
    for view in saved.views:
        view.check(channels)

    def packed(name: str) -> Packed:
        return Packed.of(archive.array(name, "u", shape))

    edited = {}
    for frame, count in saved.edited.items():
        start = f"time/frame{frame}"
        objects = packed(f"{start}/objects") if f"{start}/objects" in archive else None
        edited[frame] = EditedFrame(
            count, packed(f"{start}/labels"), packed(f"{start}/marks"), objects
        )
    if max(saved.edited.values(), default=0) > len(steps) or (
        saved.families and saved.last_edited not in edited
    ):
        raise ValueError("its edited frames do not match its steps")
    segments = tuple(segment.segment() for segment in saved.segments)
    return Script(
        tuple(steps),
        saved.views,
        edited,
        saved.families,
        segments,
        saved.last_edited,
        saved.corrected,
    )
