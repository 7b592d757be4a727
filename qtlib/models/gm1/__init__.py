"""The G/M/1 queue of chapters 4 and 5, with a set-up time, an exceptional first service or a finite capacity.

Every result comes from one process, the attained waiting time Z. Read the files in this order.

    attained_wait   the process Z, and the notation
    stairs          its successive minima, which the scale function W counts
    peaks           the levels from which it drops, with no capacity
    bounded_peaks   the same, with a capacity
    sojourn_time    a typical peak
    waiting_time    what is left of it when the next customer comes
    idle_period     what the last drop has left below zero
    cycle_maximum   the highest peak
    busy_period     the time until the last drop; the harder numerical work for it is in the folder `busy`

References: I. Adan, O. Boxma and D. Perry, "The G/M/1 queue revisited", Mathematical Methods of Operations Research 62
(2005), 437-452. A. Löpker and D. Perry, "The idle period of the finite G/M/1 queue with an interpretation in risk
theory", Queueing Systems 64 (2010), 395-407.
"""

import math
import numbers
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Immutable, Seed, cached_result, generator, number, transform_arguments
from qtlib.errors import UnstableError, require_stable
from qtlib.laws import Deterministic, Law, LawLike, as_law
from qtlib.laws.base import plain
from qtlib.laws.operations import capped, summed
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.models.gm1.bounded_peaks import BoundedPeaks
from qtlib.models.gm1.busy_period import BusyPeriod
from qtlib.models.gm1.cycle_maximum import cycle_maximum_law
from qtlib.models.gm1.idle_period import idle_period_law
from qtlib.models.gm1.peaks import Peaks
from qtlib.models.gm1.sojourn_time import sojourn_time_law
from qtlib.models.gm1.waiting_time import waiting_time_law
from qtlib.models.scale_function import ScaleFunction
from qtlib.simulation.gm1 import GM1Run, Server
from qtlib.simulation.paths import Path, checked_horizon
from qtlib.simulation.recursions import arrival_count


