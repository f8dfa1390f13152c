"""The ways in which people name a law, and the right answer for each."""

import math
import statistics
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ks_exact
from ks_exact import ApproximationWarning, kstest

from ..oracles.band import discrete_law, discrete_statistic

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("cdf", "args"),
    [
        ("geom", (0.5,)),
        (stats.geom(0.5).cdf, ()),
        (stats.geom.cdf, (0.5,)),
        (stats.geom(p=0.5), ()),
    ],
)
def test_a_name_or_a_bound_cdf_identifies_a_discrete_law(cdf, args, held):
    result = kstest(held(np.repeat(range(1, 6), [16, 8, 4, 2, 1])), cdf, args).compute()
    assert result.pvalue == pytest.approx(0.98162769969, rel=1e-10)
    assert result.method == "exact, discrete null law"


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_values_within_rounding_of_an_atom_are_that_atom(dtype, held):
    x = np.repeat([1, 2, 3], [25, 25, 50]).astype(dtype) * dtype(0.1)
    law = stats.rv_discrete(values=([0.1, 0.2, 0.3], [0.25, 0.25, 0.5]))
    assert tuple(kstest(held(x), law).compute()) == (0, 1)
    steps = kstest(held(x), lambda t: law.cdf(t), jumps=[0.1, 0.2, 0.3]).compute()
    assert tuple(steps) == (0, 1)


def test_rounding_error_around_an_atom_at_zero():
    x = np.arange(-0.3, 0.35, 0.1)
    assert x[3] != 0
    listed = stats.rv_discrete(values=(np.arange(-3, 4) / 10, np.full(7, 1 / 7)))
    assert kstest(x, listed).statistic < 1e-15
    assert kstest(10 * x, stats.randint(-3, 4)).statistic < 1e-15


def test_values_farther_off_are_not():
    law = stats.rv_discrete(values=([0.1, 0.2], [0.5, 0.5]))
    assert kstest([0.1, 0.2 + 1e-14], law).statistic == 0.5
    assert (
        kstest([2.0**51, 2.0**51 + 2], stats.randint(0, 2, loc=2**51)).statistic == 0.5
    )


@pytest.mark.parametrize(
    "law", [stats.randint(0, 6, loc=2**60), stats.randint(2**60, 2**60 + 6)]
)
def test_large_integers_stay_apart(law, held):
    counts, masses = [3, 0, 1, 0, 0, 1], [Fraction(1, 6)] * 6
    d = discrete_statistic(counts, masses, "two-sided")
    chances = {d: p for _, d, p in discrete_law(5, masses, "two-sided")}
    result = kstest(held(2**60 + np.repeat(np.arange(6), counts)), law).compute()
    assert_allclose(tuple(result), (float(d), float(chances[d])), rtol=1e-12)


def test_a_band_keeps_large_integers_apart():
    band, small = (ks_exact.confidence_band(np.arange(50) + k) for k in (2**60, 0))
    assert band.evaluate(2**60 + 20) == small.evaluate(20)
    assert [int(x) - 2**60 for x in band.quantile(0.5)] == [*small.quantile(0.5)]
    assert band.contains(stats.randint(0, 50, loc=2**60))
    assert not band.contains(stats.randint(0, 20, loc=2**60))


class TestArrayParameters:
    z, mu = RNG.normal(size=(2, 4, 30)) * [[[1]], [[10]]]

    def expected(self, z, **options):
        return kstest(z, "norm", **options).pvalue

    @pytest.mark.parametrize(
        "cdf", ["norm", stats.norm.cdf, lambda x, m, s: special.ndtr(x - m)]
    )
    def test_one_for_each_observation(self, cdf, held):
        z, mu = self.z[0], self.mu[0]
        result = kstest(held(z + mu), cdf, args=(mu, 1)).compute()
        assert result.pvalue == pytest.approx(self.expected(z), rel=1e-12)
        at = np.flatnonzero(z == kstest(z, "norm").statistic_location)
        assert result.statistic_location == (z + mu)[at]

    @pytest.mark.parametrize("part", [np.s_[:], np.s_[:, :1], np.s_[0], np.s_[:, 0]])
    def test_a_batch_by_the_parameter_s_shape(self, part, held):
        mu = self.mu[part]
        x = self.z + (mu[:, None] if mu.shape == (4,) else mu)
        for law, args in (("norm", (mu, 1)), (stats.norm(loc=mu), ())):
            found = kstest(held(x), law, args, axis=1).compute().pvalue
            assert_allclose(found, self.expected(self.z, axis=1), rtol=1e-12)

    def test_they_follow_their_values_past_a_nan(self, held):
        z = np.where(np.arange(30) == 3, np.nan, self.z[0])
        found = kstest(held(z + self.mu[0]), "norm", (self.mu[0],), nan_policy="omit")
        expected = self.expected(z, nan_policy="omit")
        assert found.compute().pvalue == pytest.approx(expected, rel=1e-12)

    def test_a_length_that_fits_both_is_refused(self, held):
        with pytest.raises(ValueError, match=r"\[:, None\].*sample's shape"):
            kstest(held(self.z[:, :4]), "norm", (self.mu[0, :4],), axis=1)

    def test_an_invalid_one_spoils_its_own_test_only(self, held, monkeypatch):
        monkeypatch.setattr("ks_exact._inputs.samples.chunked.LONGEST_JOINED", 1)
        x = np.array([[0, 1, 1, 3], [2, 2, 0, 5]])
        found = kstest(held(x), "poisson", ([[-1], [2]],), axis=1).compute().pvalue
        assert_allclose(found, [np.nan, kstest(x[1], stats.poisson(2)).pvalue])


