"""The shipped tables, read on first use."""

from functools import cache
from pathlib import Path

import numpy as np

from ..._arrays.namespace import Floats

PATH = Path(__file__).with_name("coefficients.npz")


@cache
def table(name: str) -> Floats:
    """Return one table, flattened. Callers must not modify it."""
    with np.load(PATH, allow_pickle=False) as archive:
        return archive[name].astype(np.float64).ravel()
