"""One structure from strokes, or several that lie side by side."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from volexplore.progress import Progress
from volexplore.segmentation.strokes import framing
from volexplore.segmentation.strokes.chances import Chances, middle_opinion
from volexplore.segmentation.strokes.looking import Looker, Taken
from volexplore.segmentation.strokes.marks import Marks, strokes_in
from volexplore.segmentation.strokes.search import answer, beyond_the_border
from volexplore.segmentation.strokes.tiling import Watcher
from volexplore.volume import Volume

_MOST_KEPT_ANSWERS = 40
_MOST_KEPT_BYTES = 1 << 27
# Of marks that come together, the worst contradicted are answered again, one by one.
_MOST_REPAIRS = 12
_CONTRADICTED_SHARE = 0.5
_RIVAL_SHARE = 0.6  # of the longest stroke, from which the second longest may have come first


class StructureFinder:
    """Answers strokes on one volume. It keeps its last answers, so that a further stroke is quick."""

    def __init__(self, volume: Volume, taken: Taken | None = None) -> None:
        self._volume = volume
        self._taken = taken
        self._answers: OrderedDict[tuple, Chances] = OrderedDict()
        self._lock = threading.RLock()

    def find(
        self,
        steps: Sequence[Marks],
        *,
        start: Chances | None = None,
        reading: int = 0,
        progress: Progress | None = None,
        watcher: Watcher | None = None,
    ) -> Chances:
        """The structure that these marks give, one step after the other. No earlier call counts.

        Within a step, the order of the marks plays no part. `start` is an answer to correct, and
        `reading` is that of the first step.
        """
        steps = [Marks.tidy(step.inside, step.outside, self._volume.shape) for step in steps]
        while len(steps) > 1 and start is None and not len(steps[0].inside):
            steps[:2] = [steps[0] + steps[1]]  # people may ring a structure before they mark it
        keys: list[tuple] = [(start and (str(start.box), start.values.tobytes()), reading)]
        for step in steps:
            keys.append((keys[-1], step.key))
        with self._lock:
            known = max((n for n, key in enumerate(keys) if key in self._answers), default=0)
            found = self._answers.get(keys[known], start or Chances.none())
            if known:
                self._answers.move_to_end(keys[known])
            for count in range(known + 1, len(keys)):
                marks = sum(steps[:count], Marks())
                own_reading = reading if count == 1 else 0
                found = self.revise(found, marks, steps[count - 1], own_reading, progress, watcher)
                if watcher is None or not watcher.stopped:
                    self._answers[keys[count]] = found
                self._forget_the_oldest()
        return found

    def revise(
        self,
        before: Chances,
        marks: Marks,
        step: Marks,
        reading: int = 0,
        progress: Progress | None = None,
        watcher: Watcher | None = None,
    ) -> Chances:
        """`before` after one more step. `marks` are all so far, with those of the step."""
        looker = Looker(self._volume, marks, progress or Progress(), self._taken, reading)
        if not before.values.size and len(step.inside):
            strokes = step.strokes()
            if reading or not _came_one_by_one(step, strokes):
                return _at_once(looker, step, watcher).holding(marks)
            return self._in_a_guessed_order(looker, strokes, watcher).holding(marks)
        if not _is_one_gesture(step, looker):
            before = _repaired(looker, before, step.strokes(), watcher)
        elif before.values.size and _contradiction(step, before, 0):
            before = answer(looker, before, step, watcher)
        return before.holding(marks)

    def _in_a_guessed_order(
        self, looker: Looker, strokes: list[Marks], watcher: Watcher | None
    ) -> Chances:
        """People begin with a long stroke, and then mend the worst mistake.

        A wrong first stroke can ruin the answer. Where that is in doubt, three opinions vote.
        """

        def beginning_with(number: int) -> Chances:
            others = list(strokes)
            steps = [others.pop(number)]
            while True:
                found = self.find(steps, progress=looker.progress, watcher=watcher)
                if (worst := _take_the_worst(others, found)) is None:
                    return found
                steps.append(worst)

        if len(strokes[1].inside) < _RIVAL_SHARE * len(strokes[0].inside):
            return beginning_with(0)
        together = _at_once(looker, sum(strokes, Marks()), watcher)
        return middle_opinion(beginning_with(0), beginning_with(1), together)

    def _forget_the_oldest(self) -> None:
        answers = self._answers
        while len(answers) > _MOST_KEPT_ANSWERS or (
            len(answers) > 1 and sum(a.values.nbytes for a in answers.values()) > _MOST_KEPT_BYTES
        ):
            answers.popitem(last=False)


def _came_one_by_one(step: Marks, strokes: list[Marks]) -> bool:
    """Scribbles that are drawn before any answer is seen lie on one slice, or are many."""
    return 1 < len(strokes) <= _MOST_REPAIRS and bool(np.ptp(step.voxels, axis=0).min())


def _at_once(looker: Looker, step: Marks, watcher: Watcher | None) -> Chances:
    nothing = Chances.none()
    first = Marks(_first_group(step.inside, looker))
    if looker.reading > 0:
        likeliest = answer(replace(looker, reading=0), nothing, first, watcher)
        beyond = Marks(beyond_the_border(looker, likeliest.holding(first), first.inside))
        looker = replace(looker, marks=looker.marks + beyond)
        first += beyond
    return _repaired(looker, answer(looker, nothing, first, watcher), step.strokes(), watcher)


def _first_group(voxels: np.ndarray, looker: Looker) -> np.ndarray:
    """The largest stroke, and all that lie within reach of it or of each other."""
    spans = [framing.round_stroke(stroke, looker.grid) for stroke in strokes_in(voxels)]
    low, high = framing.merged(spans)[0]
    return voxels[((voxels >= low) & (voxels < high)).all(axis=1)]


def _is_one_gesture(step: Marks, looker: Looker) -> bool:
    """A stroke on a surface in 3D has gaps, and is still one."""
    is_of_one_kind = bool(len(step.inside)) != bool(len(step.outside))
    return is_of_one_kind and len(_first_group(step.voxels, looker)) == len(step.voxels)


def _repaired(
    looker: Looker, found: Chances, strokes: list[Marks], watcher: Watcher | None
) -> Chances:
    """With each stroke that the answer contradicts as a correction, the worst first."""
    for _ in range(_MOST_REPAIRS if len(strokes) > 1 else 0):
        if not found.values.size or (worst := _take_the_worst(strokes, found)) is None:
            break
        found = answer(replace(looker, reading=0), found, worst, watcher)
    return found


def _take_the_worst(strokes: list[Marks], found: Chances) -> Marks | None:
    """Removes the stroke that the answer contradicts most from the list, if there is one."""
    urgency = [_contradiction(stroke, found, _CONTRADICTED_SHARE) for stroke in strokes]
    return strokes.pop(np.argmax(urgency)) if any(urgency) else None


def _contradiction(stroke: Marks, found: Chances, least_share: float) -> int:
    """How many of its voxels lie on the wrong side, or 0 if they are no more than that share."""
    wrong = np.count_nonzero(found.at(stroke.inside) < 128) + np.count_nonzero(
        found.at(stroke.outside) > 127
    )
    return int(wrong) if wrong > least_share * len(stroke.voxels) else 0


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
        chances = StructureFinder(volume).find(
            [Marks(marked[own], marked[~own])], progress=progress
        )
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
    StructureFinder(Volume(cube)).find(
        [Marks(np.array([(5, 5, 5), (5, 6, 5)]), np.array([(1, 1, 1)]))]
    )
