"""Which panels of a computed solution are too coarse?

The Legendre coefficients of a smooth function fall off quickly, so the last ones that a panel holds show the size of
those that it leaves out. That error is held to two tolerances: one for the integral of the solution so far, which
becomes a cdf, and a looser one for its integral from there on, which becomes a tail and may be tiny.

Reference: R. Pachón, R. B. Platte and L. N. Trefethen, "Piecewise-smooth chebfuns", IMA J. Numer. Anal. 30 (2010),
898-916, for splitting panels until their series have converged.
"""

import numpy as np

from qtlib.arguments import Array
from qtlib.errors import TINY
from qtlib.numerics.meshes import mesh
from qtlib.numerics.piecewise import ORDER, Piecewise, analysis, gauss, nodes, synthesis
from qtlib.numerics.weights import Weight

TOLERANCE = 2e-9  # relative to the integral so far: a fifth of the library's aim, since the errors of panels add up
TAIL_TOLERANCE = 1e-5  # relative to the integral from there on, so that a tail keeps four digits
TAIL_DEPTH = 1e-10  # the smallest tail for which those digits are promised
NEGLIGIBLE = 1e-17  # a share of the whole that is lost in rounding

CANCELLATION = ORDER / 2  # the first polynomial left out changes sign ORDER times, which shrinks its integral so much
HEAD = 4  # in scales: the integral starts from zero, so it is taken at least this far before it serves as a yardstick
ROUNDING, MOST_ROUNDING = 1e-14, 1e-6  # the rounding error of a panel, per scale of its width, and the most excused
TRACE = 1e-290  # in a valley, a solver keeps its solution this far from zero, so that it can grow back at all
SAME_MEAN = 1e-9  # relative; ten times the tolerance of a fit
SINGULARITY_MARGIN = 100  # where a weight is singular at zero, the last coefficients understate the error


class PanelErrors:
    """The errors of a solution with these `coefficients`, of which only the part `added` is in doubt.

    `excess` says for each panel how many times its error exceeds its allowance, and `worst` is the largest error of the
    integral, relative to its size.
    """

    def __init__(self, coefficients: Array, added: Piecewise, scale: float, *, trim: bool) -> None:
        self._coefficients, self._scale = coefficients, scale
        self._edges, self._widths = added.edges, added.widths
        self._depth = TAIL_DEPTH if trim else 0
        self._masses = _sizes(coefficients) * self._widths
        self._valley_end = 0.0
        self.excess, self.worst = np.zeros(len(self._widths)), 0.0
        self._include(_unresolved(added.coefficients), _sizes(coefficients))

    @property
    def matters(self) -> Array:
        """For each panel, whether the solution from there on is more than negligible."""
        has_mass = np.cumsum(self._masses[::-1])[::-1] > NEGLIGIBLE * self._masses.sum()
        return has_mass | (self._edges[:-1] < self._valley_end)

    def include_valley(self, end: float) -> None:
        """Up to `end` the solution may grow back, so each panel must pass on its last value to many digits."""
        self._valley_end = end
        passed_on = np.abs(self._coefficients.sum(axis=1))
        relative = (_unresolved(self._coefficients) / CANCELLATION + TRACE) / (passed_on + TINY)
        errors = np.where(self._edges[:-1] < end, np.minimum(relative, 1), 0)
        self._record(errors / TOLERANCE, errors)

    def include_weight(self, weight: Weight) -> None:
        """The equation integrates the weight times the solution, so the panels must resolve that product too."""
        at_nodes = weight(nodes(self._edges))
        product = at_nodes * (self._coefficients @ synthesis()) @ analysis()
        unresolved = _unresolved(product)
        unresolved[0] *= SINGULARITY_MARGIN
        # A smooth bump may lie between the nodes. The fit of the weight knows of it, and so has another mean.
        true_means = weight.fitted(self._edges[-1]).project(self._edges).coefficients[:, 0]
        overlooked = np.abs(true_means - at_nodes @ gauss().weights) - SAME_MEAN * np.abs(true_means)
        unresolved = np.maximum(unresolved, CANCELLATION * overlooked * _sizes(self._coefficients))
        self._include(unresolved, _sizes(product))
        self._masses = self._masses + np.abs(product[:, 0]) * self._widths

    def include_forcing(self, forcing: Piecewise, projected: Piecewise) -> None:
        """A kernel with narrow peaks does not smooth away what the panels miss of the forcing, but passes it on.

        In a renewal equation the kernel is the forcing, so what is passed on is like the square of what is missed.
        """
        fine = mesh(0, projected.end, projected.edges, forcing.edges)
        squares = Piecewise.interpolate(lambda x: (forcing.rowwise(x) - projected.rowwise(x)) ** 2, fine).masses
        panels, _ = projected.locate((fine[:-1] + fine[1:]) / 2)
        missed = np.bincount(panels, squares, len(self._widths)) * self._widths / ORDER
        self._record(missed / TOLERANCE, missed)

    def _include(self, unresolved: Array, sizes: Array) -> None:
        """Hold the errors of a function that has these sizes on the panels to both tolerances."""
        widths = self._widths
        masses = sizes * widths

        so_far = np.cumsum(masses)
        head = min(int(np.searchsorted(self._edges, HEAD * self._scale)), len(widths) - 1)
        so_far = np.maximum(so_far, so_far[head]) + TINY
        # On a panel many scales wide, the equation itself magnifies rounding errors, and splitting does not help.
        rounding = sizes * np.minimum(ROUNDING * widths / self._scale, MOST_ROUNDING)
        errors = np.maximum(unresolved - rounding, 0) * widths / CANCELLATION / so_far

        # An error lives on beyond its panel, so it is weighed against what comes after, even if that is far smaller.
        from_here = np.cumsum(masses[::-1])[::-1]
        after = np.append(from_here[1:], from_here[-1])
        tail = np.maximum(after, TAIL_TOLERANCE * from_here) + self._depth * so_far[-1] + TINY
        tail_errors = unresolved * widths / tail

        self._record(np.maximum(errors / TOLERANCE, tail_errors / TAIL_TOLERANCE), errors)

    def _record(self, excess: Array, errors: Array) -> None:
        self.excess = np.maximum(self.excess, excess)
        self.worst = float(np.maximum(self.worst, errors.max()))  # unlike max, this passes a NaN on


def _sizes(coefficients: Array) -> Array:
    """A bound on the function on each panel, since no Legendre polynomial exceeds 1."""
    return np.abs(coefficients).sum(axis=1)


def _unresolved(coefficients: Array) -> Array:
    """The larger of the last two coefficients on each panel. One alone may vanish by symmetry."""
    return np.abs(coefficients[:, -2:]).max(axis=1)
