#!/bin/sh
# Installs a wheel, a source package or a git URL into a clean environment outside the checkout,
# and runs the demo there: without a display, with one, and with the installed files read-only.
set -eu

package=$1
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
"${PYTHON:-python3}" -m venv "$scratch/env"
# UV may name a uv to install with, which is quicker.
{ [ -n "${UV:-}" ] && "$UV" pip install --quiet --link-mode copy --python "$scratch/env/bin/python" "$package"; } ||
    "$scratch/env/bin/pip" install --quiet --no-compile "$package"
cd "$scratch"
export XDG_CACHE_HOME="$scratch/cache" XDG_CONFIG_HOME="$scratch/config" XDG_STATE_HOME="$scratch/state"

chmod -R a-w env
limited=""
if [ "$(id -u)" = 0 ]; then
    limited="setpriv --bounding-set=-dac_override"  # root would write there all the same
fi

env -u DISPLAY -u WAYLAND_DISPLAY $limited env/bin/volexplore demo
test -s volexplore-demo/phantom.png
test -s volexplore-demo/phantom-labels.nii.gz
test -z "$(find env -name '*.nbi')"

cat > window.py << 'END'
"""Run the demo's window until its 3D view is there, then close it."""
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from volexplore.cli import main

app, timer = QApplication([]), QTimer(interval=200)


def close_when_ready():
    for window in app.topLevelWidgets():
        if hasattr(window, "session") and window.volume.view and not window.session.painter.busy:
            print(f"The window showed {len(window.session.exploration.layout):,} points.")
            window.close()


timer.timeout.connect(close_when_ready)
timer.start()
raise SystemExit(main(["demo"]))
END
timeout 200 xvfb-run -a -s "-screen 0 1366x768x24" $limited env/bin/python window.py
