import numpy as np
import pytest

from qtlib import Discrete, RiskProcess
from qtlib.numerics import lattice_curve
from qtlib.numerics.lattice import LatticePassage, Release
from qtlib.numerics.lattice_curve import FallCurves, Lattice

AT_ONCE = Release(times=np.zeros(1), masses=np.ones(1))


@pytest.mark.parametrize(
    "span, steps, rates, drift",
    [(1, [-1, -2, -10], [12, 6, 2], 48), (0.5, [-2, -5, 3], [0.5, 0.5, 0.4], 0.7), (0.1, [-1, 1], [1, 2], 0)],
)
def test_all_starts_at_once_agree_with_one_at_a_time(span, steps, rates, drift):
    lattice = Lattice(span, np.array(steps), np.array(rates, dtype=float))
    times, curves = np.array([0.001, 0.5, 1, 4.3]), FallCurves(lattice, drift, latest=4.3)
    for start in 0, 0.3, 7.77:
        passage = LatticePassage(*lattice, origin=start, drift=drift, release=AT_ONCE)
        passage.advance(times[-1])
        assert curves.chance_by(np.full(4, start), times) == pytest.approx(passage.density.below(times), abs=1e-12)


def test_past_the_limit_on_the_work_each_start_is_followed_by_itself(monkeypatch):
    def curve():
        return RiskProcess(2, Discrete({1: 0.9, 10: 0.1}), premium=4).ruin_probability([0, 2.5, 1e9], 3)

    at_once = curve()
    monkeypatch.setattr(lattice_curve, "MAX_ENTRIES", 0)
    assert curve() == pytest.approx(at_once, abs=1e-12)
