"""The scatter, the slices and the 3D view."""
