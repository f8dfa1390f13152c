"""A few checkpoints that stand for very many, at the price of a small error.

A random walk that is looked at in steps of standard deviation s crosses a boundary as
often as Brownian motion crosses one that lies 0.58 s further out (Siegmund). So to
skip checkpoints, move the bounds inwards by the difference of the two allowances.
"""

import numpy as np

from ..._arrays.namespace import Floats
from .checkpoints import Counts

NORMAL_OVERSHOOT = 0.5825971579390107  # -zeta(1/2) / sqrt(2 pi)
# A bound whose rate exceeds the least by more adds nothing that survives the error.
RELEVANT_NATS = 12.0

_MERGED_STEPS = 300


def merge(variances: Floats) -> tuple[Counts, Floats]:
    """Return the checkpoints to keep, and how many counts to move their bounds in.

    `variances` are those of the steps from each checkpoint to the next.
    """
    if np.count_nonzero(variances) < 2 * _MERGED_STEPS:
        return np.arange(variances.size + 1), np.zeros(variances.size + 1)
    # A step that is long already counts as one, so that it leaves enough for the rest.
    step = variances.sum() / _MERGED_STEPS
    while (shorter := np.minimum(variances, step).sum() / _MERGED_STEPS) < 0.9 * step:
        step = shorter
    is_long = variances >= step
    ticks = np.floor(np.minimum(variances, step).cumsum() / step)
    is_kept = np.append(True, is_long | (np.diff(ticks, prepend=0) > 0))
    is_kept[:-1] |= is_long
    is_kept[-1] = True
    (kept,) = np.nonzero(is_kept)

    merged = np.add.reduceat(variances, kept[:-1]) + 1e-300
    typical = np.add.reduceat(variances * np.sqrt(variances), kept[:-1]) / merged
    shifts = NORMAL_OVERSHOOT * (np.sqrt(merged) - typical)
    # A checkpoint takes the mean of the steps beside it, if they are of its own scale.
    weights = np.minimum(merged, step) / np.maximum(merged, step)
    return kept, np.convolve(weights * shifts, [1, 1]) / np.convolve(weights, [1, 1])
