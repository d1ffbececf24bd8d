"""Separate objects: finding them in a segment, measuring them, and following them through time."""
