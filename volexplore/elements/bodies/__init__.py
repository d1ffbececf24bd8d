"""Bodies: supervoxels merged into a hierarchy of connected structures."""
