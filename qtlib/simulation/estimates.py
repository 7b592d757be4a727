"""Estimates with confidence intervals.

Successive waiting times are correlated, so the textbook interval would be far too narrow. The averages of a few long
batches are nearly independent, and give an honest one. Where a run cannot support its interval, it warns.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qtlib.arguments import Array, reals, unmasked
from qtlib.errors import warn
from qtlib.laws.base import plain

BATCHES = 32  # few, so that each is long; but enough to estimate their variance
PARTS = 8  # each batch is cut in so many parts, to see whether the run forgets its past quickly enough
MAX_CORRELATION = 0.4  # between neighbouring parts; at this value the batches understate the variance by about 10%
LEAN_FAR, LEAN_NEAR = 2.25, 0.5  # chosen for 95% coverage in M/G/1 queues at loads from 0.2 to 0.9
MAX_SKEWNESS = 0.6  # of the estimate; near 1, a single observation or batch decides it
FEWEST_SAMPLES = 30  # independent ones: the usual rule of thumb for a mean to be near normal
FEWEST_EACH = 10  # observations in each batch, or in each of its parts

# A spread below these is rounding error, and says nothing of correlation or skewness.
FLAT = 1e-12  # the range of the means of the parts, relative to their size; or the width of an interval
FLAT_ERROR = 1e-13  # a standard error, relative to the estimate
FLAT_SQUARES = 1e-28  # a sum of squared differences of probabilities


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """A simulated `value` with its 95% confidence interval from `low` to `high`. All three may be arrays.

    >>> from qtlib import Exponential
    >>> from qtlib.simulation import estimate_mean
    >>> samples = Exponential(rate=1).rvs(10_000, rng=1)
    >>> estimate = estimate_mean(samples)
    >>> round(estimate.value, 3), round(estimate.standard_error, 3)
    (1.001, 0.01)
    """

    value: Any
    standard_error: Any
    degrees_of_freedom: float
    skewness: Any = 0.0
    trials: Any = None  # for a probability, the number of independent trials that the run is worth

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The confidence interval at any level: about value ± t standard_error, with t from Student's law.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import estimate_mean
        >>> samples = Exponential(rate=1).rvs(10_000, rng=1)
        >>> low, high = estimate_mean(samples).interval(0.999)
        >>> round(low, 3), round(high, 3)
        (0.969, 1.036)
        """
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        t = special.stdtrit(self.degrees_of_freedom, (1 + level) / 2)
        # A run that misses the rare large values has both a low mean and a low variance, so lean towards the tail. This
        # is Johnson's correction, taken further on that side because such a run understates the skewness too.
        lean = np.clip(self.skewness / 6, -1 / (4 * t), 1 / (4 * t)) * (2 * t**2 + 1) * (t > 1)
        low = self.value - (t - np.where(lean < 0, LEAN_FAR, LEAN_NEAR) * lean) * self.standard_error
        high = self.value + (t + np.where(lean > 0, LEAN_FAR, LEAN_NEAR) * lean) * self.standard_error
        if self.trials is not None:
            wilson_low, wilson_high = _wilson_interval(self.value, self.trials, t)
            low = np.clip(np.minimum(wilson_low, np.where(lean < 0, low, 1)), 0, self.value)
            high = np.clip(np.maximum(wilson_high, np.where(lean > 0, high, 0)), self.value, 1)
        return plain(low), plain(high)

    @property
    def low(self) -> Any:
        """The lower end of the 95% interval.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import estimate_mean
        >>> samples = Exponential(rate=1).rvs(10_000, rng=1)
        >>> round(estimate_mean(samples).low, 3)
        0.982
        """
        return self.interval()[0]

    @property
    def high(self) -> Any:
        """The upper end of the 95% interval.

        >>> from qtlib import Exponential
        >>> from qtlib.simulation import estimate_mean
        >>> samples = Exponential(rate=1).rvs(10_000, rng=1)
        >>> round(estimate_mean(samples).high, 3)
        1.021
        """
        return self.interval()[1]

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        if np.ndim(self.value):
            return f"<{np.size(self.value)} estimates; see .value, .low and .high>"
        spec = spec or format_for(self.high - self.low)
        return f"{self.value:{spec}} (95% interval {self.low:{spec}} to {self.high:{spec}})"

    def __repr__(self) -> str:
        return format(self)


