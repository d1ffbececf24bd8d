"""The scatter and its controls."""
