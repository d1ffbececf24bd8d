"""Recipes on many volumes, and on volumes larger than memory, with Dask."""

from volexplore.batch.outputs import Outcome
from volexplore.batch.running import apply_recipe

__all__ = ["Outcome", "apply_recipe"]
