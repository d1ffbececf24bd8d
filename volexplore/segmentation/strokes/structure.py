"""One structure from strokes, or several that lie side by side."""

import threading

import numpy as np

from volexplore import boxes
from volexplore.progress import Progress
from volexplore.segmentation.strokes.chances import Chances
from volexplore.segmentation.strokes.correction import corrected
from volexplore.segmentation.strokes.marks import tidy_marks
from volexplore.segmentation.strokes.replay import Replay
from volexplore.segmentation.strokes.search import Search
from volexplore.segmentation.strokes.voxels import chances_of
from volexplore.volume import Volume


class StructureFinder:
    """Answers strokes on one volume. It keeps its work, so that a further stroke is quick."""

    def __init__(self, volume: Volume) -> None:
        self._volume = volume
        self._replay = Replay(volume)
        self._lock = threading.Lock()

    def find(
        self,
        inside: np.ndarray,
        outside: np.ndarray,
        *,
        start: np.ndarray | None = None,
        progress: Progress | None = None,
    ) -> Chances:
        """The structure that (n, 3) voxels mark. Neither their order nor earlier calls play a part.

        `start` is an (i, j, k) mask to correct: it changes only where the strokes ask for it.
        """
        progress = progress or Progress()
        inside, outside = tidy_marks(inside, outside, self._volume.shape)
        if start is not None and (box := boxes.bounds(start)) is not None:
            return corrected(Search(self._volume, inside, outside, progress), start, box)
        with self._lock:
            drafts = self._replay.drafts(inside, outside, progress)
        return Chances.holding(
            [chances_of(draft, self._volume) for draft in drafts], inside, outside
        )


def label_neighbours(
    volume: Volume, marks: np.ndarray, progress: Progress | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A structure for each class of the (i, j, k) `marks`, held back by the marks of the others.

    Returns the labels, with 0 where no class reaches, and the doubt from 0 to 255.
    """
    marked = np.argwhere(marks)
    classes = marks[tuple(marked.T)]
    labels = np.zeros_like(marks)
    best = np.zeros(marks.shape, np.uint8)
    second = np.zeros(marks.shape, np.uint8)
    total = np.zeros(marks.shape, np.uint8)
    for label in np.unique(classes):
        own = classes == label
        chances = StructureFinder(volume).find(marked[own], marked[~own], progress=progress)
        box = chances.box
        labels[box][chances.values > best[box]] = label
        np.maximum(second[box], np.minimum(best[box], chances.values), out=second[box])
        np.maximum(best[box], chances.values, out=best[box])
        total[box] += np.minimum(chances.values, 255 - total[box])
    # Between two neighbours each may be unsure while it is sure that one of them is there.
    labels[total < 128] = 0
    labels[tuple(marked.T)] = classes
    return labels, _doubt_table()[best, second]


def _doubt_table() -> np.ndarray:
    """For the two best chances: the runner-up's odds as a share of the winner's, from 0 to 255.

    The classes exclude each other, so they compete by their odds. Those of no class at all are even.
    """
    odds = (np.arange(256) + 0.5) / (255.5 - np.arange(256))
    best = odds[:, None]
    runner_up = np.maximum(odds, np.minimum(best, 1))
    return (255 * np.minimum(runner_up / np.maximum(best, 1), 1)).astype(np.uint8)


def warm_up() -> None:
    """Load the weights and compile the kernels, so that the first stroke need not wait for that."""
    cube = np.zeros((12, 12, 12), np.float32)
    cube[3:9, 3:9, 3:9] = 1
    StructureFinder(Volume(cube)).find(np.array([(5, 5, 5), (5, 6, 5)]), np.array([(1, 1, 1)]))
