"""What the Dask tests share: comparison with the test in memory, and counting reads."""

import warnings
from contextlib import contextmanager

import numpy as np
import pytest

import ks_exact

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

FIELDS = ("statistic", "pvalue", "logpvalue", "statistic_location", "statistic_sign")


@pytest.fixture(autouse=True)
def in_this_thread():
    """Run tasks where their warnings can be caught."""
    with dask.config.set(scheduler="synchronous"):
        yield


@contextmanager
def nothing_computed():
    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        yield


class Reads:
    """Counts the chunks that are computed of the arrays that it watches."""

    def __init__(self):
        self.count = 0

    def watch(self, array):
        def read(chunk):
            self.count += 1
            return chunk

        return array.map_blocks(read, meta=array._meta, name=f"read-{array.name}")


def with_unknown_chunks(array, axis=0):
    chunks = list(array.chunks)
    chunks[axis] = (np.nan,) * array.numblocks[axis]
    return array.map_blocks(lambda x: x, chunks=tuple(chunks), meta=array._meta)


def assert_same(found, expected, *, lazy=False, rounding=0.0):
    """Compare every field. `rounding` is the absolute error allowed in D."""
    assert isinstance(found, ks_exact.KstestResult)
    arrays = [getattr(found, name) for name in FIELDS]
    for name, array, value in zip(FIELDS, arrays, dask.compute(*arrays), strict=True):
        wanted = getattr(expected, name)
        assert isinstance(array, da.Array)
        assert (value.shape, value.dtype) == (wanted.shape, array.dtype), name
        assert array.shape == wanted.shape or np.isnan(array.shape).any(), name
        if not (lazy and name == "statistic_sign"):
            assert value.dtype == wanted.dtype, name
        if name == "statistic":
            np.testing.assert_allclose(value, wanted, rtol=0, atol=rounding)
        elif name.endswith("pvalue"):  # the size of a batch can change the last digits
            rtol = max(1e-12, 1e5 * rounding, np.finfo(value.dtype).eps)
            np.testing.assert_allclose(value, wanted, rtol=rtol, err_msg=name)
        else:
            np.testing.assert_array_equal(value, wanted, err_msg=name)
    if not (lazy and expected.method == "undefined"):
        assert found.method == expected.method


def causes(caught):
    """The advice in an `AssumptionWarning` quotes whichever values were at hand."""
    return {
        str(w.message).partition(". ")[0]
        if w.category is ks_exact.AssumptionWarning
        else str(w.message)
        for w in caught
    }


def check(test, *arguments, lazy=False, **options):
    """Require a test to give on Dask input what it gives in memory, and warn alike."""
    with warnings.catch_warnings(record=True) as wanted:
        warnings.simplefilter("always")
        computed = [x.compute() if dask.is_dask_collection(x) else x for x in arguments]
        expected = test(*computed, **options)
        expected.logpvalue  # noqa: B018
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        if lazy:
            with nothing_computed():
                found = test(*arguments, **options)
                repr(found)
        else:
            found = test(*arguments, **options)
        rounding = 0.0
        if test is ks_exact.lilliefors:  # its sums are taken in another order
            rounding = 4 * float(np.finfo(expected.statistic.dtype).eps)
        assert_same(found, expected, lazy=lazy, rounding=rounding)
    assert causes(given) == causes(wanted)
    return found
