"""Fitting a function whose rounding errors are not known in advance.

SciPy computes one density to 16 digits and another to 8, and next to a singularity at x = 1 none can be good, since x
itself has only 16. A fit to a fixed tolerance would chase that noise for ever. But noise, unlike a kink or a bend, is
just as rough on a sliver of a panel as on all of it. So a panel is split only while it is rougher than its slivers.
"""

from typing import NamedTuple

import numpy as np

from qtlib.arguments import Array
from qtlib.numerics.meshes import split_points
from qtlib.numerics.piecewise import Function, Piecewise, fit_panels

TOLERANCE = 1e-13  # relative; a few times the rounding error of the fit itself
SLIVER = 1e-3  # the width of a sliver, as a share of its panel
SLIVER_STARTS = (0.3, 0.7)  # there are two, since one may hold the very kink that the panel is being split for
NOISE_ALLOWANCE = 30  # the noise at the ends of a panel may be so much larger than in its slivers
FINEST = 2e-15  # relative to its position: a narrower panel holds too few floats to be split
SMALLEST = 1e-290  # and so does one that ends here
MAX_PANELS = 30_000  # a limit on the work; a jump takes about 50


class Fitted(NamedTuple):
    """A piecewise polynomial, and for each panel an estimate of its error."""

    function: Piecewise
    errors: Array


def fit_noisy(function: Function, edges: Array, *, negligible: float = 0.0) -> Fitted:
    """Approximate the function as well as its noise allows, or until the error in an integral is `negligible`."""
    left, right = edges[:-1], edges[1:]
    kept: list[tuple[Array, Array, Array]] = []
    room = MAX_PANELS - len(left)
    while left.size:
        coefficients, error, size = fit_panels(function, left, right)
        split = (error > TOLERANCE * size) & (error * (right - left) > negligible) & splittable(left, right)
        if split.any():
            split[split] = error[split] > NOISE_ALLOWANCE * _noise(function, left[split], right[split])
        room -= split.sum()
        split &= room > 0
        kept.append((left[~split], coefficients[~split], error[~split]))
        cuts = split_points(left[split], right[split])
        left, right = np.append(left[split], cuts), np.append(cuts, right[split])
    starts, rows, errors = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(starts)
    return Fitted(Piecewise(np.append(starts[order], edges[-1]), rows[order]), errors[order])


def splittable(left: Array, right: Array) -> Array:
    """Whether each panel is wide enough to be split."""
    return right - left > np.maximum(FINEST * np.abs(right), SMALLEST)


def roughness(function: Function, left: Array, right: Array) -> Array:
    """How far the function is from a polynomial on each panel."""
    _, error, _ = fit_panels(function, left, right)
    return error


def _noise(function: Function, left: Array, right: Array) -> Array:
    """The roughness of the smoother sliver of each panel."""
    starts = left + np.outer(SLIVER_STARTS, right - left)
    ends = starts + np.maximum(SLIVER * (right - left), FINEST * np.abs(starts))
    return roughness(function, starts.ravel(), ends.ravel()).reshape(starts.shape).min(axis=0)
