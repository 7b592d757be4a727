"""When does a process that drifts up, and jumps at Poisson times, first fall below zero?

Problem. Let T be that time. As a function of the starting point x, phi(x) = E[exp(-q T) penalty] solves

    q phi(x) = drift phi'(x) + sum over jumps of rate E[phi(x + jump) - phi(x)] + forcing(x),

with phi = 0 below zero. The forcing is the rate of the jumps from x to below zero, each weighted by its penalty. The
first two terms on the right are the generator of the process: the rate at which the mean of phi changes as it moves.

The penalty is any function of how far below zero the process lands, and is 1 if only T is wanted. For the equation,
look a short time dt ahead. That costs the factor 1 - q dt, the drift adds drift dt to x, and each kind of jump comes
with the chance rate dt. Equate phi(x) with the mean of what follows, and collect the terms in dt.

Method. Write phi as a polynomial on each of a row of panels, which makes the generator a matrix, and the equation one
linear system for each q. The polynomials need not join up. Each panel takes its boundary value from the one above,
where the drift leads: this is the upwind discontinuous Galerkin method. Everything is solved at two polynomial orders,
and panels are split until the two agree.

Reference. J. S. Hesthaven and T. Warburton, "Nodal Discontinuous Galerkin Methods: Algorithms, Analysis, and
Applications", Springer, for the treatment of the drift.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array
from qtlib.numerics.galerkin import galerkin_matrix, inverse_norms
from qtlib.numerics.krylov import ShiftedSystem
from qtlib.numerics.meshes import graded, kinks, mesh, refined, thinned
from qtlib.numerics.piecewise import ORDER, Piecewise, basis, gauss, nodes
from qtlib.numerics.volterra import Term

FINE, COARSE = 0, 1  # the two orders, as indices into a solution
COARSE_SHARE = 3 / 4  # of the fine order

KINK_DEPTH = 8  # with a drift, each jump that carries a kink further also smooths it, so only the first few matter
KINK_DEPTH_NO_DRIFT = 48  # without one, nothing smooths it
MOST_MARKS = 8  # edges spent on the caller's marks
SPARE_PANELS = 12  # room to refine, even where the first edges have used up the budget
BLAME_RANGE = 200  # a round splits the panels whose blame is within this factor of the worst
UNKNOWNS = 720  # the default size of the linear system, which is 45 panels at the full order
BARRIER_WIDTH = 1e-11  # of the barrier's panel, relative to its height: negligible, yet well above rounding
TINY = 1e-300  # keeps 0 / 0 away


class Trial(NamedTuple):
    """How a grid did: the error in what the caller wants, and each panel's share of the blame, in any unit."""

    error: float
    blame: Array


class Adapted(NamedTuple):
    """The last grid tried, and its error."""

    grid: "Grid"
    error: float


class Reduced(NamedTuple):
    """The Legendre coefficients of phi, as `weights(q) @ basis`."""

    basis: Array
    weights: Callable[[Array], Array]


