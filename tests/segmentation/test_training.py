"""What `make model` learns from. Training itself needs PyTorch, which the tests do without."""

from itertools import islice

import numpy as np
import pytest

from training.scenes.scene import make_scene
from training.strokes import user, validation
from training.strokes.episodes import Episode, tasks_in
from volexplore.segmentation.strokes.inference import logits_of


def test_a_seed_gives_one_scene():
    first, again, other = (make_scene(seed, picture=True) for seed in (1, 1, 2))
    assert np.array_equal(first.data, again.data)
    assert not np.array_equal(first.data, other.data)


def test_the_scripted_user_marks_mistakes_and_strays_only_a_little():
    rng = np.random.default_rng(0)
    target = np.zeros((9, 30, 30), bool)
    target[2:7, 5:20, 8:25] = True
    wrong = target ^ np.roll(target, 6, axis=1)
    right = []
    for _ in range(50):
        marks = user.correction(rng, target, wrong, int(rng.integers(3)), clicks=False)
        assert wrong[tuple(marks.voxels.T)].mean() > 0.4
        right.append(
            target[tuple(marks.inside.T)].all() and not target[tuple(marks.outside.T)].any()
        )
    assert np.mean(right) > 0.85


@pytest.mark.parametrize("pictures", [False, True])
def test_the_shipped_networks_fit_the_cues_and_the_episodes(pictures):
    rng = np.random.default_rng(0)
    cells = 96**2 if pictures else 32**3
    scores = []
    for seed in range(8):
        for task in tasks_in(rng, make_scene(seed, pictures)):
            episode = Episode(rng, task, cells)
            for _ in range(4):
                sight, truth = episode.example()
                logits = logits_of(sight)
                within = sight.window.within_volume()
                found = (logits > 0) & within
                scores.append(
                    (2 * truth[found].sum() + 1) / (found.sum() + truth[within].sum() + 1)
                )
                if not episode.advance(logits, cells):
                    break
    assert np.mean(scores) > 0.6


def test_corrections_help_on_the_scenes_of_validation():
    scores = [validation.scores(case) for case in islice(validation.cases(pictures=True), 10)]
    first, _, third = np.mean(scores, axis=0)
    assert 0.6 < first < third
