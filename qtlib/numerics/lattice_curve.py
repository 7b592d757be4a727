"""The chance of falling below zero by a given time, from every start at once, when all jumps are multiples of one span.

Problem. `lattice.py` follows the process forwards from one start, so each point of a curve costs as much as the first.

Method. Go backwards instead. Count levels in spans, and call the time in which the drift adds one span a period. Within
a period only the whole part of the level matters. Let P be the matrix of one jump, with an absorbing state for having
fallen. Then a time s takes a vector v of chances, one for each level, to

    E(s) v = sum over n of P(n jumps in the time s) P^n v.

A history consists of a first part s of a period, q whole periods, and a last part r. Each period ends with a step up,
the matrix U. With f the vector that is 1 only for having fallen, the chances are

    E(s) U (E(period) U)^q E(r) f.

The start decides s and r, but they enter only through Poisson weights. So a few vectors P^n f, carried through the q
periods once, serve all starts.

Reference. A. Jensen, "Markoff chains as an aid in the study of Markoff processes", Skandinavisk Aktuarietidskrift 36
(1953), 87-91.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from qtlib.arguments import Array

SLACK = 1e-12  # 0.3 / 0.1 is just below 3 in floats, so a start this close to a lattice point is on it
NEGLIGIBLE = 1e-16  # smaller chances are dropped, which keeps the matrices sparse
FADED = 37  # exp(-37) is that small too; a level from which the chance is smaller still counts as safe

# Limits on the work, which is counted and not timed, so that a result does not depend on the machine
MAX_ENTRIES = 5_000_000  # of a matrix
MAX_PRODUCTS = 6e9  # multiplications: a few seconds
SPARSE_COST = 6  # a multiplication costs so many times more between two sparse matrices than with a vector


class Lattice(NamedTuple):
    """Jumps of `steps` times the `span`, with their signs, at the given `rates`."""

    span: float
    steps: Array
    rates: Array


class TooMuchWork(Exception):
    """The lattice is too fine, or the time too long, for this method."""


class FallCurves:
    """The chances for a process with these jumps and this `drift`, at times up to the `latest`.

    From 0, with jumps of -1 at rate 2, any jump before time 1 is fatal:

    >>> import numpy as np
    >>> from qtlib.numerics.lattice_curve import FallCurves, Lattice
    >>> curves = FallCurves(Lattice(1, np.array([-1]), np.array([2.0])), drift=1, latest=1)
    >>> curves.chance_by(np.array([0, 0.5]), np.ones(2)).round(4)
    array([0.8647, 0.7293])
    """

    def __init__(self, lattice: Lattice, drift: float, latest: float) -> None:
        self._span, self._rate = lattice.span, float(lattice.rates.sum())
        self._period = lattice.span / drift if drift else math.inf
        self._levels = _safe_level(lattice, drift, latest)
        self._counts = np.arange(_most_jumps(self._rate * min(self._period, latest)))
        self._columns = len(self._counts) if drift else 1  # with no drift, the first part is the whole history
        _limit(entries=self._levels * max(len(lattice.steps), self._columns))
        _limit(products=3 * self._levels * len(lattice.steps) * len(self._counts) * self._columns)

        self._jump = self._moves(lattice.steps, lattice.rates / self._rate)
        self._step_up = self._moves(np.ones(1, dtype=int), np.ones(1))
        self._fallen = np.eye(1, self._levels + 1, self._levels)[0]
        self._powers: list[sparse.csr_array] = []  # of the matrix of a whole period: the first, second, fourth...
        self._carried: dict[int, Array] = {}  # the vectors P^n f after some numbers of periods

    def chance_by(self, x: Array, t: Array) -> Array:
        """P(T <= t), for each pair of a start x and a time t."""
        spans = np.minimum(x / self._span, self._levels)
        whole = np.floor(spans * (1 + SLACK)).astype(int)
        first_part = np.minimum((1 - (spans - whole).clip(0)) * self._period, t)
        periods, last_part = np.divmod(t - first_part, self._period)
        periods = np.where(first_part < t, periods, -1)  # with -1, the history ends before the first step up

        chances = np.zeros(len(x))
        for count in np.unique(periods):
            here = (periods == count) & (whole < self._levels)
            if count < 0:
                vectors, last_weights = self._fallen[:, None], np.ones((here.sum(), 1))
            else:
                vectors, last_weights = self._step_up @ self._after(int(count)), self._poisson(last_part[here])
            for first_weights in self._poisson(first_part[here]).T:
                chances[here] += first_weights * (vectors[whole[here]] * last_weights).sum(axis=1)
                vectors = self._jump @ vectors
        return chances

    def _after(self, periods: int) -> Array:
        """The vectors (E(period) U)^q P^n f, as columns."""
        if not self._carried:
            columns = [self._fallen]
            for _ in self._counts[1:]:
                columns.append(self._jump @ columns[-1])
            self._carried[0] = np.column_stack(columns)
        done = max(count for count in self._carried if count <= periods)
        vectors, left = self._carried[done], periods - done
        if left:
            self._prepare_powers(left)
        for exponent, matrix in reversed(list(enumerate(self._powers))):
            times, left = divmod(left, 2**exponent)
            _limit(products=times * matrix.nnz * self._columns)
            for _ in range(times):
                vectors = matrix @ vectors
        # Two neighbouring counts serve one horizon, and a search asks for them again and again.
        self._carried = {count: self._carried[count] for count in (0, done)} | {periods: vectors}
        return vectors

    def _prepare_powers(self, periods: int) -> None:
        """Square the matrix of a period for as long as that saves more work than it takes."""
        if not self._powers:
            term = self._step_up
            total = 0 * term
            for weight in self._poisson(np.array([self._period]))[0]:
                _limit(entries=term.nnz, products=SPARSE_COST * term.nnz * self._jump.nnz / self._levels)
                total, term = total + weight * term, self._jump @ term
            self._powers.append(_pruned(total))
        while True:
            matrix, times = self._powers[-1], periods // 2 ** (len(self._powers) - 1)
            squaring = SPARSE_COST * matrix.nnz**2 / self._levels
            if squaring > times * matrix.nnz * self._columns / 4 or 2 * matrix.nnz > MAX_ENTRIES:
                return
            self._powers.append(_pruned(matrix @ matrix))

    def _moves(self, steps: Array, chances: Array) -> sparse.csr_array:
        """The matrix of one move. The last state is having fallen, and a move to the safe level leaves the matrix."""
        size = self._levels
        starts, ends = np.repeat(np.arange(size), len(steps)), np.add.outer(np.arange(size), steps).ravel()
        kept = ends < size
        rows, columns = np.append(starts[kept], size), np.append(np.where(ends < 0, size, ends)[kept], size)
        return sparse.csr_array((np.append(np.tile(chances, size)[kept], 1), (rows, columns)), (size + 1, size + 1))

    def _poisson(self, times: Array) -> Array:
        """P(n jumps), with a row for each time."""
        means = self._rate * times[:, None]
        return np.exp(special.xlogy(self._counts, means) - means - special.gammaln(self._counts + 1))


def _safe_level(lattice: Lattice, drift: float, time: float) -> int:
    """For any s > 0, the chance from m spans is at most exp(-s m + time max(κ(s), 0)), where κ is as computed here."""
    s = np.geomspace(1e-6, FADED, 400) / np.abs(lattice.steps).max()
    kappa = np.expm1(-s[:, None] * lattice.steps) @ lattice.rates - s * drift / lattice.span
    return 2 + int(np.min((FADED + time * kappa.clip(0)) / s))


def _most_jumps(expected: float) -> int:
    """A Poisson count with this mean is all but certain to stay below the number returned."""
    _limit(entries=expected)
    counts = np.arange(int(expected), int(2 * expected) + 2 * FADED)
    return int(counts[np.argmax(special.pdtrc(counts, expected) < NEGLIGIBLE)]) + 1


def _pruned(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[matrix.data < NEGLIGIBLE] = 0
    matrix.eliminate_zeros()
    return matrix


def _limit(*, entries: float = 0, products: float = 0) -> None:
    if entries > MAX_ENTRIES or products > MAX_PRODUCTS:
        raise TooMuchWork
