"""The idle period I of the G/M/1 queue.

A drop from a peak at y ends the busy period, and leaves an idle period longer than x, if its gap exceeds y + x. At most
one drop does so. The chance of that is therefore an expected number, as in (5.28) in section 5.13. With p and c from
`peaks` and `bounded_peaks`,

    P(x < I < infinity) = integral of p(y) Gbar(y + x) over y    the peaks that follow an exponential service
                          + c Gbar(b + x)                        those at a capacity b, where p is p_b
                          + E[Gbar(R + x)]                       the one that ends an exceptional first service
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import ACCURACY, check_accuracy
from qtlib.laws import Computed, Discrete, Law
from qtlib.laws.averages import averaged
from qtlib.laws.base import NOISE
from qtlib.laws.discrete import merged_atoms
from qtlib.laws.operations import Excess, capped
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.models.gm1.bounded_peaks import BoundedPeaks
from qtlib.models.gm1.peaks import Peaks
from qtlib.models.gm1.stairs import average_excess
from qtlib.numerics.convolution import integrate_against
from qtlib.numerics.meshes import mesh, thinned
from qtlib.numerics.piecewise import Piecewise
from qtlib.numerics.rough_volterra import AIM

FAR_START = 1e6  # in typical gaps; from so far up, where Z starts hardly affects how it crosses zero
STEEP_TILT = 12  # peaks that grow by more than exp(STEEP_TILT) would magnify the error in the stored tail of A
GROWTH_PER_PANEL = 4  # one polynomial follows exp(x) to rounding error over this range

# The tail has a kink at each break of A less each break of the peaks. Its panels get edges for only so many of each.
GAP_BREAKS = 300
START_BREAKS = 8


def idle_period_law(peaks: Peaks) -> Law:
    """The law of I, which is infinite if the busy period never ends."""
    if peaks.wait.start.tail_index <= 1 and not peaks.wait.overloaded:
        peaks = Peaks(_with_finite_mean_start(peaks.wait))
    wait, gaps = peaks.wait, peaks.wait.gaps
    peaks_below = _peaks_below(peaks)
    beyond_start = Excess(gaps, wait.start, reach=gaps.tail.end)  # A - R, if that is positive

    def tail(x: Array) -> Array:
        # The first term equals E[peaks_below(A - x); A >= x].
        values = average_excess(gaps.condensed, peaks_below, x) if peaks_below else _over_steep_peaks(peaks, x)
        if isinstance(peaks, BoundedPeaks):
            values = values + peaks.tilted_top * peaks.tilted_gap_tail(np.array(wait.capacity), x)
        if wait.exceptional:
            values = values + beyond_start.sf(x)
        return values

    # At x = 0 the formula must give the chance that the busy period ends, which tests all that went into it.
    total = float(tail(np.zeros(1))[0])
    check_accuracy("The idle period", abs(total - peaks.ending_probability), AIM if wait.is_measured else ACCURACY)
    correction = peaks.ending_probability / total if total else 0.0

    places, masses = _atoms(peaks, beyond_start)
    kinks = np.subtract.outer(
        thinned(gaps.breaks, GAP_BREAKS), [0, wait.capacity, *thinned(wait.start.breaks, START_BREAKS)]
    )
    peaks_die_out = wait.eta > 0 or wait.reaches_capacity  # if not, I is like a residual gap, with a heavier tail
    return Computed(
        lambda x: tail(x) * correction,
        mesh(0, gaps.safe_end, thinned(np.union1d(gaps.tail.edges, places), GAP_BREAKS), kinks),
        scale=gaps.typical,
        atoms=(places, masses),
        total=peaks.ending_probability,
        upper=gaps.upper,
        tail_index=gaps.tail_index if peaks_die_out else gaps.tail_index - 1,
        noise=NOISE,
        whole_tail=(lambda: _whole_tail(peaks, peaks_below) * correction) if wait.is_measured and peaks_below else None,
        recipe=partial(idle_period_law, peaks),
    )


def _whole_tail(peaks: Peaks, peaks_below: Piecewise) -> Piecewise:
    """The same three terms as functions of x. With measured data, that is far quicker than taking a point at a time."""
    wait, gaps = peaks.wait, peaks.wait.gaps
    end, b = gaps.safe_end, wait.capacity
    tail, error, _ = averaged(gaps, peaks_below, sign=-1, end=end, scale=gaps.typical)
    if isinstance(peaks, BoundedPeaks) and b < end:
        at_capacity = peaks.tilted_top * math.exp(peaks.tilt * b)
        edges = mesh(0, end - b, gaps.tail.edges - b)
        tail += Piecewise.interpolate(lambda x: gaps.tail(b + x), edges) * at_capacity
    if wait.exceptional:
        after_start = averaged(wait.start, gaps.tail, sign=1, end=end, scale=gaps.typical)
        tail, error = tail + after_start.function, error + after_start.error
    check_accuracy("The idle period", error, AIM)
    return tail


def _atoms(peaks: Peaks, beyond_start: Law) -> tuple[Array, Array]:
    """An atom of A, dropped from an atom of the peaks, gives an atom of I."""
    wait = peaks.wait
    gap_places, gap_masses = wait.gaps.atoms
    places, masses = np.empty(0), np.empty(0)
    if wait.exceptional:
        places, masses = beyond_start.atoms
    if isinstance(peaks, BoundedPeaks):
        b, fatal = wait.capacity, gap_places > wait.capacity
        places = np.append(places, gap_places[fatal] - b)
        masses = np.append(masses, peaks.tilted_top * np.exp(peaks.tilt * b + np.log(gap_masses[fatal])))
    places, masses = merged_atoms(places, masses)
    return places[places > 0], masses[places > 0]


def _peaks_below(peaks: Peaks) -> Piecewise | None:
    """The integral of p up to each level, or None if p is too steep for that to be of use."""
    wait, gaps = peaks.wait, peaks.wait.gaps
    end = min(gaps.tail.end, wait.capacity)
    if not isinstance(peaks, BoundedPeaks):
        density = Piecewise.interpolate(peaks.free_density, peaks.free_edges(end)).upto(wait.highest_level)
    elif peaks.tilt * min(gaps.upper, wait.capacity) > STEEP_TILT and not isinstance(gaps, Discrete):
        return None  # a discrete law needs none of this: its stored tail is exact
    else:
        tilted, tilt = peaks.tilted_density, peaks.tilt
        edges = mesh(0, end, tilted.edges, np.linspace(0, end, 2 + int(tilt * end / GROWTH_PER_PANEL)))
        density = Piecewise.interpolate(lambda y: tilted(y) * np.exp(tilt * y), edges)
    return density.extended(gaps.tail.end, 0).cumulative(0.0)


def _over_steep_peaks(peaks: Peaks, x: Array) -> Array:
    """In deep overload, the gaps that end a busy period are too rare for the stored tail. Their logarithm serves."""
    assert isinstance(peaks, BoundedPeaks)
    edges = np.union1d(peaks.wait.gaps.tail.edges, peaks.tilted_kernel.edges)
    edges = np.append(edges, edges[-1] + 2 * peaks.wait.capacity)  # y + x goes on past the last of them
    return integrate_against(peaks.tilted_density, peaks.tilted_gap_tail, edges, x)


def _with_finite_mean_start(wait: AttainedWait) -> AttainedWait:
    """A start with an infinite mean has infinitely many stairs on average. So cut it off far up, and bound the harm."""
    far = FAR_START * wait.gaps.typical
    still_matters = min(wait.gaps.sf(far) * FAR_START, 1) if wait.eta else 1
    check_accuracy("The idle period", wait.start.sf(far) * still_matters)
    return replace(wait, start=capped(wait.start, far))
