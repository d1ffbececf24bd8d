"""VTK's datasets."""
