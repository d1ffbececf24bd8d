"""All that is like the marked structures, wherever it lies.

The network labels a window round each stroke, which gives thousands of examples of the structure
and of all else. A small rule on the `shapes` features learns those, and carries them to the whole
volume. A recipe can carry the rule to others.
"""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from volexplore import boxes
from volexplore.errors import BadValue
from volexplore.features.extraction import Extractor
from volexplore.features.model import FeatureModel
from volexplore.features.shapes import Shapes
from volexplore.parallel import each
from volexplore.progress import Progress
from volexplore.segmentation.perceptron import Perceptron
from volexplore.segmentation.strokes.chances import Chances, as_chances
from volexplore.segmentation.strokes.lessons import Lesson, Looks, cell_length, lesson_in
from volexplore.segmentation.strokes.looking import Looker
from volexplore.segmentation.strokes.marks import Marks, flat_axis, middle_of
from volexplore.segmentation.strokes.tiling import Watcher
from volexplore.volume import Box, Volume

_MOST_KEPT_COURSES = 4
_MOST_LOOKS_A_STEP = 6
_POPULATION = 4000
_SLICE_TILE_VOXELS = 300_000
_QUICK_VOXELS = 4_000_000  # in a larger volume, the slice that was drawn on is shown first
# What each source of examples is worth, beside one window.
_STROKE = 0.1
_LASSO = 0.3
_UNKNOWN = 0.1
_OVERRULED = 0.2  # of a window's examples, where a later one covers them
_TOO_ALIKE = -1.0  # the logit beyond which an unknown voxel no longer counts against the structure
_AT_FIRST = 0.2  # of a guessed example's worth, until the rule has had its say on it
_TRAINING_STEPS = 100
_FLATNESS = 2.5  # a wide window shows more kinds of thing than a deep one
_JITTER = 0.15
_WIDE_JITTER = 0.5
_LASSO_JITTER = 0.25  # of the usual


@dataclass(frozen=True, eq=False)
class _Course:
    """What some steps have taught. `length` is that of the network's cells."""

    marks: Marks
    windows: tuple[Lesson, ...]
    strokes: tuple[Lesson, ...]
    length: float
    rule: Perceptron | None


