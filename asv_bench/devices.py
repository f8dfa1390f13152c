"""Time ks_exact on another array library, against ks_exact on NumPy.

python asv_bench/devices.py {cupy,torch,jax}
"""

import argparse
import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from benchmarks.common import Job, Race
from ratios import HEADER, row

import ks_exact

RNG = np.random.default_rng(0)
SPREAD = np.linspace(0.5, 2.5, 10**5)
WORK: dict[str, tuple[Callable[..., Any], Any]] = {
    "`kolmogn_exact.sf`, 10^5 points, n = 100": (
        lambda d: ks_exact.kolmogn_exact.sf(d, 100),
        SPREAD / 10,
    ),
    "`kolmogn_exact.sf`, 10^5 points, n = 10^6": (
        lambda d: ks_exact.kolmogn_exact.sf(d, 10**6),
        SPREAD / 1000,
    ),
    "`lilliefors_norm.sf`, 10^5 points, n = 100": (
        lambda d: ks_exact.lilliefors_norm.sf(d, 100),
        SPREAD / 10,
    ),
    "`kstest`, n = 10^7": (
        lambda x: ks_exact.kstest(x, "norm").pvalue,
        RNG.normal(size=10**7),
    ),
    "`kstest`, 10^4 samples of 1,000": (
        lambda x: ks_exact.kstest(x, "norm", axis=1).pvalue,
        RNG.normal(size=(10**4, 1000)),
    ),
    "`ks_2samp`, 10^4 pairs of 100 and 80": (
        lambda x: ks_exact.ks_2samp(x[:, :100], x[:, 100:], axis=1).pvalue,
        RNG.normal(size=(10**4, 180)),
    ),
    "`lilliefors`, 10^5 samples of 50": (
        lambda x: ks_exact.lilliefors(x, axis=1).pvalue,
        RNG.normal(size=(10**5, 50)),
    ),
}


def uploader(name: str) -> Callable[[Any], Any]:
    library = importlib.import_module(name)
    if name == "torch":
        device = "cuda" if library.cuda.is_available() else "cpu"
        return partial(library.asarray, device=device)
    if name == "jax":
        library.config.update("jax_enable_x64", True)
        return library.numpy.asarray
    return library.asarray


def jobs(work: str, upload: Callable[[Any], Any]) -> tuple[Job, Job]:
    function, values = WORK[work]
    on_device = upload(values)
    # Reading a number waits for the device to finish.
    return lambda: float(function(on_device).sum()), lambda: function(values).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("library", choices=["cupy", "torch", "jax"])
    upload = uploader(parser.parse_args().library)
    print(HEADER)
    for work in WORK:
        race = Race(work, partial(jobs, work, upload), None, peer="ks_exact on NumPy")
        print(row(race), flush=True)


if __name__ == "__main__":
    main()
