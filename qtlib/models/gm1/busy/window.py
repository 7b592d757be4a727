"""The transform of the busy period at the thousands of points alpha that one inversion needs.

To find the law of T at the times up to `top`, `inversion` asks for E[exp(-alpha T)] at many complex alpha. That range
of times is a window. `transform` could answer, but would solve a large linear system for each alpha. Here all of them
share the work, in four steps.

Step 1: no capacity. Let tau be the time that Z needs to fall below zero from x, and u(x) = E[exp(-alpha tau)]. Below
zero u is 1. Drops come at the rate mu, so they change any function g of the level at the mean rate

    drop[g](x) = mu E[g(x - A) - g(x)].

With s = 0, the f of `transform` is mu Gbar, the part of drop[u] that comes from below zero. So its equation reads

    alpha u = u' + drop[u].

As alpha varies, u changes shape only slowly. So every u is close to a weighted sum of the same few functions, a basis,
and each alpha needs only its own weights. `_grid` chooses the panels, and `_bases` gets the basis from
`numerics.krylov`.

Step 2: a second solution. A capacity b makes things happen at fixed times, such as b itself. The transform then has
factors like exp(-alpha b), which oscillate as alpha varies, and no small basis can follow that. So we add the capacity
by a formula. Below b nothing has changed, so the answer solves the same equation, and is 1 below zero. It therefore
differs from u by a solution that is 0 below zero. With zeta from `discount_rate`, one such solution is

    w(x) = 1 - u(x) + zeta * integral of exp(zeta (x - y)) (1 - u(y)) over 0 < y < x.

To see why, take Laplace transforms in x, at theta, with the function phi of (4.3). A solution that is 0 below zero has
the transform w(0) / (phi(theta) - alpha). For alpha = 0 that is a multiple of (2.13), so w is a scale function with
discounting.

Now v = 1 - u is 0 below zero too, but its equation has one more term: alpha v = v' + drop[v] + alpha. So its transform
is (v(0) - alpha / theta) / (phi(theta) - alpha). As v is bounded, the zero of the denominator at theta = zeta must
cancel, as in section 4.13. Hence v(0) = alpha / zeta, and the numerator is v(0) (1 - zeta / theta). The integral in w
is a convolution, so adding it multiplies the transform by 1 + zeta / (theta - zeta) = 1 / (1 - zeta / theta). That
leaves a constant numerator, which is the form that we want.

Step 3: the capacity. The transform from x is thus u(x) + c w(x), for some number c (not that of `bounded_peaks`). At b
a drop comes at once. No time passes, so the mean of u + c w after the drop must equal its value before. That is
drop[u + c w](b) = 0, or

    c = -drop[u](b) / drop[w](b).

Differentiating the formula for w gives w' = zeta w - u'. With the equations for u and w, that leaves nothing to solve:

    drop[w] = alpha w - w' = alpha u - drop[u] - (zeta - alpha) w.

Step 4: the start. T = R + tau, so the answer is E[exp(-alpha R) (u(R) + c w(R))]. If Z begins with a drop, each
function g is first replaced by E[g(x - A)], which is g + drop[g] / mu.

In the code, `u_b` is u(b), and `mean_u` is E[exp(-alpha (R - earliest)) u(R)], where `earliest` is the least value of
R. The same goes for w and the drops. Since w grows like exp(zeta x), it is always held times `shrink` = exp(-zeta b),
which cancels in c w. Arrays have one row for each alpha.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import ACCURACY
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.models.gm1.busy.discount_rate import discount_rate
from qtlib.models.gm1.busy.transform import jump_process
from qtlib.numerics.inversion import PERIOD
from qtlib.numerics.meshes import graded, mesh, thinned
from qtlib.numerics.passage import Grid, Reduced, Trial, landings
from qtlib.numerics.piecewise import ORDER, Piecewise, chunks, filon, gauss, integration, nodes

GRID_AIM = ACCURACY / 100  # inversion magnifies the error of the transform
# The grid is refined until u is accurate at these quantiles of R, and at its atoms: the watched starts.
WATCHED_QUANTILES = (0.05, 0.5, 0.95)
MOST_WATCHED = 8  # each one costs an edge
OUT_OF_SIGHT = 1e-4  # the weight of an error at levels that Z cannot reach within the window
JUST_PAST = 1 + 1e-13  # levels or times that differ by less are equal, but for rounding
CHUNK = 2**13  # points alpha times panels, at a time, which bounds the memory


@dataclass(frozen=True)
class Effort:
    """How much work one window may take."""

    probes: tuple[complex, ...]  # values of alpha, times the top of the window, at which the grid is tested
    unknowns: int  # of the grid
    basis_size: int  # the most functions that u is made of
    most_terms: int  # of the Fourier series


QUICK = Effort(probes=(2, 2 + 12j, 4 + 30j), unknowns=800, basis_size=64, most_terms=1920)  # for a smooth law
SHARP = Effort(probes=(3 + 300j, 3 + 100j, 2 + 20j), unknowns=1120, basis_size=260, most_terms=15360)  # near a kink


class _Basis(NamedTuple):
    """The basis for u at one order: how to get its weights, and g and drop[g] at the `_points` for each g in it."""

    reduced: Reduced
    values: Array
    jumps: Array


class _Integrals(NamedTuple):
    """Weights at the nodes for the integral in w: averaged over the start, and at the capacity."""

    from_start: Array
    at_capacity: Array


class Window:
    """E[exp(-alpha (T - earliest))], or another transform whose inverse is the same up to the time `top`.

    Z is never above the age of the busy period, so a window that ends before b can leave the capacity out. Starts that
    lie past the period of the Fourier series in `numerics.inversion` are left out too, since they change T only at
    times that the series does not see.
    """

    def __init__(self, wait: AttainedWait, earliest: float, top: float, effort: Effort) -> None:
        self._wait, self._earliest, self._top, self._effort = wait, earliest, top, effort
        self._bounded = wait.reaches_capacity and earliest + top > wait.capacity * JUST_PAST
        self._end = wait.capacity if self._bounded else min(earliest + PERIOD * top, wait.start.tail.end)
        places, masses = wait.start.atoms
        self._places, self._masses = places[places <= self._end], masses[places <= self._end]

    def transform(self, alpha: Array) -> Array:
        """One row for each alpha, with the value at the fine and at the coarse order."""
        wait = self._wait
        if wait.starts_from_zero and not self._bounded:  # (4.30) with s = 0
            exact = 1 - alpha / discount_rate(wait.gaps, wait.rate, alpha)
            return np.column_stack([exact, exact])
        return np.concatenate(
            [self._transform(alpha[rows]) for rows in chunks(len(alpha), 1 + CHUNK // len(self._edges))]
        )

    def _transform(self, alpha: Array) -> Array:
        """The four steps at the top of this file, once for each order."""
        wait, start_weights = self._wait, self._start_weights(alpha)
        if self._bounded:
            zeta = discount_rate(wait.gaps, wait.rate, alpha)
            integrals = self._integrals(alpha, zeta)
            shrink = np.exp(-zeta * wait.capacity)

        columns = []
        for basis in self._bases:
            # Step 1, and the average of step 4. The last of the points is the capacity, and the others are starts.
            weights = basis.reduced.weights(alpha)
            u = weights @ basis.values
            drop_u = weights @ basis.jumps + self._fatal_rates
            mean_u = (start_weights * u[:, :-1]).sum(axis=1)
            mean_drop_u = (start_weights * drop_u[:, :-1]).sum(axis=1)
            value = mean_u + mean_drop_u / wait.rate if wait.exceptional else mean_u

            if self._bounded:
                # Step 2: w and drop[w] at the capacity, and then w averaged over the start.
                u_b, drop_u_b = u[:, -1], drop_u[:, -1]
                integrand = 1 - u[:, : self._start_density.size]  # at the nodes only
                w_b = shrink * (1 - u_b) + zeta * (integrals.at_capacity * integrand).sum(axis=1)
                drop_w_b = shrink * (alpha * u_b - drop_u_b) - (zeta - alpha) * w_b
                mean_w = shrink * (start_weights.sum(axis=1) - mean_u)
                mean_w += zeta * (integrals.from_start * integrand).sum(axis=1)
                if wait.exceptional:
                    mean_w += (shrink * (alpha * mean_u - mean_drop_u) - (zeta - alpha) * mean_w) / wait.rate
                value = value - mean_w * drop_u_b / drop_w_b  # step 3: add c w
            columns.append(value)
        return np.column_stack(columns)

    def _start_weights(self, alpha: Array) -> Array:
        """Weights that turn g at the nodes and then the atoms into E[exp(-alpha (R - earliest)) g(R)]."""
        density = self._start_density
        at_nodes = np.zeros((len(alpha), density.size))
        if density.any():  # `filon` integrates the exponential exactly, however fast it oscillates
            at_nodes = (filon(np.maximum(self._edges - self._earliest, 0), alpha) * density).reshape(len(alpha), -1)
        at_atoms = self._masses * np.exp(-alpha[:, None] * (self._places - self._earliest))
        return np.hstack([at_nodes, at_atoms])

    def _integrals(self, alpha: Array, zeta: Array) -> _Integrals:
        """Weights that turn the values of 1 - u at the nodes y into the integral in w, times exp(-zeta b).

        At x = b, the level y has the weight exp(-zeta y). At x = R it counts only if R > y. So averaging over the start
        inside the integral multiplies that weight by

            exp(-alpha (b - earliest)) E[exp((zeta - alpha) (R - b)); R > y].

        For a node y, that mean is the part from its own panel and all higher ones, less the part of its own panel that
        lies below y.
        """
        edges, b, density = self._edges, self._wait.capacity, self._start_density
        growth = (zeta - alpha)[:, None]
        # The part of that mean from the panel below each edge
        by_edge = np.zeros((len(alpha), len(edges)), dtype=complex)
        atom_edges = np.searchsorted(edges, self._places / JUST_PAST)
        np.add.at(by_edge.T, atom_edges, (self._masses * np.exp(growth * (self._places - b))).T)
        below_node: Array | float = 0.0  # and the part from the same panel as a node, but below it
        if density.any():
            weighted = np.exp(growth[..., None] * (nodes(edges) - b)) * (density * np.diff(edges)[:, None])
            by_edge[:, 1:] += weighted @ gauss().weights
            below_node = weighted @ integration()[:, :ORDER]
        # Sum from the top down, leaving out edge 0, which has no panel below it.
        from_panel_on = np.cumsum(by_edge[:, :0:-1], axis=1)[:, ::-1, None]

        at_capacity = filon(edges, zeta)
        from_start = at_capacity * (from_panel_on - below_node) * np.exp(-alpha * (b - self._earliest))[:, None, None]
        return _Integrals(from_start.reshape(len(alpha), -1), at_capacity.reshape(len(alpha), -1))

    @cached_property
    def _grid(self) -> Grid:
        """A grid on which u is accurate at the likely starts, and at the capacity."""
        wait, top = self._wait, self._top
        starts = thinned(np.append(wait.start.ppf(WATCHED_QUANTILES), self._places), MOST_WATCHED)
        watched = np.unique(np.minimum(np.append(starts, [wait.capacity] if self._bounded else []), self._end))
        probes = np.array(self._effort.probes) / top

        def trial(grid: Grid) -> Trial:
            solutions = grid.solve(probes, grid.project(self._kernel))
            fine, coarse = grid.values(solutions, watched).swapaxes(0, 1)
            in_sight = grid.edges[:-1] < self._end + top  # Z climbs at slope 1
            return Trial(
                float(np.abs(fine - coarse).max()), grid.blame(solutions) * np.where(in_sight, 1, OUT_OF_SIGHT)
            )

        far = 2 * (self._end + PERIOD * top)  # twice as high as Z can get in one period of the series
        return jump_process(wait).adapt(far, watched, trial, aim=GRID_AIM, unknowns=self._effort.unknowns).grid

    @cached_property
    def _edges(self) -> Array:
        """Panels for the integrals over levels, on which u and the density of R are both smooth."""
        wait = self._wait
        near_capacity = wait.capacity - graded(1 / wait.rate, wait.capacity) if self._bounded else np.empty(0)
        return mesh(
            0, self._end, self._grid.edges, wait.start.tail.edges, self._places, [self._earliest], near_capacity
        )

    @cached_property
    def _points(self) -> Array:
        """Where u is needed: at the nodes of the panels, then at the atoms of R, and last at the capacity."""
        return np.concatenate([nodes(self._edges).ravel(), self._places, [self._end]])

    @cached_property
    def _start_density(self) -> Array:
        """The density of R at the nodes, with one row for each panel."""
        started = self._edges[:-1, None] * JUST_PAST >= self._earliest
        return self._wait.start.density(nodes(self._edges)) * started

    @cached_property
    def _single_points(self) -> Array:
        """The last few points, which are atoms of R and the capacity. No average hides an error of the grid there."""
        return self._points[-len(self._places) - 1 :][-MOST_WATCHED - 1 :]

    @cached_property
    def _fatal_rates(self) -> Array:
        """mu Gbar at the points, which is the part of drop[u] from the drops that end the busy period.

        Its kinks nearly cancel those of the other part, so it is taken from the grid just where that part is.
        """
        kernel, singles = self._kernel, self._single_points
        rates = self._grid.values(self._grid.project(kernel), self._points)
        rates[-len(singles) :] = np.where(singles < kernel.end, kernel(singles), 0)
        return rates

    @cached_property
    def _kernel(self) -> Piecewise:
        return self._wait.gaps.tail * self._wait.rate

    @cached_property
    def _bases(self) -> list[_Basis]:
        """The fine and the coarse basis. A larger one reaches further in alpha, so its centre is further out too."""
        grid, size, singles = self._grid, self._effort.basis_size, len(self._single_points)
        landing_rows = np.array([landings(self._kernel, grid.edges, point) for point in self._single_points])
        bases = []
        for reduced in grid.reduced(grid.project(self._kernel), centre=size / 2 / self._top, most=size):
            rows = np.array([reduced.basis, reduced.basis @ grid.jumps.T])
            values, jumps = grid.values(rows.reshape(2, len(reduced.basis), -1, ORDER), self._points)
            jumps[:, -singles:] = reduced.basis @ landing_rows.T - self._kernel(0) * values[:, -singles:]
            bases.append(_Basis(reduced, values, jumps))
        return bases
