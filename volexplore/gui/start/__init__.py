"""The first seconds. Nothing here may import numba, SciPy or the exploration at the top."""
