"""A series in the window: the slider, playing, the plot over time and the animated picture."""
