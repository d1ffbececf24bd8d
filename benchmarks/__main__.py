import argparse
import os
import platform
from importlib import import_module

import psutil

from benchmarks.data import Unavailable

NAMES = (
    "peers",
    "papers",
    "features",
    "bodies",
    "examples",
    "strokes",
    "strokes_peers",
    "steering",
    "large",
    "edits",
    "objects",
    "start",
    "window",
    "window_strokes",
    "structures_in_window",
    "series",
    "reading",
    "chunked",
    "organising",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(NAMES)}")
    parser.add_argument(
        "--all-rows", action="store_true", help="run the slow peers on the whole table"
    )
    given = parser.parse_intermixed_args()
    if unknown := set(given.names) - set(NAMES):
        parser.error(f"unknown benchmark: {', '.join(unknown)}")
    print(
        f"{platform.platform()}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB"
    )
    for name in given.names or NAMES:
        print(f"\n## {name}", flush=True)
        try:
            import_module(f"benchmarks.{name}").main(*[given.all_rows] * (name == "peers"))
        except Unavailable as reason:
            print(f"\nThe rest is skipped: {reason}.")
