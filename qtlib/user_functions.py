"""A user's function of the workload, such as a speed, in the form that solvers and simulators need.

They call it with arrays of levels. A function that was written for one number at a time is called in a loop instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from qtlib.arguments import Array

HALVINGS = 240  # enough to close in on the level at which a function overflows, from any level that a solver visits


class UserFunction:
    """The argument called `name`. Each of its values must be `valid`, which `rule` puts into words.

    >>> import numpy as np
    >>> from qtlib.user_functions import UserFunction
    >>> speed = UserFunction("speed", lambda x: 1 if x < 2 else 1.5, "above 0", lambda values: values > 0)
    >>> speed(np.array([1.0, 3.0]))
    array([1. , 1.5])
    """

    def __init__(self, name: str, function: Callable[[Any], Any], rule: str, valid: Callable[[Array], Array]) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function of the workload, such as lambda x: 0.5, not {function!r}.")
        self._name, self._rule, self._valid = name, rule, valid
        # np.vectorize gives all its results the type of the first, so after a 1 it would turn 1.5 into 1.
        self._function = function.pyfunc if isinstance(function, np.vectorize) else function
        self._takes_arrays = not isinstance(function, np.vectorize)
        self._overflows_above = np.inf

    def __call__(self, x: Array) -> Array:
        levels = np.ravel(x).astype(float)
        with np.errstate(all="ignore"):
            values = self._all_at_once(levels) if self._takes_arrays and len(levels) > 1 else None
            if values is None:
                values = np.fromiter(map(self._at, levels), float, len(levels))
        if not (good := self._valid(values)).all():
            name, bad = self._name, np.argmin(good)
            raise ValueError(f"{name} must return values {self._rule}, but {name}({levels[bad]:g}) is {values[bad]:g}.")
        return values.reshape(np.shape(x))

    def _all_at_once(self, levels: Array) -> Array | None:
        """The values from one call, or None if the function does not work on an array, entry by entry."""
        try:
            values = np.asarray(self._function(levels.copy().view(_Levels)), dtype=float)
        except (TypeError, ValueError, AttributeError):  # an `if`, or a function from `math`
            return None
        return values if values.shape == levels.shape else None

    def _at(self, level: float) -> float:
        try:
            return float(self._function(min(level, self._overflows_above)))
        except OverflowError:
            # Unlike np.exp, math.exp raises past 709. Solvers look far beyond that, so the last value must serve.
            self._overflows_above = self._last_level_before(level)
            return float(self._function(self._overflows_above))
        except (TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise ValueError(
                f"{self._name} must return a number for any workload, but {self._name}({level:g}) fails: {error}."
            ) from None

    def _last_level_before(self, overflow: float) -> float:
        low, high = 0.0, overflow
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            try:
                self._function(middle)
                low = middle
            except OverflowError:
                high = middle
        return low


class _Levels(np.ndarray):
    """An array that refuses to be taken apart into Python objects, which is how a hidden np.vectorize shows itself."""

    def __array_finalize__(self, source: Any) -> None:
        if self.dtype == object:
            raise TypeError("call the function with one level at a time")
