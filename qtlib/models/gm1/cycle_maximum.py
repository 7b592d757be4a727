"""The highest workload M in a busy period of the G/M/1 queue, which is also the highest peak of Z.

By (4.36) in section 4.14, Z climbs from r to x before it falls below zero with the chance W(r) / W(x). So

    P(M > x) = P(R > x) + E[v(R); R <= x] / W(x)    for x below the capacity,

where v = W. If Z begins with a drop, then v(r) = E[W(r - A)] instead, which is W(r) - W'(r) / mu by (4.20). Since W may
overflow, the code uses exp(-eta r) v(r) and exp(-eta x) W(x), and puts back exp(-eta (x - r)).
"""

import math
from functools import partial

import numpy as np

from qtlib.arguments import Array
from qtlib.laws import Computed, Law
from qtlib.laws.base import NOISE, STEEPEST_POWER
from qtlib.models.gm1.attained_wait import AttainedWait
from qtlib.models.gm1.peaks import Peaks
from qtlib.numerics.convolution import decayed_atoms_below, decayed_below
from qtlib.numerics.meshes import graded, mesh
from qtlib.numerics.piecewise import Function, Piecewise

ROUNDING = 1e-14  # what is left of the tail where the chance of an endless busy period is subtracted from itself
START_BREAKS = 8  # the tail falls afresh after each break of R, and so many of them get a row of edges for that


def cycle_maximum_law(peaks: Peaks) -> Law:
    """The law of M, which is infinite if the busy period never ends."""
    wait = peaks.wait
    scale, start, b = wait.scale, wait.start, wait.capacity

    # E[v(R); R <= x] has one part from the density of R, and one from its atoms.
    start_edges = mesh(0, start.tail.end, start.tail.edges, scale.tilted_slope.edges)
    weighted = Piecewise.interpolate(lambda r: start.density(r) * _tilted_v(wait, r, scale.tilted_slope), start_edges)
    from_density = decayed_below(weighted, wait.eta)
    places, masses = start.atoms
    places, masses = places[places < b], masses[places < b]
    weighted_masses = masses * _tilted_v(wait, places, scale.tilted_renewals)
    from_atoms = decayed_atoms_below(places, weighted_masses, wait.eta)

    def exceeds(x: Array) -> Array:
        return start.sf(x) + (from_density(x) + from_atoms(x)) / scale.tilted(x)

    end, tail_index = _last_level(wait), _tail_index(wait)
    defect = 1 - peaks.ending_probability  # P(M = infinity)
    if wait.overloaded and b == math.inf and tail_index >= STEEPEST_POWER:
        # The same number, but with the rounding error of `exceeds`, so that the tail of a finite M ends at zero.
        defect = float(exceeds(np.array([end]))[0])

    # M has an atom where an exceptional first service is never surpassed, and one at the capacity.
    never_surpassed = masses - weighted_masses / scale.tilted(places) if wait.exceptional else np.zeros_like(masses)
    at_capacity = float(exceeds(np.array([b]))[0]) + start.pmf(b) if b == end else 0.0

    falling = np.append(0, start.breaks[:START_BREAKS])[:, None] + graded(1 / (wait.eta or wait.rate), end)
    return Computed(
        lambda x: exceeds(x) - defect,
        mesh(0, end, start_edges, scale.tilted_slope.edges, falling),
        scale=wait.typical_first_work,
        atoms=(np.append(places, b), np.append(never_surpassed, at_capacity)),
        total=1 - defect,
        upper=b,
        tail_index=tail_index,
        noise=ROUNDING if defect else NOISE,
        recipe=partial(cycle_maximum_law, peaks),
    )


def _tilted_v(wait: AttainedWait, r: Array, tilted_renewals: Function) -> Array:
    """exp(-eta r) v(r), given a way to compute exp(-eta r) m'(r)."""
    tilted_w = wait.scale.tilted(r)
    if not wait.exceptional:
        return tilted_w
    return np.maximum(tilted_w - (wait.eta * tilted_w + tilted_renewals(r)) / wait.rate, 0)


def _last_level(wait: AttainedWait) -> float:
    """How far the tail is computed: as far as Z gets, or else as far as W and the start are known."""
    if wait.eta or wait.capacity < math.inf:
        return min(wait.highest_level, wait.capacity)
    return max(wait.highest_start, wait.scale.tilted_slope.end)


def _tail_index(wait: AttainedWait) -> float:
    """The power at which P(x < M < infinity) falls, which is infinite for a light tail."""
    if wait.capacity < math.inf:
        return math.inf
    if wait.eta:  # 1 / W falls exponentially, so only the start can be heavy
        return wait.start.tail_index
    residual_gap = wait.gaps.tail_index - 1
    if wait.overloaded:  # W nears its limit as slowly as the tail of a residual gap falls
        return residual_gap
    return min(1, residual_gap, wait.start.tail_index)  # at load 1, W grows at most like x
