"""Images that stay on disk, and label stores."""

import copy

import h5py
import numpy as np
import pytest
import zarr

from tests.io.phantom import LABELS, OBLIQUE, VALUES, assert_phantom, refusal
from tests.io.samples import SAMPLES, sample
from volexplore.boxes import tiles, whole
from volexplore.io import create_label_store, load, open_chunked, open_label_store, stored
from volexplore.volume import Volume

CHUNKED = ["a.h5", "a.ome.zarr", "a.zarr"]


@pytest.mark.parametrize("name", CHUNKED)
def test_any_slices_give_what_load_gives(tmp_path, name):
    path, rng = sample(tmp_path, name), np.random.default_rng(0)
    volume = open_chunked(path)
    np.testing.assert_array_equal(volume.affine, load(path).affine)
    data = copy.deepcopy(volume.data)  # as it travels to another process
    assert (data.shape, data.dtype, len(data.chunks)) == ((1, 7, 11, 13), np.int16, 4)
    for _ in range(40):
        ends = np.sort(rng.integers(0, 14, (3, 2)))
        steps = rng.choice([1, 1, 2, 3, -2], 3)
        box = (
            slice(None),
            *(slice(*pair[:: np.sign(step)], step) for pair, step in zip(ends, steps)),
        )
        np.testing.assert_array_equal(data[box], VALUES[None][box])


def test_other_formats_are_not_chunked(tmp_path):
    assert open_chunked(sample(tmp_path, "a.nii")) is None


@pytest.mark.parametrize("name", CHUNKED)
def test_a_large_image_is_strided_and_loads_again_alike(tmp_path, monkeypatch, name):
    path, coarse = sample(tmp_path, name), SAMPLES[name][1] @ np.diag([2, 2, 2, 1])
    with monkeypatch.context() as patch:
        patch.setattr(stored, "MOST_VOXELS", 500)
        volume = load(path)
    assert "too large" in volume.notices[-1]
    for result in (volume, load(path, **volume.source.options)):
        assert_phantom(result, coarse, VALUES[::2, ::2, ::2])
    assert load(path, level=1, spacing=3).spacing.tolist() == [6, 6, 6]


def test_a_stored_pyramid_level_is_preferred(tmp_path, monkeypatch):
    group = zarr.open_group(sample(tmp_path, "a.ome.zarr"))
    group.create_array("1", data=-VALUES.T[:, ::2, ::2])
    ome, scale = group.attrs["ome"], {"type": "scale", "scale": [3, 2.5, 1]}
    ome["multiscales"][0]["datasets"].append({"path": "1", "coordinateTransformations": [scale]})
    group.attrs["ome"] = ome
    monkeypatch.setattr(stored, "MOST_VOXELS", 500)
    assert_phantom(load(tmp_path / "a.ome.zarr"), np.diag([1, 2.5, 3, 1]), -VALUES[::2, ::2])


def test_hdf5_variables_frames_and_packing(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["run/a"] = file["run/b"] = VALUES
        file["movie"] = np.stack([VALUES.T, -VALUES.T])
        file["movie"].attrs.update(axes="tzyx", scale_factor=0.5)
    assert list(refusal(path, "variables= or --variables").choices) == ["movie", "run/a", "run/b"]
    assert load(path, variables="/run/b,run/a").channel_names == ["run/b", "run/a"]
    assert_phantom(load(path, variables="movie", frame=1), np.eye(4), -VALUES / 2)


def test_a_label_store_is_filled_piece_by_piece(tmp_path):
    create_label_store(
        path := tmp_path / "a.ome.zarr", Volume(VALUES, OBLIQUE), np.uint8, (4, 5, 6)
    )
    for box in tiles(whole(LABELS.shape), 200):
        open_label_store(path)[box] = LABELS[box]
    np.testing.assert_array_equal(open_label_store(path)[1:5, :, 2:9], LABELS[1:5, :, 2:9])
    assert open_chunked(path).data.chunks == (1, 4, 5, 6)
    assert_phantom(load(path), OBLIQUE, LABELS)
