"""The ruin of an insurer, with or without lump additions to its reserve (chapter 3).

Claims of size B come at rate λ, and lumps of size C at rate λ⁻. From the capital x, with the premium c, the reserve is

    X(t) = x + c t - claims up to t + lumps up to t,

and ruin comes at the first time T at which X(T) < 0.

Ultimate ruin needs no new equation. It is the tail of the workload V of a queue in which the claims are jobs and the
lumps are negative customers (section 3.4). For this dual queue, (3.8) says

    ψ(x) = P(T < ∞) = P(V > x).

For ruin by a given time, section 3.12 steps the law of the workload forwards. We take another route, through the
transform φ(x) = E[exp(-q T)] of the time of ruin from x, which is 1 for x < 0. (This is not the φ of chapter 4.) Look a
short time dt ahead. That costs the factor 1 - q dt, and the premium moves x to x + c dt. A claim comes with the chance
λ dt, and a lump with the chance λ⁻ dt. Equating φ(x) with the mean of what follows, the terms in dt give

    q φ(x) = c φ'(x) + λ E[φ(x - B) - φ(x)] + λ⁻ E[φ(x + C) - φ(x)].

Integrating exp(-q t) over t > T gives exp(-q T) / q, so φ / q is the Laplace transform of P(T <= t) in t.
`numerics/first_fall.py` solves for φ and inverts the transform. There φ is 0 below zero, and the claims that ruin are a
known term, λ P(B > x).

Reference: Boucherie, Boxma and Sigman (1997), section 3; see `negative_customers.py`.
"""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import (
    Array,
    Immutable,
    Seed,
    cached_result,
    chances_and_horizons,
    generator,
    number,
    reserves_and_horizons,
)
from qtlib.errors import CRITICAL, AccuracyWarning, UnstableError, warn
from qtlib.laws import Law, LawLike, as_law
from qtlib.laws.base import plain
from qtlib.laws.discrete import common_lattice
from qtlib.models.mg1 import MG1
from qtlib.models.negative_customers import NegativeCustomers
from qtlib.numerics.first_fall import FINITE_HORIZON_ACCURACY, FirstFall, Stream
from qtlib.numerics.roots import first_below, positive_root
from qtlib.simulation.paths import Path, checked_horizon
from qtlib.simulation.recursions import arrival_count
from qtlib.simulation.risk_process import Insurer, InsurerRun

LARGEST_EXPONENT = 300  # exp of this is as good as infinite for finding a root, and still leaves room in a float
SMALLEST_CHANCE = 10 * FINITE_HORIZON_ACCURACY  # a smaller ruin probability may have no right digit


