"""The peaks of Z in one busy period with no capacity: the levels from which it drops.

Each peak is the sojourn time of a customer, and the last one decides the idle period. Drops come at the rate mu, so the
expected number of peaks has a density p(y) that is mu times the expected time spent at y.

By section 4.4, Z does on each stair what it does in an ordinary busy period. That lasts 1 / eta on average, and in it Z
has the density eta exp(-eta h). So Z spends the time exp(-eta h) dh at the height h above the stair. This also holds at
a load of 1 or more, where eta = 0, as in (5.11). So p(y) is mu times the expected sum of exp(-eta (y - x)) over the
stairs x below y.

From a start at a, there is a stair at a, and m'(u) du more at a - u. By the formula for W in `scale_function`, the sum
over all the stairs is then W(a) exp(-eta y). The stairs above y are those of a start at a - y, and give W(a - y). So

    p(y) = mu (W(a) exp(-eta y) - W(a - y)).

For a large a that is a difference of huge numbers. So the code counts each stair above y as just 1, both in the sum and
in what it takes away. With N(y) stairs at or above y, that gives

    p(y) = mu (U(y) - N(y)),    U(y) = N(0) exp(-eta y) + eta * integral of exp(-eta (y - u)) N(u) over 0 < u < y.

To check U, take a single stair at x, so that N is 1 up to x and 0 beyond. Then U(y) is 1 if the stair is above y, and
exp(-eta (y - x)) if it is below. Adding over the stairs shows that, for eta > 0, U(y) / eta is the expected time that Z
spends above y.

An exceptional first service adds one more peak, at the start R, which p leaves out.
"""

import math
from functools import cached_property

import numpy as np

from qtlib.arguments import Array
from qtlib.models.gm1.attained_wait import OUT_OF_REACH, AttainedWait
from qtlib.models.gm1.stairs import Stairs
from qtlib.numerics.convolution import decayed_below
from qtlib.numerics.meshes import geometric, graded, mesh, thinned
from qtlib.numerics.piecewise import Function

START_BREAKS = 8  # so many breaks of R get a row of edges each; the more there are, the slighter each one is
FIRST_RELAXING_EDGE = 2  # in units of 1 / eta: the scale of such a row, over which exp(-eta y) is easy to follow
FIRST_GEOMETRIC_EDGE = 4  # in fine scales: from here on, the panels widen in proportion to the level


class Peaks:
    """The peaks of a busy period that has no capacity, or one that is out of reach."""

    def __init__(self, wait: AttainedWait) -> None:
        self.wait = wait
        self.stairs = Stairs(wait)

    def __reduce__(self) -> tuple[type, tuple[AttainedWait]]:
        """A pickle holds the rules only, since what is cached here includes local functions."""
        return type(self), (self.wait,)

    def free_density(self, y: Array) -> Array:
        """p(y), with no capacity."""
        return self.wait.rate * (self.weighted_stairs(y) - self.stairs.above(y))

    def weighted_stairs(self, y: Array) -> Array:
        """U(y)."""
        eta = self.wait.eta
        return self.stairs.count * np.exp(-eta * y) + eta * self._decayed_stairs(y)

    @cached_property
    def mean_busy_period(self) -> float:
        """E[T] = E[R] + N(0) / eta, as in (4.10) in section 4.5, whose T_a leaves out the set-up."""
        wait = self.wait
        return wait.start.mean() + self.stairs.count / wait.eta if wait.eta else math.inf

    @cached_property
    def ending_probability(self) -> float:
        """P(T < infinity). Z escapes from x with the chance (1 - 1 / rho) W(x).

        That is (4.36) for a level that goes to infinity, where 1 / W tends to 1 - 1 / rho (section 4.15). In overload W
        is 1 + m, so its average over the start is the number of stairs.
        """
        wait = self.wait
        if not wait.overloaded or wait.capacity < math.inf:
            return 1.0
        return max(1 - self.stairs.count * (1 - wait.rate * wait.gaps.mean()), 0.0)

    def free_edges(self, end: float) -> Array:
        """Panel edges that suit p and U, which have the kinks of N, and relax at the rate eta after each break of R."""
        wait = self.wait
        sources = np.append(0, thinned(wait.start.breaks, START_BREAKS))
        relaxing = (
            sources[:, None] + graded(FIRST_RELAXING_EDGE / wait.eta, OUT_OF_REACH / wait.eta) if wait.eta else []
        )
        return mesh(0, end, self.stairs.above.edges, relaxing, geometric(FIRST_GEOMETRIC_EDGE * wait.fine_scale, end))

    @cached_property
    def _decayed_stairs(self) -> Function:
        return decayed_below(self.stairs.above, self.wait.eta)
