"""Projects and recipes of version 1 keep their voxels, however their source is read today."""

import zipfile

import numpy as np
import pytest

import volexplore as vx
from tests.io.earlier_readings import ARCHIVE, SOURCES
from volexplore.batch import apply_recipe
from volexplore.errors import collecting_warnings


@pytest.mark.parametrize("name", SOURCES)
def test_a_project_opens_whole_and_a_recipe_gives_the_same_labels(tmp_path, name):
    SOURCES[name](source := tmp_path / name)
    with zipfile.ZipFile(ARCHIVE) as archive:
        archive.extractall(tmp_path)
    then = dict(np.load(f"{source}.npz"))
    assert not np.array_equal(vx.load(source).data, then["data"]) or name == "a.vtkhdf"
    for _ in range(2):  # also once it has been saved in today's format
        with collecting_warnings() as said:
            opened = vx.open_project(f"{source}.volx")
        assert not said
        np.testing.assert_array_equal(opened.volume.data, then["data"])
        np.testing.assert_array_equal(opened.volume.affine, then["affine"])
        np.testing.assert_array_equal(opened.labels, then["labels"])
        opened.save(f"{source}.volx")
    inputs = sorted(source.glob("*.dcm")) or [source]
    (outcome,) = apply_recipe(f"{source}.recipe", inputs, tmp_path / "out", format="npy")
    assert outcome.error is None
    np.testing.assert_array_equal(np.load(outcome.output), then["applied"])
