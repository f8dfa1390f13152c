"""The tests on a real cluster of worker processes, one of which is lost on the way."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from ks_exact import kolmogn_exact, ks_1samp, ks_2samp, lilliefors, smirnov2_exact

from .helpers import assert_same, check, da, dask, with_unknown_chunks

distributed = pytest.importorskip("distributed")

PATIENCE = 120  # seconds, after which a test fails rather than hangs


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def normal(seed, shape, chunks):
    return da.random.default_rng(seed).standard_normal(shape, chunks=chunks)


def test_huge_samples(client):
    x = with_unknown_chunks(normal(1, 200_000, 20_000))
    check(ks_1samp, x, stats.t(300))
    check(ks_1samp, da.arange(5000, chunks=1000), lambda x: np.sqrt(x / 5000))
    check(lilliefors, da.where(x > 3, np.nan, x), nan_policy="omit")
    check(ks_2samp, x, normal(2, 900, 900).compute())
    check(ks_2samp, x.round(), normal(3, 9000, 2000).round(), ties="exact")
    check(ks_1samp, (x[x > 3] * 4).round(), stats.poisson(13))


def test_many_tests_and_distribution_methods(client):
    x = normal(4, (40, 30), (25, 10))
    check(ks_1samp, x, "norm", lazy=True)
    check(ks_2samp, x, x[:20] + 1, lazy=True)
    check(lilliefors, x, "norm", "approx", lazy=True)
    for result in ks_1samp(x, "norm"), lilliefors(x, "norm", "approx", axis=None):
        (found,) = dask.compute(*dask.persist(result))
        np.testing.assert_array_equal(found.pvalue, result.pvalue.compute())
        assert found.method == result.method
    d = abs(x[0]) / 4
    for law in kolmogn_exact(30), smirnov2_exact(30, 7):
        np.testing.assert_allclose(law.sf(d).compute(), law.sf(d.compute()), rtol=1e-12)


def test_closing_a_worker_in_the_middle_of_a_pass(client):
    def read(chunk, block_id):
        """Hold up the sixth read on a worker, which by then has partial results."""
        worker = distributed.get_worker()
        worker.reads = getattr(worker, "reads", 0) + 1
        if worker.reads == 6 and worker.name == 0:
            distributed.Event("reading").set()
            time.sleep(PATIENCE)
        return chunk

    x = normal(5, 400_000, 10_000)
    expected = ks_1samp(x.compute(), "norm")
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(ks_1samp, x.map_blocks(read, meta=x._meta), "norm")
        assert distributed.Event("reading").wait(PATIENCE)
        assert not running.done()
        # With no time to finish its task or to hand over its results.
        client.sync(client.cluster.workers[0].close, timeout=1)
        assert_same(running.result(PATIENCE), expected)
    assert len(client.nthreads()) == 1
