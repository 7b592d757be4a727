"""The families, how their shapes are drawn, and what is known about their tails by hand."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

INF = math.inf

# Ranges of a shape, drawn evenly in its logarithm. A mild draw stays in the middle third.
WIDE, NARROW, POWER, CHANCE = (0.02, 500), (0.1, 10), (0.3, 60), (0.003, 0.999)
COUNT = (2, 300)  # rounded to a whole number


@dataclass(frozen=True)
class Family:
    """The ranges of its shapes, and as functions of them its tail index, or else its rate of exponential decay."""

    ranges: tuple[tuple[float, float], ...] = ()
    index: Callable[..., float] = lambda *shapes: INF
    decay: Callable[..., float] = lambda *shapes: INF
    tail: Callable[..., Any] | None = None  # in place of an `sf` that overflows


def weibull_like(power: float, rate: float = 1) -> float:
    """The decay rate of exp(-rate x**power)."""
    return 0 if power < 1 else rate if power == 1 else INF


def softplus(z: Any) -> Any:
    return np.logaddexp(0, z)


def exponweib_tail(x: Any, a: float, c: float) -> Any:
    """1 - (1 - exp(-z))**a for z = x**c, in a form that keeps its digits at both ends."""
    z = x**c
    return -np.expm1(a * np.where(z < 1, np.log(-np.expm1(-z)), np.log1p(-np.exp(-np.maximum(z, 1)))))


FAMILIES = {
    "alpha": Family((NARROW,), index=lambda a: 1),
    "arcsine": Family(),
    "argus": Family((NARROW,)),
    "beta": Family((WIDE, WIDE)),
    "betaprime": Family((WIDE, POWER), index=lambda a, b: b),
    "bradford": Family((WIDE,)),
    "burr": Family((POWER, WIDE), index=lambda c, d: c),
    "burr12": Family(
        ((0.5, 2000), (0.002, 20)), index=lambda c, d: c * d, tail=lambda x, c, d: np.exp(-d * softplus(c * np.log(x)))
    ),
    "chi": Family((WIDE,)),
    "chi2": Family((WIDE,), decay=lambda df: 0.5),
    "dpareto_lognorm": Family((NARROW, (0.1, 2), POWER, NARROW), index=lambda u, s, a, b: a),
    "erlang": Family((COUNT,), decay=lambda k: 1),
    "expon": Family(decay=lambda: 1),
    "exponpow": Family((NARROW,)),
    "exponweib": Family((WIDE, NARROW), decay=lambda a, c: weibull_like(c), tail=exponweib_tail),
    "f": Family((WIDE, POWER), index=lambda top, bottom: bottom / 2),
    "fatiguelife": Family(((0.02, 30),), decay=lambda c: 0.5 / c**2),
    "fisk": Family(((0.3, 300),), index=lambda c: c),
    "foldcauchy": Family((WIDE,), index=lambda c: 1),
    "foldnorm": Family((WIDE,)),
    "gamma": Family(((0.002, 1e6),), decay=lambda a: 1),
    "gausshyper": Family((NARROW,) * 4),
    "genexpon": Family((NARROW,) * 3, decay=lambda a, b, c: a + b),
    "gengamma": Family((NARROW, NARROW), decay=lambda a, c: weibull_like(c)),
    "genhalflogistic": Family((NARROW,)),
    "geninvgauss": Family((NARROW, NARROW), decay=lambda p, b: b / 2),
    "genpareto": Family(((0.001, 3),), index=lambda c: 1 / c),
    "gibrat": Family(decay=lambda: 0),
    "gompertz": Family((WIDE,)),
    "halfcauchy": Family(index=lambda: 1),
    "halfgennorm": Family((NARROW,), decay=weibull_like),
    "halflogistic": Family(decay=lambda: 1),
    "halfnorm": Family(),
    "invgamma": Family(((0.3, 500),), index=lambda a: a),
    "invgauss": Family(((0.002, 500),), decay=lambda mu: 0.5 / mu**2),
    "invweibull": Family((POWER,), index=lambda c: c),
    "irwinhall": Family((COUNT,)),
    "johnsonsb": Family((NARROW, NARROW)),
    "kappa3": Family((POWER,), index=lambda a: a, tail=lambda x, a: -np.expm1(-softplus(np.log(a / x**a)) / a)),
    "ksone": Family((COUNT,)),
    "kstwo": Family((COUNT,)),
    "kstwobign": Family(),
    "levy": Family(index=lambda: 0.5),
    "loglaplace": Family((POWER,), index=lambda c: c),
    "lognorm": Family(((0.001, 12),), decay=lambda s: 0),
    "loguniform": Family(((1e-9, 0.9), (1, 1e6))),
    "lomax": Family(((0.1, 500),), index=lambda c: c),
    "maxwell": Family(),
    "mielke": Family(
        (WIDE, POWER), index=lambda k, s: s, tail=lambda x, k, s: -np.expm1(-k / s * softplus(-s * np.log(x)))
    ),
    "nakagami": Family((WIDE,)),
    "ncf": Family((POWER, POWER, NARROW), index=lambda top, bottom, shift: bottom / 2),
    "ncx2": Family((WIDE, WIDE), decay=lambda df, shift: 0.5, tail=lambda x, *shapes: 1 - special.chndtr(x, *shapes)),
    "pareto": Family(((0.3, 500),), index=lambda b: b),
    "powerlaw": Family((WIDE,)),
    "powerlognorm": Family((NARROW, (0.05, 3)), decay=lambda c, s: 0),
    "rayleigh": Family(),
    "recipinvgauss": Family((WIDE,), decay=lambda mu: 0.5),
    "rel_breitwigner": Family((WIDE,), index=lambda rho: 3),
    "rice": Family((WIDE,)),
    "studentized_range": Family(((2, 10), (2, 30)), index=lambda k, df: df),
    "trapezoid": Family(((0.001, 0.5), (0.5, 1))),
    "triang": Family((CHANCE,)),
    "truncexpon": Family(((0.01, 5000),)),
    "truncnorm": Family(((0.01, 30), (31, 1000))),
    "truncpareto": Family((POWER, (1.01, 1e6))),
    "truncweibull_min": Family((NARROW, (0.01, 1), (1.1, 50))),
    "uniform": Family(),
    "wald": Family(decay=lambda: 0.5),
    "weibull_min": Family(((0.08, 200),), decay=weibull_like),
    "wrapcauchy": Family((CHANCE,)),
    # Discrete
    "bernoulli": Family((CHANCE,)),
    "betabinom": Family((COUNT, WIDE, WIDE)),
    "betanbinom": Family((COUNT, POWER, NARROW), index=lambda n, a, b: a),
    "binom": Family((COUNT, CHANCE)),
    "boltzmann": Family((NARROW, COUNT)),
    "geom": Family((CHANCE,), decay=lambda p: -math.log1p(-p)),
    "hypergeom": Family(((400, 400), COUNT, COUNT)),
    "logser": Family((CHANCE,), decay=lambda p: -math.log(p)),
    "nbinom": Family((WIDE, CHANCE), decay=lambda n, p: -math.log1p(-p)),
    "nchypergeom_fisher": Family(((400, 400), COUNT, COUNT, NARROW)),
    "nchypergeom_wallenius": Family(((400, 400), COUNT, COUNT, NARROW)),
    "nhypergeom": Family(((700, 700), COUNT, COUNT)),
    "planck": Family(((0.003, 30),), decay=lambda rate: rate),
    "poisson": Family(((1e-4, 1e5),)),
    "randint": Family((COUNT, (400, 400))),
    "yulesimon": Family((POWER,), index=lambda alpha: alpha),
    "zipf": Family(((1.3, 60),), index=lambda a: a - 1),
    "zipfian": Family((NARROW, COUNT)),
}


@dataclass(frozen=True)
class Case:
    """One law of a family. A discrete law has no scale, which is then 1."""

    name: str
    shapes: tuple[float, ...]
    scale: float = 1

    @property
    def discrete(self) -> bool:
        return isinstance(getattr(stats, self.name), stats.rv_discrete)

    @property
    def law(self) -> Any:
        return getattr(stats, self.name)(*self.shapes, **({} if self.discrete else {"scale": self.scale}))

    @property
    def tail_index(self) -> float:
        return FAMILIES[self.name].index(*self.shapes)

    @property
    def decay_rate(self) -> float:
        return FAMILIES[self.name].decay(*self.shapes) / self.scale if self.tail_index == INF else 0

    def __str__(self) -> str:
        return f"stats.{self.name}({', '.join([*map(str, self.shapes), *[f'scale={self.scale}'] * (self.scale != 1)])})"


def cases(seed: int, *, extreme: bool) -> Iterator[Case]:
    """One case of each family that this SciPy has, with three digits in each parameter."""
    rng = np.random.default_rng(seed)
    for name, family in FAMILIES.items():
        # An extreme draw favours the ends of its range.
        shares = rng.beta(0.5, 0.5, len(family.ranges)) if extreme else rng.uniform(1 / 3, 2 / 3, len(family.ranges))
        shapes = tuple(_shape(ends, share) for ends, share in zip(family.ranges, shares, strict=True))
        scale = float(f"{10 ** rng.uniform(-9, 9):.3g}")
        if hasattr(stats, name):
            yield Case(name, shapes) if Case(name, shapes).discrete else Case(name, shapes, scale)


def _shape(ends: tuple[float, float], share: float) -> float:
    low, high = ends
    value = low * (high / low) ** share
    return round(value) if ends == COUNT or low == high else float(f"{value:.3g}")