@dataclass(frozen=True)
class JumpProcess:
    """A process with a drift and jumps. The kernels of `down` and `up` are the jump rates times the tails of the sizes.

    `scale` is a typical distance. With a `barrier`, the process waits there for its next jump down, and the clock
    stops while it waits.
    """

    drift: float
    down: Term
    up: Term | None
    scale: float
    barrier: float = math.inf

    def adapt(
        self,
        end: float,
        marks: ArrayLike,
        trial: Callable[["Grid"], tuple[float, Array]],
        *,
        aim: float,
        order: int = ORDER,
        unknowns: int = UNKNOWNS,
    ) -> Adapted:
        """Refine a grid on [0, end], with edges at the `marks`, until the error that `trial` reports is below `aim`.

        `trial(grid)` returns a `Trial`. Refinement also ends at about so many `unknowns`, since the cost of a solution
        grows with their cube.
        """
        most_panels = unknowns // order
        edges = self._first_edges(min(end, self.barrier), marks, most_panels)
        most_panels = max(most_panels, len(edges) + SPARE_PANELS)
        while True:
            grid = Grid(self, edges, order)
            error, blame = trial(grid)
            blame = blame[: len(edges) - 1]  # the barrier's panel cannot be split
            finer = refined(edges, blame / (blame.max() + TINY) * BLAME_RANGE, most_panels)
            if error <= aim or len(finer) == len(edges):
                return Adapted(grid, error)
            edges = finer

    def _first_edges(self, end: float, marks: ArrayLike, most_panels: int) -> Array:
        """Edges at the kinks of phi, which begin where the forcing has one. They get two thirds of the budget."""
        steps = np.concatenate([self.down.breaks, -self.up.breaks if self.up else []])
        rough = kinks(self.down.breaks, steps, end, depth=KINK_DEPTH if self.drift else KINK_DEPTH_NO_DRIFT)
        marked = thinned(mesh(0, end, marks), MOST_MARKS)
        return mesh(0, end, graded(self.scale, end), thinned(rough, 2 * most_panels // 3), marked)


class _System(NamedTuple):
    """The generator at one order: which of the Legendre coefficients it uses, and its matrix on those."""

    kept: Array
    generator: Array


class Grid:
    """The generator on given panels, at a fine and a coarse order. Their difference estimates the error.

    A barrier is one more, very narrow, panel that holds one constant. `moving` is 0 for that panel and 1 for the rest.
    `jumps` is the part of the generator that comes from the jumps.
    """

    def __init__(self, process: JumpProcess, edges: Array, order: int) -> None:
        has_barrier = edges[-1] == process.barrier
        self.edges, self.moving = edges, np.ones(len(edges) - 1)
        if has_barrier:
            self.edges = np.append(edges, edges[-1] * (1 + BARRIER_WIDTH))
            self.moving = np.append(self.moving, 0)
        self.orders = order, int(COARSE_SHARE * order)

        self.jumps = galerkin_matrix(process.down.kernel, self.edges, of_jumps=True)
        if process.up:
            self.jumps += galerkin_matrix(process.up.kernel, self.edges, of_jumps=True, ahead=True)
        if has_barrier:
            self.jumps[-ORDER:] = 0
            self.jumps[-ORDER] = _jumps_from_barrier(process.down.kernel, edges)
        generator = self.jumps + process.drift * inverse_norms(self.edges).reshape(-1, 1) * _upwind_slope(self.moving)

        self._systems = []
        for size in self.orders:
            sizes = np.where(self.moving, size, 1)
            kept = np.flatnonzero(np.arange(ORDER) < sizes[:, None])
            self._systems.append(_System(kept, generator[np.ix_(kept, kept)]))

    def project(self, function: Piecewise) -> Array:
        """The Legendre coefficients of a function on these panels, which is the form that a forcing takes."""
        return function.project(self.edges).coefficients

    def solve(self, q: Array, forcing: Array) -> Array:
        """The Legendre coefficients of phi, indexed by q, by FINE or COARSE, by panel and by degree."""
        clock = np.repeat(self.moving, ORDER)
        result = np.zeros((len(q), 2, forcing.size), dtype=np.result_type(q, forcing))
        for level, (kept, generator) in enumerate(self._systems):
            row_scales = 1 / np.abs(generator).max(axis=1)  # panels differ in width by many orders of magnitude
            scaled = -generator * row_scales[:, None]
            for index, point in enumerate(q):
                matrix = scaled.astype(result.dtype)
                matrix[np.diag_indices(len(kept))] += point * clock[kept] * row_scales
                result[index, level, kept] = np.linalg.solve(matrix, forcing.ravel()[kept] * row_scales)
        return result.reshape(len(q), 2, -1, ORDER)

    def reduced(self, forcing: Array, centre: float, most: int) -> Iterator[Reduced]:
        """For each order, phi in a form that costs next to nothing for each q. There must be no barrier.

        It is exact at q = `centre`, and has at `most` so many basis rows. The coarse order gets fewer, so that the two
        also differ where the rows are too few.
        """
        for kept, generator in self._systems:
            size = min(len(kept), most * len(kept) // len(self.jumps))
            system = ShiftedSystem(generator, forcing.ravel()[kept], centre, size)
            rows = np.zeros((len(system.basis), forcing.size))
            rows[:, kept] = system.basis
            yield Reduced(rows, system.weights)

    def blame(self, solutions: Array) -> Array:
        """For each panel, the size of the part of the fine solutions that the coarse order cannot hold."""
        return np.abs(solutions[:, FINE, :, self.orders[COARSE] :]).max(axis=(0, 2))

    def values(self, solutions: Array, x: Array) -> Array:
        """The solutions at the points x, which replace the axes of panel and degree."""
        panel, within = Piecewise(self.edges, np.empty(0)).locate(x)
        return np.einsum("...xn,xn->...x", solutions[..., panel, :], basis(within))


def _upwind_slope(moving: Array) -> Array:
    """The integrals of P_i times phi', counting the step from the top of each panel to the bottom of the next.

    On one panel, P_i P_j' integrates to 2 when j - i is positive and odd, and otherwise to 0. Every P_j is 1 at the
    top of its panel, and (-1)**j at the bottom.
    """
    i, j = np.indices((ORDER, ORDER))
    within = 2.0 * ((j > i) & ((j - i) % 2 == 1)) - 1
    from_next = (-1.0) ** j
    return np.kron(np.diag(moving), within) + np.kron(np.eye(len(moving), k=1), from_next)


def landings(kernel: Piecewise, edges: Array, start: float) -> Array:
    """The row that takes the coefficients of phi to rate E[phi(start - size); size <= start], for jumps down."""
    # The kernel is a tail. Its slope gives the rate of jumps of each size, and its steps give the atoms.
    fine = mesh(0, start, kernel.edges, start - edges)
    spread_rates = -kernel.derivative()(nodes(fine)) * np.diff(fine)[:, None] * gauss().weights
    step_places = kernel.edges[1:]
    before, after = kernel.coefficients.sum(axis=1), np.append(kernel(step_places[:-1]), 0)
    step_rates = (before - after) * (step_places <= start)
    sizes, rates = np.append(nodes(fine), step_places), np.append(spread_rates, step_rates)

    row = np.zeros((len(edges) - 1, ORDER))
    panel, within = Piecewise(edges, np.empty(0)).locate(start - sizes)
    np.add.at(row, panel, rates[:, None] * basis(within))
    return row.ravel()


def _jumps_from_barrier(kernel: Piecewise, edges: Array) -> Array:
    """The row of the generator for a barrier at the last edge: rate E[phi(barrier - size) - phi(barrier)]."""
    barrier, row = edges[-1], landings(kernel, edges, edges[-1])
    fatal_rate = kernel(barrier) if barrier < kernel.end else 0
    return np.append(row, -(row[::ORDER].sum() + fatal_rate) * np.eye(1, ORDER))
