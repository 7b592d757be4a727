"""The successive minima of Z in one busy period: the stairs of section 4.4.

The start is the first stair, and each drop to a new lowest level that is not below zero makes another. From a start at
x, the expected number of stairs, the first included, is

    n(x) = 1 + m(x).

If Z begins with a drop, the first stair is where it lands, so we need the mean of 1 + m(x - A), counted as 0 for A > x.
By (4.21), 1 + m is W less eta times the integral of W, and we average each part over the drop. By (4.20), that lowers
W(x) by W'(x) / mu. So it lowers the integral of W by (W(x) - 1) / mu, as W(0) = 1. With m' = W' - eta W, that leaves

    n(x) = 1 + m(x) - (m'(x) + eta) / mu.

The stairs at or above a level y are those of a start that is lower by y. As in section 4.11, we average over the
start R, which gives

    N(y) = E[n(R - y); R >= y].
"""

from functools import cached_property

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import check_accuracy
from qtlib.laws import Law
from qtlib.laws.averages import averaged
from qtlib.laws.base import NOISE, STEEPEST_POWER
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.numerics.meshes import mesh, thinned
from qtlib.numerics.piecewise import Piecewise, fit
from qtlib.numerics.rough_volterra import AIM

TOLERANCE = 1e-9  # relative, for functions built from m', which is itself no more accurate than this

# N has a kink at each break of R less each break of A. The fit is told of so many of each, and finds the rest.
START_BREAKS = 16
GAP_BREAKS = 8


class Stairs:
    """The expected number of stairs in a busy period with no capacity: `count` is N(0), and `above` is N."""

    def __init__(self, wait: AttainedWait) -> None:
        self.wait = wait

    @cached_property
    def renewals(self) -> Piecewise:
        """m', up to the highest level that a result needs."""
        wait = self.wait
        return wait.scale.renewals(wait.capacity if wait.reaches_capacity else wait.start.tail.end)

    @cached_property
    def count(self) -> float:
        """N(0) = E[n(R)]."""
        wait = self.wait
        if wait.starts_from_zero:
            return 1.0
        count = average_excess(wait.start, self._from_level, np.zeros(1))[0]
        if wait.exceptional:  # m' jumps at each atom of A, and an atom of R that meets one needs the value on its right
            (places, masses), renewals = wait.start.atoms, self._renewals_below_start
            count += masses @ (renewals(places) - wait.scale.ladder_renewals(places, renewals)) / wait.rate
        return float(count)

    @cached_property
    def above(self) -> Piecewise:
        """The function N(y), for y > 0."""
        wait, start = self.wait, self.wait.start
        if wait.starts_from_zero:
            return Piecewise.constant(0, wait.fine_scale)
        if wait.is_measured:
            found = averaged(start, self._from_level, sign=-1, end=start.tail.end, scale=wait.fine_scale)
            check_accuracy("The number of customers in a busy period", found.error, AIM)
            return found.function
        return fit(
            lambda y: average_excess(start, self._from_level, y),
            self._edges(),
            scale=max(wait.fine_scale, start.typical),
            noise=NOISE,
            tolerance=TOLERANCE,
        )

    @cached_property
    def _from_level(self) -> Piecewise:
        """The function n(x)."""
        wait, renewals = self.wait, self._renewals_below_start
        stairs = renewals.cumulative(1.0)
        if wait.exceptional:
            stairs = stairs + (renewals + Piecewise.constant(wait.eta, renewals.end)) * (-1 / wait.rate)
        return stairs

    @cached_property
    def _renewals_below_start(self) -> Piecewise:
        end = self.wait.start.tail.end
        return self.renewals.upto(end).extended(end, 0)

    def _edges(self) -> Array:
        start = self.wait.start
        kinks = np.subtract.outer(thinned(start.breaks, START_BREAKS), self.wait.gaps.breaks[:GAP_BREAKS])
        return mesh(0, start.tail.end, start.tail.edges, kinks)


def average_excess(law: Law, function: Piecewise, x: Array) -> Array:
    """E[function(X - x); X >= x], for X with the given law."""
    values = law.average(function, -x)
    if law.tail_index >= STEEPEST_POWER:
        return values
    # A power tail still has mass past the end of `law.tail`. There the function goes on as a straight line.
    end = law.tail.end
    half_rise_on_last_panel = function.coefficients[-1, 1]
    slope = 2 * half_rise_on_last_panel / function.widths[-1]
    mean_excess = end / (law.tail_index - 1) if law.tail_index > 1 else 0
    return values + law.sf(end) * (function(end - x) + slope * mean_excess)
