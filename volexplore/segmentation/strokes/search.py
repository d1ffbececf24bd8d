"""Answering one stroke: first as a whole, and then in tiles along its border and its branches."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from volexplore import boxes
from volexplore.parallel import each
from volexplore.segmentation.strokes import cells, framing
from volexplore.segmentation.strokes.chances import Chances, as_chances
from volexplore.segmentation.strokes.clicks import is_click, patch_round
from volexplore.segmentation.strokes.cues import read_channels
from volexplore.segmentation.strokes.framing import Draft
from volexplore.segmentation.strokes.looking import Looker
from volexplore.segmentation.strokes.marks import NO_VOXELS, Marks, flat_axis, middle_of
from volexplore.segmentation.strokes.revision import Proposal, Revision
from volexplore.segmentation.strokes.tiling import Sweep, Watcher, border_tiles
from volexplore.segmentation.strokes.window import Window

_MOST_WIDENINGS = 5
_CORRECTION_GENEROSITY = 2.0
# In cells. What is thinner is lost in a window, and is followed in tiles instead.
_LEAST_THICKNESS = 0.6
_FOLLOWED_THICKNESS = 1.2
_COARSE = 1.3  # voxels a cell, from which a closer look can tell more
_MOST_PROBE_ZOOM = 6
_CLICK_ZOOMS = (1, 2, 4, 8)
_DOUBT_A_ZOOM = 0.05  # the outermost border is nearly always the clearest, and seldom meant
_FEW_CELLS = 30
_PAST_CELLS = 3
_FAINT_A_FAINTEST = 1.6


def answer(
    looker: Looker, before: Chances, stroke: Marks, watcher: Watcher | None = None
) -> Chances:
    """`before` after a further stroke of one kind, which the looker's marks include."""
    looker.progress.step("Finding the structure")
    if before.values.size and is_click(stroke):
        patch = patch_round(stroke, before, looker)
        looker = replace(looker, marks=looker.marks + patch)
        stroke += patch
    revision = Revision(looker, before, stroke)
    thickness = np.inf
    if is_click(stroke):
        window = _clearest(
            [_first_window(revision, before, zoom) for zoom in _CLICK_ZOOMS], revision
        )
    elif (window := _first_window(revision, before)).coarseness > _COARSE:
        thickness = _probed_thickness(revision, window)
    if thickness < _LEAST_THICKNESS * window.length:
        sweep = Sweep(revision, max(thickness / _FOLLOWED_THICKNESS, looker.grid.finest), watcher)
        sweep.follow(stroke.voxels)
        return revision.result()
    proposal = _as_a_whole(revision, window, watcher)
    revision.accept(proposal)
    tiles = border_tiles(proposal, looker.cells("tile"))
    sweep = Sweep(revision, (tiles[0] if tiles else proposal.window).length, watcher)
    sweep.refine(tiles)
    sweep.follow(proposal.window.voxels_of(proposal.changed & proposal.draft.open_faces()))
    return revision.result()


def beyond_the_border(looker: Looker, part: Chances, stroke: np.ndarray) -> np.ndarray:
    """(n, 3) marks for the whole that `part` is a part of: just past its border, where that is faintest."""
    window = looker.window(framing.round_box(part.box, looker.grid), "fine")
    within = window.within_volume()
    inside = window.sample(part.expanded(looker.grid.shape) > 127) > 0.5
    inside |= window.marked(stroke)
    others = tuple(axis for axis in range(3) if axis != flat_axis(stroke))
    on_its_slices = window.marked(stroke).any(axis=others, keepdims=True)
    rim = cells.grown(inside, _PAST_CELLS) & ~cells.grown(inside, _PAST_CELLS - 1)
    rim &= on_its_slices & within
    if not rim.any():
        return NO_VOXELS
    channels = ndimage.uniform_filter(read_channels(looker.volume.data, window), (1, 3, 3, 3))
    usual = np.median(channels[:, inside], axis=1, keepdims=True)
    unlikeness = np.abs(channels[:, rim] - usual).sum(axis=0)
    rim[rim] = unlikeness <= _FAINT_A_FAINTEST * np.percentile(unlikeness, 20) + 1e-6
    return window.voxels_of(rim)


