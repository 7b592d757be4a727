"""Can a solution that has all but died out grow back?

Usually an error matters in proportion to the mass of the solution nearby, so a far tail may be rough. That fails if a
weight rises again further on. The solution then grows from whatever is left at the bottom of the valley, and so the
height of its second peak is only as accurate, in relative terms, as that remainder.

For an exponential kernel of mean length L, whose integral times the weight at x is ρ(x), the solution's logarithm has
the slope (ρ(x) - 1) / L. Other kernels have no single L. We take the two obvious lengths, and at each level use the one
that makes a revival more likely.
"""

import numpy as np

from qtlib.numerics.piecewise import Piecewise, gauss, nodes
from qtlib.numerics.weights import Weight

CLIMB = 5  # in the logarithm; a lower one magnifies no error by more than the margins allow for
FADED = 45  # a peak that stays exp(-45) = 3e-20 below an earlier one is lost in rounding


def last_revival(kernel: Piecewise, weight: Weight, end: float) -> float:
    """The level, up to `end`, at which the last climb that matters ends. It is 0 if there is none.

    >>> import numpy as np
    >>> from qtlib.numerics.piecewise import Piecewise
    >>> from qtlib.numerics.revival import last_revival
    >>> from qtlib.numerics.weights import Weight
    >>> slow_band = Weight(lambda x: np.where((x > 50) & (x < 60), 5, 0.5), scale=1, narrowest=1, searched=100)
    >>> round(last_revival(Piecewise.constant(1, end=1), slow_band, end=100))
    60
    """
    edges = weight.fitted(end).upto(end).edges
    levels, steps = nodes(edges).ravel(), np.outer(np.diff(edges), gauss().weights).ravel()
    mass = kernel.masses.sum()
    excess = weight(levels) * mass - 1
    has_fallen = np.logical_or.accumulate(excess < 0)
    if not (has_fallen & (excess > 0)).any():
        return 0.0

    first_moment = (kernel(nodes(kernel.edges)) * nodes(kernel.edges)) @ gauss().weights @ kernel.widths
    slopes = np.maximum(excess * kernel(0) / mass, excess * mass / first_moment)
    height = np.cumsum(slopes * steps)
    valley = np.minimum.accumulate(np.where(has_fallen, height, np.inf))
    revives = (excess > 0) & (height > valley + CLIMB) & (height > np.maximum.accumulate(height.clip(0)) - FADED)
    return float(levels[revives].max(initial=0))
