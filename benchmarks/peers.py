"""P-LSP beside PCA, umap-learn, PaCMAP and openTSNE on the same rows. Compiling is not timed.

A time is the median of five runs, of three from 5 s on, or a single one from 15 s on.
"""

import time
import warnings
from importlib.util import find_spec
from pkgutil import resolve_name

import numpy as np

import volexplore as vx
from benchmarks import measures, reference
from benchmarks.reference import brain_table, rows_like
from benchmarks.tools import Peak, isolated, print_table, timed
from volexplore.projection import PLSP

ROWS = 1_114_112
FEW = 39_790  # every 28th
METHODS = {
    "P-LSP": ("volexplore.projection:PLSP", {"random_state": 0}),
    "P-LSP, distances": (
        "volexplore.projection:PLSP",
        {"preserve": "distances", "random_state": 0},
    ),
    "P-LSP, paper": ("volexplore.projection:PLSP", {"preserve": "paper", "random_state": 0}),
    "PCA": ("sklearn.decomposition:PCA", {"n_components": 2}),
    "PaCMAP": ("pacmap:PaCMAP", {}),
    "umap-learn": ("umap:UMAP", {}),
    "openTSNE": ("openTSNE.sklearn:TSNE", {"n_jobs": -1}),
}
SLOW = ("PaCMAP", "umap-learn", "openTSNE")


def measure(name, count):
    warnings.simplefilter("ignore")
    path, options = METHODS[name]
    table = brain_table()[::28].copy() if count == FEW else rows_like(brain_table(), count)
    method = resolve_name(path)
    method(**options).fit_transform(
        table[: 300 if name == "openTSNE" else 5000 if name in SLOW else 100_000]
    )
    with Peak() as peak:
        layout, seconds = timed(lambda: method(**options).fit_transform(table))
    more = 4 if seconds < 5 else 2 if seconds < 15 else 0
    again = [timed(lambda: method(**options).fit_transform(table))[1] for _ in range(more)]
    return (
        np.median([seconds, *again]),
        peak.gb,
        measures.neighbours_kept(table, layout),
        measures.stress(table, layout),
        measures.nearest_kept(table, layout) if count <= ROWS else np.nan,
    )


def main(all_rows=False):
    brain_table()
    peers = [name for name in SLOW if find_spec(METHODS[name][0].split(":")[0].split(".")[0])]
    runs = [(name, ROWS) for name in METHODS if name not in SLOW]
    runs += [(name, FEW) for name in ("P-LSP", *peers)]
    runs += [(name, ROWS) for name in peers if all_rows]
    runs.append(("P-LSP", 10 * ROWS))
    results = {run: isolated(measure, *run) for run in runs}
    print_table(
        ["Method", "Rows", "Seconds", "Peak GB", "Neighbours kept", "Stress", "Nearest kept"],
        [
            (
                name,
                f"{count:,}",
                f"{s:.2f}",
                f"{gb:.2f}",
                f"{kept:.3f}",
                f"{stress:.3f}",
                f"{near:.3f}",
            )
            for (name, count), (s, gb, kept, stress, near) in results.items()
        ],
    )
    usual, tenfold = results["P-LSP", ROWS], results["P-LSP", 10 * ROWS]
    print(
        f"\nTen times the rows: {tenfold[0] / usual[0]:.1f} times the time, "
        f"{tenfold[1] / usual[1]:.1f} times the memory."
    )
    if "PaCMAP" in peers:
        print(
            f"Rows a second against PaCMAP on {FEW:,} rows: "
            f"{ROWS / usual[0] / (FEW / results['PaCMAP', FEW][0]):.0f} times."
        )
    table, sheet, moments = brain_table(), reference.sheet(), []
    gaps = [
        f"{mode} {measures.false_gaps(PLSP(mode, random_state=0).fit_transform(sheet)):.2%}"
        for mode in ("neighbours", "distances", "paper")
    ]
    print(f"False gaps on the sheet: {', '.join(gaps)}.")
    start = time.perf_counter()
    PLSP(random_state=0).fit(
        table, progress=vx.Progress(on_layout=lambda _: moments.append(time.perf_counter() - start))
    )
    print(
        f"Drafts of all rows after {moments[0]:.2f} s (principal components) "
        f"and {moments[1]:.2f} s (local maps)."
    )
