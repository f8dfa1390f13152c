"""A picture of a test."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.nulls.reader import is_null, read_null
from .._inputs.numbers import as_vector
from .._procedures.plotting import axes_or_current, draw_test
from .kstest import kstest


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
    other: Any
    if is_null(cdf_or_sample):
        other = read_null(cdf_or_sample, argument="cdf_or_sample", error=ValueError)
        other.checked(sample[:1].astype(np.float64))
        result = kstest(sample, cdf_or_sample)
    else:
        other = np.sort(as_vector("cdf_or_sample", cdf_or_sample))
        result = kstest(sample, other)
    return draw_test(axes_or_current(ax), sample, other, result)
