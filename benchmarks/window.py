"""The window on the brain's 1.9M voxels. Needs a display."""

import os
import tempfile
import time

import numpy as np

from benchmarks.tools import print_table


class Stalls:
    """The longest time for which the event loop did not come round."""

    def __init__(self, clock=time.perf_counter):
        from PySide6.QtCore import QTimer

        self._clock = clock
        self._timer = QTimer(interval=2)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        self._last, self._longest = clock(), 0.0

    def _tick(self):
        now = self._clock()
        self._last, self._longest = now, max(self._longest, now - self._last)

    def take(self):
        longest, self._longest, self._last = self._longest, 0.0, self._clock()
        return f"{1000 * longest:.0f} ms"


def shown(act):
    """Seconds until what `act` does is on the screen."""
    from PySide6.QtWidgets import QApplication

    start = time.perf_counter()
    act()
    QApplication.processEvents()
    return time.perf_counter() - start


def rate(driver, widget, button, start):
    driver.press(widget, start, button)
    driver.settle()
    steps = [(start[0] + 3 * n, start[1] + n) for n in range(1, 31)]
    seconds = sum(shown(lambda step=step: driver.move(widget, step)) for step in steps)
    driver.release(widget, steps[-1], button)
    driver.settle()
    return f"{len(steps) / seconds:.0f} frames a second"


def lasso(driver, vertices, turn):
    """Seconds to the new scatter and slices, and to the new 3D picture."""
    from volexplore.gui.tools.tool import Gesture

    scatter, view = driver.scatter, driver.window.volume.view
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    ring = (
        np.column_stack([np.cos(angles), np.sin(angles)]) * (1 + 0.1 * np.sin(9 * angles))[:, None]
    )
    outline = scatter.centre + scatter.span * (
        0.25 * ring + 0.2 * np.array([np.cos(turn), np.sin(turn)])
    )
    driver.press(scatter, (3, 3))
    scatter.gesture = Gesture(scatter.tool, "replace", list(outline))
    shown(scatter.update)  # as it is while being drawn
    frames, before = [], view.surfaces.selection
    tag = driver.plotter.render_window.AddObserver(
        "EndEvent",
        lambda *_: view.surfaces.selection is not before and frames.append(time.perf_counter()),
    )
    start = time.perf_counter()
    flat = shown(lambda: driver.release(scatter, scatter.to_screen(outline[-1])))
    driver.wait_for(lambda: frames, 10)
    driver.plotter.render_window.RemoveObserver(tag)
    driver.settle()
    return flat, frames[0] - start


def views(driver, stalls):
    """From bodies to tissues, where it stays."""

    def switch():
        start = time.perf_counter()
        driver.window.scatter.switch.toggle()
        driver.wait_for(lambda: not driver.session.worker.busy)
        shown(driver.scatter.update)
        seconds = time.perf_counter() - start
        driver.settle()
        return f"{seconds:.2f} s"

    places = driver.on_scatter(driver.exploration.layout[:: len(driver.exploration.layout) // 30])
    previews = [shown(lambda place=place: driver.move(driver.scatter, place)) for place in places]
    rows = [("Pointing at a body, to the slices", f"{1000 * np.median(previews):.0f} ms")]
    rows.append(
        ("To tissues / back to bodies / to tissues", " / ".join(switch() for _ in range(3)))
    )
    rows.append(("Longest stall while switching", stalls.take()))
    return rows


def interactions():
    from PySide6.QtCore import QPointF
    from PySide6.QtWidgets import QApplication

    from tests.gui.driver import LEFT, RIGHT, Driver, pause
    from volexplore.gui.app import responsive
    from volexplore.gui.tools.steer import Steer

    app = QApplication.instance() or QApplication([])
    driver, stalls, rows = Driver((1560, 940)), Stalls(), []
    with responsive():
        driver.window.opening.open_sample("brain")
        driver.settle()
        pause(400)
        rows.append(("Longest stall while opening", stalls.take()))
        rows += views(driver, stalls)
        driver.key("L")
        rows.append(("First lasso, to 3D", f"{lasso(driver, 50, 0)[1]:.2f} s"))
        for vertices in (10, 200, 5000):
            flat, solid = np.median([lasso(driver, vertices, turn) for turn in range(5)], axis=0)
            rows.append(
                (
                    f"Lasso of {vertices:,} vertices, to scatter and slices / to 3D",
                    f"{1000 * flat:.0f} ms / {solid:.2f} s",
                )
            )
        rows.append(("Longest stall while selecting", stalls.take()))
        rows.append(("Turning the 3D view", rate(driver, driver.plotter, LEFT, (150, 200))))
        rows.append(("Panning the scatter", rate(driver, driver.scatter, RIGHT, (150, 200))))
        seconds = sum(shown(lambda: driver.scatter.zoom(1.1, QPointF(250, 250))) for _ in range(30))
        rows.append(("Zooming the scatter", f"{30 / seconds:.0f} frames a second"))
        driver.key("F")
        driver.key("Ctrl+Shift+A")
        driver.key("S")
        grip = driver.on_scatter(driver.exploration.layout[driver.window.toolbox[Steer].handles()])[
            10
        ]
        rows.append(("Dragging a handle", rate(driver, driver.scatter, LEFT, (grip.x(), grip.y()))))
        driver.window.setup.advanced.unfold()
        stalls.take()
        driver.window.segments.count.setValue(4)
        driver.key("Ctrl+K")
        driver.click(driver.window.setup.apply)
        driver.key("Ctrl+Z")
        rows.append(("Longest stall in cluster, project again, undo", stalls.take()))
    driver.close()
    app.processEvents()
    return rows


def main():
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_STATE_HOME=scratch, VOLEXPLORE_CACHE_MB="0")
        print_table(["The window, 1560 x 940, software OpenGL", "Measured"], interactions())
