import numpy as np
import pytest
import pyvista as pv

from tests.io.phantom import LABELS, LPS, OBLIQUE, VALUES, segmentation_of
from volexplore.errors import VolexploreError
from volexplore.io import export
from volexplore.segments import Segment, Segmentation
from volexplore.volume import Volume

ENDINGS = [".stl", ".obj", ".ply", ".vtp"]
MIRRORED = np.diag([-1.0, 1, 1, 1]) @ OBLIQUE


def _closed_volume(mesh):
    """The signed volume, after checking that every edge is met once in each direction."""
    triangles = mesh.clean().regular_faces
    edges = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    assert len(np.unique(edges, axis=0)) == len(edges)
    np.testing.assert_array_equal(np.unique(edges, axis=0), np.unique(edges[:, ::-1], axis=0))
    return np.linalg.det(np.array(mesh.points, float)[mesh.regular_faces]).sum() / 6


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(("space", "affine"), [("LPS", OBLIQUE), ("RAS", MIRRORED)])
def test_meshes_are_closed_tagged_and_in_place(tmp_path, ending, space, affine):
    volume, labels = Volume(VALUES, affine), LABELS * (LABELS == 7)
    segments = (Segment(7, 'end_header\n"v 1 2 3" ../é', "#ff0000"),)
    (path,) = export(tmp_path / f"a{ending}", Segmentation(volume, labels, segments), space=space)
    mesh = pv.read(path)
    assert _closed_volume(mesh) == pytest.approx(90 * volume.voxel_volume, rel=0.15)
    centre = (LPS if space == "LPS" else np.eye(4)) @ affine @ [4, 6.5, 10, 1]
    np.testing.assert_allclose(mesh.center_of_mass(), centre[:3], atol=0.1)
    if ending == ".vtp":
        assert list(mesh.field_data["SPACE"]) == [space]
    else:
        assert f"SPACE={space}".encode() in path.read_bytes()[:80]


@pytest.mark.parametrize("shape", [(1, 1, 1), (9, 9, 1), (9, 1, 1)])
def test_thin_segments_keep_a_volume(tmp_path, shape):
    labels = np.full(shape, 3, np.uint8)
    (path,) = export(tmp_path / "a.stl", segmentation_of(Volume(labels, MIRRORED), labels))
    assert _closed_volume(pv.read(path)) > 0.02 * labels.size


@pytest.mark.parametrize("seed", range(3))
def test_noise_gives_closed_surfaces_told_apart_by_label(tmp_path, seed):
    labels = np.random.default_rng(seed).choice(np.uint8([0, 3, 7]), VALUES.shape)
    (path,) = export(tmp_path / "a.vtp", segmentation_of(Volume(VALUES, OBLIQUE), labels))
    assert _closed_volume(mesh := pv.read(path)) > 0
    assert set(mesh["label"]) == {3, 7}


def test_no_voxels_is_an_error_and_not_an_empty_file(tmp_path):
    with pytest.raises(VolexploreError, match="no surface"):
        export(tmp_path / "a.stl", segmentation_of(Volume(VALUES), LABELS * 0))
    assert not list(tmp_path.iterdir())
