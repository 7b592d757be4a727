"""A continuous outside law, held as a table of its density.

The table is believed only if its mass is 1, its integral matches SciPy's tail, and its moments match SciPy's formulas.
"""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import ACCURACY, check_accuracy
from qtlib.laws.outside.ending import FAINT, FARTHEST, Ending, endings, mended_at_start
from qtlib.laws.outside.far_tail import FarTail
from qtlib.laws.outside.law import MASS_SLACK, SAFETY, SCIPY_ROUNDING, WORST_ERROR, OutsideLaw, check_total
from qtlib.laws.outside.panels import FINEST, SMALLEST, TOLERANCE, fit_noisy, splittable
from qtlib.laws.outside.source import Source, where_tail_falls
from qtlib.numerics.meshes import geometric, hidden_breaks, mesh
from qtlib.numerics.piecewise import ORDER, Piecewise, gauss, nodes, synthesis, tail_sums
from qtlib.numerics.roots import first_true

# The first look at a density is at these distances from zero or from its ends. They avoid round numbers, since a kink
# that falls on an edge would not be noticed, and the models are quicker when they know of it.
OCTAVES = np.exp2(np.arange(math.log2(SMALLEST), math.log2(FARTHEST)))
LOPSIDED = 1.1  # those from the upper end are stretched, so that halving does not land on the very middle either
AROUND = 1 + np.outer([-1, 1], geometric(1e-12, 1, ratio=4)).ravel()  # factors that close in on a point from both sides
FEW_LOOKS = 5  # a law that shows at fewer of them is narrow, and is looked for around its median...
EVERYDAY = 1e-9, 1e12  # ...or, if SciPy cannot tell where that is, all over this range

NEGLIGIBLE_ERROR = FAINT * TOLERANCE  # in the mass of a panel, so that even the faintest keeps its digits
NOISY = 1e-11  # relative; a panel with a larger error takes its mass from SciPy's tail...
TAIL_NOISE = 1e-15  # ...unless that error is below the rounding error of a tail
SHAPELESS = 1e-3  # relative; where the polynomial's mass is off by more, it is replaced by a constant
SHARP = 1e-9  # relative to its position; a panel so narrow has closed in on a jump, a kink or a singularity

# Looking for mass that the nodes have missed
MISSED = 1e-11  # less than this may be rounding error in SciPy's constants
MOST_SEARCHES = 20  # each finds at least one spike
FINE_PANELS = 8000  # with no tail to point the way, the bulk is searched on this many panels

LEVELS = np.array([1e-4, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.9999])  # where the two tails are compared
STEEP = 1000  # in typical values: a transform at a larger s sees details near zero that only the table has
SAMPLES_AT_ONCE = 2**16  # bounds the memory of a vectorised step


class Table(NamedTuple):
    """A density as far as it is not faint, the rest of it, and an estimate of the error in any probability."""

    density: Piecewise
    far: FarTail
    error: float

    @property
    def total(self) -> float:
        return float(self.density.masses.sum())


