"""A band as bounds on N(t), the number of n uniform points at or below t."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._arrays.namespace import Floats

Counts: TypeAlias = NDArray[np.int64]


class Checkpoints(NamedTuple):
    """The event that ``least[k] <= N(time[k]) <= most[k]`` for every k.

    `time` does not decrease. `rest` is ``1 - time``, kept apart so that a time close
    to 1 loses no digits.
    """

    n: int
    time: Floats
    rest: Floats
    least: Counts
    most: Counts

    def select(self, keep: NDArray[np.bool_]) -> "Checkpoints":
        """Return some of the checkpoints."""
        n, time, rest, least, most = self
        return Checkpoints(n, time[keep], rest[keep], least[keep], most[keep])

    def tightened(self) -> "Checkpoints":
        """Make the bounds monotone, as N is. The event stays the same."""
        return self._replace(
            least=np.maximum.accumulate(np.maximum(self.least, 0)),
            most=minimum_from_here_on(np.minimum(self.most, self.n)),
        )

    def is_impossible(self) -> bool:
        """Say whether tightened bounds contradict each other, N(0) = 0 or N(1) = n."""
        return bool(
            (self.least > self.most).any()
            or self.least[self.time == 0].any()
            or (self.most[self.rest == 0] < self.n).any()
        )


def minimum_from_here_on(values: NDArray[np.generic]) -> np.ndarray:
    """Return the minimum of each entry and all that follow it."""
    return np.minimum.accumulate(values[::-1])[::-1]


def in_time_order(
    n: int, time: Floats, rest: Floats, least: Counts, most: Counts
) -> Checkpoints:
    """Sort checkpoints, and iron out rounding noise between `time` and `rest`."""
    order = np.lexsort((-rest, np.minimum(time, 0.5)))
    time, rest = np.maximum.accumulate(time[order]), np.minimum.accumulate(rest[order])
    return Checkpoints(n, time, rest, least[order], most[order])


def from_order_statistics(
    lower: Floats,
    upper: Floats,
    lower_rest: Floats | None = None,
    upper_rest: Floats | None = None,
) -> Checkpoints:
    """Restate ``lower[i] <= U_(i+1) <= upper[i]``, for bounds within [0, 1].

    `lower_rest` and `upper_rest` are one minus the bounds, where known better.
    """
    n = lower.size
    lower_rest = 1 - lower if lower_rest is None else lower_rest
    upper_rest = 1 - upper if upper_rest is None else upper_rest
    earlier = np.arange(n, dtype=np.int64)
    return in_time_order(
        n,
        time=np.concatenate([upper, lower]),
        rest=np.concatenate([upper_rest, lower_rest]),
        least=np.concatenate([earlier + 1, np.zeros_like(earlier)]),
        most=np.concatenate([np.full_like(earlier, n), earlier]),
    )
