"""CuPy has every function, dtype and indexing form that we use. This needs no GPU.

The operations are recorded on array-api-strict, and looked up in the installed CuPy.
"""

import inspect
import re
from pathlib import Path

import array_api_strict
import numpy as np
import pytest

import ks_exact
from ks_exact._arrays.special import library_function
from tests.arrays import tracing

cupy = pytest.importorskip("cupy", reason="cupy is not installed")
xp = pytest.importorskip("array_api_compat.cupy")

# In CuPy these are ufuncs, with a fixed list of typed loops.
OPERATORS = {
    "add": "add", "sub": "subtract", "mul": "multiply", "truediv": "true_divide",
    "floordiv": "floor_divide", "mod": "remainder", "pow": "power", "neg": "negative",
    "and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor", "invert": "invert",
    "lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal",
    "eq": "equal", "ne": "not_equal", "rshift": "right_shift", "abs": "absolute",
}  # fmt: skip


@pytest.fixture(scope="module")
def operations():
    x = array_api_strict.asarray(
        [[1.0, 2, np.nan, 2, 5], [3, 1, 4, 1, 5]], device=tracing.DEVICE
    )
    d = array_api_strict.asarray(np.geomspace(1e-3, 0.9, 60), device=tracing.DEVICE)
    gaps = {"axis": 1, "nan_policy": "omit"}
    with tracing.traced() as found:
        for call in tracing.calls(200).values():
            call()
        ks_exact.kolmogn_exact.logpdf(d, [300] * 60)
        ks_exact.lilliefors_norm.logpdf(d, [3, 30] * 30)
        ks_exact.smirnov2_onesided.isf(d, 5, 7)
        ks_exact.kstest(x, "lognorm", (1,), method="asymp", **gaps)
        ks_exact.kstest(x, lambda t: t / 5, method="approx", **gaps)
        ks_exact.ks_2samp(x, x + 1, ties="exact", **gaps)
        ks_exact.lilliefors(x, **gaps)
    return found


def numpy_dtype(array):
    return np.dtype(str(array.dtype).removeprefix("array_api_strict."))


def holds(code, dtype):
    """CuPy widens an integer to the first loop that holds it. A float must match."""
    if dtype.kind in "iu":
        return np.dtype(code).kind in "iu" and np.can_cast(dtype, code)
    return np.dtype(code) == dtype


def test_every_name_in_the_source_exists():
    files = Path(ks_exact.__file__).parent.rglob("*.py")
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    names = set(re.findall(r"\bxp\.(\w+)", source)) - {"Device"}  # strict's own
    assert len(names) > 50
    assert not {name for name in names if not hasattr(xp, name)}


def test_every_call_fits_its_signature(operations):
    checked = set()
    for name, args, kwargs, _ in operations:
        if name == "to_device":  # `to_host` calls `get` instead
            assert hasattr(cupy.ndarray, "get")
        elif name.startswith("__"):
            assert hasattr(cupy.ndarray, name), name
        elif inspect.isfunction(function := getattr(xp, name)):
            inspect.signature(function).bind(*args, **kwargs)
            checked.add(name)
    assert {"sort", "take", "take_along_axis", "asarray"} <= checked
    assert "clip" not in checked  # its wrapper waits for the device


def test_every_ufunc_has_a_loop_for_its_dtypes(operations):
    checked = set()
    for name, args, *_ in operations:
        operator = name.strip("_") if name.startswith("__") else ""
        name = OPERATORS.get(operator) or OPERATORS.get(operator[1:], name)
        if isinstance(ufunc := getattr(xp, name, None), cupy.ufunc):
            dtypes = [numpy_dtype(a) for a in args if isinstance(a, tracing.ARRAY)]
            common = np.result_type(*dtypes)
            loops = [t[: ufunc.nin] for t in ufunc.types if "E" not in t]  # bfloat16
            assert any(all(holds(c, common) for c in t) for t in loops), name
            checked.add((name, common.char))
    assert {("exp", "D"), ("log", "D"), ("log1p", "d")} <= checked
    # CuPy's complex versions of these lose the digits that they exist to keep.
    assert not {("expm1", "D"), ("log1p", "D")} & checked


def test_indexing_is_basic_or_by_one_mask(operations):
    """CuPy wraps an integer index that is out of bounds, and limits mixed masks."""
    keys = [args[1] for name, args, *_ in operations if name == "__getitem__"]
    assert keys
    for key in keys:
        if isinstance(key, tuple):
            assert not any(isinstance(part, tracing.ARRAY) for part in key)
    for name, args, kwargs, _ in operations:
        if name in ("take", "take_along_axis") and args[1].size:
            indices = np.asarray(
                args[1].to_device(array_api_strict.Device("CPU_DEVICE"))
            )
            length = args[0].shape[kwargs.get("axis") or 0]
            assert 0 <= indices.min() <= indices.max() < length


@pytest.mark.parametrize(
    ("name", "inputs"), [("ndtr", 1), ("gammainc", 2), ("betainc", 3)]
)
def test_special_functions_take_float64(name, inputs):
    function = library_function(name, xp)
    assert "d" * inputs + "->d" in function.types
