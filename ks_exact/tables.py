"""Print the papers' tables, exactly and at any size: ``python -m ks_exact.tables``."""

import argparse
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ._distributions.one_sample import kolmogn_exact, ksone_bt
from ._distributions.two_sample import smirnov2_exact
from .approximations import miller_formula_11

__all__: list[str] = []

_Rows = Iterator[tuple[Any, ...]]


def _kolmogorov(_: Iterable[int], levels: Sequence[float]) -> _Rows:
    for level in levels:
        yield level, special.kolmogi(1 - level)


def _birnbaum_1(sizes: Iterable[int], _: Sequence[float]) -> _Rows:
    for n in sizes:
        # By Massart's inequality the rest of the column is 1 to within 1e-16.
        c = np.arange(1, min(n, math.ceil(4.4 * math.sqrt(n))) + 1)
        for row in zip(c, kolmogn_exact.cdf(c / n, n), strict=True):
            yield n, *row


def _birnbaum_2(sizes: Iterable[int], levels: Sequence[float]) -> _Rows:
    for n in sizes:
        for level, d in zip(levels, kolmogn_exact.ppf(levels, n), strict=True):
            limit = special.kolmogi(1 - level) / math.sqrt(n)
            yield n, level, d, limit, limit / d


def _birnbaum_3(sizes: Iterable[int], levels: Sequence[float]) -> _Rows:
    for n in sizes:
        for level, d in zip(levels, kolmogn_exact.ppf(levels, n), strict=True):
            for i in range(n + 1):
                yield n, level, i, max(i / n - d, 0.0), min(i / n + d, 1.0)


def _miller_1(sizes: Iterable[int], levels: Sequence[float]) -> _Rows:
    for n in sizes:
        for row in zip(levels, ksone_bt.isf(levels, n), strict=True):
            yield n, *row


def _miller_2(sizes: Iterable[int], levels: Sequence[float]) -> _Rows:
    for n, alpha, d in _miller_1(sizes, levels):
        limit = math.sqrt(-math.log(alpha) / (2 * n))
        yield n, alpha, d, limit, d / limit


def _miller_3(sizes: Iterable[int], _: Sequence[float]) -> _Rows:
    for n in sizes:
        d = np.arange(math.isqrt(n), min(2 * math.isqrt(n) + 1, n)) / n
        alpha = ksone_bt.sf(d, n)
        # This is a difference, so its later decimals are noise.
        both_sides = np.maximum(2 * alpha - kolmogn_exact.sf(d, n), 0).round(12)
        for row in zip(alpha, d, miller_formula_11(alpha, n), both_sides, strict=True):
            yield n, *row


def _hodges_1(sizes: Iterable[int], _: Sequence[float]) -> _Rows:
    sizes = list(sizes)
    for n, m in ((n, m) for n in sizes for m in sizes if n <= m):
        d = smirnov2_exact.atoms(m, n)
        steps = np.rint(d * math.lcm(m, n)).astype(np.int64)
        for row in zip(steps, d, smirnov2_exact.pvalue(d, m, n), strict=True):
            yield n, m, *row


def _hodges_2(sizes: Iterable[int], _: Sequence[float]) -> _Rows:
    m = max(sizes)
    for a in range(1, m + 1):
        for y in range(m - a + 1):
            yield a, y, a * math.comb(a + 2 * y, y) // (a + 2 * y)


def _hodges_3(sizes: Iterable[int], _: Sequence[float]) -> _Rows:
    phase = (np.arange(4000) + 0.5) / 4000
    for c, z in ((c, z) for c in sizes for z in (1.0, 1.5, 2.0)):
        ordinates = ((phase + i) / c for i in range(c))
        waves = (
            special.ndtr(z * (2 * u - 1) / np.sqrt(u - u * u)) - u for u in ordinates
        )
        yield c, z, round(float(np.max(sum(waves))), 5)


class _Table(NamedTuple):
    about: str
    columns: str
    rows: Callable[[Iterable[int], Sequence[float]], _Rows]
    sizes: str
    levels: Sequence[float] = ()


