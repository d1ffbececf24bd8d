"""Makes the strokes model from generated volumes. Run it with `make model`."""
