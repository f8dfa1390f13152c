"""Finished tests of Dask samples, as pickles."""

import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ks_exact import KstestResult, ks_2samp, kstest

from .helpers import assert_same, da, dask

FOLDER = Path(__file__).parents[1] / "data" / "pickles-1"
X = np.array([[0.1, 0.25, 0.3, 0.7, 2.0], [0.2, np.nan, 0.5, 0.6, 0.9]])
STORED = {
    "dask_search": lambda read: kstest(read(X[0], 2), "norm"),
    "dask_two_samples": lambda read: ks_2samp(
        read(np.arange(900), 300), read(np.arange(900, 1901), 300)
    ),
    "dask_persisted": lambda read: kstest(read(X, (1, 5)), "norm", axis=1),
}


def in_memory(values, chunks):
    return values


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_opens_whole(name):
    opened = pickle.loads((FOLDER / f"{name}.pickle").read_bytes())
    expected = STORED[name](in_memory)
    assert_same(opened, expected, lazy=True)
    np.testing.assert_allclose(opened.compute().logpvalue, expected.logpvalue, 1e-12)


def test_a_stored_result_opens_in_a_new_process():
    program = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).method)"
    command = [sys.executable, "-c", program, FOLDER / "dask_search.pickle"]
    assert subprocess.check_output(command).strip() == b"exact"


@pytest.mark.parametrize("name", STORED)
def test_a_new_pickle_names_public_paths_only(name):
    result = STORED[name](da.from_array)
    finished = dask.persist(result)[0] if name == "dask_persisted" else result
    data = pickle.dumps(finished, protocol=3)
    texts = [text for _, text, _ in pickletools.genops(data) if isinstance(text, str)]
    ours = {text for text in texts if text.startswith(("ks_exact ", "ks_exact."))}
    assert ours == {"ks_exact KstestResult"}
    assert_same(pickle.loads(data), STORED[name](in_memory), lazy=True)


def test_a_result_in_memory_is_no_collection():
    result = kstest(X[0], "norm")
    assert result.compute() is result
    assert not dask.is_dask_collection(result)
    lazy = kstest(da.from_array(X[0]), "norm")
    assert type(lazy) is KstestResult
    assert lazy.compute()._asdict() == result._asdict()
