"""One structure from strokes, or several that lie side by side."""

import numpy as np

from volexplore import boxes
from volexplore.progress import Progress
from volexplore.segmentation.strokes.chances import Chances
from volexplore.segmentation.strokes.correction import corrected
from volexplore.segmentation.strokes.marks import tidy_marks
from volexplore.segmentation.strokes.search import Search
from volexplore.segmentation.strokes.voxels import chances_of
from volexplore.volume import Volume


def find_structure(
    volume: Volume,
    inside: np.ndarray,
    outside: np.ndarray,
    *,
    start: np.ndarray | None = None,
    progress: Progress | None = None,
) -> Chances:
    """The structure that (n, 3) voxels mark as `inside` and `outside`. Their order plays no part.

    `start` is an (i, j, k) mask to correct: it changes only where the strokes ask for it.
    """
    inside, outside = tidy_marks(inside, outside, volume.shape)
    search = Search(volume, inside, outside, progress or Progress())
    if start is not None and (box := boxes.bounds(start)) is not None:
        return corrected(search, start, box)
    return Chances.holding([chances_of(draft) for draft in search.drafts()], inside, outside)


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
    total = np.zeros(marks.shape, np.uint8)
    for label in np.unique(classes):
        own = classes == label
        chances = find_structure(volume, marked[own], marked[~own], progress=progress)
        box = chances.box
        labels[box][chances.values > best[box]] = label
        np.maximum(best[box], chances.values, out=best[box])
        total[box] += np.minimum(chances.values, 255 - total[box])
    # Between two neighbours each may be unsure while it is sure that one of them is there.
    labels[total < 128] = 0
    labels[tuple(marked.T)] = classes
    return labels, 2 * np.minimum(best, 255 - best)


def warm_up() -> None:
    """Load the weights and compile the kernels, so that the first stroke need not wait for that."""
    cube = np.zeros((12, 12, 12), np.float32)
    cube[3:9, 3:9, 3:9] = 1
    find_structure(Volume(cube), np.array([(5, 5, 5), (5, 6, 5)]), np.array([(1, 1, 1)]))
