"""Convolutions of a piecewise polynomial, at given points.

Problem. Integrate f(y) kernel(x - y) or f(y) kernel(y + x) over y, where both factors may have jumps and kinks.

Method. Cut the range at the edges of both factors. On each piece the product is a polynomial, which Gauss's rule
integrates exactly. An exponential kernel needs less: its integral beyond one edge is that over the next panel, plus a
faded copy of the integral beyond the next edge.

Reference. NIST Digital Library of Mathematical Functions, section 3.5(v), "Gauss Quadrature".
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from qtlib.arguments import Array
from qtlib.numerics.piecewise import Function, Piecewise, analysis, chunks, discounted, gauss, integration, nodes

CHUNK = 2**13  # pieces integrated at a time, which bounds the memory
MANY_PANELS = 500  # with fewer, an exponential kernel is quick enough without the shortcut for narrow panels
NARROW = 0.1  # in units of 1 / rate; the exponential then adds next to nothing to the degree of a polynomial


def correlate(f: Piecewise, kernel: Piecewise, x: Array) -> Array:
    """The integral of f(y) kernel(y + x) over y, at each x."""
    return integrate_against(f, lambda y, x: kernel.rowwise(y + x), kernel.edges, x)


def convolve(f: Piecewise, kernel: Piecewise, x: Array) -> Array:
    """The integral of f(y) kernel(x - y) over y, at each x.

    >>> import numpy as np
    >>> from qtlib.numerics.convolution import convolve
    >>> from qtlib.numerics.piecewise import Piecewise
    >>> box = Piecewise.constant(1, end=1)
    >>> convolve(box, box, np.array([0.5, 1, 1.75])).round(6)
    array([0.5 , 1.  , 0.25])
    """
    return correlate(f, kernel.mirror(), -x)


def integrate_against(f: Piecewise, other: Callable[[Array, Array], Array], edges: Array, x: Array) -> Array:
    """The integral of f(y) other(y, x) over y, where `other` is smooth while y + x stays between two `edges`."""
    points, weights = gauss()
    flat = np.ravel(x)
    result = np.zeros(len(flat), dtype=f.coefficients.dtype)
    for rows in chunks(len(flat), 1 + CHUNK // (len(edges) + len(f.edges))):
        shift = flat[rows, None]
        # One row of cuts for each x: the edges of both factors, clipped to the range where neither is zero.
        of_other = np.clip(edges - shift, f.edges[0], f.end)
        of_f = np.clip(f.edges, of_other[:, :1], of_other[:, -1:])
        cuts = np.sort(np.hstack([of_other, of_f]), axis=1)

        row, piece = np.nonzero(np.diff(cuts))
        width = cuts[row, piece + 1] - cuts[row, piece]
        y = cuts[row, piece, None] + width[:, None] * points
        np.add.at(result[rows], row, (f.rowwise(y) * other(y, shift[row])) @ weights * width)
    return result.reshape(np.shape(x))


def decayed_above(f: Piecewise, rate: complex) -> Function:
    """The function x -> integral of exp(-rate (y - x)) f(y) over y > x. It never overflows for Re(rate) >= 0."""
    if rate == 0 or not f.coefficients.any():
        return f.above
    over_panels = discounted(f.coefficients, rate * f.widths) * f.widths
    beyond_edge = _faded_sums(over_panels, np.exp(-rate * f.widths))

    def at_points(flat: Array) -> Array:
        start = np.clip(flat, f.edges[0], f.end)
        next_edge = np.minimum(np.searchsorted(f.edges, start, side="right"), len(f.widths))
        width = f.edges[next_edge] - start
        rest_of_panel = f.rowwise(start[:, None] + width[:, None] * gauss().points) @ analysis()
        value = discounted(rest_of_panel, rate * width) * width + np.exp(-rate * width) * beyond_edge[next_edge]
        return value * np.exp(-rate * np.maximum(start - flat, 0))

    # On a narrow panel the result is a polynomial itself, which is far quicker to evaluate.
    narrow = np.abs(rate * f.widths) < (NARROW if len(f.widths) > MANY_PANELS else 0)
    polynomials = _decayed_within_panels(f, rate * narrow, beyond_edge[1:]) if narrow.any() else None

    def function(x: Array) -> Array:
        flat = np.ravel(x)
        if polynomials is None:
            return at_points(flat).reshape(np.shape(x))
        start = np.maximum(flat, f.edges[0])
        values, (panels, _) = polynomials(start) * np.exp(-rate * (start - flat)), f.locate(flat)
        if (wide := ~narrow[panels]).any():
            values[wide] = at_points(flat[wide])
        return values.reshape(np.shape(x))

    return function


def _decayed_within_panels(f: Piecewise, rates: Array, beyond_panel: Array) -> Piecewise:
    """`decayed_above` at the nodes, from its value at the end of each panel."""
    x = nodes(f.edges)
    fade = np.exp(-rates[:, None] * (f.edges[1:, None] - x))
    integrals = (f.rowwise(x) / fade) @ integration() * f.widths[:, None]
    return Piecewise(f.edges, (integrals[:, -1:] - integrals[:, :-1] + beyond_panel[:, None]) * fade @ analysis())


def decayed_below(f: Piecewise, rate: float) -> Function:
    """The function x -> integral of exp(-rate (x - y)) f(y) over y < x."""
    mirrored = decayed_above(f.mirror(), rate)
    return lambda x: mirrored(-x)


def decayed_atoms(places: Array, masses: Array, rate: complex, side: Literal["left", "right"] = "right") -> Function:
    """The function x -> sum of masses * exp(-rate (places - x)) over places > x, or >= x for the left `side`."""
    from_place = _faded_sums(masses, np.exp(-rate * np.diff(places)))
    padded = np.append(places, -np.inf)

    def function(x: Array) -> Array:
        following = np.searchsorted(places, x, side=side)
        return from_place[following] * np.exp(-rate * np.maximum(padded[following] - x, 0))

    return function


def decayed_atoms_below(places: Array, masses: Array, rate: float) -> Function:
    """The function x -> sum of masses * exp(-rate (x - places)) over places <= x."""
    mirrored = decayed_atoms(-places[::-1], masses[::-1], rate, side="left")
    return lambda x: mirrored(-x)


def _faded_sums(terms: Array, fades: Array) -> Array:
    """sums[i] = terms[i] + fades[i] * sums[i + 1], with a zero at the end."""
    sums, factors = [*terms.tolist(), 0.0], fades.tolist()  # a loop is several times quicker on lists
    for i in reversed(range(len(factors))):
        sums[i] += factors[i] * sums[i + 1]
    return np.array(sums)
