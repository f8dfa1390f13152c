"""The simulated tests: weights, and a family fitted to cells."""

import timeit
from functools import partial

import numpy as np
from scipy import stats

from ks_exact import Grouped, Weighted, kstest, lilliefors


def fitted_cells():
    x = np.random.default_rng(0).normal(size=10**4)
    return partial(lilliefors, Grouped.from_histogram(np.histogram(x, 50)))


def weighted(second=None):
    x, y, weights = np.random.default_rng(0).lognormal(size=(3, 10**6))
    return lambda: kstest(Weighted(x, weights), second or Weighted(y, weights))


def milliseconds(prepare):
    return f"{min(timeit.repeat(prepare(), number=1, repeat=3)) * 1e3:.0f} ms"


WORK = {
    "`lilliefors` of 50 cells (target: 50 ms)": fitted_cells,
    "1e6 weighted values against a law (target: 1 s)": partial(
        weighted, stats.lognorm(1)
    ),
    "The same against 1e6 others (target: 1 s)": weighted,
}
FIGURES = {name: partial(milliseconds, prepare) for name, prepare in WORK.items()}
RACES = []


class Simulated:
    params, param_names = list(WORK), ("work",)

    def setup(self, work):
        self.job = WORK[work]()

    def time_test(self, work):
        self.job()
