"""The shipped tables, one file for each law, read on first use."""

from functools import cache
from pathlib import Path

import numpy as np

from ..._arrays.namespace import Floats

FOLDER = Path(__file__).with_name("data")


@cache
def table(law: str, part: str) -> Floats:
    """Return one array of a law's file, flattened. Callers must not modify it."""
    with np.load(FOLDER / f"{law}.npz", allow_pickle=False) as archive:
        return archive[part].astype(np.float64).ravel()
