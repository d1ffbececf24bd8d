"""One structure being taken with strokes, so that the network learns from its own mistakes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from training.scenes.noise import log_uniform, smooth_noise
from training.scenes.scene import Scene, outlined
from training.strokes import user
from volexplore import boxes
from volexplore.segmentation.strokes import framing
from volexplore.segmentation.strokes.chances import ROUGH, as_belief, as_chances
from volexplore.segmentation.strokes.cues import Sight, read_channels
from volexplore.segmentation.strokes.framing import Draft
from volexplore.segmentation.strokes.marks import Marks

_MOST_LOOKS = 16


@dataclass(frozen=True)
class Task:
    """The user wants `target`, and first draws on `drawn_on`. `taken` is in other segments."""

    scene: Scene
    target: np.ndarray
    drawn_on: np.ndarray
    reading: int = 0
    taken: np.ndarray | None = None
    everywhere: bool = False


def tasks_in(rng: np.random.Generator, scene: Scene) -> Iterator[Task]:
    """A few: mostly of the scene's subject, and now and then with a part or the whole asked for."""
    if scene.kind == "scattered":
        for _ in range(5):
            if (kind := scene.choose(rng, scene.subjects)) is not None:
                yield Task(scene, scene.mask(kind), scene.mask(kind), everywhere=True)
        return
    for bodies in (scene.subjects, scene.subjects, scene.bodies):
        if (body := scene.choose(rng, bodies)) is not None:
            target = outlined(rng, scene, body)
            taken = _neighbours(rng, scene, target) if rng.random() < 0.1 else None
            yield Task(scene, target, target, taken=taken)
    if (part := scene.choose(rng, scene.subjects)) is None:
        return
    wholes = [body for body in scene.bodies if set(part) < set(body)]
    for _ in range(2 if wholes else rng.random() < 0.25):
        drawn_on = outlined(rng, scene, part)
        if rng.random() < 0.3:
            yield Task(scene, drawn_on, drawn_on, reading=-1)
        elif wholes:
            yield Task(scene, scene.mask(wholes[0]), drawn_on, reading=1)
        else:
            yield Task(scene, drawn_on | _alike_beside(scene, drawn_on), drawn_on, reading=1)


