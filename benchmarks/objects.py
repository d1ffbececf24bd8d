"""Splitting into objects: how many come out right, and the window with 10,000 of them."""

import os
import tempfile
import time
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

import volexplore as vx
from benchmarks.data import located
from benchmarks.tools import print_table
from volexplore.segmentation.objects.splitting import USUAL_NECK, Splitting
from volexplore.segmentation.statistics import segment_statistics

NECKS = (0, 0.8, USUAL_NECK, 0.95)
# Radius in the finest step, the longest axis over the shortest, roughness, and the spacing.
SCENES = {
    "Small, round": (4, 1.3, 0.04, (1, 1, 1)),
    "Large, rough": (11, 1.6, 0.1, (1, 1, 1)),
    "Long": (6, 3.0, 0.06, (1, 1, 1)),
    "Thick slices": (8, 1.6, 0.06, (1, 1, 3)),
    "A picture": (9, 1.8, 0.06, (1, 1, 0)),
}


def scene(radius, stretch, roughness, spacing, seed):
    """Rough ellipsoids, of which many press into each other. A spacing of 0 makes a picture."""
    rng = np.random.default_rng(seed)
    flat = not spacing[2]
    spacing = np.array([step or 1 for step in spacing], float)
    shape = (24 * radius, 24 * radius, 1) if flat else (10 * radius / spacing).astype(int)
    places = np.indices(shape, np.float32).T * spacing
    bumps = ndimage.gaussian_filter(rng.normal(size=places.shape[:3]), (radius / 4 / spacing)[::-1])
    depth = 1 + roughness * bumps / bumps.std()
    labels = np.zeros(depth.shape, np.uint16)
    for _ in range(300):
        centre = rng.random(3) * (np.array(shape) - 1) * spacing
        axes = radius * rng.uniform(0.75, 1.25) * stretch ** rng.uniform(-0.5, 0.5, 3)
        turn = Rotation.from_euler("z", rng.uniform(0, 4)) if flat else Rotation.random(rng=rng)
        distance = np.linalg.norm((places - centre) @ (turn.as_matrix() / axes), axis=-1)
        inside = distance < 1 + roughness * bumps / bumps.std()
        if inside.sum() > 20 and (labels[inside] > 0).mean() < 0.08:
            nearer = inside & (distance < depth)
            labels[nearer] = labels.max() + 1
            depth[nearer] = distance[nearer]
    return labels.T, spacing


def tubes(seed):
    """Sixteen winding, slightly rough tubes from border to border. None should be parted."""
    rng = np.random.default_rng(seed)
    i, j, k = np.indices((104, 104, 60), sparse=True)
    bumps = ndimage.gaussian_filter(rng.normal(size=(104, 104, 60)), 2)
    labels = np.zeros(bumps.shape, np.uint16)
    for number, centre in enumerate(np.ndindex(4, 4), 1):
        x, y = (
            26 * c + 13 + 3 * np.sin(k / rng.uniform(7, 14) + rng.uniform(0, 7)) for c in centre
        )
        radius = rng.uniform(2, 7) * (1 + 0.03 * bumps / bumps.std())
        labels[np.hypot(i - x, j - y) < radius] = number
    return labels, np.ones(3)


def matched(found, truth):
    """How many objects of `truth` have one of `found` with an IoU above a half."""
    keys, shared = np.unique(found.astype(np.int64) << 32 | truth.astype(int), return_counts=True)
    pairs = np.array([keys >> 32, keys & 0xFFFFFFFF])
    sizes = np.bincount(found.ravel())[pairs[0]] + np.bincount(truth.ravel())[pairs[1]]
    return np.count_nonzero(pairs.all(axis=0) & (shared > 0.5 * (sizes - shared)))


def f1(found, truth):
    return 2 * matched(found, truth) / (int(found.max()) + len(np.unique(truth[truth > 0])))


def generated():
    rows = []
    makers = {name: partial(scene, *kind) for name, kind in SCENES.items()} | {"Tubes": tubes}
    for name, make in makers.items():
        made = [make(seed) for seed in range(3)]
        scores = [
            np.mean(
                [f1(Splitting(neck=neck)(truth > 0, spacing), truth) for truth, spacing in made]
            )
            for neck in NECKS
        ]
        rows.append((name, *scores))
    rows.append(("Mean", *np.mean([row[1:] for row in rows], axis=0)))
    print_table(
        ["F1 at IoU 0.5, by neck", *map(str, NECKS)],
        [(name, *(f"{score:.2f}" for score in scores)) for name, *scores in rows],
    )


