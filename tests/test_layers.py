"""A layer imports only from those below it."""

import ast
import importlib.util
from pathlib import Path

import pytest

import ks_exact

LAYERS = ["_arrays", "_laws", "_statistics", "_distributions", "_inference"]
PACKAGE = Path(ks_exact.__file__).parent


def imported_layers(file):
    package = ".".join(file.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            name = "." * node.level + (node.module or "")
            yield from set(importlib.util.resolve_name(name, package).split(".")) & set(
                LAYERS
            )


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_import_from_above(layer):
    above = set(LAYERS[LAYERS.index(layer) + 1 :])
    files = list((PACKAGE / layer).rglob("*.py"))
    assert files
    assert not [file.name for file in files if above & set(imported_layers(file))]
