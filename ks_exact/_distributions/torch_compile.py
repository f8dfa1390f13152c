"""Methods inside ``torch.compile``, whose reader of bytecode cannot follow ours."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from .._arrays.namespace import Array
from . import BY_NAME

torch: Any = import_module("torch")


@torch.compiler.allow_in_graph  # type: ignore[untyped-decorator]
def in_graph(name: str, method: str, *operands: Any) -> Array:
    """Enter a method of the distribution `name` in the graph, as one call.

    PyTorch runs it on placeholders, and compiles the array operations that it sees.
    """
    # Reading a symbolic number makes PyTorch compile again when it changes.
    symbolic = torch.SymInt, torch.SymFloat
    given = [float(v) if isinstance(v, symbolic) else v for v in operands]
    return BY_NAME[name]._evaluate(method, *given)


@torch.compiler.disable  # type: ignore[untyped-decorator]
def needs_values(function: Callable[..., Array], *arguments: Any) -> Array:
    """Call `function` between two graphs, which ``fullgraph=True`` forbids."""
    return function(*arguments)
