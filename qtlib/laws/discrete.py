"""Laws that consist of atoms."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, number, probabilities, sizes, unmasked
from qtlib.laws.base import STEEPEST_POWER, Law
from qtlib.numerics.piecewise import Piecewise, chunks, tail_sums

MAX_MEASUREMENTS = 1_000_000  # a size limit: the time and the memory of a model grow in proportion
MAX_PAIRS = 4_000_000  # of atoms of two laws that are listed; with more, a typical pair has a mass below 3e-7
HEAVIEST = 300  # atoms of each law that are paired even then
LONGEST_SHOWN = 8  # a law with more values prints as a summary
TERMS_AT_ONCE = 2**20  # bounds the memory of a vectorised step

# Condensing a large sample
FEW_ATOMS = 4000  # so many are quick enough as they are
CONDENSING_ERROR = 2e-8  # relative to the mean, and at worst; it is usually a quarter of this

# What is put down to rounding
LEVEL_SLACK = 1e-14  # in a sum of probabilities, so that 0.1 + 0.7 does not fall short of 0.8
MASS_SLACK = 1e-12  # in the total of all atoms
RATIO_SLACK = 1e-13  # in the ratio of two values
SLOT_SLACK = 1e-9  # in a whole number of slots
LARGEST_WHOLE = 2**53  # past this, floats skip whole numbers


class Discrete(Law):
    """A law given as `{value: probability}`. The arrays `values` and `probabilities` hold it in order.

    >>> from qtlib import Discrete
    >>> Discrete({1: 0.25, 3: 0.75}).mean()
    2.5
    """

    def __init__(self, table: Mapping[float, float]) -> None:
        if not hasattr(table, "items"):
            raise TypeError(f"table must be a dictionary such as {{1: 0.5, 3: 0.5}}, not a {type(table).__name__}.")
        values = sizes("the values in table", [value for value, _ in table.items()])
        self._hold(values, probabilities("the probabilities in table", [mass for _, mass in table.items()]))

    @staticmethod
    def from_weights(values: Array, weights: Array) -> "Discrete":
        """The law with probabilities in proportion to `weights`, for arrays that are known to be valid.

        >>> import numpy as np
        >>> from qtlib import Discrete
        >>> Discrete.from_weights(np.array([1, 3]), np.array([10, 30]))
        Discrete({1: 0.25, 3: 0.75})
        """
        law = object.__new__(Discrete)
        law._hold(np.asarray(values, dtype=float), weights / weights.sum())
        return law

    def _hold(self, values: Array, masses: Array) -> None:
        values, masses = values[masses > 0], masses[masses > 0]
        if (np.diff(values) <= 0).any():
            values, masses = merged_atoms(values, masses)
        self.values, self.probabilities, self.upper = values, masses, float(values[-1])

    def __repr__(self) -> str:
        if len(self.values) > LONGEST_SHOWN:
            return f"<{type(self).__name__} law on {len(self.values)} values, mean {self.mean():.6g}>"
        pairs = zip(self.values, self.probabilities, strict=True)
        return f"Discrete({{{', '.join(f'{value:g}: {mass:.6g}' for value, mass in pairs)}}})"

    @property
    def atoms(self) -> tuple[Array, Array]:
        return self.values, self.probabilities

    @cached_property
    def _at_least(self) -> Array:
        return tail_sums(self.probabilities)

    @cached_property
    def _at_most(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.probabilities[:-1]), [1]])

    @cached_property
    def tail(self) -> Piecewise:
        """P(X > x) as a step function.

        >>> from qtlib import Discrete
        >>> Discrete({1: 0.25, 3: 0.75}).tail.edges
        array([0., 1., 3.])
        """
        edges = np.union1d([0, self.upper or 1], self.condensed.values)
        return Piecewise(edges, self.condensed._sf(edges[:-1])[:, None])

    @cached_property
    def condensed(self) -> "Discrete":
        """The same law, with each group of very close values merged into one at their mean.

        >>> import numpy as np
        >>> from qtlib import Empirical
        >>> round(Empirical(np.linspace(0, 1, 100_000)).condensed.mean(), 12)
        0.5
        """
        if len(self.values) <= FEW_ATOMS:
            return self
        # Moving a group of atoms to its mean changes the integral of the tail by at most its mass times its width / 4.
        groups = _groups(self.values, self._at_most, largest=4 * CONDENSING_ERROR * self.mean())
        masses = np.add.reduceat(self.probabilities, groups)
        fewer = Discrete.from_weights(np.add.reduceat(self.values * self.probabilities, groups) / masses, masses)
        vars(fewer)["condensed"] = fewer  # a second round would add its error to the first
        return fewer

    @property
    def density(self) -> Piecewise:  # type: ignore[override]
        return Piecewise.constant(0, self.tail.end)

    def _sf(self, x: Array) -> Array:
        return self._at_least[np.searchsorted(self.values, x, side="right")]

    def _cdf(self, x: Array) -> Array:
        return self._at_most[np.searchsorted(self.values, x, side="right")]

    def _pdf(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _ppf(self, q: Array) -> Array:
        return np.where(q == 1, self.upper, self.values[np.searchsorted(self._at_most[1:], q * (1 - LEVEL_SLACK))])

    def _isf(self, q: Array) -> Array:
        return self.values[np.searchsorted(-self._at_least[1:], -q * (1 + LEVEL_SLACK))]

    def _lst(self, s: np.ndarray) -> np.ndarray:
        result = np.zeros_like(s)
        for rows in chunks(len(s), 1 + TERMS_AT_ONCE // len(self.values)):
            result[rows] = np.exp(-s[rows, None] * self.values) @ self.probabilities
        return result

    def _moment(self, k: int) -> float:
        return float(self.values**k @ self.probabilities)

    def _var(self) -> float:
        return float((self.values - self.mean()) ** 2 @ self.probabilities)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        if len(self.values) == 1:
            return np.full(size, self.upper)
        return rng.choice(self.values, size, p=self.probabilities)


class Deterministic(Discrete):
    """The law of a constant: P(X = value) = 1.

    >>> from qtlib import Deterministic
    >>> Deterministic(2).cdf([1.9, 2])
    array([0., 1.])
    """

    def __init__(self, value: float) -> None:
        self.value = number("value", value, zero=True)
        self._hold(np.array([self.value]), np.ones(1))

    def __repr__(self) -> str:
        return f"Deterministic({self.value:g})"


class Empirical(Discrete):
    """The law that gives equal weight to each of your measurements: a list, an array or a pandas column.

    The masked entries of a masked array are left out.

    >>> from qtlib import Empirical
    >>> Empirical([2.5, 1, 4, 1])
    Discrete({1: 0.5, 2.5: 0.25, 4: 0.25})
    """

    def __init__(self, samples: ArrayLike) -> None:
        if sum(length > 1 for length in np.shape(np.asarray(samples, dtype=object))) > 1:
            raise ValueError(f"samples has shape {np.shape(samples)}; pick one column, or flatten it if all are alike.")
        measurements = sizes("samples", unmasked(samples))
        if len(measurements) > MAX_MEASUREMENTS:
            raise ValueError(
                f"samples has {len(measurements):,} values, past the size limit of {MAX_MEASUREMENTS:,}. Take a random "
                "subset, or round them and give the share of each value to Discrete."
            )
        values, counts = np.unique(measurements, return_counts=True)
        self._hold(values, counts / counts.sum())


def _groups(values: Array, mass_before: Array, largest: float) -> Array:
    """The first index of each of a row of groups, in which the mass times the width is at most `largest`."""
    firsts = np.zeros(1, dtype=int)
    while True:
        ends = np.append(firsts[1:], len(values))
        too_large = (mass_before[ends] - mass_before[firsts]) * (values[ends - 1] - values[firsts]) > largest
        if not too_large.any():
            return firsts
        firsts = np.union1d(firsts, (firsts + ends)[too_large] // 2)


def merged_atoms(places: Array, masses: Array) -> tuple[Array, Array]:
    """The distinct places in order, each with its total mass. The two arrays may have any one shape."""
    distinct, index = np.unique(places.ravel(), return_inverse=True)
    return distinct, np.bincount(index, masses.ravel())


def heavy_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    """The indices of all pairs from two lists of masses. Past `MAX_PAIRS`, only the heaviest are paired."""
    most = HEAVIEST if len(first) * len(second) > MAX_PAIRS else None
    i, j = np.meshgrid(np.argsort(-first)[:most], np.argsort(-second)[:most])
    return i.ravel(), j.ravel()


def common_lattice(*laws: Law, finest: int = 1000) -> float | None:
    """The largest span of which the laws take only whole multiples, if none takes more than `finest` of them."""
    if not all(map(_is_all_atoms, laws)):
        return None
    atoms = [law.atoms for law in laws]
    values = np.concatenate([places for places, _ in atoms])
    top, steps = float(values.max()), 1
    for value in values:
        ratio = Fraction(value / top).limit_denominator(finest)
        steps = math.lcm(steps, ratio.denominator)
        if steps > finest or abs(ratio - value / top) > RATIO_SLACK:
            return None
    return top / steps


def in_slots(name: str, law: Law) -> Discrete:
    """Return the argument called `name` as a law on the whole numbers, or say why it is not one."""
    if law.tail_index < STEEPEST_POWER and law.atoms[0].size:
        raise ValueError(f"{name} has a power tail, which a table of slots would cut off; truncate it yourself.")
    if not _is_all_atoms(law):
        raise ValueError(f"{name} must take whole numbers of slots, but {law!r} is continuous; use a Discrete law.")
    values, masses = law.atoms
    whole = np.round(values)
    wrong = (np.abs(values - whole) > SLOT_SLACK) | (whole > LARGEST_WHOLE)
    if wrong.any():
        raise ValueError(
            f"{name} must take whole (integer) numbers of slots, not {values[wrong][0]:g}; "
            "round the values or change the length of a slot."
        )
    return Discrete.from_weights(whole, masses)


def _is_all_atoms(law: Law) -> bool:
    _, masses = law.atoms
    return bool(masses.sum() >= 1 - MASS_SLACK)