def _first_window(revision: Revision, before: Chances, zoom: float = 1.0) -> Window:
    looker, stroke = revision.looker, revision.stroke
    if revision.is_first:
        generosity = zoom * framing.GENEROSITY[looker.reading]
        return looker.window(framing.round_stroke(stroke.inside, looker.grid, generosity), "rough")
    box = boxes.bounds(before.chosen())
    box = before.box if box is None else boxes.moved(box, boxes.corner(before.box))
    span = framing.round_correction(stroke, box, looker.grid, zoom * _CORRECTION_GENEROSITY)
    if zoom > 1 and len(stroke.inside):
        span = framing.joined(span, framing.round_stroke(stroke.inside, looker.grid, zoom))
    return looker.window(span, "fine" if zoom == 1 else "rough")


def _clearest(windows: list[Window], revision: Revision) -> Window:
    """A click says nothing of a structure's size. So that at which the network is surest counts."""

    def sureness(window: Window) -> float:
        proposal = revision.propose(window)
        beliefs = np.abs(proposal.belief[proposal.changed])
        return float(beliefs.sum() / (len(beliefs) + _FEW_CELLS))

    distinct = list({window.coarseness: window for window in reversed(windows)}.values())[::-1]
    if len(distinct) == 1:
        return windows[0]
    doubts = _DOUBT_A_ZOOM * np.log2([window.coarseness for window in distinct])
    return distinct[int(np.argmax(each(sureness, distinct) - doubts))]


def _probed_thickness(revision: Revision, window: Window) -> float:
    """That of the structure at the middle of the stroke, from a close look there."""
    stroke = revision.stroke
    middle = middle_of(stroke.voxels)
    looker = revision.looker
    probe = looker.grid.tile(middle, window.length / _MOST_PROBE_ZOOM, looker.cells("probe"))
    belief = revision.propose(probe).belief if len(stroke.inside) else revision.belief(probe)
    return _thickness(probe, belief > 0)


def _thickness(window: Window, mask: np.ndarray) -> float:
    """In the volume's unit. Without any surface to go by, it is infinite."""
    if not mask.any():
        return np.inf
    return cells.thickness(mask, 1 / (window.step * window.grid.spacing))


def _as_a_whole(revision: Revision, window: Window, watcher: Watcher | None) -> Proposal:
    """The change in one window, which widens while it is cut off and then closes in on it."""
    looker = revision.looker
    proposal = revision.propose(window, twice=not revision.is_first)
    if watcher is not None and revision.is_first and window.coarseness > _COARSE:
        watcher.see(partial(_glimpse, proposal))
    for _ in range(_MOST_WIDENINGS):
        change = Draft(proposal.window, proposal.changed - np.float32(0.6))
        is_cut = change.cut_sides().any()
        if not is_cut and not revision.is_first:
            break
        span = framing.round_answer(change, revision.stroke.voxels)
        if not revision.is_first:
            span = framing.joined(span, (window.origin, window.end))
        wider = looker.window(span, "rough" if is_cut and revision.is_first else "fine")
        is_coarser = wider.length > max(proposal.window.length, _COARSE * looker.grid.finest)
        thickness = _thickness(proposal.window, proposal.belief > 0)
        if is_coarser and thickness < _LEAST_THICKNESS * wider.length:
            break
        proposal = revision.propose(wider, proposal, twice=True)
        if not is_cut:
            break
    return proposal


def _glimpse(proposal: Proposal) -> Chances:
    """A first look as it is, to be shown while the slower ones follow."""
    window = proposal.window
    if (cells := boxes.bounds(proposal.belief > 0)) is None:
        return Chances.none()
    box = window.box_of(boxes.grown(cells, 1, window.shape))
    return Chances(box, as_chances(window.to_voxels(proposal.belief, box)))
