"""How far an outside density is sound, and the formula that continues it from there.

The formula is one of the `shapes`, if any settles. If none does, as for a lognormal or a normal tail, the density bends
down faster than any power, and only a bound on it is known from there on.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtlib.arguments import Array
from qtlib.laws.outside.panels import roughness
from qtlib.laws.outside.shapes import (
    Formula,
    Terms,
    best_settled,
    exponential_terms,
    fitted,
    log_power_terms,
    power_terms,
)
from qtlib.laws.outside.source import Source
from qtlib.numerics.roots import first_true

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
BENDING = 1.05  # with no shape, the slope in log x must grow by this factor a stretch, as a lognormal's does by 1.4
INDEX_ROUNDING = 1e-10  # an index this close to a whole number is that number, so that 2 has an infinite variance
BORDER = 1e-3  # a β this close to -1 counts as -1
FAR_PAST_BULK = 100  # a formula takes over from a sound density no sooner than this many times the end of the bulk
CANCELLATION = 1e5  # rate * x, past which s x + log f(x) has lost five digits, and the formula is the better guide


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
    start, terms = ends[-1], partial(power_terms, origin=source.low)
    before, power = (fitted(source, terms, *stretch) for stretch in (ends[-3:-1], ends[-2:]))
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
    """The last x between two points at which SciPy gives a density."""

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
    """The ending of a heavy tail, if a power or a log-power settles on one of the sets of stretches."""
    log_power = partial(log_power_terms, origin=math.log(source.low) if source.low > 0 else math.log(peak) - 1)
    trials: list[tuple[Terms, Array]] = []
    for ends in stretches:
        shapes: list[Terms] = [
            power_terms,
            partial(power_terms, origin=source.low),
            partial(power_terms, unit=ends[0]),
            log_power,
        ]
        trials += [(terms, ends) for terms in shapes]
    if not (settled := best_settled(source, trials)):
        return None
    rival, formula, end = settled
    ending = Ending(end=end, high=source.high, formula=formula, rival=rival, decay_rate=0.0)
    index = formula.rate - 1
    if abs(index - round(index)) <= max(INDEX_ROUNDING * index, ending.doubt):
        index = float(round(index))
        if formula.terms is log_power and formula.coefficients[2] < -1 - BORDER:
            index *= 1 + INDEX_ROUNDING  # the moment of that very order is still finite
    return replace(ending, tail_index=index)


def _exponential_ending(source: Source, bulk_end: float, stretches: list[Array]) -> Ending | None:
    """The same for an exponential tail."""
    trials: list[tuple[Terms, Array]] = []
    for ends in stretches:
        trials += [(exponential_terms, ends), (partial(exponential_terms, unit=ends[0]), ends)]
    if not (settled := best_settled(source, trials)):
        return None
    rival, formula, read_at = settled
    rate, end = formula.rate, min(read_at, FAR_PAST_BULK * bulk_end + CANCELLATION / formula.rate)
    if end < read_at:  # the rate shows best far out, but there it drowns the other terms
        terms = partial(exponential_terms, unit=end)
        rival, formula = (fitted(source, terms, last / 10, last, rate=rate) for last in (end / 2, end))
    finite = len(formula.coefficients) > 2 and formula.coefficients[2] < -1 - BORDER
    return Ending(end=end, high=source.high, formula=formula, rival=rival, decay_rate=rate, finite_at_decay_rate=finite)


def chord_ending(source: Source, x: Array, logs: Array) -> Ending:
    """For a pmf that dies out too irregularly to be read: a bound by the line through two of its last values."""
    rate = -np.diff(logs)[0] / np.diff(x)[0]
    return Ending(
        end=x[1], high=source.high, formula=Formula(exponential_terms, np.array([rate, logs[1] + rate * x[1]]))
    )


def _bounded_ending(source: Source, in_logs: Array, in_x: Array) -> Ending | None:
    """With no shape, a tangent lies above the density: in x if log f bends down in x, and otherwise in log x."""
    end = in_x[-1]
    touching = end - SHORT * (end - in_x[0]), end
    earlier, later = (fitted(source, exponential_terms, *in_x[i : i + 2]).rate for i in (1, 2))
    if later > earlier > 0:
        return Ending(end=end, high=source.high, formula=fitted(source, exponential_terms, *touching))
    earlier, later = (fitted(source, power_terms, *in_logs[i : i + 2]).rate - 1 for i in (1, 2))
    if source.high < math.inf or later > BENDING * earlier > 0:
        return Ending(end=end, high=source.high, formula=fitted(source, power_terms, *touching), decay_rate=0.0)
    return None
