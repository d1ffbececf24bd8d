"""The slices and their controls."""
