"""What is true of a case, found without qtlib.

qtlib works from the density, so these values come from the tail and from SciPy's formulas for the moments.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import integrate, special

from tools.scipy_sweep.families import FAMILIES, Case

LEVELS = np.array([1e-9, 1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6])
FADED = 40  # exp(-40) is lost next to 1
LONGEST_SUM = 2**21
CELLS, DAMPING = 2**13, 25  # of the FFT; the damping leaves exp(-25) of what wraps around

NO_TAIL_FORMULA = {"gausshyper", "geninvgauss"}  # SciPy integrates their density, slowly and to eight digits
# SciPy has no formula for the moments of these, or one that loses its digits at extreme shapes.
MOMENTS_BY_QUADRATURE = {
    *("exponpow", "exponweib", "genexpon", "genhalflogistic", "halfgennorm", "johnsonsb", "kappa3", "ksone"),
    *("kstwobign", "recipinvgauss", "truncweibull_min", "wrapcauchy", "argus", "gompertz", "rice"),
}


class Reference:
    """The tail, two moments, one value of the transform and bounds on ruin."""

    def __init__(self, case: Case) -> None:
        self.case, self.law = case, case.law
        self.low, self.high = map(float, self.law.support())

    def tail(self, x: Any) -> Any:
        if formula := FAMILIES[self.case.name].tail:
            return formula(np.asarray(x) / self.case.scale, *self.case.shapes)
        if self.case.discrete:
            below = np.append(0, np.cumsum(self._masses))
            return 1 - below[np.searchsorted(self._values, x, side="right")]
        if self.case.name in NO_TAIL_FORMULA:
            return self.law.sf(np.minimum(x, self._far_quantile)) * (np.asarray(x) < self._far_quantile)
        return np.nan_to_num(self.law.sf(x))

    @cached_property
    def _far_quantile(self) -> float:
        return self.high if self.high < math.inf else self.law.mean() + 60 * self.law.std()

    @cached_property
    def _values(self) -> Any:
        return self.low + np.arange(min(self.high - self.low + 1, LONGEST_SUM))

    @cached_property
    def _masses(self) -> Any:
        return self.law.pmf(self._values)

    @cached_property
    def points(self) -> Any:
        """Rough quantiles, by bisection in the logarithm of the distance from the lower end."""
        low, high = np.full(len(LEVELS), -600.0), np.full(len(LEVELS), math.log(min(self.high, 1e200) + 1))
        for _ in range(30):
            middle = (low + high) / 2
            reached = self.tail(self.low + np.exp(middle)) <= 1 - LEVELS
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return self.low + np.exp(high)

    @cached_property
    def size(self) -> float:
        """A time scale: the mean if there is one."""
        return self.moment(1) if self.case.tail_index > 1 else max(self.points[5], self.case.discrete)

    def moment(self, k: int) -> float:
        """The first or the second."""
        return self._moments[k - 1]

    @cached_property
    def _moments(self) -> list[float]:
        return [self._moment(k) if k < self.case.tail_index else math.inf for k in (1, 2)]

    def _moment(self, k: int) -> float:
        if self.case.discrete and self.case.tail_index == math.inf:
            return float(self._values**k @ self._masses)
        if self.case.name == "kappa3":  # a Dagum law
            (a,) = self.case.shapes
            beta = math.gamma((k + 1) / a) * math.gamma(1 - k / a) / math.gamma(1 / a)
            return self.case.scale**k * a ** (k / a) * beta
        if self.case.name == "powerlognorm":  # its moments lie where SciPy's tail has underflowed, so use X = exp(s Z)
            c, s = self.case.shapes
            z, step = np.linspace(-40, 40 + 2 * k * s / c, 100_001, retstep=True)
            log_density = math.log(c / math.sqrt(2 * math.pi)) - z**2 / 2 + (c - 1) * special.log_ndtr(-z)
            return self.case.scale**k * step * float(np.exp(special.logsumexp(k * s * z + log_density)))
        if self.case.name in MOMENTS_BY_QUADRATURE:
            return self._integral(lambda x: k * x ** (k - 1), min(self.high, 1e40 * self.points[-1]))
        return float(self.law.mean() if k == 1 else self.law.var() + self.law.mean() ** 2)

    @cached_property
    def transform(self) -> float:
        """E[exp(-X / size)]."""
        if self.case.discrete:
            return float(np.exp(-self._values / self.size) @ self._masses)
        return 1 - self._integral(lambda x: np.exp(-x / self.size) / self.size, min(self.high, FADED * self.size))

    def _integral(self, weight: Any, end: float) -> float:
        """∫ weight(x) P(X > x) dx up to `end`, on panels that are split at the quantiles and at every power of e."""
        start = 1e-15 * min(self.points[-1], end)
        splits = np.concatenate([self.points, [self.low], np.geomspace(start, end, 100)])
        edges = np.unique(np.clip(splits, start, end))
        left, widths = edges[:-1], np.diff(edges)

        def all_panels(t: float) -> float:
            x = left + t * widths
            return (weight(x) * self.tail(x)) @ widths

        limit = 1 if self.case.name in NO_TAIL_FORMULA else 50
        return integrate.quad(all_panels, 0, 1, epsabs=0, epsrel=1e-11, limit=limit)[0] + start * weight(start / 2)

    def ruin_bounds(self, load: float, reserve: float) -> tuple[float, float]:
        """Ruin is a geometric sum of ladder heights passing the reserve. Rounding them down and up brackets it."""
        width = reserve / CELLS
        tail = self.tail(width * np.arange(CELLS + 2))
        most, least = (part * width / self.moment(1) for part in (tail[:-1], tail[1:]))  # the mass of each cell
        damping = np.exp(-DAMPING * np.arange(8 * CELLS) / (8 * CELLS))
        bounds = []
        for masses in (most, np.append(0, least[:-1])):
            transform = np.fft.rfft(masses * damping[: CELLS + 1], 8 * CELLS)
            total = np.fft.irfft((1 - load) / (1 - load * transform)) / damping
            bounds.append(1 - total[: CELLS + 1].sum())
        return bounds[0], bounds[1]
