"""Progress, notes and warnings, all on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from volexplore.errors import VolexploreWarning
from volexplore.progress import Progress


def say(text: str) -> None:
    """One line. Control characters from a file's text must not reach the terminal."""
    print("".join(c if c.isprintable() else " " for c in text), file=sys.stderr, flush=True)


class _Bar:
    """Appears with the first step, and only on a terminal."""

    def __init__(self) -> None:
        self._bar: Any = None

    def show(self, stage: str, fraction: float) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            columns = (
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
            )
            self._bar = progress.Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task("", total=1.001)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], description=stage, completed=fraction)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def reporting(quiet: bool) -> Iterator[Progress]:
    bar = _Bar()
    said: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, VolexploreWarning) and str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=VolexploreWarning):
        warnings.showwarning = show
        try:
            yield Progress(bar.show if sys.stderr.isatty() and not quiet else None)
        finally:
            bar.close()
