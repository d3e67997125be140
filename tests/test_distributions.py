"""Distributions, as learned from a quantile function, and series in their orthonormal polynomials."""

import itertools
import math
import statistics
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import hermite_e, laguerre, legendre
from scipy import stats

import multilattice as ml
from multilattice import _core
from multilattice._space.distributions import marginal_of
from multilattice._space.frequencies import Frequencies
from multilattice._space.inputs import Inputs


def gauss(rule, place, density=np.ones_like):
    x, weights = rule(12)
    weights = weights * density(x)
    return place(x), weights / weights.sum()


def triangle():
    x, weights = legendre.leggauss(12)
    rising = (x + 1) / 2
    return np.r_[1 + rising, 4 - 2 * rising], np.r_[weights * rising, 2 * weights * rising] / 3


# Each with an exact rule of its own, and the variable in which the test's polynomials are.
LAWS = {
    "range": ((-1, 3), gauss(legendre.leggauss, lambda t: 1 + 2 * t), np.positive),
    "fixed": (1.5, (np.array([1.5]), np.ones(1)), np.positive),
    "normal": (stats.norm(1, 0.5), gauss(hermite_e.hermegauss, lambda t: 1 + t / 2), np.positive),
    "lognormal": (stats.lognorm(0.8), gauss(hermite_e.hermegauss, lambda t: np.exp(0.8 * t)), np.log),
    "loguniform": (stats.loguniform(0.1, 10), gauss(legendre.leggauss, lambda t: 10**t), np.log),
    "gamma": (stats.gamma(2), gauss(laguerre.laggauss, np.positive, np.positive), np.positive),
    "beta": (
        stats.beta(2, 3),
        gauss(legendre.leggauss, lambda t: (t + 1) / 2, lambda t: (1 + t) * (1 - t) ** 2),
        np.positive,
    ),
    "triangular": (stats.triang(1 / 3, 1, 3), triangle(), np.positive),
    "coin": (stats.bernoulli(0.3), (np.array([0.0, 1.0]), np.array([0.7, 0.3])), np.positive),
    "poisson": (stats.poisson(2), (np.arange(30.0), stats.poisson(2).pmf(np.arange(30))), np.positive),
}


@settings(max_examples=25)
@given(st.lists(st.sampled_from(sorted(LAWS)), min_size=1, max_size=3), st.integers(0, 2**32))
def test_random_polynomials_match_quadrature(kinds, seed):
    laws, rng = [LAWS[kind] for kind in [*kinds, "range"]], np.random.default_rng(seed)
    dim = len(laws)
    powers = np.array(
        [np.bincount(rng.integers(dim, size=rng.integers(1, 4)), minlength=dim) for _ in "abcd"]
    )
    powers, weights = np.vstack([powers, np.eye(dim, dtype=int)[-1]]), rng.uniform(0.5, 2, 5)

    def f(x):
        t = np.stack([law[2](x[..., axis]) for axis, law in enumerate(laws)], axis=-1)
        return (t[..., None, :] ** powers).prod(axis=-1) @ weights

    series = ml.Study([law[0] for law in laws], seed=seed).run(f, budget=80)
    grid = np.stack(np.meshgrid(*(law[1][0] for law in laws), indexing="ij"), axis=-1)

    def mean(table, axes):
        for axis in axes:
            table = np.expand_dims(np.tensordot(table, laws[axis][1][1], (axis, 0)), axis)
        return table

    every = range(dim)
    centred = f(grid) - mean(f(grid), every)
    variance = mean(centred**2, every).item()

    def closed(*axes):
        others = [axis for axis in every if axis not in axes]
        return mean(mean(centred, others) ** 2, axes).item() / variance

    indices = series.sobol()
    assert series.validate(f) < 1e-9
    assert series.mean() == pytest.approx(mean(f(grid), every).item(), abs=1e-8 * variance**0.5)
    assert series.variance() == pytest.approx(variance, rel=1e-8)
    np.testing.assert_allclose(indices.first, [closed(axis) for axis in every], atol=1e-8)
    totals = [1 - closed(*(other for other in every if other != axis)) for axis in every]
    np.testing.assert_allclose(indices.total, totals, atol=1e-8)
    for one, other in itertools.combinations(every, 2):
        pair = closed(one, other) - closed(one) - closed(other)
        assert indices.pairs[one, other] == indices.pairs[other, one] == pytest.approx(pair, abs=1e-8)