@pytest.mark.parametrize("sign", [1, -1])
def test_near_one_the_distance_comes_from_the_law_s_tail(sign, held):
    """Past 1 - 1/n the p-value is 2 (1 - D)**n."""
    result = kstest(held(sign * np.array([9, 10, 11])), "norm").compute()
    assert result.logpvalue == pytest.approx(
        math.log(2) + 3 * special.log_ndtr(-9), 1e-13
    )
    assert round(float(result.logpvalue), 2) == -130.19


class TestASteepRiseBesideAJump:
    x = np.array([0.2, 0.9, 1 - 1e-9, 1, 1, 1, 1, 1])

    def cdf(self, x):
        return np.where(x < 1, 0.6 * stats.beta(1, 0.05).cdf(x), 1.0)

    def test_it_warns(self, held):
        with pytest.warns(ApproximationWarning, match=r"jumps=\{1: mass\}"):
            assert (
                not kstest(held(self.x), self.cdf, jumps=[1])
                .compute()
                .method.startswith("exact")
            )

    def test_the_masses_settle_it(self, held):
        """The same probabilities, under a law that is flat beside its jump."""
        levels = np.where(self.x < 1, self.cdf(self.x), 0.6)
        flat = kstest(levels, lambda u: np.where(u < 0.6, u.clip(0), 1), jumps=[0.6])
        found = kstest(held(self.x), self.cdf, jumps={1: 0.4}).compute()
        assert_allclose(tuple(found), tuple(flat), rtol=1e-11)
        assert found.statistic == pytest.approx(0.6 - 3 / 8)

    def test_a_mass_that_the_cdf_denies_is_refused(self):
        with pytest.raises(ValueError, match=r"mass 0\.7"):
            kstest(self.x, self.cdf, jumps={1: 0.7})


def test_the_standard_library_s_normal(held):
    x = RNG.normal(3, 2, 20)
    found = kstest(held(x), statistics.NormalDist(3, 2)).compute()
    assert found == kstest(x, "norm", (3, 2))


def test_a_wide_zipfian_is_not_added_up(monkeypatch):
    k = np.arange(1.0, 10**6 + 1)
    table, x = (
        stats.rv_discrete(values=(k, k**-1.1 / np.sum(k**-1.1))),
        [1, 2, 9, 400, 10**5],
    )
    expected = kstest(x, table)
    for hook in ("_sf", "_cdf", "_pmf"):
        monkeypatch.setattr(type(stats.zipfian), hook, lambda *_: pytest.fail("slow"))
    assert_allclose(tuple(kstest(x, stats.zipfian(1.1, 10**6))), tuple(expected), 1e-10)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("weibull", "weibull_min"),
        ("normal", "norm"),
        ("Gaussian", "norm"),
        ("exponential", "expon"),
        ("gama", "gamma"),
    ],
)
def test_an_unknown_name_suggests_the_one_meant(typed, meant):
    with pytest.raises(AttributeError, match=f"Did you mean '{meant}'"):
        kstest([1, 2], typed)


CALLERS = {
    "kstest": lambda cdf: kstest([1, 2], cdf),
    "power": lambda cdf: ks_exact.power(5, cdf, "norm"),
    "contains": lambda cdf: ks_exact.confidence_band([1, 2]).contains(cdf),
    "plot_test": lambda cdf: ks_exact.plot_test([1, 2], cdf),
}


@pytest.mark.parametrize("caller", CALLERS)
def test_every_caller_explains_a_missing_shape(caller):
    with pytest.raises((TypeError, ValueError), match=r"'a' is missing|gamma\(a\)"):
        CALLERS[caller]("gamma")
