"""The integral equations of `volterra.py`, for a kernel or a forcing with many steps, as measured data gives.

Problem. Find g = forcing + Σ kernel * (weight g), where * is convolution, when g has thousands of slight kinks.

Method. `solve` goes from left to right over the equal panels of `equal_panels.py`. The forcing is known exactly, so
only what the kernels add must be resolved, and that is smoother.

With an integral over y > x as well, there is no direction to go in. Write the equation as (1 - K + A) g = k, where K
integrates the kernel k over y < x, and A integrates the kernel a over y > x. It splits into two factors,
1 - K + A = (1 + D)(1 - H), each of which looks one way only. For a queue, the kernel h of H is the density of the
ladder heights, and that of D is d(u) = a(u) + ∫ a(u + y) g(y) dy. Since d is an average over g, a draft of g on a few
panels gives it accurately. `ladder_density` then solves (1 + D) h = k from right to left, which leaves g = h + h * g.

Reference. W. Feller, An Introduction to Probability Theory and Its Applications, volume II, 2nd edition, Wiley (1971),
chapter XII, on ladder heights and this factorisation.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import TINY
from qtlib.numerics import volterra
from qtlib.numerics.equal_panels import (
    FIRST_STRETCH,
    ORDERS,
    Attempt,
    Convolution,
    Prepared,
    Stretch,
    convolution,
    prepare,
    refine,
    running_integral,
    stretches,
)
from qtlib.numerics.meshes import FIRST_REACH, mesh
from qtlib.numerics.panel_errors import NEGLIGIBLE
from qtlib.numerics.piecewise import ORDER, Piecewise
from qtlib.numerics.volterra import HUGE, LAST_REACH, Solution, Term

MANY_BREAKS = 16  # with more, the kinks that they carry on are too many to give each an edge
AIM = 1e-7  # for a result on measured data, whose sampling error is thousands of times larger still

SAME_CHANGE = 1e-9  # relative to their position, edges this close mark one change of a weight
DRAFT_KERNEL_PANELS = 150  # errors in the draft enter as the product of two, so this many are enough...
DRAFT_PANELS = 48  # ...and so are these


def is_rough(*breaks: Array) -> bool:
    """Whether functions with these breaks call for this module."""
    return any(len(places) > MANY_BREAKS for places in breaks)


def solve(forcing: Piecewise, terms: Sequence[Term], *, end: float, scale: float, trim: bool = True) -> Solution:
    """Solve g = forcing + sum of terms on [0, end]. The arguments are those of `volterra.solve`.

    >>> import numpy as np
    >>> from qtlib.numerics.piecewise import Piecewise
    >>> from qtlib.numerics.rough_volterra import solve
    >>> from qtlib.numerics.volterra import Term
    >>> one = Piecewise.constant(1, end=2)
    >>> round(float(solve(one, [Term(one, np.empty(0))], end=2, scale=1).function(1)), 9)  # g = exp
    2.718281828
    """
    valley_end = max(term.last_revival(end if end < math.inf else FIRST_REACH * scale) for term in terms)
    march = _March(forcing, terms, known_mass=float(forcing.below(end)), valley_end=valley_end)
    for stretch in _stretches(terms, min(end, LAST_REACH * scale), scale):
        march.cross(stretch)
        if trim and stretch.end > max(forcing.end, valley_end) and march.has_died_out:
            break
    else:
        if end > LAST_REACH * scale:
            raise OverflowError("The solution does not die out.")
    return march.solution(trim=trim)


def ladder_density(kernel: Piecewise, ahead: Piecewise, *, end: float, scale: float, trim: bool) -> Solution:
    """The h for which g = h + h * g solves g = kernel + kernel * g - (the integral of ahead(y - x) g(y) over y > x)."""
    smooth_kernel, smooth_ahead = kernel.simplified(DRAFT_KERNEL_PANELS), ahead.simplified(DRAFT_KERNEL_PANELS)
    no_breaks = np.empty(0)
    draft = volterra.solve(
        smooth_kernel,
        [Term(smooth_kernel, no_breaks)],
        ahead=Term(smooth_ahead, no_breaks),
        end=end,
        scale=scale,
        breaks=no_breaks,
        trim=trim,
        most_panels=DRAFT_PANELS,
    ).function
    draft = draft + (kernel + smooth_kernel * -1)  # the steps of the forcing are known exactly
    total = 1 + float(draft.masses.sum())

    # h ends where the kernel does, so d is needed that far. Mirror images turn an integral ahead into a convolution.
    leftwards = [stretch.mirror() for stretch in reversed(stretches(0, kernel.end, scale))]
    averaged = convolution(ahead.mirror(), draft, leftwards, size=total)
    descent = (ahead.upto(kernel.end) + averaged.function.mirror()).upto(ahead.end)

    march = _March(kernel.mirror(), [Term(descent * -1, no_breaks)], known_mass=1.0)
    for stretch in leftwards:
        march.cross(stretch)
    found = march.solution(trim=False)
    # The mass of h fixes that of g, and so tests the draft.
    mismatch = abs((1 - float(found.function.masses.sum())) * total - 1)
    return Solution(found.function.mirror(), 1.0, found.error + averaged.error + mismatch, AIM)


def _stretches(terms: Sequence[Term], end: float, scale: float) -> Iterator[Stretch]:
    """The stretches begin afresh at each sudden change of a weight, and close in on zero if a weight is singular."""
    weights = [term.weight for term in terms if term.weight]
    changes = np.unique([place for weight in weights for place in weight.changes(end)])
    changes = changes[np.diff(changes, append=end) > SAME_CHANGE * changes]
    near_zero = min([FIRST_STRETCH * scale, *(weight.fitted(end).edges[1] for weight in weights)]) / FIRST_STRETCH
    for start, stop in pairwise(mesh(0, end, changes)):
        yield from stretches(start, stop, scale if start else near_zero)


@dataclass
class _March:
    """A solution that grows a stretch at a time. Errors are relative to its mass so far, or to `known_mass`."""

    forcing: Piecewise
    terms: Sequence[Term]
    known_mass: float
    valley_end: float = 0.0  # up to here, the solution may grow back from its last value, however small that is
    factor: float = 1.0
    error: float = 0.0
    _added: list[Piecewise] = field(default_factory=list)  # what the kernels add to the forcing, on each stretch
    _solved: list[Piecewise] = field(default_factory=list)  # g, as the panels of each stretch hold it

    @property
    def has_died_out(self) -> bool:
        return bool(abs(self._solved[-1].masses[-1]) * len(self._solved[-1].widths) < NEGLIGIBLE * self._mass)

    @property
    def _mass(self) -> float:
        return sum(float(part.masses.sum()) for part in self._solved)

    def cross(self, stretch: Stretch) -> None:
        """Solve on one more stretch."""
        added, error, _ = refine(self._attempt, stretch)
        self._added.append(added)
        forcing = self.forcing.project(added.edges).coefficients
        self._solved.append(Piecewise(added.edges, added.coefficients + self.factor * forcing))
        self.error += error
        if np.abs(added.coefficients).max() > HUGE:
            self._added, self._solved = ([part * (1 / HUGE) for part in parts] for parts in (self._added, self._solved))
            self.factor /= HUGE

    def solution(self, *, trim: bool) -> Solution:
        added, solved = Piecewise.joined(self._added), Piecewise.joined(self._solved)
        matters = np.cumsum(np.abs(solved.masses)[::-1])[::-1] > NEGLIGIBLE * self._mass
        last = added.edges[max(matters.sum(), 1)] if trim else added.end
        return Solution((self.forcing * self.factor).upto(last) + added.upto(last), self.factor, self.error, AIM)

    def _attempt(self, stretch: Stretch) -> Attempt:
        forcing = self.factor * self.forcing.project(stretch.edges).coefficients
        earlier = Piecewise.joined(self._solved) if self._solved else None
        prepared = [prepare(_weighted(term, earlier), term.kernel, stretch) for term in self.terms]
        weightings = [term.weight.matrices(stretch.edges) if term.weight else None for term in self.terms]
        fine, coarse = (_added_on(forcing, prepared, weightings, level) for level in (0, 1))

        size = max(self._mass + abs(float((fine + forcing)[:, 0].sum())) * stretch.width, self.factor * self.known_mass)
        error = np.abs(running_integral(fine - coarse, stretch.width)).max() / (size + TINY)
        if stretch.start < self.valley_end:
            passed_on = abs(fine[-1, 0] + forcing[-1, 0])
            error = max(error, min((abs(fine[-1, 0] - coarse[-1, 0]) + TINY) / (passed_on + TINY), 1))
        reach = min(stretch.end - self.forcing.edges[0], max(term.kernel.end for term in self.terms))
        return Attempt(Piecewise(stretch.edges, fine), float(error), stretch.pairs(reach))


def _weighted(term: Term, g: Piecewise | None) -> Piecewise | None:
    """The weight times g."""
    if g is None or term.weight is None:
        return g
    return Piecewise(g.edges, np.einsum("pij,pj->pi", term.weight.matrices(g.edges), g.coefficients))


def _added_on(forcing: Array, prepared: list[Prepared], weightings: list[Array | None], level: int) -> Array:
    """The coefficients of g less the forcing, on the panels of one stretch, at the fine or the coarse order."""
    panels, order = len(forcing), ORDERS[level]
    convolutions = [Convolution(blocks, earlier, panels, order) for blocks, earlier, _ in prepared]
    identity = np.eye(order)
    matrices = [identity if each is None else each[:, :order, :order] for each in weightings]
    own_parts = sum(one.own_block @ each for one, each in zip(convolutions, matrices, strict=True))
    inverses = np.broadcast_to(np.linalg.inv(identity - own_parts), (panels, order, order))

    g = (forcing + sum(one.far[level] for one in prepared))[:, :order]
    for panel in range(panels):
        g[panel] = inverses[panel] @ sum((one.from_earlier_panels(panel) for one in convolutions), g[panel])
        for one, each in zip(convolutions, matrices, strict=True):
            one.u[panel] = g[panel] if each is identity else each[panel] @ g[panel]
    return np.pad(g - forcing[:, :order], ((0, 0), (0, ORDER - order)))
