"""The look-up as one CuPy kernel, which is checked against the host before use."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..._arrays.namespace import Array, Namespace, to_host
from ..._warnings import warn
from . import look_up
from .layout import Table

_THREADS = 256
# The kernel, or None if it failed, for each device and each branch that was checked.
_kernels: dict[tuple[int, bool], Any] = {}


def source() -> str:
    """Return the kernel's text. The header is pasted in, as CuPy caches by the text."""
    kernel, header = (
        Path(__file__).with_name(name).read_text(encoding="utf-8")
        for name in ("kernel.cu", "look_up.h")
    )
    return kernel.replace('#include "look_up.h"', header)


def checked_kernel(table: Table, device: Any, xp: Namespace) -> Any:
    """Return the kernel for `device`, or None if it does not compile or is wrong."""
    key = device.id, table.in_logs
    if key not in _kernels:
        inner = table.edges[np.isfinite(table.edges)]
        x = np.concatenate([inner, (inner[:-1] + inner[1:]) / 2, [-9, 9, np.nan]])
        try:
            kernel = xp.RawKernel(source(), "look_up_all")
            found = to_host(launch(kernel, table, xp.asarray(x), xp))
            with np.errstate(all="ignore"):
                expected = look_up.on_host(table, x)
                if not np.allclose(found, expected, 1e-11, 1e-300, equal_nan=True):
                    raise ArithmeticError("its values differ from the host's")
        except Exception as error:  # CuPy has many kinds, from NVRTC and the driver
            kernel = None
            if None not in [k for (i, _), k in _kernels.items() if i == device.id]:
                warn(
                    "ks_exact's CUDA kernel cannot be used, so array operations give "
                    f"the same results more slowly. The cause: {error}"
                )
        _kernels[key] = kernel
    return _kernels[key]


def launch(kernel: Any, table: Table, x: Array, xp: Namespace) -> Array:
    """Evaluate `table` at `x`, which is float64 and on the current device."""
    key = "kernel", x.device.id
    if key not in table.on_devices:
        table.on_devices[key] = xp.asarray(table.edges), xp.asarray(table.rows)
    out = xp.empty(x.shape, dtype=xp.float64)
    if x.size:
        options = map(np.int32, (len(table.edges), table.in_logs))
        limits = map(np.float64, table.limits or (-math.inf, math.inf))
        points = xp.ascontiguousarray(x), np.int64(x.size)
        arguments = (*table.on_devices[key], *options, *limits, *points, out)
        kernel((-(-x.size // _THREADS),), (_THREADS,), arguments)
    return out
