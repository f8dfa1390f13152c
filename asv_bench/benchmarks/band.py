"""Bands, discontinuous laws and plots."""

import math
import time
from functools import partial

import numpy as np
from scipy import stats

import ks_exact
from ks_exact._laws.band.equal_local_levels import lower_bounds

from .common import Race, asv_suite


def constant_band(n):
    i, d = np.arange(1, n + 1), 1.358 / math.sqrt(n)
    return np.clip([i / n - d, (i - 1) / n + d], 0, 1)


def discrete_test(n, mean):
    x, law = np.random.default_rng(0).poisson(mean, n), stats.poisson(mean)
    return partial(ks_exact.kstest, x, law), partial(stats.kstest, x, law.cdf)


def picture(n):
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    x = np.random.default_rng(0).normal(size=n)

    def render(draw):
        figure = Figure()
        draw(figure.subplots())
        FigureCanvasAgg(figure).draw()

    return (
        partial(render, lambda ax: ks_exact.plot_test(x, "norm", ax)),
        partial(render, lambda ax: ax.ecdf(x[: n // 10])),
    )


def growth(prepare, sizes, repeats=3):
    """Describe the best CPU time at each size, and the power of n that it follows."""
    seconds = []
    for n in sizes:
        job, laps = prepare(n), []
        for _ in range(repeats):
            started = time.process_time()
            job()
            laps.append(time.process_time() - started)
        seconds.append(min(laps))
    exponent = math.log(seconds[-1] / seconds[-2]) / math.log(sizes[-1] / sizes[-2])
    times = (f"{t:.2g} s at n = {n:,}" for n, t in zip(sizes, seconds, strict=True))
    return f"{', '.join(times)}; n^{exponent:.2f} at the end"


def probability_job(n):
    return partial(ks_exact.band_probability, *constant_band(n))


def local_levels_job(n):
    def job():
        lower_bounds.cache_clear()
        ks_exact.confidence_band(np.arange(n), shape="equal_local_levels")

    return job


def first_local_levels(n):
    return local_levels_job(n), probability_job(n)


def power_job(n):
    return partial(ks_exact.power, n, stats.norm(), stats.norm(3 / math.sqrt(n)))


SIZES = (100, 1000, 10**4, 10**5, 10**6)
WRONG = "SciPy, which ignores the jumps"
RACES = [
    *(
        Race(
            f"The first equal-local-levels band, n = {n:,}",
            partial(first_local_levels, n),
            0.3,
            "one band_probability",
        )
        for n in SIZES[:4]
    ),
    Race("kstest, 100 from poisson(3)", partial(discrete_test, 100, 3), 2, WRONG),
    Race("kstest, 1e6 from poisson(3)", partial(discrete_test, 10**6, 3), None, WRONG),
    Race(
        "kstest, 1e6 from poisson(1e4)", partial(discrete_test, 10**6, 1e4), None, WRONG
    ),
    Race(
        "plot_test, 1e7 points, rendered",
        partial(picture, 10**7),
        None,
        "Axes.ecdf",
        0.1,
    ),
]
FIGURES = {
    "Growth of band_probability (target: 1 s at n = 100,000)": partial(
        growth, probability_job, SIZES
    ),
    "Growth of an equal-local-levels band": partial(
        growth, local_levels_job, SIZES[:4]
    ),
    "Growth of power": partial(growth, power_job, SIZES[:4]),
}


class Band(asv_suite(RACES)):
    pass
