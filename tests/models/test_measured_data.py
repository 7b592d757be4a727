"""Models on samples, against a plain FFT. The aim is 1e-7, and a warning is an error here as in every test."""

import math
import tracemalloc

import numpy as np
import pytest

from qtlib import (
    GM1,
    MG1,
    AccuracyWarning,
    Deterministic,
    Discrete,
    Empirical,
    Erlang,
    Exponential,
    Mixture,
    NegativeCustomers,
    Pareto,
    RiskProcess,
)
from qtlib.laws.discrete import MAX_MEASUREMENTS
from qtlib.models.gm1.busy.time_grid import GriddedBusyPeriod
from qtlib.numerics.wiener_hopf import walk_maximum
from tests.models import plain_fft

AIM = 1e-7
X = np.linspace(0.013, 7.9, 25)


def with_mean_one(values):
    return values / values.mean()


rng = np.random.default_rng(14)
SAMPLES = {
    "200 lognormal": with_mean_one(rng.lognormal(0, 1, 200)),
    "2,000 heavy": with_mean_one(1 + rng.pareto(1.5, 2000)),
    "whole seconds, with zeros": with_mean_one(np.floor(rng.exponential(40, 5000))),
    "200,000 gamma": with_mean_one(rng.gamma(0.6, 1, 200_000)),
}
SMALL = SAMPLES["200 lognormal"]
OTHER = with_mean_one(rng.gamma(2, 1, 200))
each_sample = pytest.mark.parametrize("values", SAMPLES.values(), ids=SAMPLES)


@each_sample
def test_ultimate_ruin_and_the_dam(values):
    W, _ = plain_fft.scale_function(0.8, values, step=5e-5, end=8)
    law = Empirical(values)
    assert RiskProcess(0.8, law).ruin_probability(X) == pytest.approx(1 - 0.2 * W(X), abs=AIM)
    dam = MG1(0.8, law, capacity=7.95)
    assert dam.workload.cdf(X) == pytest.approx(W(X) / W(7.95), abs=AIM)
    assert dam.lost_work == pytest.approx(1 - (1 - 1 / W(7.95)) / 0.8, abs=AIM)


@pytest.mark.parametrize(
    "options, join, speed",
    [({"balk_above": 2}, 0, 1), ({"speed": lambda x: 1 if x <= 2 else 9}, 1, 9)],
    ids=["balking", "speed"],
)
def test_a_threshold(options, join, speed):
    cdf = plain_fft.two_regimes(0.9, OTHER, 2, join, speed, step=1e-4, end=30)
    assert MG1(0.9, Empirical(OTHER), **options).workload.cdf(X) == pytest.approx(cdf(X), abs=AIM)


def test_the_density_is_as_accurate_as_the_cdf():
    W, _ = plain_fft.scale_function(0.8, SMALL, step=5e-5, end=8)
    slope = 0.8 * (W(X) - W(X[:, None] - SMALL).mean(axis=1))
    assert MG1(0.8, Empirical(SMALL)).workload.pdf(X) == pytest.approx(0.2 * slope, abs=AIM)


def test_a_sample_with_a_fitted_tail():
    service = Mixture([0.95, 0.05], [Empirical(SMALL), Pareto(2.5, scale=6)])
    workload = MG1(0.6, service, vacation=Deterministic(1)).workload
    s = np.array([0.1, 1, 4])  # the transform of a plain queue, times that of the rest of a vacation
    expected = (1 - 0.6 * service.mean()) * -np.expm1(-s) / (s - 0.6 * (1 - service.lst(s)))
    assert workload.lst(s) == pytest.approx(expected, abs=AIM)


def test_a_few_heavy_atoms_among_thousands_of_light_ones():
    sizes = np.arange(1, 4097.0)
    many, few = (Discrete.from_weights(k, k**-7.0) for k in (sizes, sizes[:60]))
    assert MG1(0.7, many).workload.sf(X) == pytest.approx(MG1(0.7, few).workload.sf(X), abs=AIM)


def test_negative_customers():
    queue = NegativeCustomers(0.8, Empirical(OTHER), removal_rate=1, removal=Empirical(0.9 * OTHER[:150]))
    cdf = plain_fft.with_removals(0.8, OTHER, 1, 0.9 * OTHER[:150], step=2e-4, points=2**20)
    assert queue.workload.cdf(X) == pytest.approx(cdf(X), abs=AIM)
    nu = queue.ladder_probability
    assert queue.workload.lst(1) == pytest.approx((1 - nu) / (1 - nu * queue.ladder_height.lst(1)), abs=AIM)


def test_disasters():
    law = Empirical(SMALL)
    empty = NegativeCustomers(2, law, removal_rate=0.5, removal=math.inf).workload.pmf(0)
    root = 0.5 / empty
    assert root - 2 * (1 - law.lst(root)) == pytest.approx(0.5, abs=AIM)


