"""The tables, the methods that compute them, and the two commands."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import ks_exact
from ks_exact._generate import (
    compiled,
    counting,
    evidence,
    fit,
    fourier,
    jobs,
    lower_end,
    splitting,
    validate,
)
from ks_exact._laws.fitted import FAMILIES, log_pvalue, support, surface, tables

from ..oracles import lilliefors as oracle

both = pytest.mark.parametrize("dist", FAMILIES)
needs_compiler = pytest.mark.skipif(not compiled, reason="the simulation is compiled")


def law_sf(dist, d, n):
    return np.exp(log_pvalue(FAMILIES[dist], np.asarray(d), n, np))


def test_tables_are_small_and_not_read_at_import():
    assert tables.PATH.stat().st_size < 300_000
    script = (
        "import ks_exact; from ks_exact._laws.fitted.tables import table;"
        "print(table.cache_info().currsize)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"0"


@both
def test_every_row_increases_and_ends_on_the_scaffold(dist):
    rows = tables.table(f"{dist}_spline").reshape(-1, surface.ROW_LENGTH)
    fine, rest = np.split(rows, [surface.FINE_SIZES * surface.FINENESS])
    fine = fine.reshape(surface.FINE_SIZES, -1)
    for row in *fine[:, : surface.FINENESS * surface.INTERVALS + 3], *rest:
        step = surface.KNOT_STEP * surface.INTERVALS / (len(row) - 3)
        scaffold = surface.scaffold_at(
            surface.FIRST_KNOT + step * np.arange(-1, len(row) - 1)
        )
        slope = np.diff(row) / np.diff(scaffold)
        assert (slope > 0.3).all()
        assert_allclose(slope[[0, -1]], 1, atol=0.01)


@both
def test_lower_ends_are_what_the_command_computes(dist):
    for n in 5, 1024, 1025, 77_777, 10**12:
        lower = support.lower_end(FAMILIES[dist], np.array([float(n)]), np)
        expected = lower_end.scaled_lower_end(FAMILIES[dist], n) / n
        assert_allclose(lower, expected, rtol=1e-7)


@needs_compiler
@both
@pytest.mark.parametrize("n", [3, 20, 500])
def test_single_precision_kernel_matches_the_definition(dist, n):
    kernel, normal = compiled, dist == "norm"
    latent = np.zeros((2, n + normal, kernel.LANES), np.float32)
    d = np.zeros(2 * kernel.LANES, np.float32)
    assert kernel.walk(normal, latent, d, 1, 1.0, 0.0, np.random.default_rng(0)) == 1
    spacings = -special.log_ndtr(np.vstack(latent.transpose(0, 2, 1)).astype(float))
    if normal:
        sums = spacings.cumsum(axis=1)
        samples = special.ndtri(sums[:, :-1] / sums[:, -1:])
    else:
        samples = (spacings / np.arange(n, 0, -1)).cumsum(axis=1)
    assert_allclose(d, oracle.plain_statistics(samples, dist), rtol=0, atol=3e-6)


@needs_compiler
@pytest.mark.parametrize("d", [0.15, 0.3, 0.6, 0.75])
def test_inversion_matches_volumes(d):
    logit, error = fourier.logit_cdf("exp", 6, d, 1e-6, 1e-9, 10_000)
    assert error < 1e-6
    assert_allclose(logit, special.logit(oracle.exponential_cdf(d, 6)), atol=1e-5)


@needs_compiler
@both
@pytest.mark.parametrize("n", [13, 43, 91])
def test_law_matches_inversion_at_unfitted_points(dist, n):
    v = np.array([-0.9, 0.1, 1.1, 2.1, 2.9])
    logit, error = np.transpose([evidence.inverted(dist, n, one) for one in v])
    assert (error < 0.01).all()
    sf = law_sf(dist, evidence.points(FAMILIES[dist], n, v), n)
    assert_allclose(sf, special.expit(-logit), rtol=0, atol=5e-5)
    assert_allclose(sf, special.expit(-logit), rtol=0.005)


@needs_compiler
@pytest.mark.parametrize(("dist", "n"), [("exp", 12), ("exp", 13), ("norm", 39)])
def test_the_sizes_that_fare_worst_at_the_last_promised_level(dist, n):
    d = getattr(ks_exact, f"lilliefors_{dist}").isf(1e-12, n)
    logit, error = fourier.logit_cdf(dist, n, d, 5e-3, 1e-14, 20_000)
    assert error < 5e-3
    assert_allclose(1e-12, special.expit(-logit), rtol=0.15)


@needs_compiler
@both
@pytest.mark.parametrize("n", [7, 9, 10])
def test_law_follows_the_kinks_at_multiples_of_one_over_n(dist, n):
    d = np.array([1.02, 1.06, 2.03]) / n
    logit = [fourier.logit_cdf(dist, n, one, 1e-4, 0.01, 6000)[0] for one in d]
    assert_allclose(1 - law_sf(dist, d, n), special.expit(logit), rtol=0, atol=7e-5)


@needs_compiler
@both
@pytest.mark.parametrize("n", [4, 9, 61, 3000])
def test_law_matches_fresh_simulation(dist, n):
    samples, rng = 64 * (400_000 // n), np.random.default_rng(n)
    d = evidence.points(FAMILIES[dist], n, np.arange(-1.5, 1.4, 0.23))
    sf, found = law_sf(dist, d, n), counting.exceeding(dist, n, d, samples, rng)
    assert (abs(found - samples * sf) < 4 * np.sqrt(samples * sf * (1 - sf))).all()


@needs_compiler
@both
def test_law_matches_fresh_splitting(dist):
    d = evidence.points(FAMILIES[dist], 10, np.array([1.0, 2.4, 3.2]))
    rng = np.random.default_rng(0)
    runs = [splitting.tail(dist, 10, d, 1e-13, 32, rng) for _ in range(3)]
    assert law_sf(dist, d, 10)[-1] < 1e-10
    assert_allclose(np.mean(runs, axis=0), law_sf(dist, d, 10), rtol=0.25)


@needs_compiler
def test_a_shipped_row_is_what_its_jobs_give():
    family, n = FAMILIES["exp"], 12
    plan = evidence.plan(family, n, 1967, 1.0)
    found = evidence.gather(plan, {job: job.function(*job.arguments) for job in plan})
    shipped = tables.table("exp_spline").reshape(-1, surface.ROW_LENGTH)
    shipped = shipped[n - 3 + surface.FINE_SIZES * (surface.FINENESS - 1)]
    assert_allclose(fit.fit_row(found), shipped, atol=1e-3)


def draw(number):
    return jobs.generator("test", number).random(3)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_jobs_are_seeded_and_resume(tmp_path, capsys):
    work = [jobs.Job(draw, (number,)) for number in range(3)]
    jobs.run(work[:2], tmp_path, 1)
    np.save(work[0].path(tmp_path), np.zeros(3))
    results = jobs.run(work, tmp_path, 1)
    assert_array_equal([results[job] for job in work], [np.zeros(3), draw(1), draw(2)])
    assert capsys.readouterr().err.endswith("3/3 jobs\n")


def interrupt_and_linger(parent):
    os.kill(parent, signal.SIGINT)
    time.sleep(30)
    return 0


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_ctrl_c_ends_the_running_jobs(tmp_path):
    work = [jobs.Job(draw, (0,)), jobs.Job(interrupt_and_linger, (os.getpid(),))]
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(SystemExit, match="resumes"):
            jobs.run(work, tmp_path, 1)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert list(tmp_path.iterdir()) == [work[0].path(tmp_path)]


@needs_compiler
@pytest.mark.filterwarnings("ignore:.*fork")
def test_validation_passes_the_law_and_fails_a_wrong_one(tmp_path, capsys, monkeypatch):
    arguments = ["--sizes=3", "--effort=0.01", "--workers=1", f"--folder={tmp_path}"]
    assert validate.main(arguments) == 0
    assert "| exp | 3 | inversion |" in capsys.readouterr().out
    monkeypatch.setattr(validate, "log_pvalue", lambda *a: log_pvalue(*a) - 1e-3)
    assert validate.main(arguments) == 1
    assert "FAILS" in capsys.readouterr().out
