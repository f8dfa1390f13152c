"""Time, memory and passes of the tests on samples far larger than the workers' memory.

Run ``python asv_bench/dask_scaling.py``. Each row gets a new local cluster, whose
workers are limited to 1 GB each. The values are generated chunk by chunk, in each pass.
"""

import argparse
import threading
import time

import dask.array as da
import numpy as np
import psutil
from distributed import Client, LocalCluster, get_worker
from scipy import special

import ks_exact

CHUNK = 5_000_000


def normal(seed, start, stop, n):
    return np.random.default_rng([seed, start]).standard_normal(stop - start)


def ratings(seed, start, stop, n):
    return np.random.default_rng([seed, start]).integers(1, 6, stop - start) * 1.0


def quantiles(seed, start, stop, n):
    return special.ndtri((np.arange(start, stop) + 0.5) / n)


def shuffled_quantiles(seed, start, stop, n):
    """The worst case: every value is in contention, and every chunk spans them all."""
    return special.ndtri((np.arange(start, stop) * 1_000_000_007 % n + 0.5) / n)


# name: (generator, number of samples, test)
CASES = {
    "sum": (normal, 1, lambda x: x.sum().compute()),
    "kstest": (normal, 1, lambda x: ks_exact.kstest(x, "norm")),
    "lilliefors": (normal, 1, ks_exact.lilliefors),
    "ks_2samp": (normal, 2, ks_exact.ks_2samp),
    "ratings": (ratings, 2, lambda x, y: ks_exact.ks_2samp(x, y, ties="exact")),
    "quantiles": (quantiles, 1, lambda x: ks_exact.kstest(x, "norm")),
    "shuffled": (shuffled_quantiles, 1, lambda x: ks_exact.kstest(x, "norm")),
}


def sample(generate, seed, n):
    def chunk(block_info):
        worker = get_worker()
        worker.chunks_read = getattr(worker, "chunks_read", 0) + 1
        return generate(seed, *block_info[None]["array-location"][0], n)

    chunks = da.core.normalize_chunks(CHUNK, (n,))
    return da.map_blocks(chunk, chunks=chunks, meta=np.empty(0))


def watch_memory(processes, peaks, done):
    while not done.wait(0.02):
        peaks[:] = np.maximum(peaks, [p.memory_info().rss / 1e6 for p in processes])


def measure(client, case, n):
    generate, count, test = CASES[case]
    samples = [sample(generate, seed, n) for seed in range(count)]
    test(
        *(sample(generate, seed, 1000).rechunk(500) for seed in range(count))
    )  # imports
    client.run(lambda dask_worker: setattr(dask_worker, "chunks_read", 0))
    workers = client.run(lambda: psutil.Process().pid).values()
    processes = [psutil.Process(), *map(psutil.Process, workers)]

    def cpu_time():
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    peaks, done = np.zeros(len(processes)), threading.Event()
    watcher = threading.Thread(target=watch_memory, args=(processes, peaks, done))
    watcher.start()
    wall, cpu = time.perf_counter(), cpu_time()
    try:
        result = test(*samples)
    finally:
        done.set()
    wall, cpu = time.perf_counter() - wall, cpu_time() - cpu
    reads = sum(client.run(lambda dask_worker: dask_worker.chunks_read).values())
    passes = reads / sum(x.npartitions for x in samples)
    found = "" if case == "sum" else f"{float(result[0]):.3e}, {float(result[1]):.3f}"
    return (
        f"| {case} | {n:.0e} | {wall:.1f} | {cpu:.1f} | {passes:.2f} "
        f"| {peaks[1:].max():.0f} | {peaks[0]:.0f} | {found} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=float, default=[1e8, 1e9])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES)[:5])
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print("| Case | n | Wall s | CPU s | Passes | Worker MB | Client MB | D, p |")
    print("|---|--:|--:|--:|--:|--:|--:|---|")
    for case in options.cases:
        for n in options.sizes:
            cluster = LocalCluster(
                n_workers=options.workers,
                threads_per_worker=1,
                memory_limit="1GB",
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            )
            with cluster, Client(cluster) as client:
                print(measure(client, case, int(n)), flush=True)


if __name__ == "__main__":
    main()
