"""The reference data sets and measures, which lie beside the checkout and are independent of it."""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

TOOLS = Path(__file__).resolve().parents[2] / "shared" / "tools"


class Unavailable(Exception):
    pass


def measures():
    if not (TOOLS / "measures.py").exists():
        raise Unavailable(f"it needs the evaluation data and measures in {TOOLS.parent}")
    if str(TOOLS) not in sys.path:
        sys.path.append(str(TOOLS))
    return import_module("measures")


def brain_table():
    """1,114,112 x 14, kept in the user's cache because it is slow to make."""
    path = user_cache_path("volexplore", ensure_exists=True) / "brain_table.npy"
    if not path.exists():
        np.save(path, measures().brain_table()[0])
    return np.load(path)


def rows_like(table, count):
    """Some rows of a table; or, for more than it has, noisy copies, so that all rows differ."""
    rng = np.random.default_rng(0)
    if count <= len(table):
        return (
            table
            if count == len(table)
            else table[np.sort(rng.choice(len(table), count, replace=False))]
        )
    rows = np.empty((count, table.shape[1]), np.float32)
    for start in range(0, count, len(table)):
        part = rows[start : start + len(table)]
        part[:] = table[: len(part)] + 0.02 * rng.standard_normal(part.shape, np.float32)
    return rows
