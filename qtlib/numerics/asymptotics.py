"""How a function behaves at infinity, when all that we can do is call it.

No finite set of values can settle that. So the function is read far beyond any level that matters in a computation,
and taken to go on as it does there.
"""

import math

import numpy as np

from qtlib.numerics.piecewise import Function

FAR, FARTHER = 1e14, 1e16  # in scales: out here a term of the size of one scale is close to rounding error
SAMPLES = 64  # so that a function that oscillates is averaged
OVERFLOW = 1e300  # a function that gets this far has overflowed, or been stopped just short of that
POWER_DIGITS = 9  # so that a power that is 1 but for rounding error counts as 1


def mean_far_out(function: Function, scale: float) -> float:
    """The limit of the function at infinity, or its average there."""
    return float(np.mean(function(scale * np.geomspace(FAR, FARTHER, SAMPLES))))


def power_far_out(function: Function, scale: float) -> float:
    """The β for which a positive function grows like x^β. It is infinite if the function overflows."""
    far, farther = function(scale * np.array([FAR, FARTHER]))
    if farther > OVERFLOW:
        return math.inf
    return round(math.log(farther / far, FARTHER / FAR), POWER_DIGITS)
