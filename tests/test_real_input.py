"""Input as users bring it: masks, durations, float32, and models that go through `multiprocessing`."""

import datetime
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qtlib import (
    GM1,
    MG1,
    AccuracyWarning,
    Deterministic,
    Discrete,
    DiscreteGG1,
    Empirical,
    Erlang,
    Exponential,
    Lognormal,
    Mixture,
    NegativeCustomers,
    Pareto,
    RiskProcess,
)
from qtlib.laws import as_law
from qtlib.laws.computed import MOMENT_ACCURACY
from qtlib.simulation import EstimatedLaw, estimate_mean, estimate_ratio

EXP = Exponential(rate=1)


def test_masked_samples_are_left_out():
    samples = np.ma.masked_greater(np.tile([1.0, 2.0, 9999.0], 20), 100)
    assert Empirical(samples).mean() == estimate_mean(samples).value == EstimatedLaw(samples).mean().value == 1.5
    with pytest.raises(ValueError, match="empty"):
        Empirical(np.ma.masked_all(3))


def test_a_masked_entry_is_never_read_as_a_number():
    masked = np.ma.masked_array([1.0, 1.0], mask=[False, True])
    assert np.isnan([EXP.cdf(masked), EXP.lst(masked)]).tolist() == [[False, True]] * 2
    for use in RiskProcess(0.5, EXP).ruin_probability, EXP.ppf, lambda x: estimate_ratio(x, [1, 1]):
        with pytest.raises(ValueError):
            use(masked)


@pytest.mark.parametrize(
    "duration",
    [np.timedelta64(5, "ns"), np.timedelta64(5, "m"), datetime.timedelta(minutes=5), pd.Timedelta(5, "s")],
    ids=repr,
)
@pytest.mark.parametrize(
    "use",
    [
        Deterministic,
        EXP.sf,
        lambda t: EXP.cdf([1.0, t]),
        lambda t: Empirical([t, t]),
        lambda t: Empirical(pd.Series([t, t])),
        lambda t: Discrete({t: 1}),
        lambda t: MG1(1, EXP, capacity=t),
        lambda t: MG1(0.5, EXP).sample_path(t),
        lambda t: GM1(EXP, service_rate=2, setup=t),
        lambda t: RiskProcess(0.5, EXP).ruin_probability(1, horizon=t),
        lambda t: EstimatedLaw([t, t]),
    ],
)
def test_a_duration_is_refused_with_advice(use, duration):
    with pytest.raises((TypeError, ValueError), match="total_seconds"):
        use(duration)


def test_float32_probabilities_are_forgiven_their_rounding_only():
    shares = np.random.default_rng(1).random(1000).astype(np.float32)
    shares /= shares.sum()
    assert abs(shares.astype(float).sum() - 1) > 1e-9
    for given in shares, shares.tolist():
        assert Discrete(dict(enumerate(given))).probabilities.sum() == pytest.approx(1, abs=1e-15)
    assert Mixture(np.float32([0.1, 0.2, 0.7]), [EXP] * 3).mean() == pytest.approx(1)
    for slip in [0.333333] * 3, np.float32([0.3333] * 3):
        with pytest.raises(ValueError, match="sum to 1"):
            Discrete(dict(enumerate(slip)))


def slower_when_full(x):
    return 1.5 if x < 2 else 1


MODELS = {
    MG1(0.7, Erlang(2, rate=2), capacity=4, speed=slower_when_full): ["workload"],
    MG1(0.5, Empirical(np.linspace(0.1, 2, 50))): ["workload"],
    NegativeCustomers(1, EXP, removal_rate=1, removal=EXP): ["workload", "ladder_height"],
    DiscreteGG1(Empirical([1, 4]), Deterministic(2)): ["waiting_time", "idle_period"],
    GM1(EXP, service_rate=2, setup=1): ["sojourn_time", "waiting_time", "idle_period", "busy_period", "cycle_maximum"],
    GM1(Deterministic(1), service_rate=1, capacity=3): ["sojourn_time", "busy_period"],
}


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_used_model_its_results_and_its_run_can_be_pickled(model):
    run = model.simulate(40_000, rng=1)
    for name in MODELS[model]:
        exact, simulated = getattr(model, name).sf(1.5), getattr(run, name).sf(1.5).value
        new_model, new_result, new_run = pickle.loads(pickle.dumps((model, getattr(model, name), run)))
        assert getattr(new_model, name).sf(1.5) == pytest.approx(exact, abs=1e-14) == new_result.sf(1.5)
        assert getattr(new_run, name).sf(1.5).value == simulated


def test_a_used_insurer_can_be_pickled():
    insurer = RiskProcess(1, Deterministic(1), premium=1.5)
    for used in insurer, insurer.simulate(10_000, rng=1):
        before = [float(used.ruin_probability(1, horizon)) for horizon in (2, math.inf)]
        copy = pickle.loads(pickle.dumps(used))
        assert [float(copy.ruin_probability(1, horizon)) for horizon in (2, math.inf)] == before


@pytest.mark.parametrize("spare", [1e-7, 1e-9])
def test_near_load_one_the_warning_covers_the_error(spare):
    with pytest.warns(AccuracyWarning) as caught:
        found = MG1(1 - spare, EXP).workload.sf(1 / spare)
    stated = [float(str(one.message).split("error of ")[1].split(",")[0]) for one in caught]
    assert abs(found - (1 - spare) * math.exp(-(1 - (1 - spare)) / spare)) < min(stated)


def test_a_capacity_beyond_the_digits_of_a_float_is_refused():
    with pytest.raises(ValueError, match="lower it"):
        MG1(2, EXP, capacity=1e50).workload.mean()


@pytest.mark.parametrize("index", [1.05, 1.23])
def test_the_mean_idle_period_counts_the_far_end_of_a_power_tail(index):
    gaps = Pareto(index, scale=index - 1)  # of mean 1; with this service rate, eta is 1 too
    opens_busy_period = 1 - gaps.lst(1)
    idle = GM1(gaps, service_rate=1 / opens_busy_period).idle_period
    assert idle.mean() == pytest.approx(1 / opens_busy_period - 1, rel=MOMENT_ACCURACY)


def test_a_lognormal_whose_mean_lies_beyond_the_table_says_so():
    service = Lognormal(mu=0, sigma=8)
    with pytest.warns(AccuracyWarning, match="so many decades"):
        assert service.tail.masses.sum() < 0.9999 * service.mean()


def test_a_scipy_law_is_simulated_with_its_own_sampler():
    frozen = stats.weibull_min(1.5, scale=2)
    assert np.array_equal(as_law("law", frozen).rvs(5, rng=1), frozen.rvs(5, random_state=np.random.default_rng(1)))


def test_a_mean_that_the_far_end_of_a_lognormal_decides_says_so():
    service = Lognormal(mu=0, sigma=4.24)
    with pytest.warns(AccuracyWarning, match="moment 1") as caught:
        found = MG1(1 / service.mean(), service, speed=lambda x: 2).workload.mean()
    stated = float(str(caught[-1].message).split("error of ")[1].split(",")[0])
    assert 1e-6 < abs(found / MG1(0.5 / service.mean(), service).workload.mean() - 1) < stated
