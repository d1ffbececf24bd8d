"""The labels of any frame. They are computed once, and after an edit only its steps are repeated."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from volexplore.progress import Progress
from volexplore.segmentation.objects.tracking import Event
from volexplore.segments import label_type
from volexplore.timeline.frames import Frame
from volexplore.timeline.objects import Labelled, ObjectChains
from volexplore.timeline.script import EditedFrame, Move, Script, starts_with


@dataclass(frozen=True)
class _Known:
    """The labels under `key` on the shelf came from this edited frame, if any, and these steps."""

    edited: EditedFrame | None
    steps: tuple[Move, ...]
    key: object


class Labeller:
    def __init__(self) -> None:
        self._known: dict[int, _Known] = {}
        self._chains: ObjectChains | None = None

    def labelled(self, script: Script, frame: Frame, progress: Progress) -> Labelled:
        if script.families:
            return self._chains_of(script).on(frame, progress)
        labels = self._unsplit(script, frame, progress)
        largest = max((segment.label for segment in script.segments), default=0)
        return labels.astype(label_type(largest), copy=False), script.segments

    def events(self, script: Script) -> list[Event]:
        """Splits and merges between the frames that have been labelled."""
        return self._chains_of(script).events if script.families else []

    def _chains_of(self, script: Script) -> ObjectChains:
        chains = self._chains
        if chains is None or chains.script is not script:
            chains = self._chains = ObjectChains(script, partial(self._unsplit, script))
        return chains

    def _unsplit(self, script: Script, frame: Frame, progress: Progress) -> np.ndarray:
        shelf = frame.frames.shelf
        edited = script.edited.get(frame.number)
        known = self._known.get(frame.number)
        usable = known and known.edited is edited and starts_with(script.steps, known.steps)
        if known and usable and (shelved := shelf.get(known.key)):
            labels, start = shelved[0], len(known.steps)
        elif edited is not None:
            labels, start = edited.labels.unpack(), edited.steps
        else:
            labels, start = np.zeros(frame.frames.grid.blank.shape, np.uint8), 0
        if start < len(script.steps):
            labels = script.repeat(labels, start, frame, progress)
            known = _Known(edited, script.steps, object())
            shelf.put(known.key, [labels])
            self._known[frame.number] = known
        return labels
