"""What a point stands for: the mask, and voxels, samples, blocks or basins in it."""
