"""Bringing a segment into every view."""

import numpy as np

from volexplore import boxes
from volexplore.exploration import edits
from volexplore.exploration.backstage import perform
from volexplore.exploration.exploration import Exploration
from volexplore.exploration.snapshot import Snapshot
from volexplore.gui.jobs import Job, Purpose
from volexplore.gui.session import Session
from volexplore.gui.view_settings import Voxel
from volexplore.progress import Progress
from volexplore.volume import Box

_LOOKED_AT_VOXELS = 300_000


class GoingTo:
    """Selects the segment, puts the crosshair in it, and has the views frame it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._job: Job | None = None

    def go_to(self, label: int) -> None:
        session = self._session

        def work(exploration: Exploration, progress: Progress) -> tuple[Box, Voxel] | None:
            snapshot = Snapshot(perform(exploration, edits.SelectSegment(label), progress))
            return _place_of(snapshot.labels == label, snapshot.volume.spacing)

        def show(place: tuple[Box, Voxel] | None) -> None:
            if place is not None:
                session.set_view_settings(cursor=place[1])
                session.focus_on(place[0])

        if self._job is not None:  # a held arrow key must not pile them up
            session.worker.cancel(self._job)
        self._job = session.edit("Going to the segment", work, show, purpose=Purpose.LOOK)


def _place_of(mask: np.ndarray, spacing: np.ndarray) -> tuple[Box, Voxel] | None:
    """Its box, and of its voxels the one nearest to its centroid, which may itself lie outside."""
    if (box := boxes.bounds(mask)) is None:
        return None
    places = np.flatnonzero(mask[box])
    places = places[:: len(places) // _LOOKED_AT_VOXELS + 1]
    voxels = np.column_stack(np.unravel_index(places, boxes.shape_of(box)))
    nearest = np.linalg.norm((voxels - voxels.mean(axis=0)) * spacing, axis=1).argmin()
    i, j, k = (voxels[nearest] + boxes.corner(box)).tolist()
    return box, (i, j, k)
