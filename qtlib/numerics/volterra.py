"""Linear integral equations of convolution type, by an adaptive Galerkin method.

The problem is to find g on [0, end] with

    g(x) = forcing(x) + Σ ∫ kernel(x - y) weight(y) g(y) dy, over y < x   -   ∫ ahead(y - x) g(y) dy, over y > x.

Without the last term it is a Volterra equation, in which g(x) depends only on earlier values.

The method cuts [0, end] into panels, and takes g to be a polynomial on each. It asks that the two sides have the same
integral against every such polynomial, which is a linear system for the coefficients. `solve` repeats three steps:
solve that system, estimate each panel's error (`panel_errors.py`), and split the panels where that is too large.

Working in x, with panel edges on the kinks, succeeds where transform inversion fails quietly. Matching integrals
(Galerkin's method), unlike matching values at points, stays stable on panels far wider than the kernel. So a few dozen
panels can span twenty powers of ten. Section 2.2 solves such an equation by hand, with equal steps, in (2.4).

Reference: K. E. Atkinson, The Numerical Solution of Integral Equations of the Second Kind, Cambridge University Press
(1997).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import ACCURACY
from qtlib.numerics.galerkin import galerkin_blocks, galerkin_matrix, inverse_norms
from qtlib.numerics.meshes import EXTENSION, FIRST_REACH, graded, kinks, mesh, refined
from qtlib.numerics.panel_errors import TRACE, PanelErrors
from qtlib.numerics.piecewise import ORDER, Piecewise
from qtlib.numerics.revival import last_revival
from qtlib.numerics.weights import Weight

# Limits on the work. A solution that they cut short comes with a large error estimate.
MAX_ROUNDS = 60
MAX_PANELS = 300
MAX_PANELS_TWO_SIDED = 170  # these need a dense matrix, of 60 MB at this size

LAST_REACH = 1e45  # in scales: the range grows no further, and this is past the end of any law's tail

HUGE = 1e100  # a solution this large is scaled down, long before floats overflow at 1e308

# The first panels, where a weight changes suddenly
SAME_CHANGE = 1e-3  # relative to their position, edges this close mark one change
RESTART_GAP = 8  # in scales: any nearer to the last change, and the panels are small already
MAX_RESTARTS = 4  # each costs a dozen panels or more


@dataclass(frozen=True)
class Term:
    """The integral of kernel(x - y) weight(y) g(y) over y < x. `breaks` are the places where the kernel is rough."""

    kernel: Piecewise
    breaks: Array
    weight: Weight | None = None

    def last_revival(self, end: float) -> float:
        """The level up to which the weight can make a solution grow back, as `revival.py` explains."""
        return last_revival(self.kernel, self.weight, end) if self.weight else 0.0


class Solution(NamedTuple):
    """`function` is `factor` times g. The factor is 1, unless g grows too large for floats."""

    function: Piecewise
    factor: float
    error: float  # an estimate, for the integral of g and relative to its size
    aim: float = ACCURACY  # what the method tries to keep that below


def solve(
    forcing: Piecewise,
    terms: Sequence[Term],
    *,
    end: float,
    scale: float,
    breaks: Array,
    ahead: Term | None = None,
    trim: bool = True,
    spiky: bool = False,
    most_panels: int | None = None,
) -> Solution:
    """Solve g = forcing + sum of terms - ahead on [0, end], where `ahead` integrates kernel(y - x) g(y) over y > x.

    `scale` is the length over which g changes near zero, and `breaks` are the rough places of the forcing. With `trim`,
    the solution stops where the rest of it is negligible. Then `end` may be infinite, and a solution that never dies
    out raises OverflowError. Say `spiky` for a renewal equation, whose forcing is its kernel, if that may have narrow
    peaks.

    >>> import numpy as np
    >>> from qtlib.numerics.piecewise import Piecewise
    >>> from qtlib.numerics.volterra import Term, solve
    >>> one, smooth = Piecewise.constant(1, end=2), np.empty(0)
    >>> g = solve(one, [Term(one, smooth)], end=2, scale=1, breaks=smooth).function  # g = 1 + ∫ g, so g = exp
    >>> round(float(g(1)), 9)
    2.718281828
    """
    equation = _Equation(terms, ahead, scale, breaks)
    most_panels = most_panels or (MAX_PANELS_TWO_SIDED if ahead else MAX_PANELS)
    reach = max([FIRST_REACH * scale, forcing.end, *(term.kernel.end for term in terms)])
    edges = equation.first_edges(0, min(reach, end))
    for _ in range(MAX_ROUNDS):
        projected = forcing.project(edges)
        valley_end = max((term.last_revival(edges[-1]) for term in terms), default=0)
        projected.coefficients[edges[:-1] < valley_end, 0] += TRACE
        coefficients, factor = equation.solve_on_panels(projected)
        # What the kernels add is smoother than the forcing, which is known exactly. So only that part needs resolving.
        added = Piecewise(edges, coefficients - factor * projected.coefficients)

        errors = PanelErrors(coefficients, added, scale, trim=trim)
        for weight in equation.weights:
            errors.include_weight(weight)
        errors.include_valley(valley_end)
        if spiky:
            errors.include_forcing(forcing, projected)

        finer = refined(edges, errors.excess * errors.matters, most_panels)
        # A solution that has died out can revive where a weight rises, so with weights a finite range is covered whole.
        may_revive = bool(equation.weights) and end < math.inf
        if edges[-1] < end and (errors.matters[-1] or may_revive or not trim):
            finer = np.union1d(finer, equation.further_edges(edges, end))
        if len(finer) == len(edges):
            break
        edges = finer

    last = added.edges[max(errors.matters.sum(), 1)] if trim else added.end
    return Solution((forcing * factor).upto(last) + added.upto(last), factor, errors.worst)


@dataclass(frozen=True)
class _Equation:
    """The integrals of the equation, and what is known of its solution's shape."""

    terms: Sequence[Term]
    ahead: Term | None
    scale: float
    breaks: Array

    @property
    def weights(self) -> list[Weight]:
        return [term.weight for term in self.terms if term.weight]

    # Choosing the panels

    def first_edges(self, start: float, end: float) -> Array:
        """Panels that grow with x, and an edge wherever the solution can be foreseen to have a kink."""
        edges = mesh(start, end, graded(self.scale, end))
        changes = np.unique([place for weight in self.weights for place in weight.changes(end) if place > start])
        gaps = np.diff(changes, prepend=0)
        # Each break of a kernel carries a kink on by that distance: forwards, or backwards for the kernel ahead.
        steps = np.concatenate([*(term.breaks for term in self.terms), -self.ahead.breaks if self.ahead else []])
        sources = np.append(self.breaks, changes[gaps > SAME_CHANGE * changes])
        # Past a sudden change of weight, the solution varies on the small scale again.
        isolated = changes[gaps > RESTART_GAP * self.scale][:MAX_RESTARTS]
        restarts = [place + graded(self.scale, place) for place in isolated]
        return mesh(start, end, edges, changes, kinks(sources, steps, end), *restarts)

    def further_edges(self, edges: Array, end: float) -> Array:
        """Panels that carry on from these towards the end."""
        if edges[-1] > LAST_REACH * self.scale or len(edges) > 2 * MAX_PANELS:
            raise OverflowError("The solution does not die out.")
        return self.first_edges(edges[-1], min(EXTENSION * edges[-1], end))

    # Solving on given panels

    def solve_on_panels(self, forcing: Piecewise) -> tuple[Array, float]:
        """The coefficients of factor * g on the panels of this forcing, one row for each panel, and that factor."""
        if self.ahead:
            return self._all_at_once(forcing, self.ahead), 1.0
        return self._march(forcing)

    def _march(self, forcing: Piecewise) -> tuple[Array, float]:
        """Each panel depends only on itself and earlier ones, so go from left to right."""
        integrals = [_Blocks(term, forcing.edges) for term in self.terms]
        solution, factor = np.zeros_like(forcing.coefficients), 1.0
        identity = np.eye(ORDER)
        for panel in range(len(solution)):
            known = factor * forcing.coefficients[panel]
            for integral in integrals:
                known += integral.apply(panel, solution)  # this panel's own row is still zero
            own_part = sum(integral.diagonal(panel) for integral in integrals)
            solution[panel] = np.linalg.solve(identity - own_part, known)
            if np.abs(solution[panel]).max() > HUGE:
                solution, factor = solution / HUGE, factor / HUGE
        return solution, factor

    def _all_at_once(self, forcing: Piecewise, ahead: Term) -> Array:
        """Each panel depends on later ones too, so solve one large system. The terms may have no weights."""
        known = forcing.coefficients
        matrix = galerkin_matrix(ahead.kernel, forcing.edges, ahead=True) + np.eye(known.size)
        for term in self.terms:
            matrix -= galerkin_matrix(term.kernel, forcing.edges)
        return np.linalg.solve(matrix, known.ravel()).reshape(known.shape)


class _Blocks:
    """A term as a sparse matrix: one block for each pair of panels that its kernel connects, in order of the later."""

    def __init__(self, term: Term, edges: Array) -> None:
        later, self._earlier, self._blocks = galerkin_blocks(term.kernel, edges)
        if term.weight:
            self._blocks = self._blocks @ term.weight.matrices(edges)[self._earlier]
        self._blocks *= inverse_norms(edges)[later, :, None]
        self._starts = np.searchsorted(later, np.arange(len(edges)))

    def apply(self, panel: int, coefficients: Array) -> Array:
        """The coefficients of the integral on one panel, from those of g on all."""
        pairs = slice(self._starts[panel], self._starts[panel + 1])
        return np.einsum("pij,pj->i", self._blocks[pairs], coefficients[self._earlier[pairs]])

    def diagonal(self, panel: int) -> Array:
        """The block that connects a panel with itself."""
        return self._blocks[self._starts[panel + 1] - 1]
