"""The busy period T of the G/M/1 queue: the start R, plus the time that Z then needs to fall below zero.

Section 4.13 finds its Laplace transform, and `busy.transform` computes that and the moments. In general the law has no
formula. Each value of it comes from the first of four methods that applies, and only when it is asked for.

1. In deep overload with a capacity, a busy period is either short, or reaches the capacity and stays near it. Then it
   ends by a rare accident, and so after an exponential time. That is `TwoSpeeds` below.
2. If the gaps are multiples of one span, the law is full of kinks, and `busy.lattice` follows it exactly.
3. Measured data gives it kinks too, and `busy.time_grid` follows those until they have faded.
4. Otherwise `busy.inversion` inverts the transform.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, cached_result
from qtlib.errors import check_accuracy, warn
from qtlib.laws import Computed, Law
from qtlib.laws.discrete import common_lattice
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.models.gm1.busy import transform
from qtlib.models.gm1.busy.inversion import LONGEST, ROUNDING_PER_SERVICE, InvertedBusyPeriod
from qtlib.models.gm1.busy.lattice import LatticeBusyPeriod
from qtlib.models.gm1.busy.time_grid import GriddedBusyPeriod
from qtlib.models.gm1.idle_period import idle_period_law
from qtlib.models.gm1.peaks import Peaks
from qtlib.models.scale_function import FINITE_VARIANCE
from qtlib.numerics.convolution import decayed_below
from qtlib.numerics.rough_volterra import is_rough


class TwoSpeeds(NamedTuple):
    """A busy period that is the one with no capacity if that ends, and otherwise a far longer exponential time."""

    short: "BusyPeriod"
    long_mean: float


class BusyPeriod(Law):
    """The law of a busy period T, with the methods of every law.

    >>> from qtlib import GM1, Exponential
    >>> busy = GM1(Exponential(rate=1), service_rate=2).busy_period
    >>> round(busy.mean(), 4), round(busy.var(), 4)
    (1.0, 3.0)
    """

    def __init__(self, peaks: Peaks) -> None:
        self._peaks = peaks
        self._wait = wait = peaks.wait
        self.defect = 1 - peaks.ending_probability  # P(T = infinity)
        self.tail_index = _tail_index(wait)
        if wait.capacity < wait.gaps.ppf(0):  # every customer has left before the next one comes
            self.upper = wait.capacity

    __repr__ = Computed.__repr__

    def with_idle_period(self, q: complex, s: complex) -> complex:
        """E[exp(-q T - s I); T < infinity], where I is the idle period that follows. `GM1.busy_idle_lst` uses it.

        Here q is the alpha of section 4.13.

        >>> from qtlib import GM1, Exponential
        >>> busy = GM1(Exponential(rate=1), service_rate=2).busy_period
        >>> round(busy.with_idle_period(0, 1), 4)
        0.5
        """
        if q == 0:
            return self._idle_period.lst(s) if s else 1 - self.defect
        # A large q feels the time of the climb, which the two speeds leave out.
        if self._two_speeds and abs(q) * self._two_speeds.long_mean < LONGEST:
            short, long_mean = self._two_speeds
            after_long = self.with_idle_period(0, s) - short.with_idle_period(0, s)
            return short.with_idle_period(q, s) + after_long / (1 + q * long_mean)
        return transform.joint_transform(self._wait.smoothed, q, s)

    def pmf(self, x: ArrayLike) -> Any:
        """P(T = x). A capacity or an exceptional first service can end a busy period at a fixed time.

        >>> from qtlib import GM1, Exponential
        >>> busy = GM1(Exponential(rate=1), service_rate=2, capacity=1).busy_period
        >>> round(busy.pmf(1), 4)  # a service longer than 1, and a gap too: exp(-2) exp(-1)
        0.0498
        """
        masses = super().pmf(x)
        wait, x = self._wait, np.asarray(x, dtype=float)
        gap_places, _ = wait.gaps.atoms
        if wait.reaches_capacity and (gap_places <= wait.capacity).any():  # later customers come at fixed times too
            known = self._lattice.reached if self._lattice else wait.capacity
            if ((x > known) & (x < np.inf)).any():
                warn(
                    f"The busy period has further atoms beyond {known:g}, which pmf does not know; simulate for those."
                )
        return masses

    @cached_result
    def atoms(self) -> tuple[Array, Array]:  # type: ignore[override]
        """The known values of T that have positive probability, in order, and their probabilities.

        >>> from qtlib import GM1, Deterministic, Exponential
        >>> busy = GM1(Exponential(rate=1), service_rate=2, first_service=Deterministic(1)).busy_period
        >>> places, masses = busy.atoms
        >>> places, masses.round(4)  # nobody comes during the first service
        (array([1.]), array([0.3679]))
        """
        if self._lattice and (self._wait.reaches_capacity or self._wait.exceptional):
            return self._lattice.atoms()
        return _one_customer_atoms(self._wait)

    @property
    def typical(self) -> float:  # type: ignore[override]
        """A typical short busy period, which sets the time scale for numerical work.

        >>> from qtlib import GM1, Exponential
        >>> GM1(Exponential(rate=1), service_rate=2).busy_period.typical
        0.5
        """
        return self._wait.typical_first_work

    def _sf(self, x: Array) -> Array:
        return self._evaluate(x.ravel(), density=False).reshape(x.shape)

    def _pdf(self, x: Array) -> Array:
        return self._evaluate(x.ravel(), density=True).reshape(x.shape)

    def _evaluate(self, t: Array, *, density: bool) -> Array:
        """P(t < T < infinity), or the density of T, by the four methods in turn."""
        if self._two_speeds:
            short, long_mean = self._two_speeds
            long = np.exp(-t / long_mean) / (long_mean if density else 1)
            return short._evaluate(t, density=density) + short.defect * long
        values = self._lattice.evaluate(t, density=density) if self._lattice else np.full(len(t), np.nan)
        values[t >= self.upper] = 0
        if self._wait.is_measured and (unknown := np.isnan(values)).any():
            values[unknown] = self._gridded.evaluate(t[unknown], density=density)
        if (unknown := np.isnan(values)).any():
            values[unknown] = self._inverted.evaluate(t[unknown], density=density)
        return values

    def _lst(self, s: np.ndarray) -> np.ndarray:
        if (s.real < 0).any():
            raise ValueError("s must have a non-negative real part for the transform of a busy period.")
        values = np.array([self.with_idle_period(q, 0) for q in s], dtype=complex)
        return values if np.iscomplexobj(s) else values.real

    def _moment(self, k: int) -> float:
        if k == 1 and not self.defect:
            return self._peaks.mean_busy_period
        if self._two_speeds:  # beside the long busy periods, the short ones add nothing
            short, long_mean = self._two_speeds
            with np.errstate(over="ignore"):
                return short.defect * math.factorial(k) * float(np.float64(long_mean) ** k)
        return transform.moment(self._wait.smoothed, k)

    def _var(self) -> float:
        second = self._moment(2)
        return second - self._moment(1) ** 2 if second < math.inf else math.inf

    @cached_property
    def _idle_period(self) -> Law:
        return idle_period_law(self._peaks)

    @cached_property
    def _two_speeds(self) -> TwoSpeeds | None:
        """Method 1, if the climb to the capacity takes no time at all beside the mean busy period."""
        wait = self._wait
        if not wait.overloaded or wait.capacity == math.inf:
            return None
        mean = self._peaks.mean_busy_period
        # Z climbs at the mean speed 1 - mu E[A].
        climb = (wait.capacity + wait.gaps.typical) / (1 - wait.rate * wait.gaps.mean())
        if mean < LONGEST * climb:
            check_accuracy("So long a busy period", ROUNDING_PER_SERVICE * wait.rate * mean)
            return None
        short = BusyPeriod(Peaks(replace(wait, capacity=math.inf)))
        check_accuracy("The busy period", climb / mean)
        # A busy period is long with the chance `short.defect`, and the long ones make up all but a trace of the mean.
        return TwoSpeeds(short, long_mean=mean / short.defect)

    @cached_property
    def _lattice(self) -> LatticeBusyPeriod | None:
        """Method 2, if the gaps allow it."""
        span = None if is_rough(self._wait.start.breaks) else common_lattice(self._wait.gaps)
        return None if span is None else LatticeBusyPeriod(self._wait, span, total=1 - self.defect)

    @cached_property
    def _gridded(self) -> GriddedBusyPeriod:
        """Method 3."""
        return GriddedBusyPeriod(self._wait, _one_customer_atoms(self._wait), self.defect)

    @cached_property
    def _inverted(self) -> InvertedBusyPeriod:
        """Method 4."""
        return InvertedBusyPeriod(self._peaks, _one_customer_atoms(self._wait.smoothed), self.tail_index)


def _one_customer_atoms(wait: AttainedWait) -> tuple[Array, Array]:
    """The atoms of T at which the first customer leaves at a fixed time, and nobody else has come."""
    places, masses = wait.start.atoms
    if wait.exceptional:
        leaves = masses
    elif wait.reaches_capacity:  # the service outlasts b - R with the chance E[exp(-mu (b - R))]
        top = np.array([wait.capacity])
        leaves = decayed_below(wait.start.density, wait.rate)(top) + masses @ np.exp(-wait.rate * (top - places))
        places = top
    else:
        return np.empty(0), np.empty(0)
    alone = leaves * wait.gaps.sf(places)
    return places[alone > 0], alone[alone > 0]


def _tail_index(wait: AttainedWait) -> float:
    """The power at which P(t < T < infinity) falls, which is infinite for a light tail."""
    if wait.capacity < math.inf:
        return math.inf
    if wait.eta:  # a start at x takes a time in proportion to x
        return wait.start.tail_index
    if wait.overloaded:  # Z has climbed in proportion to t, and one of the later gaps must undo that
        return wait.gaps.tail_index - 1
    # At load 1, Z moves a distance x in a time like x**spread. With a finite variance, that is the square.
    spread = min(wait.gaps.tail_index, FINITE_VARIANCE)
    return min(1 - 1 / spread, wait.start.tail_index / spread)
