"""Selecting what the user saw, even if the layout has changed before the edit's turn comes."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from volexplore.exploration.exploration import Exploration
from volexplore.exploration.snapshot import Selected, Snapshot
from volexplore.gui.jobs import Purpose
from volexplore.gui.session import Session, snapshot_of
from volexplore.progress import Progress

Mode = Literal["replace", "add", "subtract", "intersect"]


def select_in_layout(
    session: Session,
    mode: Mode,
    select: Callable[[Exploration], object],
    find_rows: Callable[[], np.ndarray],
    *,
    foreseen: Selected | None = None,
    done: Callable[[], object] | None = None,
) -> None:
    """`select` is used while the layout is the one on the screen now.

    After a change of layout, the points of `find_rows` are selected, or else their voxels.
    """
    seen = session.snapshot
    if seen is None:
        return

    def work(exploration: Exploration, progress: Progress) -> None:
        now = snapshot_of(exploration)
        if now.layout is seen.layout:
            select(exploration)
        elif now.same_points(seen):
            exploration.select_points(find_rows(), mode)
        else:
            exploration.select_voxels(seen.voxels_of(find_rows(), progress), mode)

    session.edit(
        "Selecting", work, lambda _: done and done(), purpose=Purpose.LOOK, foreseen=foreseen
    )


def select_rows(
    session: Session, rows: np.ndarray, mode: Mode, done: Callable[[], object] | None = None
) -> None:
    """Select the points of an (n,) mask, and show that at once."""
    select_in_layout(
        session,
        mode,
        lambda exploration: exploration.select_points(rows, mode),
        lambda: rows,
        foreseen=_combined(session.selected, rows, mode),
        done=done,
    )


def select_voxels(session: Session, make_mask: Callable[[], np.ndarray], mode: Mode) -> None:
    session.edit(
        "Selecting",
        lambda exploration, _: exploration.select_voxels(make_mask(), mode),
        purpose=Purpose.LOOK,
    )


def select_nothing(session: Session) -> None:
    session.edit(
        "Selecting",
        lambda exploration, _: exploration.clear_selection(),
        purpose=Purpose.LOOK,
        foreseen=nothing_selected(session),
    )


def nothing_selected(session: Session) -> Selected:
    return Selected(np.zeros_like(session.selected.rows))


def mask_of(voxels: np.ndarray, snapshot: Snapshot) -> np.ndarray:
    """(i, j, k) bool, from (n, 3) indices."""
    mask = np.zeros(snapshot.shape, bool)
    mask[tuple(voxels.T)] = True
    return mask


def _combined(old: Selected, rows: np.ndarray, mode: Mode) -> Selected | None:
    """None where that takes a pass over the voxels."""
    if mode == "replace":
        return Selected(rows)
    if old.exact is not None:
        return None
    if mode == "add":
        return Selected(old.rows | rows)
    return Selected(old.rows & (~rows if mode == "subtract" else rows))
