"""Write docs/accuracy.md and its plot: our error and SciPy's, against the oracles.

    python -m docs.scripts.accuracy

It needs the ``test`` extra, and takes about six minutes.
"""

import math
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy
from scipy import stats

import ks_exact
from ks_exact._laws.continuous import ContinuousLaw
from tests.laws.test_table import direct, points, tabulated
from tests.oracles import one_sample, two_sample

DOCS = Path(__file__).parents[1]
SIZES = [5, 20, 100, 140, 141, 300, 1000, 10**4, 10**5, 10**6, 10**9, 10**12]
PAIRS = [(12, 17), (100, 80), (7, 3000), (600, 500), (1500, 1500), (10_001, 30)]
Z = [*np.geomspace(0.045, 0.45, 8), *np.linspace(0.55, 3.05, 16), 4.5, 7, 12, 18]
COMPARED_SIZES = [*range(1, 151), *np.geomspace(160, 2**53, 100).round()]
SCIPY_UP_TO = 10**6  # beyond which it takes minutes for a point
LAWS = {
    1: ("`ksone_bt`", ks_exact.ksone_bt, stats.ksone),
    2: ("`kolmogn_exact`", ks_exact.kolmogn_exact, stats.kstwo),
}
PAGE = """\
# Accuracy

The error is the **relative error of the smaller tail**, for tails down to 1e-300. The
promise is at most 1e-11 everywhere, and 1e-13 in the median. Beyond 1e-300, `logcdf`,
`logsf` and `logpvalue` have a relative error of 1e-13 in the log. Densities are good to
1e-9. The Lilliefors laws come from simulation, and have [their own
figures](lilliefors.md).

This page is written by `python -m docs.scripts.accuracy`, here with SciPy {scipy}.

## One sample

There are two paths. A scalar, an array of sizes, and fewer than {table_from:,} points
on the CPU go to the [formulas](methods/one-sample.md). More points at one size, and any
number on a GPU or in a traced function, go to a [table](methods/tables.md).

The points have `d * sqrt(n)` from 0.045 to 18. The oracle is ball arithmetic
(python-flint) on Birnbaum and Tingey's sum and on Durbin's generating function. Where
that is out of reach, it is the same sum at a stride for the far tail, and Pelz and
Good's expansion for n from 10^9, whose own error is below 1e-15 there. Points that no
oracle reaches are left out. The oracle's log is rounded to float64, so an error below
1e-16 times that log may show as 0.

![Relative error against d sqrt(n), for ks_exact and SciPy](images/accuracy.png)

Each cell has the median error, then the largest.

| Law | n | Points | Formulas | Table | SciPy |
|---|--:|--:|--:|--:|--:|
{one_sample}

### The table against the formulas

The log of the smaller tail stays within max(2e-12, 1e-14·|log|) of the formulas', and
so is monotone to that error. The same call always gives the same bits, but a point may
differ by that much between a small array and a large one.

These are the largest differences over about {compared:,} points at each of {sizes}
sizes: every n up to 150, and the rest evenly in log n up to 2⁵³. The points lie in the
bulk, among the kinks, and on the way to both ends.

| Law | Log tails, as a share of that bound | Density, relative | Quantiles, relative |
|---|--:|--:|--:|
{paths}

## Two samples

The error is that of the p-value of `ks_2samp`, with its default method. The oracle
counts lattice paths in integers.

| Test | Sizes | Points | ks_exact | SciPy |
|---|--:|--:|--:|--:|
{two_sample}
"""


def exact_log_tails(sides, n, d):
    z = d * math.sqrt(n)
    if n * d <= (3000 if sides == 1 else 300):
        return one_sample.log_tails(sides, n, d)
    if z >= 3:  # crossing both barriers then has under 1e-23 of the tail
        one = one_sample.strided_one_sided_logsf(n, d)
        logsf = one + math.log(sides)
        return math.log1p(-math.exp(logsf)), logsf
    if sides == 2 and n >= 10**9 and z >= 0.3:
        return one_sample.pelz_good_cdf(n, d)
    return None


