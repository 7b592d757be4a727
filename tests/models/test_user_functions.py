"""`join` and `speed` as users write them. With exponential jobs of mean 1, the workload has a closed form."""

import math
from functools import partial

import numpy as np
import pytest

from qtlib import MG1, AccuracyWarning, Empirical, Exponential, compare

EXP = Exponential(rate=1)


def banded_tail(rate, low, high, x, *, join=1.0, speed=1.0):
    """P(V > x) above the band. With an atom of 1, the density is rate exp(∫ (rate join / speed - 1)) / speed."""
    outside, inside = rate - 1, rate * join / speed - 1
    at_low = rate * math.exp(outside * low)
    at_high = at_low * math.exp(inside * (high - low))
    total = 1 + (at_low - rate) / outside + (at_high - at_low) / inside / speed - at_high / outside
    return -at_high * math.exp(outside * (x - high)) / outside / total


def band(low, high, value):
    return lambda x: np.where((x >= low) & (x < high), value, 1)


@pytest.mark.parametrize("rate, low", [(0.5, 0.37), (0.9, 9.2), (0.95, 29), (0.99, 333.3), (0.999, 4321.5)])
@pytest.mark.parametrize("option, value", [("join", 0), ("speed", 0.2)])
def test_a_band_of_a_hundredth_of_a_job_is_found(rate, low, option, value):
    workload = MG1(rate, EXP, **{option: band(low, low + 0.01, value)}).workload
    assert workload.sf(low + 1) == pytest.approx(
        banded_tail(rate, low, low + 0.01, low + 1, **{option: value}), abs=1e-8
    )


def test_the_narrowest_band_scales_with_the_jobs():
    workload = MG1(900, Exponential(rate=1000), join=band(0.0092, 0.00921, 0)).workload
    assert workload.sf(0.01) == pytest.approx(banded_tail(0.9, 9.2, 9.21, 10, join=0), abs=1e-8)


def test_a_smooth_bump_is_found():
    plain, bumpy = (
        MG1(0.9, EXP, join=join).workload for join in (None, lambda x: 1 - np.exp(-(((x - 23) / 0.01) ** 2)))
    )
    ratios = [workload.sf(24) / workload.pmf(0) for workload in (plain, bumpy)]
    assert ratios[1] / ratios[0] == pytest.approx(math.exp(-0.9 * 0.01 * math.sqrt(math.pi)), rel=1e-7)


def test_a_band_is_found_with_measured_jobs_too():
    sizes = np.random.default_rng(1).exponential(1, 300)
    queue = MG1(0.8, Empirical(sizes), speed=band(7.3, 7.32, 0.02))
    assert compare(queue.workload.sf(8), queue.simulate(400_000, rng=1).workload.sf(8))
    assert queue.workload.sf(8) > 1.5 * MG1(0.8, Empirical(sizes)).workload.sf(8)


def test_a_slow_band_revives_a_density_that_has_died_out():
    workload = MG1(0.5, EXP, speed=band(100, 100.1, 0.001)).workload
    assert workload.sf(101) == pytest.approx(banded_tail(0.5, 100, 100.1, 101, speed=0.001), abs=1e-8)
    assert workload.sf(101) > 0.1


def test_a_valley_too_deep_for_floats_gives_a_warning():
    with pytest.warns(AccuracyWarning):
        MG1(0.5, EXP, capacity=2500, speed=band(2100, math.inf, 0.02)).workload.mean()


def step(x):
    return 1 if x < 2 else 1.5


@pytest.mark.parametrize(
    "speed",
    [
        step,
        np.vectorize(step),
        lambda x: 1.0 * np.vectorize(step)(x),
        partial(np.vectorize(step)),
        np.frompyfunc(step, 1, 1),
    ],
    ids=["plain", "vectorize", "hidden vectorize", "partial", "frompyfunc"],
)
def test_a_function_of_one_number(speed):
    workload = MG1(0.9, EXP, speed=speed, capacity=60).workload
    assert workload.sf(3) == pytest.approx(0.213295330086, abs=1e-8)  # by the closed form


@pytest.mark.parametrize(
    "scalar, array",
    [
        (lambda x: 1 / (1 + math.exp(x - 3)), lambda x: 1 / (1 + np.exp(x - 3))),
        (lambda x: min(1, 2 / x), lambda x: np.minimum(1, 2 / x)),
        (lambda x: 1 if np.all(x < 2) else 0.5, lambda x: np.where(x < 2, 1, 0.5)),
    ],
    ids=["math.exp overflows", "min", "one answer for an array"],
)
def test_scalar_and_array_forms_agree(scalar, array):
    one, other = MG1(1.2, EXP, join=scalar), MG1(1.2, EXP, join=array)
    assert one.workload.mean() == pytest.approx(other.workload.mean(), rel=1e-12)
    assert np.array_equal(one.simulate(5000, rng=1).workload.samples, other.simulate(5000, rng=1).workload.samples)
