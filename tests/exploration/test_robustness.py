import gc
import subprocess
import sys
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import volexplore as vx
from tests.helpers import half_plane
from volexplore import samples


@pytest.mark.filterwarnings("ignore::volexplore.VolexploreWarning")
@pytest.mark.parametrize("seed", range(6))
def test_a_random_walk_loses_no_segment_and_raises_only_our_errors(seed, tmp_path):
    rng, found = np.random.default_rng(seed), vx.explore(samples.phantom(16))

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def voxels():
        return rng.random(found.labels.shape) < pick(0, 0.001, 0.05, 0.5)

    def reopen():
        nonlocal found
        found.save(tmp_path / "walk.volx")
        found = vx.open_project(tmp_path / "walk.volx")

    modes, label = ("replace", "add", "subtract", "intersect"), lambda: int(rng.integers(1, 4))
    keeping = [
        lambda: found.select_polygon(half_plane(found.layout, rng.random()), pick(*modes)),
        lambda: found.select_voxels(voxels(), pick(*modes)),
        lambda: found.select_peak(found.layout[0]),
        lambda: found.select_segment(label()),
        lambda: found.steer(pick(found.selected, [0]), rng.normal(0, 5, 2)),
        lambda: found.reproject(
            method=pick("plsp", "lsp", "plp", "lamp", "kelp", "mdsteer", "pnield")
        ),
        lambda: found.reproject(
            elements=pick("voxels", "sample", "blocks", "basins"), merge=rng.random()
        ),
        lambda: found.reproject(
            features=pick("values", "gradient+position", "basin"), mask=pick("auto", None, voxels())
        ),
        lambda: found.zoom_in(found.layout[0]),
        lambda: found.drill_down(),
        lambda: found.go_back(),
        lambda: found.mark(label(), voxels()),
        lambda: found.separate(),
        lambda: (
            found.save_recipe(tmp_path / "walk.recipe")
            or vx.open_recipe(tmp_path / "walk.recipe").apply(found.volume)
        ),
        reopen,
    ]
    editing = [
        lambda: found.add_segment(),
        lambda: found.cluster(label()),
        lambda: found.learn(),
        lambda: found.paint(label(), voxels(), erase=pick(True, False)),
        lambda: found.clean(
            label(), pick("grow", "shrink", "smooth", "fill_holes", "keep_largest", "drop_small")
        ),
        lambda: found.update_segment(label(), locked=pick(True, False)),
        lambda: found.merge_segments(label(), label()),
    ]
    for _ in range(150):
        labels, segments, step = found.labels, found.segments, pick(*keeping, *editing, None)
        with suppress(vx.VolexploreError):
            if step is None:
                assert not found.undo() or found.redo()
            else:
                step()
                if step in editing:
                    assert (
                        found.undo()
                        and np.array_equal(found.labels, labels)
                        and found.segments == segments
                    )
                    found.redo()
                    labels, segments = found.labels, found.segments
        assert np.array_equal(found.labels, labels) and found.segments == segments
        assert set(np.unique(labels)) <= {0, *(segment.label for segment in segments)}
        assert (
            np.isfinite(found.layout).all() and found.element_ids.max() == len(found.selected) - 1
        )


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_damaged_projects_and_recipes_raise_only_our_errors(tmp_path):
    script = Path(__file__).with_name("fuzz_archives.py")
    run = subprocess.run(
        [sys.executable, script, tmp_path], capture_output=True, text=True, timeout=280
    )
    assert run.returncode == 0, run.stderr
    opened, refused = map(int, run.stdout.split())
    assert opened > 20 and refused > 100


def test_twenty_volumes_in_turn_leave_nothing_behind():
    remains = []
    for seed in range(20):
        found = vx.explore(samples.phantom(12, seed=seed))
        found.cluster(2)
        remains += map(weakref.ref, (found.volume, found.features, found.layout))
    del found
    gc.collect()
    assert not any(reference() is not None for reference in remains)
