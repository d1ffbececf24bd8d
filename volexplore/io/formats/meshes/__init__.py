"""Surfaces of segments."""
