"""The few ends of blocks of ties that matter when one sample is much the smaller."""

import numpy as np

from .crossing import Integers
from .hypergeometric import widened


def decisive_ends(
    h: int, small: Integers, large: Integers, below: Integers, up_to: Integers
) -> Integers:
    """Return `ends` for `Crossing.of`, in time that follows the smaller sample's size.

    `small` and `large` are each sample's cumulative counts at its own distinct values,
    without a leading 0. `below` and `up_to` count the larger sample's observations
    below, and at or below, each distinct value of the smaller.

    Paths never go down. So for each number of steps of the smaller sample, it is
    enough to check the two ends around each place where a boundary passes it.
    """
    m, total = int(small[-1]), int(small[-1] + large[-1])
    steps = widened(np.arange(m + 1), total) * total
    places = np.concatenate([(steps - h) // m, -(-(steps + h) // m)])
    places = places[(places > 0) & (places < total)].astype(np.int64)

    seen = np.append(0, small)
    starts, stops = np.append(0, below + seen[:-1]), np.append(0, up_to + small)
    block = starts.searchsorted(places, side="right") - 1
    # Between the blocks that hold the smaller sample, the ends are the larger one's.
    index = large[:-1].searchsorted(places - seen[block], side="right")
    own = np.array([np.where(index > 0, large[index - 1], 0), large[index]])
    is_within = places < stops[block]
    around = np.where(is_within, [starts[block], stops[block]], own + seen[block])
    ends = np.unique(around)
    return ends[(ends > 0) & (ends < total)]
