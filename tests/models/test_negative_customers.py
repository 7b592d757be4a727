import math

import numpy as np
import pytest
from scipy import optimize

from qtlib import (
    MG1,
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    NegativeCustomers,
    Pareto,
    Uniform,
    UnstableError,
    compare,
)

EXP = Exponential(rate=1)
LAWS = [Deterministic(1), Uniform(0.5, 1.5), Gamma(0.3, rate=0.3), Pareto(2.5, scale=1.5)]


@pytest.mark.parametrize("removal", LAWS, ids=repr)
def test_exponential_service_gives_an_exponential_tail(removal):
    decay = optimize.brentq(lambda r: 1.2 / (1 - r) - 0.5 * (1 - removal.lst(r)) / r - 1, 1e-6, 0.99, xtol=1e-15)
    queue, x = NegativeCustomers(1.2, EXP, removal_rate=0.5, removal=removal), np.array([0, 1, 10])
    assert queue.workload.sf(x) == pytest.approx((1 - decay) * np.exp(-decay * x), abs=1e-9)
    assert queue.ladder_height.sf(x) == pytest.approx(np.exp(-x), abs=1e-8)


@pytest.mark.parametrize("service", LAWS, ids=repr)
def test_disasters_have_the_transform_of_a_killed_queue(service):
    def exponent(s):
        return s - 2 * (1 - service.lst(s)) - 0.3

    root = optimize.brentq(exponent, 1e-6, 9, xtol=1e-15)
    workload = NegativeCustomers(2, service, removal_rate=0.3, removal=math.inf).workload
    assert [workload.pmf(0), workload.lst(4)] == pytest.approx(
        [0.3 / root, 0.3 * (4 / root - 1) / exponent(4)], abs=1e-9
    )


@pytest.mark.parametrize("service", LAWS, ids=repr)
def test_the_workload_is_a_geometric_sum_of_ladder_heights(service):
    queue = NegativeCustomers(1.2, service, removal_rate=0.5, removal=Uniform(0, 2))
    p, s = queue.ladder_probability, np.array([0.1, 2])
    assert queue.workload.lst(s) == pytest.approx((1 - p) / (1 - p * queue.ladder_height.lst(s)), abs=1e-8)


def test_no_removals_is_mg1():
    queue = NegativeCustomers(0.8, Deterministic(1), removal_rate=0, removal=EXP)
    assert queue.workload.cdf(2.5) == pytest.approx(MG1(0.8, Deterministic(1)).workload.cdf(2.5), abs=1e-10)
    assert queue.ladder_height.cdf(0.3) == pytest.approx(0.3, abs=1e-10)


def test_a_heavy_tail_keeps_its_infinite_mean():
    assert NegativeCustomers(1, Pareto(1.8, scale=0.8), removal_rate=1, removal=EXP).workload.mean() == math.inf


@pytest.mark.parametrize("removal", [Erlang(2, rate=2), Deterministic(1), math.inf], ids=repr)
def test_simulation_agrees(removal):
    queue = NegativeCustomers(1.2, Hyperexponential([0.6, 0.4], rates=[2, 0.8]), removal_rate=0.5, removal=removal)
    run = queue.simulate(500_000, rng=1)
    names = "workload", "ladder_probability", "ladder_height"
    assert compare({name: (getattr(queue, name), getattr(run, name)) for name in names})


def test_a_path_never_goes_below_zero():
    path = NegativeCustomers(1, EXP, removal_rate=0.5, removal=EXP).sample_path(200, rng=1)
    assert (path.before + path.offered < 0).any()
    assert path.after == pytest.approx(np.maximum(path.before + path.offered, 0))


def test_bad_input_names_its_cause():
    with pytest.raises(UnstableError, match="load is 2"):
        NegativeCustomers(3, EXP, removal_rate=0.5, removal=EXP).workload.mean()
    with pytest.raises(ValueError, match="removal_rate"):
        NegativeCustomers(1, EXP, removal_rate=-1, removal=EXP)


@pytest.mark.parametrize("index", [0.5, 1, 2.5])
def test_disasters_clear_even_jobs_with_an_infinite_mean(index):
    service = Pareto(index, scale=1)
    root = 0.5 / NegativeCustomers(0.7, service, removal_rate=0.5, removal=math.inf).workload.pmf(0)
    assert root - 0.7 * (1 - service.lst(root)) == pytest.approx(0.5, abs=1e-9)
