"""An insurer's reserve, claim by claim. It never uses the dual queue, so it can test that duality."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from qtlib.arguments import Array, cached_result, chances_and_horizons, reserves_and_horizons
from qtlib.errors import TINY, warn
from qtlib.laws import Law
from qtlib.laws.base import plain
from qtlib.simulation.estimated_law import EstimatedLaw
from qtlib.simulation.estimates import Estimate, estimate_mean, estimate_tail_quantile, stacked
from qtlib.simulation.passages import FEW_RESTLESS, MAX_WORK, follow, paths_for
from qtlib.simulation.paths import Path, Pen, jumps_in_order
from qtlib.simulation.recursions import Run

ROUNDING = 1e-12  # a sum of decimals can miss the reserve that it equals by this much, and a reserve of zero is no ruin
SETTLED = 0.05  # for a quantile far out, only this share of the histories beyond it may still be getting worse
OVERRUN = 4  # events are drawn in batches, so a history costs a few more than fall before the horizon


@dataclass(frozen=True)
class Insurer:
    """The rules of the reserve, as `RiskProcess` describes them."""

    claim_rate: float
    claim: Law
    premium: float
    lump_rate: float
    lump: Law | None

    def events(self, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array]:
        """The time before each of so many claims and lumps, and what the insurer pays, which is negative for a lump."""
        rate = self.claim_rate + self.lump_rate
        gaps, paid = rng.exponential(1 / rate, shape), self.claim.rvs(shape, rng)
        if self.lump and self.lump_rate:
            lumps = rng.random(shape) < self.lump_rate / rate
            paid[lumps] = -self.lump.rvs(lumps.sum(), rng)
        return gaps, paid

    def worst_losses(
        self, n: int, horizon: float, largest: float, rng: np.random.Generator, few_restless: float = FEW_RESTLESS
    ) -> Array:
        """For many independent histories, the most that claims ever exceed income, or some value above `largest`."""
        rate = self.claim_rate + self.lump_rate
        paths = paths_for(n) if horizon == math.inf else paths_for(n, rate * horizon + OVERRUN)
        if horizon < math.inf and paths * rate * horizon > MAX_WORK:
            raise ValueError(f"horizon = {horizon:g} is past the size limit of a simulation; shorten it or use inf.")
        loss, worst, now = np.zeros(paths), np.zeros(paths), np.zeros(paths)

        def advance(alive: Array, steps: int) -> tuple[Array, Array]:
            gaps, paid = self.events((len(alive), steps), rng)
            times = now[alive, None] + np.cumsum(gaps, axis=1)
            losses = loss[alive, None] + np.cumsum(paid - self.premium * gaps, axis=1)
            peak = np.where(times <= horizon, losses, 0).max(axis=1)
            record = peak > worst[alive]
            loss[alive], now[alive], worst[alive] = losses[:, -1], times[:, -1], np.maximum(worst[alive], peak)
            return (worst[alive] > largest) | (now[alive] > horizon), record

        follow(paths, advance, forever=horizon == math.inf, few_restless=few_restless)
        return worst

    def sample_path(self, start: float, horizon: float, rng: np.random.Generator) -> Path:
        """Earn the premium until the next claim or lump, and stop at ruin."""
        pen = Pen(start)
        streams = (self.claim_rate, self.claim, -1), (self.lump_rate, self.lump, 1)
        for time, amount in jumps_in_order(streams, horizon, rng):
            pen.line(time, pen.level + self.premium * (time - pen.time))
            pen.jump(amount, pen.level + amount)
            if pen.level < 0:
                return pen.path()
        pen.line(horizon, pen.level + self.premium * (horizon - pen.time))
        return pen.path()


class InsurerRun(Run):
    """A simulation of `RiskProcess`. The histories are played out when a probability is asked for, from one seed.

    >>> from qtlib import Exponential, RiskProcess
    >>> RiskProcess(0.5, Exponential(rate=1)).simulate(100_000, rng=1)
    <simulation run with lundberg_exponent, required_capital, ruin_probability>
    """

    def __init__(
        self, insurer: Insurer, n: int, rng: np.random.Generator, require_exponent: Callable[[], None]
    ) -> None:
        self._insurer, self._n, self._seed = insurer, n, rng.integers(2**63)
        self._require_exponent = require_exponent

    def ruin_probability(self, x: ArrayLike, horizon: ArrayLike = math.inf) -> Estimate:
        """The share of the histories in which claims exceed income by more than x, at some time up to the horizon.

        >>> from qtlib import Exponential, RiskProcess
        >>> RiskProcess(0.5, Exponential(rate=1)).simulate(100_000, rng=1).ruin_probability(0)
        0.502 (95% interval 0.480 to 0.524)
        """
        reserves, horizons = reserves_and_horizons(x, horizon)
        value, error, trials = (np.zeros(reserves.shape) for _ in range(3))
        for time in np.unique(horizons):
            here = horizons == time
            levels = reserves[here] * (1 + ROUNDING) + ROUNDING * self._insurer.claim.typical
            largest = levels[levels < math.inf].max(initial=0)
            losses = self._insurer.worst_losses(self._n, time, largest, np.random.default_rng(self._seed))
            found = EstimatedLaw(losses).sf(levels)
            value[here], error[here], trials[here] = found.value, found.standard_error, found.trials
        return Estimate(plain(value), plain(error), trials.min(initial=self._n) - 1, trials=trials)

    def required_capital(self, probability: ArrayLike, horizon: ArrayLike = math.inf) -> Estimate:
        """The worst loss that only this share of the histories exceed by the horizon.

        >>> from qtlib import Exponential, RiskProcess
        >>> run = RiskProcess(0.5, Exponential(rate=1)).simulate(1_000_000, rng=1)
        >>> round(run.required_capital(0.05).value)  # 2 log(10)
        5
        """
        chances, horizons = chances_and_horizons(probability, horizon)
        estimates = []
        for chance, time in zip(chances.flat, horizons.flat, strict=True):
            rng = np.random.default_rng(self._seed)
            losses = self._insurer.worst_losses(self._n, time, math.inf, rng, few_restless=SETTLED * chance)
            estimates.append(estimate_tail_quantile(losses, chance))
        return stacked(estimates, chances.shape)

    @cached_result
    def lundberg_exponent(self) -> Estimate:
        """The s > 0 at which exp(s L) averages 1, over the net losses L from one event to the next.

        >>> from qtlib import Exponential, RiskProcess
        >>> run = RiskProcess(1, Exponential(rate=1), premium=1.25).simulate(100_000, rng=1)
        >>> round(run.lundberg_exponent.value, 1)
        0.2
        """
        self._require_exponent()  # a sample always has an exponent, even if its law has none
        gaps, paid = self._insurer.events((self._n,), np.random.default_rng(self._seed))
        losses = paid - self._insurer.premium * gaps
        if losses.mean() >= 0 or losses.max() <= 0:
            raise ValueError("The run is too short to show both a net profit and a loss; simulate more.")

        def growth(s: float) -> float:
            return float(special.logsumexp(s * losses) - math.log(self._n)) / s if s else float(losses.mean())

        # At the upper end, the largest loss alone lifts the average above 1.
        root = optimize.brentq(growth, 0, 2 * math.log(self._n) / losses.max(), xtol=TINY, rtol=ROUNDING)
        if 2 * root >= self._insurer.claim.decay_rate:
            warn("The input is too heavy-tailed for this interval: exp(s L) has an infinite variance at the root.")
        terms = np.exp(root * losses)
        average, slope = estimate_mean(terms), float(np.mean(losses * terms))
        return Estimate(root, average.standard_error / slope, average.degrees_of_freedom, -average.skewness)
