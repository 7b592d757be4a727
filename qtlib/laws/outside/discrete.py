"""An outside law on low, low + 1, ..., held as a table of its probabilities.

Past the table, the probabilities change so slowly that their sum is the integral of a smooth density, from half a step
after the last value. So the far tail is read, and moments are completed, just as for a continuous law.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array, reals
from qtlib.laws.base import NOISE, POWER_TAIL_REACH, STEEPEST_POWER, plain
from qtlib.laws.discrete import Discrete
from qtlib.laws.outside.ending import FARTHEST, VISIBLE, Ending, chord_ending, endings
from qtlib.laws.outside.far_tail import FarTail
from qtlib.laws.outside.law import MASS_SLACK, OutsideLaw, check_total
from qtlib.laws.outside.source import Source
from qtlib.numerics.meshes import geometric, mesh
from qtlib.numerics.piecewise import Function, Piecewise, fit, tail_sums

FIRST_LENGTH = 2**12  # of the table; from here on, a sum and its integral agree to nine digits
MAX_LENGTH = 2**20  # a size limit
NEGLIGIBLE_MASS = 1e-20  # a light tail is cut off where no more than this is left
SMALL_REST = 1e-15  # the table must reach this far at least, which is as far as a pmf made from a cdf can go
SMALL_STEP = 1e-9  # a power tail is smoothed from where no value is likelier than this, a tenth of the aim
FEWEST_ATOMS = 32  # but no sooner than this, while neighbouring probabilities still differ widely
SMOOTHING = 1e-6  # relative: the tolerance of the fit to that smoothed tail, which is itself small
NEIGHBOURS = np.arange(-1, 3)  # the whole numbers through which a cubic passes, counted from the one below x


def discrete_outside_law(source: Source) -> OutsideLaw:
    """Tabulate and check a discrete law."""
    with np.errstate(all="ignore"):
        values, logs, far = _tabulated(source)
        total = np.exp(logs).sum() + np.exp(far.log_integral(np.zeros_like)[0])
        check_total(source, total)
        kind = PowerTailedOutsideLaw if far.ending.tail_index < STEEPEST_POWER else DiscreteOutsideLaw
        law = kind(source, values, logs - math.log(total), far)
    law._compare_moments(source)
    return law


class DiscreteOutsideLaw(OutsideLaw, Discrete):
    """A discrete law with a light or very steep tail. To the models it is a table, without its negligible end."""

    def __init__(self, source: Source, values: Array, log_masses: Array, far: FarTail) -> None:
        super().__init__(source, values, log_masses, far)
        masses = np.exp(log_masses)
        self._hold(values, np.where(tail_sums(masses)[:-1] > NEGLIGIBLE_MASS, masses, 0))


class PowerTailedOutsideLaw(OutsideLaw):
    """A discrete law with a power tail. To the models it has atoms up to some value, and a density from there on."""

    def __init__(self, source: Source, values: Array, log_masses: Array, far: FarTail) -> None:
        super().__init__(source, values, log_masses, far)
        self._masses, self._end = np.exp(log_masses), values[-1] + 0.5
        self._at_least = tail_sums(self._masses) + np.exp(far.log_sf(np.array([self._end])))

    @cached_property
    def atoms(self) -> tuple[Array, Array]:  # type: ignore[override]
        listed = np.flatnonzero(self._masses > SMALL_STEP).max(initial=0) + 1
        held = np.flatnonzero(self._masses[: max(listed, FEWEST_ATOMS)])
        return self._points[held], self._masses[held]

    @cached_property
    def tail(self) -> Piecewise:
        places, _ = self.atoms
        start, end = places[-1] + 0.5, POWER_TAIL_REACH * self._end
        steps = Piecewise.interpolate(self._sf, np.union1d([0, start], places))
        log_sf = _between_values(lambda x: np.log(self._sf(x)), low=start)  # through the middle of each step
        edges = mesh(start, end, geometric(start, end, ratio=2))
        with np.errstate(all="ignore"):
            smooth = fit(lambda x: np.exp(log_sf(x)), edges, scale=start, noise=NOISE, tolerance=SMOOTHING)
        return Piecewise.joined([steps, smooth])

    def pmf(self, x: ArrayLike) -> Any:
        x = reals("x", x)
        with np.errstate(all="ignore"):
            steps = np.nan_to_num(x - self._points[0]).clip(0, len(self._points) - 1).astype(int)
            in_table = np.where(x == self._points[steps], self._masses[steps], 0.0)
            far = (x > self._end) & ((x - self._points[0]) % 1 == 0)
            masses = np.where(far, np.exp(self._far.log_density(np.log(x))), in_table)
        return plain(np.where(np.isnan(x), np.nan, masses))

    def _sf(self, x: Array) -> Array:
        values, far = np.array(self._at_least[np.searchsorted(self._points, x, side="right")]), x > self._end
        if far.any():
            with np.errstate(all="ignore"):
                values[far] = np.exp(self._far.log_sf(self._end + np.floor(x[far] - self._points[-1])))
        return values

    def _pdf(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        levels = 1 - rng.random(size)
        index = np.searchsorted(-self._at_least[1:], -levels)
        samples, far = self._points[np.minimum(index, len(self._points) - 1)], index == len(self._points)
        samples[far] = self._search(levels[far])
        return samples


def _tabulated(source: Source) -> tuple[Array, Array, FarTail]:
    """The values, the logarithms of their probabilities, and what lies beyond them."""
    smooth = replace(source, log_density=_between_values(source.log_density, source.low))
    length = FIRST_LENGTH
    while length <= MAX_LENGTH:
        values = source.low + np.arange(min(length, source.high - source.low + 1))
        logs = source.log_density(values)
        if ending := _ending(smooth, values, logs):
            if ending.rival:  # past its end, SciPy's values are no longer sound
                logs = np.where(values <= ending.end, logs, ending.log_density(smooth, values))
            far = FarTail(smooth, ending, values[-1] + 0.5 if ending.rival else min(values[-1], ending.end) + 0.5)
            if ending.tail_index < STEEPEST_POWER or far.log_integral(np.zeros_like)[0] < math.log(SMALL_REST):
                return values, logs, far
        length *= 2
    raise ValueError(
        f"{source.label} spreads over more than {MAX_LENGTH:,} values, or its pmf does not add up to 1; "
        "truncate it or use longer slots."
    )


def _ending(smooth: Source, values: Array, logs: Array) -> Ending | None:
    """How the pmf ends, or None if the table is too short to tell."""
    masses, held = np.exp(logs), np.flatnonzero(logs > -np.inf)
    complete = masses.sum() > 1 - MASS_SLACK
    # A pmf that is complete while it is still visible has ended, whatever support it declares.
    if values[-1] == smooth.high or (complete and masses[held[-1]] > VISIBLE):
        return Ending(end=values[-1] + 0.5, high=values[-1] + 0.5)
    if masses[-1] > SMALL_STEP or masses.sum() < 0.5 or (masses[-1] == masses[-2] == 0 and not complete):
        return None
    last_few = held[-len(NEIGHBOURS) :]
    if np.ptp(last_few) == len(NEIGHBOURS) - 1:  # with gaps among them, no smooth density can stand for the pmf
        start = max(values[np.argmax(logs)], values[0] + 1)
        for ending in endings(smooth, geometric(start, min(smooth.high, FARTHEST), ratio=2)):
            if ending.formula or ending.high == smooth.high:
                return ending
    if masses[held[-1]] < SMALL_REST:
        chord = held[[(len(held) - 1) // 2, -1]]
        return chord_ending(smooth, values[chord], logs[chord])
    raise ValueError(
        f"{smooth.label} cannot be used: SciPy's pmf is too irregular far out to tell which moments are finite. "
        "Give its values and probabilities to Discrete."
    )


def _between_values(logarithm: Function, low: float) -> Function:
    """A smooth function that agrees with a logarithm at low, low + 1, ...: Lagrange's cubic."""

    def smooth(x: Array) -> Array:
        below = np.floor(x - low)
        t, logs = x - low - below, logarithm(low + below[..., None] + NEIGHBOURS)
        weights = [np.prod([(t - j) / (i - j) for j in NEIGHBOURS if j != i], axis=0) for i in NEIGHBOURS]
        values = (np.stack(weights, axis=-1) * logs).sum(axis=-1)
        return np.where(np.isnan(values) | np.isinf(values), -np.inf, values)

    return smooth