def one_sample_errors(sides, n):
    """Return rows of z and the errors of our formulas, our table and SciPy."""
    _, ours, theirs = LAWS[sides]
    rows = []
    for z in Z:
        d = z / math.sqrt(n)
        exact = exact_log_tails(sides, n, d) if 0.5 / n < d < 1 else None
        if exact is None or min(exact) < math.log(1e-300):
            continue
        method = "cdf" if exact[0] < exact[1] else "sf"
        found = [getattr(ours, method)(d, n), *tabulated(getattr(ours, method), [d], n)]
        found.append(getattr(theirs, method)(d, n) if n <= SCIPY_UP_TO else np.nan)
        rows.append([z, *np.abs(np.array(found) / math.exp(min(exact)) - 1)])
    return np.array(rows)


def path_differences(law, n):
    """Return the largest differences between the table and the formulas."""

    def both(method, x):
        found, expected = tabulated(method, x, n), direct(method, x, n)
        return np.where(found == expected, 0, np.abs(found - expected)), expected

    d, u = points(law, n), np.random.default_rng(0).random(700)
    d, q = d[np.isfinite(d)], np.concatenate([u, 1e-300**u, 1 - 1e-16**u])
    with np.errstate(all="ignore"):
        tails = [both(method, d) for method in (law.logcdf, law.logsf)]
        quantiles = [both(method, q) for method in (law.ppf, law.isf)]
        density, log_density = both(law.logpdf, d)
        return (
            np.max([gap / np.maximum(2e-12, -1e-14 * log) for gap, log in tails]),
            density[log_density > math.log(1e-300)].max(),
            np.max([gap / np.maximum(x, 1e-300) for gap, x in quantiles]),
        )


def path_row(name, law):
    largest = np.max([path_differences(law, n) for n in COMPARED_SIZES], axis=0)
    return f"| {name} | {largest[0]:.2f} | {largest[1]:.0e} | {largest[2]:.0e} |"


def two_sample_errors(alternative, m, n):
    rng, rows = np.random.default_rng(0), []
    for shift in np.array([0, 1, 2, 3, 5, 8, 12, 20]) * math.sqrt(1 / m + 1 / n):
        x, y = rng.normal(size=m), rng.normal(shift, size=n)
        ours = ks_exact.ks_2samp(x, y, alternative)
        with warnings.catch_warnings(action="ignore"):
            theirs = stats.ks_2samp(x, y, alternative)
        inside = two_sample.count_inside(m, n, round(ours[0] * m * n), alternative)
        exact = math.exp(two_sample.log_tails(m, n, inside)[1])
        rows.append([shift, abs(ours[1] / exact - 1), abs(theirs[1] / exact - 1)])
    return np.array(rows)


def table_row(name, size, errors):
    cells = [
        "not run"
        if np.isnan(column).any()
        else ", ".join(
            f"{x:.0e}" if x else "0" for x in (np.median(column), max(column))
        )
        for column in errors.T[1:]
    ]
    return f"| {name} | {size} | {len(errors)} | {' | '.join(cells)} |"


def plot(errors):
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), sharey=True, layout="tight")
    titles = "kolmogn_exact, formulas", "kolmogn_exact, table", "scipy.stats.kstwo"
    for column, (axis, title) in enumerate(zip(axes, titles, strict=True), start=1):
        for n in (20, 140, 141, 1000, 10**4):
            z, error = errors[2, n][:, 0], np.clip(errors[2, n][:, column], 1e-17, 1e2)
            axis.loglog(z, error, ".-", linewidth=0.7, label=f"n = {n:,}")
        axis.axhline(1e-11, color="gray", linestyle=":", label="our promise")
        axis.set(title=title, xlabel=r"$d\sqrt{n}$")
    axes[0].set_ylabel("relative error of the smaller tail")
    axes[0].legend(fontsize="small", ncols=2)
    figure.savefig(DOCS / "images" / "accuracy.png", dpi=90)


def main():
    errors = {(s, n): one_sample_errors(s, n) for s in (2, 1) for n in SIZES}
    plot(errors)
    one = (table_row(LAWS[s][0], f"{n:,}", e) for (s, n), e in errors.items())
    two = (
        table_row(side, f"{m:,} and {n:,}", two_sample_errors(side, m, n))
        for side in ("two-sided", "greater")
        for m, n in PAIRS
    )
    page = PAGE.format(
        table_from=ContinuousLaw.table_from_points,
        compared=round(len(points(ks_exact.ksone_bt, 1)), -3),
        sizes=len(COMPARED_SIZES),
        paths="\n".join(path_row(*LAWS[s][:2]) for s in (2, 1)),
        scipy=scipy.__version__,
        one_sample="\n".join(one),
        two_sample="\n".join(two),
    )
    (DOCS / "accuracy.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
