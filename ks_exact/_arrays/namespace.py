"""Which library and device a call computes on, and moves to and from the host."""

from typing import Any, TypeAlias

import array_api_compat as compat
import numpy as np

Array: TypeAlias = Any
Namespace: TypeAlias = Any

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
    return next((compat.device(value) for value in values if is_foreign(value)), None)


def constant(values: Any, like: Array, xp: Namespace, dtype: Any = None) -> Array:
    """Put host `values` on the device of `like`, as float64 unless told otherwise."""
    dtype = xp.float64 if dtype is None else dtype
    return xp.asarray(values, dtype=dtype, device=device_of(like))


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
