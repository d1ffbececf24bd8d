"""P-LSP beside PCA, umap-learn, PaCMAP and openTSNE on the same rows. Compiling is not timed."""

import time
import warnings
from importlib.util import find_spec
from pkgutil import resolve_name

import volexplore as vx
from benchmarks import measures, reference
from benchmarks.reference import brain_table, rows_like
from benchmarks.tools import Peak, isolated, print_table, timed
from volexplore.projection import PLSP

ROWS = 1_114_112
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
    table, method = rows_like(brain_table(), count), resolve_name(path)
    method(**options).fit_transform(
        table[: 300 if name == "openTSNE" else 5000 if name in SLOW else 100_000]
    )
    with Peak() as peak:
        layout, seconds = timed(lambda: method(**options).fit_transform(table))
    return (
        seconds,
        peak.gb,
        measures.neighbours_kept(table, layout),
        measures.stress(table, layout),
    )


def main(all_rows=False):
    brain_table()
    peers = [name for name in SLOW if find_spec(METHODS[name][0].split(":")[0].split(".")[0])]
    runs = [(name, ROWS) for name in METHODS if name not in SLOW] + [
        ("P-LSP", 10 * ROWS),
        ("P-LSP", 100_000),
    ]
    runs += [(name, ROWS if all_rows else 100_000) for name in peers] + [("PaCMAP", 40_000)] * (
        "PaCMAP" in peers
    )
    results = {run: isolated(measure, *run) for run in runs}
    print_table(
        ["Method", "Rows", "Seconds", "Peak GB", "Neighbours kept", "Stress"],
        [
            (name, f"{count:,}", f"{s:.2f}", f"{gb:.2f}", f"{kept:.3f}", f"{stress:.3f}")
            for (name, count), (s, gb, kept, stress) in results.items()
        ],
    )
    usual, tenfold = results["P-LSP", ROWS], results["P-LSP", 10 * ROWS]
    print(
        f"\nTen times the rows: {tenfold[0] / usual[0]:.1f} times the time, "
        f"{tenfold[1] / usual[1]:.1f} times the memory."
    )
    if "PaCMAP" in peers:
        print(
            f"Rows a second against PaCMAP on 40,000 rows: "
            f"{ROWS / usual[0] / (40_000 / results['PaCMAP', 40_000][0]):.0f} times."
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
