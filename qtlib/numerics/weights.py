"""Finding the jumps and the narrow bands of a function that we can only call.

A solver reads a function at a few nodes in each panel. That shows a jump, since the values on its two sides differ. But
a band, such as a low speed between the levels 9.2 and 9.5, can lie wholly between two nodes. No method can find every
band, so we name the narrowest that must be found, and read the function at even steps that are shorter than that.
Wherever those values contradict a fit, the fit gets a new edge and is made again.
"""

import numpy as np
from numpy.polynomial import Legendre

from qtlib.arguments import Array
from qtlib.numerics.meshes import EXTENSION, FIRST_REACH, graded, hidden_breaks, mesh
from qtlib.numerics.piecewise import Function, Piecewise, analysis, fit, nodes, synthesis

NOISE = 1e-16  # a weight that has faded to this is not searched for jumps
STEP = 0.8  # as a share of the narrowest band, so that a point lies well inside each
MISSED = 1e-8  # relative to the weight on its panel; a hundred times the tolerance of a fit
BREAK = 1e-5  # the same for a mismatch between two panels, where the error of a slope is a thousand times larger
IDLE = 100  # a term of a series that is so many times smaller than that changes nothing
MAX_BANDS = 200  # each costs a solver several panels, so it warns long before there are this many
POINTS_AT_ONCE = 2**16  # bounds the memory of a vectorised step


class Weight:
    """A function of the level, and what has been found out about it. `scale` is a typical length.

    Up to the level `searched`, no band is missed unless it is narrower than `narrowest`.

    >>> import numpy as np
    >>> from qtlib.numerics.weights import Weight
    >>> weight = Weight(lambda x: np.where((x > 29) & (x < 29.5), 0, 1), scale=1, narrowest=0.01, searched=100)
    >>> np.unique(weight.changes(100).round(6))
    array([29. , 29.5])
    """

    def __init__(self, function: Function, *, scale: float, narrowest: float, searched: float) -> None:
        self._function, self._scale = function, scale
        self._step, self._searched = STEP * narrowest, searched
        self._fits: list[Piecewise] = []  # of successive ranges

    def __call__(self, x: Array) -> Array:
        return self._function(x)

    def fitted(self, end: float) -> Piecewise:
        """The weight as a piecewise polynomial, from zero to `end` or further."""
        # A weight that oscillates cannot be fitted far out. One range at a time, that does not spoil the near one.
        while (start := self._fits[-1].end if self._fits else 0.0) < end:
            self._fits.append(self._fit(start, min(end, max(FIRST_REACH * self._scale, EXTENSION * start))))
        return Piecewise.joined(self._fits)

    def changes(self, end: float) -> Array:
        """The places below `end` where the weight jumps or has a kink."""
        fitted = self.fitted(end)
        # A fit closes in on a break, unless one of its edges happens to lie just there.
        sizes = np.abs(fitted.coefficients).sum(axis=1)
        lengths = np.minimum(fitted.widths[:-1], fitted.widths[1:])
        mismatch = np.abs(fitted.falls) + np.abs(fitted.derivative().falls) * lengths
        on_edges = fitted.edges[1:-1][mismatch > BREAK * (sizes[:-1] + sizes[1:]) + NOISE / MISSED]
        places = np.union1d(hidden_breaks(fitted.edges), on_edges)
        return places[places < end]

    def matrices(self, edges: Array) -> Array:
        """For each panel, the matrix that takes the coefficients of a function to those of the weight times it."""
        # Go from coefficients to values at the nodes, multiply by the weight there, and go back.
        return analysis().T * self._function(nodes(edges))[:, None, :] @ synthesis().T

    def has_unseen_band(self, end: float) -> bool:
        """Whether a search up to `end` would find more than the one up to `searched` did."""
        return bool(self._missed(self.fitted(end), self._searched, end).size)

    def _fit(self, start: float, end: float) -> Piecewise:
        edges = mesh(start, end, graded(self._scale, end))
        first = fit(self._function, edges, scale=self._scale, noise=NOISE)
        missed = self._missed(first, start, min(end, self._searched))
        if not missed.size:
            return first
        edges = mesh(start, end, first.edges, missed, missed - self._step, missed + self._step)
        return fit(self._function, edges, scale=self._scale, noise=NOISE)

    def _missed(self, fitted: Piecewise, start: float, end: float) -> Array:
        """The first and the last point of each run of points at which the fit is wrong."""
        x = start + self._step * np.arange(0.5, max(end - start, 0) / self._step)
        wrong = np.zeros(len(x), dtype=bool)
        firsts = np.searchsorted(x, fitted.edges)
        for panel in np.flatnonzero(np.diff(firsts)):
            allowed = MISSED * np.abs(fitted.coefficients[panel]).sum() + NOISE / MISSED
            # Far out, most weights are flat, and dropping the idle terms makes the search several times quicker.
            series = Legendre(fitted.coefficients[panel], domain=fitted.edges[panel : panel + 2]).trim(allowed / IDLE)
            for first in range(firsts[panel], firsts[panel + 1], POINTS_AT_ONCE):
                rows = slice(first, min(first + POINTS_AT_ONCE, firsts[panel + 1]))
                wrong[rows] = np.abs(self._function(x[rows]) - series(x[rows])) > allowed
        padded = np.pad(wrong, 1)
        inside_run = padded[:-2] & padded[2:]
        return x[wrong & ~inside_run][: 2 * MAX_BANDS]
