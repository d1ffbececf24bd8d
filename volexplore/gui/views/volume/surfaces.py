"""The surfaces in the 3D view: the scan's own, the segments' and the selection's."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from volexplore import boxes
from volexplore.exploration.snapshot import Region, Snapshot
from volexplore.gui.session import Session
from volexplore.render import shells, solids
from volexplore.render.colouring import SELECTION, UNLABELLED
from volexplore.render.presets import SHELLS, Shell, shell_level
from volexplore.render.scene import Drawn
from volexplore.render.solids import Surface

_MOST_APART = 40  # more segments than this share one surface
_FAINT = 0.12
_GHOST = 0.32  # times the volume's opacity

_Shapes = dict[int, tuple[object, Surface | None]]


class Budget(NamedTuple):
    triangles: tuple[int, int]  # at rest and in motion
    voxels: int
    segments: int  # more are drawn as a volume


SOFTWARE_BUDGET = Budget((170_000, 50_000), 1_200_000, 1500)
GPU_BUDGET = Budget((4_000_000, 4_000_000), 30_000_000, 30_000)


class Surfaces:
    """Makes them off the GUI thread, and calls `changed` whenever some have come."""

    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session = session
        self._changed = changed
        self.clear()

    def clear(self) -> None:
        self.selection: Surface | None = None
        self.level: float | None = None  # of the scan's opaque surface
        self._shapes: _Shapes = {}
        self._crowd: Surface | None = None
        self._wrapping: set[int] = set()  # a segment that is most of the volume would hide the rest
        self._shells: list[tuple[Shell, Surface]] = []
        self._shells_made_of: tuple[object, ...] | None = None

    @property
    def has_marks(self) -> bool:
        """Whether there is a selection or a segment to be seen."""
        shapes = (surface for _, surface in self._shapes.values())
        return any((self.selection, self._crowd, *shapes)) and not self._session.overlays_hidden

    def drawn(self, *, focused: bool) -> dict[Any, Drawn]:
        """The scan turns to a ghost round any marks, and so do segments round one in focus."""
        wanted: dict[Any, Drawn] = {}
        opacity = self._session.view_settings.opacity
        marked = self.has_marks
        for number, (shell, surface) in enumerate(self._shells[: 1 if marked else None]):
            share = _GHOST * opacity if marked else min(2 * opacity * shell.opacity, 1)
            wanted["shell", number] = Drawn(surface, shell.colour, share, ghost=share < 0.3)
        if not marked:
            return wanted
        fade = _FAINT if focused else 1
        if self._crowd is not None:
            wanted["crowd"] = Drawn(self._crowd, UNLABELLED, fade)
        snapshot = self._session.snapshot
        for segment in snapshot.segments if snapshot and self._shapes else ():
            is_selection = focused and segment.label == self._session.active_label
            if not is_selection and (shape := self._shapes.get(segment.label, (None, None))[1]):
                share = segment.opacity * (_FAINT if segment.label in self._wrapping else fade)
                wanted[segment.label] = Drawn(shape, segment.rgb, share)
        if self.selection is not None:
            wanted["selection"] = Drawn(self.selection, SELECTION, 1.0)
        return wanted

    def update_shells(self, snapshot: Snapshot, budget: Budget, hidden: bool) -> None:
        settings = self._session.view_settings
        wanted = () if hidden or not snapshot.has_values else SHELLS.get(settings.preset, ())
        channel = settings.channel
        causes = wanted, channel, settings.surface_level, id(snapshot.volume), id(snapshot.top_mask)
        if self._shells_made_of is not None and causes == self._shells_made_of[:-2]:
            return
        # With the arrays themselves, or others could come to have their ids.
        self._shells_made_of = (*causes, snapshot.volume, snapshot.top_mask)

        def make(_: object) -> tuple[list[float], list[tuple[Shell, Surface]]]:
            levels = [shell_level(snapshot, one, channel, settings.surface_level) for one in wanted]
            made = [
                (shell, shells.shell_of(snapshot, channel, level, shell.colour, budget.triangles))
                for shell, level in zip(wanted, levels)
            ]
            return levels, [(shell, surface) for shell, surface in made if surface]

        def show(made: tuple[list[float], list[tuple[Shell, Surface]]]) -> None:
            levels, self._shells = made
            self.level = levels[0] if levels else None
            self._changed()

        self._session.painter.submit("Surface", make, show, latest=True)

    def update_selection(self, snapshot: Snapshot, budget: Budget, hidden: bool) -> None:
        selected = self._session.selected

        def make(_: object) -> Surface | None:
            region = None if hidden else snapshot.region_of(selected)
            return solids.surface_of(region, snapshot.volume, *budget.triangles) if region else None

        def show(surface: Surface | None) -> None:
            self.selection = surface
            self._changed()

        self._session.painter.submit("Selection", make, show, latest=True)

    def update_segments(self, snapshot: Snapshot, budget: Budget, hidden: bool) -> None:
        labels = [] if hidden else [segment.label for segment in snapshot.visible_segments]
        known = self._shapes

        def make(_: object) -> tuple[_Shapes, set[int], Surface | None]:
            if len(labels) > _MOST_APART:
                return {}, set(), shells.crowd_of(snapshot, budget.triangles)
            return *_shapes_of(snapshot, labels, budget, known), None

        def show(made: tuple[_Shapes, set[int], Surface | None]) -> None:
            self._shapes, self._wrapping, self._crowd = made
            self._changed()

        self._session.painter.submit("Segments", make, show, latest=True)


def _shapes_of(
    snapshot: Snapshot, labels: list[int], budget: Budget, known: _Shapes
) -> tuple[_Shapes, set[int]]:
    """Each segment's surface, made anew only if its voxels changed; and those that wrap the rest."""
    fine, coarse = (int(most / max(len(labels), 1) ** 0.8) for most in budget.triangles)
    shapes = {}
    wrapping = set()
    for label in labels:
        voxels = snapshot.labels == label
        key = hash(np.packbits(voxels).tobytes()), fine
        if label in known and known[label][0] == key:
            shapes[label] = known[label]
        else:
            region = Region(boxes.whole(snapshot.shape), voxels)
            shapes[label] = key, solids.surface_of(region, snapshot.volume, fine, coarse)
        if len(labels) > 1 and 2 * np.count_nonzero(voxels) > np.count_nonzero(snapshot.top_mask):
            wrapping.add(label)
    return shapes, wrapping