def _wilson_interval(p: Any, trials: Any, t: float) -> tuple[Any, Any]:
    """The probabilities within t of their own standard errors from p. It has a width even if p is 0 or 1."""
    weight = t**2 / trials
    centre = p + weight / 2
    half = np.sqrt(weight * p * (1 - p) + weight**2 / 4)
    return (centre - half) / (1 + weight), (centre + half) / (1 + weight)


def format_for(width: float) -> str:
    """A number format that shows two digits of an interval's width."""
    return f"z.{max(1 - math.floor(math.log10(width)), 0)}f" if FLAT < width < math.inf else ".6g"


def batch_means(samples: Array, batches: int) -> Array:
    """The means of consecutive batches, whose lengths differ by at most one."""
    starts = np.arange(batches) * len(samples) // batches
    return np.add.reduceat(samples, starts, dtype=float) / np.diff(starts, append=len(samples))


def check_length(samples: Array, correlated: bool) -> None:
    """Warn if the run is too short for its interval to be believed."""
    if len(samples) < 2:
        raise ValueError(f"The run holds {len(samples)} observations of this quantity; simulate more arrivals.")
    if len(samples) < (FEWEST_EACH * BATCHES * PARTS if correlated else FEWEST_SAMPLES):
        warn(f"The run is too short for a reliable interval: it has {len(samples)} observations. Simulate more.")
    elif correlated and np.isfinite(parts := batch_means(samples, BATCHES * PARTS)).all():
        gaps = parts - parts.mean()
        if np.ptp(parts) > FLAT * abs(parts.mean()) and gaps[1:] @ gaps[:-1] > MAX_CORRELATION * (gaps @ gaps):
            warn("The run is too short for a reliable interval: its batches are still correlated. Simulate more.")


def estimate_mean(samples: ArrayLike, *, correlated: bool = False) -> Estimate:
    """The mean of independent samples, or with `correlated` of a stationary series. Booleans give a probability.

    The standard error is s / sqrt(n), for n samples or batch means with the standard deviation s.

    >>> from qtlib import Exponential
    >>> from qtlib.simulation import estimate_mean
    >>> samples = Exponential(rate=1).rvs(10_000, rng=1)
    >>> estimate_mean(samples)
    1.001 (95% interval 0.982 to 1.021)
    """
    samples = _series("samples", unmasked(samples))
    check_length(samples, correlated)
    return unchecked_mean(samples, correlated)


def unchecked_mean(samples: Array, correlated: bool) -> Estimate:
    """`estimate_mean`, for a run whose length has been checked already."""
    value = float(samples.mean())
    if not math.isfinite(value):
        return Estimate(value, 0.0, 1)
    units = batch_means(samples, min(BATCHES, len(samples))) if correlated else samples.astype(float, copy=False)
    if samples.dtype == bool and correlated:
        return probability_from_batches(value, units, len(samples), len(units))
    if samples.dtype == bool:
        return probability_from_trials(value, len(samples))
    return _from_residuals(value, units - value)


def probability_from_trials(value: Any, trials: int) -> Estimate:
    """A probability, estimated as the share of successes in independent trials."""
    error = np.sqrt(value * (1 - value) / trials)
    return Estimate(plain(value), plain(error), trials - 1, trials=np.full(np.shape(value), trials))


def probability_from_batches(value: Any, shares: Array, observations: int, fewest_trials: float) -> Estimate:
    """A probability, from its share in each batch. If it is 0 or 1, the run counts as `fewest_trials` trials."""
    residuals = shares - shares.mean(axis=0)
    total = np.square(residuals).sum(axis=0)
    varies, variance = total > FLAT_SQUARES, total / len(shares) / (len(shares) - 1)
    skewness = varies * (residuals**3).sum(axis=0) / np.where(varies, total, 1) ** 1.5
    steady = np.where(value * (1 - value), observations, fewest_trials)
    trials = np.where(varies, value * (1 - value) / np.where(varies, variance, 1), steady)
    return Estimate(plain(value), plain(np.sqrt(variance)), len(shares) - 1, plain(skewness), trials)


