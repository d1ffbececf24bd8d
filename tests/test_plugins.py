import os
import subprocess
import sys

import numpy as np
import pytest

PLUGIN = """
import numpy as np
import volexplore as vx
from volexplore.features import FeatureSet
from volexplore.io import Exporter, Reader

reader = Reader("Text", (".grid",), lambda path: vx.Volume(np.loadtxt(path)))
exporter = Exporter("Text", (".grid",), lambda path, found: np.savetxt(path, found.labels[..., 0]))

class Size(FeatureSet):
    def names(self, grid):
        return ["size"]
    def compute(self, block):
        yield np.abs(block.values[0])

class Twice:
    def fit_transform(self, table):
        return table[:, [0, 0]]

class Failing(Twice):
    def fit_transform(self, table):
        raise KeyError("oops")
"""
ENTRY_POINTS = """
[volexplore.readers]
grid = plugin:reader
[volexplore.exporters]
grid = plugin:exporter
[volexplore.feature_sets]
absent = not_installed:Features
size = plugin:Size
wrong = plugin:Twice
[volexplore.projections]
plsp = plugin:Twice
twice = plugin:Twice
failing = plugin:Failing
"""


@pytest.fixture
def segment(tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (tmp_path / "plugin-1.dist-info").mkdir()
    (tmp_path / "plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    (tmp_path / "plugin-1.dist-info/entry_points.txt").write_text(ENTRY_POINTS)
    np.savetxt(tmp_path / "in.grid", np.tile([-9, 0, 0, 9], (6, 1)))
    command = [
        sys.executable,
        "-m",
        "volexplore",
        "segment",
        "in.grid",
        "-o",
        "out.grid",
        "--clusters",
        "2",
        "--features",
        "size",
    ]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    return lambda *more: subprocess.run(
        [*command, *more], cwd=tmp_path, env=environment, capture_output=True, text=True
    )


def test_plugins_of_every_kind_work_and_broken_ones_are_skipped(segment, tmp_path):
    result = segment("--method", "twice", "--on", "layout")
    assert result.returncode == 0, result.stderr
    labels = np.loadtxt(tmp_path / "out.grid")
    assert (labels[:, 0] == labels[:, 3]).all() and (labels[:, 0] != labels[:, 1]).all()
    assert all(
        f"Skipped the broken plugin '{name}'" in result.stderr
        for name in ("absent", "wrong", "plsp")
    )


def test_a_plugin_that_fails_gets_one_line(segment):
    result = segment("--method", "failing")
    assert (
        result.returncode == 1
        and result.stderr.splitlines()[-1] == "volexplore: Failing failed: KeyError: 'oops'"
    )
