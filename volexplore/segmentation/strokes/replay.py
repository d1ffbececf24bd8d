"""Answering the strokes one by one, each as a correction of the answer before it.

An answer made afresh from all strokes often spoils what was good. But the same marks must give the
same answer, whatever their order. So the order is worked out from the marks: people mend the worst
mistake first, and the next stroke is the one that the answer so far contradicts most.
"""

from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from volexplore.progress import Progress
from volexplore.segmentation.strokes.framing import Draft
from volexplore.segmentation.strokes.marks import strokes_in
from volexplore.segmentation.strokes.search import Search
from volexplore.volume import Volume

# Whatever is still contradicted in the last round is mended at once, which bounds the time.
_MOST_ROUNDS = 12
_MOST_KEPT_ANSWERS = 48
# A long correction can pass for the first stroke, so all likely ones start together.
_FIRST_SHARE = 0.7
_MOST_WRONGNESS = 3  # in logits


@dataclass(frozen=True, eq=False)
class Stroke:
    voxels: np.ndarray
    inside: bool


class Replay:
    """Remembers the answers on the way, so that a further stroke usually costs one round."""

    def __init__(self, volume: Volume) -> None:
        self._volume = volume
        self._answers: OrderedDict[tuple[bytes, ...], list[Draft]] = OrderedDict()

    def drafts(self, inside: np.ndarray, outside: np.ndarray, progress: Progress) -> list[Draft]:
        """The answer to tidy (n, 3) marks: a draft for each part that lies far from the others."""
        waiting = [Stroke(voxels, True) for voxels in strokes_in(inside)]
        waiting += [Stroke(voxels, False) for voxels in strokes_in(outside)]
        search = Search(self._volume, inside[:0], outside[:0], progress)
        drafts: list[Draft] = []
        key: tuple[bytes, ...] = ()
        for number in range(1, _MOST_ROUNDS + 1):
            if drafts:
                urgency = np.array([_contradiction(stroke, drafts) for stroke in waiting])
            else:
                urgency = _likeliness_to_be_first(waiting, self._volume.spacing)
            if not urgency.any():
                break
            if number == _MOST_ROUNDS:
                places = np.flatnonzero(urgency)
            elif drafts:
                places = np.array([urgency.argmax()])
            else:
                places = np.flatnonzero(urgency >= _FIRST_SHARE * urgency.max())
            taken = [waiting[place] for place in places]
            waiting = [stroke for stroke in waiting if stroke not in taken]
            added = _voxels_of(taken, True)
            removed = _voxels_of(taken, False)
            search = replace(
                search,
                inside=np.concatenate([search.inside, added]),
                outside=np.concatenate([search.outside, removed]),
            )
            key += (added.tobytes(), removed.tobytes())
            drafts = self._answers.pop(key, []) or _revised(drafts, search, added, removed)
            self._answers[key] = drafts
            if len(self._answers) > _MOST_KEPT_ANSWERS:
                self._answers.popitem(last=False)
        return drafts


def _voxels_of(strokes: list[Stroke], inside: bool) -> np.ndarray:
    chosen = [stroke.voxels for stroke in strokes if stroke.inside == inside]
    return np.concatenate([np.zeros((0, 3), np.intp), *chosen])


def _likeliness_to_be_first(strokes: list[Stroke], spacing: np.ndarray) -> np.ndarray:
    """The first stroke is long, and the corrections lie round it."""
    if not strokes:
        return np.zeros(0)
    sizes = np.array([len(stroke.voxels) * stroke.inside for stroke in strokes])
    centres = np.array([stroke.voxels.mean(axis=0) for stroke in strokes]) * spacing
    distances = np.linalg.norm(centres - centres.mean(axis=0), axis=1)
    return sizes / (1 + 0.5 * distances / (distances.mean() or 1))


def _contradiction(stroke: Stroke, drafts: list[Draft]) -> float:
    """Large for a long stroke that lies wholly, and deep, on the wrong side."""
    logits = np.max([draft.at(stroke.voxels) for draft in drafts], axis=0)
    wrongness = np.clip(-logits if stroke.inside else logits, 0, _MOST_WRONGNESS)
    return float(wrongness.sum() * (wrongness > 0).mean() ** 2)


def _revised(
    drafts: list[Draft], search: Search, added: np.ndarray, removed: np.ndarray
) -> list[Draft]:
    """`drafts` after the new (n, 3) marks, which `search` already has."""
    revised = []
    for draft in drafts:
        near = draft.within_reach(added)
        if near.any() or (draft.at(removed) > 0).any():
            draft = search.correct(draft, added[near])
        added = added[~near]
        revised.append(draft)
    while len(added):
        revised.append(search.follow(search.spans(added)[0]))
        added = added[~revised[-1].window.holds(added)]
    return revised
