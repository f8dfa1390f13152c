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
from tests.oracles import one_sample, two_sample

DOCS = Path(__file__).parents[1]
SIZES = [5, 20, 100, 140, 141, 300, 1000, 10**4, 10**5, 10**6, 10**9, 10**12]
PAIRS = [(12, 17), (100, 80), (7, 3000), (600, 500), (1500, 1500), (10_001, 30)]
Z = [*np.geomspace(0.045, 0.45, 8), *np.linspace(0.55, 3.05, 16), 4.5, 7, 12, 18]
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

The points have `d * sqrt(n)` from 0.045 to 18. The oracle is ball arithmetic
(python-flint) on Birnbaum and Tingey's sum and on Durbin's generating function. Where
that is out of reach, it is the same sum at a stride for the far tail, and Pelz and
Good's expansion for n from 10^9, whose own error is below 1e-15 there. Points that no
oracle reaches are left out. The oracle's log is rounded to float64, so an error below
1e-16 times that log may show as 0.

![Relative error against d sqrt(n), for ks_exact and SciPy](images/accuracy.png)

| Law | n | Points | Our median | Our largest | SciPy's median | SciPy's largest |
|---|--:|--:|--:|--:|--:|--:|
{one_sample}

## Two samples

The error is that of the p-value of `ks_2samp`, with its default method. The oracle
counts lattice paths in integers.

| Test | Sizes | Points | Our median | Our largest | SciPy's median | SciPy's largest |
|---|--:|--:|--:|--:|--:|--:|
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
    """Return rows of z, our error and SciPy's."""
    _, ours, theirs = LAWS[sides]
    rows = []
    for z in Z:
        d = z / math.sqrt(n)
        exact = exact_log_tails(sides, n, d) if 0.5 / n < d < 1 else None
        if exact is None or min(exact) < math.log(1e-300):
            continue
        method = "cdf" if exact[0] < exact[1] else "sf"
        found = [getattr(ours, method)(d, n)]
        found.append(getattr(theirs, method)(d, n) if n <= SCIPY_UP_TO else np.nan)
        rows.append([z, *np.abs(np.array(found) / math.exp(min(exact)) - 1)])
    return np.array(rows)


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
    figures = [f(errors[:, i]) for i in (1, 2) for f in (np.median, np.max)]
    cells = ["not run" if np.isnan(x) else f"{x:.0e}" if x else "0" for x in figures]
    return f"| {name} | {size} | {len(errors)} | {' | '.join(cells)} |"


def plot(errors):
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="tight")
    for column, (axis, title) in enumerate(
        zip(axes, ["ks_exact.kolmogn_exact", "scipy.stats.kstwo"], strict=True), start=1
    ):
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
        scipy=scipy.__version__, one_sample="\n".join(one), two_sample="\n".join(two)
    )
    (DOCS / "accuracy.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
