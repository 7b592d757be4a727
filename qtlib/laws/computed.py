"""The laws that models return."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, reals
from qtlib.errors import check_accuracy, warn
from qtlib.laws.base import NOISE, STEEPEST_POWER, Law
from qtlib.numerics.meshes import geometric, mesh
from qtlib.numerics.panel_errors import TAIL_DEPTH
from qtlib.numerics.piecewise import Function, Piecewise, fit, gauss, nodes, tail_sums

NO_ATOMS = (np.empty(0), np.empty(0))

MAX_PANELS = 300  # in `tail`; with more kinks than this, the panels between them are narrow enough as they are
FIT_TOLERANCE = 1e-9  # for `tail`: looser than for a law with a formula, since a computed function has errors itself
SAME_PLACE = 1e-13  # an atom's place is computed, as 0.7 - 0.3 say, so a point this close means the atom
LOST_TAIL = 1e-18  # about the probability beyond the end of a light tail, since the solvers stop there
MOMENT_ACCURACY = 1e-6  # relative: the six digits that the chapters print

# The mass past the end of a power tail
STRETCH = 4  # it is extrapolated from a stretch whose ends have this ratio
SMALL_MASS = 1e-6  # a larger share is better found by subtraction, if the total is known; a smaller one is not
EXTRAPOLATION_ERROR = 1e-7  # relative, and at best; it grows with the share that is extrapolated


class Computed(Law):
    """A model's result, with all the methods of a law: `cdf`, `sf`, `pdf`, `pmf`, `ppf`, `mean`, `lst` and so on.

    >>> from qtlib import MG1, Exponential
    >>> workload = MG1(0.5, Exponential(rate=1)).workload
    >>> round(workload.pmf(0), 6), round(workload.ppf(0.99), 4)
    (0.5, 7.824)

    It is known through the function `tail_function(x)` = P(x < X < infinity).

    `edges` run from 0 to where that function ends or is negligible, and include its jumps and kinks. Beyond them it is
    0, or a power of x if `tail_index` is finite. `total` is P(X < infinity). Where a model has a better route to the
    density, a moment or the whole of `tail` than the tail function, it passes that too. `scale` is a typical value,
    and `noise` is the absolute error of the tail function. `jumps` are the laws whose far tails decide its moments.
    A local function cannot be pickled, so with one there must be a `recipe` that makes the same law again.
    """

    def __init__(
        self,
        tail_function: Function,
        edges: Array,
        *,
        scale: float,
        atoms: tuple[ArrayLike, ArrayLike] = NO_ATOMS,
        total: float = 1.0,
        upper: float = math.inf,
        tail_index: float = math.inf,
        noise: float = 1e-16,
        density: Function | None = None,
        moments: Callable[[int], float] | None = None,
        whole_tail: Callable[[], Piecewise] | None = None,
        pointwise: Function | None = None,
        jumps: Sequence[Law] = (),
        recipe: Callable[[], Law] | None = None,
    ) -> None:
        self._tail_function = tail_function
        self._edges = edges
        self._scale = scale
        self._absolute = noise
        self._density = density
        self._moments = moments
        self._whole_tail = whole_tail
        self._pointwise = pointwise or density
        self._jumps = jumps
        self._recipe = recipe
        places, masses = (np.asarray(part, dtype=float) for part in atoms)
        self._atoms = places[masses > 0], masses[masses > 0]
        self.upper = upper
        self.tail_index = tail_index
        self.defect = 1 - total

    @staticmethod
    def from_density(
        density: Piecewise,
        atoms: tuple[ArrayLike, ArrayLike] = NO_ATOMS,
        *,
        scale: float,
        upper: float = math.inf,
        tail_index: float = math.inf,
        total: float | None = None,
        moments: Callable[[int], float] | None = None,
        pointwise: Function | None = None,
        jumps: Sequence[Law] = (),
    ) -> "Computed":
        """The law in proportion to a density and some atoms, with a power tail past the density's end if asked.

        The mass in that tail is extrapolated, unless the `total` mass is known. `pointwise` is the same density, if a
        model can give it more accurately at single points.

        >>> from qtlib.laws import Computed
        >>> from qtlib.numerics.piecewise import Piecewise
        >>> law = Computed.from_density(Piecewise.constant(1, end=3), atoms=([0], [1]), scale=1)
        >>> law.cdf([0, 1])
        array([0.25, 0.5 ])
        """
        places, masses = (np.asarray(part, dtype=float) for part in atoms)
        held = density.masses.sum() + masses.sum()
        beyond = _mass_beyond(density, tail_index, held, total) if tail_index < STEEPEST_POWER else 0.0
        total = held + beyond
        density, masses, beyond = density * (1 / total), masses / total, beyond / total
        return Computed(
            partial(_tail_of, density, places, tail_sums(masses) + beyond),
            mesh(0, max([density.end, *places]), density.edges, places),
            scale=scale,
            atoms=(places, masses),
            upper=upper,
            tail_index=tail_index,
            noise=NOISE,
            density=density,
            moments=moments,
            pointwise=partial(_divided, pointwise, total) if pointwise else None,
            jumps=jumps,
        )

    def __repr__(self: Law) -> str:
        return f"<computed law{f', infinite with probability {self.defect:.6g}' if self.defect else ''}>"

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return (self._recipe, ()) if self._recipe else super().__reduce_ex__(protocol)

    @property
    def atoms(self) -> tuple[Array, Array]:
        return self._atoms

    @property
    def typical(self) -> float:  # type: ignore[override]
        return self._scale

    @cached_property
    def tail(self) -> Piecewise:
        if isinstance(self._density, Piecewise):  # then the tail is a polynomial on each panel already
            return Piecewise.interpolate(self._sf, self._edges, self._density.coefficients.shape[1] + 1)
        if self._whole_tail:
            return self._whole_tail()
        edges = mesh(0, self._edges[-1], self._edges, geometric(self._scale, self._edges[-1]))
        if len(self._edges) > MAX_PANELS:
            return Piecewise.interpolate(self._sf, edges)
        return fit(self._sf, edges, scale=self._scale, noise=self._absolute, tolerance=FIT_TOLERANCE)

    def _breaks(self) -> Array:
        """It takes kinks everywhere to need so many panels, and a model that is given this law must know of them."""
        return self._edges if len(self._edges) > MAX_PANELS else super()._breaks()

    def pmf(self, x: ArrayLike) -> Any:
        return super().pmf(self._snapped(reals("x", x)))

    def _isf(self, q: Array) -> Array:
        if ((q > 0) & (q < TAIL_DEPTH)).any() and self.tail_index >= STEEPEST_POWER:
            warn(f"A computed tail keeps its digits down to {TAIL_DEPTH:g}, so a quantile further out may be far off.")
        return super()._isf(q)

    def _search(self, rest: Array, at_start: Array | bool = False) -> Array:
        return self._snapped(super()._search(rest, at_start))

    def _snapped(self, x: Array) -> Array:
        """The points x, with those that miss an atom only by rounding moved onto it."""
        places, _ = self._atoms
        places = np.append(places, np.inf)
        nearest = places[np.minimum(np.searchsorted(places, x * (1 - SAME_PLACE)), len(places) - 1)]
        return np.where(nearest <= x * (1 + SAME_PLACE), nearest, x)

    def _sf(self, x: Array) -> Array:
        end = self._edges[-1]
        values = self._tail_function(np.minimum(x, end).ravel()).reshape(x.shape)
        if self.tail_index < STEEPEST_POWER:
            return values * np.maximum(x / end, 1) ** -self.tail_index
        return np.where(x < end, values, 0.0)

    def _pdf(self, x: Array) -> Array:
        end = self._edges[-1]
        within = self._pointwise(np.minimum(x, end)) if self._pointwise else super()._pdf(x)
        if self.tail_index < STEEPEST_POWER:
            return np.where(x <= end, within, self.tail_index * self._sf(x) / np.maximum(x, end))
        return np.where(x <= end, within, 0.0)

    def _moment(self, k: int) -> float:
        if self._moments:
            return self._moments(k)
        value = super()._moment(k)
        if self.upper == math.inf and self.tail_index >= STEEPEST_POWER and value > 0:
            # A jump of size x keeps a level near x for a time like x, so moment k rests on their next one.
            cut_off = max((2 * jump._share_beyond_tail(k + 1) for jump in self._jumps), default=0)
            lost = LOST_TAIL * self.tail.end**k / value + cut_off
            check_accuracy(f"Relative to its size, moment {k}", lost, aim=MOMENT_ACCURACY)
        return value

    def _var(self) -> float:
        mean = self._moment(1)
        if self._moments or self.upper == math.inf:
            return super()._var()
        # Centre first: under a high bound, the second moment and the squared mean share most of their digits.
        # Below the lowest value the integrand is zero, and over a long stretch its rounding errors would add up.
        places, _ = self._atoms
        lowest = min([self._density.edges[0], *places]) if isinstance(self._density, Piecewise) else 0
        edges = mesh(lowest, self.tail.end, self.tail.edges, [mean])
        x = nodes(edges)
        return max(float(2 * ((x - mean) * (self.tail(x) - (x < mean))) @ gauss().weights @ np.diff(edges)), 0)


def _divided(function: Function, divisor: float, x: Array) -> Array:
    return function(x) / divisor


def _tail_of(density: Piecewise, places: Array, from_atom_on: Array, x: Array) -> Array:
    return density.above(x) + from_atom_on[np.searchsorted(places, x, side="right")]


def _mass_beyond(density: Piecewise, tail_index: float, held: float, total: float | None) -> float:
    """The mass of a power tail past the end of its density. The masses of successive stretches fall geometrically."""
    # The last stretch may feel the artificial end, so the one before it is the better guide.
    far, farther = density.above([density.end / STRETCH**2, density.end / STRETCH])
    fall = STRETCH**tail_index
    beyond = max(far - farther, 0) / fall / (fall - 1)
    if total and beyond > SMALL_MASS * held:
        return total - held
    share = beyond / held
    check_accuracy("A law with so heavy a tail", share**2 + EXTRAPOLATION_ERROR * share)
    return beyond
