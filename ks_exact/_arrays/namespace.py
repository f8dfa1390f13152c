"""Which library and device a call computes on, and moves to and from the host."""

from contextlib import AbstractContextManager, nullcontext
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import Any, TypeAlias, cast

import array_api_compat as compat
import numpy as np

Array: TypeAlias = Any
Namespace: TypeAlias = Any
Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]

_HOST_TYPES = (np.ndarray, np.generic, float, int, list, tuple, type(None))


def is_foreign(value: object) -> bool:
    """Say whether `value` is an array of a library other than NumPy."""
    return not isinstance(value, _HOST_TYPES) and compat.is_array_api_obj(value)


def namespace_of(*values: object) -> Namespace:
    """Return the namespace of the arrays in `values`: `numpy` itself by default.

    Scalars, sequences and pandas objects mix with any one library.
    """
    foreign = [value for value in values if is_foreign(value)]
    if not foreign:
        return np
    arrays = foreign + [v for v in values if isinstance(v, np.ndarray) and v.ndim]
    if any(map(is_dask, foreign)):
        arrays = foreign  # Dask's blocks are NumPy arrays, so the two mix.
    spaces = {compat.array_namespace(array) for array in arrays}
    if len(spaces) > 1:
        names = sorted({type(array).__module__.split(".")[0] for array in arrays})
        raise TypeError(
            f"The arguments mix arrays of different libraries ({' and '.join(names)}). "
            "Convert them to one library first."
        )
    return spaces.pop()


def device_of(*values: object) -> Any:
    """Return the device of the first array that is not NumPy's, or None."""
    for value in values:
        if is_foreign(value):
            return compat.device(value)
    return None


def constant(values: Any, like: Array, xp: Namespace, dtype: Any = None) -> Array:
    """Put host `values` on the device of `like`, as float64 unless told otherwise."""
    dtype = xp.float64 if dtype is None else dtype
    return xp.asarray(values, dtype=dtype, device=device_of(like))


def clip(xp: Namespace, x: Array, min: Any = None, max: Any = None) -> Array:
    """Like ``xp.clip``, whose CuPy wrapper indexes by masks, and so stalls the GPU."""
    if min is not None:
        x = np.maximum(x, min) if xp is np else xp.where(x < min, min, x)
    if max is not None:
        x = np.minimum(x, max) if xp is np else xp.where(x > max, max, x)
    return x


def to_host(array: Array) -> np.ndarray[Any, Any]:
    """Copy an array to NumPy. Every transfer from a device goes through here."""
    if not is_foreign(array):
        return np.asarray(array)
    if compat.is_cupy_array(array):
        return array.get()
    if compat.is_torch_array(array):
        return array.detach().cpu().numpy()
    if compat.is_array_api_strict_namespace(xp := compat.array_namespace(array)):
        return np.asarray(array.to_device(xp.Device("CPU_DEVICE")))
    return np.asarray(array)


def off_device(value: Any) -> Any:
    """Copy another library's array to NumPy. Leave all else, such as masks, alone."""
    return to_host(value) if is_foreign(value) else value


def is_dask(value: object) -> bool:
    """Say whether `value` is a Dask array, without importing Dask."""
    return is_foreign(value) and compat.is_dask_array(value)


def is_chunked(value: object) -> bool:
    """Say whether `value` is any Dask collection, without importing Dask."""
    return type(value).__module__.startswith("dask")


def as_dask_array(value: Any) -> Any:
    """Turn a Dask Series or DataFrame into an array, lazily. Leave all else alone."""
    return value.to_dask_array() if is_chunked(value) and not is_dask(value) else value


def is_real(value: Any) -> bool:
    """Say whether `value` is a real number, or an array or a sequence of them."""
    if type(value) in (float, int):
        return True
    if is_foreign(value):
        return not compat.array_namespace(value).isdtype(
            value.dtype, "complex floating"
        )
    array = np.asarray(value)
    if array.dtype == object:
        return all(isinstance(item, Real | Decimal) for item in array.flat)
    return array.dtype.kind in "biuf"


def floating_dtype(xp: Namespace, *values: object) -> Any:
    """Return the dtype of a result on a library other than NumPy.

    It is that of the floating arrays among `values`, or else the widest there is.
    """
    dtypes = [v.dtype for v in cast(tuple[Array, ...], values) if is_foreign(v)]
    floating = [dtype for dtype in dtypes if xp.isdtype(dtype, "real floating")]
    if floating:
        return xp.result_type(*floating)
    return xp.result_type(float) if compat.is_jax_namespace(xp) else xp.float64


def double_precision(xp: Namespace, device: Any) -> AbstractContextManager[object]:
    """Return a context in which float64 works on `device`, or say that none does."""
    if xp is np:
        return nullcontext()
    if compat.is_cupy_namespace(xp):
        return device  # CuPy creates arrays on the current GPU only
    if compat.is_jax_namespace(xp):
        jax = import_module("jax")
        owner = jax if hasattr(jax, "enable_x64") else import_module("jax.experimental")
        return owner.enable_x64(True)
    try:
        xp.empty(0, dtype=xp.float64, device=device)
    except (AttributeError, RuntimeError, TypeError, ValueError) as error:
        raise TypeError(
            f"ks_exact computes in float64, which the device {device} does not have. "
            "Move the arrays to a device that has it, such as the CPU."
        ) from error
    return nullcontext()


def asarray(value: Any, xp: Namespace, device: Any, dtype: Any = None) -> Array:
    """Make `value` an array of `xp`. An array stays on the device where it is."""
    if xp is np:
        return np.asarray(value, dtype=dtype)
    if is_foreign(value):
        if compat.is_torch_array(value):
            value = value.detach()  # a gradient through our branches would be wrong
        return value if dtype is None else xp.astype(value, dtype, copy=False)
    return xp.asarray(np.array(value), dtype=dtype, device=device)
