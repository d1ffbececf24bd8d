"""A scan of clinical size, and blocks, basins, drill-down and field features at two sizes."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage

import volexplore as vx
from benchmarks.tools import Peak, isolated, print_table, timed
from volexplore import samples
from volexplore.io import save_volume


def scan(shape):
    """The brain, stretched to `shape`, with noise: 16 bits, and no background that a mask could drop."""
    brain, rng = samples.brain().data[0][25:-25, 25:-25, 20:-40], np.random.default_rng(0)
    image = ndimage.zoom(brain.astype(np.int16) * 8, np.divide(shape, brain.shape), order=1)
    for plane in image:
        plane += rng.normal(0, 25, plane.shape).astype(np.int16)
    return vx.Volume(image, np.diag([0.5, 0.5, 0.6, 1]))


def first_scatter(path):
    with Peak() as peak:
        found, seconds = timed(lambda: vx.explore(vx.load(path), mask=None))
    return f"Load and lay out ({found.elements})", f"{seconds:.1f}", f"{peak.gb:.2f}"


def clinical():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.nii.gz")
        save_volume(path, scan((512, 512, 400)))
        rows = [isolated(first_scatter, path)]
        for mask in ("none", "auto"):
            command = [
                sys.executable,
                "-m",
                "volexplore",
                "segment",
                path,
                "-o",
                Path(folder, "out.nii.gz"),
                "--clusters",
                "4",
                "--mask",
                mask,
                "-q",
            ]
            with Peak(children=True) as peak:
                seconds = timed(lambda command=command: subprocess.run(command, check=True))[1]
            rows.append(
                (f"`segment --clusters 4 --mask {mask}`", f"{seconds:.1f}", f"{peak.gb:.2f}")
            )
    print_table(["512 x 512 x 400, 16 bits, from .nii.gz", "Seconds", "Peak GB"], rows)


def prepare(task, side):
    """What to time, on a volume of about side³ voxels."""
    if task == "Vector features":
        flow = samples.front(round(side / 2 ** (1 / 3)))
        return lambda: vx.explore(flow, "vector")
    volume = scan((side,) * 3)
    if task == "Tensor features":
        tensors = vx.Volume(
            np.float32([np.roll(volume.data[0], n, n % 3) / (1 + 9 * (n > 2)) for n in range(6)])
        )
        return lambda: vx.explore(tensors, "tensor", mask=None)
    if task in ("Blocks", "Basins"):
        return lambda: vx.explore(volume, elements=task.lower(), mask=None)
    found = vx.explore(volume, elements="basins" if task == "Merging basins" else "auto", mask=None)
    if task == "Merging basins":
        return lambda: found.reproject(merge=0.3)
    found.select_points(found.layout[:, 0] < np.quantile(found.layout[:, 0], 0.2))
    return found.drill_down


def measure(task, side):
    warnings.simplefilter("ignore")
    prepare(task, 30)()
    work = prepare(task, side)
    with Peak() as peak:
        seconds = timed(work)[1]
    return f"{seconds:.1f} s, {peak.gb:.2f} GB"


def main():
    clinical()
    tasks = (
        "Blocks",
        "Basins",
        "Merging basins",
        "Drilling down into a fifth",
        "Vector features",
        "Tensor features",
    )
    print_table(
        ["To the layout", "1M voxels", "10M voxels"],
        ((task, *(isolated(measure, task, side) for side in (100, 215))) for task in tasks),
    )