class RiskProcess(Immutable):
    """A reserve that earns `premium` per unit of time, pays Poisson claims, and may receive Poisson lump sums.

    From the capital x it is X(t) = x + premium t - claims up to t + lumps up to t. It is ruined once X(t) < 0.

    >>> from qtlib import Exponential, RiskProcess
    >>> insurer = RiskProcess(1, Exponential(rate=1), premium=1.1)
    >>> round(insurer.ruin_probability(10), 4)
    0.3663
    """

    def __init__(
        self,
        claim_rate: float,
        claim: LawLike,
        *,
        premium: float = 1,
        lump_rate: float = 0,
        lump: LawLike | None = None,
    ) -> None:
        self.claim_rate = number("claim_rate", claim_rate)
        self.claim = as_law("claim", claim, positive=True)
        self.premium = number("premium", premium, zero=True)
        self.lump_rate = number("lump_rate", lump_rate, zero=True)
        if self.lump_rate > 0 and lump is None:
            raise ValueError("lump_rate is positive but lump is missing; give the law of the lump sums.")
        self.lump = None if lump is None else as_law("lump", lump)
        # Lumps that never come, or that are always zero, are as good as none.
        self._lump = self.lump if self.lump_rate > 0 and self.lump and self.lump.upper > 0 else None

    @property
    def load(self) -> float:
        """ρ = λ E[B] / (c + λ⁻ E[C]): mean claims over mean income. From 1 upwards, ruin is certain in the end.

        >>> from qtlib import Exponential, RiskProcess
        >>> RiskProcess(1, Exponential(rate=1), premium=1.25).load
        0.8
        """
        income = self.premium + (self.lump_rate * self._lump.mean() if self._lump else 0)
        if self._lump and income == math.inf:  # E[B] may be infinite too, and then the heavier tail wins
            return 0.0 if self.claim.tail_index > self._lump.tail_index else math.inf
        return self.claim_rate * self.claim.mean() / income if income else math.inf

    def ruin_probability(self, x: ArrayLike, horizon: ArrayLike = math.inf) -> Any:
        """P(T <= horizon), where T is the time at which a reserve that starts at x falls below zero.

        With no horizon it is ψ(x) = P(V > x), for the workload V of the dual queue. Both arguments may be arrays. The
        aim is an error of 1e-8, or 1e-5 at a finite horizon.

        >>> from qtlib import Exponential, RiskProcess
        >>> insurer = RiskProcess(1, Exponential(rate=1), premium=1.1)
        >>> insurer.ruin_probability(10, horizon=[10, 100, float("inf")]).round(4)
        array([0.0319, 0.2605, 0.3663])
        """
        reserves, horizons = reserves_and_horizons(x, horizon)
        ruin = np.where(reserves < 0, 1.0, 0.0)
        at_risk = (reserves >= 0) & (reserves < math.inf) & (horizons > 0)
        ultimate = at_risk & (horizons == math.inf)
        finite = at_risk & (horizons < math.inf)
        if ultimate.any():
            ruin[ultimate] = self._ultimate_ruin(reserves[ultimate])
        if finite.any():
            ruin[finite] = self._time_of_ruin.chance_by(reserves[finite], horizons[finite])
        return plain(np.clip(ruin, 0, 1))

    def required_capital(self, probability: ArrayLike, horizon: ArrayLike = math.inf) -> Any:
        """The least capital x >= 0 with P(T <= horizon) <= probability. It is infinite if none is enough.

        With no horizon it is a quantile of the dual queue's workload. Both arguments may be arrays.

        >>> from qtlib import Exponential, RiskProcess
        >>> insurer = RiskProcess(1, Exponential(rate=1), premium=1.1)
        >>> insurer.required_capital(0.01, horizon=[10, float("inf")]).round(2)
        array([12.87, 49.61])
        """
        chances, horizons = chances_and_horizons(probability, horizon)
        capitals = [self._capital(*pair) for pair in zip(chances.flat, horizons.flat, strict=True)]
        return plain(np.reshape(capitals, chances.shape))

    @cached_result
    def lundberg_exponent(self) -> float:
        """The η in Lundberg's bound ψ(x) <= exp(-η x). Where there is none, a `ValueError` says why.

        It is the positive root of λ (E[exp(η B)] - 1) + λ⁻ (E[exp(-η C)] - 1) = c η. Then exp(-η X(t)) keeps its mean.

        >>> from qtlib import Exponential, RiskProcess
        >>> round(RiskProcess(1, Exponential(rate=1), premium=1.25).lundberg_exponent, 6)
        0.2
        """
        self._require_exponent()
        return positive_root(self._excess_growth, min(self.claim.decay_rate, 1 / self.claim.mean()))

    def simulate(self, n: int, rng: Seed = None) -> InsurerRun:
        """Estimate each result from independent histories with about n events between them.

        With no horizon they are followed until going further changes nothing, which takes more than n near load 1.

        >>> from qtlib import Exponential, RiskProcess
        >>> RiskProcess(1, Exponential(rate=1), premium=1.1).simulate(100_000, rng=1).ruin_probability(10, 10)
        0.0322 (95% interval 0.0284 to 0.0366)
        """
        return InsurerRun(self._insurer, arrival_count(n), generator(rng), self._require_exponent)

    def sample_path(self, horizon: float, rng: Seed = None, *, start: float = 0.0) -> Path:
        """The reserve over time. It stops at ruin, so a ruined path is one whose last value is negative.

        >>> from qtlib import Exponential, RiskProcess
        >>> path = RiskProcess(2, Exponential(rate=1)).sample_path(100, rng=1, start=3)
        >>> bool(path.values[-1] < 0)
        True
        """
        horizon = checked_horizon(horizon, self.claim_rate + self.lump_rate)
        return self._insurer.sample_path(number("start", start, zero=True), horizon, generator(rng))

    def _require_exponent(self) -> None:
        if self.load >= CRITICAL:
            raise UnstableError(
                f"The load is {self.load:.6g}, so ruin is certain and there is no Lundberg exponent. Raise the premium."
            )
        limit = self.claim.decay_rate
        if limit == 0:
            raise ValueError(
                f"There is no Lundberg exponent for the claims {self.claim!r}: their tail is heavy, or not known to be "
                "light, and E[exp(s B)] must be finite for some s > 0. Use ruin_probability or required_capital."
            )
        if limit < math.inf and self._excess_growth(limit) < 0:
            raise ValueError(
                f"There is no Lundberg exponent, since E[exp(s B)] becomes infinite at s = {limit:.6g}, before it has "
                "caught up with the income. Use ruin_probability or required_capital."
            )

    def _excess_growth(self, s: float) -> float:
        """The left side of Lundberg's equation less the right, divided by s to remove the root at zero."""
        from_claims = self.claim_rate * math.expm1(min(self.claim.cumulant(s), LARGEST_EXPONENT))
        from_lumps = self.lump_rate * (self._lump.lst(s) - 1) if self._lump else 0
        return (from_claims + from_lumps) / s - self.premium

    def _capital(self, chance: float, horizon: float) -> float:
        """The x at which the ruin probability first comes down to this chance."""
        if chance == 1 or horizon == 0:
            return 0.0
        if chance == 0 or (horizon == math.inf and self.load >= CRITICAL):
            return math.inf
        if horizon == math.inf and self.premium > 0:
            return float(self._dual_workload.isf(chance))
        if horizon < math.inf and chance < SMALLEST_CHANCE:
            warn(f"Ruin by a horizon is known to {FINITE_HORIZON_ACCURACY:g}, so this capital may be far off.")
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # only where it ends up matters
            capital = first_below(lambda x: self.ruin_probability(x, horizon), chance, guess=self.claim.typical)
        self.ruin_probability(capital, horizon)  # for the warnings that belong to that place
        return capital

    def _ultimate_ruin(self, x: Array) -> Array:
        """ψ(x)."""
        if self.load >= CRITICAL:  # no net profit
            return np.ones_like(x)
        if self.premium == 0:  # the dual queue would have no server, so use the equation for φ, with q = 0
            return self._time_of_ruin.chance_ever(x, self.load)
        return self._dual_workload.sf(x)

    @cached_property
    def _dual_workload(self) -> Law:
        """The law of V. With time counted in premiums earned, the server has speed 1 and each rate is divided by c."""
        arrival_rate = self.claim_rate / self.premium
        removal_rate = self.lump_rate / self.premium
        if self._lump is None:
            return MG1(arrival_rate, self.claim).workload
        return NegativeCustomers(arrival_rate, self.claim, removal_rate=removal_rate, removal=self._lump).workload

    @cached_property
    def _time_of_ruin(self) -> FirstFall:
        """T, through q φ(x) = c φ'(x) + λ E[φ(x - B) - φ(x)] + λ⁻ E[φ(x + C) - φ(x)]."""
        return FirstFall(
            drift=self.premium,
            down=Stream(self.claim_rate, self.claim),
            up=Stream(self.lump_rate, self._lump) if self._lump else None,
            span=common_lattice(self.claim, self._lump) if self._lump else common_lattice(self.claim),
            what="The ruin probability",
        )

    @property
    def _insurer(self) -> Insurer:
        """The same rules for the simulator, which knows none of the formulas."""
        return Insurer(self.claim_rate, self.claim, self.premium, self.lump_rate, self.lump)
