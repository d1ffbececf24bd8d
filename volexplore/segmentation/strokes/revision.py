"""What one stroke changes in an answer. The first stroke changes an empty one.

The network gives its opinion of a whole window. Of that, only what the stroke asked for is taken:
the part that it adds or removes, however far that goes, and the border beside it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from volexplore import boxes
from volexplore.parallel import kernel
from volexplore.segmentation.strokes import cells
from volexplore.segmentation.strokes.chances import Chances, as_belief
from volexplore.segmentation.strokes.distances import straight_distance
from volexplore.segmentation.strokes.framing import Draft
from volexplore.segmentation.strokes.looking import Looker
from volexplore.segmentation.strokes.marks import Marks
from volexplore.segmentation.strokes.voxels import chances_of
from volexplore.segmentation.strokes.window import Window

# The chance of what looks like the structure, but has not been found to touch it.
APART = 100
_BRIDGING_LOGIT = -0.5
_FAINTEST_LOGIT = -4.5
_FAINTEST_CHANCE = 3
_KNOWN_RIM_CELLS = 12
_REACH_A_STROKE_LENGTH = 1.0
_LEAST_REACH_VOXELS = 8
_CAUTION = 0.5  # a logit. Chosen on the generated scenes of validation
_BOLD_REACH = 0.5
_FILM_CELLS = 2
_MOST_LEFT_A_REMOVED = 2


@dataclass(frozen=True, eq=False)
class Proposal:
    """A draft, the `share` of it that counts in each cell, and what it would change."""

    draft: Draft
    share: np.ndarray
    belief: np.ndarray  # the answer that would result, from -1 to 1
    changed: np.ndarray  # in that, since before the stroke

    @property
    def window(self) -> Window:
        return self.draft.window


class Revision:
    """`values` are the chances of the whole volume, while the `stroke` is being answered."""

    def __init__(self, looker: Looker, before: Chances, stroke: Marks) -> None:
        self.looker = looker
        self.stroke = stroke
        self.is_first = not before.values.size
        self.values = before.expanded(looker.volume.shape)
        self._before = before.expanded(looker.volume.shape)
        self._box = before.box
        self._size = np.count_nonzero(before.chosen())
        # A stroke inside never takes anything away, and one outside adds nothing.
        self._sign = 0 if self.is_first else 1 if len(stroke.inside) else -1

    def belief(self, window: Window) -> np.ndarray:
        return window.average(as_belief(self.values[window.taps]))

    def propose(
        self, window: Window, earlier: Proposal | None = None, twice: bool = False
    ) -> Proposal:
        """Look at a window. `earlier` is a proposal to build on that has not been accepted."""
        belief = self.belief(window)
        if earlier is not None:
            belief = earlier.window.to_window(earlier.belief, window, belief)
        before = window.average(as_belief(self._before[window.taps]))
        is_news = not self.is_first and earlier is None and self._is_unheard(window)
        draft = self.looker.look(window, belief, self.stroke if is_news else None, twice)
        was = before > 0
        draft = self._cautious(draft, was)
        share = self._share(draft, was, belief > 0)
        belief = self._blended(belief, draft, share, before)
        if (
            not len(self.stroke.inside)
            and (leftovers := self._leftovers(draft, was, belief > 0)).any()
        ):
            draft = Draft(window, np.where(leftovers, np.float32(_FAINTEST_LOGIT), draft.logits))
            share = np.maximum(share, leftovers)
            belief = self._blended(belief, draft, share, before)
        return Proposal(draft, share, belief, (belief > 0) ^ was)

    def accept(self, proposal: Proposal, kept: np.ndarray | None = None) -> None:
        """Write a proposal into the voxels, but for those that the volume's mask `kept` marks."""
        window = proposal.window
        used = boxes.bounds(
            (proposal.share > 0) | (self.is_first & (proposal.draft.logits > _FAINTEST_LOGIT))
        )
        if used is None:
            return
        box = window.box_of(used)
        new = chances_of(proposal.draft, self.looker.volume, box).values
        share = window.to_voxels(proposal.share, box)
        if kept is not None:
            share = share * ~(kept[box] & (self.values[box] != APART))
        _blend(self.values[box], new, share, self._before[box], self._sign)
        rim = self.values[window.box_of(boxes.grown(used, _KNOWN_RIM_CELLS, window.shape))]
        np.maximum(rim, 1, out=rim)
        self._box = boxes.hull([self._box, box])

    def result(self) -> Chances:
        """The answer so far, in which no locked voxel is."""
        values = self.values[self._box]
        used = boxes.bounds(values >= _FAINTEST_CHANCE) if values.size else None
        found = Chances.none()
        if used is not None:
            found = Chances(boxes.moved(used, boxes.corner(self._box)), values[used].copy())
        if (taken := self.looker.taken) is not None and taken.locked:
            found.values[taken.locked_in(found.box)] = 1
        return found

    def _cautious(self, draft: Draft, was: np.ndarray) -> Draft:
        """The farther from the stroke, the surer the network has to be of what it adds."""
        if self._sign < 0:
            return draft
        window = draft.window
        marked = window.marked(self.stroke.voxels)
        nearness = self._nearness(window, marked, _BOLD_REACH) if marked.any() else np.float32(0)
        return Draft(window, draft.logits - np.float32(_CAUTION) * (1 - nearness) * ~was)

    def _share(self, draft: Draft, was: np.ndarray, now: np.ndarray) -> np.ndarray:
        """How much a draft counts in each cell. The answer `was` so before the stroke, and is so `now`."""
        window = draft.window
        marked = window.marked(self.stroke.voxels)
        asked = now ^ was
        # Two outlines of one structure differ by a film all round, which would join all the parts.
        if len(self.stroke.inside):
            difference = (draft.logits > _BRIDGING_LOGIT) & ~cells.grown(was)
        else:
            difference = was & ~cells.grown(draft.logits > 0)
        asked |= cells.touched(difference, cells.grown(marked, 2 if was.any() else 1) | asked)
        share = cells.grown(asked, 2).astype(np.float32)
        if was.any() and marked.any():
            film = cells.grown(was, _FILM_CELLS) & cells.grown(~was, _FILM_CELLS)
            np.maximum(share, film * self._nearness(window, marked), out=share)
        return share

    def _blended(
        self, belief: np.ndarray, draft: Draft, share: np.ndarray, before: np.ndarray
    ) -> np.ndarray:
        """What `_blend` will do to the voxels, on the cells."""
        opinion = np.tanh(draft.logits / 2)
        belief = np.where(belief == 0, np.minimum(opinion, np.float32(APART / 127.5 - 1)), belief)
        belief += share * (opinion - belief)
        return np.where((self._sign * (belief - before) < 0) & (before != 0), before, belief)

    def _leftovers(self, draft: Draft, was: np.ndarray, now: np.ndarray) -> np.ndarray:
        """The small pieces that a removal has cut off from the rest, with a rim round them."""
        window = draft.window
        removed = was & ~now
        held = window.marked(self.looker.marks.inside) | draft.open_faces()
        pieces, count = ndimage.label(now, cells.CUBE)
        most = _MOST_LEFT_A_REMOVED * np.count_nonzero(removed)
        most = min(most, (self._size / window.step.prod() - np.count_nonzero(removed)) / 2)
        is_left = np.isin(np.arange(count + 1), pieces[cells.grown(removed) & now])
        is_left &= np.bincount(pieces.ravel()) < most
        is_left[pieces[held]] = False
        leftovers = is_left.take(pieces)
        return leftovers | (cells.grown(leftovers, 2) & ~cells.grown(now & ~leftovers))

    def _is_unheard(self, window: Window) -> bool:
        """Whether the answer still contradicts the stroke there."""
        inside, outside = (
            self.values[tuple(voxels[window.holds(voxels)].T)] > 127
            for voxels in (self.stroke.inside, self.stroke.outside)
        )
        return bool((~inside).any() or outside.any())

    def _nearness(self, window: Window, marked: np.ndarray, share: float = 1.0) -> np.ndarray:
        """1 within this share of the stroke's reach, falling to 0 at twice that."""
        grid = window.grid
        length = np.linalg.norm(np.ptp(self.stroke.voxels, axis=0) * grid.spacing)
        reach = (
            max(_REACH_A_STROKE_LENGTH * length, _LEAST_REACH_VOXELS * grid.finest) / window.length
        )
        distance = straight_distance(marked.transpose(window.axes), window.stretch)
        reaches = distance.transpose(np.argsort(window.axes)) / np.float32(share * reach)
        return np.clip(2 - reaches, 0, 1)


@kernel
def _blend(
    values: np.ndarray, new: np.ndarray, share: np.ndarray, before: np.ndarray, sign: int
) -> None:
    for i in range(new.shape[0]):
        for j in range(new.shape[1]):
            for k in range(new.shape[2]):
                wanted = np.float32(new[i, j, k])
                old = np.float32(values[i, j, k])
                old = old if old else min(wanted, np.float32(APART))
                blend = old + share[i, j, k] * (wanted - old)
                first = np.float32(before[i, j, k])
                if first and sign * (blend - first) < 0:
                    blend = first
                values[i, j, k] = np.uint8(blend + np.float32(0.5))
