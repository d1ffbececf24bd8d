"""The version of each shipped model, which every saved file records.

Raise a number whenever the same input may get another answer, through new weights or through a
change of the code and constants round them.
"""

STROKES = 2  # the network that answers strokes, and the carrying of outlines from frame to frame
BODIES = 1  # the rule that merges bodies, and the constants that measure and choose among them


def installed() -> dict[str, int]:
    """Each model's version, by the name that it has in files."""
    return {"strokes": STROKES, "bodies": BODIES}
