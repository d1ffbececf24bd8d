import gc
import subprocess
import sys
import weakref
from pathlib import Path

import pytest

import volexplore as vx
from volexplore import samples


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
