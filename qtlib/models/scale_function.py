"""The function W that runs through chapters 2 to 5.

Section 2.2 defines it from the arrival rate and the law of the jobs. Chapters 4 and 5 put the service rate mu and the
law G of a gap A in their place, and we use those letters. With Gbar(y) = P(A > y), (2.2) reads

    W(x) = 1 + mu * integral of Gbar(y) W(x - y) over 0 < y < x.

When mu E[A] exceeds 1, W grows like exp(eta x), where eta is the positive root of (4.3), and soon overflows. So we
solve for m' = W' - eta W, the derivative of (4.21), which stays bounded. Section 4.4 shows what the renewal function m
counts: the new minima of a process that rises at slope 1, and drops by gaps A at rate mu. Each minimum lies below the
one before by a ladder height, the chapter's J, which has the law of an ordinary idle period. So its density k comes
from differentiating (4.16). Differentiating (4.8) gives the equation for m', which is called the renewal density. W
then follows by integrating, since exp(-eta x) W(x) has the derivative exp(-eta x) m'(x):

    k(y) = mu E[exp(-eta (A - y)); A > y],
    m'(x) = k(x) + integral of k(y) m'(x - y) over 0 < y < x,
    exp(-eta x) W(x) = 1 + integral of exp(-eta y) m'(y) over 0 < y < x.

When mu E[A] is at most 1, eta is 0, and the same lines hold with k = mu Gbar and m' = W', as in (5.16). Then k
integrates to mu E[A], and what that lacks of 1 is the chance that the process never reaches another minimum.

E[Y; event] is a mean that counts only the outcomes in the event. In the code mu is `rate`, eta is `growth`, and a
function is "tilted" when it is multiplied by an exponential that keeps it moderate.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, Immutable, cached_result, number, reals
from qtlib.errors import CRITICAL, check_accuracy, warn
from qtlib.laws import Discrete, LawLike, as_law
from qtlib.laws.base import STEEPEST_POWER, plain
from qtlib.numerics import rough_volterra
from qtlib.numerics.convolution import convolve, decayed_above, decayed_atoms
from qtlib.numerics.meshes import mesh
from qtlib.numerics.piecewise import Function, Piecewise, fit
from qtlib.numerics.roots import positive_root
from qtlib.numerics.volterra import Term, solve

FADED = 45  # exp(-FADED) is 3e-20, which is lost in rounding beside 1
FADING_EDGES = 12  # over that range, so that no panel has to follow a fall of more than about exp(-4)
FARTHEST = 1e8  # in typical values; further out, rounding would spoil a renewal density, which is flat by then
FINITE_VARIANCE = 2  # a law has one if its tail index is above this
MOST_PAIRS = 5_000_000  # of a point and a gap; more come only from an average over a sample, in which errors cancel
KERNEL_NOISE = 1e-20  # per typical value; a ladder density below this is lost in rounding, and need not be fitted


class ScaleFunction(Immutable):
    """The function W with Laplace transform 1 / (s - rate (1 - law.lst(s))), W(0) = 1, and W(x) = 0 for x < 0.

    Call it with a number or an array. For an exponential law at load 1, W(x) = 1 + x:

    >>> from qtlib import Exponential
    >>> from qtlib.models.scale_function import ScaleFunction
    >>> W = ScaleFunction(1, Exponential(rate=1))
    >>> W([0, 3]).round(6)
    array([1., 4.])
    """

    def __init__(self, rate: float, law: LawLike) -> None:
        self.rate = number("rate", rate)
        self.law = as_law("law", law, positive=True)

    def __call__(self, x: ArrayLike) -> Any:
        """W(x), which is `inf` beyond the range of floats."""
        with np.errstate(over="ignore"):
            return plain(self.tilted(x) * self._exponential(x))

    def derivative(self, x: ArrayLike) -> Any:
        """W'(x) = growth W(x) + m'(x), from the right.

        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> round(ScaleFunction(2, Exponential(rate=1)).derivative(1), 6)  # W(x) = 2 exp(x) - 1
        5.436564
        """
        with np.errstate(over="ignore"):
            return plain((self.growth * self.tilted(x) + self.tilted_renewals(x)) * self._exponential(x))

    @cached_result
    def growth(self) -> float:
        """The growth rate eta of W: the largest root of s = rate (1 - law.lst(s)). It is 0 unless rate * mean > 1.

        >>> from qtlib import Erlang
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> round(ScaleFunction(1.5, Erlang(2, rate=2)).growth, 6)
        0.637459
        """
        if self.rate * self.law.mean() <= 1 / CRITICAL:
            return 0.0
        tail = self.law.tail  # its transform is (1 - law.lst(s)) / s, so using it divides out the root at 0
        root = positive_root(lambda s: 1 - self.rate * float(tail.laplace(s)), self.rate)
        if self.law.tail_index < FINITE_VARIANCE and root * tail.end < FADED:
            warn("With so heavy a tail and a load so near 1, the decay rate is too small to compute accurately.")
        return root or 1 / tail.end

    @property
    def critical(self) -> bool:
        """Whether rate * mean is 1, so that W grows without bound but not exponentially.

        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> ScaleFunction(1, Exponential(rate=1)).critical
        True
        """
        return CRITICAL <= self.rate * self.law.mean() <= 1 / CRITICAL

    def tilted(self, x: ArrayLike) -> Any:
        """exp(-growth x) W(x), which does not overflow.

        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> W = ScaleFunction(2, Exponential(rate=1))
        >>> W(1000), round(W.tilted(1000), 6)
        (inf, 2.0)
        """
        x, slope = reals("x", x), self.tilted_slope
        values = 1 + slope.below(x)
        if self.critical:  # the slope does not die out, so W goes on as a straight line
            values = values + np.maximum(x - slope.end, 0) * slope(slope.end)
        return plain(np.select([x < 0, x >= 0], [0, values], default=np.nan))

    @cached_result
    def tilted_slope(self) -> Piecewise:
        """The derivative of `tilted`, exp(-growth x) m'(x), as a piecewise polynomial as far as it matters.

        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> print(ScaleFunction(2, Exponential(rate=1)).tilted_slope(1).round(6))  # exp(-1)
        0.367879
        """
        if not self.growth:
            return self._renewals
        end = FADED / self.growth
        renewals = self._continued(self._renewals, end)
        edges = mesh(0, end, renewals.edges, np.linspace(0, end, FADING_EDGES))
        return Piecewise.interpolate(lambda x: np.exp(-self.growth * x) * renewals(x), edges)

    def tilted_renewals(self, x: ArrayLike) -> Array:
        """exp(-growth x) m'(x), from the right. At single points it is more accurate than `tilted_slope`.

        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> ScaleFunction(2, Exponential(rate=1)).tilted_renewals([0, 1]).round(6)
        array([1.      , 0.367879])
        """
        x = np.asarray(x, dtype=float)
        return self.ladder_renewals(x, self._renewals) / self._exponential(np.maximum(x, 0))

    def renewals(self, end: float) -> Piecewise:
        """m' = W' - growth W from 0 to `end`, as a piecewise polynomial. Its method `below(x)` gives m(x).

        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> ScaleFunction(2, Exponential(rate=1)).renewals(5).below([1, 3]).round(6)  # m(x) = x
        array([1., 3.])
        """
        found = self._renewals
        if self.growth and end > FADED / self.growth:  # W did not need it so far out
            found = self._solve(min(end, FARTHEST * self.law.typical))
        return self._continued(found, end).upto(end)

    def ladder_density(self, y: Array) -> Array:
        """The density of a ladder height, k(y) = rate E[exp(-growth (A - y)); A > y], where A has the given law.

        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> print(ScaleFunction(2, Exponential(rate=1)).ladder_density(1).round(6))  # exp(-1)
        0.367879
        """
        if not self.growth:
            return self.rate * np.asarray(self.law.sf(y))
        return self.rate * (self._discounted_density(y) + self._discounted_atoms(y))

    def ladder_renewals(self, x: Array, solution: Piecewise) -> Array:
        """m'(x) = k(x) + (k * solution)(x). One more pass through its equation makes a solution accurate at points.

        >>> import numpy as np
        >>> from qtlib import Exponential
        >>> from qtlib.models.scale_function import ScaleFunction
        >>> W = ScaleFunction(2, Exponential(rate=1))
        >>> W.ladder_renewals(np.array([1.0, 3.0]), W.renewals(5)).round(6)
        array([1., 1.])
        """
        inside = np.clip(np.nan_to_num(x), 0, solution.end)
        return np.where(x < 0, 0, self.ladder_density(inside) + self._kernel_times(solution, inside))

    def _kernel_times(self, solution: Piecewise, x: Array) -> Array:
        """(k * solution)(x). For a sample there is a cheaper form than the integral itself.

        With D(z) the integral of exp(-growth (u - z)) solution(u) over u > z, it is
        rate E[D(x - A) - exp(-growth A) D(x)].
        """
        if not (x.size and isinstance(self.law, Discrete) and rough_volterra.is_rough(self.law.breaks)):
            return convolve(solution, self._kernel, x)
        gaps, chances = self.law.condensed.atoms
        if x.size * len(gaps) > MOST_PAIRS:
            return solution(x) - self._kernel(x)
        decayed = decayed_above(solution.upto(x.max() + self.law.typical), self.growth)
        after_gap = np.reshape([decayed(one - gaps) @ chances for one in x.flat], x.shape)
        return self.rate * (after_gap - np.exp(-self.growth * gaps) @ chances * decayed(x))

    def _exponential(self, x: ArrayLike) -> Array:
        """exp(growth x). With no growth it is 1, even at infinity."""
        with np.errstate(over="ignore"):
            return np.exp(self.growth * np.asarray(x, dtype=float)) if self.growth else np.ones(np.shape(x))

    @cached_property
    def _discounted_density(self) -> Function:
        return decayed_above(self.law.density, self.growth)

    @cached_property
    def _discounted_atoms(self) -> Function:
        return decayed_atoms(*self.law.atoms, self.growth)

    @cached_property
    def _kernel(self) -> Piecewise:
        """The ladder density k, in the form that the solver takes."""
        if not self.growth:
            return self.law.tail * self.rate
        scale = min(self.law.typical, 1 / self.growth)
        fewer_atoms = decayed_atoms(*self.law.condensed.atoms, self.growth)

        def density(y: Array) -> Array:
            return self.rate * (self._discounted_density(y) + fewer_atoms(y))

        kernel = fit(density, self.law.tail.edges, scale=scale, noise=KERNEL_NOISE / self.law.typical)
        return kernel * (1 / kernel.masses.sum())  # a next minimum is certain, and any shortfall would compound

    @cached_property
    def _renewals(self) -> Piecewise:
        """m', as far as W needs it."""
        farthest = FARTHEST * self.law.typical
        if self.growth:
            return self._solve(min(farthest, FADED / self.growth))
        if self.critical:
            return self._solve(farthest)
        if self.law.tail_index < STEEPEST_POWER:  # m' dies out as slowly as the tail does
            return self._solve(self.law.tail.end)
        return self._solve(math.inf)

    def _solve(self, end: float) -> Piecewise:
        return renewal_density(self._kernel, self.law.breaks, end, self.law.typical)

    def _continued(self, renewals: Piecewise, end: float) -> Piecewise:
        """Far out, a renewal density is constant if a next renewal is certain, and otherwise zero."""
        mean_on_last_panel = renewals.coefficients[-1, 0]
        limit = mean_on_last_panel if self.growth or self.critical else 0.0
        return renewals.extended(end, limit)


def renewal_density(kernel: Piecewise, breaks: Array, end: float, scale: float) -> Piecewise:
    """The solution of g = kernel + kernel * g, where * is convolution. With no `end`, it goes on until it dies out."""
    terms, scale, trim = [Term(kernel, breaks)], min(scale, end), end == math.inf
    if rough_volterra.is_rough(breaks):
        solution = rough_volterra.solve(kernel, terms, end=end, scale=scale, trim=trim)
    else:
        solution = solve(kernel, terms, end=end, scale=scale, breaks=breaks, trim=trim, spiky=True)
    check_accuracy("The scale function", solution.error, solution.aim)
    return solution.function
