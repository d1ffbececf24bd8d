"""Pictures in a folder that are the slices of one volume."""
