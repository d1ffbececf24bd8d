"""Check the docstring of every public name with numpydoc, and exit with 1 if one falls short.

The public names are those that tests/interface.txt pins.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name

from numpydoc.validate import validate

INTERFACE = Path(__file__).parents[1] / "tests" / "interface.txt"
HAS_A_SUMMARY = {"GL06", "GL07", "GL08", "SS01", "SS03", "SS06"}
GIVES_EVERY_ARGUMENT = {"PR01", "PR02", "PR03", "PR04", "PR07", "PR10"}
GIVES_THE_RESULT = {"RT01", "RT03"}


def public_names() -> dict[str, bool]:
    """Each name, and whether users call it. They do not call the classes that they are handed."""
    lines = re.findall(r"^(volexplore[\w.]+)(\(?)", INTERFACE.read_text(), re.MULTILINE)
    return {name: bool(bracket) for name, bracket in lines}


def problems_of(name: str, is_called: bool) -> Iterator[str]:
    thing = resolve_name(name)
    if not (inspect.isclass(thing) or inspect.isfunction(thing) or isinstance(thing, property)):
        return  # a constant, a field or a signal, which its class or module describes
    checks = HAS_A_SUMMARY | GIVES_EVERY_ARGUMENT | GIVES_THE_RESULT if is_called else HAS_A_SUMMARY
    for code, message in validate(name)["errors"]:
        if code in checks:
            yield f"{name}: {code} {message}"


def main() -> None:
    names = public_names()
    problems = [problem for name in names for problem in problems_of(name, names[name])]
    if problems:
        raise SystemExit("\n".join(problems))
    print(f"The docstrings of {len(names)} public names are complete.")


if __name__ == "__main__":
    main()
