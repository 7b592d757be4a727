"""How far an outside density is sound, and the formula that continues it from there.

Far out, nearly every density f in use has one of three shapes, up to corrections that die out:

    power         log f = -rate log x                    moments of order rate - 1 and higher are infinite
    log-power     log f = -rate log x + β log log x      the same, except that order rate - 1 is finite if β < -1
    exponential   log f = -rate x + β log x              E[exp(s X)] is finite for s < rate, and for s = rate if β < -1

Each is linear in its unknowns. It is fitted on three stretches, one after another, of which the last ends where SciPy
stops being sound. A shape is right if its rate settles. If none is, as for a lognormal or a normal tail, the density
bends down faster than any power, and only a bound on it is known from there on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import warn
from qtlib.laws.base import STEEPEST_POWER
from qtlib.laws.outside.panels import roughness
from qtlib.laws.outside.source import Source
from qtlib.numerics.roots import first_true

Terms = Callable[[Array], list[Array]]  # the functions of u = log x that a shape is a sum of; the rate's comes first

FARTHEST = 1e250  # SciPy is asked about nothing beyond this, which leaves room for its arithmetic
FAINT = 1e-50  # a smaller x f(x) is left to the far tail: the models hold a tail down to 1e-30, and need its digits

# Where SciPy stops being sound
STEPS_BACK = 64  # from the first failure towards the peak, until the density is smooth: underflow begins with noise
SHORT = 1e-3  # smoothness and tangents are judged on a stretch of this relative length
FEW_VALUES = 3  # and for a discrete law, on so many more values
SMOOTH = 1e-12  # relative to the size of log f and of its slope in log x

# Reading a shape
STRETCHES = 2.0 ** np.array([-1.5, -1, -0.5, 0])  # their ends, as shares of the way from the peak
RETREATS = (1, 0.7, 0.5, 0.35)  # a power is also read nearer the peak, since some formulas lose digits steadily
POINTS = 48  # on each stretch
CORRECTIONS = 3  # powers of the small quantity, 1 / x or 1 / log x, that a shape may have
CONVERGING = 1e-3  # a relative change in the rate this small has settled, if it is also half of the change before
BENDING = 1.05  # with no shape, the slope in log x must grow by this factor a stretch, as a lognormal's does by 1.4
INDEX_ROUNDING = 1e-10  # an index this close to a whole number is that number, so that 2 has an infinite variance
SURE_INDEX = 1e-6  # an index that is rounded by more than this gets a warning
BORDER = 1e-3  # a β this close to -1 counts as -1
CANCELLATION = 1e5  # rate * x, past which s x + log f(x) has lost five digits, and the formula is the better guide


@dataclass(frozen=True)
class Formula:
    """log f, as a function of u = log x."""

    terms: Terms
    coefficients: Array

    @property
    def rate(self) -> float:
        return float(self.coefficients[0])

    def __call__(self, u: Array, less: float = 0.0) -> Array:
        """Its value with a rate that is lower by `less`."""
        coefficients = [self.rate - less, *self.coefficients[1:]]
        return np.sum([factor * term for factor, term in zip(coefficients, self.terms(u), strict=True)], axis=0)


@dataclass(frozen=True, kw_only=True)
class Ending:
    """The density is SciPy's up to `end`, then follows `formula` up to `high`, and is zero from there on."""

    end: float
    high: float
    formula: Formula | None = None
    rival: Formula | None = None  # the same shape, read on an earlier stretch; with none, `formula` is only a bound
    tail_index: float = math.inf
    decay_rate: float = math.inf
    finite_at_decay_rate: bool = False

    def log_density(self, source: Source, x: Array) -> Array:
        """The logarithm of the mended density."""
        logs = np.full(x.shape, -np.inf)
        sound, continued = x <= self.end, (x > self.end) & (x <= self.high)
        logs[sound] = source.log_density(x[sound])
        if self.formula:
            logs[continued] = self.formula(np.log(x[continued]))
        return logs


def endings(source: Source, x: Array) -> list[Ending]:
    """The ways in which the law may end, judged from the increasing points x. The total mass must decide among them."""
    weights = source.log_density(x) + np.log(x)
    if not np.isfinite(weights).any():
        return []
    last = np.flatnonzero(np.isfinite(weights))[-1]
    if last == len(x) - 1 and source.high <= FARTHEST:
        return [Ending(end=source.high, high=source.high)]
    peak, bulk_end = x[np.argmax(weights)], x[weights >= min(math.log(FAINT), weights.max())][-1]
    stop = x[last] if last == len(x) - 1 else _last_finite(source, x[last], x[last + 1])
    steps = np.geomspace(min(peak, stop), stop, STEPS_BACK + 1)[1:]
    found = []
    if peak < stop and (end := _last_smooth(source, steps)):
        found.append(_continued(source, peak, bulk_end, end))
    # A density that stops before it is faint has overflowed, or else the law ends there and has not said so.
    abrupt = stop < x[-1] and (source.log_density(steps[-2:]) + math.log(stop)).max() > math.log(FAINT)
    if abrupt:
        found = [ending for ending in found if ending and ending.rival] + [Ending(end=stop, high=stop), *found]
    return [ending for ending in found if ending]


