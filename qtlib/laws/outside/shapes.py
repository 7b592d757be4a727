"""The shapes that a density can have far out, and how to tell which one it has.

Far out, nearly every density f in use has one of three shapes, up to corrections that die out:

    power         log f = -rate log x                    moments of order rate - 1 and higher are infinite
    log-power     log f = -rate log x + β log log x      the same, except that order rate - 1 is finite if β < -1
    exponential   log f = -rate x + β log x              E[exp(s X)] is finite for s < rate, and for s = rate if β < -1

Each is linear in its unknowns. It is fitted on three stretches, one after another, of which the last ends where SciPy
stops being sound. A shape is right if its rate settles.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import TINY
from qtlib.laws.outside.source import Source

Terms = Callable[[Array], list[Array]]  # the functions of u = log x that a shape is a sum of; the rate's comes first

POINTS = 48  # on each stretch
CORRECTIONS = 3  # powers of the small quantity, 1 / x or 1 / log x, that a shape may have
CONVERGING = 1e-3  # a relative change in the rate this small has settled, if it is also half of the change before
ROUGHLY = 5  # in log f; noise can reach this just before a formula fails, but a tail that is cut off falls further
EXACT = 1e-12  # a relative change in the rate this small is rounding error, and no other shape need be tried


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


def best_settled(source: Source, trials: list[tuple[Terms, Array]]) -> tuple[Formula, Formula, float] | None:
    """Try each shape on its stretches, and keep the one whose rate settles best: its last two readings, and their end.

    One that is read nearer the peak must still be roughly right at the end of the first trial.
    """
    end = trials[0][1][-1:]
    best, least_change, at_end = None, math.inf, source.log_density(end)
    for terms, ends in trials:
        third = fitted(source, terms, ends[2], ends[3])
        if not (third.rate > 0 and np.allclose(third(np.log(end)), at_end, rtol=CONVERGING, atol=ROUGHLY)):
            continue
        first, second = fitted(source, terms, ends[0], ends[1]), fitted(source, terms, ends[1], ends[2])
        earlier_change, change = abs(second.rate - first.rate) / third.rate, abs(third.rate - second.rate) / third.rate
        if change < EXACT:
            return second, third, ends[-1]
        if change < min(least_change, max(source.precision, min(CONVERGING, earlier_change / 2))):
            best, least_change = (second, third, ends[-1]), change
    return best


def fitted(source: Source, terms: Terms, start: float, end: float, rate: float | None = None) -> Formula:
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
    sizes = np.abs(columns).max(axis=0).clip(min=TINY)  # the columns differ by hundreds of decades
    coefficients = np.linalg.lstsq(columns / sizes, logs)[0] / sizes
    return Formula(terms, coefficients if rate is None else np.append(rate, coefficients))


def power_terms(u: Array, origin: float = 0.0, unit: float | None = None) -> list[Array]:
    """A power of x - origin, with corrections if a `unit` is given for them."""
    corrections = _corrections(unit * np.exp(-u)) if unit else []
    return [-u - (np.log1p(-origin * np.exp(-u)) if origin else 0), np.ones_like(u), *corrections]


def log_power_terms(u: Array, origin: float) -> list[Array]:
    return [-u, np.ones_like(u), np.log(u - origin), *_corrections(1 / (u - origin))]


def exponential_terms(u: Array, unit: float | None = None) -> list[Array]:
    """An exponential, times a power and with corrections if a `unit` is given for them."""
    factors = [u - math.log(unit), *_corrections(unit * np.exp(-u))] if unit else []
    return [-np.exp(u), np.ones_like(u), *factors]


def _corrections(small: Array) -> list[Array]:
    return [small**n for n in range(1, CORRECTIONS + 1)]
