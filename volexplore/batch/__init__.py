"""Recipes on many volumes, and on volumes larger than memory, with Dask."""

from volexplore.batch.running import Outcome, apply_recipe

__all__ = ["Outcome", "apply_recipe"]
