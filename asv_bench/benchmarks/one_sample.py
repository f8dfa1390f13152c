"""One sample."""

import subprocess
import sys
import timeit
import tracemalloc
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import ndtr

import ks_exact

from .common import Race, asv_suite

LAWS = {"kolmogn_exact": stats.kstwo, "ksone_bt": stats.ksone}


def spread(n, points=1000):
    return np.linspace(0.5, 2.5, points) / np.sqrt(n)


def law_race(name, method, n, target, every=1):
    """SciPy works point by point, so it is timed on `every`-th point."""

    def prepare():
        x = spread(n) if method == "sf" else np.linspace(0.0005, 0.9995, 1000)
        ours, theirs = (
            getattr(law, method) for law in (getattr(ks_exact, name), LAWS[name])
        )
        return partial(ours, x, n), partial(theirs, x[every // 2 :: every], n)

    work = f"`{name}.{method}`, 1,000 points, n = {n:,}"
    return Race(work, prepare, target, peer_share=1 / every)


def kstest_race(work, target, draw, *arguments, **options):
    def prepare():
        x = draw(np.random.default_rng(0))
        tests = ks_exact.kstest, stats.kstest
        return tuple(partial(test, x, *arguments, **options) for test in tests)

    return Race(work, prepare, target)


def normal_race(n, shift):
    work = f"`kstest(x, 'norm')`, n = {n:,}, null {'false' if shift else 'true'}"
    return kstest_race(work, 3, lambda rng: rng.normal(shift, size=n), "norm")


RACES = [
    *(law_race("kolmogn_exact", "sf", n, 100, every=4) for n in (20, 100, 140, 1000)),
    *(law_race(name, "sf", 10**4, 1000, every=20) for name in LAWS),
    *(law_race("kolmogn_exact", "isf", n, 50, every=20) for n in (100, 10**4)),
    *(normal_race(n, shift) for n in (10**5, 10**6, 10**7) for shift in (0, 1)),
    kstest_race(
        "`kstest(x, 'gamma', args=(2.5,))`, n = 1,000,000",
        4,
        lambda rng: rng.gamma(2.5, size=10**6),
        "gamma",
        (2.5,),
    ),
    kstest_race(
        "`kstest`, 2,000 samples of 100",
        150,
        lambda rng: rng.normal(size=(2000, 100)),
        "norm",
        axis=1,
    ),
]


def cost_against_size():
    large, small = (
        min(timeit.repeat(partial(ks_exact.kolmogn_exact.sf, spread(n), n), number=5))
        for n in (10**9, 10**4)
    )
    return f"{large / small:.2f}x (target: at most 1.5x)"


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def law_memory():
    d = spread(10**4, 10**7)
    extra = peak_bytes(lambda: ks_exact.kolmogn_exact.sf(d, 10**4)) - d.nbytes
    return f"{extra / 1e6:.1f} MB (target: at most 200 MB)"


def kstest_memory(cdf):
    x = np.random.default_rng(0).normal(size=10**7)
    return f"{peak_bytes(lambda: ks_exact.kstest(x, cdf)) / x.nbytes:.2f}x (target: 3x)"


def import_time(statement):
    script = (
        f"import scipy.stats, time; start = time.perf_counter(); {statement}; "
        "print(time.perf_counter() - start)"
    )
    runs = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(5))
    return f"{min(map(float, runs)) * 1e3:.0f} ms (target: under 50 ms)"


FIGURES = {
    "Cost of a point at n = 10^9, against n = 10^4": cost_against_size,
    "Memory for `sf` on 10^7 points, beyond input and output": law_memory,
    "Memory for `kstest` with a name, against its sample": partial(
        kstest_memory, "norm"
    ),
    "Memory for `kstest` with a ufunc, against its sample": partial(
        kstest_memory, ndtr
    ),
    **{
        f"`{statement}`, after `import scipy.stats`": partial(import_time, statement)
        for statement in ("import ks_exact", "from ks_exact import kstest")
    },
}


class OneSample(asv_suite(RACES)):
    pass
