"""The labelled structures, and the reference's scripted user with swipes, clicks or an outline."""

import warnings
from importlib import import_module

import h5py
import numpy as np
from scipy import ndimage

import volexplore as vx
from benchmarks.reference import measures
from volexplore import boxes

OUTSIDE, INSIDE = 1, 2
REPORTED_STROKES = (1, 3, 5, 10)
# The window leaves out this share of an outline's depth, since a rough line strays.
_RIM = 0.35

# Further labels in the same files, on which no choice was made. Codes are TotalSegmentator's.
_FURTHER_ORGANS = {
    "other kidney": [3],
    "stomach": [6],
    "pancreas": [7],
    "aorta": [52],
    "vena cava": [63],
    "spinal canal": [79],
    "back muscle": [86],
}
_FURTHER_INSTANCES = {
    "ovule": ("plant_cells/sample_ovule.h5", "label"),
    "lm_ovule_nuclei": ("lm_ovule_nuclei/1135_mini.h5", "label"),
    "em_neurites": ("em_neurites/train-gt.lzf.h5", "stack"),
}


def cases(only=()):
    """Each case's name, its volume, and its structures as (name, mask, whether it is scattered)."""
    measures()
    warnings.simplefilter("ignore", vx.VolexploreWarning)
    return import_module("structures").cases(only=only)


def further_cases():
    """Like `cases`: seven more organs, and the 3rd, 6th and 9th largest cell, nucleus and neurite."""
    truth = measures().DATA / "truth"
    for name, volume, _ in cases(["abdomen", *_FURTHER_INSTANCES]):
        if name == "abdomen":
            labels = vx.load(truth / "abdomen_ct/example_seg.nii.gz").data[0]
            wanted = _FURTHER_ORGANS
        else:
            path, key = _FURTHER_INSTANCES[name]
            with h5py.File(truth / path) as file:
                labels = np.ascontiguousarray(file[key][:].T)
            codes, counts = np.unique(labels[labels > 0], return_counts=True)
            wanted = {f"label {code}": [code] for code in codes[np.argsort(-counts)][2:9:3]}
        yield name, volume, [(n, np.isin(labels, codes), False) for n, codes in wanted.items()]


def dice_by_stroke(answer, target, spacing, gesture="swipes", strokes=10):
    """`answer` turns all marks so far into a mask. After an "outline", corrections are swipes."""
    robot = import_module("robot")
    marks = np.zeros(target.shape, np.uint8)
    result = marks > 0
    scores = []
    for number in range(strokes):
        near = boxes.grown(boxes.bounds(target | result), 1, target.shape)
        swiped = marks[near].copy()
        robot.add_stroke(swiped, target[near], result[near], spacing)
        stroke = np.argwhere(swiped != marks[near])
        if gesture == "clicks" and len(stroke):
            middle = tuple(stroke[len(stroke) // 2])
            marks[near][middle] = swiped[middle]
        elif gesture == "outline" and not number:
            marks[_rough_outline(target, stroke + boxes.corner(near), spacing)] = INSIDE
        else:
            marks[near] = swiped
        result = answer(marks)
        scores.append(measures().dice(result, target))
    return scores


def _rough_outline(target, stroke, spacing):
    """What the window marks of a line round the piece under `stroke`, off by a tenth of its radius."""
    across = 2 if spacing[2] > 0.8 * spacing.max() else int(spacing.argmax())
    marked = np.zeros_like(target)
    index = stroke[0, across]
    pieces = ndimage.label(target.take(index, across))[0]
    piece = np.pad(pieces == pieces[tuple(np.delete(stroke[0], across))], 1)
    depth = ndimage.distance_transform_edt(piece) - ndimage.distance_transform_edt(~piece)
    wobble = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=piece.shape), depth.max() / 2
    )
    drawn = np.pad((depth + 0.1 * depth.max() * wobble / wobble.std() > 0)[1:-1, 1:-1], 1)
    depth = ndimage.distance_transform_edt(drawn)[1:-1, 1:-1]
    np.moveaxis(marked, across, 0)[index] = depth > _RIM * depth.max()
    return marked
