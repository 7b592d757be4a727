"""One view of SciPy's two interfaces: the older `stats.gamma(2)`, and the newer `stats.Uniform(a=0, b=1)`.

They are told apart by their methods, since SciPy 1.14 has only the older one.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qtlib.arguments import Array
from qtlib.laws.outside.panels import fit_noisy
from qtlib.numerics.meshes import geometric, mesh
from qtlib.numerics.piecewise import Function
from qtlib.numerics.roots import first_true

HUGE_LOGARITHM = 1e200  # a larger one counts as an overflow, which leaves room to compute with the others
LAST_LEVEL = 1 - 2**-53  # the highest that a sampler can ask a quantile for

# A law that has a formula for its cdf, and none for its density
LEAST_TAIL = 1e-10  # past this, the slope of 1 - cdf has hardly a digit
SLOPE_PRECISION = 1e-3  # relative: about how well a rate of decay can be read from that slope


@dataclass(frozen=True, kw_only=True)
class Source:
    """What SciPy says about a law. None of it has been checked."""

    label: str
    low: float
    high: float
    discrete: bool
    log_density: Function  # or the logarithm of the pmf; it is -inf wherever SciPy fails
    tail: Function | None  # only if it has a formula: SciPy's own integral of the density would check nothing
    moment: Callable[[int], float]  # the first or the second; NaN if it has no formula
    edges: Array = field(default_factory=lambda: np.empty(0))  # known places at which the density may jump
    poles: Array  # the ends at which the density is infinite
    precision: float = 1e-9  # relative: two readings of a rate of decay that are this close are the same
    sampler: Callable[..., Any] | None = None  # SciPy's own `rvs`, where that is quick and sound, and can be pickled


def read_older(law: Any) -> Source:
    """Read a frozen distribution, or a family that needs no parameters."""
    from scipy import stats  # slow to import, and loaded already by whoever has such a law

    family = getattr(law, "dist", law)
    arguments, keywords = getattr(law, "args", ()), getattr(law, "kwds", {})
    if family is not law:  # a fit to float32 data gives float32 parameters, and SciPy would compute with seven digits
        law = family(*map(_widened, arguments), **{name: _widened(value) for name, value in keywords.items()})
    discrete = hasattr(law, "pmf")
    generic = stats.rv_discrete if discrete else stats.rv_continuous

    def defines(*methods: str) -> bool:
        return any(getattr(type(family), method, None) is not getattr(generic, method) for method in methods)

    def moment(k: int) -> float:
        if not defines("_stats", "_munp"):
            return math.nan
        return law.mean() if k == 1 else law.var() + law.mean() ** 2

    name = type(family).__name__
    built_in = type(family).__module__.startswith("scipy.")
    can_sample = defines("_rvs") or (defines("_ppf") and np.isfinite(_quiet(law.ppf)(LAST_LEVEL)))
    if built_in:
        name = f"stats.{name if name.startswith('rv_') else family.name}"
    shown = [*map(_shown, arguments), *(f"{keyword}={_shown(value)}" for keyword, value in keywords.items())]
    low, high = _support(law)
    bins = getattr(family, "_hbins", np.array([0, 1]))  # of an `rv_histogram`, before any shift or change of scale
    source = Source(
        label=f"{name}({', '.join(shown)})",
        low=low,
        high=high,
        discrete=discrete,
        log_density=_log_density(law.logpmf if discrete else law.logpdf),
        tail=_tail(law.cdf, law.sf) if defines("_sf", "_cdf") else None,
        moment=_quiet(moment),
        poles=np.empty(0) if discrete else _poles(law, low, high),
        edges=np.interp(bins, bins[[0, -1]], [low, high]) if len(bins) > 2 else np.empty(0),
        sampler=law.rvs if built_in and can_sample else None,
    )
    # SciPy would differentiate the cdf with a fixed step, which suits only one time scale and spoils every kink.
    return source if discrete or defines("_pdf", "_logpdf") else _with_density_from_tail(source)


def read_newer(law: Any) -> Source:
    """Read a distribution of the newer kind."""
    untransformed = law
    while hasattr(untransformed, "_dist"):
        untransformed = untransformed._dist
    middle = np.clip(1.0, *untransformed.support())
    by_formula = [_quiet(method)(middle, method="formula") for method in (untransformed.ccdf, untransformed.cdf)]
    discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)  # which SciPy does not export
    low, high = _support(law)
    return Source(
        label=str(law),
        low=low,
        high=high,
        discrete=discrete,
        log_density=_log_density(law.logpmf if discrete else law.logpdf),
        tail=None if np.isnan(by_formula).all() else _tail(law.cdf, law.ccdf),
        moment=_quiet(lambda k: law.moment(k, method="formula")),
        poles=np.empty(0) if discrete else _poles(law, low, high),
    )


def where_tail_falls(tail: Function, level: float) -> float:
    """The first x at which the tail is at most `level`. SciPy's own quantiles may overflow, or take minutes."""
    return float(first_true(lambda x: ~(tail(x) > level), (1,))[0])


