"""How a selection that was made on one frame is found on the others."""

from dataclasses import dataclass, field

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.progress import Progress
from volexplore.recipes.steps.classify import Classify
from volexplore.recipes.views import View
from volexplore.storage.packed import Patch
from volexplore.timeline.carry import Carry
from volexplore.timeline.frames import Frame
from volexplore.timeline.script import classified


@dataclass(frozen=True, eq=False)
class Follower:
    """It had these `voxels` on `frame`. They stay in place, unless a `carry` or a `rule` moves them."""

    frame: int
    voxels: Patch
    carry: Carry | None = None
    rule: tuple[Classify, View] | None = None
    _known: dict[int, Patch] = field(default_factory=dict)

    def rows_in(self, space: FeatureSpace) -> np.ndarray | None:
        """The selected points, where their own features decide."""
        if self.rule is None:
            return None
        step, view = self.rule
        if view.model != space.model or view.settings.mask != space.settings.mask:
            return None
        if space.kind not in ("voxels", "sample"):
            return None
        return step.classify(space.table(), np.dtype(np.uint8)) > 0

    def voxels_on(self, frame: Frame, progress: Progress) -> np.ndarray:
        shape = frame.volume.shape
        if self.carry is not None:
            return self.carry.outline_on(frame, progress)
        if self.rule is None or frame.number == self.frame:
            return self.voxels.expanded(shape)
        if frame.number not in self._known:
            self._known[frame.number] = Patch.of(classified(*self.rule, frame, progress) > 0)
        return self._known[frame.number].expanded(shape)
