"""Tests of discrete and mixed laws, against enumeration and closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

import ks_exact
from ks_exact import ApproximationWarning, kolmogn_exact, ks_1samp, ksone_bt, kstest
from ks_exact._inputs.nulls import discrete_tails
from ks_exact._inputs.nulls.jump_law import jump_law
from ks_exact._inputs.nulls.reader import read_null
from ks_exact._laws.band import discontinuous
from ks_exact._laws.band.discontinuous import Threshold
from tests.oracles.band import discrete_law, inside_probability, log_of

ALTERNATIVES = ["two-sided", "greater", "less"]


def fractions(*weights):
    return [Fraction(weight, sum(weights)) for weight in weights]


FINITE_LAWS = {
    "symmetric": (stats.binom(4, 0.5), range(5), fractions(1, 4, 6, 4, 1)),
    "skewed": (stats.binom(3, 0.1), range(4), fractions(729, 243, 27, 1)),
    "thirds": (stats.randint(-1, 2), [-1, 0, 1], fractions(1, 1, 1)),
    "die": (stats.randint(1, 7), range(1, 7), fractions(*[1] * 6)),
    "pmf only": (stats.betabinom(3, 2, 1), range(4), fractions(1, 2, 3, 4)),
    "shifted": (stats.binom(2, 0.5, loc=0.3), [0.3, 1.3, 2.3], fractions(1, 2, 1)),
    "one atom": (stats.randint(5, 6), [5], fractions(1)),
    "listed": (
        stats.rv_discrete(values=([-1.5, 0.1, 2, 7], [0.1, 0.2, 0.3, 0.4])),
        [-1.5, 0.1, 2, 7],
        fractions(1, 2, 3, 4),
    ),
    "listed and shifted": (
        stats.rv_discrete(values=([0.1, 0.2, 0.7], [0.3, 0.3, 0.4]))(loc=0.1),
        [0.2, 0.3, 0.8],
        fractions(3, 3, 4),
    ),
}


def assert_matches_enumeration(law, atoms, masses, n, alternative, **keywords):
    samples, statistics, pvalues = zip(
        *discrete_law(n, masses, alternative), strict=True
    )
    x = np.array(atoms)[np.array(samples)]
    result = kstest(x, law, alternative=alternative, axis=1, **keywords)
    np.testing.assert_allclose(
        result.statistic, np.array(statistics, float), atol=1e-15
    )
    np.testing.assert_allclose(result.pvalue, np.array(pvalues, float), rtol=1e-12)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("name", FINITE_LAWS)
@pytest.mark.parametrize("n", [1, 6, 10])
def test_every_possible_sample(name, n, alternative):
    assert_matches_enumeration(*FINITE_LAWS[name], n, alternative)


def test_every_possible_sample_without_a_compiler(no_compiler):
    assert_matches_enumeration(*FINITE_LAWS["skewed"], 8, "two-sided")


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("loc", [0, -2, 0.1, 1.1])
def test_a_step_function_with_its_jumps_listed(alternative, loc):
    atoms, cdf = np.arange(5) + loc, stats.binom(4, 0.5, loc=loc).cdf
    masses = fractions(1, 4, 6, 4, 1)
    assert_matches_enumeration(cdf, atoms, masses, 8, alternative, jumps=atoms[::-1])


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_the_newer_kind_of_distribution():
    law = stats.Binomial(n=4, p=0.5)
    assert_matches_enumeration(law, range(5), fractions(1, 4, 6, 4, 1), 6, "two-sided")
    assert kstest([2.5], law).statistic == pytest.approx(11 / 16)
    assert read_null(stats.Normal()).is_continuous


def test_every_spelling_of_a_discrete_law():
    x = [0, 2, 2, 3, 3, 3, 4, 7]
    exact = kstest(x, stats.poisson(3))
    assert exact.method == "exact, discrete null law"
    assert kstest(x, stats.poisson, args=(3,)) == exact
    assert ks_1samp(x, stats.poisson(mu=3)) == exact
    assert kstest(np.add(x, 5), stats.poisson, args=(3, 5)) == exact
    assert kstest(x, "poisson", args=(3,), jumps=[]) == exact
    assert exact.statistic < stats.kstest(x, "poisson", args=(3,)).statistic
    assert kstest(x, "poisson", args=(3,)) == exact
    assert kstest(x, stats.poisson(3).cdf) == exact
    assert kstest(x, stats.poisson.cdf, args=(3,)) == exact


@pytest.mark.parametrize("name", ["nchypergeom_fisher", "nchypergeom_wallenius"])
def test_a_family_with_its_own_dist_attribute_is_discrete(name):
    family, args, x = getattr(stats, name), (14, 8, 6, 0.5), [1, 2, 2, 3, 5]
    assert kstest(x, family, args=args) == kstest(x, family(*args))


def pvalue_by_determinant(levels, n, d):
    """Move each of Kolmogorov's bounds outwards to the nearest of all the levels."""
    levels, i = np.concatenate([[0], levels, [1]]), np.arange(1, n + 1)
    lower = levels[np.maximum(np.searchsorted(levels, i / n - d + 1e-13) - 1, 0)]
    above = np.searchsorted(levels, (i - 1) / n + d - 1e-13)
    return float(
        1 - inside_probability(lower, levels[np.minimum(above, levels.size - 1)])
    )