def _with_density_from_tail(source: Source) -> Source:
    """The same law, with the slope of a fit to its tail for a density."""
    tail, low = source.tail, max(source.low, 0)
    if tail is None or not low < source.high:
        return source
    end = min(where_tail_falls(tail, LEAST_TAIL if source.high == math.inf else 0), source.high)
    spread = where_tail_falls(tail, tail(np.nextafter([low], math.inf))[0] / 2) - low
    if not 0 < spread < end < math.inf:
        return source
    edges = mesh(low, end, low + geometric(spread, end, ratio=2))
    slope = fit_noisy(tail, edges).function.derivative()
    log_density = _log_density(lambda x: np.log(-slope(x)))
    return replace(source, log_density=log_density, edges=slope.edges, precision=SLOPE_PRECISION)


def _support(law: Any) -> tuple[float, float]:
    """The ends of the law, or NaN if its parameters are invalid or are arrays."""
    low, high = law.support()
    return (math.nan, math.nan) if np.ndim(low) or np.ndim(high) else (float(low), float(high))


def _poles(law: Any, low: float, high: float) -> Array:
    return np.array([end for end in (low, high) if math.isfinite(end) and _quiet(law.logpdf)(end) == math.inf])


def _widened(parameter: Any) -> Any:
    return np.asarray(parameter, dtype=float)[()] if np.asarray(parameter).dtype.kind == "f" else parameter


def _shown(parameter: Any) -> str:
    return f"[{', '.join(map(_shown, parameter))}]" if np.ndim(parameter) else f"{float(parameter):.10g}"


def _quiet(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function with no warnings, and with NaN for an answer that overflows or is not implemented."""

    def quietly(*arguments: Any, **options: Any) -> Any:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                return np.asarray(function(*arguments, **options), dtype=float)
            except (ArithmeticError, NotImplementedError):
                return math.nan

    return quietly


def _guarded(function: Function) -> Function:
    """A quiet function of an array, in which a point that raises an error does not spoil the others."""

    def guarded(x: Array) -> Array:
        values = _quiet(function)(x)
        if np.shape(values) != x.shape and x.size > 1:
            values = np.concatenate([guarded(half) for half in np.array_split(x.ravel(), 2)])
        return np.reshape(values, x.shape)

    return guarded


def _tail(cdf: Function, sf: Function) -> Function:
    """P(X > x), from whichever of the two functions is the smaller there, and so is meant to keep its digits."""

    def tail(x: Array) -> Array:
        below = _guarded(cdf)(x)
        return np.where(below < 0.5, 1 - below, _guarded(sf)(x))

    return tail


def _log_density(function: Function) -> Function:
    """A failure counts as no density. If that loses any mass, the total will show it."""

    def log_density(x: Array) -> Array:
        logs = _guarded(function)(x)
        return np.where(np.abs(logs) < HUGE_LOGARITHM, logs, -np.inf)

    return log_density
