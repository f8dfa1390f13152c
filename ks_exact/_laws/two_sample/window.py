"""A window of cells on one diagonal, and two ways to carry it forward, in NumPy."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._arrays.namespace import Floats
from ..._arrays.special import reach

KERNEL_NATS = 83.0  # weights below 1e-36 of the largest are dropped
_JUMP_CHUNK = 1024


@dataclass
class Window:
    """Cells `first`, `first` + 1, ... of diagonal `k`, and the values beyond them.

    A cell holds a probability given that the path visits it, so every new value is
    a weighted mean of old ones, and nothing overflows or needs normalising.
    """

    under: float
    over: float
    k: int = 0
    first: int = 0
    cells: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def last(self) -> int:
        return self.first + len(self.cells) - 1

    def read(self, first: int, last: int) -> Floats:
        """Return a copy of cells `first` to `last`."""
        values = np.empty(last + 1 - first)
        start, stop = max(self.first - first, 0), max(self.last + 1 - first, 0)
        values[:start], values[stop:] = self.under, self.over
        kept, offset = values[start:stop], max(first - self.first, 0)
        kept[:] = self.cells[offset : offset + len(kept)]
        return values

    def step_to(self, k: int, first: int, last: int) -> None:
        """Reach cells `first` to `last` of diagonal `k`, one diagonal at a time."""
        start = first - (k - self.k)
        cells = self.read(start, last)
        if start < 0 or last > self.k:
            # A cell off the lattice has weight 0, but only up to rounding.
            cells[: max(-start, 0)] = cells[max(self.k + 1 - start, 0) :] = 0.0
        for diagonal in range(self.k + 1, k + 1):
            # A path at cell i came from cell i - 1 with chance i / diagonal.
            start += 1
            change = cells[:-1] - cells[1:]
            change *= np.arange(start, last + 1.0)
            change /= diagonal
            change += cells[1:]
            cells = change
        self.k, self.first, self.cells = k, first, cells

    def jump(self, k: int, first: int, last: int) -> None:
        """Reach cells `first` to `last` of diagonal `k` at once.

        The hypergeometric weights factor into two binomials with any common share
        of x-steps. Each chunk of cells takes its own, which keeps them in range.
        """
        steps, chunks, i = k - self.k, [np.empty(0)], first
        while i <= last:
            count = min(last + 1 - i, 1 + int(2 * math.sqrt(i * (k - i) / k)))
            count = min(count, _JUMP_CHUNK)
            share = (i + count / 2) / (k + 1)
            mean, margin = (
                int(steps * share),
                1 + int(reach(steps * share, KERNEL_NATS)),
            )
            fewest, most = max(0, mean - margin), min(steps, mean + margin)
            kernel = _binomial(fewest, most, steps, share)
            sources = i - most, i + count - 1 - fewest
            weights = _binomial(*sources, self.k, share)
            sums = np.convolve(weights * self.read(*sources), kernel, "valid")
            chunks.append(sums / np.convolve(weights, kernel, "valid"))
            i += count
        self.k, self.first, self.cells = k, first, np.concatenate(chunks)


def _binomial(first: int, last: int, trials: int, share: float) -> Floats:
    """Return binomial weights at `first` to `last`, relative to the largest."""
    s = np.arange(float(first), last)
    mode = min(max(int((trials + 1) * share), first), last) - first
    return weights_from_ratios(share * (trials - s), (1 - share) * (s + 1), mode)


def weights_from_ratios(numerators: Floats, denominators: Floats, mode: int) -> Floats:
    """Return weights with these successive ratios, and with 1 at the index `mode`."""
    with np.errstate(under="ignore"):
        down = np.cumprod((denominators[:mode] / numerators[:mode])[::-1])[::-1]
        up = np.cumprod(numerators[mode:] / denominators[mode:])
    weights = np.concatenate([down, [1.0], up])
    weights[weights < math.exp(-KERNEL_NATS)] = 0.0
    return weights
