"""A convolution, as a matrix that acts on the Legendre coefficients of a piecewise polynomial.

Problem. Galerkin's method needs the double integral of P_i(x) kernel(x - y) P_j(y), for x in one panel and y in the
same or an earlier one. The kernel may have thousands of jumps, and the panels may differ greatly in width.

Method. Change to the lag u = x - y. The double integral becomes that of kernel(u) overlap(u), where the overlap is the
integral of P_i(x) P_j(x - u) over x. As one panel slides across the other, their common part grows, stays full, and
shrinks. On each of these three stretches the overlap is a polynomial in u, which depends only on the ratio of the two
widths, and is tabulated once. So a block needs only the moments of the kernel on three stretches, and it is exact up
to rounding.

Reference. N. Hale and A. Townsend, "An algorithm for the convolution of Legendre series", SIAM Journal on Scientific
Computing 36 (2014), A1207-A1220, on such overlaps. Here they come from Gauss's rule.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from qtlib.arguments import Array
from qtlib.numerics.piecewise import ORDER, Piecewise, analysis, basis, chunks, gauss

MOMENTS = 2 * ORDER  # an overlap is an integral of two polynomials of degree below ORDER, so its degree is below this
STRETCHES = 3  # growing, full and shrinking

MAX_KERNEL_PANELS = 1000  # so many steps are each slight, and a smoother kernel with the same low moments will do
SMOOTHED_KERNEL_PANELS = 200  # which has this many
RATIO_DIGITS = 12  # ratios of widths whose logarithms agree to so many decimals share their overlaps
FEW_RATIOS = 64  # up to so many, overlaps are kept for the next mesh; more are computed in batches of this size
NARROWEST_STEP = 1e-4  # as a share of its stretch; below it, a difference of antiderivatives loses over four digits
CHUNK = 2048  # pieces of the kernel integrated at a time, which bounds the memory


class Blocks(NamedTuple):
    """For each pair of panels that the kernel connects: their numbers, and the ORDER by ORDER double integrals."""

    later: Array
    earlier: Array
    blocks: Array


def galerkin_matrix(kernel: Piecewise, edges: Array, *, of_jumps: bool = False, ahead: bool = False) -> Array:
    """The matrix that takes the Legendre coefficients of f to those of the integral of kernel(x - y) f(y) over y < x.

    With `ahead`, it is the integral of kernel(y - x) f(y) over y > x. For `of_jumps`, see `galerkin_blocks`.

    >>> import numpy as np
    >>> from qtlib.numerics.galerkin import galerkin_matrix
    >>> from qtlib.numerics.piecewise import Piecewise
    >>> matrix = galerkin_matrix(Piecewise.constant(1, end=1), np.array([0.0, 1.0]))
    >>> matrix[:2, 0].round(6)  # 1 integrates to x, which is (P_0 + P_1) / 2
    array([0.5, 0.5])
    """
    found = galerkin_blocks(kernel, edges, of_jumps=of_jumps)
    panels = len(edges) - 1
    matrix = np.zeros((panels, ORDER, panels, ORDER))
    matrix[found.later, :, found.earlier] = found.blocks
    square = matrix.reshape(panels * ORDER, panels * ORDER)
    return (square.T if ahead else square) * inverse_norms(edges).reshape(-1, 1)


def galerkin_blocks(kernel: Piecewise, edges: Array, *, of_jumps: bool = False) -> Blocks:
    """The double integrals of P_i(x) kernel(x - y) P_j(y), in order of the later panel and then of the earlier.

    With `of_jumps`, the kernel is the tail of a measure J, and the operator is f -> integral of (f(x - u) - f(x))
    J(du). Integrating by parts turns that into the kernel against the slope of the overlap.
    """
    kernel = kernel.upto(edges[-1] - edges[0])
    if len(kernel.widths) > MAX_KERNEL_PANELS:
        kernel = kernel.simplified(SMOOTHED_KERNEL_PANELS)

    widths = np.diff(edges)
    later, earlier = np.tril_indices(len(widths))
    connected = edges[later] - edges[earlier + 1] < kernel.end
    later, earlier = later[connected], earlier[connected]

    shorter = np.minimum(widths[later], widths[earlier])
    least_lag, greatest_lag = edges[later] - edges[earlier + 1], edges[later + 1] - edges[earlier]
    starts = np.column_stack([least_lag, least_lag + shorter, greatest_lag - shorter])
    lengths = np.column_stack([shorter, np.abs(widths[later] - widths[earlier]), shorter])

    moments = _moments(kernel, starts.ravel(), lengths.ravel())
    moments = moments @ _differentiation() if of_jumps else moments * lengths.reshape(-1, 1)
    moments = moments.reshape(len(later), STRETCHES * MOMENTS) * shorter[:, None]
    return Blocks(later, earlier, _against_overlaps(moments, widths[later] / widths[earlier]))


def equal_blocks(kernel: Piecewise, width: float, lags: int) -> Array:
    """On panels of one `width`, block d takes the coefficients on any panel to those that it adds d panels later."""
    moments = _moments(kernel, width * np.arange(lags), np.full(lags, width))
    growing, _, shrinking = np.split(_kept_overlap(0.0), STRETCHES)
    blocks = moments @ shrinking
    blocks[1:] += moments[:-1] @ growing
    return blocks.reshape(lags, ORDER, ORDER) * (width * (2 * np.arange(ORDER) + 1))[:, None]


def inverse_norms(edges: Array) -> Array:
    """What turns the integral against each basis function into its coefficient."""
    return (2 * np.arange(ORDER) + 1) / np.diff(edges)[:, None]


def _moments(kernel: Piecewise, starts: Array, lengths: Array) -> Array:
    """The mean of the kernel times each Legendre polynomial of a stretch, with one row for each stretch."""
    # A piece is what one stretch has in common with one panel of the kernel. List the stretch and the panel of each.
    first = np.clip(np.searchsorted(kernel.edges, starts, side="right") - 1, 0, None)
    last = np.clip(np.searchsorted(kernel.edges, starts + lengths, side="right"), 0, len(kernel.widths))
    counts = np.maximum(last - first, 0) * (lengths > 0)
    stretches = np.repeat(np.arange(len(starts)), counts)
    place_in_stretch = np.arange(len(stretches)) - np.repeat(np.cumsum(counts) - counts, counts)
    panels = first[stretches] + place_in_stretch

    moments = np.zeros((len(starts), MOMENTS))
    for rows in chunks(len(stretches), CHUNK):
        stretch = stretches[rows]
        parts = _moments_of_pieces(kernel, panels[rows], starts[stretch, None], lengths[stretch, None])
        first_pieces = np.flatnonzero(np.diff(stretch, prepend=-1))
        moments[stretch[first_pieces]] += np.add.reduceat(parts, first_pieces)
    return moments


def _moments_of_pieces(kernel: Piecewise, panel: Array, start: Array, length: Array) -> Array:
    """What each piece adds to the moments of its stretch, in which it runs from the share `low` to the share `high`."""
    low = np.clip((kernel.edges[panel, None] - start) / length, 0, 1)
    high = np.clip((kernel.edges[panel + 1, None] - start) / length, 0, 1)
    kernel_order = kernel.coefficients.shape[1]
    points, weights = gauss(ORDER + (kernel_order + 1) // 2)  # just enough to be exact
    t = low + (high - low) * points
    weighted = kernel.rowwise(start + length * t) * weights * (high - low)

    # Evaluating the basis is the costly step. A piece that fills its stretch finds it in a table, and a constant
    # piece needs it only at its two ends.
    share = (high - low)[:, 0]
    constant = (share < 1) & (share > NARROWEST_STEP) & (kernel_order == 1)
    general = (share < 1) & ~constant
    parts = weighted @ _basis_at_nodes(len(points))
    if constant.any():
        ends = basis(np.hstack([low[constant], high[constant]]), MOMENTS + 1)
        parts[constant] = (ends[:, 1] - ends[:, 0]) @ _antidifferentiation() * kernel.coefficients[panel[constant]]
    if general.any():
        parts[general] = (weighted[general, None] @ basis(t[general], MOMENTS))[:, 0]
    return parts


def _against_overlaps(moments: Array, ratios: Array) -> Array:
    """Turn each row of moments into a block. A mesh made by halving has few different ratios, so pairs share work."""
    log_ratios, kind = np.unique(np.round(np.log2(ratios), RATIO_DIGITS), return_inverse=True)
    pairs_of_kind = np.split(np.argsort(kind), np.cumsum(np.bincount(kind))[:-1])
    blocks = np.empty((len(moments), ORDER * ORDER))
    for batch in chunks(len(log_ratios), FEW_RATIOS):
        overlaps = map(_kept_overlap, log_ratios) if len(log_ratios) <= FEW_RATIOS else _overlaps(log_ratios[batch])
        for pairs, overlap in zip(pairs_of_kind[batch], overlaps, strict=True):
            blocks[pairs] = moments[pairs] @ overlap
    return blocks.reshape(-1, ORDER, ORDER)


@lru_cache(maxsize=2 * FEW_RATIOS)
def _kept_overlap(log_ratio: float) -> Array:
    return _overlaps(np.array([log_ratio]))[0]


def _overlaps(log_ratios: Array) -> Array:
    """For each of these sorted ratios, the matrix that takes the kernel's moments to a block."""
    polynomials, later_is_wider = basis(2 ** -np.abs(log_ratios)), log_ratios > 0
    parts = polynomials[~later_is_wider] @ _overlap_table(False), polynomials[later_is_wider] @ _overlap_table(True)
    return np.vstack(parts).reshape(len(log_ratios), STRETCHES * MOMENTS, ORDER * ORDER)


