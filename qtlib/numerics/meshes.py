"""Where to put the edges of panels.

A polynomial of high degree matches a smooth function to rounding error, but does badly across a kink, next to a
singularity, or over many decades. So edges go on the kinks, panels shrink geometrically towards a singularity, and they
grow geometrically along a tail. The numbers here affect only how soon a solver meets its tolerance.

Reference: C. Schwab, p- and hp-Finite Element Methods, Oxford University Press (1998), on geometric meshes.
"""

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array

SAME_POINT = 1e-14  # points this close, relative to their size, differ only by rounding
NARROWEST = 1e-9  # relative to its position; the place of a node within a narrower panel has too few digits
RATIO = 4  # of neighbouring panels, along a tail or towards a singularity
NEAR = 512  # in scales: up to here, where a light tail still changes quickly, panels grow by 2 only
MAX_KINKS = 64  # each costs a panel, and a solver can afford only a few hundred
WIDEST_GAP = 100  # in median widths: `thinned` counts no gap as wider, or one long tail would take all the edges
FAR_OFF = 100  # a first panel that misses its allowance by this factor is taken to hold a singularity
MARKER = 1e-4  # a panel this narrow, relative to its position, was made by closing in on a break

# The range to cover, when its end is far off. It starts long enough for most light tails, and grows as needed.
FIRST_REACH = 2048  # in scales
EXTENSION = 256  # the factor by which it grows, which adds only four panels


def mesh(start: float, end: float, *inner: ArrayLike) -> Array:
    """Sorted edges from `start` to `end`, with the `inner` points that lie between and differ by more than rounding."""
    points = np.unique(np.concatenate([[start], *map(np.ravel, inner)]))
    points = points[(points >= start) & (points < end - SAME_POINT * abs(end))]
    distinct = np.diff(points) > SAME_POINT * np.abs(points[1:])
    return np.concatenate([[start], points[1:][distinct], [end]])


def geometric(start: float, end: float, ratio: float = RATIO) -> Array:
    """The points start, start * ratio, ... that lie below `end`."""
    how_many = max(np.ceil(np.log(end / start) / np.log(ratio)), 0.0)
    return start * ratio ** np.arange(how_many)


def graded(scale: float, end: float) -> Array:
    """Edges that suit a function that varies on the given scale near zero, and more slowly further out."""
    near = geometric(2 * scale, min(end, NEAR * scale), ratio=2)
    far = geometric(NEAR * scale, max(end, scale))
    return np.append(near, far)


def thinned(edges: Array, most: int) -> Array:
    """At most about `most` of the edges. It keeps sparse stretches, where each edge matters more."""
    if len(edges) <= most:
        return edges
    widths = np.diff(edges)
    # The square root is halfway between keeping every k-th edge and spacing the kept ones evenly.
    importance = np.minimum(widths, WIDEST_GAP * np.median(widths)) ** 0.5
    progress = np.append(0, np.cumsum(importance))
    kept = np.searchsorted(progress, np.linspace(0, progress[-1], most - 1))
    return np.union1d(edges[kept], edges[[0, -1]])


def kinks(sources: Array, steps: Array, end: float, depth: int = 8) -> Array:
    """The places that a kink at one of the `sources` is carried to by up to `depth` of the `steps`.

    Each step smooths a kink by one derivative, so when there are too many the later ones are dropped.
    """
    found = thinned(mesh(0, end, sources), MAX_KINKS)
    if len(steps) > MAX_KINKS:
        return found
    for _ in range(depth):
        more = mesh(0, end, found, found[:-1, None] + steps)
        if len(more) > MAX_KINKS or len(more) == len(found):
            break
        found = more
    return found


def split_points(left: Array, right: Array) -> Array:
    """Where to cut panels in two: in the middle, but geometrically at zero and where a panel spans a wide ratio."""
    wide = (left > 0) & (right > 2 * RATIO * left)
    return np.where(left == 0, right / RATIO, np.where(wide, left * RATIO, (left + right) / 2))


def refined(edges: Array, excess: Array, most: int) -> Array:
    """Split the panels whose error is too large by the factor `excess`, worst first, to at most `most` panels."""
    excess = excess * (np.diff(edges) > NARROWEST * edges[1:])
    room = max(most - (len(edges) - 1), 0)
    worst = np.argsort(-excess)[: min((excess > 1).sum(), room)]
    cuts = split_points(edges[worst], edges[worst + 1])
    if 0 in worst and excess[0] > FAR_OFF:  # close in on the singularity by three cuts, which saves two rounds
        cuts = np.append(cuts, [edges[1] / RATIO**2, edges[1] / RATIO**3])
    return mesh(edges[0], edges[-1], edges, cuts)


def hidden_breaks(edges: Array) -> Array:
    """The edges of very narrow panels among wider ones, which is how a fit marks a jump or a kink."""
    widths = np.diff(edges)
    padded = np.concatenate([[np.inf], widths, [np.inf]])
    narrower_neighbour = np.minimum(padded[:-2], padded[2:])
    # Halving makes widths equal or a factor of 2 apart, so 1.5 tells those apart whatever the rounding.
    marks = (widths < MARKER * edges[:-1]) & (widths < 1.5 * narrower_neighbour)
    return np.union1d(edges[:-1][marks], edges[1:][marks])
