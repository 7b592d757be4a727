"""The mean of a function over a law, as a whole function of a shift, where one of the two is measured data.

`Law.average` gives E[f(X + z)] at single points z, and each point costs as much as X has atoms or f has panels. For a
measured X or f, the mean has slight kinks everywhere, so that a fit would need thousands of such points. But it is a
convolution, and `numerics/equal_panels.py` finds all of it at once. That method resolves slight jumps only. The large
ones, which come from a law with few atoms or from a large jump of f, are added exactly.
"""

from functools import reduce
from operator import add

import numpy as np

from qtlib.laws.base import Law
from qtlib.numerics.equal_panels import Attempt, convolution, stretches
from qtlib.numerics.meshes import mesh
from qtlib.numerics.piecewise import Piecewise

FEW_PIECES = 40_000  # atoms times panels: so many shifted pieces can be added up as they are
LARGE_JUMP = 0.02  # f is a probability or a count, so this needs no unit
BOX_WIDTH = 1e-10  # relative to its place: an atom is held as a density on a box this narrow


def averaged(law: Law, function: Piecewise, *, sign: int, end: float, scale: float) -> Attempt:
    """The function x -> E[function(X + sign x)] from 0 to `end`, and the error of its integral, in scales.

    The `function` starts at zero, and varies on the given `scale` there.

    >>> from qtlib import Uniform
    >>> from qtlib.laws.averages import averaged
    >>> law = Uniform(0, 1)
    >>> averaged(law, law.tail, sign=1, end=1, scale=1).function([0, 0.5]).round(6)  # (1 - x)**2 / 2
    array([0.5  , 0.125])
    """
    places, masses = law.condensed.atoms
    if not law.density.coefficients.any() and len(places) * len(function.widths) <= FEW_PIECES:
        edges = mesh(0, end, sign * np.subtract.outer(function.edges, places))
        exact = Piecewise.interpolate(lambda x: law.condensed.average(function, sign * x), edges)
        return Attempt(exact, error=0.0, pairs=0)

    # The step that holds the jump at zero must end out of sight, or its end would be one more large jump.
    last_value = float(function(function.end)) if sign < 0 else 0.0
    function = function.extended(2 * (function.end + law.tail.end + end), last_value)
    rest, parts = function, []
    for place, height in _large_steps(function):
        rest = rest + Piecewise.constant(-height, place)
        parts.append(_chance_within(law, place, sign, end) * height)

    shifts = [stretch if sign > 0 else stretch.mirror() for stretch in stretches(0, end, scale)]
    found = convolution(_as_density(law).mirror(), rest, shifts, size=scale * max(abs(rest(law.typical)), 1))
    parts.append(found.function if sign > 0 else found.function.mirror())
    return found._replace(function=reduce(add, parts))


def _large_steps(function: Piecewise) -> list[tuple[float, float]]:
    """Steps height * 1[0 <= x < place], which between them hold the large jumps of the function, and the one at 0."""
    places, falls = function.largest_falls(least=LARGE_JUMP)
    return [*zip(places, falls, strict=True), (function.end, float(function(0) - falls.sum()))]


def _chance_within(law: Law, place: float, sign: int, end: float) -> Piecewise:
    """The function x -> P(0 <= X + sign x < place)."""
    edges = mesh(0, end, -sign * law.tail.edges, sign * (place - law.tail.edges))
    return Piecewise.interpolate(lambda x: law.condensed.sf(-sign * x) - law.condensed.sf(place - sign * x), edges)


def _as_density(law: Law) -> Piecewise:
    """The density of the law, with a narrow box for each atom."""
    places, masses = law.condensed.atoms
    if not places.size:
        return law.density
    widths = np.minimum(BOX_WIDTH * (places + law.typical), np.diff(places, append=np.inf) / 2)
    edges = mesh(0, places[-1] + widths[-1], places, places + widths)
    boxes = np.searchsorted(edges, places + widths / 2) - 1
    heights = np.bincount(boxes, masses, len(edges) - 1) / np.diff(edges)
    atoms = Piecewise(edges, heights[:, None])
    return atoms + law.density if law.density.coefficients.any() else atoms
