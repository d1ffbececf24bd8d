"""Public pictures and sounds whose classes are known. These tests skip without them."""

import numpy as np
import pytest

from benchmarks import organising
from benchmarks.data import is_complete


@pytest.mark.parametrize(
    ("folder", "separator"),
    [(organising.PHOTOS, "/"), (organising.SOUNDS, "_")],
    ids=["photos", "sounds"],
)
def test_thirty_drags_raise_the_agreement_of_the_other_items(folder, separator, tmp_path):
    if not (is_complete("photos") if folder == organising.PHOTOS else folder.is_dir()):
        pytest.skip(f"no {folder}")
    if separator == "/":  # a third of them, to save time
        for file in sorted(folder.glob("*/*"))[::3]:
            (tmp_path / file.parent.name).mkdir(exist_ok=True)
            (tmp_path / file.parent.name / file.name).symlink_to(file)
        folder = tmp_path
    collection, classes = organising.labelled(folder, separator)
    runs = [organising.organise(collection, classes, seed, organising.one) for seed in range(3)]
    dragged, before, after, *_ = np.mean(runs, axis=0)
    assert dragged <= 30 and after > before + 0.05
