"""How long features take, and what one lasso can find with all defaults."""

import nibabel as nib
import numpy as np

import volexplore as vx
from benchmarks import measures, reference
from benchmarks.data import located
from benchmarks.tools import print_table, timed
from volexplore import samples
from volexplore.elements.mask import MaskRule, make_mask
from volexplore.features.choices import parse_choices
from volexplore.features.extraction import Extractor
from volexplore.features.model import FeatureModel, survey


def feature_seconds(volume, inside, features):
    """From the mask to the scaled table: the best of three runs."""

    def compute():
        model = FeatureModel.fit(volume, *survey(volume.data, inside), parse_choices(features))
        raw = Extractor(volume, inside, model).table(inside)
        return model.with_columns(volume, raw).scaled(raw)

    return min(timed(compute)[1] for _ in range(3))


def cases():
    truth = located("truth")
    for name, case in (("Lesions", reference.lesion_case), ("Tumour", reference.tumour_case)):
        files, _, target = case()
        yield vx.load(*files), {name: target}
    organs, muscle, fat = (
        np.asarray(nib.load(truth / f"abdomen_ct/example_seg{name}.nii.gz").dataobj)
        for name in ("", "_tissue_types/skeletal_muscle", "_tissue_types/subcutaneous_fat")
    )
    targets = {
        "CT: liver": organs == 5,
        "CT: spleen": organs == 1,
        "CT: muscle": muscle > 0,
        "CT: fat under the skin": fat > 0,
    }
    yield vx.load(truth / "abdomen_ct/example_ct_sm.nii.gz"), targets
    image, outline = (
        vx.load(truth / f"brain_tumour_nrrd/brain1_{name}.nrrd") for name in ("image", "label")
    )
    yield image, {"Thick-slice MR: tumour": outline.data[0] > 0}


def main():
    brain = samples.brain()
    inside = make_mask(brain, MaskRule())[0]
    rows = [
        (name, f"{feature_seconds(brain, inside, name):.2f}")
        for name in ("multiscale", "intensity", "gabor")
    ]
    rows.append(
        ("intensity with SciPy and scikit-image", f"{timed(reference.compute_brain_table)[1]:.2f}")
    )
    print_table(["Features of the whole brain", "Seconds"], rows)
    rows = []
    for volume, targets in cases():
        runs = [vx.explore(volume, random_state=seed) for seed in range(3)]
        for name, target in targets.items():
            rows.append(
                (
                    name,
                    ", ".join(
                        f"{measures.lasso_dice(run.layout, target[run.mask]):.3f}" for run in runs
                    ),
                )
            )
    print_table(["Best single lasso", "Dice, seeds 0 to 2"], rows)
    found = vx.explore(brain)
    found.cluster(3)
    white = np.asarray(nib.load(reference.icbm152("wm")).dataobj) > 127
    print(f"\nWhite matter among 3 clusters: Dice {measures.dice(found.labels == 3, white):.3f}.")
