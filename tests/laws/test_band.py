"""The chances of staying inside a band and of crossing it, against exact rationals."""

import _thread
import math
import threading
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from scipy import special

from ks_exact._laws.band import compiled, equal_local_levels, probability
from ks_exact._laws.band.checkpoints import Checkpoints, from_order_statistics
from ks_exact._laws.band.probability import (
    crossing_underflows,
    log_crossing,
    log_inside,
    mirrored_crossing,
)
from tests.oracles.band import inside_probability, log_of


def ragged(rng, i, n):
    centre, width = np.sort(rng.random(n)), rng.random()
    return centre - width * rng.random(n), centre + width * rng.random(n)


def bent(rng, i, n):
    width, bend = rng.random(), 10 ** rng.uniform(-1.5, 1.5)
    return np.clip([i / n - width, (i - 1) / n + width], 0, 1) ** bend


def far_below(rng, i, n):
    lower = np.sort(rng.random(n)) * 10 ** rng.uniform(-40, 0)
    return np.where(i > rng.integers(n), lower, 0), np.ones(n)


def far_above(rng, i, n):
    lower, upper = far_below(rng, i, n)
    return 1 - upper, 1 - lower[::-1] ** (1 / 3)


def squeezed(rng, i, n):
    upper = np.sort(rng.random(n)) * 10 ** rng.uniform(-3, 0)
    return upper * rng.random() / 2, np.where(i > rng.integers(n) + 1, 1, upper)


def coarse(rng, i, n):
    width, cells = rng.random(), rng.integers(2, 9)
    lower, upper = (i / n - width) * cells, ((i - 1) / n + width) * cells
    return np.floor(lower) / cells, np.ceil(upper) / cells


def assert_same_log(found, expected):
    """Compare probabilities to 1e-12, or as nearly as a float can hold their logs."""
    assert found == pytest.approx(expected, abs=1e-12, rel=2e-15)


def constant_band(n, d):
    i = np.arange(1, n + 1)
    return from_order_statistics(*np.clip([i / n - d, (i - 1) / n + d], 0, 1))


@pytest.mark.parametrize("small_size", [0, 200], ids=["planned", "every count"])
@pytest.mark.parametrize("kind", [ragged, bent, far_below, far_above, squeezed, coarse])
def test_both_tails_match_stecks_determinant(kind, small_size, path, monkeypatch):
    monkeypatch.setattr(probability, "SMALL_SIZE", small_size)
    rng = np.random.default_rng(1952)
    for n in (1, 2, 3, 5, 10, 20, 40, 70) * 2:
        lower, upper = np.clip(kind(rng, np.arange(1, n + 1), n), 0, 1)
        inside = inside_probability(lower, upper)
        band = from_order_statistics(lower, upper)
        assert_same_log(log_crossing(band), log_of(1 - inside))
        expected = log_of(inside)
        assert_same_log(log_inside(band), expected if expected > -746 else -math.inf)


@pytest.mark.parametrize("slope", [2.0**-1000, 2.0**-70, 2.0**-20, 0.25, 1 - 2.0**-30])
@pytest.mark.parametrize("n", [1024, 16384])
def test_daniels_line_is_crossed_with_probability_its_slope(n, slope):
    line = slope * np.arange(1, n + 1) / n
    band = from_order_statistics(line, np.ones(n))
    mirror = from_order_statistics(np.zeros(n), 1 - line[::-1], upper_sf=line[::-1])
    for one in (band, mirror):
        assert log_crossing(one) == pytest.approx(math.log(slope), abs=1e-11)
        assert log_inside(one) == pytest.approx(math.log1p(-slope), abs=1e-11)


@pytest.mark.parametrize(("n", "d"), [(1024, 2**-4), (1024, 2**-2), (4096, 0.75)])
def test_deep_tails_match_birnbaum_and_tingeys_sum(n, d, path):
    with ctx.workprec(200):
        steps = ((j, arb(d) + arb(j) / n) for j in range(int(n * (1 - d))))
        terms = (
            arb.bin_uiui(n, j) * (1 - t) ** (n - j) * t ** (j - 1) for j, t in steps
        )
        expected = float((d * sum(terms)).log())
    lower = np.maximum(np.arange(1, n + 1) / n - d, 0)
    band = from_order_statistics(lower, np.ones(n))
    assert_same_log(log_crossing(band), expected)
    assert crossing_underflows(band) == (expected < -800)


