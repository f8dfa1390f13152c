"""A picture of a test."""

from __future__ import annotations

from typing import Any

from .._inputs.nulls.parameters import require_one_law
from .._inputs.nulls.reader import is_null, read_null
from .._inputs.samples.tabulated import as_table, common_cells
from .._procedures.plotting import axes_or_current, draw_against_law, draw_two_samples
from .kstest import kstest


def plot_test(x: Any, cdf_or_sample: Any, ax: Any = None) -> Any:
    """Draw the two-sided test: both CDFs, the 95% band, the gap D and the p-value.

    Parameters
    ----------
    x : array_like, Grouped or Weighted
        A one-dimensional sample without NaN.
    cdf_or_sample : distribution, str, callable or sample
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
    when the p-value is below 0.05. Cells are drawn as lines that join their edges,
    where alone they are compared. The test uses every observation, while the curves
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
    if is_null(cdf_or_sample):
        sample = as_table("x", x)
        null = read_null(cdf_or_sample, argument="cdf_or_sample", error=ValueError)
        require_one_law(null)
        null.checked(sample.spans()[1][:1])
        result = kstest(x, cdf_or_sample)
        return draw_against_law(axes_or_current(ax), sample, null, result)
    tables = as_table("x", x), as_table("cdf_or_sample", cdf_or_sample)
    result = kstest(x, cdf_or_sample)
    if (cells := common_cells(tables)) is not None:
        tables = tables[0].binned(cells), tables[1].binned(cells)
    return draw_two_samples(axes_or_current(ax), *tables, result)
