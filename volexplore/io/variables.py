"""Choosing among the named arrays of a file."""

from collections.abc import Mapping, Sequence

from volexplore.errors import VolexploreError
from volexplore.io.arrays import size_text
from volexplore.io.failures import choice_needed
from volexplore.io.options import choose


def chosen_variables(
    shapes: Mapping[str, Sequence[int]], wanted: Sequence[str] | None, together: bool = False
) -> list[str]:
    """The arrays that were asked for, or else the only volume.

    With `together`, several volumes of one shape are all taken. Without it the user chooses, as
    one of them is often the labels of another.
    """
    images = {name: tuple(shape) for name, shape in shapes.items() if len(shape) >= 2}
    if not images:
        raise VolexploreError("it holds no array of numbers with two or more axes.")
    choices = {name: size_text(shape) for name, shape in images.items()}
    if wanted:
        names = [choose(name.lstrip("/"), choices, "variables", "variables") for name in wanted]
        if len({images[name][-3:] for name in names}) > 1:
            raise choice_needed(f"{', '.join(names)} lie on different grids.", "variables", choices)
        return names
    ranks = {name: min(sum(size > 1 for size in shape), 3) for name, shape in images.items()}
    names = [name for name in images if ranks[name] == max(ranks.values())]
    if len(names) == 1 or (together and len({images[name] for name in names}) == 1):
        return names
    raise choice_needed(f"it holds {len(images)} variables.", "variables", choices)


def variable_channels(variable: str, labels: Sequence[str] | None, count: int) -> list[str]:
    """Names for the `count` channels of one variable."""
    if labels is None:
        if count == 1:
            return [variable or "value"]
        labels = [f"channel {n + 1}" for n in range(count)]
    return [f"{variable} {label}".strip() for label in labels]
