"""A law as a simulation sees it."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, count, reals, unmasked
from qtlib.errors import warn
from qtlib.simulation.estimates import (
    BATCHES,
    Estimate,
    batch_means,
    check_length,
    estimate_statistic,
    probability_from_batches,
    probability_from_trials,
    stacked,
    unchecked_mean,
)


class EstimatedLaw:
    """Observed `samples`, with the methods of a law. Each method returns an `Estimate`.

    Say `correlated` for successive observations of one queue. No sample can show that a variance is infinite, so a
    simulator that knows its inputs to be heavy-tailed says below which order the moments have `reliable` intervals.

    >>> from qtlib import Exponential
    >>> from qtlib.simulation import EstimatedLaw
    >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
    >>> law.sf(1)
    0.372 (95% interval 0.363 to 0.382)
    """

    def __init__(self, samples: ArrayLike, *, correlated: bool = False, reliable: float = math.inf) -> None:
        self.samples = reals("samples", unmasked(samples)).ravel()
        self.correlated, self.reliable = correlated, reliable

    def __repr__(self) -> str:
        return f"<estimated law from {len(self.samples):,} observations>"

    def mean(self) -> Estimate:
        """E[X], from the average of the samples.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.mean()
        1.001 (95% interval 0.982 to 1.021)
        """
        return self.moment(1)

    def moment(self, k: int) -> Estimate:
        """E[X**k], from the average of the k-th powers.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.moment(2)
        2.00 (95% interval 1.92 to 2.10)
        """
        self.check(count("k", k, least=0))
        return unchecked_mean(self.samples if k == 1 else self.samples**k, self.correlated)

    def var(self) -> Estimate:
        """The variance, from the average squared distance to the mean.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.var()
        1.00 (95% interval 0.95 to 1.07)
        """
        self.check(2)
        mean = self.samples.mean()
        return unchecked_mean((self.samples - mean) ** 2 if mean < np.inf else self.samples, self.correlated)

    def cdf(self, x: ArrayLike) -> Estimate:
        """P(X <= x), from the share of the samples that are at most x.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.cdf(1)
        0.628 (95% interval 0.618 to 0.637)
        """
        return self._probability(lambda batch: _at_most(batch, x))

    def sf(self, x: ArrayLike) -> Estimate:
        """P(X > x), from the share of the samples above x.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.sf(3)
        0.0491 (95% interval 0.0450 to 0.0535)
        """
        return self._probability(lambda batch: len(batch) - _at_most(batch, x))

    def pmf(self, x: ArrayLike) -> Estimate:
        """P(X = x), from the share of the samples that equal x.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.pmf(0)
        0.00000 (95% interval 0.00000 to 0.00038)
        """
        points = reals("x", x)
        return self._probability(lambda batch: batch.searchsorted(points, "right") - batch.searchsorted(points))

    def ppf(self, q: ArrayLike) -> Estimate:
        """The quantile: the smallest sample that at least a share q of the samples do not exceed.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.ppf(0.5)
        0.703 (95% interval 0.683 to 0.723)
        """
        self.check()
        return estimate_statistic(lambda batch: np.quantile(batch, np.asarray(q), method="inverted_cdf"), self.samples)

    def isf(self, q: ArrayLike) -> Estimate:
        """The smallest sample that at most a share q of the samples exceed.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> round(EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1)).isf(0.1).value, 1)
        2.3
        """
        return self.ppf(1 - reals("q", q))

    def median(self) -> Estimate:
        """The smallest sample that at least half of the samples do not exceed.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1)).median()
        0.703 (95% interval 0.683 to 0.723)
        """
        return self.ppf(0.5)

    def lst(self, s: ArrayLike) -> Estimate:
        """E[exp(-s X)] for real s.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.lst(1)
        0.499 (95% interval 0.493 to 0.505)
        """
        if np.iscomplexobj(s):
            raise ValueError("s must be real, since a confidence interval is.")
        self.check()
        finite = self.samples < np.inf
        values = np.where(finite, self.samples, 0)
        each = [unchecked_mean(np.exp(-one * values) * finite, self.correlated) for one in np.ravel(s)]
        return stacked(each, np.shape(s))

    def given_finite(self) -> "EstimatedLaw":
        """The law of X given X < infinity, from the finite samples alone.

        >>> from qtlib.simulation import EstimatedLaw
        >>> EstimatedLaw([1, 2, float("inf")]).given_finite().samples
        array([1., 2.])
        """
        return EstimatedLaw(self.samples[self.samples < np.inf], correlated=self.correlated, reliable=self.reliable)

    def check(self, order: int = 0) -> None:
        """Warn if the run cannot support an interval for a moment of this order, or at order 0 for a probability.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import EstimatedLaw
        >>> law = EstimatedLaw(Exponential(rate=1).rvs(10_000, rng=1))
        >>> law.check(order=2)  # all is well, so it says nothing
        """
        check_length(self.samples, self.correlated)
        if order >= self.reliable:
            warn(
                "The input is too heavy-tailed for this interval: a few huge values, seen or not, decide the estimate."
            )

    @cached_property
    def _sorted_batches(self) -> list[Array]:
        batches = min(BATCHES, len(self.samples)) if self.correlated else 1
        return [np.sort(batch) for batch in np.array_split(self.samples, batches)]

    def _probability(self, hits: Callable[[Array], np.ndarray]) -> Estimate:
        self.check()
        size, counts = len(self.samples), np.array([hits(batch) for batch in self._sorted_batches])
        value = counts.sum(axis=0) / size
        if not self.correlated:
            return probability_from_trials(value, size)
        shares = [hit / len(batch) for hit, batch in zip(counts, self._sorted_batches, strict=True)]
        return probability_from_batches(value, np.array(shares), size, self._independent_worth)

    @cached_property
    def _independent_worth(self) -> float:
        """How many independent observations would pin down the mean as well as this run does."""
        batches = len(self._sorted_batches)
        spread = batch_means(self.samples, batches).var()
        return float(min(self.samples.var() / spread * batches, len(self.samples))) if spread else len(self.samples)


def _at_most(ordered: Array, x: ArrayLike) -> np.ndarray:
    """How many finite samples are at most x."""
    points = reals("x", x)
    if np.isnan(points).any():
        raise ValueError("x holds NaN; remove it.")
    return ordered.searchsorted(np.minimum(points, np.finfo(float).max), "right")
