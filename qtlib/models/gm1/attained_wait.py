"""The attained waiting time Z in one busy period: the age of the customer in service.

As section 4.1 shows, Z rises at slope 1, and at each departure it drops by the gap A between the arrivals of that
customer and the next. Departures come at the Poisson rate mu. The busy period ends when Z drops below zero, and the
part of that drop which lies below zero is the idle period.

The options of the queue change only how Z starts, and how high it may go.

- After a set-up, exponential service begins when the first customer has the age R, so Z starts from R.
- With an exceptional first service, R includes that service. Its customer then leaves, so Z begins with a drop.
- The work just after an arrival is that customer's sojourn time, and a capacity b cuts it off. So a customer leaves at
  the age b at the latest, and Z drops as soon as it reaches b.

The other files use these letters, and those of the chapters: Gbar(x) = P(A > x), the scale function W, its growth rate
eta, which is 0 at a load of 1 or more, and the renewal function m, with m' = W' - eta W by (5.18). E[Y; event] is a
mean that counts only the outcomes in the event. The letters n, N, p, U, c and K are not the chapters', and each file
defines those that it brings in.

The code holds a function as one polynomial on each of many intervals, called panels. The words that go with this, such
as edge, node, break, grid, forcing and tail index, are explained at the top of `qtlib/numerics/__init__.py`.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from qtlib.laws import Law
from qtlib.laws.averages import smoothed
from qtlib.models.scale_function import FADED, ScaleFunction
from qtlib.numerics.rough_volterra import is_rough

OUT_OF_REACH = 2 * FADED  # exp(-OUT_OF_REACH) is lost in rounding, even beside a tail as small as exp(-FADED)


@dataclass(frozen=True, eq=False)
class AttainedWait:
    """The rules of Z, and the levels and times that are typical of it."""

    scale: ScaleFunction  # W, which also holds mu and the law of A
    start: Law  # of R, cut off at the capacity
    exceptional: bool  # whether Z begins with a drop
    capacity: float  # b

    @property
    def gaps(self) -> Law:
        """The law of A."""
        return self.scale.law

    @property
    def rate(self) -> float:
        """The service rate mu."""
        return self.scale.rate

    @property
    def eta(self) -> float:
        """The decay rate. If Z went on below zero, it would ever climb by x with the chance exp(-eta x), by (4.33)."""
        return self.scale.growth

    @property
    def overloaded(self) -> bool:
        """Whether the load is above 1, so that Z drifts upwards."""
        return not (self.eta or self.scale.critical)

    @property
    def is_measured(self) -> bool:
        """Whether A or R takes so many values, as a sample does, that results have kinks everywhere."""
        return is_rough(self.gaps.breaks, self.start.breaks)

    @cached_property
    def smoothed(self) -> "AttainedWait":
        """The same rules with smooth stand-ins for measured laws, for results that average over their kinks."""
        if not self.is_measured:
            return self
        start = smoothed(self.start, keep=[])
        starts, _ = start.atoms
        gaps = smoothed(self.gaps, keep=[*starts, self.capacity, *(self.capacity - starts)])
        return replace(self, scale=ScaleFunction(self.rate, gaps), start=start)

    @property
    def starts_from_zero(self) -> bool:
        """Whether there is neither a set-up nor an exceptional first service."""
        return self.start.upper == 0 and not self.exceptional

    @property
    def highest_start(self) -> float:
        """A level that R all but never exceeds."""
        return min(self.start.tail.end, self.start.upper)

    @property
    def highest_level(self) -> float:
        """A level that Z would all but never reach with no capacity. At a load of 1 or more there is none."""
        return self.highest_start + OUT_OF_REACH / self.eta if self.eta else math.inf

    @property
    def reaches_capacity(self) -> bool:
        """Whether the capacity is low enough to change any result."""
        return self.capacity < self.highest_level

    @property
    def typical_start(self) -> float:
        """A typical value of R."""
        return self.start.typical if self.start.upper > 0 else 0.0

    @property
    def typical_first_work(self) -> float:
        """A typical amount of work at the start of a busy period."""
        return min(1 / self.rate + self.typical_start, self.capacity)

    @property
    def fine_scale(self) -> float:
        """The shortest of the distances over which results vary: a gap, a service and the capacity."""
        return min(self.gaps.typical, 1 / self.rate, self.capacity)
