"""`scipy.stats` distributions, wherever a law is expected. The folder `outside` reads and checks them."""

import math
from dataclasses import replace
from typing import Any, Protocol

from qtlib.laws.base import Law
from qtlib.laws.discrete import Discrete
from qtlib.laws.outside.continuous import ContinuousOutsideLaw
from qtlib.laws.outside.discrete import discrete_outside_law
from qtlib.laws.outside.source import read_newer, read_older

OLDER_METHODS, NEWER_METHODS = ("support", "sf", "ppf", "rvs"), ("support", "ccdf", "icdf", "sample")
ROUNDING = 1e-12  # a support may start this far below zero, in medians, and have this much probability there
TOO_SLOW = ("studentized_range", "kstwo")  # SciPy finds each value of these densities by a long numerical method


class SciPyLaw(Protocol):
    """A `scipy.stats` distribution with its parameters: `stats.weibull_min(2)`, or the newer `stats.Uniform(...)`."""

    def support(self) -> tuple[Any, Any]: ...

    def cdf(self, x: Any, /) -> Any: ...


LawLike = Law | SciPyLaw  # the type of every argument that takes a law


def as_law(name: str, law: LawLike, *, positive: bool = False) -> Law:
    """Return the argument called `name` as a proper `Law`. With `positive`, it may not be zero for certain.

    >>> from scipy import stats
    >>> from qtlib.laws import as_law
    >>> as_law("service", stats.randint(1, 3))
    stats.randint(1, 3)
    """
    if not isinstance(law, Law):
        law = _from_scipy(name, law)
    if law.defect > 0:
        raise ValueError(f"{name} is infinite with probability {law.defect:.3g}; use its given_finite().")
    if positive and law.upper == 0:
        raise ValueError(f"{name} is always zero; give it some probability of a positive value.")
    return law


def _from_scipy(name: str, law: Any) -> Law:
    older, newer = (all(hasattr(law, method) for method in methods) for methods in (OLDER_METHODS, NEWER_METHODS))
    if not (older or newer):
        raise TypeError(
            f"{name} must be a law, such as Exponential(rate=2), Deterministic(1), Empirical(samples) "
            f"or a frozen scipy.stats distribution, not a {type(law).__name__}."
        )
    if isinstance(law, type) or getattr(law, "numargs", 0) > 0:
        raise TypeError(f"{name} is a whole scipy.stats family; call it with its parameters first.")
    if hasattr(law, "components"):  # one at a time, neither a narrow part nor a rare heavy tail can hide
        from qtlib.laws.mixtures import Mixture  # which imports this module

        parts = [_from_scipy(f"{name}.components[{i}]", part) for i, part in enumerate(law.components)]
        return Mixture(law.weights, parts)
    source = read_older(law) if older else read_newer(law)
    if math.isnan(source.low):
        raise ValueError(f"{name} has invalid scipy.stats parameters; give one valid number for each.")
    if source.low < 0:
        if source.discrete or not _starts_at_zero(law, source.low):
            raise ValueError(
                f"{name} has mass below zero (its support starts at {source.low:g}); shift or truncate it. "
                "If it was fitted, fix its start at zero with fit(data, floc=0)."
            )
        source = replace(source, low=0.0)
    family = getattr(law, "dist", law)
    if getattr(family, "name", None) in TOO_SLOW:
        raise ValueError(f"{name} has a density that SciPy computes too slowly; use Empirical on samples from it.")
    if hasattr(family, "xk"):  # made by rv_discrete(values=...), and perhaps shifted
        return Discrete.from_weights(family.xk + (source.low - family.xk.min()), family.pk.astype(float))
    return discrete_outside_law(source) if source.discrete else ContinuousOutsideLaw(source)


def _starts_at_zero(law: Any, low: float) -> bool:
    """Whether a support that starts below zero does so only by rounding, as 0.7 + 0.3 * (-0.7 / 0.3) does."""
    return low > -math.inf and law.cdf(0) <= ROUNDING and -low <= ROUNDING * law.median()
