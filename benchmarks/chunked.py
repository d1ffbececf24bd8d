"""A 1024³ store, labelled chunk by chunk by two worker processes."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import zarr

import volexplore as vx
from benchmarks.tools import Peak, print_table, timed
from volexplore import samples
from volexplore.batch import apply_recipe

SIDE = 1024


def write_store(path):
    """The brain, repeated to fill the cube, with noise."""
    tile, rng = (
        samples.brain().data[0][34:162, 50:178, 20:148].astype(np.uint16) * 8,
        np.random.default_rng(0),
    )
    array = zarr.create_array(path, shape=(SIDE,) * 3, chunks=tile.shape, dtype=np.uint16)
    for index in np.ndindex(array.cdata_shape):
        array.blocks[index] = tile + rng.integers(0, 60, tile.shape, np.uint16)
    return vx.Volume(array[:128, :128, :128])


def main():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        store, recipe, out = (Path(scratch, name) for name in ("big.zarr", "r.recipe", "out"))
        found = vx.explore(write_store(store), mask=None)
        found.cluster(3)
        found.save_recipe(recipe)
        with Peak(children=True) as peak:
            (outcome,), seconds = timed(lambda: apply_recipe(recipe, [store], out, workers=2))
        assert outcome.error is None, outcome.error
        opened, opening = timed(lambda: vx.explore(vx.load(store), mask=None))
    print_table(
        [f"{SIDE}³, 16 bits, Zarr", "Seconds", "Peak GB of a worker"],
        [
            ("`apply --workers 2`", f"{seconds:.0f}", f"{peak.gb:.2f}"),
            (f"Exploring it at {opened.volume.shape[0]}³", f"{opening:.0f}", ""),
        ],
    )
