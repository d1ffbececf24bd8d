"""What can change in a window. Each widget follows the changes that it shows."""

from enum import Flag, auto

from volexplore.exploration.snapshot import Snapshot


class Change(Flag):
    NOTHING = 0

    # The exploration.
    OPENED = auto()
    CLOSED = auto()
    STATE = auto()  # anything in it
    VOLUME = auto()  # its grid or channels, which all frames of a series share
    FRAME = auto()
    POINTS = auto()
    LAYOUT = auto()
    PLACED = auto()  # each voxel now knows its point
    SELECTION = auto()
    STROKES = auto()
    LABELS = auto()
    SCRIBBLES = auto()
    SEGMENTS = auto()
    UNCERTAINTY = auto()

    # The view settings.
    CURSOR = auto()
    CONTRAST = auto()
    COLOUR_BY = auto()
    OVERLAYS = auto()
    PRESET = auto()
    OPACITY = auto()
    BOX = auto()
    AS_VOLUME = auto()
    SLICE_PLANES = auto()
    CLIP = auto()
    CAMERA = auto()

    # The session.
    SHOWN_SELECTION = auto()
    COLOURING = auto()
    PROBE = auto()
    HOVERED = auto()
    ACTIVE_SEGMENT = auto()
    FOCUS = auto()
    HIDING = auto()  # of all overlays, for a moment
    THEME = auto()


def is_step_in_time(changes: Change) -> bool:
    """Then the points are new, but the views should rest."""
    return Change.FRAME in changes and Change.OPENED not in changes


def changes_between(old: Snapshot | None, new: Snapshot) -> Change:
    """An edit leaves what it does not change as the same object, so nothing is compared by value."""
    before = old or new
    kept = {
        Change.VOLUME: before.volume is new.volume or new.frame is not None,
        Change.FRAME: before.frame == new.frame,
        Change.POINTS: before.same_points(new),
        Change.LAYOUT: before.layout is new.layout,
        Change.SELECTION: before.same_selection(new),
        Change.STROKES: before.strokes is new.strokes,
        Change.LABELS: before.labels is new.labels,
        Change.SCRIBBLES: before.scribbles is new.scribbles,
        Change.SEGMENTS: before.segments is new.segments,
        Change.UNCERTAINTY: before.same_uncertainty(new),
    }
    changes = Change.STATE if old else Change.STATE | Change.OPENED
    for change, same in kept.items():
        if old is None or not same:
            changes |= change
    return changes
