"""The M/G/1 queue with negative customers, who remove work (chapter 3).

Jobs of size B arrive at rate λ. Negative customers arrive at rate λ⁻, and each removes an amount C of work, or all that
there is. A level x is now crossed downwards in two ways: by the server, and by a removal. For the workload V and its
density f, level crossing says (3.17), in section 3.8:

    f(x) + λ⁻ P(V - C <= x < V) = λ P(V <= x < V + B).

V is also the maximum of a random walk, and so a geometric sum of its ladder heights H, by (3.6) in section 3.3:

    V = H₁ + ... + H_N,   P(N = n) = (1 - ν) ν^n.

`level_crossing.py` solves both the equation for V and a similar one for H.

Reference: R. J. Boucherie, O. J. Boxma and K. Sigman, "A note on negative customers, GI/G/1 workload, and risk
processes", Probability in the Engineering and Informational Sciences 11 (1997), 305-311.
"""

import math
import numbers
from functools import cached_property
from typing import cast

from qtlib.arguments import Immutable, Seed, cached_result, generator, number
from qtlib.errors import UnstableError, require_stable
from qtlib.laws import Computed, Law, LawLike, as_law
from qtlib.laws.operations import Excess
from qtlib.models.jumps import Jumps
from qtlib.models.level_crossing import LevelCrossing
from qtlib.simulation.negative_customers import NegativeRun, Traffic
from qtlib.simulation.paths import Path, checked_horizon
from qtlib.simulation.recursions import arrival_count


