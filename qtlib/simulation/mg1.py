"""The restricted M/G/1 queue, arrival by arrival. Arrivals are Poisson, so what they find has the time-average law."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtlib.arguments import Array, number
from qtlib.errors import warn
from qtlib.laws import Exponential, Law, Uniform
from qtlib.numerics.piecewise import Function, gauss
from qtlib.simulation.estimated_law import EstimatedLaw
from qtlib.simulation.estimates import BATCHES, Estimate, batch_means, estimate_mean, estimate_ratio
from qtlib.simulation.paths import Path, Pen, draws
from qtlib.simulation.recursions import Run, long_run, reliable_moments, settled

# The clock is a table, with levels in geometric steps and straight lines between them.
LOWEST, HIGHEST = 1e-12, 1e15  # in typical jobs
LEVELS_PER_DECADE = 2000  # steps of 0.1%, so that those lines are off by under a millionth
NODES = 4  # of Gauss's rule, for the time that it takes to cross so small a step

# A jump of the speed gets levels of its own, since it would spoil the step that holds it.
PROBE_STEP, SEARCHED = 0.004, 500  # in typical jobs: the distance between probes, and how far they go
SUDDEN = 0.005  # a relative change between two probes that is taken for a jump
MOST_CHANGES = 1000  # a speed that oscillates shows one at every probe, far out
HALVINGS = 20  # of the distance between those probes

CURVE_SEGMENTS = 16  # straight pieces that draw a fall at a varying speed
VACATIONS_AT_ONCE = 2**20  # bounds the working memory


class Clock:
    """Converts between a workload and the time that the server needs to clear it, when its speed varies."""

    def __init__(self, speed: Function, scale: float, top: float) -> None:
        top = min(top, HIGHEST * scale)
        bottom = LOWEST * min(scale, top)
        levels = np.append(0, np.geomspace(bottom, top, int(LEVELS_PER_DECADE * math.log10(top / bottom))))
        levels = _with_sudden_changes(speed, levels, scale)
        points, weights = gauss(NODES)
        slowness = 1 / speed(levels[:-1, None] + np.diff(levels)[:, None] * points)
        self._levels = levels
        self._times = np.append(0, np.cumsum(slowness @ weights * np.diff(levels)))

    def time(self, level: Array) -> Array:
        """The integral of 1 / speed from 0 to the level."""
        return np.interp(level, self._levels, self._times)

    def level(self, time: Array) -> Array:
        """The workload that takes this long to clear."""
        return np.interp(time, self._times, self._levels)


def _with_sudden_changes(speed: Function, levels: Array, scale: float) -> Array:
    """The levels, and two more close around each jump of the speed, even at the ends of a narrow band."""
    probes = np.union1d(levels, np.arange(levels[1], min(levels[-1], SEARCHED * scale), PROBE_STEP * scale))[1:]
    slowness = 1 / speed(probes)
    sudden = np.abs(np.diff(slowness)) > SUDDEN * (slowness[1:] + slowness[:-1])
    sudden &= np.cumsum(sudden) <= MOST_CHANGES
    low, high, before, after = probes[:-1][sudden], probes[1:][sudden], slowness[:-1][sudden], slowness[1:][sudden]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        here = 1 / speed(middle)
        is_past = np.abs(here - after) < np.abs(here - before)
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return np.union1d(levels, np.append(low, high))


@dataclass(frozen=True)
class Dam:
    """The rules of the queue, as `MG1` describes them."""

    arrival_rate: float
    service: Law
    capacity: float
    balk_above: float
    join: Function | None
    speed: Function | None
    vacation: Law | None

    @cached_property
    def clock(self) -> Clock | None:
        return Clock(self.speed, self.service.typical, self.capacity) if self.speed else None

    def cut(self, level: Array) -> Array:
        """What the capacity leaves of this level."""
        return np.minimum(level, self.capacity) if self.capacity < math.inf else level

    def stays(self, level: Array, coin: Array) -> Array:
        """Whether an arrival who finds this level joins."""
        return (level <= self.balk_above) & (coin < self.join(level)) if self.join else level <= self.balk_above

    def admit(self, level: Array, work: Array, coin: Array) -> Array:
        """The workload just after an arrival."""
        if self.balk_above < math.inf or self.join:
            work = work * self.stays(level, coin)
        return self.cut(level + work)

    def drain(self, level: Array, gap: Array, rest: Array) -> Array:
        """The workload a time `gap` later. A server that runs dry is then found with `rest` left of a vacation."""
        left = (self.clock.time(level) if self.clock else level) - gap
        level = self.clock.level(left) if self.clock else np.maximum(left, 0)
        return np.where(left > 0, level, rest) if self.vacation else level

    def vacations(self, rate: float, size: int, rng: np.random.Generator) -> Array:
        """Play out vacations until an event of a Poisson process falls in one, and return the work left then.

        A gap that outlasts the work is still exponential from then on, so these can be played out in advance.
        """
        assert self.vacation is not None
        rests, waiting, gaps, batch = np.empty(size), np.arange(size), rng.exponential(1 / rate, size), 1
        while waiting.size:
            lengths = self.cut(self.vacation.rvs((len(waiting), batch), rng))
            left = np.cumsum(self.clock.time(lengths) if self.clock else lengths, axis=1) - gaps[:, None]
            ended = left[:, -1] > 0
            rests[waiting[ended]] = left[ended, np.argmax(left[ended] > 0, axis=1)]
            waiting, gaps = waiting[~ended], -left[~ended, -1]
            batch = min(2 * batch, 1 + VACATIONS_AT_ONCE // max(len(waiting), 1))
        return self.clock.level(rests) if self.clock else rests

    def observe(self, n: int, rng: np.random.Generator, refill_rate: float = 0) -> Array:
        """The workload found by n Poisson events. Each is an arrival, or with a `refill_rate` perhaps a refill."""
        rate = self.arrival_rate + refill_rate
        if self.capacity == self.balk_above == math.inf and not (self.join or self.speed or self.vacation):
            # With no options it is Lindley's recursion, which needs no loop.
            return long_run(n, lambda size: [-self.service.rvs(size, rng) + rng.exponential(1 / rate, size), None])

        def draw(size: int) -> list[Array | None]:
            return [
                self.service.rvs(size, rng),
                rng.exponential(1 / rate, size),
                rng.random(size) if self.join else None,
                self.vacations(rate, size, rng) if self.vacation else None,
                rng.random(size) < refill_rate / rate if refill_rate else None,
            ]

        def step(level: Array, work: Array, gap: Array, coin: Array, rest: Array, refilled: Array) -> Array:
            level = self.admit(level, work, coin)
            return self.drain(np.where(refilled, self.capacity, level) if refill_rate else level, gap, rest)

        return long_run(n, draw, step, seams=True)

    def sample_path(self, start: float, horizon: float, rng: np.random.Generator) -> Path:
        """Work, or take vacations, until the next arrival; admit it; and repeat."""
        gaps, services = draws(Exponential(rate=self.arrival_rate), rng), draws(self.service, rng)
        coins, vacations = draws(Uniform(0, 1), rng), draws(self.vacation, rng) if self.vacation else None
        pen = Pen(start)
        while True:
            arrival = pen.time + next(gaps)
            until = min(arrival, horizon)
            while self._fall(pen, until) and vacations:
                length = next(vacations)
                pen.jump(length, min(length, self.capacity))
            if pen.time < until:
                pen.line(until, 0.0)
            if arrival > horizon:
                return pen.path()
            work = next(services)
            pen.jump(work, float(self.admit(np.asarray(pen.level), np.asarray(work), np.asarray(next(coins)))))

    def _fall(self, pen: Pen, until: float) -> bool:
        """Work until the given time, or stop earlier and return True if the work runs out."""
        needed = float(self.clock.time(np.asarray(pen.level))) if self.clock else pen.level
        begin, empties = pen.time, needed < until - pen.time
        duration = needed if empties else until - begin
        if self.clock and duration > 0:
            passed = np.linspace(0, duration, CURVE_SEGMENTS + 1)[1:]
            for time, level in zip(begin + passed, self.clock.level(needed - passed), strict=True):
                pen.line(min(time, until), level)
        elif duration > 0:
            pen.line(begin + needed if empties else until, needed - duration)
        return empties


class DamRun(Run):
    """A simulation of `MG1`. Its `workload` is estimated from what the arrivals find.

    >>> from qtlib import MG1, Exponential
    >>> MG1(1, Exponential(rate=1), capacity=4).simulate(100_000, rng=1).workload.cdf(1)
    0.397 (95% interval 0.390 to 0.405)
    """

    def __init__(self, dam: Dam, n: int, rng: np.random.Generator) -> None:
        unbounded = [law for law in (dam.service, dam.vacation) if law and dam.capacity == math.inf]
        found = settled(dam.observe(n, rng))
        self.workload = EstimatedLaw(found, correlated=True, reliable=reliable_moments(n, *unbounded))
        self._dam, self._n, self._seed = dam, n, rng.integers(2**63)

    @property
    def joining_probability(self) -> Estimate:
        """The share of the arrivals who stay.

        >>> from qtlib import MG1, Exponential
        >>> round(MG1(1, Exponential(rate=1), balk_above=2).simulate(100_000, rng=1).joining_probability.value, 2)
        0.75
        """
        found, _, coins = self._arrivals()
        return estimate_mean(self._dam.stays(found, coins), correlated=True)

    @property
    def lost_work(self) -> Estimate:
        """The work that leaves or is cut off, over the work that is offered.

        >>> from qtlib import MG1, Exponential
        >>> round(MG1(1, Exponential(rate=1), capacity=4).simulate(100_000, rng=1).lost_work.value, 2)
        0.2
        """
        found, offered, coins = self._arrivals()
        lost = found + offered - self._dam.admit(found, offered, coins)
        self.workload.check()
        if self._dam.service.tail_index <= 2:
            warn("The input is too heavy-tailed for this interval: a few huge jobs, seen or not, decide the estimate.")
        elif not lost.any() and (self._dam.join or min(self._dam.capacity, self._dam.balk_above) < math.inf):
            warn("The run is too short for a reliable interval: no work was lost in it. Simulate more.")
        batches = min(BATCHES, len(lost))
        return estimate_ratio(batch_means(lost, batches), batch_means(offered, batches))

    def _arrivals(self) -> tuple[Array, Array, Array]:
        """What each arrival finds, a job and a coin. Those two are independent of the first, so they are drawn anew."""
        found, rng = self.workload.samples, np.random.default_rng(self._seed)
        return found, self._dam.service.rvs(len(found), rng), rng.random(len(found))

    def workload_at_exponential_time(self, *, rate: float) -> EstimatedLaw:
        """Restart from the capacity each time an exponential clock rings, and watch at Poisson times.

        >>> from qtlib import MG1, Exponential
        >>> run = MG1(0.5, Exponential(rate=1), capacity=4).simulate(100_000, rng=1)
        >>> run.workload_at_exponential_time(rate=1).mean()
        3.225 (95% interval 3.218 to 3.231)
        """
        if self._dam.capacity == math.inf:
            raise ValueError("workload_at_exponential_time starts from the capacity; give the model a finite one.")
        found = self._dam.observe(self._n, np.random.default_rng(self._seed), number("rate", rate))
        return EstimatedLaw(settled(found), correlated=True)
