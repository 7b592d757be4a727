"""The peaks of Z in one busy period with a capacity b.

Z moves like the insurer's reserve of chapter 5, with the stays at the barrier cut out, so each stay is one peak at b.
The flipped process of section 5.12 is b - Z. So Z spends the time g(b - y) dy near y, and drops at the rate mu.

From a start at a, there are on average c peaks at b itself, which is E[N_over] in (5.25). Below b the peaks have the
density p_b(y) = mu g(b - y), for the g of (5.26):

    c = mu W(a) / W'(b),    p_b(y) = c W'(b - y) - mu W(a - y).

As written, both can be made of numbers too large for floats. So we take from `peaks` the density p with no capacity,
and U(b). No stair is above b, so U(b) is the sum over all the stairs, exp(-eta b) W(a), averaged over the start.
Subtracting p removes the term W(a - y), and since mu W(a) = c W'(b), what is left is

    p_b(y) - p(y) = c (W'(b - y) - exp(-eta y) W'(b)).

Now put W' = m' + eta W. By the formula for W in `scale_function`, the two large values of W differ only by an integral
of m', which we call K: exp(-eta y) W(b) - W(b - y) = K(b - y). So the code computes

    c = mu U(b) / (exp(-eta b) W'(b)),
    p_b(y) = p(y) + c (m'(b - y) - exp(-eta y) m'(b) - eta K(b - y)),
    K(x) = integral of exp(-eta (u - x)) m'(u) over x < u < b.

Averaging these formulas gives those for a random start. After an exceptional first service the start is R - A, which
counts nothing if it is negative. That service's own peak, at R, is in neither c nor p_b.

Overload brings the opposite trouble. Z then stays near b, so m' = W' can die out exponentially, and c grows as fast. We
therefore hold m'(x) times exp(tilt x), and the peaks at each level y times exp(-tilt y), for a rate `tilt` that keeps
every number moderate. In the formula for p_b, exp(-eta y) then becomes exp(-(eta + tilt) y). Below load 1, tilt is 0.

To find it, multiply the equation (5.16) for W' by exp(tilt x). The weight in its integral, called the kernel, becomes
mu exp(tilt y) Gbar(y). We choose the tilt that makes this a probability density up to b, since the solution then
neither grows nor dies out exponentially.
(The `tilted` of the scale function is another thing: there the factor is exp(-eta x).)
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from qtlib.arguments import Array
from qtlib.laws.base import NOISE
from qtlib.models.gm1.peaks import Peaks
from qtlib.models.gm1.stairs import TOLERANCE
from qtlib.models.scale_function import renewal_density
from qtlib.numerics.convolution import convolve, decayed_above, decayed_below
from qtlib.numerics.meshes import geometric, graded, mesh, thinned
from qtlib.numerics.piecewise import Piecewise, fit, gauss, nodes
from qtlib.numerics.roots import positive_root

ROUNDING = 1e-14  # what is left of a difference that should be zero, relative to its terms

# Any tilt near the true rate keeps the numbers moderate, so a rough integral will do to find it.
TILT_GAP_EDGES = 400
TILT_EVEN_EDGES = 9
TILT_EDGE_RATIO = 2  # between one edge and the next, on the way out from zero


class BoundedPeaks(Peaks):
    """The peaks of a busy period whose capacity is within reach."""

    @cached_property
    def tilted_top(self) -> float:
        """c exp(-tilt b)."""
        wait, b = self.wait, self.wait.capacity
        slope = self._renewals_at_capacity
        if wait.eta:
            slope = wait.eta * wait.scale.tilted(b) + math.exp(-wait.eta * b) * slope
        return wait.rate * float(self.weighted_stairs(np.array([b]))[0]) / slope

    @cached_property
    def tilted_density(self) -> Piecewise:
        """The function p_b(y) exp(-tilt y)."""
        b, eta, tilt = self.wait.capacity, self.wait.eta, self.tilt
        renewals, at_capacity = self._renewals, self._renewals_at_capacity
        integral = decayed_above(renewals, eta)

        def density(y: Array) -> Array:
            turned_back = renewals(b - y) - np.exp(-(eta + tilt) * y) * at_capacity
            if eta:
                turned_back -= eta * integral(b - y)
            return np.exp(-tilt * y) * self.free_density(y) + self.tilted_top * turned_back

        edges = mesh(0, b, self.free_edges(b), b - renewals.edges, graded(1 / tilt if tilt else b, b))
        return fit(density, edges, scale=self.wait.fine_scale, noise=self._noise(), tolerance=TOLERANCE)

    @cached_property
    def mean_busy_period(self) -> float:
        """E[T] = E[R] + (the integral of p_b) / mu, since below b the peaks come at the rate mu."""
        wait, b = self.wait, self.wait.capacity
        with np.errstate(over="ignore"):
            peaks = np.exp(self.tilt * b) * decayed_below(self.tilted_density, self.tilt)(np.array([b]))[0]
        return wait.start.mean() + float(peaks) / wait.rate

    @cached_property
    def tilt(self) -> float:
        """The rate at which mu exp(tilt y) Gbar(y) integrates to 1 over 0 < y < b, or 0 below load 1."""
        wait = self.wait
        if wait.eta:
            return 0.0
        end = min(wait.capacity, wait.gaps.upper)
        gap_edges, even_edges = thinned(wait.gaps.tail.edges, TILT_GAP_EDGES), np.linspace(0, end, TILT_EVEN_EDGES)
        edges = mesh(0, end, gap_edges, geometric(wait.fine_scale, end, TILT_EDGE_RATIO), even_edges)
        y, weights = nodes(edges), np.diff(edges)[:, None] * gauss().weights
        logs = wait.gaps.log_sf(y) + np.log(wait.rate * weights)
        return positive_root(lambda tilt: special.logsumexp(logs + tilt * y), 1 / end)

    def tilted_gap_tail(self, y: Array, x: Array | float = 0.0) -> Array:
        """exp(tilt y) Gbar(y + x). Either factor alone may be beyond the range of floats."""
        return np.exp(self.tilt * y + self.wait.gaps.log_sf(y + x))

    @cached_property
    def tilted_kernel(self) -> Piecewise:
        """mu exp(tilt y) Gbar(y), the kernel of the renewal equation that exp(tilt x) W'(x) solves in overload."""
        wait = self.wait
        end = min(wait.capacity, wait.gaps.upper)
        edges = mesh(0, end, wait.gaps.tail.edges, geometric(wait.fine_scale, end))

        def kernel(y: Array) -> Array:
            return wait.rate * np.exp(self.tilt * y + wait.gaps.condensed.log_sf(y))

        return fit(kernel, edges, scale=wait.fine_scale, noise=NOISE * wait.rate)

    @cached_property
    def _renewals(self) -> Piecewise:
        """The function m'(x) exp(tilt x), up to b."""
        wait = self.wait
        if wait.eta:
            return self.stairs.renewals
        return renewal_density(self.tilted_kernel, wait.gaps.breaks, wait.capacity, wait.gaps.typical)

    @cached_property
    def _renewals_at_capacity(self) -> float:
        """m'(b) exp(tilt b), from the right. One more pass through the renewal equation makes it accurate."""
        wait, b = self.wait, np.array([self.wait.capacity])
        if wait.eta:
            return float(wait.scale.ladder_renewals(b, self._renewals)[0])
        return float((wait.rate * self.tilted_gap_tail(b) + convolve(self._renewals, self.tilted_kernel, b))[0])

    def _noise(self) -> float:
        """The rounding error in the tilted density, which the fit must not chase."""
        wait = self.wait
        cancelling = self.tilted_top * self._renewals_at_capacity
        if wait.start.upper > 0 or not wait.eta:  # otherwise p is a bare exponential, in which nothing cancels
            cancelling += wait.rate * self.stairs.count
        return ROUNDING * cancelling + NOISE * wait.rate
