"""Pictures of the scatter and the slices, and the 3D scene. No Qt."""
