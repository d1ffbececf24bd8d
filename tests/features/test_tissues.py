"""What the second version of `tissues` adds, on lines and tissues whose voxels are known."""

import numpy as np
import pytest
from scipy import ndimage

import volexplore as vx
from benchmarks.measures import lasso_dice
from volexplore.errors import BadValue
from volexplore.features.choices import PINNED, Choice
from volexplore.segmentation.hills import DensityHills


def in_uneven_light(shape):
    """Dark lines that are far fainter than the light's changes, and their voxels."""
    rng = np.random.default_rng(0)
    i, j, k = np.indices(shape)
    across = (j + 9 * np.sin(i / 30)) % 48 - 24
    lines = np.hypot(across, k - shape[2] // 2) < 3
    light = np.sin(i / 45) + np.cos(j / 60)
    image = light - 0.3 * ndimage.gaussian_filter(1.0 * lines, 0.7)
    return image + rng.normal(0, 0.02, shape), lines


@pytest.mark.parametrize("shape", [(240, 240, 1), (120, 96, 15)], ids=["picture", "volume"])
def test_faint_lines_in_uneven_light_have_a_place_of_their_own(shape):
    image, lines = in_uneven_light(shape)
    scores = []
    for weight in (0, 1):
        found = vx.explore(vx.Volume(image), {"tissues": {"lines": weight}}, mask=None)
        scores.append(lasso_dice(found.layout[found.element_ids.ravel()], lines.ravel()))
    assert scores[1] > 0.75 and scores[1] > scores[0] + 0.15


def test_an_edge_is_no_line():
    image = (np.arange(96) > 48) + np.random.default_rng(0).normal(0, 0.02, (96, 96))
    found = vx.explore(vx.Volume(image[..., None]), "tissues", mask=None, method="plmp")
    assert found.feature_names[-1].endswith("line")
    assert np.abs(found.features[:, -1]).max() < 0.5


def test_a_saved_choice_keeps_its_version_and_an_unknown_one_is_refused():
    saved = {"name": "tissues", "defaults": {"size": 1.0, "context": 1.0}, "version": 1}
    first = Choice.model_validate(saved)
    assert Choice.model_validate(first.model_dump(context=PINNED)).build().version == 1
    assert Choice(name="tissues").build().version == 2
    with pytest.raises(BadValue, match="version 3"):
        Choice.model_validate(saved | {"version": 3}).build()


def test_one_rung_wider_takes_the_lobes_with_the_same_values_wherever_they_lie():
    rng = np.random.default_rng(0)
    heaps = np.repeat([0, 1, 2], 5000)
    positions = rng.normal(0, 1, (len(heaps), 2)) + 12 * heaps[:, None] * (1, 0)
    values = rng.normal(np.array([0, 4, 0.2])[heaps])[:, None]
    hills = DensityHills(positions, values=values)
    assert np.array_equal(hills.under((0, 0)), heaps == 0)
    assert np.array_equal(hills.under((0, 0), 1), heaps != 1)
    assert hills.under((0, 0), 3).all()
