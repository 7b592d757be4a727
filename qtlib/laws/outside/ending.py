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
from qtlib.laws.outside.panels import roughness
from qtlib.laws.outside.source import Source
from qtlib.numerics.roots import first_true

Terms = Callable[[Array], list[Array]]  # the functions of u = log x that a shape is a sum of; the rate's comes first

FARTHEST = 1e250  # SciPy is asked about nothing beyond this, which leaves room for its arithmetic
FAINT = 1e-50  # a smaller x f(x) is left to the far tail: the models hold a tail down to 1e-30, and need its digits
VISIBLE = 1e-7  # if a density stopped by overflow at a larger x f(x), the total mass would be seen to fall short

# Where SciPy stops being sound
PEAK_POINTS = 1000  # the peak is placed finely, since a formula may overflow within 1% of it
CLEAR = 1e-12  # relative; readings stay this far short of a failure, so that rounding does not carry them into it
STEPS_BACK = 64  # from the first failure towards the peak, until the density is smooth: underflow begins with noise
SHORT = 1e-3  # smoothness and tangents are judged on a stretch of this relative length
FEW_VALUES = 3  # and for a discrete law, on so many more values
SMOOTH = 1e-12  # relative to the size of log f and of its slope in log x

# Reading a shape
STRETCHES = 2.0 ** np.array([-1.5, -1, -0.5, 0])  # their ends, as shares of the way from the peak
RETREATS = (1, 0.7, 0.5, 0.35)  # a shape is also read nearer the peak, since some formulas lose digits steadily
POINTS = 48  # on each stretch
CORRECTIONS = 3  # powers of the small quantity, 1 / x or 1 / log x, that a shape may have
CONVERGING = 1e-3  # a relative change in the rate this small has settled, if it is also half of the change before
ROUGHLY = 5  # in log f; noise can reach this just before a formula fails, but a tail that is cut off falls further
BENDING = 1.05  # with no shape, the slope in log x must grow by this factor a stretch, as a lognormal's does by 1.4
INDEX_ROUNDING = 1e-10  # an index this close to a whole number is that number, so that 2 has an infinite variance
BORDER = 1e-3  # a β this close to -1 counts as -1
FAR_PAST_BULK = 100  # a formula takes over from a sound density no sooner than this many times the end of the bulk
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
        logs = np.sum([factor * term for factor, term in zip(coefficients, self.terms(u), strict=True)], axis=0)
        return np.where(np.isnan(logs), -np.inf, logs)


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

    @property
    def doubt(self) -> float:
        """By how much the two readings of the rate differ."""
        return abs(self.formula.rate - self.rival.rate) if self.formula and self.rival else math.inf

    def log_density(self, source: Source, x: Array) -> Array:
        """The logarithm of the mended density."""
        logs = np.full(x.shape, -np.inf)
        sound, continued = x <= self.end, (x > self.end) & (x <= self.high)
        logs[sound] = source.log_density(x[sound])
        if self.formula:
            logs[continued] = self.formula(np.log(x[continued]))
        return logs

    def log_rival_ratio(self, x: Array) -> Array:
        """The logarithm of the density by the rival formula over that by the formula. Up to `end` it is 0."""
        logs, continued = np.zeros(x.shape), x > self.end
        u = np.log(x[continued])
        logs[continued] = self.rival(u) - self.formula(u) if self.formula and self.rival else -np.inf
        return logs


def endings(source: Source, x: Array) -> list[Ending]:
    """The ways in which the law may end, judged from the increasing points x. The total mass must decide among them."""
    weights = source.log_density(x) + np.log(x)
    if not np.isfinite(weights).any():
        return []
    last = np.flatnonzero(np.isfinite(weights))[-1]
    if last == len(x) - 1 and source.high <= FARTHEST:
        return [Ending(end=source.high, high=source.high)]
    bulk_end = x[weights >= min(math.log(FAINT), weights.max())][-1]
    stop = x[last] if last == len(x) - 1 else _last_finite(source, x[last], x[last + 1])
    peak = _peak(source, x[np.argmax(weights)], stop)
    steps = np.geomspace(peak, stop * (1 - CLEAR), STEPS_BACK + 1)[1:]
    end = _last_smooth(source, steps) if peak < steps[-1] else None
    continued = _continued(source, peak, bulk_end, end) if end else None
    found = [continued] if continued else []
    if stop < x[-1] and _may_end_at(source, steps[-2], stop):
        # A shape that has settled is tried first, and a mere bound last.
        found.insert(1 if continued and continued.rival else 0, Ending(end=stop, high=stop))
    return found


def _may_end_at(source: Source, before: float, stop: float) -> bool:
    """Whether the law may end here without saying so: its density drops from a visible height, or closes in on zero."""
    x = np.array([before, stop * (1 - SHORT**2), stop])
    earlier, just_before, last = source.log_density(x) + np.log(x)
    return last > math.log(VISIBLE) or (earlier > math.log(FAINT) and last < just_before - 1)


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

    def log_density(x: Array) -> Array:
        return np.where((x > source.low) & (x < start), power(np.log(x)), source.log_density(x))

    return replace(source, log_density=log_density)


