"""The mean of a function over a law, as a whole function of a shift, where one of the two is measured data.

`Law.average` gives E[f(X + z)] at single points z, and each point costs as much as X has atoms or f has panels. For a
measured X or f, the mean has slight kinks everywhere, so that a fit would need thousands of such points. But it is a
convolution, and `numerics/equal_panels.py` finds all of it at once. That method resolves slight jumps only. The large
ones, which come from a law with few atoms or from a large jump of f, are added exactly.
"""

from functools import reduce
from operator import add

import numpy as np
from numpy.typing import ArrayLike

from qtlib.arguments import Array
from qtlib.laws.base import Law
from qtlib.laws.computed import Computed
from qtlib.numerics.equal_panels import Attempt, convolution, stretches
from qtlib.numerics.meshes import mesh, thinned
from qtlib.numerics.piecewise import Piecewise
from qtlib.numerics.rough_volterra import is_rough

FEW_TERMS = 200_000  # each atom shifts each panel, and each of those is a sum over the atoms; so many are quick
LARGE_JUMP = 0.02  # f is a probability or a count, so this needs no unit
SMOOTH_PANELS = 48  # of a stand-in for a sample
BOX_WIDTH = 1e-10  # relative to its place: an atom is held as a density on a box this narrow


def averaged(law: Law, function: Piecewise, *, sign: int, end: float, scale: float, law_sign: int = 1) -> Attempt:
    """The function x -> E[function(law_sign X + sign x)] from 0 to `end`, and the error of its integral, in scales.

    The `function` starts at zero, and varies on the given `scale` there.

    >>> from qtlib import Uniform
    >>> from qtlib.laws.averages import averaged
    >>> law = Uniform(0, 1)
    >>> averaged(law, law.tail, sign=1, end=1, scale=1).function([0, 0.5]).round(6)  # (1 - x)**2 / 2
    array([0.5  , 0.125])
    """
    places, masses = law.condensed.atoms
    if not law.density.coefficients.any() and len(places) ** 2 * len(function.widths) <= FEW_TERMS:
        edges = mesh(0, end, sign * np.subtract.outer(function.edges, law_sign * places))
        turned = function if law_sign > 0 else function.mirror()
        exact = Piecewise.interpolate(lambda x: law.condensed.average(turned, law_sign * sign * x), edges)
        return Attempt(exact, error=0.0, pairs=0)

    # The step that holds the jump at zero must end out of sight, or its end would be one more large jump.
    last_value = float(function(function.end)) if sign < 0 else 0.0
    function = function.extended(2 * (function.end + law.tail.end + end), last_value)
    rest, parts = function, []
    for place, height in _large_steps(function):
        rest = rest + Piecewise.constant(-height, place)
        parts.append(_chance_within(law, place, sign, law_sign, end) * height)

    shifts = [stretch if sign > 0 else stretch.mirror() for stretch in stretches(0, end, scale)]
    density = _with_boxes(law.density, places, masses, law.typical)
    found = convolution(
        density.mirror() if law_sign > 0 else density, rest, shifts, size=scale * max(abs(float(rest(law.typical))), 1)
    )
    parts.append(found.function if sign > 0 else found.function.mirror())
    return found._replace(function=reduce(add, parts))


def smoothed(law: Law, keep: ArrayLike) -> Law:
    """A stand-in with a density on a few panels, for averaging functions that are smooth between the places to `keep`.

    It has the same large atoms, and the same low moments on each panel. Its density may be negative here and there.
    """
    if not is_rough(law.breaks):
        return law
    places, masses = law.atoms
    large = masses > LARGE_JUMP
    edges = thinned(law.tail.edges, SMOOTH_PANELS)
    # Edges at round numbers make few different ratios of widths, which is quicker for a solver.
    unit = 2 ** np.floor(np.log2(np.minimum(np.diff(edges)[:-1], np.diff(edges)[1:])))
    end = max(law.tail.end, places.max(initial=0)) * (1 + 4 * BOX_WIDTH)
    edges = mesh(0, end, np.round(edges[1:-1] / unit) * unit, np.multiply(keep, 1 + 2 * BOX_WIDTH))
    density = _with_boxes(law.density, places[~large], masses[~large], law.typical).project(edges)
    atoms = places[large], masses[large]
    stand_in = Computed.from_density(density, atoms, scale=law.typical, tail_index=law.tail_index)
    vars(stand_in)["breaks"] = stand_in.tail.edges[1:]  # its density jumps at every edge
    return stand_in


def _large_steps(function: Piecewise) -> list[tuple[float, float]]:
    """Steps height * 1[0 <= x < place], which between them hold the large jumps of the function, and the one at 0."""
    places, falls = function.largest_falls(least=LARGE_JUMP)
    return [*zip(places, falls, strict=True), (function.end, float(function(0) - falls.sum()))]


def _chance_within(law: Law, place: float, sign: int, law_sign: int, end: float) -> Piecewise:
    """The function x -> P(0 <= law_sign X + sign x < place)."""

    def chance(x: Array) -> Array:
        return np.abs(law.condensed.sf(law_sign * -sign * x) - law.condensed.sf(law_sign * (place - sign * x)))

    steps = law_sign * law.tail.edges
    return Piecewise.interpolate(chance, mesh(0, end, -sign * steps, sign * (place - steps)))


def _with_boxes(density: Piecewise, places: Array, masses: Array, scale: float) -> Piecewise:
    """The density, with a narrow box added for each of these atoms."""
    if not places.size:
        return density
    widths = np.minimum(BOX_WIDTH * np.where(places > 0, places, scale), np.diff(places, append=np.inf) / 2)
    edges = mesh(0, places[-1] + widths[-1], places, places + widths)
    boxes = (np.searchsorted(edges, places + widths / 2) - 1).clip(0, len(edges) - 2)
    atoms = Piecewise(edges, (np.bincount(boxes, masses, len(edges) - 1) / np.diff(edges))[:, None])
    return atoms + density if density.coefficients.any() else atoms
