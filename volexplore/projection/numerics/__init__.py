"""The partitions, neighbour searches, solvers and forces that the methods are built from."""