@pytest.mark.parametrize(
    ("law", "first", "last"),
    [
        (stats.poisson(3), 0, 60),
        (stats.poisson(1e6), 990_000, 1_010_000),
        (stats.geom(1e-3), 1, 50_000),
        (stats.dlaplace(0.01), -5000, 5000),
        (stats.skellam(900, 2000), -1700, -500),
        (stats.zipf(2.5), 1, 500),
        (stats.logser(0.9), 1, 400),
        (stats.yulesimon(1.5), 1, 50_000),
        (stats.randint(-(10**5), 10**5), -(10**5), 10**5),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", ""),
)
def test_wide_and_endless_supports(law, first, last):
    n, atoms = 30, np.arange(first, last)
    x = np.sort(law.rvs(n, random_state=np.random.default_rng(3)))
    levels = law.cdf(atoms)
    d = np.abs(np.searchsorted(x, atoms, side="right") / n - levels).max()
    result = kstest(x, law)
    assert result.statistic == pytest.approx(d, abs=1e-14)
    assert result.pvalue == pytest.approx(
        pvalue_by_determinant(levels, n, d), rel=1e-10
    )


@pytest.mark.parametrize("law", [stats.poisson(1e12), stats.geom(1e-14)])
def test_tiny_atoms_give_nearly_the_continuous_law(law):
    x = law.rvs(200, random_state=np.random.default_rng(4))
    result = kstest(x, law)
    # Values of D within 1e-12 of each other count as one atom.
    continuous = kolmogn_exact.sf(result.statistic - 1e-12, 200)
    assert continuous * (1 - 1e-4) < result.pvalue <= continuous


def test_tails_too_heavy_to_add_up(monkeypatch):
    monkeypatch.setattr(discrete_tails, "MAX_SUMMED_ATOMS", 10**4)
    far = kstest([1e30], stats.zipf(a=1.1))
    assert far.pvalue == pytest.approx(1e-3 / 0.1 / special.zeta(1.1), rel=1e-12)

    class Harmonic(stats.rv_discrete):
        def _pmf(self, k):
            return 1 / (k * (k + 1.0))

    assert kstest([1000], Harmonic(a=1)).pvalue == pytest.approx(1e-3, rel=1e-11)
    with pytest.raises(ValueError, match="`cdf` defines only its pmf"):
        kstest([1e9], Harmonic(a=1))


@pytest.mark.parametrize(
    ("law", "k"),
    [
        (stats.skellam(3, mu2=1), 40),
        (stats.dlaplace(a=0.8), 100),
        (stats.boltzmann(1.4, 50), 40),
        (stats.boltzmann(lambda_=0.2, N=500), 490),
    ],
)
def test_upper_tails_that_scipy_rounds_to_zero(law, k):
    tail = law.pmf(np.arange(k, k + 100)).sum()
    assert kstest([k], law, alternative="less").pvalue == pytest.approx(
        tail, rel=1e-11, abs=0
    )


def test_a_law_with_a_survival_function_is_not_added_up():
    class Harmonic(stats.rv_discrete):
        def _pmf(self, k):
            return 1 / (k * (k + 1.0))

        def _sf(self, k):
            return 1 / (k + 1.0)

    assert kstest([1e12], Harmonic(a=1)).pvalue == pytest.approx(1e-12, abs=1e-23)


def test_a_law_at_the_end_of_its_range_gives_no_warning():
    assert kstest([1, 1], stats.geom(1)) == (0, 1)


@pytest.mark.parametrize("n", [1, 3, 50])
def test_a_statistic_that_rounds_to_one_keeps_its_pvalue(n):
    law = stats.poisson(3)
    result = kstest([40] * n, law)
    assert result.statistic == 1
    assert result.logpvalue == pytest.approx(n * math.log(law.sf(39)), rel=1e-13)


@pytest.mark.parametrize("heads", [5000, 5100, 6000, 9000])
def test_a_coin_gives_the_binomial_test(heads):
    n = 10_000
    result = kstest(np.arange(n) < heads, stats.bernoulli(0.5))
    term, tail = math.comb(n, heads), 0
    for k in range(heads, n + 1):
        tail, term = tail + term, term * (n - k) // (k + 1)
    expected = min(math.log(2 * tail) - n * math.log(2), 0)
    assert result.logpvalue == pytest.approx(expected, abs=1e-11)
    assert result.pvalue == pytest.approx(math.exp(expected), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("x", "statistic", "location", "sign", "pvalue"),
    [
        ([0.5, 0.5], 0.75, 0.5, 1, 2 / 16),
        ([2, 2], 0.75, 2, -1, 2 / 16),
        ([-1, -np.inf], 1, -1, 1, 0),
        ([3, np.inf], 1, 3, -1, 0),
        ([0, 2], 0.25, 2, -1, 1),
        ([0, 1, 1, 2], 0, 0, -1, 1),
    ],
)
def test_location_sign_and_data_off_the_support(x, statistic, location, sign, pvalue):
    result = kstest(x, stats.binom(2, 0.5))
    assert result == pytest.approx((statistic, pvalue))
    assert (result.statistic_location, result.statistic_sign) == (location, sign)


def test_float32_data_land_on_their_atoms():
    law, atoms, _ = FINITE_LAWS["listed"]
    x = np.repeat(atoms, [1, 5, 3, 1])
    single = kstest(x.astype(np.float32), law)
    assert single.pvalue.dtype == np.float32
    assert single == pytest.approx(tuple(kstest(x, law)), rel=1e-6)


def rainfall(x):
    return np.where(x < 0, 0, 1 - 0.625 * np.exp(-np.maximum(x, 0)))


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("dry", [0, 6, 14])
def test_an_atom_at_zero(dry, alternative):
    n, atom = 16, 0.375
    x = np.append(np.zeros(dry), np.random.default_rng(dry).exponential(2, n - dry))
    result = kstest(x, rainfall, alternative=alternative, jumps=[0])
    assert result.method == "exact, mixed null law"

    grid = np.concatenate([x, x - 1e-13, [np.inf]])
    gaps = (x[:, None] <= grid).mean(axis=0) - rainfall(grid)
    sides = {"greater": gaps.max(), "less": -gaps.min(), "two-sided": abs(gaps).max()}
    assert result.statistic == pytest.approx(sides[alternative], abs=1e-12)

    d, i = Fraction(result.statistic), range(1, n + 1)
    lower = [k / Fraction(n) - d for k in i]
    lower = [0 if t < atom or alternative == "less" else t for t in lower]
    upper = [(k - 1) / Fraction(n) + d for k in i]
    upper = [1 if alternative == "greater" else t and max(t, atom) for t in upper]
    expected = log_of(1 - inside_probability(lower, upper))
    assert result.logpvalue == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "cdf",
    [lambda x: np.where(x <= 0, 0, rainfall(x)), lambda x: rainfall(x + 1e5 - 1e5)],
    ids=["continuous from the left", "rounds its argument"],
)
def test_a_jump_is_found_just_beside_its_listed_point(cdf):
    x = [0, 0, 0, 0, 0.5, 1, 1.5, 4]
    expected = tuple(kstest(x, rainfall, jumps=[0]))
    assert kstest(x, cdf, jumps=[0]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("law", [stats.gamma(0.1), stats.norm(0, 1e-16)])
def test_a_steep_rise_is_not_taken_for_a_jump(law):
    wet = law.rvs(30, random_state=np.random.default_rng(2))
    listed = kstest(wet, law, jumps=[0])
    assert listed == pytest.approx(tuple(kstest(wet, law)), rel=1e-11)

    x = np.append(wet, np.zeros(30))
    from_right = kstest(x, lambda t: ((t >= 0) + law.cdf(t)) / 2, jumps=[0])
    from_left = kstest(x, lambda t: ((t > 0) + law.cdf(t)) / 2, jumps=[0])
    assert from_left == pytest.approx(tuple(from_right), rel=1e-11)


@pytest.mark.parametrize("jumps", [[], [0.3]])
@pytest.mark.parametrize("shift", [0, 1.5])
def test_no_real_jump_gives_the_continuous_test(jumps, shift):
    x = np.random.default_rng(5).normal(shift, size=2000)
    result, plain = kstest(x, "norm", jumps=jumps), kstest(x, "norm")
    assert result.statistic == pytest.approx(plain.statistic, abs=1e-15)
    assert result.logpvalue == pytest.approx(plain.logpvalue, abs=1e-10)


def test_axis_and_missing_values():
    x = np.array([[0, 1, 5, np.nan], [2, 2, 3, 9]])
    law = stats.poisson(3)
    omitted = kstest(x, law, axis=1, nan_policy="omit", keepdims=True)
    assert omitted.pvalue.tolist() == [
        [kstest(r, law).pvalue] for r in (x[0, :3], x[1])
    ]
    assert np.isnan(kstest(x, law, axis=1).pvalue).tolist() == [True, False]


def test_other_array_libraries(backend):
    x = np.array([[0.0, 1, 5, 5], [2, 2, 3, 9]])
    expected = kstest(x, stats.poisson(3), axis=1)
    result = kstest(backend.asarray(x), stats.poisson(3), axis=1)
    for name in ("statistic", "pvalue", "logpvalue", "statistic_location"):
        found = backend.to_numpy(getattr(result, name))
        np.testing.assert_array_equal(found, getattr(expected, name))


def test_the_classical_methods_are_labelled_conservative():
    x, law = [0, 0, 1, 1, 1, 2, 3, 3, 4, 4], stats.poisson(3)
    exact = kstest(x, law)
    limit, doubled = (kstest(x, law, method=method) for method in ("asymp", "approx"))
    assert limit.statistic == doubled.statistic == exact.statistic
    assert limit.pvalue == pytest.approx(stats.kstwobign.sf(exact.statistic * 10**0.5))
    assert doubled.pvalue == pytest.approx(2 * ksone_bt.sf(exact.statistic, 10))
    assert limit.method.startswith("conservative")


@pytest.mark.parametrize(
    ("law", "jumps"), [(rainfall, [0]), (stats.geom(1e-6), None)], ids=["mixed", "wide"]
)
def test_past_the_work_limit(law, jumps, monkeypatch):
    monkeypatch.setattr(discontinuous, "MAX_CHECKPOINTS", 20)
    x = np.linspace(0, 3, 100) ** (1 if jumps else 14)
    with pytest.raises(ValueError, match="the limit is 20"):
        kstest(x, law, method="exact", jumps=jumps)
    with pytest.warns(ApproximationWarning, match="upper bound"):
        result = kstest(x, law, jumps=jumps)
    assert result.method.startswith("conservative")
    assert result.pvalue == pytest.approx(kolmogn_exact.sf(result.statistic, 100))


@pytest.mark.parametrize(
    ("cdf", "keywords", "error", "message"),
    [
        (stats.poisson(-1), {}, ValueError, "`cdf` has invalid parameters"),
        (stats.poisson([1, 2]), {}, ValueError, "`cdf` must be one distribution"),
        (
            stats.poisson,
            {},
            TypeError,
            r"`args` must give the parameters of `cdf` \(mu",
        ),
        (stats.poisson(3), {"args": (3,)}, TypeError, "`args` must be empty"),
        (rainfall, {"jumps": [np.nan]}, ValueError, "`jumps` must not contain NaN"),
        (rainfall, {"jumps": [np.inf]}, ValueError, "`jumps` must be finite"),
        (rainfall, {"jumps": [[0]]}, ValueError, "`jumps` must list points"),
        (stats.norm.pdf, {"jumps": [0]}, ValueError, "`cdf` must be a CDF"),
        (
            lambda x: 0.6 + 0.4 * stats.expon.cdf(x),
            {"jumps": [0]},
            ValueError,
            "`cdf` must fall to 0",
        ),
        (lambda x: 1 - np.exp(-x) / 2, {"jumps": [0]}, ValueError, "must fall to 0"),
        (np.exp, {"jumps": [0]}, ValueError, "`cdf` must give probabilities"),
    ],
)
def test_bad_laws(cdf, keywords, error, message):
    with pytest.raises(error, match=message):
        kstest([0, 1, 2], cdf, **keywords)


def test_a_two_sample_law_is_a_discrete_null():
    law = ks_exact.smirnov2_exact(6, 4)
    x = law.rvs(200, random_state=0)
    listed = stats.rv_discrete(
        values=(np.round(12 * law.atoms()), law.pmf(law.atoms()))
    )
    expected = ks_exact.kstest(np.round(12 * x), listed)
    assert expected.pvalue > 0.01
    for result in (ks_exact.kstest(x, law), ks_exact.kstest(x, law.dist, (6, 4))):
        np.testing.assert_allclose(result, expected, rtol=1e-12)


def test_a_remembered_law_does_not_depend_on_earlier_tests():
    near, null = np.array([95, 99, 100, 108]), read_null("poisson", (99.5,))
    threshold = Threshold(4, "two-sided", 9, 0.1, 0.0)  # which needs no more values
    before = jump_law(null).cdf_values(threshold)
    kstest(np.random.default_rng(0).poisson(99.5, 5000), "poisson", (99.5,))
    assert np.array_equal(jump_law(null).cdf_values(threshold), before)
    first = kstest(near, "poisson", (99.5,))
    assert kstest(near, "poisson", (99.5, 1)).statistic != first.statistic
