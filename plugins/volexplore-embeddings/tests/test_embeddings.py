import numpy as np
import pytest
from sklearn.datasets import make_blobs

import volexplore as vx
from volexplore.projection import PLSP, silhouette

pytest.importorskip("volexplore_embeddings")
NAMES = ["umap", "pacmap", "tsne"]


@pytest.mark.parametrize("name", NAMES)
def test_as_control_layout_it_parts_the_blobs(name):
    table, blobs = make_blobs(3000, 8, centers=3, random_state=0)
    method = PLSP(control_layout=name, n_controls=300, random_state=0)
    layout = method.fit_transform(table)
    assert silhouette(layout, blobs) > 0.6
    assert not np.allclose(layout, method.set_params(control_layout=None).fit_transform(table))


@pytest.mark.parametrize("name", NAMES)
def test_as_projection_it_parts_a_volume_and_can_be_steered(name):
    halves = np.indices((8, 8, 6))[0] >= 4
    volume = vx.Volume(10 * halves + np.random.default_rng(0).normal(size=(3, 8, 8, 6)))
    found = vx.explore(volume, "values", mask=None, method=name)
    assert silhouette(found.layout, halves.ravel()) > 0.5
    before = found.layout
    found.steer([0], (3, 0))
    np.testing.assert_allclose(found.layout[0] - before[0], (3, 0), atol=1e-4)
