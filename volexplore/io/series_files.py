"""`load_series`: the frames that some files hold."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

from volexplore.arguments import explains_arguments
from volexplore.errors import BadValue, VolexploreError, collecting_warnings, warn
from volexplore.files import PathLike, is_store
from volexplore.io import numbered
from volexplore.io.detection import format_by_ending
from volexplore.io.loading import as_paths, load
from volexplore.io.names import stem
from volexplore.io.options import choose, parse_options
from volexplore.io.series import Series, frames_behind
from volexplore.io.timing import Memo, TimeAxis, are_times, probed, remembering
from volexplore.volume import Volume

# So few volumes are more often a scan's contrasts than its times.
_MOST_CONTRASTS = 4
_OF_SIMULATIONS = ("vtk", "vtkhdf", "vtm", "xdmf", "netcdf")
_OF_SLICES = ("tiff", "picture")


@dataclass(frozen=True)
class Step:
    """`load(*paths, frame=frame)` reads it. `files` are its own, where `paths` only list them."""

    paths: tuple[Path, ...]
    frame: int | None = None
    files: tuple[Path, ...] = ()

    @property
    def name(self) -> str:
        return (self.files or self.paths)[0].name


@dataclass(eq=False)
class FrameFiles:
    """`paths` are those that were opened, and `doubtful` frames may well be meant as channels."""

    paths: tuple[Path, ...]
    options: Mapping[str, Any]
    steps: tuple[Step, ...]
    doubtful: bool = False
    _memo: Memo = field(default_factory=dict)
    _told: set[str] = field(default_factory=set)
    _token: UUID = field(default_factory=uuid4)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, number: int) -> Volume:
        step = self.steps[number]
        with collecting_warnings(), remembering(self._memo):
            volume = load(*step.paths, **self.options, frame=step.frame)
        for notice in volume.notices:
            if (kind := re.sub(r"[\d,]+", "", notice)) not in self._told:
                self._told.add(kind)
                warn(f"{step.name}: {notice}")
        if step.frame is not None:
            volume.channel_names = _timeless_names(volume)
        return volume

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_memo": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _memo=_memo_in_this_process(state["_token"]))

    @property
    def name(self) -> str:
        """For what is made of it."""
        if self.steps[0].paths == self.steps[-1].paths or self.paths[0].is_dir():
            return stem(self.paths[0])
        return numbered.common_name([step.paths[0] for step in self.steps])

    @property
    def inputs(self) -> tuple[Path, ...]:
        own = (path for step in self.steps for path in (*step.paths, *step.files))
        return tuple(dict.fromkeys((*self.paths, *own)))


@lru_cache(maxsize=2)
def _memo_in_this_process(token: UUID) -> Memo:
    """A worker gets the series anew with each frame, and should not start from nothing each time."""
    return {}


@explains_arguments
def load_series(*paths: PathLike | Sequence[PathLike], **options: Any) -> Series:
    """Open the frames of files as a series in time. No frame is read until it is wanted.

    Parameters
    ----------
    *paths : str or Path
        A file or folder with a time axis, or several that are the channels of one series. Or
        numbered files such as step_001.vti: all of them, their folder, or any one of them.
    **options
        Those of `load`, except `frame`.

    Returns
    -------
    Series
        `series[n]` reads frame n as a `Volume`. `explore` and `view` take the whole series.
    """
    with collecting_warnings():
        found = series_or_volume(paths, options, with_siblings=True)
    if isinstance(found, Volume):
        raise VolexploreError(
            f"{found.source.paths[0]}: it has no time axis, and is not one of several numbered "
            "files. If one of its axes is time, say so with axes= or --axes, such as tzyx."
        )
    return found


def series_or_volume(
    given: Sequence[Any], options: Mapping[str, Any], *, with_siblings: bool = False
) -> Series | Volume:
    """The series that the files hold, or else what `load` gives, at the cost of that alone.

    `with_siblings` lets one numbered file stand for all.
    """
    paths = tuple(path.absolute() for path in as_paths(given))
    parsed = parse_options(options)
    if "frame" in parsed:
        raise BadValue("frame= or --frame picks one volume, so it cannot be given for a series.")
    files = _numbered_files(paths, parsed)
    if files is not None:
        if paths[0].is_dir():
            parsed.pop("series", None)
        if series := _of_numbered(paths, files, parsed):
            return series
    memo: Memo = {}
    with remembering(memo):
        found = probed(lambda: load(*paths, **parsed))
    if isinstance(found, TimeAxis):
        steps = _steps_along(found, paths)
        doubtful = found.doubtful and len(steps) <= _MOST_CONTRASTS
        frames = FrameFiles(paths, parsed, steps, doubtful, memo)
        return Series(frames, found.times, time_unit=found.unit)  # type: ignore[arg-type]
    siblings = numbered.siblings_of(paths[0]) if with_siblings and len(paths) == 1 else []
    return (len(siblings) > 1 and _of_numbered(tuple(siblings), siblings, parsed)) or found


def are_steps(files: Sequence[Path], options: Mapping[str, Any]) -> bool:
    """Whether numbered files are one series. Each may as well be a whole series of its own."""
    if not numbered.are_numbered(files):
        return False
    return _of_numbered(tuple(files), files, parse_options(options)) is not None


def files_of(series: Series) -> FrameFiles | None:
    frames = frames_behind(series)
    return frames if isinstance(frames, FrameFiles) else None


def _numbered_files(paths: Sequence[Path], options: Mapping[str, Any]) -> list[Path] | None:
    """The files that are given one by one, or by their folder."""
    if len(paths) > 1:
        return numbered.groups_of(paths)[0] if numbered.are_numbered(paths) else None
    if not paths[0].is_dir() or is_store(paths[0]):
        return None
    groups = {numbered.common_name(files): files for files in numbered.groups_in(paths[0])}
    if not groups or any(_are_slices(files) for files in groups.values()):
        return None
    choices = {name: f"{len(files)} files" for name, files in groups.items()}
    return groups[choose(options.get("series"), choices, "series", "series of numbered files")]


def _are_slices(files: Sequence[Path]) -> bool:
    """Whether the reader of folders takes them, as it does pictures and the parts of an OME-TIFF."""
    kind = format_by_ending(files[0])
    if kind != "tiff":
        return kind in _OF_SLICES
    from volexplore.io.formats import tiff

    with suppress(Exception):  # reported when it is read
        return tiff.spans_files(files[0]) or tiff.pixels(files[0]).shape[3] == 1
    return True


def _of_numbered(
    paths: tuple[Path, ...], files: Sequence[Path], options: Mapping[str, Any]
) -> Series | None:
    """None for files that each cover the same times, and so are channels."""
    if (first := _axis_of(files[0], options)) is not None:
        return _end_to_end(paths, files, first, options)
    times = numbered.with_gaps(files)
    steps = tuple(Step((file,)) for file in times)
    kind = format_by_ending(files[0])
    few = len(files) <= _MOST_CONTRASTS and kind not in _OF_SIMULATIONS
    frames = FrameFiles(paths, options, steps, few or kind == "picture")
    return Series(frames, list(times.values()))  # type: ignore[arg-type]


def _end_to_end(
    paths: tuple[Path, ...], files: Sequence[Path], first: TimeAxis, options: Mapping[str, Any]
) -> Series | None:
    """Files that each hold some frames, and go on where the one before ends."""
    steps: list[Step] = []
    times: list[float] = []
    for file in files:
        axis = first if file == files[0] else _axis_of(file, options)
        if axis is None:  # its one frame, or its error, comes a usual interval later
            steps.append(Step((file,), 0))
            times.append(2 * times[-1] - times[-2])
        else:
            steps += _steps_along(axis, (file,))
            times += axis.times
    if not are_times(times, len(times)):
        return None
    frames = FrameFiles(paths, options, tuple(steps))
    return Series(frames, times, time_unit=first.unit)  # type: ignore[arg-type]


def _axis_of(file: Path, options: Mapping[str, Any]) -> TimeAxis | None:
    with suppress(VolexploreError), collecting_warnings():  # reported when its frame is wanted
        found = probed(lambda: load(file, **options))
        return found if isinstance(found, TimeAxis) else None
    return None


def _steps_along(axis: TimeAxis, paths: tuple[Path, ...]) -> tuple[Step, ...]:
    files = axis.files if len(paths) == 1 and paths[0].suffix.lower() != ".zip" else ()
    return tuple(Step(paths, n, files[n] if files else ()) for n in range(len(axis.times)))


def _timeless_names(volume: Volume) -> list[str]:
    if volume.source.format == "dicom" and len(volume.data) == 1:  # it is named after its time
        return ["SUV" if volume.source.header.get("value_unit") == "SUV" else "value"]
    return [re.sub(r"(^| )frame \d+$", "", name) or "value" for name in volume.channel_names]