class ContinuousOutsideLaw(OutsideLaw):
    """A continuous `scipy.stats` distribution on [0, infinity)."""

    def __init__(self, source: Source) -> None:
        with np.errstate(all="ignore"):
            table = _best_table(source)
            _refuse_atoms(source, table.density)
            check_total(source, table.total, table.error)
            self._table = table.density * (1 / table.total)
            edges = self._table.edges
            values = np.maximum(self._table.coefficients @ synthesis(), 0)
            masses = values * np.outer(self._table.widths, gauss().weights)
            super().__init__(source, nodes(edges).ravel(), np.log(masses).ravel(), table.far)
            self._beyond = float(np.exp(table.far.log_sf(edges[-1:]))[0])
        self._low, self.upper = source.low, table.far.ending.high
        self._known_edges, self._poles, self._sampler = source.edges, source.poles, source.sampler
        self._compare_tails(source)
        self._compare_moments(source)

    def _compare_tails(self, source: Source) -> None:
        """Refuse a law whose tail is not the integral of its density. One that has overflowed is 0, 1 or NaN."""
        if source.tail:
            x = self.ppf(LEVELS)
            theirs = source.tail(x)
            # Next to a singularity, the tail may change a good deal within a few floats.
            misses = np.maximum(self.sf(x * (1 + TOLERANCE)) - theirs, theirs - self.sf(x * (1 - TOLERANCE)))
            miss = misses[(theirs > 0) & (theirs < 1) & (x > self._table.edges[1]) & (x < self._far.ending.end)].max(
                initial=0
            )
            if SAFETY * miss > WORST_ERROR:
                raise ValueError(f"{self!r} contradicts itself: its cdf is {miss:.1e} off the integral of its density.")
            if miss > SCIPY_ROUNDING:
                check_accuracy(f"The cdf of {self!r} is not quite the integral of its density, and", SAFETY * miss)

    @cached_property
    def tail(self) -> Piecewise:
        return self._holding_the_mean(super().tail)

    def _breaks(self) -> Array:
        marks = hidden_breaks(self._table.edges)
        inside = (marks > self._low * (1 + SHARP)) & (marks < self.upper * (1 - SHARP))
        sharp = marks[:-1][(np.diff(marks) < SHARP * marks[1:]) & inside[:-1]]
        distinct = np.diff(sharp, prepend=0) > SHARP * sharp
        before, after = (self._table(self._known_edges * (1 + side * FINEST)) for side in (-1, 1))
        jumps = self._known_edges[~np.isclose(before, after, atol=ACCURACY / self.typical)]
        return np.concatenate([[self._low], sharp[distinct], jumps, [self.upper]])

    def _sf(self, x: Array) -> Array:
        values = np.where(x <= self._low, 1.0, self._table.above(x) + self._beyond)
        if (far := x > self._table.end).any():
            values[far] = np.exp(self.log_sf(x[far]))
        return values

    def log_sf(self, x: Array) -> Array:
        logs, far = np.empty(x.shape), x > self._table.end
        with np.errstate(all="ignore"):
            logs[far], logs[~far] = self._far.log_sf(x[far]), super().log_sf(x[~far])
        return logs

    def _cdf(self, x: Array) -> Array:
        return np.where(x < self._table.end, self._table.below(x), 1.0)

    def _pdf(self, x: Array) -> Array:
        values, far = self._table(x), x > self._table.end
        with np.errstate(all="ignore"):
            values[far] = np.exp(self._far.log_density(np.log(x[far])))
        return np.where(np.isin(x, self._poles), np.inf, values)

    def _ppf(self, q: Array) -> Array:
        x, lower_half = np.empty_like(q), q <= 0.5
        levels = q[lower_half] * (1 - TOLERANCE)
        x[lower_half] = np.maximum(first_true(lambda x: self._cdf(x) >= levels, levels.shape), self._low)
        x[~lower_half] = self._search(1 - q[~lower_half])
        return x

    def _search(self, rest: Array, at_start: Array | bool = False) -> Array:
        return super()._search(rest * (1 + TOLERANCE), at_start)  # so that rounding never carries it across a gap

    def _lst(self, s: np.ndarray) -> np.ndarray:
        result, steep = np.empty_like(s), (s.real >= 0) & (np.abs(s) * self.typical > STEEP)
        result[steep], result[~steep] = self._table.laplace(s[steep]), super()._lst(s[~steep])
        return result

    def _table_transform(self, s: complex) -> complex:
        """Only the growth goes into the polynomials, since `laplace` copes with any oscillation."""
        tilted = Piecewise.interpolate(
            lambda x: np.exp(np.log(np.maximum(self._table(x), SMALLEST)) - s.real * x), self._table.edges
        )
        return complex(tilted.laplace(1j * s.imag))

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        """From SciPy if possible, so that a simulation tests the table too. Otherwise, by rejection."""
        if self._sampler:
            with np.errstate(over="ignore"):
                return np.maximum(self._sampler(size=size, random_state=rng), 0.0)
        table = self._table
        heights = np.abs(table.coefficients).sum(axis=1)  # no Legendre polynomial exceeds 1
        areas = heights * table.widths
        samples, done = np.empty(size), 0
        while done < size:
            panel = rng.choice(len(areas), min(size - done, SAMPLES_AT_ONCE), p=areas / areas.sum())
            x = table.edges[panel] + table.widths[panel] * rng.random(len(panel))
            accepted = x[heights[panel] * rng.random(len(panel)) < table(x)]
            samples[done : done + len(accepted)] = accepted
            done += len(accepted)
        return samples


def _best_table(source: Source) -> Table:
    """The first table whose mass is 1, or else the one that comes closest."""
    low, high = source.low, min(source.high, FARTHEST)
    looks = mesh(low, high, low + OCTAVES, high - LOPSIDED * OCTAVES, source.edges)
    if np.isfinite(source.log_density(looks)).sum() < FEW_LOOKS:
        closer = where_tail_falls(source.tail, 0.5) * AROUND if source.tail else np.geomspace(*EVERYDAY, FINE_PANELS)
        looks = mesh(low, high, looks, closer)
    tables = []
    sources = filter(None, [mended_at_start(source, looks[1:-1]), source])
    for version, ending in itertools.product(sources, endings(source, looks[1:-1])):
        tables.append(_searched_table(version, ending, looks))
        if abs(tables[-1].total - 1) < MASS_SLACK:
            return tables[-1]
    if not tables:
        raise ValueError(
            f"{source.label} cannot be used: SciPy's density is too narrow to find, or too irregular far out to tell "
            "which moments are finite. Truncate the law, or give it a formula for its cdf."
        )
    return min(tables, key=lambda table: abs(table.total - 1))


