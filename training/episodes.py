"""One structure being taken with strokes, so that the network learns from its own mistakes."""

import numpy as np

from training.scenes import Scene
from training.user import next_stroke
from volexplore.segmentation.strokes import framing
from volexplore.segmentation.strokes.cues import SIGNED_CUES, cues_of, read_channels
from volexplore.segmentation.strokes.framing import Draft
from volexplore.segmentation.strokes.window import Window

_MOST_STROKES = 12


class Episode:
    """`window` is where the network looks next; `example` and `advance` take turns."""

    def __init__(self, rng: np.random.Generator, scene: Scene, target: np.ndarray, cells: int):
        self._rng = rng
        self._scene = scene
        self._target = target
        self._strokes: list[tuple[np.ndarray, bool]] = []
        self._draft: Draft | None = None
        self._add_stroke(np.zeros_like(target))
        self._aim(cells)

    def example(self) -> tuple[np.ndarray, np.ndarray]:
        """The cues, and how much of each cell lies in the target."""
        window = self.window
        cues = cues_of(
            read_channels(self._scene.data, window),
            window.marked(self._marks(True)),
            window.marked(self._marks(False)),
            None if self._draft is None else self._draft.on(window),
            window.within_volume(),
        )
        return cues, window.sample(self._target)

    def advance(self, logits: np.ndarray, cells: int) -> bool:
        """Take the network's answer, and perhaps correct it. False when the user is content."""
        rng = self._rng
        answer = np.zeros_like(self._target)
        answer[self.window.box] = self.window.to_voxels(logits, self.window.box) > 0
        dice = 2 * (answer & self._target).sum() / (answer.sum() + self._target.sum())
        refines = self._draft is None and rng.random() < 0.5
        self._draft = Draft(self.window, logits)
        if not refines:
            if len(self._strokes) >= _MOST_STROKES or rng.random() < (0.7 if dice > 0.92 else 0.08):
                return False
            for _ in range(rng.integers(1, min(len(self._strokes), 3) + 1)):
                self._add_stroke(answer)
            if rng.random() < 0.6:  # otherwise a finished segment is being corrected
                self._draft = None
        self._aim(cells)
        return True

    def _marks(self, inside: bool) -> np.ndarray:
        chosen = [voxels for voxels, side in self._strokes if side == inside]
        return np.concatenate([np.zeros((0, 3), int), *chosen])

    def _add_stroke(self, answer: np.ndarray) -> None:
        """Also mends `answer` round the stroke, so that a further one goes to another mistake."""
        in_plane = self._scene.spacing[2] > 1 or answer.shape[2] == 1 or self._rng.random() < 0.8
        axis = 2 if in_plane else int(self._rng.integers(2))
        stroke = next_stroke(self._rng, self._target, answer ^ self._target, axis)
        if stroke is not None:
            self._strokes.append(stroke)
            reach = np.ceil(4 / self._scene.spacing).astype(int)
            low = np.maximum(stroke[0].min(axis=0) - reach, 0)
            near = tuple(map(slice, low, stroke[0].max(axis=0) + reach + 1))
            answer[near] = self._target[near]

    def _aim(self, cells: int) -> None:
        shape, spacing = self._target.shape, self._scene.spacing
        if self._draft is None:
            strokes = [voxels for voxels, inside in self._strokes if inside]
            low, high = framing.joined(*(framing.round_stroke(s, shape, spacing) for s in strokes))
        else:
            low, high = framing.round_answer(self._draft, self._marks(True), spacing)
        low = low + self._rng.uniform(-2, 2, 3) / spacing
        high = high + self._rng.uniform(-2, 2, 3) / spacing
        self.window = Window.around(low, high, shape, spacing, cells)


class Turn:
    """One of the 48 symmetries of a grid, which brings `shape` to `wanted`, and of the contrast."""

    def __init__(self, rng: np.random.Generator, shape: tuple, wanted: tuple) -> None:
        self._order = rng.permutation(3)
        while tuple(np.take(shape, self._order)) != wanted:
            self._order = rng.permutation(3)
        self._flips = tuple(np.flatnonzero(rng.random(3) < 0.5))
        first, second = rng.choice([-1, 1], 2)
        self._signs = np.array([first, second, first], np.float32)

    def forth(self, cues: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cues[..., SIGNED_CUES] *= self._signs
        return (
            np.flip(cues, self._flips).transpose(*self._order, 3),
            np.flip(truth, self._flips).transpose(self._order),
        )

    def back(self, logits: np.ndarray) -> np.ndarray:
        return np.flip(logits.transpose(np.argsort(self._order)), self._flips).copy()
