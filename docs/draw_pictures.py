"""Redraws the pictures of these pages from the real window: make pictures. Or name some stories."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication
from scipy import ndimage
from scipy.spatial import ConvexHull

import volexplore as vx
from benchmarks.objects import scene
from tests.gui.driver import Driver, pause

FOLDER = Path(__file__).with_name("pictures")


def photograph(gui, name):
    gui.move(gui.window.status, (5, 5))
    pause(600)
    gui.settle()
    gui.window.grab().save(str(FOLDER / f"{name}.png"))


def lasso(gui, rows):
    """Draw round most of these points, with the mouse."""
    points = gui.exploration.layout[rows][::5]
    whitened = np.linalg.solve(
        np.linalg.cholesky(np.cov(points.T)), (points - points.mean(axis=0)).T
    )
    distances = np.linalg.norm(whitened, axis=0)
    points = points[distances < np.percentile(distances, 97)]
    gui.drag(gui.scatter, gui.on_scatter(points[ConvexHull(points).vertices]))


def brain(gui):
    gui.click(gui.window.welcome.samples["brain"])
    gui.session.set_view_settings(cursor=(84, 116, 88))
    photograph(gui, "opened")
    sagittal = gui.window.slices.views[2]
    for i in (87, 109):  # along each lateral ventricle
        sagittal.go_to(i)
        path = [(i, 150, 88), (i, 135, 95), (i, 118, 95), (i, 104, 91)]
        gui.drag(sagittal, gui.on_slice(path, sagittal))
    photograph(gui, "strokes")
    gui.key("Return")
    gui.exploration.update_segment(1, name="Ventricles", colour="#56b4e9", locked=True)
    gui.key("V")
    values = gui.exploration.volume.data[0][gui.exploration.mask]
    lasso(gui, values > np.percentile(values, 72))
    photograph(gui, "lasso")
    gui.key("Return")
    gui.exploration.update_segment(2, name="White matter")
    gui.exploration.clean(2, "keep_largest")
    gui.key("O")
    gui.window.tabs.setCurrentIndex(1)
    photograph(gui, "segment")


def simulation(gui):
    gui.window.opening.open_sample("front")
    gui.settle()
    gui.click(gui.window.setup.advanced.head)
    for name in ("tissues", "vector"):
        gui.click(gui.window.setup.features.rows[name][0], (8, 8))
    gui.click(gui.window.setup.apply)
    gui.choose(gui.window.scatter.colour, "Feature: velocity Q-criterion")
    q = gui.exploration.features[:, 3]
    lasso(gui, q > np.percentile(q, 99))
    time = gui.window.time
    gui.click(time.bar.slider, time.bar.slider.place_of(10))
    gui.wait_for(lambda: gui.exploration.frame == 10)
    gui.key("Return")
    gui.click(time.bar.plot)
    gui.wait_for(lambda: len(time.plot.measured) == time.player.count)
    gui.session.set_view_settings(cursor=(35, 19, 32))
    photograph(gui, "simulation")


def objects(gui):
    truth, spacing = scene(9, 1.6, 0.06, (1, 1, 1), seed=0)
    noise = np.random.default_rng(0).normal(0, 14, truth.shape)
    image = ndimage.gaussian_filter(30 + 120.0 * (truth > 0), 1) + noise
    affine = np.diag([*0.3 * spacing, 1])
    stack = vx.Volume(image, affine, unit="µm", channel_names=["DAPI"], anatomical=False)
    gui.session.show(vx.explore(stack, "tissues", mask=None))
    gui.exploration.select_voxels(ndimage.gaussian_filter(image, 1) > 90)
    gui.exploration.add_segment("nucleus", deselect=True)
    gui.settle()
    gui.answer(lambda dialog: dialog.accept())
    gui.key("Ctrl+B")
    photograph(gui, "objects")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    application = QApplication([])
    stories = {story.__name__: story for story in (brain, simulation, objects)}
    for story in map(stories.get, sys.argv[1:] or stories):
        with tempfile.TemporaryDirectory() as scratch:
            os.environ.update(XDG_CONFIG_HOME=scratch, XDG_STATE_HOME=scratch)
            window = Driver((1440, 900))
            window.longest_wait = 600
            story(window)
            window.close()
