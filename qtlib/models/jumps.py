"""A Poisson stream of jumps, and how often it carries a level across x. These are the terms of `level_crossing.py`."""

import math
from dataclasses import dataclass

import numpy as np

from qtlib.arguments import Array
from qtlib.laws import Law
from qtlib.numerics.piecewise import Function, Piecewise


@dataclass(frozen=True)
class Jumps:
    """A Poisson stream of jumps. With no law for their `size`, they are so large that they cross every level.

    A jump from the level y takes place with probability chance(y), and never if y is above the `threshold`.
    """

    rate: float
    size: Law | None
    chance: Function | None = None
    threshold: float = math.inf

    def chance_from(self, level: Array) -> Array:
        """p(y), with the threshold counted."""
        return (level <= self.threshold) * (self.chance(level) if self.chance else 1.0)

    @property
    def chance_from_zero(self) -> float:
        """p(0)."""
        return float(self.chance_from(np.zeros(1))[0])

    @property
    def breaks(self) -> Array:
        """The places where P(size > u) is not smooth."""
        return self.size.breaks if self.size else np.empty(0)

    def up_from_zero(self, x: Array) -> Array:
        """λ p(0) P(B > x)."""
        return self.rate * self.chance_from_zero * (self.size.sf(x) if self.size else np.ones_like(x))

    def up_across(self, x: Array, density: Piecewise) -> Array:
        """λ ∫ p(y) P(B > x - y) f(y) dy over y < x, which is λ times the mean mass of p f between x - B and x."""
        jumping = Piecewise.interpolate(lambda y: self.chance_from(y) * density(y), density.edges)
        too_low = self.size.condensed.average(self._integral(jumping, x).mirror(), -x) if self.size else 0
        return self.rate * (jumping.below(x) - too_low)

    def down_across(self, x: Array, density: Piecewise) -> Array:
        """λ ∫ P(C > y - x) f(y) dy over y > x, which is λ times the mean mass of f between x and x + C."""
        within_reach = self.size.condensed.average(self._integral(density, x), x) if self.size else density.masses.sum()
        return self.rate * (within_reach - density.below(x))

    def _integral(self, density: Piecewise, x: Array) -> Piecewise:
        """The mass below each level, as far as a jump from any of the x can go."""
        longest_jump = self.size.tail.end if self.size else 0
        return density.cumulative(0.0).extended(x.max(initial=0) + longest_jump, float(density.masses.sum()))