_TABLES = {
    "kolmogorov": _Table(
        "quantiles of the limit law",
        "level,lambda",
        _kolmogorov,
        "1",
        (0.95, 0.98, 0.99, 0.995, 0.998, 0.999),
    ),
    "birnbaum-1": _Table("P(D < c/n)", "n,c,cdf", _birnbaum_1, "1-100"),
    "birnbaum-2": _Table(
        "quantiles of D, and their limits",
        "n,level,d,limit,ratio",
        _birnbaum_2,
        "2-5 10 15 20 25 30 40 50 60 70 80 90 100",
        (0.95, 0.99),
    ),
    "birnbaum-3": _Table(
        "a confidence band", "n,level,i,lower,upper", _birnbaum_3, "40", (0.95,)
    ),
    "miller-1": _Table(
        "the d with P(D+ >= d) = alpha",
        "n,alpha,d",
        _miller_1,
        "1-100",
        (0.1, 0.05, 0.025, 0.01, 0.005),
    ),
    "miller-2": _Table(
        "that d, and Smirnov's limit",
        "n,alpha,d,limit,ratio",
        _miller_2,
        "20 25 30 35 40 45 50 80 100",
        (0.1,),
    ),
    "miller-3": _Table(
        "formula (11), and the chance of crossing both sides",
        "n,alpha,d,formula_11,both_sides",
        _miller_3,
        "20 50 100 200",
    ),
    "hodges-1": _Table(
        "P(D >= d) for each pair of sizes",
        "n,m,d_times_lcm,d,pvalue",
        _hodges_1,
        "1-10",
    ),
    "hodges-2": _Table("first-passage counts I(a, y)", "a,y,paths", _hodges_2, "30"),
    "hodges-3": _Table(
        "the height of the oscillation at m - n = c", "c,z,height", _hodges_3, "1-3"
    ),
}


def _sizes(text: str) -> range:
    first, _, last = text.partition("-")
    if first.isdecimal() and (last or first).isdecimal():
        sizes = range(int(first), int(last or first) + 1)
        if sizes and sizes[0] >= 1 and sizes[-1] <= 10**12:
            return sizes
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a size from 1 to 10^12, or a range such as 1-100"
    )


def _level(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not strictly between 0 and 1")


def _parser() -> argparse.ArgumentParser:
    listing = (f"  {name:12}{table.about}" for name, table in _TABLES.items())
    parser = argparse.ArgumentParser(
        prog="python -m ks_exact.tables",
        description="Print the classical papers' tables as CSV, with exact values.",
        epilog="\n".join(["tables:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "table", nargs="?", choices=_TABLES, metavar="table", help="default: all"
    )
    parser.add_argument(
        "--n", nargs="+", type=_sizes, help="sizes or ranges (default: the paper's)"
    )
    parser.add_argument(
        "--levels", nargs="+", type=_level, help="probabilities (default: the paper's)"
    )
    return parser


def _print(table: _Table, ranges: Any = None, levels: Any = None) -> None:
    sizes = (n for span in ranges or map(_sizes, table.sizes.split()) for n in span)
    print(table.columns)
    for row in table.rows(sizes, levels or table.levels):
        print(*(f"{x:.10g}" if isinstance(x, float) else x for x in row), sep=",")


def _main(arguments: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if not options.table and (options.n or options.levels):
        parser.error("--n and --levels need the name of a table")
    if options.levels and not _TABLES[options.table].levels:
        parser.error(f"{options.table} takes no --levels")
    if options.n and options.table == "kolmogorov":
        parser.error("kolmogorov takes no --n")
    try:
        if options.table:
            _print(_TABLES[options.table], options.n, options.levels)
        else:
            for name, table in _TABLES.items():
                print(f"# {name}: {table.about}")
                _print(table)
        sys.stdout.flush()
    except ValueError as error:
        parser.error(str(error))
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    _main()
