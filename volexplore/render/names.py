"""What channels and features are called on the screen.

A lone channel without a name is "value" in tables and recipes, which reads badly before other words.
"""

from collections.abc import Sequence

from volexplore.volume import Volume

_NAMELESS = "value"


def channel_titles(volume: Volume) -> list[str]:
    if volume.channel_names != [_NAMELESS]:
        return volume.channel_names
    return ["field" if volume.simulation else "intensity"]


def feature_titles(volume: Volume, names: Sequence[str]) -> list[str]:
    if volume.channel_names != [_NAMELESS]:
        return list(names)
    title = channel_titles(volume)[0]
    return [" ".join(title if w == _NAMELESS else w for w in name.split(" ")) for name in names]
