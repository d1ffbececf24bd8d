"""The steps that make segments: as an exploration logs them, and as a recipe repeats them.

A new step is one file in this folder. `base` says what it has to define.
"""

import pkgutil
from importlib import import_module

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