def mended_at_start(source: Source, x: Array) -> Source | None:
    """The law with a power of x - low in place of a density that overflows near its lower end, if that seems so."""
    weights = source.log_density(x) + np.log(x - source.low)
    first, peak = np.argmax(np.isfinite(weights)), np.argmax(weights)
    if not (0 < first < peak and weights[first] > math.log(FAINT)):
        return None
    ends = source.low + _in_logs(x[peak] - source.low, x[first] - source.low, STRETCHES * RETREATS[1])
    start, terms = ends[-1], partial(_power, origin=source.low)
    before, power = (_fitted(source, terms, *stretch) for stretch in (ends[-3:-1], ends[-2:]))
    if not (power.rate < 1 and abs(power.rate - before.rate) < source.precision):
        return None
    return replace(source, log_density=lambda x: np.where(x < start, _finite(power, x), source.log_density(x)))


def _finite(formula: Formula, x: Array) -> Array:
    logs = formula(np.log(x))
    return np.where(np.isfinite(logs), logs, -np.inf)


def _last_finite(source: Source, good: float, bad: float) -> float:
    def fails(x: Array) -> Array:
        return (x > good) & ((x >= bad) | np.isinf(source.log_density(np.clip(x, good, bad))))

    return float(np.nextafter(first_true(fails, (1,))[0], 0))


def _last_smooth(source: Source, steps: Array) -> float | None:
    """The last of the steps at which log f falls smoothly."""
    short = SHORT * min(1, math.log(steps[-1] / steps[0]))
    starts = steps * (1 - short) - (FEW_VALUES if source.discrete else 0)
    logs = source.log_density(steps)
    slopes = (source.log_density(starts) - logs) / np.log(steps / starts)
    rough = roughness(source.log_density, starts, steps) / (np.abs(logs) + slopes + 1)
    falling = (slopes > 0) & np.isfinite(rough)
    if not falling.any():
        return None
    return float(steps[falling & (rough <= max(SMOOTH, 10 * np.median(rough[falling])))][-1])


def _continued(source: Source, peak: float, bulk_end: float, end: float) -> Ending | None:
    """The ending of a density that is sound up to `end`, if its shape can be told."""
    in_logs, in_x = _in_logs(peak, end, STRETCHES), peak + (end - peak) * STRETCHES
    ending = (
        _power_ending(source, peak, end)
        or _exponential_ending(source, bulk_end, in_x)
        or _exponential_ending(source, bulk_end, in_logs)
        or _bounded_ending(source, in_logs, in_x)
    )
    if ending and source.high < math.inf:
        return replace(ending, tail_index=math.inf, decay_rate=math.inf, finite_at_decay_rate=False)
    return ending


def _in_logs(start: float, end: float, shares: Array) -> Array:
    """The points at these shares of the way from `start` to `end`, on a logarithmic scale."""
    return start ** (1 - shares) * end**shares


def _power_ending(source: Source, peak: float, end: float) -> Ending | None:
    log_power = partial(_log_power, origin=math.log(source.low) if source.low > 0 else math.log(peak) - 1)
    trials: list[tuple[Terms, Array]] = []
    for retreat in RETREATS:
        ends = _in_logs(peak, end, retreat * STRETCHES)
        shapes: list[Terms] = [_power, partial(_power, origin=source.low), partial(_power, unit=ends[0]), log_power]
        trials += [(terms, ends) for terms in shapes]
    if not (settled := _settled(source, trials, end)):
        return None
    rival, formula, end = settled
    index, doubt = formula.rate - 1, abs(formula.rate - rival.rate)
    if abs(index - round(index)) <= max(INDEX_ROUNDING * index, doubt):
        if doubt > SURE_INDEX and index < STEEPEST_POWER and source.high == math.inf:
            warn(f"The tail index of {source.label} is taken to be {round(index)}, but may be off by {doubt:.1e}.")
        index = round(index)
        if formula.terms is log_power and formula.coefficients[2] < -1 - BORDER:
            index *= 1 + INDEX_ROUNDING  # the moment of that very order is still finite
    return Ending(end=end, high=source.high, formula=formula, rival=rival, tail_index=index, decay_rate=0.0)


