import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from qtlib import (
    MG1,
    AccuracyWarning,
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Pareto,
    Uniform,
    UnstableError,
    compare,
)
from qtlib.models.scale_function import ScaleFunction

EXP, ERLANG = Exponential(rate=1), Erlang(2, rate=2)
ROUGH = [Deterministic(1), Uniform(0.5, 1.5), Gamma(0.3, rate=0.3), Lognormal(mu=-0.5, sigma=1), Pareto(1.5, scale=0.5)]


def lattice_scale_function(rate, pmf, span, x):
    """W(x) for service times on a lattice, by the finite alternating sum that Erlang found for M/D/1."""
    left = x - span * np.arange(int(x / span) + 1)
    total, power = 0.0, np.eye(1, len(left))[0]
    for n in range(len(left)):
        total += power @ ((-rate * left) ** n * np.exp(rate * left)) / math.factorial(n)
        power = np.convolve(power, pmf)[: len(left)]
    return total


@pytest.mark.parametrize("load", [0.001, 0.5, 0.999])
def test_mm1_keeps_four_digits_down_to_1e_minus_10(load):
    x = np.linspace(0, math.log(load * 1e10) / (1 - load), 200)
    assert MG1(load, EXP).workload.sf(x) == pytest.approx(load * np.exp((load - 1) * x), rel=1e-5, abs=0)


def test_md1_on_and_between_its_kinks():
    x = [0, 0.5, 1, 1 + 1e-9, 2, 2.5, 3, 6]
    expected = [0.2 * lattice_scale_function(0.8, [0, 1], 1, point) for point in x]
    assert MG1(0.8, Deterministic(1)).workload.cdf(x) == pytest.approx(expected, abs=1e-10)


def test_md1_tail_follows_the_cramer_lundberg_asymptote():
    decay = optimize.brentq(lambda r: 0.8 * math.expm1(r) - r, 0.1, 2)
    expected = 0.2 / (0.8 * math.exp(decay) - 1) * math.exp(-52 * decay)
    assert MG1(0.8, Deterministic(1)).workload.sf(52) == pytest.approx(expected, rel=1e-5, abs=0)


def test_measured_service_times():
    ticks = np.random.default_rng(1).integers(1, 100, 300)
    workload = MG1(0.8, Empirical(ticks / 50)).workload
    x = [0.013, 0.5, 1.001, 1.37, 2.9]
    expected = [lattice_scale_function(0.8, np.bincount(ticks) / 300, 0.02, point) for point in x]
    assert workload.cdf(x) == pytest.approx((1 - 0.8 * ticks.mean() / 50) * np.array(expected), abs=1e-8)


@pytest.mark.parametrize("service", [*ROUGH, pytest.param(stats.weibull_min(0.5, scale=0.5), id="Weibull")], ids=repr)
def test_pollaczek_khinchine_transform(service):
    queue, s = MG1(0.8, service), np.array([0.05, 1, 2 + 3j])
    assert queue.workload.lst(s) == pytest.approx(0.2 * s / (s - 0.8 * (1 - queue.service.lst(s))), abs=1e-9)


def test_infinite_moments_are_infinite():
    assert MG1(0.8, Pareto(1.5, scale=0.5)).workload.mean() == math.inf
    assert MG1(0.8, Pareto(2.5, scale=1.5)).workload.mean() == pytest.approx(12)
    assert MG1(0.8, Pareto(2.5, scale=1.5), balk_above=2).workload.var() == math.inf
    assert MG1(0.8, Pareto(0.5, scale=1), capacity=2).workload.mean() < 2


@pytest.mark.parametrize(("load", "capacity"), [(0.5, 1e-6), (0.8, 3), (1, 4), (1, 5000), (1.5, 3), (20, 3000)])
def test_bounded_mm1_at_any_load(load, capacity):
    x, growth = capacity - np.minimum([capacity, 0.1, 0.01], capacity / np.array([1, 2, 5])), load - 1
    if growth > 0:
        expected = (load * np.exp(growth * (x - capacity)) - math.exp(-growth * capacity)) / (
            load - math.exp(-growth * capacity)
        )
    else:
        expected = (
            (1 - load * np.exp(growth * x)) / (1 - load * math.exp(growth * capacity))
            if growth
            else (1 + x) / (1 + capacity)
        )
    assert MG1(load, EXP, capacity=capacity).workload.cdf(x) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("service", ROUGH, ids=repr)
def test_restrictions_rescale_the_free_queue(service):
    rng = np.random.default_rng(2)
    load, level = rng.uniform(0.3, 0.95), rng.uniform(1, 5)
    x, free = rng.uniform(0, level, 5), MG1(load, service).workload
    assert MG1(load, service, capacity=level).workload.cdf(x) == pytest.approx(free.cdf(x) / free.cdf(level), abs=1e-8)
    balking = free.cdf(x) / (1 - load * free.sf(level))
    assert MG1(load, service, balk_above=level).workload.cdf(x) == pytest.approx(balking, abs=1e-8)
    assert MG1(load, service, join=lambda v: v <= level).workload.cdf(x) == pytest.approx(balking, abs=1e-8)
    assert MG1(2 * load, service, join=lambda v: 0.5).workload.cdf(x) == pytest.approx(free.cdf(x), abs=1e-8)
    assert MG1(2 * load, service, speed=lambda v: 2).workload.cdf(x) == pytest.approx(free.cdf(x), abs=1e-8)
    scale = ScaleFunction(2, service)
    assert MG1(2, service, capacity=level).workload.cdf(x) == pytest.approx(scale(x) / scale(level), abs=1e-8)


