"""Objects from frame to frame, outwards in both directions from the frame that was edited last."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from volexplore.progress import Progress
from volexplore.segmentation import labelling
from volexplore.segmentation.objects.naming import object_colour
from volexplore.segmentation.objects.tracking import Event, Tracker, renumbered
from volexplore.segments import Segment, label_type
from volexplore.storage.packed import Packed
from volexplore.timeline.frames import BadFrame, Frame
from volexplore.timeline.script import Family, Script

Labelled = tuple[np.ndarray, tuple[Segment, ...]]
_BACKWARDS = {"appear": "vanish", "vanish": "appear", "split": "merge", "merge": "split"}


class ObjectChains:
    """`unsplit(frame, progress)` gives a frame's labels by the script's steps."""

    def __init__(self, script: Script, unsplit: Callable[[Frame, Progress], np.ndarray]) -> None:
        self.script = script
        self._unsplit = unsplit
        names = {family.name for family in script.families}
        self._plain = tuple(s for s in script.segments if s.object_of not in names)
        self._objects = {s.label: s for s in script.segments if s.object_of in names}
        self._highest = max((segment.label for segment in script.segments), default=0)
        self._trackers: dict[int, list[Tracker]] = {}
        self._reached = {1: script.last_edited, -1: script.last_edited}
        self._done: dict[int, tuple[Packed, tuple[Segment, ...]]] = {}
        self._events: list[Event] = []
        self._lock = threading.Lock()

    @property
    def events(self) -> list[Event]:
        """Those between the frames that have been reached, as time goes forwards."""
        return sorted(self._events, key=lambda event: event.frame)

    def on(self, frame: Frame, progress: Progress) -> Labelled:
        start = self.script.last_edited
        if frame.number == start:
            return self._with_objects(
                self._unsplit(frame, progress), self._first()
            ), self.script.segments
        step = 1 if frame.number > start else -1
        frame.volume  # noqa: B018 (its own error comes before the long way)
        with self._lock:
            way = range(self._reached[step] + step, frame.number + step, step)
            for number in way:
                progress.step("Following the objects", way.index(number) / len(way))
                try:
                    own = frame if number == frame.number else Frame(frame.frames, number)
                    self._advance(own, step, progress)
                except BadFrame:
                    continue
        if frame.number not in self._done:
            raise BadFrame(
                f"Frame {frame.number} could not be read when its objects were followed."
            )
        labels, segments = self._done[frame.number]
        return labels.unpack(), segments

    def _first(self) -> np.ndarray:
        edited = self.script.edited[self.script.last_edited]
        return (edited.objects or edited.labels).unpack() * (edited.objects is not None)

    def _advance(self, frame: Frame, step: int, progress: Progress) -> None:
        spacing = frame.volume.spacing
        unsplit = self._unsplit(frame, progress)
        pieces = [
            self._pieces(f, unsplit, frame.number, spacing, progress) for f in self.script.families
        ]
        if step not in self._trackers:
            self._trackers[step] = [self._tracker(family) for family in self.script.families]
        trackers = self._trackers[step]
        objects = np.zeros(unsplit.shape, np.uint8)
        present: list[Segment] = []
        for family, tracker, own in zip(self.script.families, trackers, pieces):
            tracker.largest = max(self._highest, *(other.largest for other in trackers))
            tracker.follow(own, frame.number if step > 0 else self._reached[step])
            labels = {piece: self._label(number, step) for piece, number in tracker.numbers.items()}
            objects = labelling.assigned(objects, renumbered(own, labels))
            present += [self._segment(label, family) for label in sorted(labels.values())]
            self._events += [self._as_time_goes(event, step) for event in tracker.events]
            tracker.events.clear()
        self._done[frame.number] = (
            Packed.of(self._with_objects(unsplit, objects)),
            (*self._plain, *present),
        )
        self._reached[step] = frame.number

    def _pieces(
        self,
        family: Family,
        unsplit: np.ndarray,
        frame: int,
        spacing: np.ndarray,
        progress: Progress,
    ) -> np.ndarray:
        """As the user left them, unless a later step has changed their voxels."""
        voxels = unsplit == family.label
        edited = self.script.edited.get(frame)
        if (
            edited
            and edited.objects
            and np.array_equal(edited.labels.unpack() == family.label, voxels)
        ):
            return edited.objects.unpack() * voxels
        return family.splitting(voxels, spacing, progress)

    def _tracker(self, family: Family) -> Tracker:
        first = self._first()
        own = [
            label for label, segment in self._objects.items() if segment.object_of == family.name
        ]
        tracker = Tracker()
        tracker.follow(first * labelling.among(first, own), self.script.last_edited)
        return tracker

    def _label(self, number: int, step: int) -> int:
        """New objects ahead and behind take turns, so no label depends on where one went first."""
        if number <= self._highest or self.script.last_edited == 0:
            return number
        return self._highest + 2 * (number - self._highest) - (step > 0)

    def _segment(self, label: int, family: Family) -> Segment:
        new = Segment(label, f"{family.name} {label}", object_colour(label), object_of=family.name)
        return self._objects.get(label, new)

    def _as_time_goes(self, event: Event, step: int) -> Event:
        def labels(numbers: Sequence[int]) -> tuple[int, ...]:
            return tuple(self._label(number, step) for number in numbers)

        if step > 0:
            return replace(event, before=labels(event.before), after=labels(event.after))
        kind = _BACKWARDS[event.kind]
        return Event(event.frame, kind, labels(event.after), labels(event.before))  # type: ignore[arg-type]

    def _with_objects(self, unsplit: np.ndarray, objects: np.ndarray) -> np.ndarray:
        families = [family.label for family in self.script.families]
        labels = labelling.assigned(labelling.relabelled(unsplit, families, 0), objects)
        return labels.astype(label_type(labels.max()), copy=False)
