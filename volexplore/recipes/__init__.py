"""Recipes: building one from the log of an exploration, and applying it to other volumes."""
