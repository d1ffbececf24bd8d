"""Work on a series in time: one layout for all frames, and segments that follow from frame to frame."""