def _searched_table(source: Source, ending: Ending, looks: Array) -> Table:
    """A table of the density, with more edges wherever the nodes seem to have missed a spike."""
    table = _table(source, ending, looks)
    for _ in range(MOST_SEARCHES if source.tail else 1):
        missed = 1 - table.total
        if not missed > MISSED:
            break
        looks = mesh(looks[0], looks[-1], looks, _suspects(source, table))
        better = _table(source, ending, looks)
        if not better.total > table.total + MISSED:
            break
        table = better
    return table


def _suspects(source: Source, table: Table) -> Array:
    """Points near which the missing mass may lie."""
    tail, density = source.tail, table.density
    if tail:
        half = (1 - table.total) / 2
        return first_true(lambda x: ~(1 - tail(x) - density.below(x) < half), (1,)) * AROUND
    bulk = density.edges[1:][density.masses > MISSED * density.masses.max()]
    start, end = bulk.min(initial=density.end) / 2, bulk.max(initial=density.edges[1]) * 1000
    return np.geomspace(start, end, FINE_PANELS)


def _table(source: Source, ending: Ending, looks: Array) -> Table:
    """Fit the density from its lower end to where it becomes faint."""
    looks = mesh(looks[0], min(looks[-1], ending.high), looks)
    logs = ending.log_density(source, looks[1:-1])
    weights = logs + np.log(looks[1:-1])
    # The narrowest panels at the lower end are needless if the density is faint or constant across them.
    changing = (weights > math.log(SMALLEST)) & ~(np.abs(logs - logs[0]) < TOLERANCE)
    first = np.argmax(changing) if changing.any() else len(logs)
    last = np.flatnonzero(weights >= min(math.log(FAINT), weights.max()))[-1] + 2
    end = looks[last] if ending.formula or weights[-1] > -math.inf else looks[-1]
    upper_half = looks[looks > (looks[0] + looks[-1]) / 2]  # exp(s x) needs these, however flat the density is
    edges = mesh(looks[0], end, looks[first:], upper_half, source.edges, [ending.end])
    fitted, errors = fit_noisy(lambda x: np.exp(ending.log_density(source, x)), edges, negligible=NEGLIGIBLE_ERROR)
    panels = max(int((tail_sums(fitted.masses) > FAINT).sum()), 1)  # the later ones have only absolute accuracy
    fitted = Piecewise(fitted.edges[: panels + 1], fitted.coefficients[:panels])
    errors = errors[:panels] * fitted.widths
    resolved = splittable(fitted.edges[:-1], fitted.edges[1:])
    if source.tail:
        doubtful = ((errors > NOISY * fitted.masses) & (errors > TAIL_NOISE)) | ~resolved
        fitted = _with_masses_from_tail(source, fitted, doubtful & (fitted.edges[1:] <= ending.end))
    wide = fitted.widths > SHARP * fitted.edges[1:]  # within the others, it is as if x were off by a rounding error
    return Table(fitted, FarTail(source, ending, fitted.end), errors[wide & resolved].max(initial=0) / ORDER)


def _with_masses_from_tail(source: Source, density: Piecewise, doubtful: Array) -> Piecewise:
    """Give each doubtful panel the mass by which SciPy's tail falls across it, as is needed next to a singularity."""
    assert source.tail
    left, right = density.edges[:-1][doubtful], density.edges[1:][doubtful]
    falls = np.where(left == source.low, 1, source.tail(left)) - np.where(right == source.high, 0, source.tail(right))
    masses, coefficients = density.masses[doubtful], density.coefficients.copy()
    falls = np.where(np.abs(falls - masses) > TAIL_NOISE, np.maximum(falls, 0), masses)
    constants = np.outer(falls / (right - left), np.eye(1, ORDER))
    scaled = coefficients[doubtful] * (falls / masses)[:, None]
    keeps_shape = (np.abs(falls / masses - 1) < SHAPELESS) & splittable(left, right)
    coefficients[doubtful] = np.where(keeps_shape[:, None], scaled, constants)
    return Piecewise(density.edges, coefficients)


def _refuse_atoms(source: Source, density: Piecewise) -> None:
    """An atom has as much mass in a tiny interval as in one that is a thousand times longer. A singularity has less."""
    x = np.append(density.edges[1:][density.widths < SHARP * density.edges[1:]], source.edges)
    x = x[(x > source.low * (1 + SHARP)) & (x < source.high * (1 - SHARP))]
    if source.tail and x.size:
        longer, tiny = (source.tail(x * (1 - gap)) - source.tail(x * (1 + gap)) for gap in (SHARP, SHARP / 1000))
        atoms = (tiny > MASS_SLACK) & (tiny > 0.99 * longer) & (source.tail(x * (1 + SHARP)) > 0)
        if atoms.any():
            raise ValueError(
                f"{source.label} is declared continuous, but its cdf jumps at {x[atoms][0]:.9g}. "
                "Build a law with an atom from qtlib's Mixture and Deterministic."
            )
