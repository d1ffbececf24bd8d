"""Bodies and tissues: scores on labelled structures, times and memory, and the automatic mask."""

import numpy as np

import volexplore as vx
from benchmarks import harder
from benchmarks.large import scan
from benchmarks.measures import dice, lasso_dice
from benchmarks.scripted_user import add_stroke
from benchmarks.structures import cases
from benchmarks.tools import Peak, isolated, print_table, timed
from volexplore import boxes, samples
from volexplore.elements.mask import MaskRule, make_mask


def labelled_cases(names=(), inverted=False):
    """Each case's name, its volume, and its structures as (name, mask, whether it is scattered)."""
    for name, volume, targets in cases(only=names):
        if inverted:
            volume = vx.Volume(-volume.data.astype(np.float32), volume.affine)
        yield name, volume, targets


def mask_variants(data, labelled):
    """The channels and labels as they are, halved, cropped in four ways, and each of those inverted."""
    shape = labelled.shape
    tight = boxes.grown(boxes.bounds(labelled), 3, shape)
    middle = (tight[2].start + tight[2].stop) // 2
    parts = {
        "whole": np.s_[:, :, :],
        "halved": np.s_[::2, ::2, ::2],
        "middle": tuple(slice(n // 4, n - n // 4) for n in shape),
        "one side": np.s_[: shape[0] // 2, :, :],
        "round the labels": tight,
        "one slice": np.s_[:, :, middle : middle + 1],
    }
    for name, part in parts.items():
        channels = data[(slice(None), *part)]
        yield name, channels, labelled[part]
        yield f"{name}, inverted", -channels.astype(np.float32), labelled[part]


def click_and_lasso(exploration, target):
    """Dice of a click on the point of the first swipe's middle voxel, and of the best lasso."""
    marks = np.zeros(target.shape, np.uint8)
    add_stroke(marks, target, marks > 0, exploration.volume.spacing)
    swiped = np.argwhere(marks)
    row = exploration.element_ids[tuple(swiped[len(swiped) // 2])]
    exploration.select_peak(exploration.layout[row])
    points = exploration.layout[exploration.element_ids[exploration.mask]]
    return dice(exploration.selection, target), lasso_dice(points, target[exploration.mask])


def scores(title, features, chosen):
    """Mean Dice of one click and of the best lasso, and the lasso's on the first structure."""
    rows = []
    for _, volume, targets in chosen:
        exploration = vx.explore(volume, features=features)
        rows += [click_and_lasso(exploration, target) for _, target, _ in targets]
    rows = np.array(rows)
    return title, features, len(rows), *(f"{v:.3f}" for v in (*rows.mean(axis=0), rows[0, 1]))


def times(name):
    """Seconds to the layout, for the slider and for a pick, and the peak of memory in GiB."""
    if name == "brain":
        volume = samples.brain()
    else:
        volume = scan((512, 512, 400)) if name == "large" else next(labelled_cases([name]))[1]
    small = vx.explore(samples.phantom(32), "bodies")  # loads the compiled kernels
    small.select_peak(small.layout[0])
    with Peak() as peak:
        found, first = timed(lambda: vx.explore(volume, "bodies"))
    slider = timed(lambda: found.reproject(merge=0.3))[1]
    pick = timed(lambda: found.select_peak(np.median(found.layout, axis=0)))[1]
    size = " x ".join(map(str, volume.shape))
    return f"{name}, {size}", *(f"{v:.1f}" for v in (first, slider, pick, peak.gb * 1e9 / 2**30))


def masks():
    for name, volume, targets in labelled_cases():
        labelled = np.any([mask for _, mask, _ in targets], axis=0)
        kept = []
        cut = []
        for _, data, wanted in mask_variants(volume.data, labelled):
            inside = make_mask(vx.Volume(data), MaskRule())[0]
            kept.append(inside.mean())
            cut.append(np.count_nonzero(wanted & ~inside))
        yield name, f"{kept[0]:.0%}", f"{kept[1]:.0%}", max(cut), np.count_nonzero(labelled)


def main():
    print_table(
        ["Bodies of", "Layout, s", "Slider, s", "Pick, s", "Peak, GiB"],
        (isolated(times, name) for name in ("brain", "large", "ct_lung_tumour")),
    )
    runs = [
        ("Not in view", "bodies", harder.unseen_cases()),
        *(("Compact", name, labelled_cases()) for name in ("bodies", "tissues", "multiscale")),
        ("Compact, inverted", "tissues", labelled_cases(inverted=True)),
        ("Scattered", "tissues", harder.cases_of("scattered")),
    ]
    header = ["", "Features", "Structures", "One click", "Best lasso", "On the first, the lesions"]
    print_table(header, (scores(*run) for run in runs))
    print_table(["Mask of", "Kept", "Kept, inverted", "Most labelled voxels cut", "Of"], masks())
