"""The two readings of files with frames: as time, or as channels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from volexplore import io
from volexplore.errors import collecting_warnings, warn
from volexplore.exploration.exploration import Exploration
from volexplore.io import numbered
from volexplore.io.series import Series
from volexplore.io.series_files import files_of, load_series, series_or_volume
from volexplore.volume import Volume

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Offer:
    """What was opened could be read as so many `frames`, with the files `beside` it if need be."""

    frames: int = 0
    beside: bool = False


def read(
    paths: Sequence[Path], options: Options, as_time: bool | None
) -> tuple[Volume | Series, Offer]:
    """Unless `as_time` says, frames are time, but for a few that may well be a scan's contrasts."""
    if as_time:
        return load_series(*paths, **options), Offer()
    if options.get("frame") is not None:
        return io.load(*paths, **options), Offer()
    with collecting_warnings() as notices:
        found = series_or_volume(paths, options)
    if isinstance(found, Volume):
        for notice in notices:
            warn(notice)
        may_be_a_step = found.simulation and len(paths) == 1
        return found, Offer(
            len(numbered.siblings_of(paths[0])) if may_be_a_step else 0, beside=True
        )
    files = files_of(found)
    if as_time is None and not (files and files.doubtful):
        return found, Offer()
    return io.load(*paths, **options), Offer(len(found))


def offer_for(exploration: Exploration) -> Offer:
    """For a project, whose channels' names tell whether they were frames."""
    volume = exploration.volume
    found = [re.search(r"\bframe (\d+)$", name) for name in volume.channel_names]
    has_files = exploration.has_source and bool(volume.source.paths)
    return Offer(len({own[1] for own in found if own}) if has_files and all(found) else 0)


def inputs_for(exploration: Exploration, as_time: bool) -> tuple[Sequence[Path], Options]:
    """The paths and options with which to open it again. No paths, if it was made of no files."""
    files = exploration.series and files_of(exploration.series)
    if not files:
        source = exploration.volume.source
        options = {k: v for k, v in source.options.items() if k != "frame" or not as_time}
        return source.paths, options
    if as_time or files.steps[0].frame is not None:
        return files.paths, files.options
    return [step.paths[0] for step in files.steps if step.paths[0].exists()], files.options
