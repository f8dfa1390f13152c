"""The look-up inside ``torch.compile``, to which a table is a constant."""

from importlib import import_module
from typing import Any

from ..._arrays.namespace import Array
from . import look_up
from .tabulate import Shapes, Tabulable, table_of

torch: Any = import_module("torch")


def traced_look_up(law: Tabulable, method: str, x: Array, shapes: Shapes) -> Array:
    """Add the look-up to the graph. The table is built outside it, once."""
    # Asking for the id makes the graph depend on which law this is.
    edges, columns, in_logs, limits = _constants(law, id(law), method, shapes, x.device)
    return look_up.with_arrays(
        edges, columns.unbind(), x.contiguous(), in_logs, limits, torch
    )


@torch.compiler.assume_constant_result  # type: ignore[untyped-decorator]
def _constants(
    law: Tabulable, _: int, method: str, shapes: Shapes, device: Any
) -> tuple[Any, ...]:
    table = table_of(law, method, shapes)
    arrays = (torch.tensor(array, device=device) for array in look_up.unpadded(table))
    return *arrays, table.in_logs, table.limits
