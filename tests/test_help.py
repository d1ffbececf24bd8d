"""The lists in `help` are written by hand, so that editors show them. They must match the code."""

import inspect
import re
from pkgutil import resolve_name
from typing import get_args

import pytest

import volexplore as vx
from volexplore import projection, registry


def listed(function, heading):
    """The items of the list that follows "The built-in <heading> are:"."""
    text = inspect.getdoc(function).partition(f"The built-in {heading} are:\n\n")[2]
    return [line.removeprefix("- ") for line in text.partition("\n\n")[0].splitlines()]


def built_in(parts, code_of=lambda part: part):
    found = {name: parts.get(name) for name in parts.names()}
    return {
        name: part
        for name, part in found.items()
        if code_of(part).__module__.startswith("volexplore.")
    }


def quoted(text):
    return set(re.findall(r'"([\w-]+)"', text))


@pytest.mark.parametrize(
    ("heading", "parts"),
    [("feature sets", registry.feature_sets), ("methods", registry.projections)],
)
def test_the_help_of_explore_lists_what_is_registered(heading, parts):
    names = [item.partition(":")[0].strip('"') for item in listed(vx.explore, heading)]
    assert sorted(names) == sorted(built_in(parts))


def test_the_help_of_load_lists_every_format_with_its_endings():
    readers = built_in(registry.readers, lambda reader: reader.read).values()
    expected = [f"{r.title}: {', '.join(r.suffixes)}".removesuffix(": ") for r in readers]
    assert listed(vx.load, "formats") == expected


@pytest.mark.parametrize("name", ["KELP", "LAMP", "LSP", "PLMP", "PLP", "PLSP", "PNIELD", "SEF"])
def test_the_help_of_a_method_lists_the_control_layouts(name):
    (line,) = re.findall(r"^control_layout : .*", inspect.getdoc(getattr(projection, name)), re.M)
    assert quoted(line) == set(built_in(registry.control_layouts))


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("explore", "elements"),
        ("Exploration.clean", "operation"),
        ("Exploration.select_points", "mode"),
        ("Exploration.save_recipe", "scaling"),
        ("projection.PLSP", "preserve"),
        ("projection.stress", "metric"),
    ],
)
def test_the_choices_in_the_help_are_those_of_the_annotation(name, option):
    function = resolve_name(f"volexplore.{name}")
    (line,) = re.findall(rf"^{option} : .*", inspect.getdoc(function), re.M)
    assert quoted(line) == set(get_args(inspect.signature(function).parameters[option].annotation))