class Episode:
    """`window` is where the network looks next; `example` and `advance` take turns."""

    def __init__(self, rng: np.random.Generator, task: Task, cells: int) -> None:
        self._rng = rng
        self._task = task
        self._grid = task.scene.grid
        self._target = task.target
        self._chances = np.zeros(task.target.shape, np.uint8)
        self._marks = Marks()
        self._newest = self._marks
        self._looks = 0
        self._clicks = task.scene.kind != "thin" and not task.reading and rng.random() < 0.13
        kind = 1 if task.reading else rng.uniform(0.45 * task.everywhere, 1)
        if kind < 0.03:
            self._begin_with_an_outline(cells)
            return
        if kind < (0.45 if self._grid.is_picture else 0.12):
            self._marks = user.scribbles(rng, task.target)
        else:
            self._marks = self._gesture(task.drawn_on, task.drawn_on)
        if task.reading < 0:
            self._target = _near(task.target, self._marks.inside, task.scene.spacing)
        self._aim_at_the_marks(cells)

    def example(self) -> tuple[Sight, np.ndarray]:
        """What the network sees, and how much of each cell lies in the target."""
        window = self.window
        task = self._task
        sight = Sight(
            window,
            read_channels(task.scene.data, window),
            self._marks,
            self._newest,
            window.average(as_belief(self._chances[window.taps])),
            np.zeros(window.shape, np.float32) if task.taken is None else window.sample(task.taken),
            task.reading,
            task.everywhere,
        )
        return sight, window.sample(self._target)

    def advance(self, logits: np.ndarray, cells: int) -> bool:
        """Take the network's answer, and choose the next look. False when the user is content."""
        rng = self._rng
        window = self.window
        draft = Draft(window, logits)
        self._chances[window.box] = as_chances(window.to_voxels(logits, window.box))
        self._newest = Marks()
        self._looks += 1
        patience = 0.3 if self._task.reading else 0.66 if self._looks < 3 else 0.83
        if self._looks >= _MOST_LOOKS or rng.random() > patience:
            return False
        if self._task.everywhere:
            return self._correct_a_rule(cells)
        is_cut = draft.cut_sides().any()
        if is_cut and rng.random() < (0.6 if self._task.scene.kind == "thin" else 0.25):
            self._aim_beyond(draft, cells)
        elif rng.random() < (0.4 if self._looks == 1 else 0.15 if is_cut else 0.03):
            own = self._marks.inside[window.holds(self._marks.inside)]
            self.window = self._grid.window(self._shaken(framing.round_answer(draft, own)), cells)
        elif window.coarseness > 1.15 and rng.random() < 0.35 and (logits > 0).any():
            self._aim_at_the_border(draft, cells)
        else:
            return not self._task.reading and self._correct(cells)
        return True

    def _begin_with_an_outline(self, cells: int) -> None:
        """One from another frame of a series, which has moved and changed a little."""
        rng = self._rng
        box = boxes.grown(boxes.bounds(self._target), 5, self._target.shape)
        outline = ndimage.uniform_filter(self._target[box].astype(np.float32), (1, 5, 5))
        level = rng.uniform(0.3, 0.6) + 0.15 * smooth_noise(rng, outline.shape, 6)
        outline = np.where(rng.random() < 0.5, self._target[box], outline > level.clip(0.1, 0.9))
        shift = np.rint(rng.normal(0, 1.2, 3) / self._grid.spacing).astype(int)
        self._chances[:] = ROUGH[0]
        self._chances[box][np.roll(outline, shift, (0, 1, 2))] = ROUGH[1]
        self.window = self._grid.window(self._shaken(framing.round_box(box, self._grid)), cells)

    def _aim_at_the_marks(self, cells: int) -> None:
        rng = self._rng
        inside = self._marks.inside
        generosity = log_uniform(rng, 0.65, 1.4) * framing.GENEROSITY[self._task.reading]
        if self._clicks:
            generosity *= log_uniform(rng, 1, 3)
        span = framing.round_stroke(inside, self._grid, generosity)
        self.window = self._grid.window(self._shaken(span), cells)
        closely = 0.4 if self._task.scene.kind == "thin" else 0.1
        if self._task.everywhere:
            self._aim_widely(inside[rng.integers(len(inside))], cells)
        elif self.window.coarseness > 1.3 and rng.random() < closely:
            self.window = self._grid.tile(
                inside[rng.integers(len(inside))], self._grid.finest, cells
            )

    def _aim_beyond(self, draft: Draft, cells: int) -> None:
        """At a place where the answer leaves its window."""
        rng = self._rng
        end, axis = rng.permutation(np.argwhere(draft.cut_sides()))[0]
        face = np.zeros(draft.logits.shape, bool)
        np.moveaxis(face, axis, 0)[-end] = True
        places = draft.window.voxels_of(face & (draft.logits > 0))
        if len(places):
            centre = places[rng.integers(len(places))] + rng.normal(0, 4, 3) * draft.window.step
            length = draft.window.length / rng.choice([1, 1, 2])
            self.window = self._grid.tile(centre, length, cells)

    def _aim_at_the_border(self, draft: Draft, cells: int) -> None:
        rng = self._rng
        answer = draft.logits > 0
        places = draft.window.voxels_of(answer & ~ndimage.binary_erosion(answer))
        if len(places):
            centre = places[rng.integers(len(places))]
            length = draft.window.length / rng.uniform(1.6, 3.5)
            self.window = self._grid.tile(centre, length, int(cells * 0.75))

    def _correct(self, cells: int) -> bool:
        rng = self._rng
        answer = self._chances > 127
        wrong = answer ^ self._target
        wrong[tuple(self._marks.voxels.T)] = False
        if np.count_nonzero(wrong) < 0.08 * np.count_nonzero(answer) and rng.random() < 0.6:
            return False
        self._newest = self._gesture(self._target, wrong)
        if not len(self._newest.voxels):
            return False
        self._marks += self._newest
        kind = rng.random()
        if (box := boxes.bounds(answer)) is None or kind < 0.22:  # all marks come at once
            self._chances[:] = 0
            self._newest = Marks()
            if len(self._marks.inside):
                self._aim_at_the_marks(cells)
            return len(self._marks.inside) > 0
        if kind < 0.29:  # a finished segment is corrected, whose strokes are long gone
            self._chances = np.where(answer, np.uint8(255), np.uint8(1))
            self._marks = self._newest
        span = framing.round_correction(self._newest, box, self._grid, log_uniform(rng, 0.9, 3))
        self.window = self._grid.window(self._shaken(span), cells)
        return True

    def _correct_a_rule(self, cells: int) -> bool:
        """For "all like this", the draft is the answer of a rule that judges each voxel by its looks."""
        rng = self._rng
        if self._looks > 3:
            return False
        if self._looks % 2:
            self._chances = _by_looks(rng, self._task.scene, self._target)
        wrong = (self._chances > 127) ^ self._target
        self._newest = self._gesture(self._target, wrong)
        if not len(voxels := self._newest.voxels):
            return False
        centre = voxels[rng.integers(len(voxels))]
        self._marks += self._newest
        self._aim_widely(centre, cells)
        return True

    def _aim_widely(self, centre: np.ndarray, cells: int) -> None:
        rng = self._rng
        length = self._grid.finest * rng.choice([1, 1.5, 1.5, 2.2])
        self.window = self._grid.tile(centre, length, cells, rng.uniform(1, 2.5))

    def _gesture(self, target: np.ndarray, wrong: np.ndarray) -> Marks:
        rng = self._rng
        on_its_slices = self._grid.spacing[0] > 2.5 or self._grid.is_picture
        axis = 0 if on_its_slices or rng.random() < 0.8 else int(rng.integers(1, 3))
        return user.correction(rng, target, wrong, axis, self._clicks)

    def _shaken(self, span: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        low, high = span + self._rng.uniform(-2, 2, (2, 3)) / self._grid.spacing
        return low, high


def _by_looks(rng: np.random.Generator, scene: Scene, target: np.ndarray) -> np.ndarray:
    """The chances of a rule that is about right: by the image's value, by a noisy truth, or both."""
    side = int(rng.choice([1, 3, 3, 5]))
    image = ndimage.uniform_filter(scene.data[0], (1, side, side))
    bins = np.clip((image - image.mean()) * (6 / image.std()) + 24, 0, 47).astype(np.intp)
    hits = np.bincount(bins[target], minlength=48)
    odds = np.log((hits + 0.5) / (np.bincount(bins.ravel(), minlength=48) - hits + 2))
    logits = odds.clip(-5, 5).astype(np.float32).take(bins)
    if rng.random() < 0.35:  # it has seen only the plainest examples, or none of their neighbours
        values = (image - image.mean()) * np.sign(image[target].mean() - image.mean())
        sample = values[target] if rng.random() < 0.7 else values[~target]
        level = np.quantile(sample[::7], rng.uniform(0.25, 0.9))
        return as_chances((values - level) * np.float32(rng.uniform(3, 12) / values.std()))
    trust = rng.random() ** 2
    logits *= 1 - 0.5 * trust
    logits += trust * (6 * ndimage.uniform_filter(target.astype(np.float32), (1, 5, 5)) - 3)
    logits += rng.uniform(0, 2) * smooth_noise(rng, target.shape, log_uniform(rng, 3, 20))
    return as_chances(logits + np.float32(rng.normal(0.3, 1.3)))


def _touching(scene: Scene, target: np.ndarray) -> np.ndarray:
    """The parts that lie against `target`, once for each voxel of contact."""
    box = boxes.grown(boxes.bounds(target), 2, target.shape)
    rim = ndimage.binary_dilation(target[box], iterations=2) & ~target[box]
    return scene.parts[box][rim]


def _neighbours(rng: np.random.Generator, scene: Scene, target: np.ndarray) -> np.ndarray | None:
    """Some of what lies round the target, as segments that the user has made before."""
    touched = _touching(scene, target)
    touched = touched[(touched > 0) & ~np.isin(touched, np.unique(scene.parts[target]))]
    return scene.mask(rng.choice(touched, 3).tolist()) if len(touched) else None


def _alike_beside(scene: Scene, target: np.ndarray) -> np.ndarray:
    """The parts that touch the target and look most like it, which a generous reading takes too."""
    image = scene.data[0]
    sizes = np.bincount(scene.parts.ravel())
    differences = np.abs(
        np.bincount(scene.parts.ravel(), image.ravel()) / (sizes + 1e-9) - image[target].mean()
    )
    touched = _touching(scene, target)
    if not len(touched):
        return target
    alike = np.unique(touched[differences[touched] < 0.4 * differences[touched].mean()])
    return target | scene.mask([-1, *alike[sizes[alike] < 0.25 * image.size]])


def _near(target: np.ndarray, stroke: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """As much of the target as a sparing reading of the stroke takes."""
    box = boxes.bounds(target)
    marked = np.zeros(target.shape, bool)
    marked[tuple(stroke.T)] = True
    reach = max(0.5 * np.linalg.norm(np.ptp(stroke, axis=0) * spacing), 5)
    near = np.zeros_like(target)
    near[box] = target[box] & (ndimage.distance_transform_edt(~marked[box], spacing) <= reach)
    return near | marked
