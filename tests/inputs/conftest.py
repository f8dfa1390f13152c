"""Every way of reading an argument is tried in memory, and on both of Dask's paths."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(params=["memory", "one chunk", "chunks"])
def held(request):
    """Return a function that puts an array or a Series where the test wants it."""
    if request.param == "memory":
        yield lambda sample: sample
        return
    dask = pytest.importorskip("dask")
    da, dd = pytest.importorskip("dask.array"), pytest.importorskip("dask.dataframe")
    parts = 1 if request.param == "one chunk" else 3

    def hold(sample):
        if isinstance(sample, pd.Series):
            return dd.from_pandas(sample, parts)
        sample = np.asarray(sample)
        return da.from_array(sample, [-(-n // parts) for n in sample.shape])

    with dask.config.set({"scheduler": "sync", "dataframe.convert-string": False}):
        yield hold
