"""Other ways from strokes to a mask, under the same scripted user, on the small labelled volumes.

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
from benchmarks import strokes, structures
from benchmarks.scripted_user import INSIDE, OUTSIDE, dice_by_stroke
from benchmarks.tools import print_table

_MOST_VOXELS = 400_000


def _ours(volume):
    return strokes.answering(vx.explore(volume, method="plmp"), scattered=False)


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
        volume.data[0].astype(np.float32), sigma_min=0.7, sigma_max=6
    )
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


def _row(method, cases):
    scores = []
    seconds = []
    for volume, targets in cases:
        answer = METHODS[method](volume)

        def timed_answer(marks, answer=answer):
            if METHODS[method] is not _ours and not (marks == OUTSIDE).any():
                return np.ones(marks.shape, bool)
            start = time.process_time()
            result = answer(marks)
            seconds.append(time.process_time() - start)
            return result

        scores += [dice_by_stroke(timed_answer, target, volume.spacing) for _, target, _ in targets]
    return method, len(scores), *strokes.summary(scores), f"{np.median(seconds):.2f} s"


def main():
    small = [(v, targets) for _, v, targets in structures.cases() if v.data[0].size <= _MOST_VOXELS]
    methods = [name for name in METHODS if METHODS[name] is not _grow_cut or find_spec("itk")]
    print_table(
        ["Method", "Structures", *strokes.HEADER, "CPU time a stroke"],
        (_row(m, small) for m in methods),
    )
