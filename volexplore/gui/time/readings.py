"""Going from one reading of files with frames to the other: as time, or as channels."""

import re
from collections.abc import Sequence
from pathlib import Path

from volexplore.exploration.exploration import Exploration
from volexplore.gui.start.reading import Offer, Options
from volexplore.io.series_files import files_of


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
