"""From labels to their segments' colours."""

from collections import deque

import numpy as np

from volexplore.segments import Segment

_Table = tuple[np.ndarray, np.ndarray]
# Every slice asks at every redraw, and reading thousands of segments takes longer than drawing.
_recent: deque[tuple[tuple[Segment, ...], bool, _Table]] = deque(maxlen=6)


def segment_colours(
    labels: np.ndarray, segments: tuple[Segment, ...], *, hidden_too: bool = False
) -> np.ndarray:
    """RGBA for each label: its segment's colour and opacity, or clear."""
    known, words = _table(segments, hidden_too)

    def rows(values: np.ndarray) -> np.ndarray:
        values = values.astype(np.uint64)
        at = np.searchsorted(known[:-1], values)
        return np.where(known[at] == values, at, -1)

    largest = int(labels.max(initial=0))
    few = largest < labels.size  # then a table of them all is quicker than searching
    colours = words[rows(np.arange(largest + 1))][labels] if few else words[rows(labels)]
    return np.ascontiguousarray(colours).view(np.uint8).reshape(*labels.shape, 4)


def _table(segments: tuple[Segment, ...], hidden_too: bool) -> _Table:
    """The labels in order and their colours as words, with a clear one at the end."""
    for known, with_hidden, table in list(_recent):
        if known is segments and with_hidden == hidden_too:
            return table
    shown = sorted((s for s in segments if s.visible or hidden_too), key=lambda s: s.label)
    digits = "".join(f"{s.colour[1:]}{max(1, round(255 * s.opacity)):02x}" for s in shown)
    labels = np.array([*(s.label for s in shown), 0], np.uint64)
    table = labels, np.frombuffer(bytes.fromhex(digits) + bytes(4), np.uint32)
    _recent.append((segments, hidden_too, table))
    return table