def _peak(source: Source, rough: float, stop: float) -> float:
    """Where x f(x) is largest, given that to within a factor of 2."""
    x = np.append(np.geomspace(rough / 2, min(2 * rough, stop), PEAK_POINTS), rough)
    return float(x[np.argmax(source.log_density(x) + np.log(x))])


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
    in_logs = [_in_logs(peak, end, retreat * STRETCHES) for retreat in RETREATS]
    in_x = [peak + (end - peak) * retreat * STRETCHES for retreat in RETREATS]
    ending = (
        _power_ending(source, peak, in_logs)
        or _exponential_ending(source, bulk_end, in_x + in_logs)
        or _bounded_ending(source, in_logs[0], in_x[0])
    )
    if ending and source.high < math.inf:
        return replace(ending, tail_index=math.inf, decay_rate=math.inf, finite_at_decay_rate=False)
    return ending


def _in_logs(start: float, end: float, shares: Array) -> Array:
    """The points at these shares of the way from `start` to `end`, on a logarithmic scale."""
    return start ** (1 - shares) * end**shares


def _power_ending(source: Source, peak: float, stretches: list[Array]) -> Ending | None:
    log_power = partial(_log_power, origin=math.log(source.low) if source.low > 0 else math.log(peak) - 1)
    trials: list[tuple[Terms, Array]] = []
    for ends in stretches:
        shapes: list[Terms] = [_power, partial(_power, origin=source.low), partial(_power, unit=ends[0]), log_power]
        trials += [(terms, ends) for terms in shapes]
    if not (settled := _settled(source, trials)):
        return None
    rival, formula, end = settled
    ending = Ending(end=end, high=source.high, formula=formula, rival=rival, decay_rate=0.0)
    index = formula.rate - 1
    if abs(index - round(index)) <= max(INDEX_ROUNDING * index, ending.doubt):
        index = round(index)
        if formula.terms is log_power and formula.coefficients[2] < -1 - BORDER:
            index *= 1 + INDEX_ROUNDING  # the moment of that very order is still finite
    return replace(ending, tail_index=index)


def _exponential_ending(source: Source, bulk_end: float, stretches: list[Array]) -> Ending | None:
    trials: list[tuple[Terms, Array]] = []
    for ends in stretches:
        trials += [(_exponential, ends), (partial(_exponential, unit=ends[0]), ends)]
    if not (settled := _settled(source, trials)):
        return None
    rival, formula, read_at = settled
    rate, end = formula.rate, min(read_at, FAR_PAST_BULK * bulk_end + CANCELLATION / formula.rate)
    if end < read_at:  # the rate shows best far out, but there it drowns the other terms
        terms = partial(_exponential, unit=end)
        rival, formula = (_fitted(source, terms, last / 10, last, rate=rate) for last in (end / 2, end))
    finite = len(formula.coefficients) > 2 and formula.coefficients[2] < -1 - BORDER
    return Ending(end=end, high=source.high, formula=formula, rival=rival, decay_rate=rate, finite_at_decay_rate=finite)


def chord_ending(source: Source, x: Array, logs: Array) -> Ending:
    """For a pmf that dies out too irregularly to be read: a bound by the line through two of its last values."""
    rate = -np.diff(logs)[0] / np.diff(x)[0]
    return Ending(end=x[1], high=source.high, formula=Formula(_exponential, np.array([rate, logs[1] + rate * x[1]])))


def _bounded_ending(source: Source, in_logs: Array, in_x: Array) -> Ending | None:
    """With no shape, a tangent lies above the density: in x if log f bends down in x, and otherwise in log x."""
    end = in_x[-1]
    touching = end - SHORT * (end - in_x[0]), end
    earlier, later = (_fitted(source, _exponential, *in_x[i : i + 2]).rate for i in (1, 2))
    if later > earlier > 0:
        return Ending(end=end, high=source.high, formula=_fitted(source, _exponential, *touching))
    earlier, later = (_fitted(source, _power, *in_logs[i : i + 2]).rate - 1 for i in (1, 2))
    if source.high < math.inf or later > BENDING * earlier > 0:
        return Ending(end=end, high=source.high, formula=_fitted(source, _power, *touching), decay_rate=0.0)
    return None


def _settled(source: Source, trials: list[tuple[Terms, Array]]) -> tuple[Formula, Formula, float] | None:
    """Try each shape on its stretches, and keep the one whose rate settles best: its last two readings, and their end.

    One that is read nearer the peak must still be roughly right at the end of the first trial.
    """
    end = trials[0][1][-1:]
    best, least_change, at_end = None, math.inf, source.log_density(end)
    for terms, ends in trials:
        third = _fitted(source, terms, ends[2], ends[3])
        if not (third.rate > 0 and np.allclose(third(np.log(end)), at_end, rtol=CONVERGING, atol=ROUGHLY)):
            continue
        first, second = _fitted(source, terms, ends[0], ends[1]), _fitted(source, terms, ends[1], ends[2])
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
    u = np.log(x)
    columns, logs = np.column_stack(terms(u)), source.log_density(np.exp(u))  # with x rounded just as in the terms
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