@pytest.mark.parametrize(("n", "expected"), [(1000, -1000), (1100, -math.inf)])
def test_a_chance_of_staying_inside_counts_until_it_underflows(n, expected):
    band = from_order_statistics(np.zeros(n), np.full(n, 0.5))
    assert_same_log(log_inside(band), expected * math.log(2))


@pytest.mark.parametrize("sigmas", [0.5, 4, 30])
def test_one_long_jump_is_a_binomial_tail(sigmas, path):
    n, most = 10**6, int(250_000 + 433 * sigmas)
    band = Checkpoints(n, *map(np.array, ([0.25], [0.75], [0], [most])))
    with ctx.workprec(200):
        counts = range(most + 1, most + 6000)
        terms = (arb.bin_uiui(n, j) * arb(3) ** (n - j) for j in counts)
        expected = float((sum(terms) / arb(4) ** n).log())
    assert_same_log(log_crossing(band), expected)


@pytest.mark.parametrize("z", [0.2, 1.0, 3.0, 8.0])
def test_halving_time_agrees_with_stopping_at_every_checkpoint(z, monkeypatch):
    if not compiled:
        pytest.skip("built without a compiler")
    band = constant_band(900, z / 30)
    smaller_tail = log_inside if z < 1 else log_crossing
    halved = smaller_tail(band)
    monkeypatch.setattr(compiled, "_is_built", False)
    assert_same_log(halved, smaller_tail(band))


def test_the_compiled_sweep_stops_on_an_interrupt(monkeypatch, interruptible):
    if not compiled:
        pytest.skip("built without a compiler")
    sweep, finished = compiled.sweep, []

    class Interrupted:
        def sweep(*arguments):
            timer = threading.Timer(0.01, _thread.interrupt_main)
            timer.start()
            # `extend` is C, so only the sweep itself can notice the interrupt.
            finished.extend(map(sweep, *zip(arguments)))

    band = constant_band(200_000, 0.003)
    monkeypatch.setattr(compiled, "sweep", Interrupted.sweep)
    with pytest.raises(KeyboardInterrupt):
        log_crossing(band)
    assert not finished


@pytest.mark.parametrize("two_sided", [True, False])
@pytest.mark.parametrize("level", [1e-4, 0.5, 0.95, 1 - 1e-6])
@pytest.mark.parametrize("n", [1, 2, 25])
def test_equal_local_levels_have_the_stated_coverage(n, level, two_sided):
    lower = equal_local_levels.lower_bounds(n, level, two_sided)
    upper = [1 - Fraction(bound) * two_sided for bound in lower[::-1]]
    inside = inside_probability(lower, upper)
    assert float(inside) == pytest.approx(level, rel=1e-10, abs=0)
    assert float(1 - inside) == pytest.approx(1 - level, rel=1e-10, abs=0)


@pytest.mark.parametrize("two_sided", [True, False])
@pytest.mark.parametrize("level", [1e-6, 0.5, 0.95, 1 - 1e-15])
@pytest.mark.parametrize("n", [301, 1000])
def test_local_levels_are_equal_and_give_the_coverage(n, level, two_sided):
    i, lower = np.arange(1, n + 1), equal_local_levels.lower_bounds(n, level, two_sided)
    for tail in (special.betainc, special.betaincc):
        local = tail(i, n + 1 - i, lower)
        np.testing.assert_allclose(local, local[0], rtol=1e-10)
    mirror = lower[::-1] * two_sided
    band = from_order_statistics(lower, 1 - mirror, upper_sf=mirror)
    assert log_inside(band) == pytest.approx(math.log(level), rel=1e-10, abs=0)


@pytest.mark.parametrize("n", [6, 41])
def test_half_of_a_mirrored_band_gives_the_whole(n, path):
    lower = np.maximum(np.arange(1, n + 1) / n - 1.25 / math.sqrt(n), 0) + 2**-20
    lower = np.round(lower * 2**30) / 2**30  # so that one minus it is exact
    crossing = mirrored_crossing(equal_local_levels._first_half(lower), -5.0)
    expected = 1 - inside_probability(lower, 1 - lower[::-1])
    assert_same_log(math.log(crossing), log_of(expected))
