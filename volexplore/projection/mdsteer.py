"""Steerable, progressive multidimensional scaling (Williams and Munzner 2004)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from volexplore.arguments import explains_arguments
from volexplore.progress import Progress
from volexplore.projection.base import Projection, RandomState
from volexplore.projection.controls import Run, lay_out
from volexplore.projection.layout import Layout, extent, present
from volexplore.projection.numerics import bins
from volexplore.projection.numerics.springs import Springs
from volexplore.projection.tables import Metric, checked_rows, spaced

_GROWTH = 0.5  # a round adds this share of the rows that are moving, and at least √n
_FEWEST_STEPS = 8
_MOST_STEPS = 30


@dataclass(frozen=True)
class Bins:
    """Each bin's (left, bottom, right, top), its row counts, and whether it gets the computing."""

    rectangles: np.ndarray
    placed: np.ndarray
    unplaced: np.ndarray
    active: np.ndarray


@explains_arguments
class MDSteer(Projection):
    """Places a few rows at a time by springs, from the regions of the layout that you choose.

    The layout is divided into rectangular *bins*. Until a row is placed, it waits in `embedding_` at
    a placed row that is like it, and belongs to that row's bin.

    Parameters
    ----------
    progressive : bool
        Make `fit` stop after the first √n rows. Then choose bins with `activate`, and call `step`
        for as long as it returns True.
    metric : {"euclidean", "manhattan", "cosine"}
        The distance between rows of the table.
    random_state : int, Generator or RandomState, optional
        The same number gives the same layout.
    """

    def __init__(
        self,
        *,
        progressive: bool = False,
        metric: Metric = "euclidean",
        random_state: RandomState = None,
    ) -> None:
        self.progressive = progressive
        self.metric = metric
        self.random_state = random_state

    @property
    def placed_(self) -> np.ndarray:
        """(n,) bool: the rows that have been placed."""
        return present(self._fitted().placed)

    @property
    def bins_(self) -> Bins:
        """The b bins: `rectangles` (b, 4), the counts `placed` and `unplaced`, and `active`.

        A rectangle is (left, bottom, right, top).
        """
        layout = self._fitted()
        active = present(layout.active)
        placed, unplaced = (
            np.bincount(present(layout.bin_of_rows)[which], minlength=len(active))
            for which in (self.placed_, ~self.placed_)
        )
        return Bins(present(layout.rectangles) * self._unit, placed, unplaced, active)

    def activate(self, chosen: ArrayLike | None = None) -> None:
        """Choose the bins that `step` takes its rows from.

        Parameters
        ----------
        chosen : array of int or of bool, optional
            Numbers or a mask for `bins_`. By default all.
        """
        layout = self._fitted()
        active = np.full(len(present(layout.active)), chosen is None)
        if (
            chosen is not None
            and np.size(chosen)
            and (np.asarray(chosen).dtype != bool or np.any(chosen))
        ):
            active[checked_rows(chosen, len(active), "The bins")] = True
        self._layout = replace(layout, active=active)

    def step(self, *, progress: Progress | None = None) -> bool:
        """Place another batch of rows from the active bins.

        Parameters
        ----------
        progress : Progress, optional
            Follows or cancels the work.

        Returns
        -------
        bool
            False when no row was waiting in those bins.
        """
        layout = self._fitted()
        if not _waiting(layout).size:
            return False
        # Seeded by how far the work is, so that a reloaded layout goes on in the same way.
        rng = np.random.default_rng([self._rng().integers(1 << 31), self.placed_.sum()])
        run = Run(rng, progress or Progress(), self._manhattan)
        self._layout = self._round(layout, run)
        self._placer = None
        return True

    def _take(self, table: ArrayLike) -> None:
        super()._take(table)
        self._springs = Springs(self._rows, self._manhattan)

    def _lay_out(self, rows: np.ndarray, run: Run) -> Layout:
        first = run.indices
        if first is None:
            first = run.rng.choice(len(rows), min(self._batch, len(rows)), replace=False)
        positions = np.zeros((len(rows), 2), np.float32)
        placed = np.zeros(len(rows), bool)
        positions[first] = (
            lay_out(rows[first], "stress", run) if run.positions is None else run.positions
        )
        placed[first] = True
        held = first[: 0 if run.positions is None else None]
        start = Layout(positions, held, positions[held], placed=placed)
        layout = self._rebinned(
            replace(start, rectangles=bins.WHOLE_PLANE, active=np.ones(1, bool))
        )
        while not self.progressive and _waiting(layout).size:
            run.progress.draft(partial(self._in_table_units, layout.positions))
            layout = self._round(layout, run)
        return layout

    def _round(self, layout: Layout, run: Run) -> Layout:
        placed = present(layout.placed).copy()
        waiting = _waiting(layout)
        in_active = _in_active_bins(layout)
        count = max(self._batch, int(_GROWTH * (placed & in_active).sum()))
        added = run.rng.choice(waiting, min(count, len(waiting)), replace=False)
        positions = layout.positions.copy()
        positions[added] += run.rng.normal(0, 1e-3 * extent(positions), (len(added), 2))
        placed[added] = True
        moving = placed & in_active
        moving[layout.control_indices] = False
        self._relax(positions, np.sort(added), np.flatnonzero(moving), np.flatnonzero(placed), run)
        return self._rebinned(replace(layout, positions=positions, placed=placed))

    def _relax(
        self,
        positions: np.ndarray,
        added: np.ndarray,
        moving: np.ndarray,
        placed: np.ndarray,
        run: Run,
    ) -> None:
        """Let the newcomers find their places, then move all until the stress stops shrinking."""
        best = np.inf
        for step in range(-_FEWEST_STEPS, _MOST_STEPS):
            run.progress.step("Placing points", len(placed) / len(positions))
            rate = 1.5 if step < 0 else 1.5 / (1 + step / 3)
            stress = self._springs.step(
                positions, added if step < 0 else moving, placed, rate, run.rng
            )
            if step >= _FEWEST_STEPS and stress > 0.99 * best:
                break
            best = stress

    def _rebinned(self, layout: Layout) -> Layout:
        """Split the bins; placed rows go by position, the others by their likeness to those."""
        positions = layout.positions
        placed = np.flatnonzero(present(layout.placed))
        unplaced = np.flatnonzero(~present(layout.placed))
        rectangles, active = bins.split(
            present(layout.rectangles), present(layout.active), positions[spaced(placed, 20_000)]
        )
        owners = np.zeros(len(positions), np.int32)
        owners[placed] = bins.bin_at(rectangles, positions[placed])
        if len(unplaced):
            like = bins.nearest_representatives(
                self._rows, unplaced, placed, owners[placed], positions, self._manhattan
            )
            owners[unplaced], positions[unplaced] = owners[like], positions[like]
        return replace(layout, rectangles=rectangles, active=active, bin_of_rows=owners)

    @property
    def _batch(self) -> int:
        return max(int(len(self._rows) ** 0.5), 30)


def _waiting(layout: Layout) -> np.ndarray:
    return np.flatnonzero(~present(layout.placed) & _in_active_bins(layout))


def _in_active_bins(layout: Layout) -> np.ndarray:
    return present(layout.active)[present(layout.bin_of_rows)]