class AlikeFinder:
    """Keeps the features of the voxels in `mask` where they fit, so that later strokes are quick."""

    def __init__(self, volume: Volume, mask: np.ndarray, model: FeatureModel) -> None:
        self._volume = volume
        self._looks = Looks(Extractor(volume, mask, model), mask)
        self._population: Lesson | None = None
        self._courses: OrderedDict[tuple, _Course] = OrderedDict()
        self._lock = threading.RLock()

    def prepare(self, progress: Progress | None = None) -> Lesson:
        """Compute the features, if there is room to keep them. Returns a sample of all voxels."""
        with self._lock:
            if self._population is None:
                self._looks.keep(progress)
                places = np.flatnonzero(self._looks.mask)
                some = np.random.default_rng(0).choice(
                    places, min(_POPULATION, len(places)), replace=False
                )
                voxels = np.column_stack(np.unravel_index(some, self._volume.shape))
                unknown = self._looks.lesson(voxels, False, _POPULATION + 1)
                self._population = replace(unknown, guessed=~unknown.guessed)
            return self._population

    def find(
        self,
        steps: Sequence[Marks],
        lassoed: Marks | None = None,
        progress: Progress | None = None,
        watcher: Watcher | None = None,
    ) -> tuple[Chances, Perceptron]:
        """The answer to these steps, and the rule that gives it. `lassoed` are further examples."""
        progress = progress or Progress()
        steps = [Marks.tidy(step.inside, step.outside, self._volume.shape) for step in steps]
        marks = sum(steps, Marks())
        if not self._looks.mask[tuple(marks.inside.T)].any():
            raise BadValue(
                '"All like this" needs a stroke within the mask. Draw there, or explore without a mask.'
            )
        self.prepare(progress)
        with self._lock:
            course = self._course(steps, progress)
        rule = course.rule
        assert rule is not None
        if lassoed is not None and len(lassoed.voxels):
            rule = self._corrected(course, lassoed)
        if watcher is not None and self._volume.data[0].size > _QUICK_VOXELS:
            watcher.see(lambda: self._on_the_slice(rule, steps[-1].voxels))
        return self._chances(rule, progress).holding(marks), rule

    def _course(self, steps: list[Marks], progress: Progress) -> _Course:
        key = tuple(step.key for step in steps)
        if not steps:
            return _Course(Marks(), (), (), 0.0, None)
        if key not in self._courses:
            known = max(n for n in range(len(key)) if not n or key[:n] in self._courses)
            course = self._course(steps[:known], progress)
            for step in steps[known:]:
                course = self._taught(course, step, progress)
            self._courses[key] = course
            if len(self._courses) > _MOST_KEPT_COURSES:
                self._courses.popitem(last=False)
        return self._courses[key]

    def _taught(self, course: _Course, step: Marks, progress: Progress) -> _Course:
        """After one more step. Of many strokes in it, only the longest get a window."""
        looks = self._looks
        looker = Looker(self._volume, course.marks + step, progress, everywhere=True)
        windows, length, rule = course.windows, course.length, course.rule
        lessons = list(course.strokes)
        drawn = [
            (stroke, looks.lesson(stroke.voxels, len(stroke.inside) > 0))
            for stroke in step.strokes()
        ]
        drawn = [(stroke, lesson) for stroke, lesson in drawn if len(lesson.voxels)]
        lessons += [lesson.worth(_STROKE) for _, lesson in drawn]
        for stroke, lesson in drawn[:_MOST_LOOKS_A_STEP]:
            progress.step("Learning")
            if rule is None and not len(stroke.inside):
                continue
            length = length or cell_length(looker, stroke.inside)
            window = looker.grid.tile(
                middle_of(lesson.voxels), length, looker.cells("tile"), _FLATNESS
            )
            new = lesson_in(window, looker, looks, rule, stroke).worth(1)
            windows = (*(old.faded(window.holds(old.voxels), _OVERRULED) for old in windows), new)
            rule = self._fitted(rule, [*windows, *lessons])
        return _Course(looker.marks, windows, tuple(lessons), length, rule)

    def _corrected(self, course: _Course, lassoed: Marks) -> Perceptron:
        """With whole groups of voxels as examples. They are so many that the rule may be finer."""
        lessons = [
            self._looks.lesson(voxels, wanted, _POPULATION).worth(_LASSO * len(course.windows))
            for voxels, wanted in ((lassoed.inside, True), (lassoed.outside, False))
        ]
        return self._fitted(
            course.rule, [*course.windows, *course.strokes, *lessons], _LASSO_JITTER
        )

    def _fitted(
        self, rule: Perceptron | None, lessons: list[Lesson], blur: float = 1.0
    ) -> Perceptron:
        """Nobody has marked the rest of the volume. It counts against the structure, unless it is like it."""
        population = self.prepare()
        rows, wanted, weights, guessed = (
            np.concatenate(
                [getattr(lesson, name) for lesson in (*lessons, population.worth(_UNKNOWN))]
            )
            for name in ("rows", "wanted", "weights", "guessed")
        )
        jitter = blur * self._jitter()
        if rule is None:
            rule = Perceptron.unfitted(np.concatenate([lessons[0].rows, population.rows]))
        rule = rule.fitted(
            rows, wanted, np.where(guessed, _AT_FIRST * weights, weights), _TRAINING_STEPS, jitter
        )
        doubted = guessed & (wanted < 0.5) & (rule.logits(rows) > _TOO_ALIKE)
        return rule.fitted(rows, wanted, weights * ~doubted, _TRAINING_STEPS, jitter)

    def _jitter(self) -> np.ndarray:
        """Wide scales tell where an example lies more than what it is."""
        widths = np.interp(Shapes.scales(), (2, 4, 8, 16), (0, 0.3, 0.7, 1.5))
        return np.tile(_JITTER + _WIDE_JITTER * widths, len(self._volume.data))

    def _on_the_slice(self, rule: Perceptron, stroke: np.ndarray) -> Chances:
        """The answer on the slice that a stroke was drawn on, which is soon there."""
        shape = self._volume.shape
        axis = flat_axis(stroke)
        low = np.where(np.arange(3) == axis, middle_of(stroke), 0)
        plane = boxes.box_of(low, np.where(np.arange(3) == axis, low + 1, shape))
        values = np.zeros(boxes.shape_of(plane), np.uint8)

        def judge(box: Box) -> None:
            mask = self._looks.mask[box]
            rows = self._looks.at(np.argwhere(mask) + boxes.corner(box))
            values[boxes.within(box, plane)][mask] = as_chances(rule.logits(rows))

        each(judge, boxes.tiles(plane, _SLICE_TILE_VOXELS))
        return Chances(plane, values)

    def _chances(self, rule: Perceptron, progress: Progress) -> Chances:
        mask = self._looks.mask
        values = np.zeros(mask.shape, np.uint8)

        def judge(box: Box, rows: np.ndarray, progress: Progress | None = None) -> None:
            values[box][mask[box]] = as_chances(rule.logits(rows, progress))

        if self._looks.table is None:
            self._looks.extractor.each_block(mask, judge, progress, "Labelling")
        else:
            judge(boxes.whole(values.shape), self._looks.table, progress)
        box = boxes.bounds(values > 2) or boxes.whole((0, 0, 0))
        return Chances(box, values[box])
