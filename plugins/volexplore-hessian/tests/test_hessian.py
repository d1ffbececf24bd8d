import numpy as np
import pytest

import volexplore as vx
from tests.shared_data import DATA, needs_shared_data

pytest.importorskip("volexplore_hessian")


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize("spacing", [(1, 1, 1), (1, 1, 2)])
def test_each_shape_wins_at_its_own_centre(spacing, dark):
    x, y, z = (axis * step for axis, step in zip(np.indices((70, 30, 30 // spacing[2])), spacing))
    distances = (
        (x - 12) ** 2,
        (x - 35) ** 2 + (z - 14) ** 2,
        (x - 58) ** 2 + (y - 15) ** 2 + (z - 14) ** 2,
    )
    image = sum(np.exp(-squared / 10) for squared in distances) * (-1 if dark else 1)
    found = vx.explore(
        vx.Volume(image, np.diag([*spacing, 1])), {"hessian": {"dark": dark}}, mask=None
    )
    rows = found.element_ids[[12, 35, 58], 15, 14 // spacing[2]]
    assert found.features[rows].argmax(axis=0).tolist() == [0, 1, 2]


@needs_shared_data
def test_an_angiogram_is_more_tube_than_sheet_along_its_vessels():
    from scipy import ndimage
    from skimage.morphology import skeletonize

    volume = vx.load(DATA / "volumes/head_ct/CT_AVM.nii.gz")
    found = vx.explore(volume, "hessian")
    vessels = volume.data[0] > 0.3 * volume.data.max()
    centre_lines = skeletonize(vessels) & (ndimage.distance_transform_edt(vessels) < 3) & found.mask
    sheet, tube, _ = found.features[found.element_ids[centre_lines]].mean(axis=0)
    assert tube > max(1, sheet)
