"""Exact Kolmogorov-Smirnov tests and distributions, a drop-in for SciPy's."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import approximations
    from ._arrays.compiled import is_compiled
    from ._distributions.lilliefors import lilliefors_exp, lilliefors_norm
    from ._distributions.one_sample import kolmogn_exact, ksone_bt
    from ._distributions.two_sample import smirnov2_exact, smirnov2_onesided
    from ._inference.band_probability import band_probability
    from ._inference.confidence_band import ConfidenceBand, confidence_band
    from ._inference.kstest import kstest
    from ._inference.lilliefors import lilliefors
    from ._inference.one_sample import ks_1samp
    from ._inference.patching import patch_scipy
    from ._inference.planning import power, sample_size
    from ._inference.plotting import plot_test
    from ._inference.result import KstestResult
    from ._inference.two_sample import ks_2samp
    from ._warnings import ApproximationWarning

__version__ = "0.1.0"

__all__ = [
    "ApproximationWarning",
    "ConfidenceBand",
    "KstestResult",
    "approximations",
    "band_probability",
    "confidence_band",
    "is_compiled",
    "kolmogn_exact",
    "ks_1samp",
    "ks_2samp",
    "ksone_bt",
    "kstest",
    "lilliefors",
    "lilliefors_exp",
    "lilliefors_norm",
    "patch_scipy",
    "plot_test",
    "power",
    "sample_size",
    "smirnov2_exact",
    "smirnov2_onesided",
]

# A name is imported on first use, so a program pays only for what it calls.
_HOMES = {
    "ApproximationWarning": "_warnings",
    "ConfidenceBand": "_inference.confidence_band",
    "KstestResult": "_inference.result",
    "band_probability": "_inference.band_probability",
    "confidence_band": "_inference.confidence_band",
    "is_compiled": "_arrays.compiled",
    "kolmogn_exact": "_distributions.one_sample",
    "ks_1samp": "_inference.one_sample",
    "ks_2samp": "_inference.two_sample",
    "ksone_bt": "_distributions.one_sample",
    "kstest": "_inference.kstest",
    "lilliefors": "_inference.lilliefors",
    "lilliefors_exp": "_distributions.lilliefors",
    "lilliefors_norm": "_distributions.lilliefors",
    "patch_scipy": "_inference.patching",
    "plot_test": "_inference.plotting",
    "power": "_inference.planning",
    "sample_size": "_inference.planning",
    "smirnov2_exact": "_distributions.two_sample",
    "smirnov2_onesided": "_distributions.two_sample",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not _typing.TYPE_CHECKING:  # which would let every misspelt name pass

    def __getattr__(name: str) -> object:
        if name == "approximations":
            return _importlib.import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        value.__module__ = __name__  # so that pickles refer to the public name
        globals()[name] = value
        return value
