"""What every law can do, worked out from its tail function unless it knows a formula."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, Immutable, Seed, count, generator, reals, reals_or_complex
from qtlib.errors import AccuracyWarning, check_accuracy
from qtlib.numerics.convolution import correlate
from qtlib.numerics.meshes import geometric, hidden_breaks, mesh
from qtlib.numerics.piecewise import Piecewise, chunks, fit, gauss, nodes, tail_sums
from qtlib.numerics.roots import first_true

Size = int | tuple[int, ...] | None

MAX_SAMPLES = 50_000_000  # a size limit: 400 MB

# How far `Law.tail` goes. Moments weigh the far tail heavily, so it is kept well below the rounding error of 1.
NEGLIGIBLE = 1e-30  # a tail this small is left out
NOISE = 1e-24  # and one this small is held only roughly
MOST_DOUBLINGS = 133  # of the typical value, which makes 1e40 of them: even the heaviest tail stops there
STEEPEST_POWER = 20  # a tail x**-a with a larger a is, numerically, a light tail
POWER_TAIL_REACH = 1e12  # in typical values: a power tail goes at least this far, and is a pure power from there on
LOST_MEAN_MARGIN = 10  # a model near load 1 magnifies what is lost of the mean

SCALES = 2.0 ** np.arange(-200, 200)  # where `Law.typical` looks, from 1e-60 to 1e60
ATOMS_AT_ONCE = 2**15  # bounds the memory of a vectorised step

# Quantiles
LEVEL_SLACK = 4e-15  # lets a level that an atom reaches exactly, up to rounding, land on that atom
FIRST_DROP = 1e-15  # ppf(0) is where the tail first falls, by a few rounding errors
FARTHEST = 1e60  # past this, a bracket is of no help
NEAR_ZERO = 1e-9  # in typical values: if it has fallen that soon, the law starts at zero


def plain(values: ArrayLike) -> Any:
    """A Python number for a scalar result, and an array otherwise."""
    values = np.asarray(values)
    return values.item() if values.ndim == 0 else values


def _extend(function: Callable[[Array], Array], x: ArrayLike, negative: float, infinite: float) -> Any:
    """Apply a function of finite x >= 0 to any array. NaN stays NaN."""
    x = reals("x", x)
    inside = (x >= 0) & (x < np.inf)
    result = np.where(x < 0, negative, np.where(x == np.inf, infinite, np.nan))
    if inside.any():
        with np.errstate(over="ignore", divide="ignore"):
            result[inside] = function(x[inside])
    return plain(result)


def _at_levels(quantile: Callable[[Array], Array], q: ArrayLike) -> Any:
    """Apply a function of a flat array of probabilities to any array."""
    q = reals("q", q)
    if not ((q >= 0) & (q <= 1)).all():
        raise ValueError("q must lie between 0 and 1; for a percentage, divide by 100.")
    with np.errstate(divide="ignore"):
        return plain(quantile(q.ravel()).reshape(q.shape))


class Law(Immutable):
    """The law of a random variable X >= 0, with the method names of `scipy.stats`.

    Every method takes scalars or arrays. A subclass must define `_sf`, and may override the other private methods.

    >>> from qtlib import Exponential
    >>> law = Exponential(rate=2)
    >>> law.mean(), law.sf([0, 1]).round(4)
    (0.5, array([1.    , 0.1353]))
    """

    upper: float = math.inf  # no finite value lies above this
    tail_index: float = math.inf  # moments of this order and higher are infinite
    defect: float = 0.0  # P(X = infinity)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x). At infinity it is the chance that X is finite.

        >>> from qtlib import Uniform
        >>> Uniform(0, 4).cdf(1)
        0.25
        """
        return _extend(lambda x: np.clip(self._cdf(x), 0, 1 - self.defect), x, 0, 1 - self.defect)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), computed directly so that a small tail keeps its digits.

        >>> from qtlib import Exponential
        >>> print(f"{Exponential(rate=1).sf(50):.3g}")
        1.93e-22
        """
        return _extend(lambda x: np.clip(self._sf(x) + self.defect, self.defect, 1), x, 1, self.defect)

    def pdf(self, x: ArrayLike) -> Any:
        """The density, which is the slope of `cdf`. Atoms have none: `pmf` gives their mass.

        >>> from qtlib import Uniform
        >>> Uniform(0, 4).pdf(1)
        0.25
        """
        return _extend(lambda x: np.maximum(self._pdf(x), 0), x, 0, 0)

    def pmf(self, x: ArrayLike) -> Any:
        """P(X = x), the mass of an atom.

        >>> from qtlib import Discrete
        >>> Discrete({1: 0.25, 3: 0.75}).pmf([1, 2, 3])
        array([0.25, 0.  , 0.75])
        """
        places, masses = self.atoms
        places, masses = np.append(places, np.inf), np.append(masses, 0)  # so that every x has a place at or above it

        def mass(x: Array) -> Array:
            nearest = np.searchsorted(places, x)
            return np.where(places[nearest] == x, masses[nearest], 0.0)

        return _extend(mass, x, 0, self.defect)

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the smallest x with P(X <= x) >= q.

        >>> from qtlib import Uniform
        >>> Uniform(0, 4).ppf(0.75)
        3.0
        """
        return _at_levels(self._ppf, q)

    def isf(self, q: ArrayLike) -> Any:
        """The smallest x with P(X > x) <= q. It is `ppf(1 - q)`, but a small q keeps its digits.

        >>> from qtlib import Exponential
        >>> round(Exponential(rate=1).isf(1e-20), 4)
        46.0517
        """
        return _at_levels(self._isf, q)

    def median(self) -> float:
        """The smallest x with P(X <= x) >= 1/2.

        >>> from qtlib import Uniform
        >>> Uniform(0, 4).median()
        2.0
        """
        return self.ppf(0.5)

    def lst(self, s: ArrayLike) -> Any:
        """The Laplace-Stieltjes transform E[exp(-s X)], for real or complex s.

        >>> from qtlib import Exponential
        >>> round(Exponential(rate=2).lst(3), 6)  # 2 / (2 + 3)
        0.4
        """
        s = reals_or_complex("s", s)
        result = np.where(s == np.inf, self.pmf(0), np.nan).astype(s.dtype)
        finite = np.isfinite(s)
        result[finite] = self._lst(s[finite])
        return plain(result)

    def moment(self, k: int) -> float:
        """E[X**k], which may be infinite.

        >>> from qtlib import Pareto
        >>> law = Pareto(3, scale=2)
        >>> law.moment(2), law.moment(3)
        (4.0, inf)
        """
        k = count("k", k, least=0)
        if k == 0:
            return 1.0
        if self.defect > 0 or k >= self.tail_index:
            return math.inf
        return float(self._moment(k))

    def mean(self) -> float:
        """E[X], which may be infinite.

        >>> from qtlib import Uniform
        >>> Uniform(0, 4).mean()
        2.0
        """
        return self.moment(1)

    def var(self) -> float:
        """The variance E[X**2] - E[X]**2, which may be infinite.

        >>> from qtlib import Exponential
        >>> Exponential(rate=2).var()
        0.25
        """
        return math.inf if self.defect > 0 or self.tail_index <= 2 else float(self._var())

    def std(self) -> float:
        """The standard deviation: the square root of the variance.

        >>> from qtlib import Exponential
        >>> Exponential(rate=2).std()
        0.5
        """
        return math.sqrt(self.var())

    def rvs(self, size: Size = None, rng: Seed = None) -> Any:
        """Independent samples. `rng` is a seed or a `numpy.random.Generator`.

        >>> from qtlib import Uniform
        >>> Uniform(0, 4).rvs(3, rng=1).round(2)
        array([2.05, 3.8 , 0.58])
        """
        shape = () if size is None else tuple(count("size", n, least=0) for n in np.atleast_1d(size))
        total = count("size", math.prod(shape), least=0, most=MAX_SAMPLES)
        return plain(self._rvs(total, generator(rng)).reshape(shape))

    def given_finite(self) -> "Law":
        """The law of X given X < infinity.

        >>> from qtlib import GM1, Exponential
        >>> busy = GM1(Exponential(rate=2), service_rate=1).busy_period  # in overload it may never end
        >>> busy.mean(), round(busy.given_finite().mean(), 4)
        (inf, 1.0)
        """
        if self.defect >= 1:
            raise ValueError("This quantity is never finite, so there is nothing to condition on.")
        return GivenFinite(self) if self.defect else self

    # The forms in which the models compute with a law

    @property
    def atoms(self) -> tuple[Array, Array]:
        """The values that have positive probability, in order, and their probabilities.

        >>> from qtlib import Discrete
        >>> Discrete({3: 0.75, 1: 0.25}).atoms
        (array([1., 3.]), array([0.25, 0.75]))
        """
        return np.empty(0), np.empty(0)

    @cached_property
    def condensed(self) -> "Law":
        """A law with fewer atoms that serves as well in an integral. Only a large sample has one that is not itself.

        >>> import numpy as np
        >>> from qtlib import Empirical
        >>> len(Empirical(np.linspace(0, 1, 100_000)).condensed.values) < 10_000
        True
        """
        return self

    @cached_property
    def breaks(self) -> Array:
        """The places above zero where the tail function is not smooth.

        >>> from qtlib import Uniform
        >>> Uniform(1, 4).breaks
        array([1., 4.])
        """
        points = np.union1d(self.condensed._breaks(), hidden_breaks(self.tail.edges))
        return points[(points > 0) & (points < np.inf)]

    @cached_property
    def typical(self) -> float:
        """A typical positive value. It sets the time scale for numerical work, even where the mean is infinite.

        >>> from qtlib import Exponential
        >>> Exponential(rate=0.001).typical
        1024.0
        """
        x = SCALES
        with np.errstate(all="ignore"):
            share = np.nan_to_num(self._sf(x) / self._sf(np.zeros(1)))
        # x P(X > x) peaks near the mean. A lower power of x keeps a very heavy tail from carrying the peak off.
        score = share * x ** min(1, self.tail_index / 2)
        return float(x[np.argmax(score)]) if score.max() > 0 else 1.0

    @cached_property
    def tail(self) -> Piecewise:
        """P(x < X < infinity) as a piecewise polynomial, as far as it matters. The models compute with this.

        >>> from qtlib import Uniform
        >>> round(float(Uniform(0, 4).tail.above(0)), 9)  # its integral is the mean
        2.0
        """
        if self.condensed is not self:
            return self.condensed.tail
        probes = self.typical * 2.0 ** np.arange(1, MOST_DOUBLINGS + 1)
        with np.errstate(all="ignore"):
            values = np.nan_to_num(self._sf(np.minimum(probes, self.upper)))
        end = min(probes[min((values > NEGLIGIBLE).sum(), len(probes) - 1)], self.upper)
        if self.tail_index < STEEPEST_POWER:
            end = max(end, POWER_TAIL_REACH * self.typical)
        edges = mesh(0, end or self.typical, self._breaks(), geometric(2 * self.typical, end or self.typical))
        return fit(self._sf, edges, scale=self.typical, noise=NOISE)

    @property
    def safe_end(self) -> float:
        """How far a result that looks ahead in `tail` can be followed. A power tail is cut off, and its end is felt.

        >>> from qtlib import Uniform
        >>> Uniform(0, 4).safe_end
        4.0
        """
        return self.tail.end / 2 if self.tail_index < STEEPEST_POWER else self.tail.end

    @cached_property
    def density(self) -> Piecewise:
        """The slope of `tail`. Unlike `pdf`, it is bounded, and has the right mass even next to a singularity.

        >>> from qtlib import Uniform
        >>> round(float(Uniform(0, 4).density(1)), 9)
        0.25
        """
        if self.condensed is not self:
            return self.condensed.density
        places, masses = self.atoms
        edges = self.tail.edges
        smooth = self._sf(edges) - tail_sums(masses)[np.searchsorted(places, edges, "right")]
        coefficients = -self.tail.derivative().coefficients
        coefficients[:, 0] = -np.diff(smooth) / self.tail.widths
        return Piecewise(edges, coefficients)

    def average(self, function: Piecewise, shift: Array) -> Array:
        """E[function(X + shift)] at each shift.

        >>> import numpy as np
        >>> from qtlib import Uniform
        >>> law = Uniform(0, 1)
        >>> law.average(law.tail, np.zeros(1)).round(9)  # the chance that a second draw exceeds the first
        array([0.5])
        """
        places, masses = self.atoms
        flat = np.ravel(shift)
        result = correlate(self.density, function, flat) if self.density.coefficients.any() else np.zeros(len(flat))
        for rows in chunks(len(flat), 1 + ATOMS_AT_ONCE // max(len(places), 1)):
            result[rows] += function(flat[rows, None] + places) @ masses
        return result.reshape(np.shape(shift))

    def log_sf(self, x: Array) -> Array:
        """log P(X > x) for an array x >= 0. Laws with an exponential tail give it beyond the range of floats.

        >>> import numpy as np
        >>> from qtlib import Exponential
        >>> Exponential(rate=1).log_sf(np.array([1000.0])).round(6)
        array([-1000.])
        """
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self._sf(x), 0))

    @cached_property
    def decay_rate(self) -> float:
        """The s up to which E[exp(s X)] is finite. It is 0 for a heavy tail, and for one that is not known to be light.

        >>> from qtlib import Exponential, Pareto, Uniform
        >>> Pareto(3, scale=1).decay_rate, Exponential(rate=2).decay_rate, Uniform(0, 4).decay_rate
        (0.0, 2.0, inf)
        """
        return math.inf if self.upper < math.inf else 0.0

    def cumulant(self, s: float) -> float:
        """log E[exp(s X)] for s >= 0, which may be infinite.

        >>> from qtlib import Deterministic
        >>> Deterministic(3).cumulant(2)
        6.0
        """
        if s > self.decay_rate:
            return math.inf
        with np.errstate(over="ignore"):
            return math.log(self._lst(np.array([-float(s)]))[0])

    # What a subclass defines or overrides. The public methods have checked the arguments already.

    def _share_beyond_tail(self, k: int) -> float:
        """The share of moment k that `tail` leaves out. A power tail is continued by formula, and loses nothing."""
        if self.upper < math.inf or self.tail_index < STEEPEST_POWER:
            return 0.0
        return max(1 - Law._moment(self, k) / self.moment(k), 0)

    def _holding_the_mean(self, tail: Piecewise) -> Piecewise:
        """The models see only `tail`, and a pure power past its end. Warn unless that accounts for the whole mean."""
        if self.tail_index > 1:
            beyond = self.sf(tail.end) * tail.end / (self.tail_index - 1)
            error = abs((tail.masses.sum() + beyond) / self.mean() - 1)
            check_accuracy(f"{self!r} spreads over so many decades that a model of it", LOST_MEAN_MARGIN * error)
        return tail

    def _breaks(self) -> Array:
        places, _ = self.atoms
        return np.append(places, self.upper)

    def _sf(self, x: Array) -> Array:
        """P(x < X < infinity) for finite x >= 0."""
        raise NotImplementedError

    def _cdf(self, x: Array) -> Array:
        return 1 - self.defect - self._sf(x)

    def _pdf(self, x: Array) -> Array:
        return self.density(x)

    def _ppf(self, q: Array) -> Array:
        return self._search(1 - self.defect - q, at_start=q == 0)

    def _isf(self, q: Array) -> Array:
        """Above one half, 1 - q is exact, and `_ppf` may know a formula."""
        x, upper_half = np.empty_like(q), q < 0.5
        x[upper_half] = self._search(q[upper_half] - self.defect)
        x[~upper_half] = self._ppf(1 - q[~upper_half])
        return x

    def _search(self, rest: Array, at_start: Array | bool = False) -> Array:
        """The first x with P(x < X < infinity) <= rest. Where `at_start` holds, it is where that tail first falls."""
        if not rest.size:
            return rest
        level = np.where(at_start, rest * (1 - FIRST_DROP), rest * (1 + LEVEL_SLACK))
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # only where it ends up matters
            top = self.typical  # some laws are costly far out, so the search goes no further than it must
            while top < FARTHEST and self._sf(np.array([top]))[0] > level[level > 0].min(initial=1):
                top *= 4
            top = top if top < FARTHEST else math.inf
            found = first_true(lambda x: self._sf(np.minimum(x, top)) <= level, rest.shape)
        self.sf(found[np.logical_not(at_start) & (rest > 0)])  # for the warnings that belong to those places
        found = np.where(at_start & (found < NEAR_ZERO * self.typical), 0, found)
        return np.where(rest > 0, found, np.where(rest == 0, self.upper, np.inf))

    def _lst(self, s: np.ndarray) -> np.ndarray:
        """Integrating by parts, E[exp(-s X)] = P(X < infinity) - s ∫ exp(-s x) P(x < X < infinity) dx."""
        if self.upper == math.inf and (s.real < 0).any():
            raise ValueError(f"s must have a non-negative real part: E[exp(-s X)] may be infinite for {self!r}.")
        return 1 - self.defect - s * self.tail.laplace(s)

    def _moment(self, k: int) -> float:
        """E[X**k] = k ∫ x**(k - 1) P(X > x) dx. Past the end of `tail`, a power tail is integrated by formula."""
        x, end = nodes(self.tail.edges), self.tail.end
        body = float(k * (self.tail(x) * x ** (k - 1)) @ gauss().weights @ self.tail.widths)
        if self.tail_index >= STEEPEST_POWER:
            return body
        return body + k * self._sf(np.array([end]))[0] * end**k / (self.tail_index - k)

    def _var(self) -> float:
        return max(self._moment(2) - self._moment(1) ** 2, 0)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._ppf(rng.random(size))


class GivenFinite(Law):
    """A law that may be infinite, given that it is not."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.upper = law.upper
        self.tail_index = law.tail_index
        self._total = 1 - law.defect

    @property
    def atoms(self) -> tuple[Array, Array]:
        places, masses = self.law.atoms
        return places, masses / self._total

    @property
    def typical(self) -> float:  # type: ignore[override]
        return self.law.typical

    @cached_property
    def tail(self) -> Piecewise:
        return self.law.tail * (1 / self._total)

    def _sf(self, x: Array) -> Array:
        return self.law._sf(x) / self._total

    def _pdf(self, x: Array) -> Array:
        return self.law._pdf(x) / self._total

    def _lst(self, s: np.ndarray) -> np.ndarray:
        return self.law._lst(s) / self._total

    def _moment(self, k: int) -> float:
        return self.law._moment(k) / self._total
