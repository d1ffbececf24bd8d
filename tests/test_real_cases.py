"""The defaults on public volumes with labels. The benchmark reports the figures in full."""

import numpy as np
import pytest

import volexplore as vx
from benchmarks import measures, reference
from tests.shared_data import needs_shared_data


@needs_shared_data
@pytest.mark.parametrize(
    ("case", "lasso", "learnt"), [("lesion_case", 0.8, 0.82), ("tumour_case", 0.68, 0.75)]
)
def test_one_lasso_and_a_few_examples_find_the_structure(case, lasso, learnt):
    files, mask, target = getattr(reference, case)()
    found, scores = vx.explore(vx.load(*files)), []
    assert measures.dice(found.mask, mask) > 0.999
    assert measures.lasso_dice(found.layout, target[found.mask]) > lasso
    for seed in range(3):
        found.learn(reference.examples(target, mask, seed))
        scores.append(measures.dice(found.labels == 2, target))
    assert np.mean(scores) > learnt
