"""The one hook through which long computations report and are cancelled."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from volexplore.arguments import explains_arguments, require
from volexplore.errors import Cancelled

if TYPE_CHECKING:
    import numpy as np


@explains_arguments
class Progress:
    """Pass one as `progress=` to follow a computation, and call `cancel` to stop it.

    Both functions are called on the computing thread.

    Parameters
    ----------
    on_step : function, optional
        Called as ``on_step(stage, fraction)`` with what is being done, and how far that stage has
        come, from 0 to 1.
    on_layout : function, optional
        Called as ``on_layout(positions)`` with (n, 2) drafts of a layout while it is refined.

    Examples
    --------
    >>> progress = Progress(lambda stage, fraction: print(f"{stage}: {fraction:.0%}"))
    >>> progress.step("Projecting", 0.5)
    Projecting: 50%
    """

    def __init__(
        self,
        on_step: Callable[[str, float], object] | None = None,
        on_layout: "Callable[[np.ndarray], object] | None" = None,
    ) -> None:
        require("on_step", on_step, Callable | None)
        require("on_layout", on_layout, Callable | None)
        self.on_step = on_step
        self.on_layout = on_layout
        self._cancelled = threading.Event()

    def cancel(self) -> None:
        """Make the computation raise `Cancelled` at its next step. Safe from any thread."""
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        """Whether `cancel` has been called."""
        return self._cancelled.is_set()

    def step(self, stage: str, fraction: float = 0.0) -> None:
        """Report from inside a computation.

        Parameters
        ----------
        stage : str
            What is being done.
        fraction : float
            How far that stage has come, from 0 to 1.

        Raises
        ------
        Cancelled
            Once the computation should stop.
        """
        if self.on_step is not None and not self.cancelled:
            self.on_step(stage, fraction)
        if self.cancelled:
            raise Cancelled("Cancelled.")

    def draft(self, make: "Callable[[], np.ndarray]") -> None:
        """Offer a draft of the layout from inside a computation.

        Parameters
        ----------
        make : function
            Returns the (n, 2) draft. It is called only if there is an `on_layout` to give it to.
        """
        if self.on_layout is not None and not self.cancelled:
            require("make", make, Callable)
            self.on_layout(make())
