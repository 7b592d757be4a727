"""Laws that users write themselves, with few formulas and sometimes with wrong ones."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

from qtlib import MG1, AccuracyWarning
from qtlib.laws import as_law

INF = math.inf


def own(low=0, high=INF, kind=stats.rv_continuous, **formulas):
    """The wrapped law of a subclass that defines only these functions."""
    methods = {f"_{name}": staticmethod(formula) for name, formula in formulas.items()}
    return as_law("law", type("Own", (kind,), methods)(a=low, b=high))


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def spike(x, place, width):
    return np.exp(-(((x - place) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


@pytest.mark.parametrize(
    ("pdf", "mean", "index", "decay_rate"),
    [
        (lambda x: x * np.exp(-x), 2, INF, 1),
        (lambda x: np.exp(-x) / 2 + np.exp(-2 * x), 0.75, INF, 1),
        (lambda x: 2 * x * np.exp(-(x**2)), math.sqrt(math.pi) / 2, INF, INF),
        (lambda x: np.exp(-np.sqrt(x)) / (2 * np.sqrt(x)), 2, INF, 0),
        (lambda x: 2 / (1 + x) ** 3, 1, 2, 0),
        (lambda x: (1 - 1e-9) * np.exp(-x) + 1.5e-9 / (1 + x) ** 2.5, 1 + 1e-9, 1.5, 0),  # a rare heavy tail
        (lambda x: np.where(x < 2, 0.25, 4 / x**3), 2.5, 2, 0),  # spliced
        (lambda x: np.where(x < 3, 1 / 3, 0), 1.5, INF, INF),  # these three end without saying so
        (lambda x: np.where(x < 3, 2 * x / 9, 0), 2, INF, INF),
        (lambda x: np.maximum(1 - abs(x - 5), 0), 5, INF, INF),
        (lambda x: np.where(x < 100, 1 / (1 + x) ** 2 * 1.01, 0), 1.01 * math.log(101) - 1, INF, INF),
        (lambda x: 0.9 * np.exp(-x) + 0.1 * spike(x, 7, 1e-3), 1.6, INF, 1),
    ],
)
def test_a_density_alone_is_enough(pdf, mean, index, decay_rate):
    law = pickle.loads(pickle.dumps(own(pdf=pdf)))
    assert [law.mean(), law.tail_index, law.decay_rate] == close([mean, index, decay_rate])
    assert law.cdf(law.rvs(2000, rng=1)).mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("cdf", "high", "mean"),
    [
        (lambda x: 1 - np.exp(-x * 1e4), INF, 1e-4),
        (lambda x: 1 - np.exp(-(x**2)), INF, math.sqrt(math.pi) / 2),
        (lambda x: 1 - (1 + x) ** -4.5, INF, 1 / 3.5),
        (lambda x: np.sqrt(x / 3), 3, 1),
        (lambda x: np.interp(x, [0, 1, 4], [0, 0.5, 1]), 4, 1.5),
    ],
)
def test_a_cdf_alone_is_enough(cdf, high, mean):
    assert MG1(0.5 / mean, own(high=high, cdf=cdf)).workload.sf(0) == pytest.approx(0.5, abs=1e-8)


def test_a_cdf_alone_cannot_show_a_high_moment():
    with pytest.warns(AccuracyWarning):
        lognormal = own(cdf=lambda x: special.ndtr(np.log(x)))
        assert lognormal.mean() == close(math.exp(0.5), rel=1e-8)
    with pytest.raises(ValueError, match="Moment 4 .* depends on its tail beyond"):
        lognormal.moment(4)


@pytest.mark.parametrize(("shape", "rate"), [(0.5, 3), (2, 2), (6, 2.5)])
@pytest.mark.parametrize("method", ["pdf", "logpdf"])
def test_log_gamma_has_the_moments_below_its_rate(shape, rate, method):
    def logpdf(x):
        return stats.gamma.logpdf(np.log(x), shape, scale=1 / rate) - np.log(x)

    formulas = {"pdf": lambda x: np.exp(logpdf(x)), "cdf": lambda x: special.gammainc(shape, rate * np.log(x))}
    law = own(low=1, **formulas, **({"logpdf": logpdf} if method == "logpdf" else {}))
    expected = [(1 - k / rate) ** -shape if k < rate else INF for k in (1, 2, 3)]
    assert [law.moment(k) for k in (1, 2, 3)] == close(expected)


def test_a_logarithm_can_make_the_borderline_moment_finite():
    law = own(low=math.e, pdf=lambda x: 1 / (x**2 * np.log(x) ** 3) / special.expn(3, 1))
    assert [law.mean(), law.moment(2)] == close([0.5 / special.expn(3, 1), INF])


def test_the_cdf_leads_to_a_spike_that_no_node_sees():
    law = own(
        pdf=lambda x: 0.999 * np.exp(-x) + 0.001 * spike(x, 500, 1e-4),
        cdf=lambda x: 0.999 * -np.expm1(-x) + 0.001 * special.ndtr((x - 500) / 1e-4),
    )
    assert [law.mean(), law.sf(499)] == close([1.499, 0.001])


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"pdf": lambda x: 2 * np.exp(-x)}, "total probability is 2"),
        ({"pdf": lambda x: 0.9 * np.exp(-x) + 0.1 * spike(x, 7, 1e-9)}, "total probability is 0.9"),
        ({"pdf": lambda x: np.exp(-x), "cdf": lambda x: 1 - np.exp(-2 * x)}, "contradicts itself"),
        ({"cdf": lambda x: 0.5 * (1 - np.exp(-x)) + 0.5 * (x >= 2)}, "cdf jumps at 2"),
        ({"pdf": lambda x: 1 / ((x + math.e) * np.log(x + math.e) ** 2)}, "cannot be used"),
        ({"pmf": lambda k: 0.5**k, "kind": stats.rv_discrete}, "total probability is 2"),
    ],
)
def test_a_law_that_fails_its_checks_is_refused(formulas, message):
    with pytest.raises(ValueError, match=message):
        own(**formulas)


def test_small_contradictions_are_warned_of():
    with pytest.warns(AccuracyWarning, match="error of 1.0e-06"):
        own(pdf=lambda x: 1.0000001 * np.exp(-x))
    with pytest.warns(AccuracyWarning, match="is 1 by its density, which is used, but 1.1 by"):
        own(pdf=lambda x: np.exp(-x), stats=lambda: (1.1, 1, None, None))


@pytest.mark.parametrize(
    ("pmf", "mean", "second"),
    [
        (lambda k: 0.5**k, 2, 6),
        (lambda k: 4 / (k * (k + 1.0) * (k + 2.0)), 2, INF),
        (lambda k: np.where(k <= 3, 1 / 3, 0), 2, 14 / 3),
        (lambda k: 0.5 * (k == 1) + 0.5 * (k == 9999), 5000, (1 + 9999**2) / 2),
    ],
)
def test_a_pmf_alone_is_enough(pmf, mean, second):
    law = own(low=1, kind=stats.rv_discrete, pmf=pmf)
    assert [law.mean(), law.moment(2)] == close([mean, second])
