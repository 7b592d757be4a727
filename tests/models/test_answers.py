"""The chapters' own questions: the exponent and the capital, the lost work, the wait, and quantiles."""

import math

import numpy as np
import pytest

from qtlib import (
    GM1,
    MG1,
    AccuracyWarning,
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    Pareto,
    RiskProcess,
    Uniform,
    UnstableError,
    compare,
)

EXP = Exponential(rate=1)


@pytest.mark.parametrize(
    "claim",
    [Erlang(3, rate=3), Uniform(0, 2), Discrete({0.5: 0.8, 3: 0.2}), Hyperexponential([0.5, 0.5], rates=[2, 2 / 3])],
)
@pytest.mark.parametrize("lumps", [{}, {"lump_rate": 0.3, "lump": Deterministic(1)}], ids=["", "lumps"])
def test_the_exponent_is_the_slope_of_the_ruin_curve(claim, lumps):
    insurer = RiskProcess(1, claim, premium=1.2, **lumps)
    eta = insurer.lundberg_exponent
    near, far = insurer.ruin_probability([10 / eta, 12 / eta])
    assert math.log(near / far) == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize("unit, premium", [(1, 1.25), (1e6, 1.001), (1e-6, 500)])
def test_the_exponent_for_exponential_claims(unit, premium):
    insurer = RiskProcess(1, Exponential(rate=1 / unit), premium=premium * unit)
    assert insurer.lundberg_exponent == pytest.approx((1 - 1 / premium) / unit, rel=1e-9)


@pytest.mark.parametrize(
    "claim, error, words",
    [
        (Pareto(3, scale=1), ValueError, "heavy"),
        (Lognormal(mu=-1, sigma=0.1), ValueError, "heavy"),
        (EXP, UnstableError, "certain"),
    ],
)
def test_a_missing_exponent_is_explained(claim, error, words):
    insurer = RiskProcess(1, claim)
    for asked in insurer, insurer.simulate(1000, rng=1):
        with pytest.raises(error, match=f"(?=.*no Lundberg exponent)(?=.*{words})"):
            _ = asked.lundberg_exponent


def test_the_capital_for_exponential_claims():
    insurer = RiskProcess(0.8, EXP)
    assert insurer.required_capital([0.01, 1e-8]) == pytest.approx(5 * np.log([80, 8e7]), rel=1e-5)
    assert insurer.required_capital([0, 0.9, 1]).tolist() == [math.inf, 0, 0]
    assert RiskProcess(1, EXP).required_capital(0.5) == math.inf
    with pytest.raises(ValueError, match="divide by 100"):
        insurer.required_capital(5)
    with pytest.warns(AccuracyWarning, match="far off"):
        insurer.required_capital(1e-6, horizon=1)


@pytest.mark.parametrize("claim", [Erlang(2, rate=2), Discrete({1: 0.9, 10: 0.1}), Pareto(1.5, scale=0.5)])
def test_the_capital_inverts_the_ruin_probability(claim):
    insurer = RiskProcess(1, claim, premium=1.5)
    assert insurer.ruin_probability(insurer.required_capital(0.01, 20), 20) == pytest.approx(0.01, abs=1e-6)


def test_with_no_premium_the_capital_lands_on_a_step():
    walk = RiskProcess(
        1, Deterministic(1), premium=0, lump_rate=2, lump=Deterministic(1)
    )  # ruin has the chance 2^-(x+1)
    assert walk.required_capital(0.01) == pytest.approx(6)


def test_a_simulation_estimates_both():
    insurer = RiskProcess(1, Erlang(2, rate=2), premium=1.2, lump_rate=0.2, lump=EXP)
    run, horizons = insurer.simulate(400_000, rng=1), [10, math.inf]
    assert compare(insurer.lundberg_exponent, run.lundberg_exponent)
    assert compare(insurer.required_capital(0.02, horizons), run.required_capital(0.02, horizons))


@pytest.mark.parametrize("service", [Deterministic(1), Erlang(2, rate=2), Pareto(1.5, scale=0.5)])
@pytest.mark.parametrize(
    "options", [{"capacity": 3}, {"balk_above": 2}, {"balk_above": 0}, {"join": lambda x: 1 / (1 + x), "capacity": 4}]
)
def test_what_is_not_lost_is_served(service, options):
    queue = MG1(1.1, service, **options)
    assert queue.load * (1 - queue.lost_work) == pytest.approx(queue.workload.sf(0), abs=1e-8)
    if "balk_above" in options:
        assert queue.joining_probability == pytest.approx(queue.workload.cdf(options["balk_above"]), abs=1e-9)


def test_a_tiny_loss_keeps_its_digits():
    assert MG1(0.5, EXP, capacity=40).lost_work == pytest.approx(0.5 * math.exp(-20), rel=1e-4)
    assert (MG1(0.5, EXP).lost_work, MG1(0.5, EXP, capacity=1).joining_probability) == (0, 1)


def test_losses_with_every_option_agree_with_a_simulation():
    options = {"capacity": 5, "balk_above": 4, "join": lambda x: np.exp(-x / 9), "speed": lambda x: 1 + x / 4}
    queue = MG1(1.3, Erlang(2, rate=2), vacation=Uniform(0, 3), **options)
    run = queue.simulate(300_000, rng=1)
    assert compare(
        {"lost": (queue.lost_work, run.lost_work), "join": (queue.joining_probability, run.joining_probability)}
    )


@pytest.mark.parametrize("gaps", [Deterministic(1), Erlang(2, rate=2), Discrete({0: 0.2, 1: 0.6, 2: 0.2})])
@pytest.mark.parametrize("options", [{}, {"setup": 1}, {"first_service": Deterministic(2), "capacity": 3}])
def test_the_wait(gaps, options):
    queue = GM1(gaps, service_rate=1.4, **options)
    assert compare(queue.waiting_time, queue.simulate(200_000, rng=1).waiting_time)
    # A gap is spent working off the last sojourn time, or idling.
    idle_per_gap = 1 - queue.sojourn_time.mean() + queue.waiting_time.mean()
    idle, busy = queue.idle_period.mean(), queue.busy_period.mean()
    assert idle_per_gap == pytest.approx(idle / (idle + busy), abs=1e-8)


def test_a_heavy_setup_gives_the_wait_its_tail():
    queue = GM1(EXP, service_rate=2, setup=Pareto(2.2, scale=1))
    opening = queue.waiting_time.pmf(0) * Pareto(2.2, scale=1).mean()
    assert queue.waiting_time.mean() == pytest.approx(queue.sojourn_time.mean() - 0.5 - opening, rel=1e-6)
    assert queue.waiting_time.var() == math.inf


@pytest.mark.parametrize(
    "law", [Erlang(2, rate=3), Pareto(0.5, scale=1), Discrete({1: 0.7, 2: 0.2, 4: 0.1}), MG1(0.6, EXP).workload]
)
def test_the_inverse_tail_and_the_median(law):
    q = np.array([0, 0.1, 0.3, 0.5, 0.8, 1])
    assert law.isf(q) == pytest.approx(law.ppf(1 - q), rel=1e-12)
    assert law.median() == law.ppf(0.5)


def test_the_inverse_tail_keeps_a_small_chance():
    assert Pareto(2, scale=1).isf(1e-40) == pytest.approx(1e20)
    busy = GM1(Exponential(rate=2), service_rate=1).busy_period
    assert busy.isf(0.4) == math.inf and busy.sf(busy.isf(0.6)) == pytest.approx(0.6)
