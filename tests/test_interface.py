"""What is offered is kept for good. A line may be added to interface.txt, but none may change.

A signature that gains an option gets a new line below its earlier ones.
"""

import ast
import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from volexplore.cli.arguments import COMMANDS, parser_for

MODULES = ("", ".batch", ".cli", ".features", ".io", ".projection", ".qt", ".registry", ".samples")
HANDED_OUT = ("Exploration", "Recipe", "Block", "Grid")


def signature_of(function):
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()
    ]
    return re.sub(r"<.*?>", "...", str(inspect.Signature(parameters)))


def lines_for(name, thing):
    if inspect.isclass(thing):
        constructed = inspect.isfunction(thing.__init__) and thing.__name__ not in HANDED_OUT
        yield f"{name}{signature_of(thing.__init__)}" if constructed else name
        own = {
            member
            for base in thing.__mro__
            if base.__module__.startswith("volexplore")
            for member in vars(base)
        }
        own.discard("staticMetaObject")  # Qt puts it there
        for member in sorted(m for m in own if not m.startswith(("_", "set_"))):
            yield from lines_for(f"{name}.{member}", inspect.getattr_static(thing, member))
    else:
        yield f"{name}{signature_of(thing)}" if inspect.isfunction(thing) else name


def offered():
    for suffix in MODULES:
        module = import_module(f"volexplore{suffix}")
        for name in module.__all__:
            yield from lines_for(f"{module.__name__}.{name}", getattr(module, name))
    for command in ("window", *COMMANDS):
        for action in parser_for(command)._actions:
            yield from (
                f"{command} {flag}"
                for flag in action.option_strings or [action.metavar or action.dest]
            )


def parameters_in(line):
    """The positional ones in order, the keyword-only ones, and each one's default as text."""
    given = ast.parse(f"def f{line[line.index('(') :]}: ...").body[0].args
    positional = [parameter.arg for parameter in given.args]
    keywords = [parameter.arg for parameter in given.kwonlyargs]
    defaults = [*zip(positional[::-1], given.defaults[::-1]), *zip(keywords, given.kw_defaults)]
    if given.vararg:
        positional.append("*")
    if given.kwarg:
        keywords.append("**")
    return positional, keywords, {name: ast.unparse(value) for name, value in defaults if value}


def serves_calls_to(later, earlier):
    positional, keywords, defaults = parameters_in(later)
    old_positional, old_keywords, old_defaults = parameters_in(earlier)
    added = {*positional, *keywords} - {*old_positional, *old_keywords}
    return (
        positional[: len(old_positional)] == old_positional
        and set(old_keywords) <= set(keywords)
        and old_defaults.items() <= defaults.items()
        and added <= defaults.keys()
    )


def test_only_a_signature_that_gains_options_serves_earlier_calls():
    earlier = "f(a, b=1, *, c=2)"
    assert serves_calls_to("f(a=0, b=1, d=3, *, c=2, e=4)", earlier)
    for broken in (
        "f(a, b=2, *, c=2)",
        "f(a, b=1)",
        "f(a, d=0, b=1, *, c=2)",
        "f(a, b=1, *, c=2, d)",
    ):
        assert not serves_calls_to(broken, earlier)


def test_the_public_names_signatures_and_flags_are_pinned():
    current = []
    for line in Path(__file__).with_name("interface.txt").read_text().splitlines():
        if current and "(" in line and current[-1].startswith(line[: line.index("(") + 1]):
            assert serves_calls_to(line, current.pop())
        current.append(line)
    assert list(offered()) == current


def test_the_library_loads_neither_qt_nor_vtk_and_help_not_even_numpy():
    script = """
import contextlib, sys, volexplore, volexplore.cli
with contextlib.suppress(SystemExit):
    volexplore.cli.main(["--help"])
assert "numpy" not in sys.modules
from volexplore import *
import volexplore.batch, volexplore.render.overview
assert not {"PySide6", "vtkmodules", "pyvista"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