def test_ruin_by_a_horizon():
    x = np.array([0, 0.6, 3])
    expected = plain_fft.ruin_by(SMALL, 1, 1.2, x, 5, step=1e-3)
    assert RiskProcess(1, Empirical(SMALL), premium=1.2).ruin_probability(x, 5) == pytest.approx(expected, abs=1e-5)


def test_with_no_premium_the_warning_covers_the_error():
    claims, lumps = np.round(1000 * SMALL).astype(int), np.round(1000 * OTHER).astype(int)
    x = np.sort(claims)[::20] + 0.5
    exact = 1 - np.cumsum(walk_maximum(np.append(claims, -lumps), np.repeat([1, 2], 200) / 600))[x.astype(int)]
    with pytest.warns(AccuracyWarning, match="estimated error") as caught:
        found = RiskProcess(1, Empirical(claims), premium=0, lump_rate=2, lump=Empirical(lumps)).ruin_probability(x)
    stated = float(str(caught[0].message).split("error of ")[1].split(",")[0])
    assert AIM < np.abs(found - exact).max() < stated


@pytest.mark.parametrize(
    "gaps, starts, option",
    [
        *((values, np.array([1.3]), "setup") for values in SAMPLES.values()),
        (SMALL, OTHER, "setup"),
        (SMALL, OTHER, "first_service"),
        (SMALL, np.array([1.3]), "first_service"),
        (np.array([1.0]), OTHER, "first_service"),
    ],
)
def test_gm1(gaps, starts, option):
    queue = GM1(Empirical(gaps), service_rate=1.25, **{option: Empirical(starts)})
    expected = plain_fft.gm1(gaps, 1.25, starts, option == "first_service", step=2e-4, end=8)
    for law, tail in zip((queue.sojourn_time, queue.idle_period, queue.cycle_maximum), expected, strict=True):
        assert law.sf(X[::4]) == pytest.approx(tail(X[::4]), abs=AIM)


@pytest.mark.parametrize(
    "options", [{"capacity": 3.5}, {"setup": Empirical(OTHER)}, {"first_service": Deterministic(2)}]
)
def test_the_means_of_a_cycle_fit_together(options):
    queue = GM1(Empirical(SMALL), service_rate=1.25, **options)
    customers = 1 / queue.waiting_time.pmf(0)
    assert queue.busy_period.mean() + queue.idle_period.mean() == pytest.approx(customers, rel=AIM)
    # A gap is spent working off the last sojourn time, or idling.
    idle_per_gap = 1 - queue.sojourn_time.mean() + queue.waiting_time.mean()
    assert idle_per_gap == pytest.approx(queue.idle_period.mean() / customers, abs=AIM)


def test_a_measured_setup_before_a_first_service():
    plain, exceptional = (
        GM1(Erlang(2, rate=2), service_rate=1.25, setup=Empirical(OTHER), first_service=first)
        for first in (None, Exponential(rate=1.25))
    )
    assert exceptional.sojourn_time.sf(X) == pytest.approx(plain.sojourn_time.sf(X), abs=AIM)


@each_sample
def test_the_busy_period(values):
    times = [0.31, 1.07, 3.01]
    expected = [plain_fft.busy_period_tail(values, 1.25, t, step=5e-5) for t in times]
    assert GM1(Empirical(values), service_rate=1.25).busy_period.sf(times) == pytest.approx(expected, abs=AIM)


@pytest.mark.parametrize(
    "options", [{"setup": 0.7, "capacity": 2}, {"first_service": Erlang(3, rate=2), "capacity": 2.2}]
)
def test_the_time_grid_agrees_with_inversion_on_smooth_gaps(options):
    busy = GM1(Erlang(2, rate=2), service_rate=1.1, **options).busy_period
    times = np.array([0.31, 1.37, 2.9, 3.5])
    found = GriddedBusyPeriod(busy._wait, busy.atoms, defect=0).evaluate(times, density=False)
    assert found == pytest.approx(busy.sf(times), abs=1e-8)


def test_late_times_join_on_to_the_time_grid():
    busy = GM1(Empirical(SMALL), service_rate=1.1, first_service=Deterministic(1.3)).busy_period
    last_on_grid = 1.3 + 64 / 1.1
    before, after = busy.sf(last_on_grid * np.array([1 - 1e-12, 1 + 1e-12]))
    assert before != after and before == pytest.approx(after, abs=AIM)


def test_a_large_sample_needs_little_memory():
    tracemalloc.start()
    try:
        GM1(Empirical(SAMPLES["200,000 gamma"]), service_rate=1.25).cycle_maximum.mean()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 200e6


def test_size_limits():
    with pytest.raises(ValueError, match="size limit of 1,000,000"):
        Empirical(np.ones(MAX_MEASUREMENTS + 1))
    large = Empirical(SAMPLES["200,000 gamma"])
    with pytest.raises(ValueError, match="add them in pairs"):
        GM1(Exponential(rate=1), service_rate=2, setup=large, first_service=large).sojourn_time.mean()
