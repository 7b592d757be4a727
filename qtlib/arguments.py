"""Checks on what users pass in. Each failure names the argument and what to change."""

import datetime
import inspect
import math
import numbers
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None

SUM_SLACK = 1e-9  # probabilities may miss 1 by this much: more than rounding, and less than any slip in typing
FLOAT32_SUM_SLACK = 2e-6  # the same for those that have been through float32, which rounds to 6e-8

TIMES = (datetime.timedelta, datetime.date, np.timedelta64, np.datetime64)
NO_UNITS = (
    "qtlib has no units, so convert a duration to the unit of your rates, "
    "with t / np.timedelta64(1, 's') or t.total_seconds()"
)


def number(name: str, value: Any, *, zero: bool = False, infinite: bool = False, negative: bool = False) -> float:
    """Return `value` as a float. It must be positive and finite, unless the flags allow more."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, TIMES):
        raise TypeError(f"{name} must be a number, not {value!r}. {NO_UNITS}.")
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    value = float(value)
    in_range = value > 0 or (zero and value == 0) or (negative and not math.isnan(value))
    if not in_range or (math.isinf(value) and not infinite):
        sign = "" if negative else "non-negative " if zero else "positive "
        raise ValueError(f"{name} must be a {'' if infinite else 'finite '}{sign}number, not {value:g}.")
    return value


def count(name: str, value: Any, *, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as an int between `least` and `most`. A whole float such as 1e6 will do."""
    value = number(name, value, negative=True)
    if value != int(value) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value:g}.")
    if value > most:
        raise ValueError(f"{name} = {value:,.0f} is past the size limit of {most:,.0f}; choose a smaller {name}.")
    return int(value)


def reals(name: str, values: ArrayLike) -> Array:
    """Return an array of floats, with NaN for the masked entries of a masked array."""
    try:
        given = np.asanyarray(values)
        # A cast would silently pick a time unit, or drop an imaginary part.
        if given.dtype.kind in "mM" or (given.dtype == object and any(isinstance(one, TIMES) for one in given.flat)):
            raise TypeError(f"it holds timedeltas or dates. {NO_UNITS}")
        if given.dtype.kind == "c":
            raise TypeError(f"it holds {given.dtype}")
        return np.asarray(np.ma.filled(given.astype(float, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers, so convert it first: {error}.") from None


def reals_or_complex(name: str, values: ArrayLike) -> Array:
    """The same, for the argument of a transform."""
    return np.asarray(np.ma.filled(values, np.nan), dtype=complex) if np.iscomplexobj(values) else reals(name, values)


def unmasked(samples: ArrayLike) -> ArrayLike:
    """The samples, less those that a masked array hides."""
    return samples.compressed() if isinstance(samples, np.ma.MaskedArray) else samples


def sizes(name: str, values: ArrayLike) -> Array:
    """Return a new, flat, non-empty array of finite non-negative numbers."""
    array = reals(name, values).copy()
    if array.size == 0:
        raise ValueError(f"{name} is empty; give at least one value.")
    bad = np.flatnonzero(~(np.isfinite(array) & (array >= 0)))
    if bad.size:
        raise ValueError(
            f"{name} must be finite and non-negative, but entry {bad[0]} is {array.flat[bad[0]]:g}; "
            "correct or remove it."
        )
    return array.ravel()


def probabilities(name: str, values: ArrayLike) -> Array:
    """Return probabilities that sum to 1, forgiving only floating-point rounding."""
    array = sizes(name, values)
    was_float32 = bool((array == np.minimum(array, 1).astype(np.float32)).all())
    if abs(array.sum() - 1) > (FLOAT32_SUM_SLACK if was_float32 else SUM_SLACK):
        raise ValueError(f"{name} must sum to 1, not {array.sum():.10g}; divide them by their sum.")
    return array / array.sum()


def reserves_and_horizons(x: ArrayLike, horizon: ArrayLike) -> tuple[Array, Array]:
    """The arguments of a ruin probability, as arrays of one shape."""
    reserves, horizons = np.broadcast_arrays(reals("x", x), reals("horizon", horizon))
    if np.isnan(reserves).any():
        raise ValueError("x holds NaN; give the initial reserve as a number.")
    if not (horizons >= 0).all():
        raise ValueError("horizon must be a non-negative time, or inf for ultimate ruin.")
    return reserves, horizons


def chances_and_horizons(probability: ArrayLike, horizon: ArrayLike) -> tuple[Array, Array]:
    """The arguments of a required capital, as arrays of one shape."""
    chances = reals("probability", probability)
    if not ((chances >= 0) & (chances <= 1)).all():
        raise ValueError("probability must lie between 0 and 1; for a percentage, divide by 100.")
    return reserves_and_horizons(chances, horizon)


def transform_arguments(*, real: bool = False, **arguments: ArrayLike) -> list[Array]:
    """The arguments of a joint Laplace transform, as arrays of one shape and type."""
    kind = complex if any(map(np.iscomplexobj, arguments.values())) else float
    arrays = np.broadcast_arrays(*(reals_or_complex(name, value).astype(kind) for name, value in arguments.items()))
    for name, array in zip(arguments, arrays, strict=True):
        if not (np.isfinite(array) & (array.real >= 0)).all() or (real and kind is complex):
            raise ValueError(
                f"{name} must be finite, {'real and' if real else 'with a real part that is'} not negative."
            )
    return list(arrays)


def generator(rng: Seed) -> np.random.Generator:
    """Turn a seed into a generator. All randomness in qtlib starts here; None draws a fresh seed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(f"rng must be a non-negative integer or a numpy Generator, not {rng!r}.") from None


if TYPE_CHECKING:
    from functools import cached_property

    cached_result = cached_property
else:

    def cached_result(method: Callable[[Any], Any]) -> property:
        """A result that is computed on first use, and then kept.

        Shift+Tab shows the docstring of a plain property. Given a `cached_property`, it would compute the result and
        show the docstring of that.
        """

        @wraps(method)
        def get(self: Any) -> Any:
            if method.__name__ not in self.__dict__:
                self.__dict__[method.__name__] = method(self)
            return self.__dict__[method.__name__]

        return property(get)


class Immutable:
    """An object whose attributes are set once, so that results cached on it cannot go stale."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__ or self._is_computed(name):
            raise AttributeError(f"{type(self).__name__} is immutable; build a new one in place of setting {name}.")
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        self.__dict__[name] = value

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out what is cached. That may be large or hold local functions, and can be computed again."""
        return {name: value for name, value in vars(self).items() if not self._is_computed(name)}

    def _is_computed(self, name: str) -> bool:
        return hasattr(getattr(type(self), name, None), "__get__")

    def __repr__(self) -> str:
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            value = getattr(self, name)
            if isinstance(value, np.ndarray):
                value = value.tolist()
            if value != parameter.default:
                text = f"{value:g}" if isinstance(value, float) else getattr(value, "__name__", repr(value))
                shown.append(f"{name}={text}" if parameter.kind is parameter.KEYWORD_ONLY else text)
        return f"{type(self).__name__}({', '.join(shown)})"
