"""Laws made from other laws."""

from functools import cached_property

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import check_accuracy
from qtlib.laws.averages import averaged
from qtlib.laws.base import NEGLIGIBLE, STEEPEST_POWER, Law
from qtlib.laws.computed import Computed
from qtlib.laws.discrete import MAX_PAIRS, Discrete, heavy_pairs, merged_atoms
from qtlib.numerics.meshes import geometric, mesh, thinned
from qtlib.numerics.piecewise import Piecewise, fit, tail_sums
from qtlib.numerics.rough_volterra import AIM, is_rough

JUST_ABOVE = 1 + 4e-16  # two floats up, so that a sum which equals x but for rounding does not count as above it
SAME_PLACE = 1e-15  # relative; a difference that equals x but for rounding does not count as above it either
EXCESS_PANELS = 100  # to start a fit from; subtracting a second variable smooths most kinks of the first away
EXCESS_NOISE = 1e-11  # the second law may be a computed one, and a fit must not chase its errors


def capped(law: Law, cap: float) -> Law:
    """The law of min(X, cap)."""
    if law.upper <= cap:
        return law
    if isinstance(law, Discrete):
        return Discrete.from_weights(np.minimum(law.values, cap), law.probabilities)
    return Capped(law, cap)


def summed(first: Law, second: Law) -> Law:
    """The law of the sum of two independent variables."""
    if first.upper == 0:
        return second
    if (pairs := len(first.atoms[0]) * len(second.atoms[0])) > MAX_PAIRS:
        raise ValueError(
            f"A sum of these two laws takes {pairs:,} values, past the size limit of {MAX_PAIRS:,}. Round the "
            "measurements, or add them in pairs and give the sums as one law."
        )
    for measured, other in (first, second), (second, first):
        if is_rough(measured.breaks) and other.tail_index >= STEEPEST_POWER and not other.atoms[0].size:
            return _measured_plus_density(measured, other)
    total = Sum(first, second)
    if isinstance(first, Discrete) and isinstance(second, Discrete):
        return Discrete.from_weights(*total.atoms)
    return total


def _measured_plus_density(measured: Law, other: Law) -> Law:
    """X + Y has the density x -> E[f(x - X)], where f is that of Y."""
    end, scale = measured.tail.end + other.tail.end, min(measured.typical, other.typical)
    found = averaged(measured, other.density * scale, sign=1, law_sign=-1, end=end, scale=scale)
    check_accuracy("A sum with a measured part", found.error, AIM)
    upper, typical = measured.upper + other.upper, measured.typical + other.typical
    return Computed.from_density(found.function, scale=typical, upper=upper, tail_index=measured.tail_index)


class Capped(Law):
    """The law of min(X, cap). All the mass from the cap upwards becomes an atom on it."""

    def __init__(self, law: Law, cap: float) -> None:
        self.law, self.cap, self.upper = law, cap, cap

    @cached_property
    def atoms(self) -> tuple[Array, Array]:  # type: ignore[override]
        places, masses = self.law.atoms
        below = places < self.cap
        on_cap = self.law.sf(self.cap) + self.law.pmf(self.cap)
        places, masses = np.append(places[below], self.cap), np.append(masses[below], on_cap)
        return places[masses > NEGLIGIBLE], masses[masses > NEGLIGIBLE]

    @cached_property
    def condensed(self) -> Law:
        return self if self.law.condensed is self.law else Capped(self.law.condensed, self.cap)

    def _breaks(self) -> Array:
        return np.append(self.law._breaks(), self.cap)

    def _sf(self, x: Array) -> Array:
        return np.where(x < self.cap, self.law._sf(x), 0.0)


class Sum(Law):
    """The law of X + Y, for independent X and Y: P(X + Y > x) = P(X > x) + P(X <= x, Y > x - X)."""

    def __init__(self, first: Law, second: Law) -> None:
        self.first, self.second = first, second
        self.upper, self.tail_index = first.upper + second.upper, min(first.tail_index, second.tail_index)

    @cached_property
    def atoms(self) -> tuple[Array, Array]:  # type: ignore[override]
        (x, p), (y, q) = self.first.atoms, self.second.atoms
        return merged_atoms(np.add.outer(x, y), np.outer(p, q))

    @property
    def typical(self) -> float:  # type: ignore[override]
        return self.first.typical + self.second.typical

    def _breaks(self) -> Array:
        return np.add.outer(np.append(0, self.first.breaks), np.append(0, self.second.breaks)).ravel()

    def _sf(self, x: Array) -> Array:
        return self.first._sf(x) + self.first.average(self.second.tail.mirror(), -x * JUST_ABOVE)

    def _moment(self, k: int) -> float:
        return self.first.mean() + self.second.mean() if k == 1 else super()._moment(k)


class Excess(Law):
    """The law of max(X - Y, 0), for independent X and Y: P(X - Y > u) = E[P(X > Y + u)].

    Its `tail` goes as far as `reach`, and its `breaks` are those of X, as they are when Y has one atom, at zero.
    """

    def __init__(self, first: Law, second: Law, *, reach: float) -> None:
        self.first, self.second, self.reach = first, second, reach
        self.upper, self.tail_index = first.upper, first.tail_index

    @property
    def breaks(self) -> Array:  # type: ignore[override]
        return self.first.breaks

    @cached_property
    def atoms(self) -> tuple[Array, Array]:  # type: ignore[override]
        (x, p), (y, q) = self.first.atoms, self.second.atoms
        i, j = heavy_pairs(p, q)
        positive = x[i] - y[j] > SAME_PLACE * x[i]
        places, masses = merged_atoms((x[i] - y[j])[positive], (p[i] * q[j])[positive])
        return np.append(0, places), np.append(1 - self.sf(0), masses)

    @cached_property
    def tail(self) -> Piecewise:
        scale = self.second.typical
        edges = mesh(0, self.reach, thinned(self.first.tail.edges, EXCESS_PANELS), geometric(scale, self.reach))
        return fit(self._sf, edges, scale=scale, noise=EXCESS_NOISE)

    def _sf(self, x: Array) -> Array:
        """The atoms of X meet the exact law of Y. The rest of X has a continuous tail, and a condensed Y will do."""
        places, masses = self.first.atoms
        values = self.second.condensed.average(self._tail_without_atoms, x)
        for index, level in np.ndenumerate(x if places.size else np.empty(0)):
            values[index] += self.second.cdf(places - level - SAME_PLACE * places) @ masses
        return values

    @cached_property
    def _tail_without_atoms(self) -> Piecewise:
        places, masses = self.first.atoms
        if not places.size:
            return self.first.tail
        in_atoms = tail_sums(masses)
        return Piecewise.interpolate(
            lambda x: self.first._sf(x) - in_atoms[np.searchsorted(places, x, side="right")], self.first.tail.edges
        )