@cache
def _overlap_table(later_is_wider: bool) -> Array:
    """Legendre coefficients, in the ratio of the widths and in the lag, of the overlap of every two basis functions.

    The lag is at the share t of its stretch, and z runs over the common part of the two panels. Then x and y are the
    places in the later and in the earlier panel, on each of the three stretches. All four lie between 0 and 1.
    """
    t = gauss(MOMENTS).points[:, None]
    z, weights = gauss()
    common = np.stack([t, np.ones_like(t), 1 - t]) * weights
    rows = []
    for ratio in gauss().points:
        a, b = (ratio, 1) if later_is_wider else (1, ratio)  # the shorter width, as a share of each panel
        x = np.stack([a * t * z, (1 - a) * t + a * z, 1 - a * (1 - t) * (1 - z)])
        y = np.stack([1 - b * t * (1 - z), (1 - b) * (1 - t) + b * z, b * (1 - t) * z])
        overlaps = (basis(x) * common[..., None]).swapaxes(-1, -2) @ np.ascontiguousarray(basis(y))
        rows.append((analysis(MOMENTS).T @ overlaps.reshape(STRETCHES, MOMENTS, -1)).ravel())
    return analysis().T @ np.array(rows)


@cache
def _basis_at_nodes(size: int) -> Array:
    return basis(gauss(size).points, MOMENTS)


@cache
def _antidifferentiation() -> Array:
    return legendre.legint(np.eye(MOMENTS), scl=0.5)


@cache
def _differentiation() -> Array:
    return np.vstack([legendre.legder(np.eye(MOMENTS), scl=2), np.zeros(MOMENTS)])
