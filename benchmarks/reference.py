"""The reference data sets and measures, which lie beside the checkout and are independent of it."""

import sys
from importlib import import_module
from pathlib import Path

TOOLS = Path(__file__).resolve().parents[2] / "shared" / "tools"


class Unavailable(Exception):
    pass


def measures():
    if not (TOOLS / "measures.py").exists():
        raise Unavailable(f"it needs the evaluation data and measures in {TOOLS.parent}")
    if str(TOOLS) not in sys.path:
        sys.path.append(str(TOOLS))
    return import_module("measures")
