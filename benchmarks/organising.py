"""volexplore-collections: how far 30 drags bring its groups to the true classes, and how fast it is."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.data import DATA, Unavailable, located
from benchmarks.tools import print_table
from volexplore import Progress
from volexplore.projection import PLP

PHOTOS = DATA / "photos"
SOUNDS = Path("/usr/share/sonic-pi/samples")  # Debian's sonic-pi-samples
DRAGS = 30
USERS = 20
HANDFUL = 4

_UNTIL_SHOWN = """
import os, sys
from volexplore.gui.views.scatter.board import Board
from volexplore_collections.cli import main

draw = Board.draw

def draw_and_end(self, painter):
    draw(self, painter)
    if self.ready:
        os._exit(0)

Board.draw = draw_and_end
main(sys.argv[1:])
"""


class User:
    """Knows the classes. It takes any misplaced item, not the most telling one, to its class's group.

    A class's first item goes to the largest unclaimed group that the class leads, or into the open.
    """

    def __init__(self, classes, seed, take):
        self.classes = classes
        self.rng = np.random.default_rng(seed)
        self.take = take
        self.firsts = {}  # class: the first item that was dragged for it
        self.dragged = np.zeros(len(classes), bool)
        # Taking misplaced items leaves easier ones behind, so a random quarter is never taken.
        self.reserved = self.rng.random(len(classes)) < 0.25

    def homes(self, membership):
        homes = np.full(self.classes.max() + 1, -1)
        homes[list(self.firsts)] = membership[list(self.firsts.values())]
        return homes

    def next_drag(self, positions, membership):
        homes = self.homes(membership)
        wrong = (membership != homes[self.classes]) & ~self.reserved
        row = self.rng.choice(np.flatnonzero(wrong if wrong.any() else self.dragged))
        own = self.classes[row]
        led = [
            (np.count_nonzero(self.classes[membership == group] == own), group)
            for group in np.setdiff1d(membership, homes)
            if np.bincount(self.classes[membership == group]).argmax() == own
        ]
        group = homes[own] if own in self.firsts else max(led, default=(0, None))[1]
        self.firsts.setdefault(own, row)
        if group is None:
            bearing = np.array([np.cos(2.4 * own), np.sin(2.4 * own)])
            outermost = positions[(positions @ bearing).argmax()]
            point = outermost + 0.15 * np.ptp(positions, axis=0).max() * bearing
        else:
            point = np.median(positions[membership == group], axis=0)
        rows = self.take(self, row, positions, wrong)
        rows = rows[~self.reserved[rows]]
        self.dragged[rows] = True
        return rows, point - positions[row]


def one(user, row, positions, wrong):
    return np.array([row])


def lassoed(user, row, positions, wrong):
    """The largest circle round it that holds only its class, and at most a handful."""
    near = np.argsort(np.linalg.norm(positions - positions[row], axis=1))
    near = np.append(row, near[near != row])[:HANDFUL]
    return near[np.cumprod(user.classes[near] == user.classes[row]).astype(bool)]


def picked(user, row, positions, wrong):
    """With other misplaced items of its class, as by clicks with Shift."""
    others = np.flatnonzero(wrong & (user.classes == user.classes[row]))
    return np.append(row, user.rng.permutation(others[others != row]))[:HANDFUL]


def purity(classes, groups):
    return sum(np.bincount(classes[groups == g]).max() for g in np.unique(groups)) / len(classes)


def scores(user, before, after):
    """Only the items that were never dragged count, before as well as after."""
    measures = (
        (adjusted_rand_score, ~user.dragged),
        (adjusted_rand_score, user.reserved),
        (purity, ~user.dragged),
    )
    return user.dragged.sum(), *(
        measure(user.classes[rows], groups[rows])
        for measure, rows in measures
        for groups in (before, after)
    )


def organise(collection, classes, seed, take):
    """It starts with as many groups as there are classes, so that no gain comes from their number."""
    from volexplore_collections import edits
    from volexplore_collections.arrangement import Drag

    user = User(classes, seed, take)
    first = now = edits.start(collection, groups=classes.max() + 1)
    for _ in range(DRAGS):
        now = edits.drop(collection, now, Drag(*user.next_drag(now.positions, now.membership)))
    return scores(user, first.membership, now.membership)


def organise_by_rewiring(collection, classes, seed, take):
    """The same user with `PLP.steer` alone, which takes a dragged item's ten neighbours along."""
    from volexplore_collections.grouping import automatic_seeds

    user = User(classes, seed, take)
    seeds = [rows[0] for rows in automatic_seeds(collection.table, classes.max() + 1)]
    method = PLP(seeds=seeds, random_state=0).fit(collection.table)
    before = method.groups_
    for _ in range(DRAGS):
        method.steer(*user.next_drag(method.embedding_, method.groups_))
    return scores(user, before, method.groups_)


