"""The experiments of the P-LSP, PLP and SEF papers, on the data that is at hand."""

import numpy as np
from scipy.stats import spearmanr
from sklearn import datasets
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE
from sklearn.neighbors import NearestCentroid
from sklearn.preprocessing import scale

import volexplore as vx
from benchmarks.tools import print_table, timed
from tests.helpers import dice
from volexplore import samples
from volexplore.projection import (
    KELP,
    LAMP,
    LSP,
    PLMP,
    PLP,
    PLSP,
    SEF,
    neighbour_error,
    neighbourhood_preservation,
    silhouette,
)
from volexplore.registry import control_layouts

# Rows, features, a set here with as many columns, and the paper's seconds for LSP and P-LSP.
TABLE_1 = (
    (64_435, 30, "gabor+values+gradient", "16,869", "33"),
    (64_435, 14, "intensity", "3,523", "27"),
    (919_584, 30, "gabor+values+gradient", "", "2,556"),
    (222_548, 5, "position+values+gradient", "14,073", "107"),
    (1_114_112, 14, "intensity", "", "2,359"),
    (65_279, 9, "multiscale+gradient", "5,441", "20"),
    (576_600, 10, "multiscale+values+gradient", "", "1,661"),
)


def plsp_table_1():
    brain, tables, rows = samples.brain(), {}, []
    for count, columns, features, paper_lsp, paper_plsp in TABLE_1:
        if features not in tables:
            tables[features] = vx.explore(brain, features, method="plmp").features
        table = tables[features][
            np.random.default_rng(0).permutation(len(tables[features]))[:count]
        ]
        assert table.shape == (count, columns)
        methods = [LSP(random_state=0)] * bool(paper_lsp) + [
            PLSP("paper", random_state=0),
            PLSP(random_state=0),
        ]
        for method in methods:
            method.fit(table[:3000])
        seconds = [f"{timed(lambda m=m, t=table: m.fit(t))[1]:.1f}" for m in methods]
        rows.append(
            (f"{count:,} x {columns}", paper_lsp, paper_plsp, *[""] * (not paper_lsp), *seconds)
        )
    print_table(["Size", "Paper: LSP", "Paper: P-LSP", "LSP", "P-LSP, paper", "P-LSP"], rows)


def plsp_figure_8():
    picture, sizes = vx.Volume(samples.brain().data[0, :, :, 90]), [5, 10, 20, 30, 50, 100]
    table = vx.explore(picture, "intensity", method="plmp").features
    curves = [
        (
            name,
            *(
                f"{kept:.2f}"
                for kept in neighbourhood_preservation(
                    table, method.fit_transform(table), sizes, sample=len(table)
                )
            ),
        )
        for name, method in (
            ("LSP", LSP(random_state=0)),
            ("P-LSP, paper", PLSP("paper", random_state=0)),
            ("P-LSP", PLSP(random_state=0)),
        )
    ]
    print_table([f"Neighbours kept among all {len(table):,} pixels, k =", *map(str, sizes)], curves)


def plsp_figure_2():
    data, truth, rows = samples.phantom().data[0], samples.phantom_truth(), []
    for name, part in (("One slice", np.s_[:, :, 47:48]), ("The volume", np.s_[:])):
        scores = []
        for features in ("intensity", "gabor"):
            found = vx.explore(vx.Volume(data[part]), features, mask=truth[part] >= 5)
            found.select_peak(np.median(found.layout[(truth[part] == 6)[found.mask]], axis=0))
            clusters = found.cluster(3, on="layout")
            best = max(
                dice(found.labels == cluster.label, truth[part] == 6) for cluster in clusters
            )
            scores.append(f"{best:.2f} / {dice(found.selection, truth[part] == 6):.2f}")
        rows.append((name, *scores))
    print_table(["Tumour Dice: best of 3 clusters / one click", "intensity", "gabor"], rows)


