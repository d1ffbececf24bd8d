"""`select_structure` under the scripted user, on every labelled structure."""

import numpy as np

import volexplore as vx
from benchmarks import structures
from benchmarks.scripted_user import INSIDE, OUTSIDE, REPORTED_STROKES, dice_by_stroke
from benchmarks.tools import print_table

HEADER = [*(f"After {count}" for count in REPORTED_STROKES), "Worst after 10", "Setbacks"]


def answering(exploration, scattered):
    def answer(marks):
        exploration.select_structure(marks == INSIDE, marks == OUTSIDE, everywhere=scattered)
        return exploration.selection

    return answer


def reported(scores):
    return [f"{scores[count - 1]:.3f}" for count in REPORTED_STROKES]


def summary(scores):
    """The mean Dice, the worst at the end, and the share of corrections that cost over 0.05."""
    scores = np.array(scores)
    setbacks = (np.diff(scores) < -0.05).mean()
    return [*reported(scores.mean(axis=0)), f"{scores[:, -1].min():.2f}", f"{setbacks:.1%}"]


def _scores(cases, gestures):
    scores = {gesture: {} for gesture in gestures}
    for case, volume, targets in cases:
        # The layout plays no part in the answer, so the quickest will do.
        exploration = vx.explore(volume, features="values", method="plmp")
        for name, target, scattered in targets:
            for gesture in gestures:
                answer = answering(exploration, scattered)
                dice = dice_by_stroke(answer, target, volume.spacing, gesture)
                scores[gesture][f"{case}: {name}"] = dice
    return scores


def main():
    scores = _scores(structures.cases(), ("swipes", "clicks", "outline"))
    scores["swipes, further labels"] = _scores(structures.further_cases(), ["swipes"])["swipes"]
    each = {**scores["swipes"], **scores["swipes, further labels"]}
    print_table(["Swipes", *HEADER[:4]], [(name, *reported(dice)) for name, dice in each.items()])
    print_table(
        ["Gestures", "Structures", *HEADER],
        [(gesture, len(dice), *summary(list(dice.values()))) for gesture, dice in scores.items()],
    )
