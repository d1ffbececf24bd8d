"""Objects as segments: their names and colours, in one volume and through a series."""

import colorsys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from volexplore.segmentation import labelling
from volexplore.segmentation.objects.tracking import Event, Tracker
from volexplore.segments import Segment, Segmentation, label_type

_FIRST_HUE, _HUES = 0.22, 0.87  # round the circle, without the selection's yellow


def object_colour(number: int) -> str:
    hue = (_FIRST_HUE + _HUES * (number * 0.618034 % 1)) % 1
    rgb = colorsys.hls_to_rgb(hue, 0.48 + 0.1 * (number % 3), 0.65)
    return "#" + bytes(round(255 * part) for part in rgb).hex()


def object_segments(whole: Segment, labels: Sequence[int]) -> tuple[Segment, ...]:
    """A segment for each object of `whole`. The parts of an object stay among its kind."""
    joint = "." if whole.object_of else " "
    return tuple(
        Segment(
            label,
            f"{whole.name}{joint}{number}",
            object_colour(number + whole.label * bool(whole.object_of)),
            whole.opacity,
            whole.visible,
            object_of=whole.object_of or whole.name,
        )
        for number, label in enumerate(labels, 1)
    )


def with_labels(
    labels: np.ndarray, whole: int, objects: np.ndarray, own: Sequence[int]
) -> np.ndarray:
    """`labels` in which `whole` has given way to the numbered `objects`, under their `own` labels."""
    table = np.array([0, *own], label_type(max(own, default=0)))
    return labelling.assigned(labelling.relabelled(labels, (whole,), 0), table[objects])


class SegmentTracker:
    """Gives the objects of consecutive frames a lasting label, name and colour.

    The objects of each segment that was split are followed among themselves. See `Tracker`.
    """

    def __init__(self) -> None:
        self._trackers: dict[str, Tracker] = {}
        self._known: dict[int, Segment] = {}
        self._counts: Counter[str] = Counter()
        self._frame: int | None = None

    @property
    def events(self) -> list[Event]:
        """All so far, by frame."""
        events = [event for tracker in self._trackers.values() for event in tracker.events]
        return sorted(events, key=lambda event: event.frame)

    def follow(self, segmentation: Segmentation, frame: int | None = None) -> Segmentation:
        """The next frame's `segmentation`, with its objects as they were known in the last."""
        is_first = self._frame is None
        if frame is None:
            frame = 0 if self._frame is None else self._frame + 1
        objects = {s.label: s for s in segmentation.segments if s.object_of}
        others = [s for s in segmentation.segments if not s.object_of]
        old = segmentation.labels
        for kind in dict.fromkeys(s.object_of for s in objects.values()):
            if kind not in self._trackers:
                self._trackers[kind] = Tracker([s.label for s in others])
                if not is_first:
                    self._trackers[kind].follow(np.zeros(old.shape, np.uint8))
        labels = labelling.relabelled(old, objects, 0)
        present = []
        for kind, tracker in self._trackers.items():
            own = [label for label, s in objects.items() if s.object_of == kind]
            tracker.largest = max(self._known, default=0)
            numbered = tracker.follow(old * labelling.among(old, own), frame)
            labels = labelling.assigned(labels, numbered)
            for label, number in sorted(tracker.numbers.items(), key=lambda pair: pair[1]):
                if number not in self._known:
                    self._meet(objects[label], number, is_first)
                present.append(self._known[number])
        self._frame = frame
        return replace(segmentation, labels=labels, segments=(*others, *present))

    def _meet(self, segment: Segment, number: int, as_it_is: bool) -> None:
        kind = segment.object_of
        self._counts[kind] += 1
        if not as_it_is:
            count = self._counts[kind]
            name = f"{kind} {count}"
            segment = replace(segment, label=number, name=name, colour=object_colour(count))
        self._known[number] = segment


def event_columns(events: Sequence[Event]) -> dict[str, list[Any]]:
    """For a table. Several labels in one cell have spaces between them."""
    return {
        "frame": [event.frame for event in events],
        "event": [event.kind for event in events],
        "before": [" ".join(map(str, event.before)) for event in events],
        "after": [" ".join(map(str, event.after)) for event in events],
    }
