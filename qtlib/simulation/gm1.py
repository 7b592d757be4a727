"""The G/M/1 queue, arrival by arrival.

A customer who comes a gap A after one with the sojourn time S must wait S - A. If that is negative, the server has been
idle for A - S, and the newcomer opens a busy period. So, with the capacity b, the next sojourn time is

    min(S - A + service, b)             if S - A >= 0,
    min(set-up + first service, b)      otherwise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, cached_result, transform_arguments
from qtlib.errors import CRITICAL
from qtlib.laws import Exponential, Law
from qtlib.simulation.estimated_law import EstimatedLaw
from qtlib.simulation.estimates import Estimate, estimate_mean, stacked
from qtlib.simulation.passages import Advanced, follow, paths_for
from qtlib.simulation.paths import Path, Pen, draws
from qtlib.simulation.recursions import Run, long_run, reliable_moments, settled

ARRIVALS_PER_CYCLE = 10  # in overload, `simulate(n)` follows one busy period for so many of its n arrivals
TIE = 1e-13  # a wait this near zero, relative to the work, is an arrival just as the work ends, but for rounding


class Customers(NamedTuple):
    """Successive customers of one long run."""

    sojourns: Array
    gap_blocks: list[Array]  # the gap before each, in the blocks in which they were drawn


class Cycles(NamedTuple):
    """One entry for each busy period. All three are infinite for one that never ends."""

    busy: Array
    idle: Array
    maximum: Array


@dataclass(frozen=True)
class Server:
    """The rules of the queue, as `GM1` describes them."""

    interarrival: Law
    service_rate: float
    setup: Law
    first_service: Law | None
    capacity: float

    def opening_work(self, services: Array, rng: np.random.Generator) -> Array:
        """What the customers with these services would bring if each opened a busy period."""
        size = len(services)
        return self.setup.rvs(size, rng) + (self.first_service.rvs(size, rng) if self.first_service else services)

    def customers(self, n: int, rng: np.random.Generator) -> Customers:
        """One long run of n customers, from an empty queue."""
        opening_differs = self.setup.upper > 0 or self.first_service is not None
        bounded = self.capacity < math.inf
        gap_blocks = []

        def draw(size: int) -> list[Array | None]:
            gaps = self.interarrival.rvs(size, rng)
            gap_blocks.append(gaps)
            services = rng.exponential(1 / self.service_rate, size)
            return [gaps, services, self.opening_work(services, rng) if opening_differs else None]

        def step(sojourn: Array, gap: Array, service: Array, opening: Array) -> Array:
            wait = sojourn - gap
            work = np.where(wait < 0, opening, wait + service) if opening_differs else np.maximum(wait, 0) + service
            return np.minimum(work, self.capacity) if bounded else work

        # With no options the step is Lindley's recursion, which `long_run` does faster by itself.
        sojourns = long_run(n, draw, step if opening_differs or bounded else None)
        return Customers(sojourns, gap_blocks)

    def independent_cycles(self, paths: int, rng: np.random.Generator) -> Cycles:
        """So many busy periods with no capacity, each followed until it ends, or is seen not to."""
        sojourn = self.opening_work(rng.exponential(1 / self.service_rate, paths), rng)  # of the latest customer
        busy, maximum = sojourn.copy(), sojourn.copy()
        idle, least_wait = np.full(paths, np.inf), np.full(paths, np.inf)

        def advance(alive: Array, steps: int) -> Advanced:
            """Each row is one busy period, and each column one more customer."""
            services = rng.exponential(1 / self.service_rate, (len(alive), steps))
            gaps = self.interarrival.rvs(services.shape, rng)
            sojourns = sojourn[alive, None] + np.cumsum(services - gaps, axis=1)
            waits = sojourns - services
            # Only the second customer can tie. Every later wait includes an exponential service.
            waits[np.abs(waits[:, 0]) < TIE * sojourns[:, 0], 0] = 0

            served = np.logical_and.accumulate(waits >= 0, axis=1)  # in this busy period
            ended = ~served[:, -1]
            first_after_idling = served[ended].sum(axis=1)
            idle[alive[ended]] = -waits[ended, first_after_idling]
            busy[alive] += (services * served).sum(axis=1)
            maximum[alive] = np.maximum(maximum[alive], (sojourns * served).max(axis=1))
            sojourn[alive] = sojourns[:, -1]

            least = waits.min(axis=1)
            restless = least < least_wait[alive]
            least_wait[alive[restless]] = least[restless]
            return Advanced(ended, restless)

        follow(paths, advance)
        endless = idle == np.inf
        busy[endless] = maximum[endless] = np.inf
        return Cycles(busy, idle, maximum)

    def sample_path(self, horizon: float, rng: np.random.Generator) -> Path:
        """The workload up to the horizon, from an arrival at time 0 that opens a busy period."""
        gaps = draws(self.interarrival, rng)
        services = draws(Exponential(rate=self.service_rate), rng)
        setups = draws(self.setup, rng)
        first_services = draws(self.first_service, rng) if self.first_service else None

        pen, idle = Pen(), True
        while pen.time < horizon:
            work = next(services)
            if idle:
                work = next(setups) + (next(first_services) if first_services else work)
            pen.jump(work, min(pen.level + work, self.capacity))
            gap = next(gaps)
            idle = gap > pen.level
            pen.drain(min(pen.time + gap, horizon))
        return pen.path()


def complete_cycles(customers: Customers) -> Cycles:
    """Cut one long run into its busy periods, leaving out the unfinished last one."""
    sojourns, gaps = customers.sojourns, np.concatenate(customers.gap_blocks)
    idle_before = gaps - np.append(0, sojourns[:-1])
    openers = np.flatnonzero(idle_before > 0)
    if len(openers) < 2:
        raise ValueError("No busy period ended in this run; simulate more arrivals, or lower the load.")
    idle = idle_before[openers[1:]]
    del idle_before

    # A busy period runs from its first arrival to its last, and then through the sojourn of that last customer.
    # `reduceat` adds up, or takes the maximum of, the entries from each opener to just before the next.
    gaps[openers] = 0
    busy = np.add.reduceat(gaps, openers)[:-1] + sojourns[openers[1:] - 1]
    return Cycles(busy, idle, maximum=np.maximum.reduceat(sojourns, openers)[:-1])


class GM1Run(Run):
    """Estimates of `sojourn_time`, `waiting_time`, `busy_period`, `idle_period`, `cycle_maximum` and `busy_idle_lst`.

    >>> from qtlib import GM1, Exponential, compare
    >>> queue = GM1(Exponential(rate=1), service_rate=2)
    >>> run = queue.simulate(100_000, rng=1)
    >>> bool(compare(queue.idle_period, run.idle_period))
    True
    """

    def __init__(self, server: Server, n: int, rng: np.random.Generator, require_stable: Callable[[], None]) -> None:
        self._server, self._require_stable = server, require_stable
        unbounded = server.capacity == math.inf
        # These laws may have heavy tails, which decide how far an interval can be trusted. A capacity cuts them off.
        self._opening_laws = [law for law in (server.setup, server.first_service) if law and unbounded]
        # At a load of 1 or more, one long run would soon be stuck in a single busy period.
        self._overloaded = unbounded and server.service_rate * server.interarrival.mean() <= 1 / CRITICAL
        if self._overloaded:
            self._cycles = server.independent_cycles(paths_for(n, ARRIVALS_PER_CYCLE), rng)
        else:
            self._customers = server.customers(n, rng)

    @cached_result
    def sojourn_time(self) -> EstimatedLaw:
        """The time from arrival to departure, with one sample for each customer after the warm-up.

        >>> from qtlib import GM1, Exponential
        >>> run = GM1(Exponential(rate=1), service_rate=2).simulate(100_000, rng=1)
        >>> round(run.sojourn_time.mean().value, 1)
        1.0
        """
        self._require_stable()
        sojourns = self._customers.sojourns
        reliable = reliable_moments(len(sojourns), *self._opening_laws)
        return EstimatedLaw(settled(sojourns), correlated=True, reliable=reliable)

    @cached_result
    def waiting_time(self) -> EstimatedLaw:
        """The work that each of those customers finds.

        >>> from qtlib import GM1, Exponential
        >>> run = GM1(Exponential(rate=1), service_rate=2).simulate(100_000, rng=1)
        >>> round(run.waiting_time.mean().value, 1)
        0.5
        """
        reliable = self.sojourn_time.reliable
        sojourns, gap_blocks = self._customers
        waits = np.maximum(np.append(0, sojourns[:-1]) - np.concatenate(gap_blocks), 0)
        return EstimatedLaw(settled(waits), correlated=True, reliable=reliable)

    @cached_result
    def busy_period(self) -> EstimatedLaw:
        """The length of a busy period, set-up included, with one sample for each cycle.

        >>> from qtlib import GM1, Exponential
        >>> run = GM1(Exponential(rate=1), service_rate=2).simulate(100_000, rng=1)
        >>> round(run.busy_period.mean().value, 1)
        1.0
        """
        return self._law_over_cycles(self._cycles.busy, self._opening_laws)

    @cached_result
    def idle_period(self) -> EstimatedLaw:
        """The idle period that follows each of those busy periods.

        >>> from qtlib import GM1, Exponential
        >>> run = GM1(Exponential(rate=1), service_rate=2).simulate(100_000, rng=1)
        >>> round(run.idle_period.mean().value, 1)
        1.0
        """
        return self._law_over_cycles(self._cycles.idle, [self._server.interarrival])

    @cached_result
    def cycle_maximum(self) -> EstimatedLaw:
        """The highest workload in each of those busy periods.

        >>> from qtlib import GM1, Exponential
        >>> run = GM1(Exponential(rate=1), service_rate=2).simulate(100_000, rng=1)
        >>> round(run.cycle_maximum.mean().value, 1)
        0.7
        """
        return self._law_over_cycles(self._cycles.maximum, self._opening_laws)

    def busy_idle_lst(self, busy: ArrayLike, idle: ArrayLike) -> Estimate:
        """The mean of exp(-busy T - idle I) over the cycles. An endless busy period T counts as 0.

        >>> from qtlib import GM1, Exponential
        >>> run = GM1(Exponential(rate=1), service_rate=2).simulate(100_000, rng=1)
        >>> round(run.busy_idle_lst(0, 1).value, 2)
        0.5
        """
        all_q, all_s = transform_arguments(busy=busy, idle=idle, real=True)
        ended = self._cycles.busy < np.inf
        busy_periods, idle_periods = np.where(ended, self._cycles.busy, 0), np.where(ended, self._cycles.idle, 0)
        estimates = []
        for q, s in zip(all_q.ravel(), all_s.ravel(), strict=True):
            estimates.append(estimate_mean(np.exp(-q * busy_periods - s * idle_periods) * ended))
        return stacked(estimates, all_q.shape)

    @cached_property
    def _cycles(self) -> Cycles:
        return complete_cycles(self._customers)

    def _law_over_cycles(self, samples: Array, inputs: list[Law]) -> EstimatedLaw:
        if self._overloaded:  # a long gap can end a busy period at any height, which makes all three tails heavier
            return EstimatedLaw(samples, reliable=(self._server.interarrival.tail_index - 1) / 2)
        return EstimatedLaw(samples, reliable=reliable_moments(len(samples), *inputs, lingers=False))
