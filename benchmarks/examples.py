"""Learning from scattered examples and from strokes. Both are drawn by script from the truth."""

import numpy as np

import volexplore as vx
from benchmarks import reference
from benchmarks.measures import dice
from benchmarks.tools import print_table, timed


def strokes(target, mask, seed):
    """Wavy lines of up to 60 voxels on axial slices: 12 in the background and 5 in the target."""
    rng, marks = np.random.default_rng(seed), np.zeros(target.shape, "u1")
    for label, where, count in ((1, mask & ~target, 12), (2, mask & target, 5)):
        for start in rng.choice(np.flatnonzero(where), count):
            place, heading = (
                np.array(np.unravel_index(start, target.shape), float),
                rng.uniform(0, 2 * np.pi),
            )
            for _ in range(60):
                marks[tuple(place.round().astype(int))] = label
                heading += rng.normal(0, 0.25)
                ahead = place + np.array([np.cos(heading), np.sin(heading), 0])
                place, heading = (
                    (ahead, heading)
                    if where[tuple(ahead.round().astype(int))]
                    else (place, heading + 2)
                )
    return marks


def main():
    rows = []
    for name, case in (("Lesions", reference.lesion_case), ("Tumour", reference.tumour_case)):
        files, mask, target = case()
        found, seconds, scores = vx.explore(vx.load(*files)), [], []
        for draw in (reference.examples, strokes):
            for seed in range(3):
                marks = draw(target, mask, seed)
                seconds.append(timed(lambda found=found, marks=marks: found.learn(marks))[1])
                scores.append(dice(found.labels == 2, target))
        rows.append(
            (
                name,
                f"{np.mean(scores[:3]):.3f}",
                f"{np.mean(scores[3:]):.3f}",
                f"{seconds[0]:.1f} s",
                f"{max(seconds[1:]):.1f} s",
            )
        )
    print_table(
        ["Case", "Dice, 500 examples", "Dice, 17 strokes", "First answer", "Slowest later one"],
        rows,
    )
