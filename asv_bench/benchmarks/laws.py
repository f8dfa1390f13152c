"""The laws, against the normal distribution."""

from functools import partial

import numpy as np
from scipy import stats
from scipy.special import ndtr

import ks_exact
from ks_exact._laws.table import tabulate

from .common import Race, asv_suite

POINTS = 10**6
ONE_SAMPLE = "kolmogn_exact", "ksone_bt"
PEERS = {"ndtr": ndtr, "norm.sf": stats.norm.sf, "norm.isf": stats.norm.isf}


def inputs(law, method, n, size):
    """Return our points and the peer's, each a random sample of its own law."""
    q = np.random.default_rng(0).random(size) if size else 0.05
    if method in ("ppf", "isf"):
        return q, q
    return law.isf(q, n), stats.norm.isf(q)


def with_no_table(job):
    tabulate.table_of.cache_clear()
    tabulate._smaller_tail.cache_clear()
    return job()


def race(name, method, n, peer, target=1, size=POINTS, first=False):
    def prepare():
        law = getattr(ks_exact, name)
        ours, theirs = inputs(law, method, n, size)
        job = partial(getattr(law, method), ours, n)
        return partial(with_no_table, job) if first else job, partial(
            PEERS[peer], theirs
        )

    points = "10^6 points" if size else "one point"
    work = f"`{name}.{method}`, {points}, n = {n:,}{', first call' * first}"
    return Race(work, prepare, target, f"SciPy's `{peer}`")


RACES = [
    *(
        race(name, method, n, "ndtr")
        for name in ONE_SAMPLE
        for method, n in (("sf", 20), ("sf", 100), ("cdf", 10**4), ("logsf", 10**12))
    ),
    *(
        race(name, "sf", n, "norm.sf", first=True)
        for name in ONE_SAMPLE
        for n in (100, 10**4, 10**12)
    ),
    *(
        race(name, method, n, "norm.isf")
        for name in ONE_SAMPLE
        for method, n in (("isf", 100), ("ppf", 10**6))
    ),
    *(race("lilliefors_norm", "sf", n, "norm.sf") for n in (3, 5, 50)),
    *(
        race(name, method, n, f"norm.{method}", target, size=None)
        for method, target in (("sf", 5), ("isf", 1))
        for name in ONE_SAMPLE
        for n in (20, 100, 10**6)
    ),
]


class Laws(asv_suite(RACES)):
    pass
