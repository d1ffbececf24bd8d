"""An exploration of a series: going from frame to frame, and results for all of them."""
