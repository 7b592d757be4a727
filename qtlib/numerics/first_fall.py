"""The chance that a process which drifts up, and jumps at Poisson times, falls below zero: by a given time, or ever.

Let T be the time of that fall from the start x. This module chooses the method, and sees that it is accurate.

- If all jumps are multiples of one span, P(T <= t) has kinks, and `lattice_curve.py` finds it exactly. Where that
  takes too much work, `lattice.py` may still manage one start at a time. With no drift, the process is
  a random walk, and P(T < ∞) comes from `wiener_hopf.py`.
- Otherwise `passage.py` finds φ(x) = E[exp(-q T)] on a grid. P(T < ∞) is φ at q = 0. P(T <= t) has the Laplace
  transform φ / q, which `inversion.py` inverts: first with a quick effort, and if that falls short, a thorough one.

Those five modules give the references.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import ACCURACY, check_accuracy
from qtlib.numerics.inversion import Inverse
from qtlib.numerics.lattice import LatticePassage, Release
from qtlib.numerics.lattice_curve import FallCurves, Lattice, TooMuchWork
from qtlib.numerics.passage import FINE, UNKNOWNS, Grid, JumpProcess, Trial
from qtlib.numerics.piecewise import ORDER, Piecewise, tail_sums
from qtlib.numerics.rough_volterra import is_rough
from qtlib.numerics.volterra import Term
from qtlib.numerics.wiener_hopf import walk_maximum

FINITE_HORIZON_ACCURACY = 1e-5
LARGE_ATOM = 0.02  # a jump size with more probability than this puts kinks into P(T <= t) that inversion would miss
ON_LATTICE = 1e-12  # 0.3 / 0.1 is just below 3 in floats, so a start this close to a lattice point is on it

# A grid must end somewhere, and the process counts as safe once it is past that end.
FAR = 1000  # with no horizon, the end is this many times the lengths over which φ decays
FEW_JUMPS = 20  # with one, it allows for twice the expected number of jumps and this many more

# With no horizon, a small probability should keep four digits. So below this size, its allowance shrinks with it...
SMALL = 1e-3
LEAST_ALLOWANCE = 1e-6  # ...down to this share of the aim, which is near rounding error

STRAY = 0.1  # of the sampling error
MAX_UNKNOWNS = 2400  # with no horizon, each grid is solved for one q only, so it can be large
MAX_PANELS = 70  # with one, each grid serves thousands
MAX_TERMS = 3840  # of the Fourier series: its first 60, doubled six times


@dataclass(frozen=True)
class Effort:
    """How hard to try, for times up to t."""

    order: int  # coefficients on each panel
    probes: tuple[complex, ...]  # the grid is refined until φ is accurate where q t takes these values
    grid_aim: float  # well below the final aim, since the inversion adds up the errors at many q
    basis_size: int  # φ is then held, for all q at once, as a combination of so many functions


# The quick effort is enough for smooth laws, and fast enough for a slider. The thorough one resolves far higher
# frequencies, which a P(T <= t) with a steep rise needs.
QUICK = Effort(order=8, probes=(2, 3 + 8j, 5 + 20j), grid_aim=FINITE_HORIZON_ACCURACY / 20, basis_size=64)
THOROUGH = Effort(order=16, probes=(2, 9 + 60j, 9 + 200j), grid_aim=FINITE_HORIZON_ACCURACY / 100, basis_size=240)


class Sizes(Protocol):
    """What this module uses of the law of a jump. `qtlib.laws.Law` explains each part."""

    @property
    def tail(self) -> Piecewise: ...
    @property
    def breaks(self) -> Array: ...
    @property
    def atoms(self) -> tuple[Array, Array]: ...
    @property
    def typical(self) -> float: ...
    def ppf(self, q: float) -> Any: ...


@dataclass(frozen=True)
class Stream:
    """Jumps that come at Poisson times."""

    rate: float
    size: Sizes

    @property
    def term(self) -> Term:
        """The rate of the jumps that are larger than u, as a function of u."""
        return Term(self.size.tail * self.rate, self.size.breaks)

    def reach(self, time: float) -> float:
        """A generous bound on the total of the jumps within this time."""
        expected = self.rate * time
        largest = self.size.ppf(1 - ACCURACY / (1 + expected))
        return largest * (FEW_JUMPS + 2 * expected)


@dataclass(frozen=True, kw_only=True)
class FirstFall:
    """The time T at which the process first falls below zero. Warnings call the result `what`."""

    drift: float
    down: Stream
    up: Stream | None
    span: float | None  # an amount of which all jumps are multiples, if there is one
    what: str
    _curves: dict[float, FallCurves] = field(default_factory=dict)

    def chance_ever(self, x: Array, load: float) -> Array:
        """P(T < ∞) from each start x. The `load`, which is the mean fall over the mean rise, must be below 1."""
        if self._lattice and self.drift == 0:
            return self._ever_on_lattice(self._lattice, x)
        end = FAR * (x.max() + self.down.size.typical / (1 - load)) + self.down.size.tail.end
        q = np.zeros(1)

        def allowance(chance: Array) -> Array:
            return np.clip(np.abs(chance) / SMALL, LEAST_ALLOWANCE, 1)

        def trial(grid: Grid) -> Trial:
            solutions = self._solve(grid, q)
            fine, coarse = self._phi(grid, solutions, x)
            panel_means = solutions[0, FINE, :, 0]  # for the only q, each panel's first coefficient
            error = (np.abs(fine - coarse) / allowance(fine)).max()
            return Trial(float(error), grid.blame(solutions) / allowance(panel_means))

        # With no drift, the chance jumps at every sum of atoms. A grid can follow few of those, and averages the rest.
        unresolved = 0.0 if self.drift else self._unresolved_jumps
        unknowns = UNKNOWNS if unresolved else MAX_UNKNOWNS
        grid, error = self._process.adapt(end, x, trial, aim=ACCURACY, unknowns=unknowns)
        check_accuracy(self.what, max(error, unresolved))
        fine, _ = self._phi(grid, self._solve(grid, q), x)
        return fine[0]

    def chance_by(self, x: Array, t: Array) -> Array:
        """P(T <= t), for each pair of a start x and a time t."""
        chances = np.full(len(x), np.nan)
        if self._lattice and self._lattice.rates.max() > LARGE_ATOM * self._lattice.rates.sum():
            chances = self._by_on_lattice(self._lattice, x, t)
        while (missing := np.isnan(chances)).any():
            # One inversion serves the times from half of the latest one upwards.
            window = missing & (t > t[missing].max() / 2)
            chances[window] = self._by_inversion(x[window], t[window])
        return chances

    @property
    def _streams(self) -> list[Stream]:
        return [self.down, self.up] if self.up else [self.down]

    # Jumps on a lattice

    @cached_property
    def _lattice(self) -> Lattice | None:
        if self.span is None:
            return None
        jumps, rates = [], []
        for sign, stream in zip((-1, 1), self._streams, strict=False):
            sizes, probabilities = stream.size.atoms
            jumps.append(sign * sizes)
            rates.append(stream.rate * probabilities)
        steps = np.round(np.concatenate(jumps) / self.span).astype(int)
        return Lattice(self.span, steps, np.concatenate(rates))

    def _ever_on_lattice(self, lattice: Lattice, x: Array) -> Array:
        """The chance that the greatest net fall of the random walk exceeds x."""
        at_least = tail_sums(walk_maximum(-lattice.steps, lattice.rates / lattice.rates.sum()))
        spans_needed = np.floor(x / lattice.span * (1 + ON_LATTICE)) + 1
        return at_least[np.minimum(spans_needed, len(at_least) - 1).astype(int)]

    def _by_on_lattice(self, lattice: Lattice, x: Array, t: Array) -> Array:
        """P(T <= t) exactly, and NaN for the times that would take too long to reach."""
        latest = float(t.max())
        with suppress(TooMuchWork):
            if latest not in self._curves:  # a search for a start asks for the same time again and again
                self._curves.clear()
                self._curves[latest] = FallCurves(lattice, self.drift, latest)
            return self._curves[latest].chance_by(x, t)

        chances = np.full(len(x), np.nan)
        at_once = Release(times=np.zeros(1), masses=np.ones(1))
        for start in np.unique(x):
            times = t[x == start]
            passage = LatticePassage(
                lattice.span, lattice.steps, lattice.rates, origin=start, drift=self.drift, release=at_once
            )
            passage.advance(times.max())
            chances[x == start] = np.where(times <= passage.reached, passage.density.below(times), np.nan)
            if passage.reached < times.max():  # one inversion will serve the other starts too
                break
        return chances

    # Any jumps

    def _by_inversion(self, x: Array, t: Array) -> Array:
        """P(T <= t) from its Laplace transform, for times that lie within a factor of 2."""
        starts, start_index = np.unique(x, return_inverse=True)
        times, time_index = np.unique(t, return_inverse=True)
        latest = float(times[-1])
        end = self._safe_level(starts[-1], latest)
        # The quick effort can smooth a kink over without noticing that it has.
        efforts = [THOROUGH] if self._has_kinks else [QUICK, THOROUGH]

        best, best_errors = np.full(len(x), np.nan), np.full(len(x), np.inf)
        for effort in efforts:
            inverse = Inverse(self._transform(starts, end, latest, effort), latest, MAX_TERMS, self._has_kinks)
            table, table_errors = inverse(times, FINITE_HORIZON_ACCURACY / 2)  # the other half is for the grid
            chances, errors = table[time_index, start_index], table_errors[time_index, start_index]
            best = np.where(errors < best_errors, chances, best)
            best_errors = np.minimum(errors, best_errors)
            if best_errors.max() < FINITE_HORIZON_ACCURACY:
                break
        check_accuracy(self.what, float(best_errors.max()), FINITE_HORIZON_ACCURACY)
        return best

    def _transform(self, starts: Array, end: float, latest: float, effort: Effort) -> Callable[[Array], Array]:
        """The function q -> φ / q. Its values are indexed by q, by the grid's two orders, and by the start."""
        grid = self._grid_for(starts, end, latest, effort)
        centre = effort.basis_size / 2 / latest  # the q at which the basis is exact; a larger basis reaches further
        orders = [
            (weights, grid.values(basis.reshape(len(basis), -1, ORDER), starts))
            for basis, weights in grid.reduced(grid.project(self._process.down.kernel), centre, effort.basis_size)
        ]

        def transform(q: Array) -> Array:
            phi = np.stack([weights(q) @ basis_at_starts for weights, basis_at_starts in orders], axis=1)
            return phi / q[:, None, None]

        return transform

    def _safe_level(self, start: float, time: float) -> float:
        """A level that the process will not both reach and fall back from, within this time."""
        level = 2 * (start + self.drift * time + self.down.size.typical)  # twice as far as the drift can carry it
        if self.up:  # either the jumps up cannot carry it further, or the jumps down cannot bring it back
            level += min(self.up.reach(time), self.down.reach(time))
        return level

    @property
    def _unresolved_jumps(self) -> float:
        """How far the tail of a sample strays from a smooth curve, as a generous share of its sampling error."""
        _, masses = self.down.size.atoms
        return STRAY * float(np.linalg.norm(masses)) if is_rough(self.down.size.breaks) else 0.0

    @property
    def _has_kinks(self) -> bool:
        atoms = [stream.size.atoms for stream in self._streams]
        return any(masses.max(initial=0) > LARGE_ATOM for _, masses in atoms)

    # φ on a grid

    @cached_property
    def _process(self) -> JumpProcess:
        return JumpProcess(self.drift, self.down.term, self.up.term if self.up else None, self.down.size.typical)

    def _grid_for(self, starts: Array, end: float, latest: float, effort: Effort) -> Grid:
        """A grid on which φ is accurate at the starts, for each q among the effort's probes."""
        probes = np.array(effort.probes) / latest

        def trial(grid: Grid) -> Trial:
            solutions = self._solve(grid, probes)
            fine, coarse = self._phi(grid, solutions, starts)
            return Trial(float(np.abs(fine - coarse).max()), grid.blame(solutions))

        unknowns = MAX_PANELS * effort.order
        grid, _ = self._process.adapt(end, starts, trial, aim=effort.grid_aim, order=effort.order, unknowns=unknowns)
        return grid

    def _solve(self, grid: Grid, q: Array) -> Array:
        """The known term of the equation for φ is the rate of the jumps from x to below zero."""
        return grid.solve(q, grid.project(self._process.down.kernel))

    def _phi(self, grid: Grid, solutions: Array, x: Array) -> Array:
        """φ, indexed by the grid's two orders, by q, and by x."""
        return grid.values(solutions, x).swapaxes(0, 1)
