"""As much of the array API as the surface needs, on Python floats.

One point then takes a tenth of the time that it takes in an array of length one.
"""

import math
from types import SimpleNamespace

import numpy as np

FLOATS = SimpleNamespace(
    asarray=lambda values, dtype, device: values,
    asinh=math.asinh,
    astype=lambda x, dtype: dtype(x),
    float64=float,
    floor=math.floor,
    int64=int,
    log1p=math.log1p,
    sqrt=math.sqrt,
    take=np.ndarray.item,
    where=lambda condition, x, y: x if condition else y,
)
