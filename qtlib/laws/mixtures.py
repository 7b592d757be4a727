"""Laws made by choosing among other laws."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, number, probabilities, sizes
from qtlib.laws.base import Law
from qtlib.laws.continuous import Erlang, Exponential
from qtlib.laws.discrete import Deterministic
from qtlib.laws.scipy_laws import LawLike, as_law

CONSTANT = 1e-16  # a smaller scv is lost in rounding next to 1, and would need more phases than floats can count
ABOVE_ONE = 1 + 1e-12  # an scv is taken to be 1...
WHOLE_PHASES = 1e-11  # ...or 1 / k, if it differs from that only by rounding


class Mixture(Law):
    """With probability `weights[i]`, a draw from `laws[i]`. So P(X > x) = Σ weights[i] laws[i].sf(x).

    >>> from qtlib import Deterministic, Exponential, Mixture
    >>> law = Mixture([0.25, 0.75], [Deterministic(0), Exponential(rate=1)])
    >>> law.pmf(0), law.mean()
    (0.25, 0.75)
    """

    def __init__(self, weights: ArrayLike, laws: Sequence[LawLike]) -> None:
        shares = probabilities("weights", weights)
        given = [as_law(f"laws[{i}]", law) for i, law in enumerate(laws)]
        if len(given) != len(shares):
            raise ValueError(f"weights has {len(shares)} entries and laws has {len(given)}; give one weight per law.")
        self.weights, self.laws = shares[shares > 0], tuple(given[i] for i in np.flatnonzero(shares))
        self.upper = max(law.upper for law in self.laws)
        self.tail_index = min(law.tail_index for law in self.laws)

    def _average(self, quantity: Callable[[Law], Any]) -> Any:
        return sum(weight * quantity(law) for weight, law in zip(self.weights, self.laws, strict=True))

    @cached_property
    def atoms(self) -> tuple[Array, Array]:  # type: ignore[override]
        """The places with positive probability in any of the laws, and their weighted probabilities.

        >>> from qtlib import Deterministic, Exponential, Mixture
        >>> Mixture([0.25, 0.75], [Deterministic(2), Exponential(rate=1)]).atoms
        (array([2.]), array([0.25]))
        """
        atoms = [law.atoms for law in self.laws]
        places = np.unique(np.concatenate([own_places for own_places, _ in atoms]))
        return places, self._average(lambda law: law.pmf(places))

    @cached_property
    def condensed(self) -> Law:
        """The mixture of the condensed laws.

        >>> from qtlib import Deterministic, Exponential, Mixture
        >>> law = Mixture([0.25, 0.75], [Deterministic(2), Exponential(rate=1)])
        >>> law.condensed is law
        True
        """
        parts = [law.condensed for law in self.laws]
        return self if all(map(operator.is_, parts, self.laws)) else Mixture(self.weights, parts)

    @property
    def decay_rate(self) -> float:  # type: ignore[override]
        return min(law.decay_rate for law in self.laws)

    def cumulant(self, s: float) -> float:
        return float(np.logaddexp.reduce(np.log(self.weights) + [law.cumulant(s) for law in self.laws]))

    def _breaks(self) -> Array:
        return np.concatenate([law._breaks() for law in self.laws])

    def _sf(self, x: Array) -> Array:
        return self._average(lambda law: law._sf(x))

    def log_sf(self, x: Array) -> Array:
        return np.logaddexp.reduce(
            [math.log(w) + law.log_sf(x) for w, law in zip(self.weights, self.laws, strict=True)]
        )

    def _cdf(self, x: Array) -> Array:
        return self._average(lambda law: law._cdf(x))

    def _pdf(self, x: Array) -> Array:
        return self._average(lambda law: law._pdf(x))

    def _lst(self, s: np.ndarray) -> np.ndarray:
        return self._average(lambda law: law._lst(s))

    def _moment(self, k: int) -> float:
        return self._average(lambda law: law.moment(k))

    def _var(self) -> float:
        return self._average(lambda law: law.var() + (law.mean() - self.mean()) ** 2)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        chosen, samples = rng.choice(len(self.laws), size, p=self.weights), np.empty(size)
        for i, law in enumerate(self.laws):
            where = np.flatnonzero(chosen == i)
            samples[where] = law._rvs(len(where), rng)
        return samples


class Hyperexponential(Mixture):
    """With probability `probs[i]`, an exponential time with rate `rates[i]`. It is burstier than the exponential.

    Its tail is P(X > x) = Σ probs[i] exp(-rates[i] x).

    >>> from qtlib import Hyperexponential
    >>> Hyperexponential([0.5, 0.5], rates=[1, 4]).mean()
    0.625
    """

    def __init__(self, probs: ArrayLike, *, rates: ArrayLike) -> None:
        self.probs, self.rates = probabilities("probs", probs), sizes("rates", rates)
        if len(self.probs) != len(self.rates):
            raise ValueError(f"probs has {len(self.probs)} entries and rates has {len(self.rates)}; make them match.")
        super().__init__(self.probs, [Exponential(rate=number("rates", rate)) for rate in self.rates])


def from_moments(*, mean: float, scv: float) -> Law:
    """A law with the given mean and squared coefficient of variation (variance / mean**2).

    It changes continuously with `scv`: constant at 0, a mixture of two neighbouring Erlang laws below 1, exponential
    at 1, and above 1 a hyperexponential whose two branches carry half of the mean each.

    >>> from qtlib import from_moments
    >>> from_moments(mean=2, scv=0.25)
    Erlang(4, rate=2)
    """
    mean, scv = number("mean", mean), number("scv", scv, zero=True)
    if scv < CONSTANT:
        return Deterministic(mean)
    if scv > ABOVE_ONE:
        rare = 1 / (scv + 1) / (1 + math.sqrt((scv - 1) / (scv + 1)))
        return Hyperexponential([1 - rare, rare], rates=[2 * (1 - rare) / mean, 2 * rare / mean])
    if abs(scv * round(1 / scv) - 1) < WHOLE_PHASES:
        k = round(1 / scv)
        return Erlang(k, rate=k / mean) if k > 1 else Exponential(rate=1 / mean)
    k = math.ceil(1 / scv)
    # The chance of k - 1 phases in place of k that gives this scv; the common rate then sets the mean.
    fewer = float(np.clip((k * scv - math.sqrt(max(k * (1 + scv - k * scv), 0))) / (1 + scv), 0, 1))
    rate = (k - fewer) / mean
    return Mixture([fewer, 1 - fewer], [Erlang(k - 1, rate=rate), Erlang(k, rate=rate)])