@pytest.mark.parametrize(
    ("law", "kind", "variable"),
    [
        (stats.uniform(2, 3), "uniform", "linear"),
        (stats.norm(1e6, 2), "normal", "linear"),
        (stats.lognorm(0.5, loc=2), "normal", "log"),
        (stats.loguniform(1e-3, 10), "uniform", "log"),
        (stats.gamma(0.2), "curve", "linear"),
        (stats.beta(0.5, 0.5), "curve", "linear"),
        (stats.gumbel_r(), "curve", "linear"),
        (stats.truncnorm(-1, 2), "curve", "linear"),
        (stats.t(3), "curve", "score"),
        (stats.cauchy(), "curve", "score"),
        (stats.pareto(3), "curve", "score"),
        (stats.binom(10, 0.3), "atoms", "linear"),
        (stats.geom(0.1), "atoms", "linear"),
        (stats.rv_discrete(values=([0.5, 2.25, 7], [0.2, 0.7999, 1e-4])), "atoms", "linear"),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", None),
)
def test_quantiles_and_polynomials(law, kind, variable, rng):
    marginal, q = marginal_of("x", law), rng.random(200)
    assert (marginal.law, marginal.variable) == (kind, variable)
    np.testing.assert_allclose(marginal.quantile(q), law.ppf(q), rtol=1e-8, atol=1e-9)
    x, weights = marginal.rule()
    count = min(len(marginal.recurrence[0]), 4) + 1
    core = _core.Series.orthonormal(Frequencies(range(count)).core, np.eye(count), [marginal.recurrence])
    table = core.evaluate(marginal.to_variable(x)[:, None], False).real.reshape(-1, count)
    np.testing.assert_allclose(table.T * weights @ table, np.eye(count), atol=1e-7)
    if variable == "score":
        np.testing.assert_allclose(marginal.to_variable(law.ppf(q)), stats.norm.ppf(q), atol=1e-8)
    else:
        assert weights @ (x - law.mean()) ** 2 == pytest.approx(law.var(), rel=1e-9)


def test_the_crates_polynomials_against_numpy(rng):
    degrees, coefficients, t = ml.lp_ball(2, 5, signed=False), rng.standard_normal(21), rng.random((9, 2))
    recurrences = [marginal_of("x", law).recurrence for law in ((-1, 1), stats.norm())]
    core = _core.Series.orthonormal(Frequencies(degrees).core, coefficients[:, None], recurrences)
    scales = [math.sqrt((2 * i + 1) / math.factorial(j)) for i, j in degrees.tolist()]
    table = (
        legendre.legvander(t[:, 0], 5)[:, degrees[:, 0]] * hermite_e.hermevander(t[:, 1], 5)[:, degrees[:, 1]]
    )
    np.testing.assert_allclose(core.evaluate(t, False).real, table * scales @ coefficients, rtol=1e-12)


def test_scipys_new_kind_and_a_function_of_one_number():
    one_at_a_time = SimpleNamespace(icdf=lambda q: -math.log(1 - q))
    new = stats.Normal(mu=1, sigma=2) if hasattr(stats, "Normal") else stats.norm(1, 2)
    series = ml.Study([new, one_at_a_time]).run(lambda x: x[:, 0] * x[:, 1], budget=30)
    assert (series.mean(), series.variance()) == pytest.approx((1, 9), rel=1e-9)


def test_very_many_atoms_stay_whole():
    study = ml.Study([stats.randint(0, 100_000)])
    series = study.run(lambda x: x[:, 0], budget=20)
    assert (study.samples.points % 1 == 0).all()
    assert series.std() == pytest.approx(stats.randint(0, 100_000).std(), rel=1e-5)


def test_a_heavy_tail_has_statistics_and_gradients():
    def f(x):
        return np.arctan(x[:, 0]) + np.log(x[:, 1]) * x[:, 2]

    series = ml.Study([stats.cauchy(), stats.lognorm(1), (0, 1)]).run(f, budget=100)
    assert series.variance() == pytest.approx(np.pi**2 / 12 + 1 / 3, rel=1e-2)
    np.testing.assert_allclose(series.gradient([1.0, 2.0, 0.5]), [0.5, 0.25, np.log(2)], rtol=1e-2)


@pytest.mark.parametrize(
    ("inputs", "error", "message"),
    [
        (stats.multivariate_normal([0, 0]), TypeError, "correlated inputs are not supported"),
        ({"a": stats.dirichlet([1, 2])}, TypeError, "'a'.*correlated inputs are not supported"),
        ([stats.norm([0, 1], 1)], TypeError, "2 variables"),
        ({"a": stats.gamma}, TypeError, "'a'.*parameters"),
        ({"a": stats.norm(0, -1)}, ValueError, "'a' is not finite"),
        ([SimpleNamespace(ppf=np.negative)], ValueError, "must rise"),
        (stats.norm(), TypeError, "dict by name or as a list"),
        ((0, 1), ValueError, "all inputs are fixed"),
        ([(0, 1), np.nan], ValueError, "must be finite"),
        ([(0, np.inf)], ValueError, "finite low < high"),
        ({"a": "uniform"}, TypeError, "must be a pair"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_inputs(inputs, error, message):
    with pytest.raises(error, match=message):
        ml.Study(inputs)


def with_atom(share, law):
    """A distribution that is 0 with this probability, and tells nothing but its quantiles."""
    mean = (1 - share) * law.mean()
    given = SimpleNamespace(ppf=lambda q: np.where(q <= share, 0.0, law.ppf((q - share) / (1 - share))))
    return given, mean, math.sqrt((1 - share) * law.moment(2) - mean**2)


def with_moments(law, is_hidden=False):
    return SimpleNamespace(ppf=law.ppf) if is_hidden else law, law.mean(), law.std()


def from_library(name, make, mean, deviation):
    return lambda: (make(pytest.importorskip(name)), mean, deviation)


def kernel_estimate():
    data = np.r_[np.random.default_rng(0).gamma(2, size=60), 40]
    estimate = stats.gaussian_kde(data)
    return estimate, data.mean(), math.sqrt(data.var() + estimate.covariance.item())


RARE = stats.rv_discrete(values=([0, 1000, 100_000], [0.97, 0.02, 0.01]))
AWKWARD = {
    "rare atom": lambda: with_moments(RARE),
    "rare atom, shifted": lambda: with_moments(RARE(loc=0.1)),
    "rare atom, by quantiles": lambda: with_moments(RARE, is_hidden=True),
    "long tail": lambda: with_moments(stats.nbinom(0.01, 0.001)),
    "long tail, by quantiles": lambda: with_moments(stats.nbinom(0.01, 0.001), is_hidden=True),
    "zipf": lambda: with_moments(stats.zipf(4)),
    "betabinom": lambda: with_moments(stats.betabinom(100, 2, 3)),
    "some zeros": lambda: with_atom(0.3, stats.lognorm(1)),
    "mostly zeros": lambda: with_atom(0.96, stats.lognorm(1.5, scale=1000)),
    "zeros and a gap": lambda: with_atom(0.6, stats.uniform(5, 1)),
    "vonmises": lambda: (stats.vonmises(2, loc=1), 1, stats.vonmises_line(2).std()),
    "half a normal": lambda: with_moments(stats.truncnorm(-1, np.inf, 1, 1)),
    "NormalDist": lambda: (statistics.NormalDist(1, 2), 1, 2),
    "gaussian_kde": kernel_estimate,
    "chaospy die": from_library("chaospy", lambda cp: cp.DiscreteUniform(1, 6), 3.5, math.sqrt(35 / 12)),
    "chaospy binomial": from_library("chaospy", lambda cp: cp.Binomial(5, 0.3), 1.5, math.sqrt(1.05)),
    "openturns normal": from_library("openturns", lambda ot: ot.Normal(1, 2), 1, 2),
    "openturns gamma": from_library("openturns", lambda ot: ot.Gamma(4, 2), 2, 1),
    "openturns poisson": from_library("openturns", lambda ot: ot.Poisson(4), 4, 2),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_distributions_keep_their_moments(name):
    law, mean, deviation = AWKWARD[name]()
    series = ml.Study([law]).run(lambda x: x[:, 0], budget=200)
    assert (series.mean(), series.std()) == pytest.approx((mean, deviation), abs=1e-4 * deviation)


def test_atoms_are_exact():
    def ppf(q):
        return np.where(abs(q - 0.3) < 0.1, 0.7, 0.7 + np.where(q < 0.3, q - 0.2, np.exp(q - 0.4) - 1))

    assert (ml.Study([SimpleNamespace(ppf=ppf)]).ask(1024)[1] == 0.7).mean() == pytest.approx(0.2, abs=2e-3)
    die = AWKWARD["chaospy die"]()[0]
    assert set(ml.Study([die]).ask(60)[1].flat) == {1, 2, 3, 4, 5, 6}


def test_scipy_is_not_asked_to_search_for_each_quantile():
    for law in (stats.vonmises(2), stats.betabinom(100, 2, 3), stats.zipf(4)):
        asked, slow = [], law.ppf
        law.ppf = lambda q, asked=asked, slow=slow: asked.append(np.size(q)) or slow(q)
        q = np.array([1e-4, 0.3, 0.99])
        np.testing.assert_allclose(marginal_of("x", law).quantile(q), slow(q), rtol=1e-8)
        assert sum(asked) <= 4


def test_a_tail_that_runs_cannot_reach_gets_a_warning():
    with pytest.warns(ml.AccuracyWarning, match="input 'loss' has a tail so heavy"):
        ml.Study({"loss": stats.pareto(2.6)})


def test_a_distribution_without_quantiles_is_told_so():
    with pytest.raises(TypeError, match="'a' has no quantile function"):
        ml.Study({"a": SimpleNamespace(pdf=np.exp)})


@pytest.mark.parametrize(
    ("law", "rounded", "outside"),
    [
        (stats.loguniform(1e-9, 1e-3), [0.999999e-9, 1.000001e-3], [1e-12, 0.99e-9]),
        (stats.rv_discrete(values=([1e-9, 1e-6, 1], [0.3, 0.3, 0.4])), [0.999999e-9], [1e-12]),
        (stats.truncnorm(0, np.inf, 1e6, 1), [1e6 - 1e-4], [1e6 - 1]),
        ((0, 1), [-1e-7, 1 + 1e-6], [-1e-4, 1.0001]),
    ],
)
def test_nearly_on_a_bound_is_measured_on_the_inputs_own_scale(law, rounded, outside):
    inputs = Inputs.given([law])
    assert np.isin(inputs.inside(np.array(rounded)[:, None], range(2)), inputs.box).all()
    for value in outside:
        with pytest.raises(ValueError, match="not in its range"):
            inputs.inside(np.array([[value]]), [0])


@pytest.mark.parametrize("law", [stats.randint(0, 100_000), stats.poisson(2)])
def test_a_distribution_resembles_itself_however_it_was_learned(law):
    assert marginal_of("x", law).resembles(marginal_of("x", SimpleNamespace(ppf=law.ppf)))
