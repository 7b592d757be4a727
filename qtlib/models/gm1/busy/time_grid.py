"""The law of the busy period for measured data, on a fine grid of times.

A sample gives that law a kink at each of its values, which a Fourier series cannot follow. So we stay in time.

Let Z go on freely, below zero and above the capacity b. After k drops it is t - S_k, where S_k is a sum of k gaps with
the law F_k. Let c_k(t) be the chance of k Poisson drops by the time t, counted from the start R, and π_k(t) the same
counted from 0. An exceptional first service adds one drop, and so turns F_k into F_(k+1) wherever it stands with c_k.

The free process is above zero, or not yet started, with the chance M(t) = P(R > t) + Σ c_k(t) F_k(t). That counts too
much: it includes the paths that fell below zero and climbed back. Climbing is continuous, so each of those passed
through zero. If that happens at the rate K(dt), take away a copy of the free process that starts from zero each time:

    P(T > t) = M(t) - (K * M_0)(t),    M_0(t) = Σ π_k(t) F_k(t),

where * is convolution. This is Seal's formula. K is what the free process brings to zero, less what those copies do:

    K = A_0 - K * U_0,    A_x(dt) = Σ c_k(t) F_k(dt - x),    U_x(dt) = Σ π_k(t) F_k(dt - x).

A capacity is mended in the same way. Whenever the process reaches b, at the rate H(dt), take away a copy that starts
there, and add one that starts with a drop. Write Δ for the second copy less the first. Seen from b, zero is at -b, so

    P(T > t) = M - K * M_0 + H * ΔM_(-b),    K = A_0 - K * U_0 + H * ΔU_(-b),    H = A_b - K * U_b + H * ΔU_0.

The fast Fourier transform (FFT) turns the convolutions into products. A measure is held as masses at the grid points,
each atom shared between its two neighbours, which makes an error like the square of the step. Only the terms with no
Poisson drop depend on which side of R or b an atom lies, so those are weighted before the atoms are shared.

Reference: S. Asmussen and H. Albrecher, Ruin Probabilities, 2nd edition, World Scientific (2010), chapter V.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal, special

from qtlib.arguments import Array
from qtlib.errors import check_accuracy
from qtlib.laws import Law
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.numerics.convolution import decayed_atoms_below, decayed_below
from qtlib.numerics.piecewise import tail_sums
from qtlib.numerics.rough_volterra import AIM

# How long after the earliest start each grid ends, in mean services, and its number of steps. The kinks fade like
# exp(-mu t), so that later times need fewer. The work grows with the time, and still later ones are left to inversion.
GRIDS = ((4, 2**16), (16, 2**16), (64, 2**15))
NEGLIGIBLE = 1e-11  # the chance of more drops than are counted
DAMPING = 25  # what wraps round the FFT is weakened by exp(-25), and rounding errors grow by half as much
MARGIN = 1.5  # where a large atom leaves an error like the step itself, two extrapolations differ by just that error
NEIGHBOURS = 5  # an error that is small at one grid point may be so by chance, so take the largest of this many
JUST_BELOW = 1 - 1e-13  # a gap that equals R or b but for rounding does not outlast it


class _Table(NamedTuple):
    """P(T > t) without the known atoms, and an estimate of its error, at the given times."""

    times: Array
    tail: Array
    errors: Array


class GriddedBusyPeriod:
    """The law of T, given its known `atoms`. `defect` is P(T = infinity)."""

    def __init__(self, wait: AttainedWait, atoms: tuple[Array, Array], defect: float) -> None:
        self._wait, self._atoms, self._defect = wait, atoms, defect
        self._earliest = float(wait.start.ppf(0))
        self._tables: dict[float, _Table] = {}

    def evaluate(self, t: Array, *, density: bool) -> Array:
        """P(t < T < infinity), or the density of T. It is NaN at times that are too late for this method."""
        places, masses = self._atoms
        values = np.where(t > self._earliest, np.nan, 0.0 if density else 1 - self._defect - masses.sum())
        for services, steps in GRIDS:
            duration = services * min(1 / self._wait.rate, self._wait.capacity)
            here = np.isnan(values) & (t <= self._earliest + duration)
            if here.any():
                if duration not in self._tables:
                    self._tables[duration] = self._table(duration, steps)
                times, tail, errors = self._tables[duration]
                check_accuracy("Close to a kink, the busy period", float(np.interp(t[here], times, errors).max()), AIM)
                values[here] = np.interp(t[here], times, -np.gradient(tail, times) if density else tail - self._defect)
        return values if density else values + tail_sums(masses)[np.searchsorted(places * JUST_BELOW, t, side="right")]

    def _table(self, duration: float, steps: int) -> _Table:
        """Three grids, each with twice the step of the last. Two remove the error in step², and one tests that."""
        end, b = self._earliest + duration, self._wait.capacity
        step = b / (4 * math.ceil(b / end * steps / 4)) if b < 2 * end else end / steps
        points = 4 * (math.ceil(end / step / 4) + NEIGHBOURS)
        drops = int(special.pdtrik(1 - NEGLIGIBLE, self._wait.rate * duration)) + 2
        fine, middle, coarse = (self._without_atoms(_Grid(step * n, points // n + 1), drops) for n in (1, 2, 4))

        times = step * np.arange(points + 1)
        correction, coarse_correction = (fine[::2] - middle) / 3, (middle[::2] - coarse) / 3
        mismatch = MARGIN * np.abs(4 * correction[::2] - coarse_correction)
        # Straight lines join the grid points, so a bend between them is an error too.
        errors = (
            np.interp(times, times[::4], mismatch)
            + np.abs(np.diff(np.pad(fine, 1, "reflect", reflect_type="odd"), 2)) / 4
        )
        tail = fine + np.interp(times, times[::2], correction)
        return _Table(times, tail, ndimage.maximum_filter1d(errors, NEIGHBOURS))

    def _without_atoms(self, grid: "_Grid", drops: int) -> Array:
        places, masses = self._atoms
        tail = _tail(self._wait, grid, drops) - masses.sum() + grid.up_to(grid.shared(places, masses))
        tail[0] = 1 - masses.sum()
        return tail


class _Grid:
    """So many times, a `step` apart. A function is held as its values there, and at a jump as the middle value."""

    def __init__(self, step: float, points: int) -> None:
        self.step, self.points, self.times = step, points, step * np.arange(points)
        self._size = fft.next_fast_len(2 * points, real=True)
        self._damping = np.exp(-DAMPING * np.arange(points) / self._size)

    def shared(self, places: Array, masses: Array) -> Array:
        """These atoms, each shared between its two neighbours so that its mean stays."""
        below, share = np.divmod(np.minimum(places / self.step, self.points), 1)
        sums = [
            np.bincount(below.astype(int) + up, masses * part, self.points)
            for up, part in enumerate((1 - share, share))
        ]
        return sums[0][: self.points] + sums[1][: self.points]

    def measure(self, law: Law, weight: Callable[[Array], Array] = np.ones_like, less: float = 0.0) -> Array:
        """The measure weight(x) P(X in dx), on the times x - `less`. With `less`, an atom just there is left out."""
        places, masses = law.atoms
        counted = places * JUST_BELOW >= less
        cells = np.diff(law.density.below(less + np.append(self.times, self.times[-1] + self.step)))
        middles = self.times + self.step / 2
        from_atoms = self.shared(places[counted] - less, masses[counted] * weight(places[counted]))
        return from_atoms + self.shared(middles, cells * weight(middles + less))

    def up_to(self, measure: Array, rate: float = 0.0) -> Array:
        """The integral of exp(-rate (t - s)) measure(ds) up to each time t."""
        return signal.lfilter([1], [1, -math.exp(-rate * self.step)], measure) - measure / 2

    def transform(self, values: Array) -> Array:
        return fft.rfft(values * self._damping, self._size)

    def invert(self, transform: Array) -> Array:
        return fft.irfft(transform, self._size)[: self.points] / self._damping


def _sums_of_gaps(gaps: Law, grid: _Grid) -> Iterator[tuple[Array, Array]]:
    """The measure F_k(dt) and the function F_k(t), for k = 1, 2, ..."""
    power = one_gap = grid.transform(grid.measure(gaps))
    while True:
        measure = grid.invert(power)
        yield measure, np.cumsum(measure) - measure / 2
        power = power * one_gap


def _tail(wait: AttainedWait, grid: _Grid, drops: int) -> Array:
    """P(T > t) on the grid, counting up to so many Poisson drops. The names are those of the top of this file."""
    mu, gaps, n = wait.rate, wait.gaps, grid.points
    bounded = wait.capacity < grid.times[-1]
    m = round(wait.capacity / grid.step) if bounded else 0  # b, in steps
    sums = _sums_of_gaps(gaps, _Grid(grid.step, n + m))

    # The terms with no Poisson drop
    starts = grid.measure(wait.start)
    c, pi = grid.up_to(starts, mu), np.exp(-mu * grid.times)
    M, A_0, A_b = _before_first_drop(wait, grid)
    M += 1 - grid.up_to(starts)
    M_0, U_0, U_b = pi.copy(), np.zeros(n), pi * (np.arange(n) == m)
    M_0[0] /= 2
    next_measure, next_cdf = next(sums)
    if bounded:
        b = wait.capacity
        delta_U_0 = pi * next_measure[:n]
        delta_U_down = grid.measure(gaps, lambda gap: np.exp(-mu * (gap - b)), less=b)
        delta_M_down = grid.up_to(delta_U_down, mu) - gaps.sf(b / JUST_BELOW) * M_0

    for k in range(1, drops + 1):
        (measure, cdf), (next_measure, next_cdf) = (next_measure, next_cdf), next(sums)
        own_measure, own_cdf = (next_measure, next_cdf) if wait.exceptional else (measure, cdf)
        c = grid.up_to(c, mu) * 2 * math.tanh(mu * grid.step / 2)  # mu step, but so that no mass is gained
        pi = pi * (mu / k * grid.times)
        M += c * own_cdf[:n]
        A_0[1:] += c[1:] * own_measure[1:n]  # no drop has come by time 0
        M_0 += pi * cdf[:n]
        U_0 += pi * measure[:n]
        if bounded:
            A_b[m:] += c[m:] * own_measure[: n - m]
            U_b[m:] += pi[m:] * measure[: n - m]
            delta_U_0 += pi * (next_measure - measure)[:n]
            delta_U_down += pi * (next_measure - measure)[m:]
            delta_M_down += pi * (next_cdf - cdf)[m:]

    A_0, U_0, M_0 = map(grid.transform, (A_0, U_0, M_0))
    if not bounded:
        return M - grid.invert(A_0 / (1 + U_0) * M_0)
    A_b, U_b, delta_U_0, delta_U_down = map(grid.transform, (A_b, U_b, delta_U_0, delta_U_down))
    H = (A_b * (1 + U_0) - A_0 * U_b) / ((1 - delta_U_0) * (1 + U_0) + delta_U_down * U_b)
    K = (A_0 + H * delta_U_down) / (1 + U_0)
    return M + grid.invert(H * grid.transform(delta_M_down) - K * M_0)


def _before_first_drop(wait: AttainedWait, grid: _Grid) -> tuple[Array, Array, Array]:
    """The terms k = 0 of M, A_0 and A_b."""
    mu, start, b = wait.rate, wait.start, wait.capacity
    from_density, from_atoms = decayed_below(start.density, mu), decayed_atoms_below(*start.atoms, mu)

    def c_0(t: Array) -> Array:
        return from_density(t) + from_atoms(t)

    A_0, A_b = np.zeros((2, grid.points))
    if not wait.exceptional:
        if b < grid.times[-1]:
            A_b[round(b / grid.step)] = c_0(np.array([b]))[0]
        return grid.up_to(grid.measure(start), mu), A_0, A_b

    A_0 = grid.measure(wait.gaps, lambda gap: c_0(gap * JUST_BELOW))
    if b < grid.times[-1]:
        m = round(b / grid.step)
        A_b[m:] = grid.measure(wait.gaps, lambda gap: c_0(np.array([b])) * np.exp(-mu * gap))[:-m]
    lands_above_zero = grid.measure(start, lambda r: wait.gaps.cdf(r / JUST_BELOW))
    return grid.up_to(lands_above_zero + A_0, mu), A_0, A_b