def agreement(name, collection, classes):
    for title, play, take in (
        ("One item", organise, one),
        (f"A lasso round up to {HANDFUL}", organise, lassoed),
        (f"Up to {HANDFUL} picked", organise, picked),
        ("One item, `PLP.steer` alone", organise_by_rewiring, one),
    ):
        runs = np.array([play(collection, classes, seed, take) for seed in range(USERS)])
        dragged, *means = runs.mean(axis=0)
        rose = np.count_nonzero(runs[:, 2] > runs[:, 1])
        pairs = ("{:.2f} → {:.2f}".format(*pair) for pair in np.reshape(means, (-1, 2)))
        yield name, title, f"{dragged:.0f}", *pairs, f"{rose} of {USERS}"


def seconds_to_open(folder, **environment):
    """From the command to the painted scatter: wall seconds, and CPU seconds of all processes."""
    before = os.times()
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", _UNTIL_SHOWN, folder], env=os.environ | environment, check=True
    )
    wall = time.perf_counter() - start
    return f"{wall:.1f} s", f"{sum(os.times()[2:4]) - sum(before[2:4]):.1f} s"


def drags_among(collection, classes, count):
    """Among noisy copies of the items."""
    from volexplore_collections import edits
    from volexplore_collections.arrangement import Drag

    rng = np.random.default_rng(0)
    rows = rng.integers(len(collection), size=count)
    aspects = [
        (own[rows] + 0.5 * own.std(axis=0) * rng.normal(size=own[rows].shape)).astype(np.float32)
        for own in collection.aspects
    ]
    many = replace(collection, keys=[str(row) for row in range(count)], aspects=aspects)
    user = User(classes[rows], 0, picked)
    now = edits.start(many)
    times = []
    for _ in range(DRAGS):
        drag = Drag(*user.next_drag(now.positions, now.membership))
        start = time.perf_counter(), time.process_time()
        now = edits.drop(many, now, drag)
        times.append(np.subtract((time.perf_counter(), time.process_time()), start))
    return (
        f"{1000 * np.median(own):.0f} ms, at most {1000 * max(own):.0f}"
        for own in np.transpose(times)
    )


def labelled(folder, separator):
    from volexplore_collections.opening import read

    if not folder.is_dir():
        raise Unavailable(f"it needs {folder}")
    collection = read(folder, None, None, Progress())
    names = [key.split(separator)[0] for key in collection.keys]
    return collection, np.unique(names, return_inverse=True)[1]


def timings(photos):
    drags = drags_among(*photos, 4000)
    with tempfile.TemporaryDirectory() as cache:
        fresh = {"XDG_CACHE_HOME": f"{cache}/fresh", "NUMBA_CACHE_DIR": f"{cache}/kernels"}
        yield "The photographs open, and kernels compile", *seconds_to_open(PHOTOS, **fresh)
        usual = fresh | {"XDG_CACHE_HOME": f"{cache}/usual"}
        yield "The photographs open", *seconds_to_open(PHOTOS, **usual)
        yield "They open again", *seconds_to_open(PHOTOS, **usual)
    yield "A drag among 4,000 items settles", *drags


def main():
    if find_spec("volexplore_collections") is None:
        raise Unavailable("it needs plugins/volexplore-collections installed")
    header = [
        "Items",
        "A drag takes",
        "Dragged",
        "Adjusted Rand index",
        "On the reserved quarter",
        "Purity",
        "The index rose for",
    ]
    photos = labelled(located("photos"), "/")
    print_table(["What", "Wall", "CPU"], timings(photos))
    print_table(header, agreement("Photographs", *photos))
    print_table(header, agreement("Sounds", *labelled(SOUNDS, "_")))
