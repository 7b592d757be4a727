"""The M/G/1 queue with restrictions on its workload (chapter 2).

Jobs of size B arrive at rate λ. One who finds the workload y joins with probability p(y), and the server works at the
speed r(x). In the long run each level x is crossed as often downwards, by working, as upwards, by arrivals. For the
law F of the workload V and its density f, that says (2.27):

    r(x) f(x) = λ ∫ p(y) P(B > x - y) F(dy),   over 0 <= y <= x.

Every option of `MG1` is a case of this one equation, or a small change to it:

    option        what it does                                    in chapter 2
    none          p = 1 and r = 1                                 section 2.1, (2.1)
    capacity      the same equation, on 0 <= x <= b only          section 2.4, (2.6)
    balk_above    p(y) = 0 for y > a                              section 2.12, (2.21)
    speed         r                                               section 2.13, (2.24)
    join          p                                               section 2.14, (2.27)
    vacation      the jumps from zero are vacations Z, not jobs   section 2.15, (2.30)

`MG1._level_crossing` writes the equation down, and `level_crossing.py` solves it.

Reference: J.-Q. Hu and M. A. Zazanis, "A sample path analysis of M/GI/1 queues with workload restrictions",
Queueing Systems 14 (1993), 203-213.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, Immutable, Seed, cached_result, generator, number
from qtlib.errors import UnstableError, require_stable
from qtlib.laws import Law, LawLike, as_law
from qtlib.models.jumps import Jumps
from qtlib.models.level_crossing import LevelCrossing
from qtlib.numerics.asymptotics import mean_far_out, power_far_out
from qtlib.numerics.meshes import mesh
from qtlib.numerics.piecewise import Function, fit
from qtlib.simulation.mg1 import Dam, DamRun
from qtlib.simulation.paths import Path, checked_horizon
from qtlib.simulation.recursions import arrival_count
from qtlib.user_functions import UserFunction

ROUNDING = 1e-16  # a share that is lost beside 1


class MG1(Immutable):
    """Poisson arrivals, general service times and one server, with any combination of these options.

    - `capacity`: work above this level is cut off.
    - `balk_above`: an arrival who finds more work than this leaves.
    - `join`: an arrival who finds work x stays with probability join(x).
    - `speed`: the server works at rate speed(x).
    - `vacation`: an empty server takes vacations of this law until work is waiting. What remains of one counts as work.

    `join` and `speed` may take one number, or an array, which is quicker. A band in which either of them differs is
    found if it is a hundredth of the mean service time wide, wherever the workload has mass, up to 20,000 such times.

    The workload's law F and density f solve the level-crossing equation (2.27),

        speed(x) f(x) = arrival_rate ∫ join(y) P(service > x - y) F(dy),   over 0 <= y <= x.

    >>> from qtlib import MG1, Exponential
    >>> dam = MG1(1, Exponential(rate=1), capacity=4)
    >>> round(dam.workload.cdf(1), 6)
    0.4
    """

    def __init__(
        self,
        arrival_rate: float,
        service: LawLike,
        *,
        capacity: float = math.inf,
        balk_above: float = math.inf,
        join: Callable[[Any], ArrayLike] | None = None,
        speed: Callable[[Any], ArrayLike] | None = None,
        vacation: LawLike | None = None,
    ) -> None:
        self.arrival_rate = number("arrival_rate", arrival_rate)
        self.service = as_law("service", service, positive=True)
        self.capacity = number("capacity", capacity, infinite=True)
        self.balk_above = number("balk_above", balk_above, zero=True, infinite=True)
        self.join = join
        self.speed = speed
        self.vacation = None if vacation is None else as_law("vacation", vacation, positive=True)
        self._join = None if join is None else UserFunction("join", join, "between 0 and 1", _is_probability)
        self._speed = None if speed is None else UserFunction("speed", speed, "above 0", _is_positive)

    @property
    def load(self) -> float:
        """ρ = λ E[B], the work offered per unit of time, before any restriction.

        >>> from qtlib import MG1, Deterministic
        >>> MG1(0.4, Deterministic(2)).load
        0.8
        """
        return self.arrival_rate * self.service.mean()

    @cached_result
    def workload(self) -> Law:
        """The law F of the steady-state workload V. Poisson arrivals find the same law.

        It solves r(x) f(x) = λ ∫ p(y) P(B > x - y) F(dy). With no options, P(V = 0) = 1 - ρ and
        E[V] = λ E[B²] / (2 (1 - ρ)).

        >>> from qtlib import MG1, Deterministic
        >>> workload = MG1(0.8, Deterministic(1)).workload
        >>> round(workload.pmf(0), 6), round(workload.mean(), 6), round(workload.sf(5), 4)
        (0.2, 2.0, 0.1005)
        """
        self._require_stable()
        equation = self._level_crossing()
        try:
            if self._is_unrestricted:  # then two formulas help with a heavy tail
                return equation.solve(chance_of_zero=1 - self.load, moments=self._unrestricted_moment)
            return equation.solve(upper=self._highest_workload)
        except OverflowError:
            raise UnstableError(f"The workload drifts upwards at load {self.load:.6g}; set a capacity.") from None

    @cached_result
    def joining_probability(self) -> float:
        """The share of the arrivals who stay, E[p(V)]. One whose work is cut off by the capacity has stayed.

        >>> from qtlib import MG1, Exponential
        >>> round(MG1(1, Exponential(rate=1), balk_above=2).joining_probability, 6)
        0.75
        """
        return 1 - self._leaving_probability

    @cached_result
    def lost_work(self) -> float:
        """The fraction of the offered work that is never served, since its job leaves or the capacity b cuts it off.

        An arrival who finds y loses all with the chance 1 - p(y), and otherwise max(B - (b - y), 0). With a capacity
        alone, the mean of that over E[B] is 1 - P(V > 0) / ρ, as in (2.9).

        >>> from qtlib import MG1, Exponential
        >>> round(MG1(1, Exponential(rate=1), capacity=4).lost_work, 6)
        0.2
        """
        b, mean = self.capacity, self.service.mean()
        if b == math.inf:
            return self._leaving_probability
        if mean == math.inf:
            return 1.0
        tail = self.service.tail
        past_the_end = mean - tail.masses.sum() if self.service.sf(tail.end) * tail.end > ROUNDING * mean else 0

        def share_cut_off(level: Array) -> Array:
            return self._arrivals.chance_from(level) * (tail.above(b - level) + past_the_end) / mean

        return self._leaving_probability + self._mean_over_workload(share_cut_off, kinks=b - tail.edges)

    def workload_at_exponential_time(self, *, rate: float) -> Law:
        """The workload at an independent exponential time with rate γ, starting from the capacity.

        It is the steady state of a dam that is refilled at rate γ (section 2.16). A refill
        crosses every level above the workload, so γ F(x) is added to the upcrossings of x, as in (2.34).

        >>> from qtlib import MG1, Exponential
        >>> dam = MG1(0.5, Exponential(rate=1), capacity=4)
        >>> round(dam.workload_at_exponential_time(rate=1).mean(), 4)
        3.2246
        """
        if self.capacity == math.inf:
            raise ValueError("workload_at_exponential_time starts from the capacity; give the model a finite one.")
        refills = Jumps(number("rate", rate), size=None)
        return self._level_crossing(refills).solve(upper=self.capacity)

    def simulate(self, n: int, rng: Seed = None) -> DamRun:
        """Simulate n arrivals, and estimate each result under the same name.

        >>> from qtlib import MG1, Exponential
        >>> MG1(0.5, Exponential(rate=1)).simulate(100_000, rng=1).workload.mean()
        0.986 (95% interval 0.955 to 1.030)
        """
        self._require_stable()
        return DamRun(self._dam, arrival_count(n), generator(rng))

    def sample_path(self, horizon: float, rng: Seed = None, *, start: float = 0.0) -> Path:
        """The workload over time. One seed gives the same arrivals and services, whatever the options.

        >>> from qtlib import MG1, Exponential
        >>> path = MG1(2, Exponential(rate=1), capacity=3).sample_path(20, rng=1)
        >>> float(path.values.max())
        3.0
        """
        event_rate = self.arrival_rate + (1 / self.vacation.typical if self.vacation else 0)
        start = min(number("start", start, zero=True), self.capacity)
        return self._dam.sample_path(start, checked_horizon(horizon, event_rate), generator(rng))

    # The equation

    def _level_crossing(self, *other_jumps: Jumps) -> LevelCrossing:
        """r(x) f(x) = λ ∫ p(y) P(B > x - y) F(dy), plus the upcrossings by any other jumps."""
        jumps = [self._arrivals, *other_jumps]
        # With vacations the workload never rests at zero: it leaves at once, by a vacation. Any rate will do for
        # those, since it only scales the solution, which is normalised afterwards.
        from_zero = [Jumps(self.arrival_rate, self.vacation)] if self.vacation else jumps
        return LevelCrossing(
            up=jumps,
            from_zero=from_zero,
            rests_at_zero=self.vacation is None,
            speed=self._speed,
            top=self.capacity,
            scale=self.service.typical,
            tail_index=self._tail_index,
        )

    @property
    def _arrivals(self) -> Jumps:
        """Jobs come at rate λ, and join with probability p(y), which is zero above the threshold a."""
        threshold = self.balk_above if self.balk_above < self.capacity else math.inf
        return Jumps(self.arrival_rate, self.service, chance=self._join, threshold=threshold)

    @cached_property
    def _leaving_probability(self) -> float:
        return self._mean_over_workload(lambda level: 1 - self._arrivals.chance_from(level))

    def _mean_over_workload(self, function: Function, kinks: ArrayLike = ()) -> float:
        """E[function(V)], from the atom at zero, the density, and what a power tail has beyond that density."""
        workload, density = self.workload, self.workload.density
        edges = mesh(0, density.end, density.edges, [self.balk_above], kinks)
        scale = workload.typical
        product = fit(lambda level: density(level) * function(level), edges, scale=scale, noise=ROUNDING / scale)
        at_zero, at_end = function(np.array([0, density.end]))
        return float(workload.pmf(0) * at_zero + product.masses.sum() + workload.sf(density.end) * at_end)

    # What is known without solving it

    @property
    def _is_unrestricted(self) -> bool:
        return self.capacity == self.balk_above == math.inf and not (self.join or self.speed or self.vacation)

    def _unrestricted_moment(self, k: int) -> float:
        """Takács's recursion: E[V^n] = λ / (1 - ρ) Σ C(n, j) E[B^(j+1)] E[V^(n-j)] / (j + 1), over 1 <= j <= n.

        C(n, j) is a binomial coefficient. For n = 1 this is (2.16), and the rest come from expanding (2.13) in s.
        """
        moments = [1.0]
        for n in range(1, k + 1):
            terms = (math.comb(n, j) * self.service.moment(j + 1) / (j + 1) * moments[n - j] for j in range(1, n + 1))
            moments.append(self.arrival_rate * sum(terms) / (1 - self.load))
        return moments[k]

    @property
    def _highest_workload(self) -> float:
        """The longest job on top of the threshold, or the longest vacation, unless the capacity cuts it off."""
        longest_vacation = self.vacation.upper if self.vacation else 0
        return min(self.capacity, max(self.balk_above + self.service.upper, longest_vacation))

    @cached_property
    def _tail_index(self) -> float:
        """The α in P(V > x) ≈ x^-α, which is infinite for a light tail.

        A job or vacation of size x keeps the workload high for a time like x / r(x). That takes 1 from its own index,
        and a speed that grows like x^β gives β back.
        """
        index = min(law.tail_index for law in (self.service, self.vacation) if law)
        if self.capacity < math.inf or index == math.inf:
            return math.inf
        return index - 1 + (power_far_out(self._speed, self.service.typical) if self._speed else 0)

    def _require_stable(self) -> None:
        """Without a capacity, a very high workload must drift down: ρ p(x) / r(x) < 1 for large x."""
        if self.capacity < math.inf:
            return
        if self._tail_index <= 0:
            raise UnstableError(
                f"The load is {self.load:.6g}, but the work brought by service or vacation takes an infinite mean time "
                "to clear, so there is no steady state. Set a capacity, or use a lighter tail."
            )
        if self._arrivals.chance_from_zero == 0 and not self.vacation:  # the queue stays empty for good
            return
        load = self.load
        if load == math.inf:  # a speed that grows fast enough can clear even this, so count only the sizes in reach
            load = self.arrival_rate * self.service.tail.masses.sum()
        advice = "Lower arrival_rate, or set a capacity or balk_above."
        if self.join or self.speed:
            advice = "This is the load at a very high workload, counting join and speed. " + advice
        joining_over_speed = self._level_crossing().weight(self._arrivals)
        require_stable(load * mean_far_out(joining_over_speed, self.service.typical), advice)

    @property
    def _dam(self) -> Dam:
        """The same rules for the simulator, which knows none of the formulas."""
        return Dam(
            arrival_rate=self.arrival_rate,
            service=self.service,
            capacity=self.capacity,
            balk_above=self.balk_above,
            join=self._join,
            speed=self._speed,
            vacation=self.vacation,
        )


def _is_probability(values: Array) -> Array:
    return (values >= 0) & (values <= 1)


def _is_positive(values: Array) -> Array:
    return values > 0
