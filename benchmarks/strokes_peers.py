"""Other ways from strokes to a mask, under the same scripted user, on small volumes.

They need marks on the background too. Until there is one they select everything, so that the
scripted user's second stroke goes there.
"""

import time
from importlib.util import find_spec

import numpy as np
from skimage.feature import multiscale_basic_features
from skimage.segmentation import random_walker
from sklearn.ensemble import RandomForestClassifier

import volexplore as vx
from benchmarks import harder, strokes, structures
from benchmarks.measures import threshold_dice
from benchmarks.scripted_user import INSIDE, OUTSIDE, REPORTED_STROKES, dice_by_stroke
from benchmarks.tools import print_table
from volexplore import boxes

_MOST_VOXELS = 400_000
_HEADER = ["Method", "Structures", *strokes.HEADER, "CPU time a stroke"]


def _ours(volume):
    return strokes.answering(strokes.quickly_explored(volume), scattered=False)


def _all_like_this(volume):
    return strokes.answering(strokes.quickly_explored(volume), scattered=True)


def _grow_cut(volume):
    """FastGrowCut, the method of Slicer's Grow from seeds."""
    import itk

    def as_image(array):
        image = itk.image_from_array(np.ascontiguousarray(array.T))
        image.SetSpacing(volume.spacing.tolist())
        return image

    image = as_image(volume.data[0].astype(np.float32))

    def answer(marks):
        grown = itk.fast_grow_cut(image, seed_image=as_image(marks))
        return itk.array_from_image(grown).T == INSIDE

    return answer


def _random_walker(volume):
    low, high = np.percentile(volume.data[0], [0.5, 99.5])
    image = np.clip((volume.data[0] - low) / (high - low), 0, 1)
    spacing = volume.spacing / volume.spacing.min()
    options = {"spacing": spacing, "tol": 1e-3, "mode": "cg_mg"}
    return lambda marks: random_walker(image, marks, **options) == INSIDE


def _pixel_forest(volume):
    """As ilastik's pixel classification: smoothed values, edges and texture, and 100 trees."""
    features = multiscale_basic_features(
        np.squeeze(volume.data, tuple(1 + np.flatnonzero(np.array(volume.shape) == 1))).astype(
            "f4"
        ),
        sigma_min=0.7,
        sigma_max=6,
        channel_axis=0,
    ).reshape(*volume.shape, -1)
    rows = features.reshape(-1, features.shape[-1])

    def answer(marks):
        forest = RandomForestClassifier(100, random_state=0, n_jobs=-1)
        forest.fit(features[marks > 0], marks[marks > 0])
        return forest.predict(rows).reshape(marks.shape) == INSIDE

    return answer


def _learn(volume):
    exploration = vx.explore(volume, mask=None, method="plmp")

    def answer(marks):
        exploration.learn(marks)
        return exploration.labels == INSIDE

    return answer


METHODS = {
    "`select_structure`": _ours,
    "itk-growcut": _grow_cut,
    "scikit-image's random walker": _random_walker,
    "An ilastik-like forest": _pixel_forest,
    "`learn`": _learn,
}
SCATTERED_METHODS = {"*All like this*": _all_like_this, "An ilastik-like forest": _pixel_forest}


def _row(name, method, cases, gesture):
    scores = []
    seconds = []
    for volume, targets in cases:
        answer = method(volume)

        def timed_answer(marks, answer=answer):
            if method not in (_ours, _all_like_this) and not (marks == OUTSIDE).any():
                return np.ones(marks.shape, bool)
            start = time.process_time()
            result = answer(marks)
            seconds.append(time.process_time() - start)
            return result

        scores += [
            dice_by_stroke(timed_answer, target, volume.spacing, gesture)
            for _, target, _ in targets
        ]
    return name, len(scores), *strokes.summary(scores), f"{np.median(seconds):.2f} s"


def _middle(volume, targets):
    """As much of a large case as the forest can label in a second or two."""
    sides = np.array(volume.shape)
    while sides.prod() > _MOST_VOXELS:
        sides[(sides * volume.spacing * (sides > 1)).argmax()] *= 0.95
    box = boxes.box_of((volume.shape - sides) // 2, (volume.shape + sides) // 2)
    part = vx.Volume(np.ascontiguousarray(volume.data[(slice(None), *box)]), volume.affine)
    return part, [(name, target[box], scattered) for name, target, scattered in targets]


def scattered():
    cases = [_middle(volume, targets) for _, volume, targets in harder.cases_of("scattered")]
    rows = [_row(name, method, cases, "traces") for name, method in SCATTERED_METHODS.items()]
    best = [threshold_dice(v.data, target) for v, targets in cases for _, target, _ in targets]
    means = [f"{np.mean(best):.3f}"] * len(REPORTED_STROKES)
    rows.append(("The best threshold", len(best), *means, f"{min(best):.2f}", "", "", ""))
    print_table(_HEADER, rows)


def main():
    small = [(v, targets) for _, v, targets in structures.cases() if v.data[0].size <= _MOST_VOXELS]
    methods = [name for name in METHODS if METHODS[name] is not _grow_cut or find_spec("itk")]
    print_table(_HEADER, (_row(name, METHODS[name], small, "swipes") for name in methods))
    scattered()
