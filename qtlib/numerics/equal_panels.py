"""Convolutions of functions with thousands of steps, as measured data gives them.

Problem. The tail of a sample has a step at every value, and a convolution of two such functions has a kink at every
sum of two values. Each kink is slight, but there are far too many to give each an edge. It takes hundreds or thousands
of narrow panels to resolve them, and `galerkin.py` would need a block for every pair of those.

Method. Make the panels equal. A block then depends only on how many panels lie between its two, so that one row of
blocks serves all pairs. The kinks thin out far from zero, so the range is cut into stretches, each several times as
long as the one before, and each stretch gets equal panels of its own width. That width shrinks until the full order
and half of it agree.

Reference. K. E. Atkinson, The Numerical Solution of Integral Equations of the Second Kind, Cambridge University Press
(1997), on Galerkin's method with piecewise polynomials.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qtlib.arguments import Array
from qtlib.numerics.galerkin import equal_blocks
from qtlib.numerics.meshes import geometric, mesh
from qtlib.numerics.piecewise import ORDER, Piecewise, integration, synthesis

ORDERS = ORDER, ORDER // 2  # the fine and the coarse one; the difference is several times the error of the fine one
TOLERANCE = 1e-8  # for that difference in one stretch, in the integral of the result and relative to its size

FIRST_STRETCH = 2  # in scales
STRETCH_RATIO = 8  # of the two ends of each later one
FIRST_PANELS = 16  # a stretch begins with panels of which so many would reach back to zero
SMOOTHNESS = 2.5  # the error falls like this power of the width, as it does for the integral of Brownian motion's area
MOST_REFINEMENT = 8  # in one step, since a large error says little about the width that is needed

# Limits on the work. A result that they cut short comes with its larger error estimate.
MAX_PANELS = 4096  # in one stretch
MAX_PAIRS = 4_000_000  # of panels that the kernel connects; they take a few tenths of a second
NEAR_PANELS = 4096  # what lies further back than so many panels is integrated on wider ones...
WIDER = 16  # ...by this factor


@dataclass(frozen=True)
class Stretch:
    """The range from `start` to `end`, cut into so many equal `panels`."""

    start: float
    end: float
    panels: int

    @property
    def width(self) -> float:
        return (self.end - self.start) / self.panels

    @property
    def edges(self) -> Array:
        return np.linspace(self.start, self.end, self.panels + 1)

    def pairs(self, reach: float) -> int:
        """How many pairs of panels a kernel of this reach connects, which measures the work."""
        return self.panels * (1 + int(np.clip(reach / self.width, 0, NEAR_PANELS + self.panels)))

    def mirror(self) -> "Stretch":
        """The stretch of the points -x."""
        return Stretch(-self.end, -self.start, self.panels)


def stretches(start: float, end: float, scale: float) -> list[Stretch]:
    """Stretches that suit a function which varies on the given scale just after `start`, and more slowly further on."""
    first = FIRST_STRETCH * scale
    ends = mesh(start, end, start + geometric(first, end - start, STRETCH_RATIO))
    widths = np.maximum(ends[:-1] - start, first) / FIRST_PANELS
    return [Stretch(a, b, math.ceil((b - a) / width)) for a, b, width in zip(ends[:-1], ends[1:], widths, strict=True)]


class Convolution:
    """The integral of kernel(x - y) u(y) over y < x, for x in a stretch, at one order.

    `earlier` is u before the stretch. Within it, `u` holds one row of coefficients for each panel, which the caller
    fills in. `blocks` are those of `galerkin.equal_blocks`.
    """

    def __init__(self, blocks: Array, earlier: Array, panels: int, order: int) -> None:
        self.own_block = blocks[0, :order, :order]
        # With the longest lag first, the blocks line up with the rows of u, and a sum over lags is one product.
        self._stack = blocks[:0:-1, :order, :order].swapaxes(1, 2).reshape(-1, order)
        self._all = np.vstack([earlier[:, :order], np.zeros((panels, order))])
        self._before = len(earlier)
        self.u = self._all[self._before :]

    def from_earlier_panels(self, panel: int) -> Array:
        """What all the panels before this one add to the coefficients on it."""
        known = self._all[: self._before + panel].ravel()
        length = min(len(known), len(self._stack))
        return known[len(known) - length :] @ self._stack[len(self._stack) - length :]


class Prepared(NamedTuple):
    """What a `Convolution` needs on one stretch, and the part of its result that comes from far back."""

    blocks: Array
    earlier: Array
    far: Array  # at the fine and the coarse order


def prepare(u: Piecewise | None, kernel: Piecewise, stretch: Stretch) -> Prepared:
    """Project what is known of u onto equal panels that run back from the stretch, as far as the kernel reaches."""
    width, start = stretch.width, stretch.start
    reach = min(start - u.edges[0], kernel.end) if u else 0.0
    back = min(max(math.ceil(reach / width), 0), NEAR_PANELS)
    lags = min(back + stretch.panels, math.ceil(kernel.end / width) + 1)
    earlier = u.project(start - width * np.arange(back, -1, -1)).coefficients if u and back else np.zeros((0, ORDER))

    far = np.zeros((2, stretch.panels, ORDER))
    if u and reach > back * width:
        wide_panels = math.ceil(stretch.panels / WIDER)
        wide = Stretch(start, start + wide_panels * WIDER * width, wide_panels)
        orders = _convolved(u.upto(start - back * width), kernel, wide)
        far = np.array([Piecewise(wide.edges, rows).project(stretch.edges).coefficients for rows in orders])
    return Prepared(equal_blocks(kernel, width, lags), earlier, far)


class Attempt(NamedTuple):
    """A result on one stretch, the estimate of its error, and how many pairs of panels it took."""

    function: Piecewise
    error: float
    pairs: int


def refine(attempt: Callable[[Stretch], Attempt], stretch: Stretch) -> Attempt:
    """Try ever narrower panels, until the error is within the tolerance or the work at its limit."""
    while True:
        found = attempt(stretch)
        if not found.error > TOLERANCE:
            return found
        wanted = min(2 * (found.error / TOLERANCE) ** (1 / SMOOTHNESS), MOST_REFINEMENT)
        factor = int(min(wanted, MAX_PANELS / stretch.panels, math.sqrt(MAX_PAIRS / found.pairs)))
        if factor < 2:
            return found
        stretch = replace(stretch, panels=factor * stretch.panels)


def running_integral(coefficients: Array, width: float) -> Array:
    """The integral from the start of a stretch, at the nodes and the end of each of its panels."""
    within = coefficients @ synthesis() @ integration() * width
    return within + np.append(0, np.cumsum(within[:-1, -1]))[:, None]


def convolution(u: Piecewise, kernel: Piecewise, parts: list[Stretch], *, size: float) -> Attempt:
    """The integral of kernel(x - y) u(y) over y < x, on these stretches. Errors are relative to `size`.

    >>> from qtlib.numerics.equal_panels import convolution, stretches
    >>> from qtlib.numerics.piecewise import Piecewise
    >>> box = Piecewise.constant(1, end=1)
    >>> convolution(box, box, stretches(0, 2, scale=1), size=1).function([0.5, 1.75]).round(6)
    array([0.5 , 0.25])
    """

    def attempt(stretch: Stretch) -> Attempt:
        fine, coarse = _convolved(u, kernel, stretch)
        error = np.abs(running_integral(fine - coarse, stretch.width)).max() / size
        reach = min(stretch.end - u.edges[0], kernel.end)
        return Attempt(Piecewise(stretch.edges, fine), error, stretch.pairs(reach))

    found = sorted((refine(attempt, stretch) for stretch in parts), key=lambda one: one.function.end)
    functions, errors, pairs = zip(*found, strict=True)
    return Attempt(Piecewise.joined(functions), sum(errors), sum(pairs))


def _convolved(u: Piecewise, kernel: Piecewise, stretch: Stretch) -> Array:
    """The coefficients of the convolution on a stretch, at the fine and the coarse order."""
    blocks, earlier, far = prepare(u, kernel, stretch)
    within = u.project(stretch.edges).coefficients
    result = np.array(far)
    for rows, order in zip(result, ORDERS, strict=True):
        convolution = Convolution(blocks, earlier, stretch.panels, order)
        convolution.u[:] = within[:, :order]
        rows[:, :order] += convolution.u @ convolution.own_block.T
        for panel in range(stretch.panels):
            rows[panel, :order] += convolution.from_earlier_panels(panel)
    return result
