"""Bands, discontinuous laws and plots."""

import math
import time
from functools import partial

import numpy as np
from scipy import fft, special, stats

import ks_exact
from ks_exact._laws.band.equal_local_levels import _local_log_odds

from .common import Race, asv_suite

FFT = "Moscovich and Nadler's method on scipy.fft"


def constant_band(n, sides=2):
    i, d = np.arange(1, n + 1), 1.358 / math.sqrt(n)
    upper = (i - 1) / n + d if sides == 2 else np.ones(n)
    return np.clip(i / n - d, 0, 1), np.clip(upper, 0, 1)


def by_fft(lower, upper):
    """Convolve the counts within the band with a Poisson law, once for each bound.

    This stands in for crossing-probability, which needs FFTW and a manual build.
    """
    n, bounds = lower.size, np.concatenate([lower, upper])
    order = np.argsort(bounds, kind="stable")
    counts = np.arange(n + 2)
    log_factorials = special.gammaln(counts + 1)
    row, now = np.ones(1), 0.0
    for index, then in zip(order.tolist(), bounds[order].tolist(), strict=True):
        if then > now:
            size, mean = row.size, n * (then - now)
            poisson = np.exp(
                counts[:size] * math.log(mean) - mean - log_factorials[:size]
            )
            padded = fft.next_fast_len(2 * size - 1, real=True)
            product = fft.rfft(row, padded) * fft.rfft(poisson, padded)
            row, now = fft.irfft(product, padded)[:size], then
        row = np.append(row, 0.0) if index < n else row[1:]
    return row[0] * math.exp(-n * (1 - now)) / stats.poisson.pmf(n, n)


def against_fft(n, sides=2):
    band = constant_band(n, sides)
    return partial(ks_exact.band_probability, *band), partial(by_fft, *band)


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
        _local_log_odds.cache_clear()
        ks_exact.confidence_band(np.arange(n), shape="equal_local_levels")

    return job


def power_job(n):
    return partial(ks_exact.power, n, stats.norm(), stats.norm(3 / math.sqrt(n)))


SIZES = (100, 1000, 10**4, 10**5, 10**6)
WRONG = "SciPy, which ignores the jumps"
RACES = [
    *(
        Race(f"band_probability, n = {n:,}", partial(against_fft, n), 1, FFT)
        for n in SIZES[:3]
    ),
    Race(
        "band_probability, one-sided, n = 10,000",
        partial(against_fft, 10**4, 1),
        1,
        FFT,
    ),
    Race("kstest, 100 from poisson(3)", partial(discrete_test, 100, 3), None, WRONG),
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
