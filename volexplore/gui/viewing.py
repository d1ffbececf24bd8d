"""`view`: the window, from a script or from IPython. Qt is loaded only when it is called."""

import os
import sys
import threading
from pathlib import Path
from typing import Any

from volexplore.errors import BadValue, VolexploreError
from volexplore.exploration.exploration import Exploration, open_project
from volexplore.gui.display import ADVICE, has_display
from volexplore.gui.time import readings
from volexplore.io.in_memory import as_volume, is_image
from volexplore.io.series import Series
from volexplore.progress import Progress
from volexplore.volume import Volume


def view(
    data: Any, *, block: bool | None = None, progress: Progress | None = None, **options: Any
) -> Exploration:
    """Open the window on some data, and return the exploration that it shows.

    What you do in the window is done to that exploration, and what you do to the exploration shows
    in the window. So closing the window asks for no saving.

    Parameters
    ----------
    data : array, Volume, Series, Exploration, path or image
        An image is one of nibabel, SimpleITK, xarray or PyVista, and keeps its geometry.
    block : bool, optional
        Whether to return only once the window is closed. By default a script does, and IPython,
        Jupyter or a running Qt application do not.
    progress : Progress, optional
        Follows or cancels the exploring, which comes before the window.
    **options
        Those of `explore`. The features are "bodies" for a scan and "tissues" for a simulation,
        as for a file that is opened in the window.
    """
    if not has_display():
        raise VolexploreError(f"There is no display to show a window on. {ADVICE}")
    if threading.current_thread() is not threading.main_thread():
        raise VolexploreError("The window can be opened only from the main thread.")
    try:
        from volexplore.gui import hosting
    except ImportError as error:  # Qt is there, but not the system's libraries that it links to
        raise VolexploreError(f"Cannot open the window ({error}). {ADVICE}") from error
    exploration = _exploration_of(data, options, progress or Progress())
    shell = _interactive_shell()
    if block is None:
        block = shell is None and not hosting.has_event_loop()
    window = hosting.show(exploration)
    if block:
        hosting.wait_until_closed(window)
    elif shell is not None and not str(getattr(shell, "active_eventloop", "")).startswith("qt"):
        shell.enable_gui("qt")
    return exploration


def _exploration_of(data: Any, options: dict[str, Any], progress: Progress) -> Exploration:
    from volexplore.gui.shell.opening import explore_for_window

    is_path = isinstance(data, str | os.PathLike)
    if isinstance(data, Exploration) or (is_path and os.fspath(data).lower().endswith(".volx")):
        if options:
            raise BadValue(
                f"An exploration is shown as it is. Change {', '.join(options)} with reproject."
            )
        return open_project(data) if is_path else data
    if is_path:
        data = readings.read([Path(data)], {}, None)[0]
    if isinstance(data, Series):
        return explore_for_window(data, options, progress)
    volume = as_volume(data, "view") if is_image(data) else Volume(data)
    return explore_for_window(volume, options, progress)


def _interactive_shell() -> Any:
    """IPython's shell, unless it only runs a script and then ends."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if shell is not None and getattr(shell.parent, "interact", True) else None
