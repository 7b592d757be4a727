"""SciPy's laws against closed forms, where SciPy's own functions fail or its interfaces differ."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

from qtlib import MG1, Gamma, RiskProcess, compare
from qtlib.laws import as_law
from qtlib.simulation import EstimatedLaw

INF = math.inf
needs_newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy lacks the newer distributions")


def wrapped(law):
    return as_law("law", law)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


# Formulas that overflow


@pytest.mark.parametrize(("c", "d"), [(127.5, 0.01), (20, 0.075), (1000, 0.0025), (1e5, 3.5e-5)])
@pytest.mark.parametrize("loc", [0, 0.4])
def test_burr_tail_goes_on_past_overflow(c, d, loc):
    law = wrapped(stats.burr12(c, d, loc=loc, scale=3))
    x = np.array([0.9, 1.001, 2, 300, 1e9, 1e40])
    assert law.sf(loc + 3 * x) == close(np.exp(-d * np.logaddexp(0, c * np.log(x))), rel=1e-8)
    assert law.mean() == close(loc + 3 * d * special.beta(d - 1 / c, 1 + 1 / c))
    assert law.tail_index == close(c * d)
    assert law.sf(law.isf(1e-12)) == close(1e-12)


def test_ruin_with_a_burr_law_like_that_of_fire_losses():
    insurer = RiskProcess(1, stats.burr12(127.5, 0.01), premium=5.56348267053839)
    by_fft = 0.38425681198  # with the tail kept in logarithms
    assert insurer.ruin_probability([0, 1000]) == pytest.approx([5 / 6, by_fft], abs=1e-7)
    assert MG1(0.1, stats.burr12(20, 0.075)).workload.mean() == INF


def test_dagum_density_goes_on_below_overflow():
    c, d, x = 200, 0.005, np.array([1e-9, 0.01, 0.5, 1.01])
    assert wrapped(stats.burr(c, d)).cdf(x) == close(np.exp(-d * np.logaddexp(0, -c * np.log(x))))


# Which moments are finite


@pytest.mark.parametrize(
    ("law", "index"),
    [
        (stats.invweibull(0.4), 0.4),  # SciPy gives its mean as 2.36
        (stats.halfcauchy(), 1),
        (stats.f(3, 4), 2),
        (stats.ncf(3, 6, 1), 3),
        (stats.lomax(2.0001), 2.0001),
        (stats.genpareto(0.02, scale=1e-3), 50),
        (stats.zipf(3), 2),
        (stats.zipf(6.6), 5.6),
        (stats.zipf(26.6), 25.6),
        (stats.yulesimon(4), 4),
        (stats.betanbinom(5, 3, 2), 3),
    ],
)
def test_moments_are_finite_just_below_the_tail_index(law, index):
    law, order = wrapped(law), math.ceil(index)
    assert law.tail_index == close(index, rel=1e-7)
    assert law.moment(order - 1) < law.moment(order) == INF


@pytest.mark.parametrize("a", [2.2, 3.5, 6.6])
def test_zipf_is_not_cut_off(a):
    law, k = wrapped(stats.zipf(a)), math.ceil(a) - 2
    x = np.array([1, 10.5, 1e5 + 0.9, 1e12])
    assert law.moment(k) == close(special.zeta(a - k) / special.zeta(a))
    assert law.sf(x) == close(special.zeta(a, np.floor(x) + 1) / special.zeta(a), rel=1e-8)
    assert law.pmf([0, 2, 2.5, 999, 1e7]) == close(np.array([0, 2**-a, 0, 999**-a, 1e7**-a]) / special.zeta(a))
    assert law.isf(law.sf(1e6)) == 1e6
    assert law.tail.masses.sum() + law.sf(law.tail.end) * law.tail.end / (a - 2) == close(law.mean())


@pytest.mark.parametrize("sigma", [1e-6, 1, 6, 12])
def test_a_lognormal_has_every_moment(sigma):
    law = wrapped(stats.lognorm(sigma))
    assert (law.tail_index, law.decay_rate) == (INF, 0)
    assert [law.mean(), law.var()] == close([math.exp(sigma**2 / 2), math.exp(sigma**2) * math.expm1(sigma**2)], 1e-8)


def test_a_moment_out_of_reach_is_refused():
    with pytest.raises(ValueError, match="Moment 1 of stats.lognorm.25. depends on its tail beyond"):
        wrapped(stats.lognorm(25)).mean()


# Exponential moments


@pytest.mark.parametrize(
    ("law", "decay_rate", "cumulant"),
    [
        (stats.gamma(0.3, scale=4), 0.25, lambda s: -0.3 * np.log1p(-4 * s)),
        (stats.gamma(500, loc=2), 1, lambda s: 2 * s - 500 * np.log1p(-s)),
        (stats.weibull_min(1, scale=1e-6), 1e6, lambda s: -np.log1p(-s / 1e6)),
        (stats.invgauss(0.5), 2, lambda s: s / (1 + np.sqrt(1 - s / 2))),
        (stats.geom(0.3), -math.log(0.7), lambda s: s - np.log1p(-0.7 / 0.3 * np.expm1(s))),
        (stats.nbinom(2.5, 0.01), -math.log(0.99), lambda s: -2.5 * np.log1p(-99 * np.expm1(s))),
        (stats.planck(3), 3, lambda s: -np.log1p(-np.expm1(s) / np.expm1(3))),
    ],
)
def test_transform_is_finite_up_to_the_decay_rate(law, decay_rate, cumulant):
    law, s = wrapped(law), decay_rate * np.array([1e-9, 0.3, 0.9, 0.9999])
    assert law.decay_rate == close(decay_rate, rel=1e-12)
    assert [law.cumulant(each) for each in s] == close(cumulant(s), rel=1e-8)
    assert law.lst([-s[1], -1.001 * decay_rate]) == close([np.exp(cumulant(s[1])), INF])
    oscillating = decay_rate * (0.1 + 5j)
    assert law.lst(-oscillating) == pytest.approx(np.exp(cumulant(oscillating)), abs=1e-9 * law.lst(-oscillating.real))


def test_transform_at_the_decay_rate_itself():
    assert wrapped(stats.invgauss(0.5)).cumulant(2) == close(2)
    assert wrapped(stats.gamma(0.01)).cumulant(1) == wrapped(stats.logser(0.5)).cumulant(math.log(2)) == INF


@pytest.mark.parametrize(
    ("law", "cumulant"),
    [
        (stats.halfnorm(), lambda s: s**2 / 2 + math.log(2) + special.log_ndtr(s)),
        (stats.truncnorm(-2, 200, loc=2), lambda s: 2 * s + s**2 / 2 + special.log_ndtr(s + 2) - special.log_ndtr(2)),
        (stats.weibull_min(2), lambda s: np.logaddexp(0, s**2 / 4 + np.log(s * np.pi**0.5 * special.ndtr(s / 2**0.5)))),
        (stats.uniform(0, 1), lambda s: s + np.log(-np.expm1(-s) / s)),
        (stats.poisson(3), lambda s: 3 * np.expm1(s)),
        (stats.binom(1000, 0.01), lambda s: 1000 * np.log1p(0.01 * np.expm1(s))),
    ],
)
def test_a_tail_lighter_than_exponential_has_every_exponential_moment(law, cumulant):
    law, s = wrapped(law), np.array([0.1, 2, 12, 60])
    assert law.decay_rate == INF
    assert [law.cumulant(each) for each in s] == close(cumulant(s))


@pytest.mark.parametrize(("shape", "decay_rate"), [(0.5, 0), (0.99, 0), (0.99999, 0), (1.00001, INF), (1.01, INF)])
def test_weibull_is_heavy_below_shape_one(shape, decay_rate):
    law = wrapped(stats.weibull_min(shape))
    assert law.decay_rate == decay_rate
    assert (law.lst(-0.5) == INF) == (shape < 1)


def test_a_diverging_complex_transform_is_refused():
    with pytest.raises(ValueError, match="infinite"):
        wrapped(stats.lognorm(1)).lst(-0.1 + 1j)


def test_log_sf_goes_on_past_underflow():
    x = np.array([1, 100, 5000, 1e8])
    assert wrapped(stats.gamma(2.5)).log_sf(x) == close(Gamma(2.5, rate=1).log_sf(x), rel=1e-11)


# Kinks and singularities


def test_kinks_are_found():
    law = wrapped(stats.trapezoid(0.25, 0.5, loc=1, scale=4))
    assert law._breaks() == close([1, 2, 3, 5])


def test_histogram_with_empty_and_narrow_bins():
    edges, masses = np.array([0, 1, 2, 2.000001, 3, 7]), np.array([0.25, 0, 0.25, 0, 0.5])
    law = wrapped(stats.rv_histogram((masses, edges), density=False)(scale=10))
    assert law.cdf(10 * edges[1:]) == close(np.cumsum(masses))
    assert law.mean() == close(5 * (edges[1:] + edges[:-1]) @ masses)
    assert law.breaks == close(10 * edges[1:])


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_a_quantile_stops_before_a_gap(share):
    assert wrapped(stats.rv_histogram(([share, 0, 1 - share], [0, 1, 2, 3]))).ppf(share) == close(1)


@pytest.mark.parametrize("law", [stats.beta(0.05, 0.05, loc=1, scale=3), stats.gamma(0.1, loc=7), stats.gamma(0.002)])
def test_mass_that_floats_cannot_resolve_is_kept(law):
    assert [wrapped(law).mean(), wrapped(law).var()] == close([law.mean(), law.var()])


def test_the_density_at_the_ends():
    assert wrapped(stats.beta(0.5, 2)).pdf([0, 1]) == pytest.approx([INF, 0])
    assert wrapped(stats.expon(loc=1, scale=4)).pdf([0.999, 1]) == close([0, 0.25])


# What is ordinary


@pytest.mark.parametrize(("mean", "deviation"), [(0.7, 0.3), (0.9, 0.3), (1.7, 0.7), (3e6, 7e5)])
def test_a_normal_law_cut_at_zero(mean, deviation):
    service = stats.truncnorm(-mean / deviation, np.inf, mean, deviation)
    assert MG1(0.5 / service.mean(), service).workload.sf(0) == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize("law", [stats.lognorm(0.1, loc=-0.5, scale=9), stats.gamma(0.1, loc=-1e-9), stats.norm(99)])
def test_mass_below_zero_is_refused_with_advice(law):
    with pytest.raises(ValueError, match="service has mass below zero.*floc=0"):
        as_law("service", law)


def test_float32_parameters():
    assert wrapped(stats.gamma(np.float32(2.5), scale=np.float32(0.5))).mean() == close(1.25, rel=1e-13)


def test_repr_shows_the_parameters():
    assert repr(wrapped(stats.burr12(127.5, 0.01, scale=2))) == "stats.burr12(127.5, 0.01, scale=2)"
    assert repr(wrapped(stats.poisson(mu=3))) == "stats.poisson(mu=3)"


def gamma_two():
    return stats.make_distribution(stats.gamma)(a=2)


NEWER = {  # each with its mean and a part of its repr
    "uniform": (lambda: stats.Uniform(a=1, b=2), 1.5, "a=1.0, b=2.0"),
    "truncated": (lambda: stats.truncate(stats.Normal(), lb=0), math.sqrt(2 / math.pi), "lb=0.0"),
    "folded": (lambda: abs(stats.Normal()), math.sqrt(2 / math.pi), "abs"),
    "exp": (lambda: stats.exp(stats.Normal(mu=1, sigma=0.5)), math.exp(1.125), "sigma=0.5"),
    "made": (gamma_two, 2, "Gamma(a=2.0)"),
    "shifted": (lambda: 3 * gamma_two() + 1, 7, "3.0*Gamma(a=2.0) + 1.0"),
    "squared": (lambda: gamma_two() ** 2, 6, "**2"),
    "inverse": (lambda: 1 / stats.make_distribution(stats.gamma)(a=6), 0.2, "a=6.0"),
    "order": (lambda: stats.order_statistic(stats.Uniform(a=0, b=1), r=2, n=7), 0.25, "n=7.0"),
    "mixture": (lambda: stats.Mixture([gamma_two(), stats.Uniform(a=5, b=5.0002)], weights=[0.5, 0.5]), 3.50005, "0.5"),
    "binomial": (lambda: stats.Binomial(n=5, p=0.3), 1.5, "p=0.3"),
    "poisson": (lambda: stats.make_distribution(stats.poisson)(mu=2), 2, "mu=2.0"),
}


@needs_newer
@pytest.mark.parametrize(("build", "mean", "shown"), NEWER.values(), ids=NEWER)
def test_newer_distributions(build, mean, shown):
    theirs = build()
    law, x = wrapped(theirs), mean * np.array([0.51, 1.01, 3.01])
    assert law.mean() == close(mean)
    assert law.cdf(x) == pytest.approx(theirs.cdf(np.floor(x) if law.atoms[0].size else x), abs=1e-10)
    assert shown in repr(law)
    assert compare(law, EstimatedLaw(law.rvs(20_000, rng=1)))
    assert np.array_equal(pickle.loads(pickle.dumps(law)).rvs(5, rng=2), law.rvs(5, rng=2))


@needs_newer
def test_newer_distributions_are_checked_like_the_older():
    assert MG1(0.5, stats.Uniform(a=0, b=2)).workload.mean() == close(2 / 3)
    with pytest.raises(ValueError, match="below zero"):
        wrapped(stats.Normal())
    with pytest.raises(ValueError, match="invalid"):
        wrapped(stats.Uniform(a=[0, 1], b=2))
    with pytest.raises(TypeError, match="call it with its parameters"):
        wrapped(stats.Uniform)


@pytest.mark.parametrize("theirs", [stats.burr12(127.5, 0.04), stats.invgauss(2), stats.geom(0.2), stats.zipf(6)])
def test_copies_and_samples(theirs):
    law = wrapped(theirs)
    for _ in ("before use", "after use"):
        for twin in (pickle.loads(pickle.dumps(law)), copy.deepcopy(law)):
            assert (twin.sf(1e3), twin.lst(1), twin.var()) == (law.sf(1e3), law.lst(1), law.var())
    assert compare(law, EstimatedLaw(law.rvs(50_000, rng=1)))
