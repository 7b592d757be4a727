"""Functions stored as a polynomial on each of a row of panels.

A smooth stretch needs one panel, a kink or a jump needs an edge in the right place, and a singularity or a heavy tail
needs panels that shrink or grow geometrically. So one representation serves every law, at any time scale.

Each polynomial is a series of Legendre polynomials. Its coefficients come from the values at the Gauss nodes, and the
first one is its mean. `fit` finds the panels for a given function, by splitting them until each series has converged.

Reference: R. Pachón, R. B. Platte and L. N. Trefethen, "Piecewise-smooth chebfuns", IMA J. Numer. Anal. 30 (2010),
898-916, which does the same with Chebyshev polynomials.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special

from qtlib.arguments import Array
from qtlib.numerics.meshes import SAME_POINT, geometric, hidden_breaks, mesh, split_points, thinned

Function = Callable[[Array], Array]

ORDER = 16  # Legendre coefficients per panel: enough to hold exp(-x) to rounding error over a few units of x
FEW_POINTS = 100  # for fewer, NumPy's recurrence for the polynomials spends its time on calls, and SciPy is quicker
LARGEST_FALLS = 16  # so many jumps can each be given a treatment of their own
PANELS_AT_ONCE = 4096  # bounds the memory of a vectorised step

# Integrals of exp(-z t) times a polynomial, over [0, 1]
LAPLACE_NODES = 40  # Gauss's rule with so many nodes is exact to rounding...
LARGEST_GAUSS_Z = 60  # ...for |z| up to this

# Fitting
MAX_FIT_PANELS = 4000  # a limit on the work, for a function that is noisy or has endless kinks
LONG_TRAIL = 8  # a fit that adds this many panels may have been closing in on a break
NARROW = 1e-4  # in scales: a narrower panel adds little to any integral, so it may be less accurate in proportion
FINEST, FINEST_AT_ZERO = 1e-12, 1e-18  # no narrower panel is split: relative to its position, and in scales
# Two more points test the fit just inside the ends of a panel, by this share of its width...
LEAST_INSET, MOST_INSET = 1e-12, 1e-3
CLEAR_OF_EDGE = 1e-13  # ...and if possible this far from an edge, relative to its position, so as to be on its own side
END_ALLOWANCE = 4  # an interpolant is at its worst at the ends, so more error is allowed there


class Rule(NamedTuple):
    """A rule of integration: the integral of f over [0, 1] is about the sum of weights * f(points)."""

    points: Array
    weights: Array


@cache
def gauss(size: int = ORDER) -> Rule:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    points, weights = legendre.leggauss(size)
    return Rule((points + 1) / 2, weights / 2)


def basis(t: Array, size: int = ORDER) -> Array:
    """The first `size` Legendre polynomials of [0, 1] at t, along a new last axis."""
    if np.size(t) < FEW_POINTS:
        return special.eval_legendre(np.arange(size), 2 * t[..., None] - 1)
    return legendre.legvander(2 * t - 1, size - 1)


@cache
def analysis(size: int = ORDER) -> Array:
    """The matrix that takes values at the Gauss nodes to Legendre coefficients: `values @ analysis()`."""
    points, weights = gauss(size)
    return basis(points, size) * weights[:, None] * (2 * np.arange(size) + 1)


@cache
def synthesis() -> Array:
    """The inverse of `analysis`."""
    return basis(gauss().points).T


@cache
def integration() -> Array:
    """The matrix that takes values at the Gauss nodes to those of their integral, at the nodes and then at 1."""
    points = np.append(gauss().points, 1)
    antiderivatives = legendre.legint(np.eye(ORDER), lbnd=-1) / 2
    return analysis() @ legendre.legval(2 * points - 1, antiderivatives)


def nodes(edges: Array, size: int = ORDER) -> Array:
    """The Gauss nodes of every panel, one row per panel."""
    return edges[:-1, None] + np.diff(edges)[:, None] * gauss(size).points


class Piecewise:
    """A right-continuous piecewise polynomial, zero outside its edges. Row i of `coefficients` belongs to panel i.

    >>> import numpy as np
    >>> from qtlib.numerics.piecewise import Piecewise
    >>> square = Piecewise.interpolate(np.square, edges=np.array([0.0, 1.0, 3.0]))
    >>> round(float(square(2)), 9), round(float(square.below(3)), 9)
    (4.0, 9.0)
    """

    def __init__(self, edges: Array, coefficients: Array) -> None:
        self.edges, self.coefficients = edges, coefficients
        self.widths = np.diff(edges)
        self.end = float(edges[-1])

    @classmethod
    def constant(cls, value: float, end: float) -> "Piecewise":
        """The function with this value on [0, end]."""
        return cls(np.array([0.0, end]), np.array([[value]], dtype=float))

    @classmethod
    def interpolate(cls, function: Function, edges: Array, size: int = ORDER) -> "Piecewise":
        """The piecewise polynomial that equals the function at the Gauss nodes of these panels."""
        return cls(edges, function(nodes(edges, size)) @ analysis(size))

    @classmethod
    def joined(cls, parts: Sequence["Piecewise"]) -> "Piecewise":
        """One function from parts of one order, each of which starts where the one before it ends."""
        edges = np.concatenate([*(part.edges[:-1] for part in parts), [parts[-1].end]])
        return cls(edges, np.vstack([part.coefficients for part in parts]))

    def locate(self, x: Array) -> tuple[np.ndarray, Array]:
        """The panel that holds each x, and where in it x lies, from 0 to 1."""
        panel = np.clip(np.searchsorted(self.edges, x, side="right") - 1, 0, len(self.widths) - 1)
        return panel, (np.clip(x, self.edges[0], self.end) - self.edges[panel]) / self.widths[panel]

    @cached_property
    def _powers(self) -> Array:
        """The polynomials in powers of their variable, which Horner's rule evaluates faster than a Legendre series."""
        return _to_powers(self.coefficients.shape[1]) @ self.coefficients.T

    def __call__(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        return np.where((x >= self.edges[0]) & (x <= self.end), _horner(self._powers, *self.locate(x)), 0.0)

    def rowwise(self, x: Array) -> Array:
        """The same as calling it, but faster, for an array in which each row stays within one panel."""
        middle = x[:, x.shape[1] // 2, None]
        panel, _ = self.locate(middle)
        t = np.clip((x - self.edges[panel]) / self.widths[panel], 0, 1)
        return _horner(self._powers, panel, t) * ((middle >= self.edges[0]) & (middle <= self.end))

    def __mul__(self, factor: float) -> "Piecewise":
        return Piecewise(self.edges, self.coefficients * factor)

    def __add__(self, other: "Piecewise") -> "Piecewise":
        edges = mesh(min(self.edges[0], other.edges[0]), max(self.end, other.end), self.edges, other.edges)
        return Piecewise.interpolate(lambda x: self(x) + other(x), edges)

    def upto(self, end: float) -> "Piecewise":
        """The same function, cut off at `end`."""
        if end >= self.end:
            return self
        return Piecewise.interpolate(self, mesh(self.edges[0], end, self.edges), self.coefficients.shape[1])

    def extended(self, end: float, value: float) -> "Piecewise":
        """The same function, continued by a constant `value` if it stops short of `end`."""
        if end <= self.end * (1 + SAME_POINT):
            return self
        edges = mesh(self.end, end, geometric(self.end, end) if value else [])[1:]
        constant = np.tile(value * np.eye(1, self.coefficients.shape[1]), (len(edges), 1))
        return Piecewise(np.append(self.edges, edges), np.vstack([self.coefficients, constant]))

    def cumulative(self, start: float) -> "Piecewise":
        """The function x -> start + the integral up to x."""
        series = self._integrals_within_panels()
        series[:, 0] += start + np.append(0, np.cumsum(self.masses[:-1]))
        return Piecewise(self.edges, series)

    def shifted(self, by: float, end: float) -> "Piecewise":
        """The function x -> f(x - by), cut off at `end`. Panels that are too narrow to exist out there are merged."""
        edges = mesh(by + self.edges[0], min(by + self.end, end), by + self.edges)
        return Piecewise.interpolate(lambda x: self(x - by), edges)

    def mirror(self) -> "Piecewise":
        """The function x -> f(-x)."""
        return Piecewise(-self.edges[::-1], self.coefficients[::-1] * (-1) ** np.arange(self.coefficients.shape[1]))

    @cached_property
    def falls(self) -> Array:
        """How far the function falls at each inner edge."""
        signs = (-1) ** np.arange(self.coefficients.shape[1])
        return self.coefficients.sum(axis=1)[:-1] - (self.coefficients @ signs)[1:]

    def largest_falls(self, least: float = 0) -> tuple[Array, Array]:
        """The few inner edges with the largest jumps, if those exceed `least`, and how far the function falls there."""
        falls = self.falls
        largest = np.sort(np.argsort(-np.abs(falls))[:LARGEST_FALLS])
        largest = largest[np.abs(falls[largest]) > least]
        return self.edges[1:-1][largest], falls[largest]

    def simplified(self, most: int) -> "Piecewise":
        """A function with about so many panels that has the same low moments on each, and keeps the large jumps."""
        if len(self.widths) <= most:
            return self
        places, _ = self.largest_falls(least=np.abs(self.coefficients[:, 0]).max() / most)
        return self.project(np.union1d(thinned(self.edges, most), places))

    def derivative(self) -> "Piecewise":
        """The slope within each panel. Jumps between panels are ignored."""
        return Piecewise(self.edges, legendre.legder(self.coefficients, axis=1) * 2 / self.widths[:, None])

    @cached_property
    def masses(self) -> Array:
        """The integral over each panel."""
        return self.coefficients[:, 0] * self.widths

    def _integrals_within_panels(self) -> Array:
        return legendre.legint(self.coefficients, lbnd=-1, axis=1) * self.widths[:, None] / 2

    @cached_property
    def _antiderivative(self) -> Array:
        series = self._integrals_within_panels()
        return _to_powers(series.shape[1]) @ series.T

    def below(self, x: ArrayLike) -> Array:
        """The integral up to x."""
        panel, t = self.locate(np.asarray(x, dtype=float))
        within = np.where(t > 0, _horner(self._antiderivative, panel, t), 0.0)
        return np.append(0, np.cumsum(self.masses))[panel] + within

    def above(self, x: ArrayLike) -> Array:
        """The integral from x on, summed from the far end so that a small tail keeps its digits."""
        panel, t = self.locate(np.asarray(x, dtype=float))
        return np.where(t < 1, tail_sums(self.masses)[panel] - _horner(self._antiderivative, panel, t), 0)

    def project(self, edges: Array) -> "Piecewise":
        """The closest piecewise polynomial on other edges. It has the same low moments on each of their panels."""
        fine = mesh(edges[0], edges[-1], edges, self.edges)
        panel = np.searchsorted(edges, (fine[:-1] + fine[1:]) / 2) - 1
        x, width = nodes(fine), np.diff(edges)[panel, None]
        weighted = self.rowwise(x) * gauss().weights * np.diff(fine)[:, None] / width
        coefficients = np.zeros((len(edges) - 1, ORDER), dtype=weighted.dtype)
        for rows in chunks(len(panel), PANELS_AT_ONCE):
            t = (x[rows] - edges[panel[rows], None]) / width[rows]
            firsts = np.flatnonzero(np.diff(panel[rows], prepend=-1))
            parts = np.einsum("pq,pqn->pn", weighted[rows], basis(t))
            coefficients[panel[rows][firsts]] += np.add.reduceat(parts, firsts)
        return Piecewise(edges, coefficients * (2 * np.arange(ORDER) + 1))

    def laplace(self, s: ArrayLike) -> np.ndarray:
        """The integral of exp(-s x) f(x), for real or complex s, however fast the exponential oscillates."""
        s = np.asarray(s)
        flat = s.ravel().astype(np.result_type(s, float))
        result = np.zeros_like(flat)
        for rows in chunks(len(flat), 1 + 2 * PANELS_AT_ONCE // len(self.widths)):
            within = discounted(self.coefficients, flat[rows, None] * self.widths)
            result[rows] = (within * np.exp(-flat[rows, None] * self.edges[:-1])) @ self.widths
        return result.reshape(s.shape)


def tail_sums(masses: Array) -> Array:
    """The sum from each entry on, and then a zero. Adding from the far end lets a small tail keep its digits."""
    return np.append(np.cumsum(masses[::-1])[::-1], 0)


def chunks(length: int, size: int) -> list[slice]:
    """Slices that cover range(length), to bound the memory of a vectorised step."""
    return [slice(start, start + size) for start in range(0, length, size)]


@cache
def _to_powers(size: int) -> Array:
    """Column n holds the n-th Legendre polynomial of [-1, 1] in powers of its variable."""
    return np.array([np.pad(legendre.leg2poly([0] * n + [1]), (0, size - n - 1)) for n in range(size)]).T


def _horner(powers: Array, panel: np.ndarray, t: Array) -> Array:
    """The polynomial of each given panel, at the place t within it."""
    z, total = 2 * t - 1, np.zeros(np.shape(t), dtype=powers.dtype)
    for row in powers[::-1]:
        total *= z
        total += row[panel]
    return total


@cache
def _end_derivatives(size: int) -> Array:
    """Entry [side, n, k] is the k-th derivative of the n-th basis polynomial at t = side."""
    series = [legendre.legder(np.eye(size), k, scl=2) for k in range(size)]
    return np.array([legendre.legval(np.array([-1.0, 1.0]), each) for each in series]).T


def discounted(coefficients: Array, z: np.ndarray) -> np.ndarray:
    """The integral of exp(-z t) p(t) over [0, 1], with one polynomial p for each column of z."""
    return (_discounted_basis(np.asarray(z), coefficients.shape[1]) * coefficients).sum(axis=-1)


def filon(edges: Array, s: Array) -> Array:
    """Weights at the `nodes` for the integral of exp(-s x) f(x), one set for each s. Only f need be smooth."""
    widths = np.diff(edges)
    weights = _discounted_basis(s[:, None] * widths, ORDER) @ analysis().T
    return weights * (np.exp(-s[:, None] * edges[:-1]) * widths)[..., None]


def _discounted_basis(z: Array, size: int) -> Array:
    """The integral of exp(-z t) times each basis polynomial, along a new last axis."""
    large = np.abs(z) > LARGEST_GAUSS_Z
    result = np.empty((*z.shape, size), dtype=np.result_type(z, float))
    result[~large] = np.exp(-z[~large][:, None] * gauss(LAPLACE_NODES).points) @ _weighted_basis(size)
    if large.any():  # integrating by parts ends after `size` steps, and is stable just where Gauss's rule is not
        powers = np.cumprod(np.repeat(1 / z[large][:, None], size, axis=1), axis=1)
        left, right = (powers @ derivatives.T for derivatives in _end_derivatives(size))
        result[large] = left - np.exp(-z[large])[:, None] * right
    return result


@cache
def _weighted_basis(size: int) -> Array:
    return basis(gauss(LAPLACE_NODES).points, size) * gauss(LAPLACE_NODES).weights[:, None]


def fit(function: Function, edges: Array, *, scale: float, noise: float = 0, tolerance: float = 1e-10) -> Piecewise:
    """Approximate `function` to a relative `tolerance` plus an absolute `noise`, splitting panels as needed.

    A panel far narrower than `scale` may be less accurate in proportion, since it adds little to any integral.
    """
    first = _subdivide(function, edges, scale, noise, tolerance)
    found = hidden_breaks(first.edges)
    if len(first.edges) < len(edges) + LONG_TRAIL or not found.size:
        return first
    # Halving closes in on an unannounced jump or kink. Keep the place it found, and drop the trail of panels.
    return _subdivide(function, mesh(edges[0], edges[-1], edges, found), scale, noise, tolerance)


def _subdivide(function: Function, edges: Array, scale: float, noise: float, tolerance: float) -> Piecewise:
    """Fit all open panels at once, keep the good ones, and split the rest for the next round."""
    left, right = edges[:-1], edges[1:]
    kept_lefts, kept_rows, kept = [], [], 0
    most = max(MAX_FIT_PANELS, 4 * len(edges))
    while left.size:
        width = right - left
        coefficients, error, size = fit_panels(function, left, right)
        allowed = tolerance * size * np.maximum(1, NARROW * scale / width) + noise
        splittable = width > np.maximum(FINEST * np.abs(right), FINEST_AT_ZERO * scale)
        bad = (error > allowed) & splittable
        if kept + len(left) + bad.sum() > most:
            bad[:] = False
        kept_lefts.append(left[~bad])
        kept_rows.append(coefficients[~bad])
        kept += len(kept_lefts[-1])
        cuts = split_points(left[bad], right[bad])
        left, right = np.append(left[bad], cuts), np.append(cuts, right[bad])
    starts = np.concatenate(kept_lefts)
    order = np.argsort(starts)
    return Piecewise(np.append(starts[order], edges[-1]), np.vstack(kept_rows)[order])


def fit_panels(function: Function, left: Array, right: Array) -> tuple[Array, Array, Array]:
    """For each panel: the coefficients, an estimate of their error, and the function's largest value."""
    width = (right - left)[:, None]
    # The two extra points expose a feature that falls between the nodes and an edge.
    inset = np.clip(CLEAR_OF_EDGE * np.abs(right)[:, None] / width, LEAST_INSET, MOST_INSET)
    t = np.hstack([np.broadcast_to(gauss().points, (len(left), ORDER)), inset, 1 - inset])
    values = function(left[:, None] + width * t)
    at_nodes, at_ends = values[:, :ORDER], values[:, ORDER:]
    coefficients = at_nodes @ analysis()
    missed_at_ends = np.einsum("pn,pqn->pq", coefficients, basis(t[:, ORDER:])) - at_ends
    error = np.abs(np.hstack([coefficients[:, -2:], missed_at_ends / END_ALLOWANCE])).max(axis=1)
    return coefficients, error, np.abs(at_nodes).max(axis=1)
