"""Where an exploration stands in its series."""

from dataclasses import dataclass, field

from volexplore.segments import Segment
from volexplore.timeline.frames import Frames
from volexplore.timeline.labeller import Labeller
from volexplore.timeline.script import Script


@dataclass(frozen=True, eq=False)
class Timeline:
    """The `script` holds the first `recorded` steps of the log. The rest were made on this `frame`.

    `arrived` are the segments as they were on coming here.
    """

    frames: Frames
    frame: int
    script: Script = field(default_factory=Script)
    recorded: int = 0
    arrived: tuple[Segment, ...] = ()
    labeller: Labeller = field(default_factory=Labeller)
