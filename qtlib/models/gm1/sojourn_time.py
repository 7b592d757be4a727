"""The sojourn time S of the G/M/1 queue.

Each customer's sojourn time is a peak of Z. Busy periods are independent and alike, so by the law of large numbers the
long-run share of the peaks above y is a ratio of two means. This is the renewal-reward argument, as in section 4.11:

    P(S > y) = E[peaks above y in a busy period] / E[peaks in a busy period].
"""

import math
from functools import partial

import numpy as np

from qtlib.arguments import Array
from qtlib.laws import Computed, Exponential, Law
from qtlib.laws.base import NOISE, STEEPEST_POWER
from qtlib.laws.discrete import merged_atoms
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.models.gm1.bounded_peaks import BoundedPeaks
from qtlib.models.gm1.peaks import Peaks
from qtlib.numerics.meshes import graded, mesh
from qtlib.numerics.piecewise import fit

POWER_LAW_FROM = 1e6  # in units of 1 / eta; so far out, a power tail of R has left the exponential one behind


def sojourn_time_law(peaks: Peaks) -> Law:
    """The law of S. The queue must have a steady state."""
    wait = peaks.wait
    if wait.starts_from_zero and wait.capacity == math.inf:
        return Exponential(rate=wait.eta)  # section 4.2
    if isinstance(peaks, BoundedPeaks):
        return _with_capacity(peaks)
    return _without_capacity(peaks)


def _without_capacity(peaks: Peaks) -> Law:
    """Z spends the time U(y) / eta above y, with mu peaks per unit of time. An exceptional service adds one at R."""
    wait, start = peaks.wait, peaks.wait.start
    per_stair = wait.rate / wait.eta
    exceptional = 1 if wait.exceptional else 0
    customers = per_stair * peaks.stairs.count + exceptional

    def tail(y: Array) -> Array:
        return (per_stair * peaks.weighted_stairs(y) + exceptional * start.sf(y)) / customers

    def density(y: Array) -> Array:
        return (peaks.free_density(y) + (start.pdf(y) if exceptional else 0)) / customers

    places, masses = start.atoms
    return Computed(
        tail,
        peaks.free_edges(_last_level(wait)),
        scale=1 / wait.eta + wait.typical_start,
        atoms=(places, masses * exceptional / customers),
        upper=wait.capacity,
        tail_index=start.tail_index - 1,  # a start at x delays a number of customers in proportion to x
        noise=NOISE,
        density=density,
        jumps=[start],
        recipe=partial(_without_capacity, peaks),
    )


def _last_level(wait: AttainedWait) -> float:
    """How far the tail is computed. A power tail is extrapolated from there, so it must end before the stairs do."""
    if wait.start.tail_index < STEEPEST_POWER and wait.highest_start * wait.eta > POWER_LAW_FROM:
        return wait.highest_start
    return wait.highest_level


def _with_capacity(peaks: BoundedPeaks) -> Law:
    """The density p_b, the atom c at b, and the peak at R of an exceptional service, each divided by their total.

    Only the proportions of the peaks matter. So all are counted times exp(-tilt b), which cannot overflow.
    """
    wait, b, tilt = peaks.wait, peaks.wait.capacity, peaks.tilt
    density = peaks.tilted_density
    if tilt:
        density = fit(
            lambda y: peaks.tilted_density(y) * np.exp(tilt * (y - b)),
            mesh(0, b, density.edges, b - graded(1 / tilt, b)),
            scale=wait.fine_scale,
            noise=NOISE * peaks.tilted_top,
        )
    places, masses = np.array([b]), np.array([peaks.tilted_top])
    if wait.exceptional:
        one_peak = math.exp(-tilt * b)
        density = density + wait.start.density.upto(b) * one_peak
        start_places, start_masses = wait.start.atoms
        places, masses = merged_atoms(np.append(places, start_places), np.append(masses, start_masses * one_peak))
    return Computed.from_density(density, (places, masses), scale=min(1 / wait.rate, b), upper=b)