def test_joining_and_speed_against_the_differential_equation():
    def density(x):  # with exponential service, (speed f)' = (arrival_rate join / speed - 1) speed f
        exponent = integrate.quad(lambda y: 1.2 * math.exp(-y / 2) / (1 + y) - 1, 0, x)[0]
        return 1.2 * math.exp(exponent) / (1 + x)

    empty = 1 / (1 + integrate.quad(density, 0, 50)[0])
    workload = MG1(1.2, EXP, join=lambda x: np.exp(-x / 2), speed=lambda x: 1 + x).workload
    assert [workload.pmf(0), workload.pdf(2)] == pytest.approx([empty, empty * density(2)], abs=1e-8)


@pytest.mark.parametrize("rate", [0.5, 1.2])
def test_a_speed_in_proportion_to_the_work_gives_a_gamma_law(rate):
    x = [0, 0.001, 1]
    assert MG1(rate, EXP, speed=lambda x: x).workload.cdf(x) == pytest.approx(stats.gamma.cdf(x, rate), abs=1e-8)


def test_vacations_add_an_independent_residual():
    free, resting = MG1(0.7, ERLANG).workload, MG1(0.7, ERLANG, vacation=Deterministic(2)).workload
    assert resting.lst(0.4) == pytest.approx(free.lst(0.4) * Uniform(0, 2).lst(0.4), abs=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"capacity": 2},
        {"balk_above": 1.5},
        {"join": lambda x: np.exp(-x)},
        {"speed": lambda x: 0.5 + x},
        {"vacation": Uniform(0, 2)},
        {"capacity": 3, "balk_above": 2, "join": lambda x: 1 / (1 + x), "speed": lambda x: 1 + x, "vacation": EXP},
    ],
    ids="+".join,
)
def test_simulation_agrees(options):
    queue = MG1(0.7, Hyperexponential([0.8, 0.2], rates=[2, 0.4]), **options)
    run = queue.simulate(300_000, rng=1)
    assert compare(queue.workload, run.workload)
    if "capacity" in options:
        assert compare(queue.workload_at_exponential_time(rate=0.4), run.workload_at_exponential_time(rate=0.4))


def test_a_path_obeys_its_rules():
    path = MG1(1.2, ERLANG, capacity=3, balk_above=2).sample_path(300, rng=1)
    assert (path.before > 2).any() and (path.after == 3).any()
    assert path.after == pytest.approx(
        np.where(path.before > 2, path.before, np.minimum(path.before + path.offered, 3))
    )
    assert path.before[1:] == pytest.approx(np.maximum(path.after[:-1] - np.diff(path.events), 0))


@pytest.mark.parametrize(
    ("use", "error", "words"),
    [
        (lambda: MG1(1, EXP).workload, UnstableError, "load is 1"),
        (lambda: MG1(1.2, EXP).simulate(1000), UnstableError, "load is 1.2"),
        (lambda: MG1(3, EXP, join=lambda x: 0.5).workload, UnstableError, "load is 1.5"),
        (lambda: MG1(0.1, Pareto(0.9, scale=1), balk_above=1).workload, UnstableError, "infinite mean"),
        (lambda: MG1(math.nan, EXP), ValueError, "arrival_rate"),
        (lambda: MG1(1, EXP, capacity=-1), ValueError, "capacity"),
        (lambda: MG1(0.5, EXP, join=lambda x: 2).workload, ValueError, "join must return values between 0 and 1"),
        (lambda: MG1(0.5, EXP, speed=lambda x: math.log(x - 1)).workload, ValueError, r"speed\(.*\) fails"),
        (lambda: MG1(0.5, EXP).workload_at_exponential_time(rate=1), ValueError, "capacity"),
        (lambda: MG1(0.5, EXP).simulate(1e9), ValueError, "size limit"),
    ],
)
def test_bad_input_names_its_cause(use, error, words):
    with pytest.raises(error, match=words):
        use()


def test_a_queue_that_nobody_joins_when_empty_stays_empty():
    assert MG1(2, EXP, join=lambda x: x > 0).workload.pmf(0) == 1


def test_overload_is_seen_even_when_most_of_the_mean_lies_beyond_any_mesh():
    with pytest.raises(UnstableError, match="load is 1.5"):
        MG1(1.5, Pareto(1.001, scale=0.001)).workload.mean()


def test_a_growing_speed_can_clear_an_infinite_load():
    queue = MG1(0.5, Pareto(0.8, scale=1), speed=lambda x: 1 + x)
    assert queue.load == math.inf
    with pytest.warns(AccuracyWarning, match="heavy-tailed"):
        busy = queue.simulate(50_000, rng=1).workload.sf(0)
    assert compare(0.489164, busy)  # from the level-crossing equation, which takes seconds here


def test_the_unrestricted_queue_keeps_its_formulas_under_a_very_heavy_tail():
    assert MG1(0.9, Pareto(1.05, scale=0.05)).workload.pmf(0) == pytest.approx(0.1, abs=1e-10)
    assert MG1(0.5, Lognormal(mu=-4.5, sigma=3)).workload.var() == pytest.approx(math.exp(18) / 4 + math.exp(27) / 3)


@pytest.mark.parametrize("capacity", [1e3, 1e6])
def test_the_variance_under_a_high_capacity_keeps_its_digits(capacity):
    assert MG1(20, EXP, capacity=capacity).workload.var() == pytest.approx(1 / 19**2, abs=1e-8)
