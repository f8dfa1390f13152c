"""Run the installed SciPy's own KS tests against ks_exact.

    python -m tests.scipy_suite [pytest options]

The tests ship inside SciPy. Each one passes, or is listed below with its reason,
and must then fail.
"""

import os
import re
import sys
import tempfile

import pytest
import scipy.stats

import ks_exact

MODULES = ["stats", "distributions", "continuous_basic", "axis_nan_policy"]
CLASSES = re.compile(r"::(TestKSTest|TestKSOneSample|TestKSTwoSamples|TestKSTwo)::")
GENERIC = re.compile(r"\[.*\b(kstest|ks_[12]samp|kstwo\b|lilliefors_|smirnov2_)|ksone")
REPLACED = {"kstwo": ks_exact.kolmogn_exact, "ksone": ks_exact.ksone_bt}
# SciPy has no counterpart to these, so they join its list for the generic checks.
ADDED = {
    "lilliefors_norm": (20,),
    "lilliefors_exp": (20,),
    "smirnov2_exact": (20, 15),
    "smirnov2_onesided": (20, 15),
}

ASYMPTOTIC = "asserts SciPy's asymptotic p-value where ours is exact"
EXPECTED_FAILURES = {
    "testMiddlingBoth": f"{ASYMPTOTIC}, and its fallback warning",
    "testMediumBoth": f"{ASYMPTOTIC}, and its fallback warning",
    "testLargeBoth": ASYMPTOTIC,
    "test_warnings_gh_14019": "asserts SciPy's fallback warning",
}


def exempt_like_kstwo(item):
    """SciPy neither fits `kstwo`'s whole-number shape nor gives it complex input."""
    getattr(item.module, "fails_cmplx", set()).update(ADDED)
    if re.match(r"test_cont_basic_fit\[.*(lilliefors|smirnov2)", item.name):
        item.add_marker(pytest.mark.skip(reason="SciPy skips this for kstwo too"))


def reason_to_fail(item):
    continuous = r"test_cont_basic\[.*smirnov2|test_methods_with_lists\[smirnov2.*pdf\]"
    if re.match(continuous, item.name):
        return "asserts a density, or a continuous cdf, for a discrete law"
    if re.match(r"test_axis_nan_policy_axis_is_None\[(empty|all_nans-omit)", item.name):
        # Later versions allow for the warning.
        allowed = any(
            "too small" in m and "One or more" in m
            for m in item.module.too_small_messages
        )
        return (
            None if allowed else "asserts that the private `_no_deco` mutes a warning"
        )
    return EXPECTED_FAILURES.get(item.originalname)


class Selection:
    """A pytest plugin that keeps the KS tests, and marks the expected failures."""

    def pytest_collection_modifyitems(self, items):
        items[:] = [
            item
            for item in items
            if CLASSES.search(item.nodeid) or GENERIC.search(item.name)
        ]
        for item in items:
            exempt_like_kstwo(item)
            if reason := reason_to_fail(item):
                item.add_marker(pytest.mark.xfail(reason=reason, strict=True))


def inherit_capabilities():
    """Since version 1.16, SciPy's tests look each function up in a private table."""
    table = getattr(scipy._lib._array_api, "xp_capabilities_table", {})
    for name in ("kstest", "ks_1samp", "ks_2samp"):
        if (theirs := getattr(scipy.stats, name)) in table:
            table[getattr(ks_exact, name)] = table[theirs]


def main(options):
    inherit_capabilities()
    os.environ["SCIPY_XSLOW"] = "1"
    for name, ours in (REPLACED | {n: getattr(ks_exact, n) for n in ADDED}).items():
        setattr(scipy.stats, name, ours)
        setattr(scipy.stats.distributions, name, ours)
    scipy.stats._distr_params.distcont.extend([*item] for item in ADDED.items())
    modules = [f"scipy.stats.tests.test_{name}" for name in MODULES]
    with tempfile.TemporaryDirectory() as folder, ks_exact.patch_scipy():
        # In an empty folder, this project's own pytest settings do not apply.
        start = os.getcwd()
        os.chdir(folder)
        try:
            arguments = ["-q", "-rxfE", "-pno:cacheprovider", "--disable-warnings"]
            return pytest.main(
                [*arguments, *options, "--pyargs", *modules], plugins=[Selection()]
            )
        finally:
            os.chdir(start)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
