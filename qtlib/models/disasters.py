"""The ladder heights of a queue in which each negative customer removes all the work.

With C = ∞, the equation of `NegativeCustomers.ladder_height` reads

    ν h(x) + η ∫ ν h(y) dy, over y > x   =   λ P(B > x),    where η = λ⁻ / (1 - ν).

Its solution is ν h(x) = λ E[exp(-η (B - x)); B > x], as putting that in shows. Integrating over x gives
ν = λ (1 - B*(η)) / η. So η is the positive root of η = λ⁻ + λ (1 - B*(η)).
"""

from qtlib.laws import Law
from qtlib.laws.base import NOISE
from qtlib.numerics.convolution import decayed_above, decayed_atoms
from qtlib.numerics.piecewise import fit
from qtlib.numerics.roots import positive_root
from qtlib.numerics.volterra import Solution

ROUNDING = 1e-13  # in the mass of ν h


def ladder_density(rate: float, size: Law, disaster_rate: float) -> Solution:
    """ν h, for jobs of this `size` that come at this `rate`. Its error is judged by its mass, which must be ν."""
    eta = positive_root(lambda s: 1 - disaster_rate / s - rate * float(size.tail.laplace(s)), disaster_rate)
    from_density, from_atoms = decayed_above(size.density, eta), decayed_atoms(*size.condensed.atoms, eta)
    scale, noise = min(size.typical, 1 / eta), NOISE * rate / (1 + eta * size.tail.end)
    found = fit(lambda x: rate * (from_density(x) + from_atoms(x)), size.tail.edges, scale=scale, noise=noise)

    empty = disaster_rate / eta
    past_the_end = rate * size.sf(size.tail.end) / eta
    missing = 1 - empty - found.masses.sum() - past_the_end
    return Solution(found, factor=1.0, error=2 * max(abs(missing) - ROUNDING, 0) / empty)