class NegativeCustomers(Immutable):
    """An M/G/1 queue in which a second Poisson stream removes work: an amount of law `removal`, or all if that is inf.

    With B the service time and C the removal, the workload V has a density f that solves the equation (3.17),

        f(x) + removal_rate P(V - C <= x < V) = arrival_rate P(V <= x < V + B).

    >>> from qtlib import Exponential, NegativeCustomers
    >>> work = Exponential(rate=1)
    >>> queue = NegativeCustomers(1, work, removal_rate=1, removal=work)
    >>> round(queue.workload.mean(), 4)
    1.4142
    """

    def __init__(self, arrival_rate: float, service: LawLike, *, removal_rate: float, removal: LawLike | float) -> None:
        self.arrival_rate = number("arrival_rate", arrival_rate)
        self.service = as_law("service", service, positive=True)
        self.removal_rate = number("removal_rate", removal_rate, zero=True)
        disasters = isinstance(removal, numbers.Real) and removal == math.inf
        self._removal = None if disasters else as_law("removal", cast(LawLike, removal))
        self.removal = self._removal or math.inf

    @property
    def load(self) -> float:
        """ρ = λ E[B] / (1 + λ⁻ E[C]): the work brought, over what the server and the removals could take away.

        >>> from qtlib import Deterministic, NegativeCustomers
        >>> NegativeCustomers(1.5, Deterministic(1), removal_rate=0.5, removal=Deterministic(2)).load
        0.75
        """
        mean_removal = self._removal.mean() if self._removal else math.inf
        removed = self.removal_rate * mean_removal if self.removal_rate else 0
        if removed == math.inf:  # E[B] may be infinite too, and then the heavier tail wins
            return 0.0 if self._tail_index > 0 else math.inf
        return self.arrival_rate * self.service.mean() / (1 + removed)

    @cached_result
    def workload(self) -> Law:
        """The law of the steady-state workload V, which is also what arrivals find.

        It solves f(x) + λ⁻ P(V - C <= x < V) = λ P(V <= x < V + B).

        >>> from qtlib import Exponential, NegativeCustomers
        >>> disasters = NegativeCustomers(2, Exponential(rate=1), removal_rate=1, removal=float("inf"))
        >>> round(disasters.workload.pmf(0), 4)
        0.4142
        """
        self._require_stable()
        try:
            return self._level_crossing.solve()
        except OverflowError:
            raise UnstableError(f"The load is {self.load:.15g}, too close to 1 to compute with; lower it.") from None

    @property
    def ladder_probability(self) -> float:
        """ν = P(V > 0): the chance that the random walk of work brought less work taken ever rises above its start.

        >>> from qtlib import Exponential, NegativeCustomers
        >>> work = Exponential(rate=1)
        >>> round(NegativeCustomers(1, work, removal_rate=1, removal=work).ladder_probability, 4)
        0.5858
        """
        return self.workload.sf(0)

    @cached_result
    def ladder_height(self) -> Law:
        """The law of H: by how much the walk first rises above its start, given that it does.

        Serve the newest job first, as in section 3.6. By (3.13), what is left of the oldest job then has the density
        ν h, where h is that of H, and the work on top of it is an independent copy of V. Count how often that remainder
        crosses x. It goes up when a job finds the queue empty, at the rate λ (1 - ν) P(B > x). It goes down by service
        when nothing is on top, at the rate (1 - ν) ν h(x), and from y by a removal with C - V > y - x. Equating the
        rates and dividing by 1 - ν gives

            ν h(x) + λ⁻ / (1 - ν) ∫ P(C - V > y - x) ν h(y) dy, over y > x   =   λ P(B > x).

        >>> from qtlib import Deterministic, Exponential, NegativeCustomers
        >>> queue = NegativeCustomers(1, Deterministic(1), removal_rate=1, removal=Exponential(rate=1))
        >>> round(queue.ladder_height.mean(), 4)
        0.5696
        """
        # That has the form of a level-crossing equation, with jumps up from zero only, and jumps down by C - V.
        # Its unknown is ν h. The solver scales the total probability to 1, which leaves h.
        workload = self.workload
        if self._level_crossing.goes_by_ladder:  # then the workload was found through ν h
            found = self._level_crossing.ladder_density.function
            return Computed.from_density(
                found, scale=self.service.typical, upper=self.service.upper, tail_index=self._tail_index
            )
        longest_job = self.service.tail.end
        unused = Excess(self._removal, workload, reach=longest_job) if self._removal else None  # C - V, if positive
        removals = Jumps(self.removal_rate / workload.pmf(0), unused)
        equation = LevelCrossing(
            up=[],
            from_zero=[Jumps(self.arrival_rate, self.service)],
            down=removals if self.removal_rate else None,
            rests_at_zero=False,
            top=longest_job,
            scale=self.service.typical,
            tail_index=self._tail_index,
        )
        return equation.solve("The ladder height", upper=self.service.upper)

    def simulate(self, n: int, rng: Seed = None) -> NegativeRun:
        """Simulate n arrivals of either sign, and estimate `workload`, `ladder_probability` and `ladder_height`.

        >>> from qtlib import Exponential, NegativeCustomers
        >>> work = Exponential(rate=1)
        >>> NegativeCustomers(1, work, removal_rate=1, removal=work).simulate(100_000, rng=1).workload.mean()
        1.38 (95% interval 1.32 to 1.44)
        """
        self._require_stable()
        return NegativeRun(self._traffic, arrival_count(n), generator(rng))

    def sample_path(self, horizon: float, rng: Seed = None, *, start: float = 0.0) -> Path:
        """The workload over time. The amount that a negative customer `offered` is negative.

        >>> from qtlib import Deterministic, NegativeCustomers
        >>> queue = NegativeCustomers(1, Deterministic(1), removal_rate=1, removal=Deterministic(2))
        >>> queue.sample_path(3, rng=1).offered
        array([ 1., -2.,  1.,  1., -2.])
        """
        horizon = checked_horizon(horizon, self.arrival_rate + self.removal_rate)
        return self._traffic.sample_path(number("start", start, zero=True), horizon, generator(rng))

    @cached_property
    def _level_crossing(self) -> LevelCrossing:
        """f(x) + λ⁻ P(V - C <= x < V) = λ P(V <= x < V + B)."""
        arrivals = Jumps(self.arrival_rate, self.service)
        return LevelCrossing(
            up=[arrivals],
            from_zero=[arrivals],
            down=Jumps(self.removal_rate, self._removal) if self.removal_rate else None,
            scale=self.service.typical,
            tail_index=self._tail_index,
        )

    def _require_stable(self) -> None:
        require_stable(self.load, "Lower arrival_rate, or raise removal_rate.")

    @property
    def _tail_index(self) -> float:
        """The α in P(V > x) ≈ x^-α. If a job of size x stays for a time like x^β, it is the index of B less β."""
        if self.removal_rate == 0:
            return self.service.tail_index - 1
        if self._removal is None:  # the next disaster ends the stay, however large the job
            return self.service.tail_index
        # Removals with a tail index below 1 add up to x within a time like x^β, where β is that index.
        return self.service.tail_index - min(self._removal.tail_index, 1)

    @property
    def _traffic(self) -> Traffic:
        """The same rules for the simulator, which knows none of the formulas."""
        return Traffic(self.arrival_rate, self.service, self.removal_rate, self._removal)
