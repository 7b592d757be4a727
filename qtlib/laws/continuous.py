"""The named laws that have a density. Rates and scales are keyword-only, since mixing them up is the classic slip."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from qtlib.arguments import Array, count, number
from qtlib.laws.base import Law
from qtlib.numerics.piecewise import Piecewise

UNDERFLOW = -600  # the logarithm of a tail that is close to the smallest float, exp(-708)
FRACTION_TERMS = 30  # of Legendre's continued fraction for the gamma tail, which converges at once that far out


class Gamma(Law):
    """The density rate**shape x**(shape - 1) exp(-rate x) / Gamma(shape), with mean shape / rate.

    >>> from qtlib import Gamma
    >>> Gamma(0.5, rate=2).mean()
    0.25
    """

    def __init__(self, shape: float, *, rate: float) -> None:
        self.shape, self.rate = number("shape", shape), number("rate", rate)

    @property
    def decay_rate(self) -> float:  # type: ignore[override]
        return self.rate

    def _sf(self, x: Array) -> Array:
        return np.exp(-self.rate * x) if self.shape == 1 else special.gammaincc(self.shape, self.rate * x)

    def log_sf(self, x: Array) -> Array:
        result = super().log_sf(x)
        far = result < UNDERFLOW
        z, fraction = self.rate * x[far], np.zeros(far.sum())
        for n in range(FRACTION_TERMS, 0, -1):
            fraction = n * (n - self.shape) / (z + 2 * n + 1 - self.shape - fraction)
        result[far] = self.shape * np.log(z) - z - special.gammaln(self.shape) - np.log(z + 1 - self.shape - fraction)
        return result

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, self.rate * x)

    def _pdf(self, x: Array) -> Array:
        z = self.rate * x
        return self.rate * np.exp(special.xlogy(self.shape - 1, z) - z - special.gammaln(self.shape))

    def _ppf(self, q: Array) -> Array:
        return special.gammaincinv(self.shape, q) / self.rate

    def _lst(self, s: np.ndarray) -> np.ndarray:
        diverges = (s.imag == 0) & (s.real <= -self.rate)
        return np.where(diverges, np.inf, np.exp(-self.shape * special.log1p(np.where(diverges, 0, s) / self.rate)))

    def _moment(self, k: int) -> float:
        return math.prod((self.shape + j) / self.rate for j in range(k))

    def _var(self) -> float:
        return self.shape / self.rate**2

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.exponential(1 / self.rate, size) if self.shape == 1 else rng.gamma(self.shape, 1 / self.rate, size)


class Erlang(Gamma):
    """The sum of k independent exponential phases, each with the given rate. Its mean is k / rate.

    >>> from qtlib import Erlang
    >>> Erlang(4, rate=2).mean()
    2.0
    """

    def __init__(self, k: int, *, rate: float) -> None:
        self.k = count("k", k)
        super().__init__(self.k, rate=rate)


class Exponential(Erlang):
    """The memoryless law: P(X > x) = exp(-rate x).

    >>> from qtlib import Exponential
    >>> round(Exponential(rate=2).sf(1), 4)
    0.1353
    """

    def __init__(self, *, rate: float) -> None:
        super().__init__(1, rate=rate)


class Uniform(Law):
    """The uniform law on the interval from `low` to `high`, with the density 1 / (high - low).

    >>> from qtlib import Uniform
    >>> Uniform(1, 5).cdf(2)
    0.25
    """

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = number("low", low, zero=True), number("high", high)
        if self.high <= self.low:
            raise ValueError(f"high ({high:g}) must exceed low ({low:g}); for one fixed value use Deterministic.")
        self.upper, self._width = self.high, self.high - self.low

    def _breaks(self) -> Array:
        return np.array([self.low, self.high])

    def _sf(self, x: Array) -> Array:
        return np.clip((self.high - x) / self._width, 0, 1)

    def _pdf(self, x: Array) -> Array:
        return ((x >= self.low) & (x <= self.high)) / self._width

    def _ppf(self, q: Array) -> Array:
        return self.low + q * self._width

    def _lst(self, s: np.ndarray) -> np.ndarray:
        z = np.where(s == 0, 1, s * self._width)
        return np.where(s == 0, 1, -np.exp(-s * self.low) * special.expm1(-z) / z)

    def _moment(self, k: int) -> float:
        return sum(self.low**j * self.high ** (k - j) for j in range(k + 1)) / (k + 1)

    def _var(self) -> float:
        return self._width**2 / 12


class Lognormal(Law):
    """The law of exp(Z), where Z is normal with mean `mu` and standard deviation `sigma`.

    Its own mean is exp(mu + sigma**2 / 2).

    >>> from qtlib import Lognormal
    >>> round(Lognormal(mu=0, sigma=1).mean(), 4)
    1.6487
    """

    def __init__(self, *, mu: float, sigma: float) -> None:
        self.mu, self.sigma = number("mu", mu, negative=True), number("sigma", sigma)

    @cached_property
    def tail(self) -> Piecewise:
        """As for any law, but it warns if part of the mean lies beyond it, as happens from a `sigma` of about 6.

        >>> from qtlib import Lognormal
        >>> round(float(Lognormal(mu=0, sigma=1).tail.above(0)), 4)
        1.6487
        """
        return self._holding_the_mean(super().tail)

    def _score(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return (np.log(x) - self.mu) / self.sigma

    def _sf(self, x: Array) -> Array:
        return special.ndtr(-self._score(x))

    def log_sf(self, x: Array) -> Array:
        return special.log_ndtr(-self._score(x))

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(self._score(x))

    def _pdf(self, x: Array) -> Array:
        return np.exp(-(self._score(x) ** 2) / 2) / (np.where(x > 0, x, 1) * self.sigma * math.sqrt(2 * math.pi))

    def _ppf(self, q: Array) -> Array:
        return np.exp(self.mu + self.sigma * special.ndtri(q))

    def _moment(self, k: int) -> float:
        return math.exp(k * self.mu + (k * self.sigma) ** 2 / 2)

    def _var(self) -> float:
        return math.expm1(self.sigma**2) * self._moment(1) ** 2

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.lognormal(self.mu, self.sigma, size)


class Pareto(Law):
    """The heavy tail P(X > x) = (1 + x / scale)**-shape. Moments of order `shape` and higher are infinite.

    >>> from qtlib import Pareto
    >>> round(Pareto(2, scale=1).sf(9), 6)
    0.01
    """

    def __init__(self, shape: float, *, scale: float) -> None:
        self.shape, self.scale = number("shape", shape), number("scale", scale)
        self.tail_index = self.shape

    def log_sf(self, x: Array) -> Array:
        return -self.shape * np.log1p(x / self.scale)

    def _sf(self, x: Array) -> Array:
        return np.exp(self.log_sf(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(self.log_sf(x))

    def _pdf(self, x: Array) -> Array:
        return self.shape * self._sf(x) / (self.scale + x)

    def _ppf(self, q: Array) -> Array:
        return self.scale * np.expm1(-np.log1p(-q) / self.shape)

    def _moment(self, k: int) -> float:
        return math.prod(j * self.scale / (self.shape - j) for j in range(1, k + 1))
