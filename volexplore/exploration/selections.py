"""Selections as voxels, combined with each other, and carried to other points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from volexplore.elements.feature_space import FeatureSpace
from volexplore.elements.grouping import spread
from volexplore.errors import BadValue
from volexplore.exploration.state import Selection, State
from volexplore.exploration.structure import Mode, Origin
from volexplore.progress import Progress
from volexplore.storage.packed import Packed, Patch

Combiner = Callable[[np.ndarray, np.ndarray], np.ndarray]
_COMBINERS: dict[str, Combiner] = {
    "replace": lambda old, new: new,
    "add": lambda old, new: old | new,
    "subtract": lambda old, new: old & ~new,
    "intersect": lambda old, new: old & new,
}


def combiner(mode: str) -> Combiner:
    if not isinstance(mode, str) or mode not in _COMBINERS:
        raise BadValue(f"mode is one of {', '.join(_COMBINERS)}, not {mode!r}.")
    return _COMBINERS[mode]


def knows_all_voxels(space: FeatureSpace) -> bool:
    """False for a sample without its source: only values tell which point a voxel follows."""
    if not space.missing or space.sampled is None:
        return True
    return len(space) == np.count_nonzero(space.inside)


def on_voxels(
    groups: np.ndarray, space: FeatureSpace, progress: Progress | None = None
) -> np.ndarray:
    """Each voxel's group, from each point's. Between supervoxels, borders go voxel by voxel."""
    if not knows_all_voxels(space):
        space.require_values()
    return space.refined(groups, progress)


def voxels_of(selection: Selection, space: FeatureSpace) -> np.ndarray:
    """A new (i, j, k) mask."""
    if selection.voxels is not None:
        return selection.voxels.expanded(space.inside.shape)
    rows = selection.rows.unpack()
    return on_voxels(rows, space) if rows.any() else np.zeros(space.inside.shape, bool)


def patch_of(selection: Selection, space: FeatureSpace) -> Patch:
    if selection.voxels is not None:
        return selection.voxels
    return Patch.empty() if selection.is_empty else Patch.of(voxels_of(selection, space))


def of_rows(rows: np.ndarray, space: FeatureSpace, origin: Origin) -> Selection:
    """These points, with the voxels that they stand for."""
    if space.kind != "supervoxels" or not rows.any():
        return Selection(Packed.of(rows), None, origin)
    voxels = Patch.of(on_voxels(rows, space))
    if voxels.is_empty:  # so small that its new border left nothing
        voxels = Patch.of(spread(rows, space.ids()))
    return Selection(Packed.of(rows), voxels, origin, refined=True)


def of_voxels(voxels: np.ndarray, space: FeatureSpace, origin: Origin) -> Selection:
    """Exactly these voxels, and the points that hold any of them."""
    rows = space.rows_of(voxels)
    same_as_rows = space.kind == "voxels" and np.count_nonzero(rows) == np.count_nonzero(voxels)
    return Selection(Packed.of(rows), None if same_as_rows else Patch.of(voxels), origin)


def combined(state: State, new: Selection, mode: Mode) -> Selection:
    """The state's selection after `new`, which is of the same points, has been applied to it."""
    combine = combiner(mode)
    old = state.selection
    space = state.stage.space
    if mode == "replace":
        return new if new.voxels is not None else of_rows(new.rows.unpack(), space, new.origin)
    origin = old.origin | new.origin
    if old.follows_rows and new.follows_rows:
        return of_rows(combine(old.rows.unpack(), new.rows.unpack()), space, origin)
    before = voxels_of(old, space)
    after = combine(before, voxels_of(new, space))
    selection = of_voxels(after, space, origin)
    if old.structure is None:
        return selection
    gained = after & ~before
    lost = before & ~after
    structure = replace(
        old.structure,
        earlier_origin=old.structure.earlier_origin | new.origin,
        added=Patch.of((old.structure.added.expanded(after.shape) | gained) & ~lost),
        removed=Patch.of((old.structure.removed.expanded(after.shape) | lost) & ~gained),
    )
    return replace(selection, voxels=Patch.of(after), structure=structure)


def carried(selection: Selection, old: FeatureSpace, new: FeatureSpace) -> Selection:
    """The same voxels among the points of `new`, as far as they lie in its mask."""
    if old is new:
        return selection
    if selection.is_empty:
        return replace(selection, rows=Selection.none(len(new)).rows)
    if old.has_ids and new.has_ids and old.ids() is new.ids():
        return selection
    voxels = voxels_of(selection, old)
    if selection.structure is not None:  # strokes hold wherever they are
        return replace(selection, rows=Packed.of(new.rows_of(voxels)))
    moved = of_voxels(voxels & new.inside, new, selection.origin)
    return replace(moved, identity=selection.identity)