def moved_by_class(positions, classes):
    """Each class's controls go to their own corner, as a user would drag them."""
    angles = 2 * np.pi * classes / (classes.max() + 1)
    centres = np.array([positions[classes == c].mean(axis=0) for c in range(classes.max() + 1)])
    radius = 2 * np.sqrt(positions.var(axis=0).sum())
    return (positions - centres[classes]) / 2 + radius * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )


def centroid_accuracy(layout, classes):
    return 100 * NearestCentroid().fit(layout, classes).score(layout, classes)


def plp_figures():
    roll, along = datasets.make_swiss_roll(20_000, random_state=0)
    rows = []
    for name, method in (
        ("PLP, force", PLP()),
        ("PLP, Isomap", PLP(control_layout="isomap")),
        ("PLMP, Isomap", PLMP(control_layout="isomap")),
    ):
        layout = method.set_params(random_state=0).fit_transform(roll)
        order = max(abs(spearmanr(axis, along)[0]) for axis in layout.T)
        rows.append((name, f"{order:.3f}", f"{neighbourhood_preservation(roll, layout):.2f}"))
    print_table(["Swiss roll", "Rank correlation along the roll", "Neighbours kept"], rows)
    table, classes = datasets.load_digits(return_X_y=True)
    first = PLP(random_state=0).fit(table)
    controls = {
        "control_indices": first.control_indices_,
        "control_positions": moved_by_class(
            first.control_positions_, classes[first.control_indices_]
        ),
    }
    layouts = {"PLP, before": first.embedding_} | {
        m.__name__: m(random_state=0).fit_transform(table, **controls) for m in (PLP, PLMP, LSP)
    }
    print_table(
        ["Digits, controls moved by class", "Nearest centroid, %", "Silhouette"],
        [
            (
                name,
                f"{centroid_accuracy(layout, classes):.0f}",
                f"{silhouette(layout, classes):.2f}",
            )
            for name, layout in layouts.items()
        ],
    )


def sef_tables():
    starts = {
        "PCA": lambda rows, seed: PCA(2).fit_transform(rows),
        "t-SNE": lambda rows, seed: TSNE(perplexity=5, random_state=seed).fit_transform(rows),
        "Force": lambda rows, seed: control_layouts.get("force")(
            rows.astype("f4"), metric="euclidean", random_state=seed, progress=vx.Progress()
        ),
    }
    methods, rows = (
        {
            "KELP": KELP(),
            "LAMP": LAMP(),
            "PLMP": PLMP(),
            "SEF linear": SEF(),
            "SEF kernel": SEF(kernel=True),
        },
        [],
    )
    for name, load in (("Wine", datasets.load_wine), ("Cancer", datasets.load_breast_cancer)):
        table, classes = load(return_X_y=True)
        table = scale(table)
        for start, lay_out in starts.items():
            scores = np.zeros((len(methods), 3))
            for seed in range(10):
                rng, share = np.random.default_rng(seed), len(table) ** -0.5
                chosen = np.concatenate(
                    [
                        rng.choice(np.flatnonzero(classes == c), round(share * n), replace=False)
                        for c, n in enumerate(np.bincount(classes))
                    ]
                )
                moved = moved_by_class(lay_out(table[chosen], seed), classes[chosen])
                for score, method in zip(scores, methods.values()):
                    layout = method.fit_transform(
                        table, control_indices=chosen, control_positions=moved
                    )
                    score += (
                        centroid_accuracy(layout, classes),
                        100 * silhouette(layout, classes),
                        100 * neighbour_error(table, layout).mean(),
                    )
            rows.append(
                (
                    f"{name}, {start}",
                    *(" / ".join(f"{value:.0f}" for value in score / 10) for score in scores),
                )
            )
    print_table(["Nearest centroid / silhouette / neighbour error, x 100", *methods], rows)


def main():
    for experiment in (plsp_table_1, plsp_figure_8, plsp_figure_2, plp_figures, sef_tables):
        experiment()
