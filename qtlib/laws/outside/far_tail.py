"""Integrals over the part of a law that is too faint for a table.

It has next to no probability, but it may hold most of a moment or of E[exp(s X)]. Everything here is in logarithms: the
variable is u = log x, and the density is held as log f. So a tail can be followed far past the range of floats.
"""

import math
from functools import partial

import numpy as np
from numpy.polynomial import laguerre
from scipy import special

from qtlib.arguments import Array
from qtlib.laws.outside.ending import Ending
from qtlib.laws.outside.panels import fit_noisy, splittable
from qtlib.laws.outside.shapes import Formula
from qtlib.laws.outside.source import Source
from qtlib.numerics.meshes import geometric, mesh
from qtlib.numerics.piecewise import Function, gauss, nodes

LARGEST_U = 700  # x = exp(u) is still a float, as exp(s x) needs
LONGEST_POWER = 1e12  # in u; by then even x**-1e-10 has died out
FIRST_WIDTH = 2  # in u, of the panels that the fit of log f starts from
SPREAD = 15  # Gauss's rule is exact to rounding while the logarithm of the integrand varies by less on a panel...
IGNORED = 45  # ...and a panel on which it stays this far below its peak adds nothing
DIGITS = 1e-11  # relative; a huge logarithm is wanted, and can be had, only to this accuracy
STEP = 1e-9  # in u, for a slope that only sets the scale of a rule of integration
LAGUERRE = laguerre.laggauss(24)  # a rule for the integral of exp(-t) times a slowly changing function, over t > 0


class FarTail:
    """The density from `start` on: SciPy's as far as it is sound, and then the formula of its ending."""

    def __init__(self, source: Source, ending: Ending, start: float) -> None:
        self.ending = ending
        self._start, self._high = math.log(start), math.log(ending.high)
        self._switch = max(self._start, math.log(ending.end))
        self._table = None
        if self._switch > self._start:
            edges = mesh(self._start, self._switch, np.arange(self._start, self._switch, FIRST_WIDTH))
            self._table = fit_noisy(lambda u: source.log_density(np.exp(u)), edges).function

    def log_density(self, u: Array, tilt: float = 0.0, formula: Formula | None = None) -> Array:
        """log f(x) + tilt x. A `formula` stands in for the ending's own."""
        formula = formula or self.ending.formula
        logs = np.full(u.shape, -np.inf)
        sound, continued = u < self._switch, (u >= self._switch) & (u < self._high)
        if self._table:
            logs[sound] = self._table(np.maximum(u[sound], self._start))
        # An exponential formula takes the tilt from its rate, where the two may cancel exactly.
        in_rate = tilt if 0 < self.ending.decay_rate < math.inf else 0.0
        if formula:
            logs[continued] = formula(u[continued], less=in_rate)
        if tilt:
            logs += np.where(sound, tilt, tilt - in_rate) * np.exp(u)
        return np.where(np.isnan(logs), -np.inf, logs)

    def log_sf(self, x: Array) -> Array:
        """log P(X > x). Out here the density of log X falls almost exponentially, which suits Laguerre's rule."""
        u = np.log(x)[..., None]
        here = self.log_density(u)
        rate = (here - self.log_density(u + STEP)) / STEP - 1
        t, weights = LAGUERRE
        further = u + t / rate
        logs = special.logsumexp(self.log_density(further) + further + t + np.log(weights / rate), axis=-1)
        return np.where(np.isnan(logs), -np.inf, logs)

    def log_integral(self, log_weight: Function, tilt: float = 0.0, beside: float = 0.0) -> tuple[float, float]:
        """Two readings of the logarithm of ∫ exp(log_weight(log x) + tilt x) f(x) dx. They differ by its error.

        They are accurate enough to be added to a number whose logarithm is `beside`.
        """

        def log_integrand(formula: Formula | None, u: Array) -> Array:
            return self.log_density(u, tilt, formula) + log_weight(u) + u

        ending = self.ending
        sound = _log_integral(partial(log_integrand, None), self._table.edges, beside) if self._table else -math.inf
        last = min(self._high, LONGEST_POWER if ending.decay_rate == 0 else LARGEST_U)
        if not (ending.formula and self._switch < last):
            return sound, sound
        edges = mesh(self._switch, last, self._switch + geometric(FIRST_WIDTH, LONGEST_POWER, ratio=2))
        continued = _log_integral(partial(log_integrand, ending.formula), edges, beside)
        # The rival stops a panel sooner, so that the two also differ if the integral has not converged by the end.
        sooner = edges[:-1] if self._high == math.inf else edges
        rival = _log_integral(partial(log_integrand, ending.rival), sooner, beside) if ending.rival else -math.inf
        return float(np.logaddexp(sound, continued)), float(np.logaddexp(sound, rival))


def _log_integral(log_integrand: Function, edges: Array, beside: float) -> float:
    """The logarithm of the integral of exp(log_integrand). Panels are halved where it is both large and steep."""
    while True:
        logs = log_integrand(np.column_stack([nodes(edges), edges[:-1], np.nextafter(edges[1:], -np.inf)]))
        highest, peak = logs.max(axis=1), logs.max()
        steep = highest - logs.min(axis=1) > max(SPREAD, DIGITS * abs(peak))
        split = steep & (highest >= max(peak, beside) - IGNORED) & splittable(edges[:-1], edges[1:])
        if not (np.isfinite(peak) and split.any()):
            return float(special.logsumexp(logs[:, :-2] + np.log(np.outer(np.diff(edges), gauss().weights))))
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[split] / 2)
