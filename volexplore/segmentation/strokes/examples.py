"""Examples for "all like this": few of what is wanted, and none but a guess of what is not."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from volexplore import boxes
from volexplore.progress import Progress
from volexplore.segmentation.forest import Forest
from volexplore.segmentation.strokes import framing
from volexplore.segmentation.strokes.distances import straight_distance
from volexplore.segmentation.strokes.marks import strokes_in
from volexplore.segmentation.strokes.search import ROUGH_CELLS, Search
from volexplore.volume import Volume

P = dict(
    own=1500,
    ring=1500,
    pop=4000,
    ringw=4,
    drop=0.1,
    take=0.5,
    rep=300,
    leaf=12,
    bias=1.0,
    cols=("", "mean 1", "mean 2", "deviation 1"),
)
_MOST_OUTLINED_STROKES = 12


class Kind(IntEnum):
    MARKED_INSIDE = 0
    MARKED_OUTSIDE = 1
    STRUCTURE = 2
    SURROUNDINGS = 3
    UNKNOWN = 4


@dataclass(frozen=True, eq=False)
class Examples:
    """Flat indices of voxels in the mask, and the `Kind` of each."""

    voxels: np.ndarray
    kinds: np.ndarray


class ExampleCollector:
    def __init__(self, volume: Volume, mask: np.ndarray) -> None:
        self._volume = volume
        self._mask = mask
        self._outlines: dict = {}

    def collect(self, inside: np.ndarray, outside: np.ndarray, progress: Progress) -> Examples:
        rng = np.random.default_rng(0)
        outlines = [
            self._outline(s, outside, progress) for s in strokes_in(inside)[:_MOST_OUTLINED_STROKES]
        ]

        def draw(groups, count):
            groups = [g for g in map(self._flat, groups) if len(g)]
            return np.concatenate(
                [np.zeros(0, int)] + [rng.choice(g, count // len(groups) + 1) for g in groups]
            )

        ins, outs = strokes_in(inside), strokes_in(outside)
        chosen = {
            Kind.MARKED_INSIDE: draw(ins, min(len(ins) * P["rep"], 1500)),
            Kind.MARKED_OUTSIDE: draw(outs, min(len(outs) * P["rep"], 1500)),
            Kind.STRUCTURE: draw([o[0] for o in outlines], P["own"]),
            Kind.SURROUNDINGS: draw([o[1] for o in outlines], P["ring"]),
            Kind.UNKNOWN: rng.choice(np.flatnonzero(self._mask), P["pop"]),
        }
        return Examples(
            np.concatenate(list(chosen.values())),
            np.repeat(list(chosen), [len(v) for v in chosen.values()]),
        )

    def _flat(self, voxels):
        return np.ravel_multi_index(tuple(voxels[self._mask[tuple(voxels.T)]].T), self._mask.shape)

    def _outline(self, stroke, outside, progress):
        search = Search(self._volume, stroke, outside, progress)
        window = search.window(
            framing.round_stroke(stroke, self._volume.shape, self._volume.spacing), ROUGH_CELLS
        )
        key = stroke.tobytes(), outside[window.holds(outside)].tobytes()
        if key not in self._outlines:
            self._outlines[key] = search.look(window, None).logits
        logits = self._outlines[key]
        within = window.within_volume()
        near = straight_distance(logits > 0) <= P["ringw"]

        def voxels(cells):
            return (window.origin + (np.argwhere(cells & within) + 0.5) * window.step).astype(int)

        return voxels(logits > 0.5), voxels(near & (logits < -1.5))


def fit_forest(rows, kinds, names):
    from sklearn.ensemble import ExtraTreesClassifier

    per = len(rows[0]) // 11
    suffixes = [n[len(names[0]) :].strip() for n in names[:11]]
    narrow = rows[:, np.tile(np.isin(suffixes, P["cols"]), per)]
    wanted = np.isin(kinds, (Kind.MARKED_INSIDE, Kind.STRUCTURE))
    model = ExtraTreesClassifier(20, min_samples_leaf=P["leaf"], max_features=0.5, random_state=0)
    use = kinds != Kind.SURROUNDINGS
    chance = model.fit(narrow[use], wanted[use]).predict_proba(narrow)[:, 1].clip(0, 0.98)
    odds = chance / (1 - chance)
    ratio = odds / np.median(odds[wanted])
    unknown = kinds == Kind.UNKNOWN
    wanted |= unknown & (ratio > P["take"])
    keep = (
        wanted | (kinds == Kind.MARKED_OUTSIDE) | (ratio < np.where(unknown, P["drop"], P["take"]))
    )
    forest = Forest.fit(rows[keep], wanted[keep].astype(int), rows[unknown], 0)
    return replace(forest, bias=np.array([1, P["bias"]], np.float32))