class GM1(Immutable):
    """General interarrival times, exponential services and one server, with any combination of these options.

    - `setup`: a number or a law, added to the service of a customer who ends an idle period.
    - `first_service`: the law of that customer's service, in place of the exponential one.
    - `capacity`: work above this level is cut off, after any set-up time has been added.

    The results are `sojourn_time`, `waiting_time`, `idle_period`, `busy_period`, `cycle_maximum` and `busy_idle_lst`.
    In their formulas, mu is the service rate and G* the transform of a gap between arrivals. The decay rate eta is the
    positive root of (4.3), s = mu (1 - G*(s)), and W is the scale function for the rate mu and the law of the gaps.

    >>> from qtlib import GM1, Erlang
    >>> queue = GM1(Erlang(2, rate=2), service_rate=1.5, setup=1)
    >>> round(queue.sojourn_time.mean(), 4)
    2.2881

    In overload with no capacity, the busy period, the idle period and the cycle maximum may be infinite. Then
    `cdf(inf)` is the chance that the busy period ends, and `given_finite()` conditions on that.

    >>> overloaded = GM1(Erlang(2, rate=2), service_rate=0.7)
    >>> round(overloaded.busy_period.cdf(float("inf")), 4)
    0.7
    """

    def __init__(
        self,
        interarrival: LawLike,
        *,
        service_rate: float,
        setup: float | LawLike = 0,
        first_service: LawLike | None = None,
        capacity: float = math.inf,
    ) -> None:
        self.interarrival = as_law("interarrival", interarrival, positive=True)
        self.service_rate = number("service_rate", service_rate)
        if isinstance(setup, float | int | numbers.Real | np.ndarray | timedelta):
            self.setup: float | Law = number("setup", setup, zero=True)
        else:
            self.setup = as_law("setup", setup)
        self._setup_law = self.setup if isinstance(self.setup, Law) else Deterministic(self.setup)
        self.first_service = None if first_service is None else as_law("first_service", first_service, positive=True)
        self.capacity = number("capacity", capacity, infinite=True)

    @property
    def load(self) -> float:
        """The mean service time over the mean gap A between arrivals: rho = 1 / (mu E[A]).

        >>> from qtlib import GM1, Deterministic
        >>> GM1(Deterministic(1), service_rate=2).load
        0.5
        """
        return 1 / (self.service_rate * self.interarrival.mean())

    @cached_result
    def sojourn_time(self) -> Law:
        """The steady-state time S from arrival to departure, which is also the workload just after an arrival.

        With no options, P(S > x) = exp(-eta x). See section 4.2.

        >>> from qtlib import GM1, Erlang
        >>> round(GM1(Erlang(2, rate=2), service_rate=1.5).sojourn_time.mean(), 4)
        1.5687
        """
        self._require_stable()
        return sojourn_time_law(self._peaks)

    @cached_result
    def waiting_time(self) -> Law:
        """The steady-state work that an arrival finds, max(S - A, 0). A set-up counts as part of the first service.

        With no options, the wait exceeds x with the chance G*(eta) exp(-eta x).

        >>> from qtlib import GM1, Exponential
        >>> wait = GM1(Exponential(rate=1), service_rate=2).waiting_time
        >>> round(wait.pmf(0), 6), round(wait.mean(), 6)
        (0.5, 0.5)
        """
        return waiting_time_law(self._attained_wait, self.sojourn_time)

    @cached_result
    def idle_period(self) -> Law:
        """The time I from the end of a busy period to the next arrival. It is positive.

        With no options, E[exp(-s I)] = (eta - mu (1 - G*(s))) / (eta - s). See (4.7) in section 4.3, and for a capacity
        (5.28) in section 5.13.

        >>> from qtlib import GM1, Erlang
        >>> round(GM1(Erlang(2, rate=2), service_rate=1.5, capacity=1).idle_period.sf(0.5), 4)
        0.5801
        """
        return idle_period_law(self._peaks)

    @cached_result
    def busy_period(self) -> BusyPeriod:
        """The time T from an arrival that ends an idle period until the next idle period. It includes the set-up.

        With no options, E[T] = 1 / eta and E[exp(-alpha T)] = 1 - alpha / zeta, where zeta = alpha + mu (1 - G*(zeta)).
        See section 4.13.

        >>> from qtlib import GM1, Erlang
        >>> busy = GM1(Erlang(2, rate=2), service_rate=1.5).busy_period
        >>> round(busy.mean(), 4), round(busy.sf(2), 4)
        (1.5687, 0.1848)
        """
        return BusyPeriod(self._peaks)

    @cached_result
    def cycle_maximum(self) -> Law:
        """The highest workload M in a busy period, which is also its longest sojourn time.

        After a set-up a, P(M > x) = W(a) / W(x) from x = a up to the capacity. See (4.36) in section 4.14.

        >>> from qtlib import GM1, Erlang
        >>> round(GM1(Erlang(2, rate=2), service_rate=1.5).cycle_maximum.sf(2), 4)
        0.1198
        """
        return cycle_maximum_law(self._peaks)

    def busy_idle_lst(self, busy: ArrayLike, idle: ArrayLike) -> Any:
        """E[exp(-alpha T - s I)] at alpha = `busy` and s = `idle`, for a busy period T and the idle period I after it.

        An endless T counts as 0. With no options it is mu (G*(zeta) - G*(s)) / (s - zeta), with zeta as in
        `busy_period`. See (4.30) in section 4.13.

        >>> from qtlib import GM1, Erlang
        >>> round(GM1(Erlang(2, rate=2), service_rate=1.5).busy_idle_lst(0.5, 1), 4)
        0.3517
        """
        alpha, s = transform_arguments(busy=busy, idle=idle)
        pairs = zip(alpha.flat, s.flat, strict=True)
        transforms = [self.busy_period.with_idle_period(*pair) for pair in pairs]
        values = np.array(transforms, dtype=complex).reshape(alpha.shape)
        return plain(values if np.iscomplexobj(alpha) else values.real)

    def simulate(self, n: int, rng: Seed = None) -> GM1Run:
        """Simulate n arrivals, and estimate all six results.

        The `samples` of `busy_period`, `idle_period` and `cycle_maximum` match, cycle by cycle. In overload with no
        capacity, independent busy periods are followed until going further changes nothing.

        >>> from qtlib import GM1, Erlang
        >>> run = GM1(Erlang(2, rate=2), service_rate=1.5).simulate(100_000, rng=1)
        >>> round(run.sojourn_time.mean().value, 1)
        1.6
        """
        return GM1Run(self._server, arrival_count(n), generator(rng), self._require_stable)

    def sample_path(self, horizon: float, rng: Seed = None) -> Path:
        """The workload from an arrival to an empty queue at time 0. The path's `after` holds the sojourn times.

        >>> from qtlib import GM1, Deterministic
        >>> path = GM1(Deterministic(1), service_rate=1.5).sample_path(3.5, rng=1)
        >>> path.events
        array([0., 1., 2., 3.])
        """
        return self._server.sample_path(checked_horizon(horizon, 1 / self.interarrival.mean()), generator(rng))

    @property
    def _server(self) -> Server:
        return Server(self.interarrival, self.service_rate, self._setup_law, self.first_service, self.capacity)

    @cached_property
    def _attained_wait(self) -> AttainedWait:
        start = summed(self._setup_law, self.first_service) if self.first_service else self._setup_law
        return AttainedWait(
            scale=ScaleFunction(self.service_rate, self.interarrival),
            start=capped(start, self.capacity),
            exceptional=self.first_service is not None,
            capacity=self.capacity,
        )

    @cached_property
    def _peaks(self) -> Peaks:
        wait = self._attained_wait
        return BoundedPeaks(wait) if wait.reaches_capacity else Peaks(wait)

    def _require_stable(self) -> None:
        if self.capacity < math.inf:
            return
        require_stable(self.load, "Raise service_rate or set a capacity; busy and idle periods exist at any load.")
        if self._attained_wait.start.tail_index <= 1:
            raise UnstableError(
                f"The load is {self.load:.6g}, but setup or first_service has an infinite mean, so there is no "
                "steady state. Set a capacity, or use a lighter tail."
            )
