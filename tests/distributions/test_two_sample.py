"""The discrete two-sample distributions against exact fractions."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from ks_exact import ApproximationWarning, ks_2samp, smirnov2_exact, smirnov2_onesided

from ..oracles import two_sample as oracle

LAWS = {"two-sided": smirnov2_exact, "greater": smirnov2_onesided}
each_law = pytest.mark.parametrize("alternative", LAWS)


def exact_table(m, n, alternative):
    masses = oracle.masses(m, n, alternative)
    return np.array(list(masses)) / (m * n), np.array(list(masses.values()))


@each_law
@pytest.mark.parametrize(("m", "n"), [(1, 1), (1, 4), (5, 5), (6, 4), (7, 11)])
def test_steps(alternative, m, n):
    atoms, masses = exact_table(m, n, alternative)
    cdf, law = masses.cumsum(), LAWS[alternative](m, n)
    assert_array_equal(law.atoms(), atoms)
    assert law.support() == (atoms[0], 1)
    for nudged in (atoms, 1 - (1 - atoms), np.nextafter(atoms, 2)):
        assert_array_equal(law.pmf(nudged), masses.astype(float))
        assert_array_equal(law.cdf(nudged), cdf.astype(float))
        assert_array_equal(law.sf(nudged), (1 - cdf).astype(float))
        assert_array_equal(law.pvalue(nudged), (1 - cdf + masses).astype(float))
    assert not law.pmf(atoms + 1e-12).any()
    assert_array_equal(law.pvalue(atoms + 1e-12), law.sf(atoms))
    assert_array_equal(law.sf(atoms - 1e-12), law.pvalue(atoms))
    assert_allclose(np.exp(law.logcdf(atoms)), law.cdf(atoms), 1e-14)
    assert_allclose(np.exp(law.logsf(atoms)), law.sf(atoms), 1e-14)


@each_law
@pytest.mark.parametrize(("m", "n"), [(1, 1), (5, 5), (6, 4), (7, 11), (23, 25)])
def test_quantiles(alternative, m, n):
    atoms, masses = exact_table(m, n, alternative)
    cdf, law = masses.cumsum(), LAWS[alternative](m, n)
    for chances in (cdf, cdf - masses / 2):
        assert_array_equal(law.ppf(chances.astype(float)), atoms)
        assert_array_equal(law.isf((1 - chances[:-1]).astype(float)), atoms[:-1])
    assert_array_equal(law.ppf(law.cdf(atoms)), atoms)
    assert_array_equal(law.ppf([0, 1, 1.5]), [atoms[0], 1, np.nan])
    assert_array_equal(law.isf([0, 1, np.nan]), [1, atoms[0], np.nan])


@each_law
@pytest.mark.parametrize("level", [0.05, 1e-200])
def test_critical_values_of_larger_samples(alternative, level):
    law = LAWS[alternative](1000, 1207)
    d = law.isf(level)
    assert law.sf(d) <= level < law.pvalue(d)


@each_law
def test_an_atom_far_below_its_tail_keeps_its_digits(path, alternative):
    m, n = 201, 200
    h = 30 * n  # reached only by starting with 30 x's, or by ending with them
    counts = [oracle.count_inside(m, n, k, alternative) for k in (h, h + 1)]
    expected = (counts[1] - counts[0]) / math.comb(m + n, m)
    law = LAWS[alternative](m, n)
    assert expected < 1e-8 * law.pvalue(h / (m * n))
    assert_allclose(law.pmf(h / (m * n)), expected, 1e-12)


@each_law
def test_sums_over_the_atoms(alternative):
    atoms, masses = exact_table(9, 6, alternative)
    masses, law = masses.astype(float), LAWS[alternative](9, 6, loc=1, scale=2)
    peer = stats.rv_discrete(values=(1 + 2 * atoms, masses))
    assert_allclose(law.stats("mvsk"), peer.stats(moments="mvsk"), 1e-10)
    assert_allclose(law.moment(5), masses @ (1 + 2 * atoms) ** 5, 1e-13)
    assert_allclose(law.entropy(), stats.entropy(masses), 1e-13)
    assert_allclose(law.expect(math.cos), masses @ np.cos(1 + 2 * atoms), 1e-13)
    bounds = {"lb": law.atoms()[3], "ub": law.atoms()[5]}
    assert_allclose(law.expect(lambda _: 1, **bounds), masses[3:6].sum(), 1e-13)
    assert_allclose(law.expect(lambda _: 1, **bounds, conditional=True), 1, 1e-15)
    assert_allclose(law.pmf(law.atoms()), masses, 1e-15)


@each_law
@pytest.mark.parametrize(("m", "n"), [(1000, 1000), (300, 600), (4, 1000)])
def test_sums_reach_both_far_tails(alternative, m, n):
    law, paths = LAWS[alternative](m, n), math.comb(m + n, m)
    atoms = law.atoms()

    def count_inside(h):
        if m != n:
            return oracle.count_inside(m, n, h, alternative)
        level = -(-h // n)  # Gnedenko and Korolyuk's sums
        if alternative == "greater":
            return paths - math.comb(2 * n, n - level)
        terms = [math.comb(2 * n, k) for k in range(n - level, -1, -level)]
        return paths - 2 * (sum(terms[::2]) - sum(terms[1::2]))

    for index in [0, 20, 36, 150, len(atoms) - 3]:
        low, high = atoms[index], atoms[index + 1]
        hs = round(low * m * n), round(high * m * n), round(high * m * n) + 1
        first, second, third = map(count_inside, hs)
        share = law.expect(high.__eq__, lb=low, ub=high, conditional=True)
        assert_allclose(share, (third - second) / (third - first), 1e-11)
        mass = law.expect(lambda _: 1, lb=low, ub=high)
        assert_allclose(mass, (third - first) / paths, 1e-11, 1e-305)


def test_the_mean_at_large_equal_sizes():
    n = 10**5  # the mean of n D+ is (4**n / C(2n, n) - 1) / 2
    expected = (4**n / math.comb(2 * n, n) - 1) / (2 * n)
    assert_allclose(smirnov2_onesided.mean(n, n), expected, 1e-13)


def test_expect_skips_atoms_whose_mass_underflows():
    value = smirnov2_exact.expect(lambda d: 1 if d < 0.99 else np.inf, (2000, 2000))
    assert_allclose(value, 1, 1e-14)


def test_draws_at_large_equal_sizes():
    law = smirnov2_exact(10**6, 10**6)
    draws = law.rvs(400, random_state=0)
    assert (law.pmf(draws) > 0).all()
    assert stats.kstest(draws * math.sqrt(10**6 / 2), "kstwobign").pvalue > 1e-3


def test_a_tail_that_underflows_needs_no_approximation():
    law = smirnov2_exact(10**10, 10**10 + 1)
    assert (law.cdf(1e-3), law.sf(1e-3), law.pvalue(1e-3), law.pmf(1)) == (1, 0, 0, 0)


@each_law
def test_simulated_draws_follow_the_law(alternative):
    law = LAWS[alternative](70, 45)
    draws, edges = law.rvs(20_000, random_state=0), law.ppf(np.linspace(0, 1, 21))
    assert np.isin(draws, law.atoms()).all()
    counts = np.bincount(np.searchsorted(edges[1:], draws), minlength=20)
    expected = 20_000 * np.diff(law.cdf(edges[1:]), prepend=0)
    assert stats.chisquare(counts, expected).pvalue > 1e-3


@each_law
def test_draws_follow_the_law(alternative):
    law = LAWS[alternative](6, 4)
    values, counts = np.unique(law.rvs(20_000, random_state=0), return_counts=True)
    assert_array_equal(values, law.atoms())
    assert stats.chisquare(counts, 20_000 * law.pmf(values)).pvalue > 1e-3
    draws = LAWS[alternative].rvs([3, 4], [[10**7], [5]], random_state=1)
    assert (LAWS[alternative].pmf(draws, [3, 4], [[10**7], [5]]) > 0).all()


def test_invalid_arguments_and_the_outside():
    assert np.isnan(smirnov2_exact.cdf(0.5, [0, 2.5, np.nan, np.inf], 3)).all()
    assert np.isnan(smirnov2_exact.pmf([0.5, np.nan], 4, 4, scale=[-1, 1])).all()
    outside = [-np.inf, 0, 1.5, np.inf]
    assert_array_equal(smirnov2_exact.pvalue(outside, 3, 4), [1, 1, 0, 0])
    assert smirnov2_exact.cdf([], 3, 4).shape == (0,)
    with pytest.raises(ValueError, match="positive whole number"):
        smirnov2_exact.atoms(2.5, 3)
    with pytest.raises(ValueError, match="one positive number"):
        smirnov2_exact.atoms(2, 3, scale=[1, 2])


def test_there_is_no_density():
    for method in (smirnov2_exact(3, 4).pdf, smirnov2_onesided(3, 4).logpdf):
        with pytest.raises(TypeError, match="pmf"):
            method(0.5)


def test_large_lists_and_sums_are_refused():
    with pytest.raises(ValueError, match="at most 10,000,000"):
        smirnov2_exact.atoms(10**6, 10**6 - 1)
    for sizes in [(1000, 999), (20_000, 30_000), (2 * 10**6, 2 * 10**6)]:
        with pytest.raises(ValueError, match="too many to sum"):
            smirnov2_exact.mean(*sizes)


def test_past_the_budget_it_warns():
    m, n = 10**9, 10**9 + 7
    with pytest.warns(ApproximationWarning):
        d = smirnov2_exact.isf(0.05, m, n)
    assert_allclose(d * math.sqrt(m / 2), stats.kstwobign.isf(0.05), 1e-4)


def test_a_single_precision_statistic_counts_as_its_atom():
    x, y = np.random.default_rng(0).normal(size=(2, 50, 21)).astype(np.float32)
    result = ks_2samp(x, y[:, :15], axis=1)
    assert_allclose(
        smirnov2_exact.pvalue(result.statistic, 21, 15), result.pvalue, 1e-7
    )


@pytest.mark.parametrize("method", ["cdf", "logsf", "pvalue", "pmf", "ppf", "isf"])
def test_results_stay_on_the_device(backend, method):
    x, m = (
        np.array([0.25, 0.5, np.nan, 0.25, 1.0]),
        np.array([4.0, 6.0, 6.0, -1.0, 4.0]),
    )
    function = getattr(smirnov2_exact, method)
    found = backend.to_numpy(function(backend.asarray(x), backend.asarray(m), 8))
    assert_array_equal(found, [function(a, b, 8) for a, b in zip(x, m, strict=True)])


def test_sums_take_parameters_from_the_device(backend):
    m, scale = (backend.asarray(np.array(value)) for value in (3.0, 2.0))
    law, on_host = smirnov2_exact(m, 4, scale=scale), smirnov2_exact(3, 4, scale=2)
    for method in ("atoms", "entropy", "expect", "mean"):
        assert_allclose(getattr(law, method)(), getattr(on_host, method)(), 1e-15)


def test_pickles_refer_to_public_names():
    data = pickle.dumps(smirnov2_onesided(6, n=4))
    assert b"ks_exact._" not in data
    assert pickle.loads(data).pvalue(1 / 3) == 111 / 210


@each_law
def test_expect_refuses_loc_among_the_sizes(alternative):
    with pytest.raises(TypeError, match="loc"):
        LAWS[alternative].expect(args=(6, 4, 1))