def estimate_ratio(rewards: ArrayLike, lengths: ArrayLike) -> Estimate:
    """E[reward] / E[length] from independent cycles: the long-run average of a regenerative process.

    >>> from qtlib import Exponential
    >>> from qtlib.simulation import estimate_ratio
    >>> samples = Exponential(rate=1).rvs(10_000, rng=1)
    >>> estimate_ratio(samples, samples + 1)  # the share of time busy, if each job is followed by a rest of 1
    0.5003 (95% interval 0.4954 to 0.5054)
    """
    rewards, lengths = _series("rewards", rewards), _series("lengths", lengths)
    if len(rewards) != len(lengths) or not lengths.sum() > 0:
        raise ValueError("rewards and lengths need one entry per cycle each, and lengths must have a positive sum.")
    check_length(rewards, correlated=False)
    value = float(rewards.sum() / lengths.sum())
    return _from_residuals(value, (rewards - value * lengths) / lengths.mean())


def estimate_statistic(statistic: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """`statistic(*samples)`, such as a correlation, with an interval from its spread over consecutive batches.

    >>> import numpy as np
    >>> from qtlib import Exponential
    >>> from qtlib.simulation import estimate_statistic
    >>> samples = Exponential(rate=1).rvs(10_000, rng=1)
    >>> estimate_statistic(np.median, samples)
    0.703 (95% interval 0.683 to 0.723)
    """
    columns = [_series("samples", column) for column in samples]
    fewest = FEWEST_EACH * BATCHES
    if min(map(len, columns)) < fewest:
        raise ValueError(f"A statistic needs at least {fewest} samples for its interval; simulate more.")
    batches = zip(*(np.array_split(column, BATCHES) for column in columns), strict=True)
    spread = np.std([statistic(*batch) for batch in batches], axis=0, ddof=1)
    return Estimate(plain(statistic(*columns)), plain(spread / math.sqrt(BATCHES)), BATCHES - 1)


def estimate_tail_quantile(samples: Array, chance: float) -> Estimate:
    """The level that independent samples exceed with this chance, which may be too small for a batch to show.

    The share of the samples above it has a binomial standard error. The quantiles at two such errors to either side
    bound an interval that holds for any law, and the further of them sets the standard error here.
    """
    if chance < 1 and len(samples) * chance < FEWEST_EACH:
        warn(f"The run is too short for a reliable interval: under {FEWEST_EACH} samples lie beyond. Simulate more.")
    shift = 2 * math.sqrt(chance * (1 - chance) / len(samples))
    levels = np.clip(1 - chance + np.array([-shift, 0, shift]), 0, 1)
    low, value, high = np.quantile(samples, levels, method="inverted_cdf")
    return Estimate(float(value), float(max(high - value, value - low)) / 2, len(samples) - 1)


def stacked(estimates: list[Estimate], shape: tuple[int, ...]) -> Estimate:
    """Several means from one run, as one estimate that holds arrays of the given shape."""
    value, error, skewness = (
        plain(np.reshape([getattr(one, part) for one in estimates], shape))
        for part in ("value", "standard_error", "skewness")
    )
    return Estimate(value, error, estimates[0].degrees_of_freedom if estimates else 1, skewness)


def _from_residuals(value: float, residuals: Array) -> Estimate:
    squares = residuals * residuals
    total, size = float(squares.sum()), len(residuals)
    error = math.sqrt(total / size / (size - 1))
    skewness = float(squares @ residuals) / total**1.5 if error > FLAT_ERROR * abs(value) else 0.0
    if abs(skewness) > MAX_SKEWNESS:
        warn("A few extreme values decide this estimate: the run is too short or too heavy-tailed for its interval.")
    return Estimate(value, error, size - 1, skewness)


def _series(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values)
    if np.isnan(reals(name, values)).any() or array.ndim != 1 or array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a flat list of real numbers with no NaN, and no masked entry.")
    return array
