"""Roots of monotone functions, at any scale.

A rate may be 1e-12 or 1e9, depending on the unit of time, so no function here asks for a bracket or has an
absolute tolerance. `positive_root` finds a bracket and calls SciPy's `brentq`. `first_true` bisects, and so copes with
jumps. So does `first_below`, which cuts its bracket into many parts at once.

Reference: R. P. Brent, Algorithms for Minimization without Derivatives, Prentice-Hall (1973), chapter 4.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from qtlib.arguments import Array
from qtlib.errors import TINY

AS_GOOD_AS_ZERO = 1e-30  # relative to the guess; the search downwards must stop somewhere
RELATIVE_TOLERANCE = 1e-15  # about the least that brentq accepts
MAX_ITERATIONS = 500  # a generous guard, since brentq raises an error when it runs out
POINTS = 64  # of a curve, in each round
STRAIGHT = 1e-4  # over a relative fall this small, a straight line is off by about the square of it
CLOSE_ENOUGH = 1e-8  # relative: the library's aim


def positive_root(function: Callable[[float], float], guess: float) -> float:
    """The point where a function that starts negative turns positive, or 0 if it is positive all the way down."""
    low = high = guess
    while function(high) < 0:
        low, high = high, 2 * high
    while function(low) > 0:
        low, high = low / 4, low
        if low < AS_GOOD_AS_ZERO * guess:
            return 0.0
    if low == high:  # the guess was the root
        return low
    return float(optimize.brentq(function, low, high, xtol=TINY, rtol=RELATIVE_TOLERANCE, maxiter=MAX_ITERATIONS))


def first_below(curve: Callable[[Array], Array], level: float, guess: float) -> float:
    """The smallest x >= 0 at which a falling curve is at most `level`, if many points of it cost no more than one.

    >>> import numpy as np
    >>> from qtlib.numerics.roots import first_below
    >>> round(first_below(lambda x: np.exp(-x), level=0.5, guess=0.001), 6)
    0.693147
    """
    x, bracketed = np.linspace(0, POINTS * guess, POINTS + 1), False
    for _ in range(MAX_ITERATIONS):
        values = curve(x)
        below = values <= level
        if not (below.any() or bracketed):
            x = np.linspace(x[-1], POINTS * x[-1], POINTS + 1)
            continue
        # The curve has small errors of its own, so a second look may put the crossing just outside the bracket.
        found, bracketed = int(np.argmax(below)) if below.any() else POINTS, True
        if found == 0 or x[found] - x[found - 1] < CLOSE_ENOUGH * x[found]:
            return float(x[found])
        if 0 < (fall := values[found - 1] - values[found]) < STRAIGHT * level:
            return float(x[found] - (x[found] - x[found - 1]) * (level - values[found]) / fall)
        x = np.linspace(x[found - 1], x[found], POINTS + 1)
    return math.inf


def first_true(holds: Callable[[Array], np.ndarray], shape: tuple[int, ...]) -> Array:
    """The smallest x >= 0 at which a monotone condition holds, elementwise, or infinity.

    Non-negative floats are ordered like their bit patterns, so bisecting those needs no bracket and lands on a jump.
    """
    low, high = np.full(shape, -1), np.full(shape, np.inf).view(np.int64)
    while (undecided := high - low > 1).any():
        middle = np.maximum(low + (high - low) // 2, 0)
        with np.errstate(over="ignore"):
            found = holds(middle.view(np.float64))
        low = np.where(undecided & ~found, middle, low)
        high = np.where(undecided & found, middle, high)
    return high.view(np.float64)
