"""Version 2 of the automatic mask, where version 1 went wrong."""

import numpy as np
import pytest

import volexplore as vx
from benchmarks.bodies import labelled_cases, mask_variants
from tests.shared_data import DATA, needs_shared_data
from volexplore import samples
from volexplore.elements.mask import MaskRule, make_mask

RNG = np.random.default_rng(0)


def automatic(array, version=2):
    return make_mask(vx.Volume(array), MaskRule(version=version))[0]


def test_bright_air_goes_as_dark_air_does():
    head = samples.phantom(48).data.astype(float)
    assert automatic(head).mean() < 0.5
    np.testing.assert_array_equal(automatic(-head), automatic(head))
    assert automatic(-head, version=1).all()


@pytest.mark.parametrize("photons", [0.05, 0.15])
def test_the_zeros_of_sparse_fluorescence_stay(photons):
    spots = RNG.poisson(photons + 30 * (RNG.random((40, 40, 20)) < 0.001))
    spots[::39, ::39, ::19] = 0
    assert not automatic(spots, version=1).all()
    assert automatic(spots).all()


@needs_shared_data
@pytest.mark.parametrize("number", ["03", "14", "26"])
def test_air_goes_from_a_single_ct_slice(number):
    import pydicom

    image = pydicom.dcmread(DATA / f"volumes/head_ct_gantry_tilt/{number}.dcm").pixel_array
    inside = automatic(image)[..., 0]
    assert inside[image > -300].all()
    assert (image[inside] < -950).mean() < 0.15


@needs_shared_data
def test_a_fluorescence_stack_is_kept_whole():
    assert automatic(vx.load(next(DATA.glob("formats/tiff/*spots*"))).data).all()


@needs_shared_data
def test_no_labelled_structure_is_cut():
    small = ["abdomen", "pet_sarcoma", "mr_spinal_cord", "mr_breast_lesion", "ovule"]
    for name, volume, targets in labelled_cases(small):
        labelled = np.any([mask for _, mask, _ in targets], axis=0)
        for variant, data, wanted in mask_variants(volume.data, labelled):
            assert automatic(data)[wanted].all(), (name, variant)
