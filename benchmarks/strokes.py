"""`select_structure` under the scripted user and under people's scribbles."""

import numpy as np

import volexplore as vx
from benchmarks import harder, structures
from benchmarks.measures import dice, surface_within_a_voxel, threshold_dice, volume_error
from benchmarks.scripted_user import INSIDE, OUTSIDE, REPORTED_STROKES, dice_by_stroke
from benchmarks.tools import print_table

HEADER = [*(f"After {count}" for count in REPORTED_STROKES), "Worst after 10", "Setbacks", "Ruins"]


def quickly_explored(volume, **options):
    """The layout plays no part in the answer, so the quickest will do."""
    return vx.explore(volume, "values", "blocks", method="plmp", **options)


def answering(exploration, scattered, in_order=True):
    order = np.zeros(exploration.volume.shape, np.uint8)

    def answer(marks):
        order[marks == 0] = 0
        order[(marks > 0) & (order == 0)] = order.max() + 1
        exploration.select_structure(
            marks == INSIDE,
            marks == OUTSIDE,
            everywhere=scattered,
            order=order if in_order else None,
        )
        return exploration.selection

    return answer


def reported(scores):
    return [f"{scores[count - 1]:.3f}" for count in REPORTED_STROKES]


def summary(scores):
    """The mean Dice, the worst at the end, and the corrections that cost over 0.05 and over 0.2."""
    scores = np.array(scores)
    changes = np.diff(scores)
    setbacks = f"{(changes < -0.05).mean():.1%}", np.count_nonzero(changes < -0.2)
    return [*reported(scores.mean(axis=0)), f"{scores[:, -1].min():.2f}", *setbacks]


def _row(title, cases, gesture, in_order=True):
    scores = []
    borders = []
    for case, volume, targets in cases:
        exploration = quickly_explored(volume)
        for name, target, scattered in targets:
            answer = answering(exploration, scattered, in_order)
            scores.append(dice_by_stroke(answer, target, volume.spacing, gesture))
            found = exploration.selection
            borders.append((volume_error(found, target), surface_within_a_voxel(found, target)))
            peer = [f"threshold {threshold_dice(volume.data, target):.3f}"] if scattered else []
            print(f"  {case}: {name}", *reported(scores[-1]), *peer, flush=True)
    error, surface = np.mean(borders, axis=0)
    return title, len(scores), *summary(scores), f"{error:.0%}", f"{surface:.0%}"


def _scribbles():
    scores = {}
    for task, volume, target, people in harder.scribbled_pictures():
        exploration = quickly_explored(volume, mask=None)
        for inside, outside in people:
            exploration.select_structure(inside, outside)
            scores.setdefault(task, []).append(dice(exploration.selection, target))
    means = {task: np.mean(own) for task, own in scores.items()}
    means["Mean"] = np.mean(list(means.values()))
    print_table(means, [[f"{mean:.2f}" for mean in means.values()]])


def main():
    rows = [
        _row("Not in view, traces", harder.unseen_cases(), "traces"),
        _row("Compact, swipes", structures.cases(), "swipes"),
        _row("Thin, traces", harder.cases_of("thin"), "traces"),
        _row("Faint, traces", harder.cases_of("faint"), "traces"),
        _row("Scattered, traces", harder.cases_of("scattered"), "traces"),
        _row("Compact, clicks", structures.cases(), "clicks"),
        _row("Compact, an outline first", structures.cases(), "outline"),
        _row("Compact, swipes in no order", structures.cases(), "swipes", in_order=False),
    ]
    print_table(["", "Structures", *HEADER, "Error in volume", "Surface within a voxel"], rows)
    _scribbles()
