"""The level-crossing equation of chapters 2 and 3, from its jumps to its law.

A level falls at the speed r(x), and jumps up or down at Poisson times. In steady state it crosses each x as often
downwards as upwards. For its law F and density f, jumps up of size B and jumps down of size C,

    r(x) f(x) + λ⁻ ∫ P(C > y - x) F(dy), over y > x   =   λ ∫ p(y) P(B > x - y) F(dy), over y <= x.

Jumps up come at rate λ, and one from y takes place with probability p(y). Jumps down come at rate λ⁻. With none of the
latter this is (2.27), and with r = p = 1 it is (3.17).

`LevelCrossing.solve` takes three steps.

1. The equation fixes F only up to a factor, so put F(0) = 1. Above zero, F(dy) = f(y) dy. So the atom at zero
   gives the known term λ p(0) P(B > x) on the right.
2. What is left is a linear integral equation for g = r f, which `numerics/volterra.py` solves. The known term is
   its `forcing`, each stream of jumps up is one of its `terms`, and the jumps down are its term `ahead`.
3. Divide g by r, and scale the total probability to 1.

Measured jumps go to `numerics/rough_volterra.py` in step 2. With those, or with disasters, the jumps down are first
folded into the density of the ladder heights, which leaves an equation with jumps up only.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import add

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import TINY, check_accuracy
from qtlib.laws import Computed, Law
from qtlib.laws.base import POWER_TAIL_REACH, STEEPEST_POWER
from qtlib.models import disasters
from qtlib.models.jumps import Jumps
from qtlib.numerics import rough_volterra, volterra
from qtlib.numerics.piecewise import Function, Piecewise, fit
from qtlib.numerics.roots import positive_root
from qtlib.numerics.weights import Weight

ENDLESS = 1e60  # in scales: beyond any level that the solver visits
FADED = 45  # exp(-45) = 3e-20, a probability that is lost when it is added to 1
PROBES = 1024  # the fewest levels at which `_floor` looks for the lowest rate of jumps
FINER = 1e-4  # 1 / r may be singular at zero, so g / r is resolved down to this share of the scale
ROUNDING = 1e-13  # the relative error that builds up over each scale of the way; M/M/1 shows a third of this

# The search for narrow bands in p and r. All three are in mean jumps.
NARROWEST_BAND = 0.01
FIRST_SEARCH = 256  # enough for most light tails, and quick enough for a slider
LAST_SEARCH = 20_000  # a limit on the work: 2.5 million values


@dataclass(frozen=True, kw_only=True)
class LevelCrossing:
    """The equation at the top of this file."""

    up: Sequence[Jumps]  # the jumps up from a positive level
    from_zero: Sequence[Jumps]
    down: Jumps | None = None
    rests_at_zero: bool = True  # whether F has an atom there
    speed: Function | None = None
    top: float = math.inf  # the equation holds up to this level, and F has no mass above it
    scale: float  # a typical jump
    tail_index: float  # the α in 1 - F(x) ≈ x^-α, or infinity for a light tail

    def solve(
        self,
        what: str = "The workload",
        *,
        upper: float = math.inf,
        chance_of_zero: float | None = None,
        moments: Callable[[int], float] | None = None,
    ) -> Law:
        """The law F. It raises OverflowError if the solution cannot be normalised, and warns of errors in `what`.

        The keywords pass on what a model knows already: the largest possible value, F(0), and the moments.
        """
        downcrossings = self._downcrossings()
        check_accuracy(what, downcrossings.error + self._rounding_error(downcrossings), downcrossings.aim)
        # The solver may have scaled its answer down by a factor, and F(0) = 1 goes with it.
        at_zero = downcrossings.factor if self.rests_at_zero and self._floor == 0 else 0
        density = self._density(downcrossings.function)
        law = Computed.from_density(
            density,
            atoms=([0], [at_zero]),  # the places, and their masses
            scale=self._unit,
            upper=upper,
            tail_index=self.tail_index,
            total=1 / chance_of_zero if chance_of_zero else None,
            moments=moments,
            pointwise=partial(self._density_at, density, downcrossings.factor) if self.is_rough else None,
            jumps=[jumps.size for jumps in (*self.up, *self.from_zero) if jumps.size],
        )
        if chance_of_zero:  # an error in the total mass shows here
            mismatch = abs(law.pmf(0) / chance_of_zero - 1)
            check_accuracy(f"Held against its known chance of zero, {what.lower()}", 2 * mismatch, downcrossings.aim)
        return law

    def weight(self, jumps: Jumps) -> Function:
        """p(y) / r(y). The unknown is g = r f, so p(y) F(dy) is this weight times g(y) dy."""
        return lambda level: jumps.chance_from(level) * self._slowness(level)

    @property
    def is_rough(self) -> bool:
        """Whether a jump takes so many values, as a measured one does, that `numerics/rough_volterra.py` is needed."""
        return rough_volterra.is_rough(*(jumps.breaks for jumps in (*self.up, *self.from_zero, self.down) if jumps))

    @property
    def goes_by_ladder(self) -> bool:
        """Whether the jumps down are taken into account through `ladder_density`."""
        return self.down is not None and (self.is_rough or self.down.size is None)

    @cached_property
    def ladder_density(self) -> volterra.Solution:
        """The density ν h of the ladder heights, with one stream of jumps each way, and no p or r."""
        (up,), down = self.up, self.down
        assert up.size and down
        if down.size is None:
            return disasters.ladder_density(up.rate, up.size, down.rate)
        kernel, ahead = self._known_term, self._tail(down) * down.rate
        return rough_volterra.ladder_density(kernel, ahead, end=self._end, scale=self._unit, trim=self._can_trim)

    # Solving it. The solver measures levels from `_floor`, which is 0 except in deep overload.

    def _downcrossings(self) -> volterra.Solution:
        """g. How far p and r must be searched for narrow bands depends on g, so it may take a second solution."""
        terms = [self._integral_term(jumps, FIRST_SEARCH) for jumps in self.up]
        found = self._solve_with(terms)
        reach = min(found.function.end, LAST_SEARCH * self._mean_jump) if self.top == math.inf else 0
        if self._has_functions and any(term.weight and term.weight.has_unseen_band(reach) for term in terms):
            return self._solve_with([self._integral_term(jumps, LAST_SEARCH) for jumps in self.up])
        return found

    def _solve_with(self, terms: list[volterra.Term]) -> volterra.Solution:
        known, error = self._known_term, 0.0
        ahead = self._integral_term(self.down) if self.down and not self.goes_by_ladder else None
        if self.goes_by_ladder:  # (3.6): the level is a sum of ladder heights
            known, _, error, _ = self.ladder_density
            terms = [volterra.Term(known, self._breaks())]
        end, scale, trim = self._end, self._unit, self._can_trim
        if self.is_rough:
            found = rough_volterra.solve(known, terms, end=end, scale=scale, trim=trim)
        else:
            breaks, spiky = self._breaks(), self.goes_by_ladder
            found = volterra.solve(
                known, terms, ahead=ahead, end=end, scale=scale, breaks=breaks, trim=trim, spiky=spiky
            )
        return found._replace(error=found.error + error)

    def _rounding_error(self, downcrossings: volterra.Solution) -> float:
        """Near load 1 the solution is carried a long way with hardly any decay, and rounding errors add up."""
        g = downcrossings.function
        mass = np.cumsum(g.masses)
        median = float(np.interp(mass[-1] / 2, np.append(0, mass), g.edges))
        known_mass = downcrossings.factor * self._known_term.masses.sum()
        return ROUNDING * min(median / self._unit, float(mass[-1]) / (float(known_mass) + TINY))

    # The pieces of the equation

    @cached_property
    def _known_term(self) -> Piecewise:
        """λ p(0) P(B > x), the rate of the jumps from zero that cross x."""
        return reduce(add, [self._tail(jumps) * (jumps.rate * jumps.chance_from_zero) for jumps in self.from_zero])

    def _integral_term(self, jumps: Jumps, search: float = 0) -> volterra.Term:
        """λ ∫ P(B > x - y) p(y) / r(y) g(y) dy, the rate of the jumps from positive levels that cross x.

        p and r are searched for narrow bands up to `search` mean jumps, and under a top as far as they ever are.
        """
        kernel = self._tail(jumps) * jumps.rate
        if not (jumps.chance or jumps.threshold < math.inf or self.speed):
            return volterra.Term(kernel, jumps.breaks)
        weight, mean = self.weight(jumps), self._mean_jump
        searched = (search if self.top == math.inf else LAST_SEARCH) * mean
        from_floor = Weight(
            lambda height: weight(height + self._floor),
            scale=self._unit,
            narrowest=NARROWEST_BAND * min(mean, self.top),
            searched=searched if self._has_functions else 0,
        )
        return volterra.Term(kernel, jumps.breaks, from_floor)

    def _density(self, downcrossings: Piecewise) -> Piecewise:
        """f = g / r, at the true levels."""

        def over_speed(height: Array) -> Array:
            return downcrossings(height) * self._slowness(height + self._floor)

        density = fit(over_speed, downcrossings.edges, scale=FINER * self._unit) if self.speed else downcrossings
        return density.shifted(self._floor, end=self.top) if self._floor else density

    def _density_at(self, density: Piecewise, factor: float, x: Array) -> Array:
        """f at single points. With measured jumps, one more pass through the equation gives it the accuracy of F."""
        from_zero = factor * sum(jumps.up_from_zero(x) for jumps in self.from_zero)
        up = sum(jumps.up_across(x, density) for jumps in self.up)
        down = self.down.down_across(x, density) if self.down else 0
        return (from_zero + up - down) * self._slowness(x)

    def _tail(self, jumps: Jumps) -> Piecewise:
        return jumps.size.tail if jumps.size else Piecewise.constant(1, min(self._end, ENDLESS * self.scale))

    def _slowness(self, level: Array) -> Array:
        return 1 / self.speed(level) if self.speed else np.ones(np.shape(level))

    def _breaks(self) -> Array:
        """The solution has a kink wherever the known term has one, and at each threshold."""
        thresholds = [jumps.threshold - self._floor for jumps in self.up]
        return np.concatenate([*(jumps.breaks for jumps in self.from_zero), thresholds])

    # The range of levels on which it is solved

    @property
    def _unit(self) -> float:
        return min(self.scale, self.top - self._floor)

    @property
    def _can_trim(self) -> bool:
        """A power tail must be followed to the end of the range, however small it gets."""
        return self.tail_index >= STEEPEST_POWER

    @property
    def _has_functions(self) -> bool:
        return bool(self.speed) or any(jumps.chance for jumps in self.up)

    @cached_property
    def _mean_jump(self) -> float:
        """The mean of the first stream of jumps up, or a typical jump if that is infinite."""
        mean = self.up[0].size.mean() if self.up and self.up[0].size else math.inf
        return mean if mean < math.inf else self.scale

    @property
    def _end(self) -> float:
        """A light tail is followed until it is negligible. A power tail is followed far out, and then extrapolated."""
        if self.top < math.inf or self._can_trim:
            return self.top - self._floor
        ends = [jumps.size.tail.end for jumps in (*self.up, *self.from_zero) if jumps.size]
        return max(*ends, POWER_TAIL_REACH * self.scale)

    @cached_property
    def _floor(self) -> float:
        """A level below which the process is almost never found, so that the solver can start there.

        In overload the density grows like exp(growth x) up to a ceiling: the top, or a threshold. Following that growth
        all the way from zero would take more panels than the solver has.
        """
        ceilings = {self.top, *(min(jumps.threshold, self.top) for jumps in self.up)} - {0, math.inf}
        floors = [ceiling - FADED / growth for ceiling in ceilings if (growth := self._steep_growth(ceiling))]
        floor = max([0.0, *floors])
        if floor in ceilings:
            raise ValueError(
                f"A bound of {floor:g} is too many jobs high for floats to tell levels near it apart; lower it."
            )
        return floor

    def _steep_growth(self, ceiling: float) -> float | None:
        """A lower bound on the density's growth rate below the ceiling, if that makes it grow by exp(FADED) or more.

        Putting g(x) = exp(s x) into the equation gives 1 = Σ rate · weight · ∫ exp(-s u) P(size > u) du.
        """
        search = min(ceiling / self._mean_jump, LAST_SEARCH) / NARROWEST_BAND if self._has_functions else 0
        levels = np.linspace(0, ceiling, PROBES + int(search) + 1)[1:]
        lowest_rates = [jumps.rate * self.weight(jumps)(levels).min() for jumps in self.up]

        def shortfall(s: float) -> float:
            transforms = [jumps.size.tail.laplace(s) if jumps.size else 1 / s for jumps in self.up]
            return 1 - sum(rate * float(transform) for rate, transform in zip(lowest_rates, transforms, strict=True))

        steep = FADED / ceiling
        return positive_root(shortfall, steep) if shortfall(steep) < 0 else None
