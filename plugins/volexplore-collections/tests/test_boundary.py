"""The package uses only what volexplore offers."""

import ast
from importlib import import_module
from pathlib import Path

import pytest
import volexplore_collections
from volexplore_collections.methods import STEERED

OFFERED = ("", ".batch", ".cli", ".features", ".io", ".projection", ".qt", ".registry", ".samples")


def trespasses(source):
    """Imports of what is not offered, and private attributes of anything but `self`."""
    modules = {}
    for node in ast.walk(tree := ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (one.name for one in node.names if one.name.split(".")[0] == "volexplore")
        elif isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "volexplore":
            suffix = node.module.removeprefix("volexplore")
            for one in node.names:
                if not suffix and f".{one.name}" in OFFERED:
                    modules[one.asname or one.name] = import_module(f"volexplore.{one.name}")
                elif suffix not in OFFERED or one.name not in import_module(node.module).__all__:
                    yield f"{node.module}.{one.name}"
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            is_private = node.attr.startswith("_") and not node.attr.endswith("__")
            if (is_private and owner != "self") or (
                owner in modules and node.attr not in modules[owner].__all__
            ):
                yield f"{owner}.{node.attr}"


@pytest.mark.parametrize(
    "source",
    [
        "from volexplore.files import atomic",
        "from volexplore.io import stem",
        "from volexplore import gui",
        "import volexplore.gui.theme",
        "from volexplore import projection; projection.base",
        "scatter._board",
    ],
)
def test_a_trespass_is_noticed(source):
    assert list(trespasses(source))


def test_only_public_names_are_used():
    files = sorted(Path(volexplore_collections.__file__).parent.rglob("*.py"))
    assert len(files) > 20
    assert not [(file.name, name) for file in files for name in trespasses(file.read_text("utf-8"))]
    offered = import_module("volexplore.projection").__all__
    assert all(name in offered for _, name, _ in STEERED.values())
