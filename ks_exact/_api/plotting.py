"""A picture of a test."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.namespace import Floats
from .._distributions.one_sample import kolmogn_exact
from .._distributions.two_sample import smirnov2_exact
from .._inputs.nulls.jump_laws import is_discontinuous, jump_law
from .._inputs.nulls.reader import is_null
from .._inputs.numbers import as_vector, checked_cdf, methods_of, named_law
from .._procedures.drawing import (
    axes_or_current,
    draw_band,
    look_past_outliers,
    step_points,
)
from .._procedures.result import KstestResult
from .kstest import kstest

_ALPHA = 0.05
# Past this product of two sizes, the one-sample law gives the band to within a pixel.
_MAX_EXACT_LATTICE = 10**7


def plot_test(x: ArrayLike, cdf_or_sample: Any, ax: Any = None) -> Any:
    """Draw the two-sided test: both CDFs, the 95% band, the gap D and the p-value.

    Parameters
    ----------
    x : array_like
        A one-dimensional sample without NaN.
    cdf_or_sample : distribution, str, callable or array_like
        What `x` is compared with, as in `kstest`: a distribution or a second sample.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default the current axes.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    kstest, confidence_band

    Notes
    -----
    The band surrounds the CDF of `x`. For continuous data, the other curve leaves it
    when the p-value is below 0.05. The test uses every observation, while the curves
    are thinned to a few thousand points. If outliers would squeeze the curves, up to
    2% of the data at each end lie out of view. Matplotlib is imported on first use.

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> from ks_exact import plot_test
    >>> ax = plot_test(np.linspace(-1, 2, 30), "norm", Figure().subplots())
    >>> ax.get_title()
    'D = 0.21, p = 0.12'
    """
    sample = np.sort(as_vector("x", x))
    other = named_law("cdf_or_sample", cdf_or_sample)
    is_sample = not is_null(other)
    if is_sample:
        other = np.sort(as_vector("cdf_or_sample", other))
    else:
        cdf = methods_of("cdf_or_sample", other).cdf
        checked_cdf("cdf_or_sample", cdf, sample[:1].astype(np.float64))
    ax = axes_or_current(ax)
    result = kstest(sample, other)

    where = float(result.statistic_location)
    samples = [sample, other] if is_sample else [sample]
    samples = [one.astype(np.float64, copy=False) for one in samples]
    points = step_points(samples, extra=[where])
    heights = _empirical(samples[0], points)
    width = _half_width(*map(len, samples))
    bounds = np.maximum(heights - width, 0), np.minimum(heights + width, 1)
    draw_band(ax, points, heights, bounds, f"sample (n = {sample.size:,})", "95% band")

    if is_sample:
        label = f"second sample (n = {other.size:,})"
        ax.step(points, _empirical(samples[1], points), where="post", label=label)
    elif is_discontinuous(other):
        levels = jump_law(other, ()).around(points)[1].cdf
        ax.step(points, levels, where="post", label="null distribution")
    else:
        with np.errstate(all="ignore"):  # the margins may lie off a formula's domain
            levels = np.clip(cdf(points), 0, 1)
        ax.plot(points, levels, label="null distribution")

    # A one-sample CDF falls shortest just before an observation.
    side: Any = "right" if is_sample or result.statistic_sign > 0 else "left"
    height = np.searchsorted(samples[0], where, side) / sample.size
    ends = [height, height - float(result.statistic_sign * result.statistic)]
    at = [np.clip(where, points[0], points[-1])] * 2
    ax.plot(at, ends, color="black", linewidth=2, marker="_", label="gap D")
    ax.set_title(f"D = {result.statistic:.3g}, {_describe_pvalue(result)}")
    look_past_outliers(ax, samples, keep=float(at[0]))
    rises_late = _empirical(samples[0], np.mean(ax.get_xlim())) < 0.5
    ax.legend(loc="upper left" if rises_late else "lower right")
    return ax


def _empirical(ordered: Floats, points: Floats) -> Floats:
    return np.searchsorted(ordered, points, side="right") / ordered.size


def _half_width(n: int, m: int | None = None) -> float:
    if m is None:
        return float(kolmogn_exact.isf(_ALPHA, n))
    if m * n <= _MAX_EXACT_LATTICE:
        return float(smirnov2_exact.isf(_ALPHA, n, m))
    return float(kolmogn_exact.isf(_ALPHA, round(m * n / (m + n))))


def _describe_pvalue(result: KstestResult) -> str:
    if result.pvalue == 0:
        return f"p < {np.finfo(result.pvalue.dtype).smallest_normal:.0e}"
    relation = "=" if result.method.startswith("exact") else "\N{ALMOST EQUAL TO}"
    return f"p {relation} {result.pvalue:.2g}"
