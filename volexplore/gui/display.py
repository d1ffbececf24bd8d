"""Whether a window can be shown. Loads no Qt."""

import os
import sys

ADVICE = (
    "It needs a display (over SSH: ssh -X) and, on Debian or Ubuntu, these packages: libgl1 libegl1 "
    "libgl1-mesa-dri libglx-mesa0 libxkbcommon-x11-0 libdbus-1-3 libfontconfig1 libglib2.0-0 "
    "libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-xinerama0 libxcb-image0 "
    "libxcb-render-util0. The commands segment, project, apply and demo -o work without one."
)


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or any(
        os.environ.get(n) for n in ("DISPLAY", "WAYLAND_DISPLAY")
    )
