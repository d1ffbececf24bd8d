"""What `make model` learns from. Training itself needs PyTorch, which the tests do without."""

import numpy as np

from training.episodes import Episode, Turn
from training.scenes import make_scene
from training.user import next_stroke
from volexplore.segmentation.strokes.inference import logits_of


def test_a_seed_gives_one_scene():
    first, again, other = (make_scene(seed) for seed in (1, 1, 2))
    assert np.array_equal(first.data, again.data)
    assert not np.array_equal(first.data, other.data)


def test_the_scripted_user_marks_only_mistakes_and_on_their_side():
    rng = np.random.default_rng(0)
    target = np.zeros((30, 30, 9), bool)
    target[5:20, 8:25, 2:7] = True
    wrong = target ^ np.roll(target, 6, axis=0)
    for _ in range(50):
        voxels, inside = next_stroke(rng, target, wrong, int(rng.integers(3)))
        assert wrong[tuple(voxels.T)].all()
        assert (target[tuple(voxels.T)] == inside).all()


def test_the_shipped_network_fits_the_cues_and_the_generator():
    rng = np.random.default_rng(0)
    scores = []
    for scene in map(make_scene, range(1 << 40, (1 << 40) + 12)):
        for target in scene.targets:
            episode = Episode(rng, scene, target, 36**3)
            cues, truth = episode.example()
            within = episode.window.within_volume()
            turn = Turn(rng, truth.shape, truth.shape[::-1])
            found = (turn.back(logits_of(turn.forth(cues, truth)[0])) > 0) & within
            scores.append(2 * truth[found].sum() / (found.sum() + truth[within].sum()))
    assert np.mean(scores) > 0.6
