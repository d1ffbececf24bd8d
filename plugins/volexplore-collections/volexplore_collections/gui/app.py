"""Starting the window."""

import signal
import threading

from PySide6.QtWidgets import QApplication

from volexplore_collections.gui.window import Window
from volexplore_collections.opening import Request


def run(request: Request | None) -> int:
    """Show the window, and return when it has closed."""
    app = QApplication.instance() or QApplication(["volexplore-collections"])
    threading.stack_size(16 << 20)  # OpenBLAS overflows the small default of macOS
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = Window()
    window.show()
    if request is not None:
        window.session.open(request)
    return app.exec()