def _exponential_ending(source: Source, bulk_end: float, ends: Array) -> Ending | None:
    if not (settled := _settled(source, [(_exponential, ends), (partial(_exponential, unit=ends[0]), ends)], ends[-1])):
        return None
    rival, formula, _ = settled
    rate, end = formula.rate, min(ends[-1], 100 * bulk_end + CANCELLATION / formula.rate)
    if end < ends[-1]:  # the rate shows best far out, but there it drowns the other terms
        terms = partial(_exponential, unit=end)
        rival, formula = (_fitted(source, terms, last / 10, last, rate=rate) for last in (end / 2, end))
    finite = len(formula.coefficients) > 2 and formula.coefficients[2] < -1 - BORDER
    return Ending(end=end, high=source.high, formula=formula, rival=rival, decay_rate=rate, finite_at_decay_rate=finite)


def _bounded_ending(source: Source, in_logs: Array, in_x: Array) -> Ending | None:
    """With no shape, a tangent lies above the density: in x if log f bends down in x, and otherwise in log x."""
    end = in_x[-1]
    before, tangent = (_fitted(source, _exponential, x - SHORT * (end - in_x[0]), x) for x in in_x[-2:])
    if tangent.rate > before.rate > 0:
        return Ending(end=end, high=source.high, formula=tangent)
    before, tangent = (_fitted(source, _power, x * (1 - SHORT), x) for x in in_logs[-2:])
    if source.high < math.inf or tangent.rate - 1 > BENDING * (before.rate - 1) > 0:
        return Ending(end=end, high=source.high, formula=tangent, decay_rate=0.0)
    return None


def _settled(source: Source, trials: list[tuple[Terms, Array]], end: float) -> tuple[Formula, Formula, float] | None:
    """Try each shape on its stretches, and keep the one whose rate settles best: its last two readings, and their end.

    One that is read short of `end` must still be roughly right there.
    """
    best, least_change, at_end = None, math.inf, source.log_density(np.array([end]))
    for terms, ends in trials:
        first, second, third = (_fitted(source, terms, *stretch) for stretch in zip(ends, ends[1:], strict=False))
        if not (third.rate > 0 and np.allclose(third(np.log([end])), at_end, rtol=CONVERGING, atol=1)):
            continue
        earlier_change, change = abs(second.rate - first.rate) / third.rate, abs(third.rate - second.rate) / third.rate
        if change < SMOOTH:
            return second, third, ends[-1]
        if change < min(least_change, max(source.precision, min(CONVERGING, earlier_change / 2))):
            best, least_change = (second, third, ends[-1]), change
    return best


def _fitted(source: Source, terms: Terms, start: float, end: float, rate: float | None = None) -> Formula:
    """The shape that fits log f best between two points, perhaps with a given rate."""
    x = np.geomspace(start, end, POINTS)
    if source.discrete and end - start > 2 * CORRECTIONS:  # between its values, a pmf is only interpolated
        x = source.low + np.floor(x - source.low)
    columns, logs = np.column_stack(terms(np.log(x))), source.log_density(x)
    if not (np.isfinite(logs).all() and np.isfinite(columns).all()):
        return Formula(terms, np.full(columns.shape[1], np.nan))
    if rate is not None:
        columns, logs = columns[:, 1:], logs - rate * columns[:, 0]
    sizes = np.abs(columns).max(axis=0).clip(min=FAINT)  # the columns differ by hundreds of decades
    coefficients = np.linalg.lstsq(columns / sizes, logs)[0] / sizes
    return Formula(terms, coefficients if rate is None else np.append(rate, coefficients))


def _power(u: Array, origin: float = 0.0, unit: float | None = None) -> list[Array]:
    """A power of x - origin, with corrections if a `unit` is given for them."""
    corrections = _corrections(unit * np.exp(-u)) if unit else []
    return [-u - (np.log1p(-origin * np.exp(-u)) if origin else 0), np.ones_like(u), *corrections]


def _log_power(u: Array, origin: float) -> list[Array]:
    return [-u, np.ones_like(u), np.log(u - origin), *_corrections(1 / (u - origin))]


def _exponential(u: Array, unit: float | None = None) -> list[Array]:
    """An exponential, times a power and with corrections if a `unit` is given for them."""
    factors = [u - math.log(unit), *_corrections(unit * np.exp(-u))] if unit else []
    return [-np.exp(u), np.ones_like(u), *factors]


def _corrections(small: Array) -> list[Array]:
    return [small**n for n in range(1, CORRECTIONS + 1)]
