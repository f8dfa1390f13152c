"""Plain simulation."""

import numpy as np

from .._arrays.namespace import Array
from . import compiled

_SAMPLES_AT_A_TIME = 2**16


def exceeding(
    dist: str, n: int, d: Array, samples: int, rng: np.random.Generator
) -> Array:
    """Count how many null statistics are at least each `d`.

    `samples` must be a multiple of the kernel's LANES.
    """
    kernel = compiled
    counts = np.zeros(d.shape, np.int64)
    for start in range(0, samples, _SAMPLES_AT_A_TIME):
        size = min(_SAMPLES_AT_A_TIME, samples - start)
        statistics = kernel.simulate(dist == "norm", n, size // kernel.LANES, rng)
        statistics.sort()
        counts += size - np.searchsorted(statistics, d.astype(np.float32))
    return counts
