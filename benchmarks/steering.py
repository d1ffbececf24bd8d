"""The other methods on a million rows, and how quickly they answer the user."""

import numpy as np

from benchmarks import measures
from benchmarks.reference import brain_table, rows_like
from benchmarks.tools import Peak, isolated, print_table, timed
from volexplore.projection import KELP, LAMP, LSP, PLMP, PLP, PLSP, PNIELD, SEF, MDSteer


def fit_and_drag(method):
    table = brain_table()
    method.set_params(random_state=0).fit(table[:20_000]).steer([0], (1, 1))
    with Peak() as peak:
        layout, seconds = timed(lambda: method.fit_transform(table))
    quality = (
        f"{measures.neighbours_kept(table, layout):.2f}",
        f"{measures.stress(table, layout):.3f}",
    )
    return (
        f"{seconds:.1f}",
        f"{peak.gb:.2f}",
        *quality,
        f"{timed(lambda: method.steer([5], (1, 1)))[1]:.2f}",
    )


def plp_drags():
    """Between two patches, so two are solved each time."""
    method, seconds = PLP(random_state=0).fit(rows_like(brain_table(), 250_000)), []
    for row, control in zip(range(0, 250_000, 8000), method.control_indices_[::300]):
        offset = method.embedding_[control] - method.embedding_[row]
        seconds.append(timed(lambda row=row, offset=offset: method.steer([row], offset))[1])
    return 1000 * np.median(seconds)


def pnield_steps(count):
    table = rows_like(brain_table(), count)
    PNIELD().fit(table[:20_000]).zoom_in((0, 0))
    with Peak() as peak:
        method, fit = timed(lambda: PNIELD(random_state=0).fit(table))
        steps = [timed(lambda: method.zoom_in((0, 0)))[1] for _ in range(15)]
    return (
        f"PNIELD, {count:,} x 14",
        f"fit {fit:.1f} s; slowest of 15 zoom steps {1000 * max(steps):.0f} ms",
        f"{peak.gb:.2f}",
    )


def mdsteer_start(count):
    table = np.random.default_rng(0).standard_normal((count, 300), np.float32)
    MDSteer(progressive=True).fit(table[:5000]).step()
    with Peak() as peak:
        method, first = timed(lambda: MDSteer(progressive=True, random_state=0).fit(table))
        step = timed(method.step)[1]
    return (
        f"MDSteer, {count:,} x 300",
        f"first picture {first:.2f} s; next batch {step:.2f} s",
        f"{peak.gb:.2f}",
    )


def main():
    table = brain_table()
    methods = (
        PLSP(),
        LSP(),
        PLP(),
        LAMP(),
        PLMP(),
        KELP(),
        SEF(),
        SEF(kernel=True),
        MDSteer(),
        PNIELD(),
    )
    print_table(
        [
            "On 1,114,112 x 14",
            "Seconds",
            "Peak GB",
            "Neighbours kept",
            "Stress",
            "A drag settles in, s",
        ],
        ((repr(method), *isolated(fit_and_drag, method)) for method in methods),
    )
    runs = [
        (pnield_steps, 1_000_000),
        (pnield_steps, 10_000_000),
        (mdsteer_start, 120_000),
        (mdsteer_start, 1_200_000),
    ]
    print_table(["Progressive methods", "Time", "Peak GB"], (isolated(*run) for run in runs))
    print(f"\nPLP at 250,000 rows: a drag that changes two patches takes {plp_drags():.1f} ms.")
    stress = measures.stress(table[::100], MDSteer(random_state=0).fit_transform(table[::100]))
    print(f"MDSteer on every hundredth row, all bins active: stress {stress:.3f}.")