def ovule_nuclei():
    """The true labels, and the objects found in their merged mask with every default."""
    path = located("truth/lm_ovule_nuclei/1135_mini.h5")
    options = {"axes": "zyx", "spacing": (0.12678642, 0.12678642, 0.28371837)}
    truth = vx.load(path, variables="label", **options).data[0]
    found = vx.explore(vx.load(path, variables="raw", **options), "values", method="plmp")
    nuclei = found.add_segment("nucleus", empty=True)
    found.paint(nuclei, truth > 0)
    found.split_objects(nuclei)
    return truth, found.labels


def crowd():
    """10,000 balls in 250 x 250 x 200 voxels, of which many touch."""
    rng = np.random.default_rng(0)
    centres = np.indices((25, 25, 16)).reshape(3, -1).T * (10, 10, 12.5) + (5, 5, 6)
    seeds = np.ones((250, 250, 200), bool)
    seeds[tuple((centres + rng.integers(-1, 2, centres.shape)).astype(int).T)] = False
    mask = ndimage.distance_transform_edt(seeds) < 4.1
    image = (40 + 120 * mask + rng.normal(0, 8, mask.shape)).clip(0, 255).astype(np.uint8)
    return vx.Volume(image, np.diag([0.5, 0.5, 0.5, 1]), unit="µm", anatomical=False), mask


def in_the_window(found, folder):
    from PySide6.QtCore import Qt
    from PySide6.QtWidgets import QApplication

    from benchmarks.window import Stalls, rate
    from tests.gui.driver import LEFT, Driver, pause
    from volexplore.gui.app import responsive

    app = QApplication.instance() or QApplication([])
    gui = Driver((1560, 940))
    window = gui.window
    table = window.measures.table

    def cell(row):
        return table.visualRect(table.model().index(row, 1)).center()

    def scroll():
        for value in range(0, 10_000, 500):
            table.verticalScrollBar().setValue(value)
            pause(1)
        table.scrollToTop()

    acts = {
        "Split, and show the table": lambda: (
            gui.answer(lambda dialog: dialog.accept()),
            gui.key("Ctrl+B"),
        ),
        "Sort": lambda: table.sortByColumn(3, Qt.DescendingOrder),
        "Scroll": scroll,
        "Click a row": lambda: gui.click(table.viewport(), cell(2)),
        "Next row": lambda: gui.key("Down"),
        "Step through slices": lambda: [gui.wheel(gui.axial, (50, 50), 1) for _ in range(5)],
        "Turn the 3D view": lambda: (gui.key("F"), rate(gui, gui.plotter, LEFT, (5, 5))),
        "Highlight all": table.selectAll,
        "Delete all": window.segments.tools["delete"].click,
        "Undo": lambda: gui.key("Ctrl+Z"),
        "Autosave": lambda: (
            window.autosave.save(),
            gui.wait_for(lambda: not window.autosave.worker.busy),
        ),
        "Export the table": lambda: gui.session.edit(
            "Exporting", lambda exploration, _: exploration.export(f"{folder}/objects.csv")
        ),
    }
    rows = []
    with responsive():
        gui.session.show(found)
        gui.settle()
        gui.key("L")
        stalls = Stalls()
        own_work = Stalls(time.thread_time)
        for name, act in acts.items():
            start = time.perf_counter()
            act()
            gui.settle()
            seconds = time.perf_counter() - start
            pause(300)
            rows.append((name, stalls.take(), own_work.take(), f"{seconds:.2f} s"))
    gui.close()
    app.processEvents()
    return rows


def many():
    volume, mask = crowd()
    Splitting()(mask[:30, :30, :30], volume.spacing)  # compiles
    found = vx.explore(volume, "values", mask=None, method="plmp")
    found.paint(found.add_segment("ball", empty=True), mask)
    start = time.process_time()
    objects = found.split_objects("ball")
    splitting = time.process_time() - start
    start = time.process_time()
    segment_statistics(volume, found.labels, objects)
    measuring = time.process_time() - start
    islands = Splitting(neck=0)(mask, volume.spacing).max()
    print_table(
        ["Islands", "Objects", "Splitting, CPU", "Measuring, CPU"],
        [(islands, len(objects), f"{splitting:.1f} s", f"{measuring:.1f} s")],
    )
    found.undo()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_STATE_HOME=scratch)
        print_table(
            ["With 10,000 objects", "Longest stall", "In CPU time of the GUI thread", "Done in"],
            in_the_window(found, scratch),
        )


def main():
    generated()
    many()
    truth, labels = ovule_nuclei()
    count = len(np.unique(truth[truth > 0]))
    islands = Splitting(neck=0)(truth > 0, np.ones(3))
    print_table(
        ["Nuclei of lm_ovule_nuclei", "Objects found", "Matched at IoU 0.5", "Without parting"],
        [(count, labels.max(), matched(labels, truth), matched(islands, truth))],
    )
