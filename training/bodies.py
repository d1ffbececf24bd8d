"""Trains the merge rule of bodies: python -m training.bodies [--further] [-o FILE].

Each pass merges new volumes by the rule so far, and learns from the regions that this makes.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

from training.body_scenes import Example, make_example
from training.quick_rule import train_quick
from training.wider_rule import Learner, Lesson, lessons_of
from volexplore.elements.bodies.merging import Judge, first_rounds
from volexplore.elements.bodies.rule import WEIGHTS, MergeRule, trained_rule
from volexplore.files import atomic


class Pass(NamedTuple):
    seeds: range
    steps: int
    rates: tuple[float, float]  # shares of the full learning rate, at the first and the last step
    keeps_lessons: bool = False


PASSES = (
    Pass(range(200), 800, (1, 0.5)),
    Pass(range(200, 900), 3000, (1, 0.3)),
    Pass(range(900, 2400), 9000, (0.7, 0), keeps_lessons=True),
    Pass(range(4400), 26_000, (0.6, 0)),
)

FURTHER = Pass(range(10_000, 10_900), 4500, (0.25, 0))


def after_first_rounds(seed: int, judge: Judge) -> Example:
    example = make_example(seed)
    for step in first_rounds(example.graph, judge):
        example = example.after(step)
    return example


def train() -> MergeRule:
    """The rule has the wider network twice, as each of the last two passes left it."""
    quick = train_quick()
    quickly = judge = MergeRule(quick).quickly
    wider = []
    lessons: list[Lesson] = []
    learner = None
    for seeds, steps, rates, keeps_lessons in PASSES:
        lessons = lessons if keeps_lessons else []
        for seed in seeds:
            example = after_first_rounds(seed, quickly)
            lessons += lessons_of(example, judge, np.random.default_rng(seed))
        learner = learner or Learner(lessons)
        learner.study(lessons, steps, rates)
        wider.append(learner.weights())
        judge = MergeRule(quick, wider[-1:]).widely
    return MergeRule(quick, wider[-2:])


def train_further(rule: MergeRule) -> MergeRule:
    """One short pass for each wider network, on new volumes."""
    judge = MergeRule(rule.quick, rule.wider[-1:]).widely
    lessons: list[Lesson] = []
    for seed in FURTHER.seeds:
        example = after_first_rounds(seed, rule.quickly)
        lessons += lessons_of(example, judge, np.random.default_rng(seed))
    learners = [Learner(lessons, weights) for weights in rule.wider]
    for learner in learners:
        learner.study(lessons, FURTHER.steps, FURTHER.rates)
    return MergeRule(rule.quick, [learner.weights() for learner in learners])


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m training.bodies")
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS)
    parser.add_argument("--further", action="store_true", help="go on from the shipped rule")
    given = parser.parse_args()
    trained = train_further(trained_rule()) if given.further else train()
    with atomic(given.output) as scratch:
        np.savez(scratch, **trained.arrays())
