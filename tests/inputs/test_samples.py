"""Samples as people hold them: exact numbers, times, categories and missing values."""

import math
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ks_exact import ks_2samp, kstest, lilliefors

FIRST, SECOND = [0, 3, 1, 1, 6, 2, 0], [4, 2, 7, 3, 9, 9, 5, 8]
START = datetime(2024, 3, 1)
KINDS = {
    "Decimal": lambda k: Decimal(2**60 + k),
    "fine Decimal": lambda k: 1 + Decimal(k).scaleb(-20),
    "Fraction": lambda k: 1 + Fraction(k, 10**20),
    "huge int": lambda k: 10**30 + k,
    "timedelta": lambda k: timedelta(hours=k),
    "date": lambda k: date(2024, 3, 1 + k),
    "time": lambda k: time(k, 30),
    "aware": lambda k: (START.replace(tzinfo=UTC) + timedelta(hours=k)).astimezone(
        timezone(timedelta(hours=-k))
    ),
    "Period": lambda k: pd.Period("2024-01", "M") + k,
    "Timestamp": lambda k: pd.Timestamp(START) + pd.Timedelta(k, "ns"),
}
COLUMNS = {
    "aware": lambda k: pd.to_datetime(k, unit="h", utc=True).tz_convert("Asia/Tokyo"),
    "Period": lambda k: pd.PeriodIndex.from_ordinals(k, freq="M"),
    "timedelta": lambda k: pd.to_timedelta(k, "s"),
    "ordered": lambda k: pd.Categorical.from_codes(k, list("jihgfedcba"), ordered=True),
    "cut": lambda k: pd.cut(k, np.arange(-1, 10)),
    "nullable": lambda k: pd.array(np.add(k, 2**52), "Int64"),
}


def assert_as_integers(result, first=FIRST):
    expected = ks_2samp(first, SECOND, ties="exact")
    assert_allclose(tuple(result.compute()), tuple(expected), rtol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
def test_lists_of_any_ordered_kind(kind):
    x, y = ([*map(KINDS[kind], k)] for k in (FIRST, SECOND))
    assert_as_integers(ks_2samp(x, y, ties="exact"))
    for gap in (None, pd.NA, np.nan):
        assert_as_integers(ks_2samp([gap, *x], y, ties="exact", nan_policy="omit"))
        assert np.isnan(ks_2samp([gap, *x], y)).all()


@pytest.mark.parametrize("kind", COLUMNS)
def test_columns_of_any_ordered_kind(kind, held):
    x, y = (pd.Series(COLUMNS[kind](k)) for k in (FIRST, SECOND))
    assert_as_integers(ks_2samp(held(x), held(y), ties="exact"))
    assert_as_integers(ks_2samp(held(x), y, ties="exact"))
    gappy = held(x.where(x.index != 0))
    assert_as_integers(ks_2samp(gappy, y, ties="exact", nan_policy="omit"), FIRST[1:])


def test_decimals_that_float64_would_merge(held):
    x, y = np.array([Decimal(2**60 + i) for i in range(20)]).reshape(2, 10)
    found = ks_2samp(held(x), held(y)).compute().pvalue
    assert found == pytest.approx(2 / math.comb(20, 10), rel=1e-13)


def test_aware_against_naive_times_is_refused(held):
    naive = pd.Series(pd.date_range(START, periods=5, freq="h"))
    aware = naive.dt.tz_localize("Asia/Tokyo")
    with pytest.raises(
        TypeError, match="`data1` is timezone-aware and `data2` is naive"
    ):
        ks_2samp(held(aware), held(naive))
    with pytest.raises(TypeError, match="`data2` is timezone-aware"):
        ks_2samp(naive.tolist(), aware.tolist())


def test_the_time_zones_of_arrow_and_polars():
    naive = pd.Series(pd.date_range(START, periods=5, freq="h"))
    aware = naive.dt.tz_localize("Asia/Tokyo")
    for convert in (
        pytest.importorskip("pyarrow").array,
        pytest.importorskip("polars").from_pandas,
    ):
        assert ks_2samp(convert(aware), aware).statistic == 0
        assert ks_2samp(convert(naive), naive).statistic == 0
        with pytest.raises(TypeError, match="`data1` is timezone-aware"):
            ks_2samp(convert(aware), convert(naive))


@pytest.mark.parametrize("gap", [None, pd.NA])
@pytest.mark.parametrize("test", [lambda x, **k: kstest(x, "norm", **k), lilliefors])
def test_none_and_na_are_missing(test, gap, held):
    clean = [0.3, -1.2, 0.8, 2.0, 0.1]
    x = held(np.array([*clean[:2], gap, *clean[2:]], object))
    assert_allclose(
        tuple(test(x, nan_policy="omit").compute()), tuple(test(clean)), 1e-13
    )
    assert np.isnan(test([gap, *clean])).all()
    with pytest.raises(ValueError, match="nan"):
        test([gap, *clean], nan_policy="raise")


def test_a_cpu_tensor_against_a_numpy_array():
    torch = pytest.importorskip("torch")
    found = ks_2samp(torch.tensor(FIRST), np.array(SECOND), ties="exact")
    assert isinstance(found.pvalue, torch.Tensor)
    assert float(found.pvalue) == pytest.approx(
        ks_2samp(FIRST, SECOND, ties="exact").pvalue
    )


def test_a_cpu_tensor_against_a_dask_array(held):
    tensor = pytest.importorskip("torch").tensor(FIRST)
    found = ks_2samp(tensor, held(np.array(SECOND))).compute()
    assert float(found.pvalue) == pytest.approx(ks_2samp(FIRST, SECOND).pvalue)


@pytest.mark.parametrize(
    ("sample", "advice"),
    [
        ({1, 2}, "in a list"),
        (iter([1, 2]), r"list\(data1\)"),
        ((k for k in (1, 2)), r"list\(data1\)"),
        ({1: 2}.values(), r"list\(data1\)"),
        ({1: 2}, r"Grouped\(data1\)"),
        (stats.ecdf([1, 2]).cdf, "Pass the observations"),
        (["1", "2"], r"astype\(float\)"),
        (pd.Categorical(["a", "b"]), "ordered categoricals"),
        (pd.cut([1, 5], [0, 3, 6]), "ordered categories"),
        ([date(2024, 1, 1)], "cannot be compared"),
    ],
)
def test_what_is_refused_says_what_to_pass(sample, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        ks_2samp(sample, [1.5, 2.5])
