"""Whatever the input, a caller sees what SciPy would show, apart from exactness."""

import warnings

import numpy as np
import pytest
import scipy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import ks_exact

# We follow 1.18. Earlier versions promote float32 and give float signs in batches.
SAME_DTYPES = np.lib.NumpyVersion(scipy.__version__) >= "1.18.0"
FIELDS = ("statistic", "pvalue", "statistic_location", "statistic_sign")


@st.composite
def samples(draw, shape):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    dtype = np.dtype(draw(st.sampled_from(["f8", "f8", "f4", "i8", "i2"])))
    x = rng.normal(0.1, 1.5, size=shape).astype(dtype)
    for special_value in (np.nan, np.inf):
        if dtype.kind == "f" and draw(st.integers(0, 3)) == 3:
            x[rng.random(shape) < 0.25] = special_value
    container = draw(st.sampled_from(["array", "array", "masked", "list"]))
    if container == "masked":
        return np.ma.array(x, mask=rng.random(shape) < 0.25)
    return x.tolist() if container == "list" else x


shapes = st.lists(st.sampled_from([5, 3, 7, 2, 1, 4, 6, 0]), min_size=1, max_size=3)
options = st.fixed_dictionaries(
    {
        "axis": st.sampled_from([0, -1, None, 1, (0, -1), (2, 1), 3]),
        "nan_policy": st.sampled_from(["propagate", "omit", "raise"]),
        "keepdims": st.booleans(),
        "alternative": st.sampled_from(["two-sided", "less", "greater"]),
        "method": st.sampled_from(["auto", "exact", "asymp"]),
    }
)


def observe(test, *arguments, **keywords):
    """Return the result or the exception's type, and the distinct warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ks_exact.AssumptionWarning)  # SciPy has none
        try:
            outcome = test(*arguments, **keywords)
        except (ValueError, TypeError) as error:
            outcome = type(error)
    return outcome, {(w.category, str(w.message)) for w in caught}


def compare(name, arguments, keywords):
    """Check all but the values. Return both results, unless both raised."""
    ours, our_warnings = observe(getattr(ks_exact, name), *arguments, **keywords)
    theirs, their_warnings = observe(getattr(stats, name), *arguments, **keywords)
    if isinstance(ours, type) or isinstance(theirs, type):
        assert ours is theirs
        return None
    assume(not any("Exact calculation unsuccessful" in w[1] for w in their_warnings))
    assert our_warnings == {w for w in their_warnings if "too small" in w[1]}
    for field in FIELDS:
        mine, expected = getattr(ours, field), getattr(theirs, field)
        assert np.shape(mine) == np.shape(expected), field
        assert_array_equal(np.isnan(mine), np.isnan(expected), field)
        exact_location = field == "statistic_location" and mine.dtype.kind == "i"
        if SAME_DTYPES and not exact_location:
            assert mine.dtype == expected.dtype, field
    return ours, theirs


def tolerance(*given):
    # Before 1.18, SciPy hands int16 to the CDF, which then computes in float32.
    narrow = ["f4"] if SAME_DTYPES else ["f4", "i2"]
    return 1e-6 if any(np.asarray(x).dtype in narrow for x in given) else 1e-12


@settings(max_examples=400)
@given(shapes.flatmap(samples), options, st.sampled_from(["kstest", "ks_1samp"]))
def test_one_sample(x, keywords, name):
    if results := compare(name, (x, special.ndtr), keywords):
        ours, theirs = results
        assert_allclose(ours.statistic, theirs.statistic, rtol=0, atol=tolerance(x))
        assert_allclose(ours.pvalue, theirs.pvalue, rtol=0, atol=100 * tolerance(x))
        assert_array_equal(ours.statistic_location, theirs.statistic_location)
        assert_array_equal(ours.statistic_sign, theirs.statistic_sign)


@st.composite
def pairs(draw):
    shape = draw(shapes)
    other = draw(
        st.sampled_from([shape, shape[-1:], [9, *shape[1:]], [*shape[:-1], 1]])
    )
    return draw(samples(shape)), draw(samples(other))


@settings(max_examples=400)
@given(pairs(), options, st.sampled_from(["kstest", "ks_2samp"]))
def test_two_samples(pair, keywords, name):
    if results := compare(name, pair, keywords):
        ours, theirs = results
        atol = tolerance(*pair)
        assert_allclose(ours.statistic, theirs.statistic, rtol=0, atol=atol)
        assert_allclose(ours.pvalue, theirs.pvalue, rtol=0, atol=100 * atol)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@given(st.integers(0, 2**16))
def test_two_sample_location_and_sign(alternative, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(12, size=15), rng.integers(12, size=8)
    ours, theirs = compare("ks_2samp", (x, y, alternative), {})
    points = np.union1d(x, y)[:, None]
    gaps = len(y) * (x <= points).sum(axis=1) - len(x) * (y <= points).sum(axis=1)
    sizes = {"two-sided": abs(gaps), "less": -gaps, "greater": gaps}[alternative]
    assert ours.statistic_location == points[sizes.argmax(), 0]
    if np.count_nonzero(sizes == sizes.max()) == 1:  # or SciPy chooses by rounding
        assert ours.statistic_location == theirs.statistic_location
        assert ours.statistic_sign == theirs.statistic_sign
