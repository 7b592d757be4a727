"""The checks in the problem sets. They need no instructor tools.

A check is a function under `@checks.visible` or `@checks.hidden`, and runs at once. Its parameters name the functions
that the student writes. Besides those it sees only `np`, `qtlib` and `checks`, so nothing else in the notebook can
disturb it. Notebooks that students already hold call this module: add to it, but change no signature.
"""

import base64
import json
import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import qtlib
from qtlib.arguments import Array
from qtlib.course.check_run import RUNNING, run_check
from qtlib.course.failures import CheckFailed, Kind, unanswered

__tracebackhide__ = True  # IPython then shows students their own lines only

# An error of up to 1% is a near miss. Where the tolerance is loose, as for a search or a grid, so is one of up to 5%.
NEAR, NEAR_IF_LOOSE, NEAR_IN_TOLERANCES = 0.01, 0.05, 1000
NEAR_MISS = (
    "This is a near miss, so look at the precision first: a coarse grid or search, too few iterations, or rounding."
)


def visible(test: FunctionType) -> None:
    """Run a check that students can read."""
    run_check(test, _names(), "The visible checks pass.")


def hidden(test: FunctionType) -> None:
    """Run a test that only the master holds."""
    run_check(test, _names(), "The hidden tests pass.")


def part(name: str, points: float | None = None) -> AbstractContextManager[None]:
    """Under `with checks.part("the mean", points=1):`, a failure costs this part alone, and the check goes on.

    A part may have several blocks, visible and hidden. The first gives its points, which the grader reads from there.
    """
    run = RUNNING.get(None)
    if run is None:
        raise RuntimeError("checks.part belongs inside a function under @checks.visible or @checks.hidden.")
    return run.part(name)


def require(condition: Any, message: str) -> None:
    """Fail with this message unless the condition holds."""
    if not condition:
        raise CheckFailed(Kind.WRONG, message, [message])


def numbers(value: Any, what: str, shape: tuple[int, ...] | None = ()) -> Array:
    """The value as finite floats of this shape: by default one number, and for None a list of any length."""
    wanted = "a one-dimensional array" if shape is None else _amount(shape)
    _require_value(value, what)
    try:
        array = _floats(value)
    except (TypeError, ValueError):
        message = f"Expected {wanted} for {what}, but got this {type(value).__name__}: {value!r:.60}"
        raise CheckFailed(Kind.WRONG_FORM, message, [what]) from None
    if shape == () and array.size == 1:
        array = array.reshape(())
    fits = array.ndim == 1 if shape is None else array.shape == shape
    found = _amount(array.shape)
    _require_form(fits, what, f"Expected {wanted} for {what}, but got {found}.")
    message = f"Got nan or inf for {what}. Look for a division by zero or an overflow."
    _require_form(np.isfinite(array).all(), what, message)
    return array


def entry(value: Any, index: int, length: int = 2) -> Any:
    """One of several returned numbers, whatever the others are. A None in its place counts as not answered."""
    what = "the result"
    _require_value(value, what)
    fits = (isinstance(value, tuple | list) or np.ndim(value) == 1) and len(value) == length
    _require_form(fits, what, f"Expected {length} numbers, but got this {type(value).__name__}: {value!r:.60}")
    item = list(value)[index]
    if item is None:
        raise unanswered(f"entry {index} of {what} is None.")
    single = not isinstance(item, tuple | list) and np.ndim(item) == 0
    _require_form(single, what, f"Expected one number for entry {index} of {what}, but got {item!r:.60}")
    return item


def close(
    value: Any, expected: ArrayLike, what: str, advice: str = "", *, rtol: float = 1e-6, atol: float = 1e-9
) -> None:
    """Require agreement. The message gives the student's number and the direction of the error, not the target.

    `advice` is about the model, and is left out after a near miss. A near miss fails too, but the check first goes on:
    a wrong model can come close in one case, and is then told by the next.
    """
    _require_value(value, what, "If not, look at the method.")
    target = np.asarray(expected, dtype=float)
    got = numbers(value, what, target.shape)
    wrong = ~np.isclose(got, target, rtol=rtol, atol=atol)
    far = wrong & ~_is_near(got, target, atol + rtol * abs(target))
    if far.any():
        raise CheckFailed(Kind.FAR_OFF, f"{_first_error(got, target, far, what)} {advice}", [what])
    if wrong.any():
        miss = CheckFailed(Kind.NEAR_MISS, f"{_first_error(got, target, wrong, what)} {NEAR_MISS}", [what])
        if (run := RUNNING.get(None)) is None:
            raise miss
        run.record(miss)


def avoids(value: Any, slip: ArrayLike, message: str, *, rtol: float = 1e-4) -> None:
    """Fail with this message if the value is the one that a known slip gives. Call it before `close`."""
    got = numbers(value, "the result", np.shape(slip))
    if np.allclose(got, np.asarray(slip), rtol=rtol, atol=0):
        raise CheckFailed(Kind.KNOWN_SLIP, message, [message])


def pmf(value: Any, what: str, length: int) -> Array:
    """The value as a probability mass function on 0, ..., length - 1. Zeros at its end are optional."""
    got = numbers(value, what, None)
    _require_form((got > -1e-9).all(), what, f"There is a negative entry in {what}.")
    if abs(got.sum() - 1) >= 1e-6:
        near = abs(got.sum() - 1) <= NEAR
        message = f"The entries of {what} add up to {got.sum():.7g}, not to 1. {NEAR_MISS * near}"
        raise CheckFailed(Kind.NEAR_MISS if near else Kind.WRONG_FORM, message, [what])
    require(got[length:].sum() < 1e-9, f"There is mass on {length} or more in {what}, which cannot occur here.")
    return np.pad(got[:length], (0, max(length - len(got), 0)))


def letters(value: Any, offered: str) -> str:
    """The chosen letters in order, from a string such as "ca" or "A, C", or from a list or set of letters."""
    what, form = "the letters", f"Return letters from {offered[0]} to {offered[-1]} in one string, not {value!r:.60}."
    is_text = isinstance(value, str | list | tuple | set) and all(isinstance(item, str) for item in value)
    _require_form(is_text, what, form)
    chosen = set("".join(value).lower()) - set(" ,;()")
    _require_form(chosen <= set(offered), what, form)
    return "".join(sorted(chosen))


def claims(value: Any, offered: str, true: str, hints: Mapping[str, str] | None = None) -> None:
    """Judge the letters of the claims that a student holds true. Some must be true, and some false.

    The share of the points is (rightly judged - wrongly judged) / claims, and at least 0. Naming none or all earns 0.
    The message names no claim, unless `hints` has a sentence for one that is misjudged.
    """
    if not set() < set(true) < set(offered):
        raise ValueError(f"The true claims must be some of {offered!r}, and neither none nor all.")
    chosen = letters(value, offered)
    if len(chosen) in (0, len(offered)):
        raise CheckFailed(Kind.NONE_OR_ALL, "Naming none of the claims, or all of them, earns nothing.")
    misjudged = [letter for letter in offered if (letter in chosen) != (letter in true)]
    if misjudged:
        share = max(1 - 2 * len(misjudged) / len(offered), 0)
        count = len(misjudged) if share else "at least half"  # to say "all" would give the answer away
        advice = next((hints[letter] for letter in misjudged if hints and letter in hints), "")
        message = f"You have misjudged {count} of the {len(offered)} claims. {advice}"
        raise CheckFailed(Kind.MISJUDGED, message, [f"claim ({letter})" for letter in misjudged], share)


def simulates(
    run: Callable[[np.random.Generator], Any],
    exact: ArrayLike,
    what: str,
    advice: str = "",
    *,
    within: ArrayLike,
    runs: int = 10,
) -> None:
    """Require that runs with different generators differ, and that their average is within `within` of `exact`.

    Only the law of the result matters, so the random numbers may be drawn in any order and by any method. There is no
    near miss here: `within` already allows for chance.
    """
    seeds = np.random.SeedSequence(1).spawn(runs)
    results = np.array([numbers(run(np.random.default_rng(seed)), what, np.shape(exact)) for seed in seeds])
    if not np.ptp(results, axis=0).any():
        message = (
            f"{runs} runs with different generators gave the same value for {what}. "
            "Simulate the system, and draw the random numbers from the `rng` that is passed in."
        )
        raise CheckFailed(Kind.NOT_RANDOM, message, [what])
    average, target = np.asarray(results.mean(axis=0)), np.asarray(exact, dtype=float)
    wrong = abs(average - target) > np.asarray(within)
    if wrong.any():
        error = _first_error(average, target, wrong, f"{what} (averaged over {runs} runs)")
        raise CheckFailed(Kind.BIASED, f"{error} {advice}", [what])


def seal(answer: Any) -> str:
    """A number, string or list as text for `unseal`, so that a visible check does not show it at a glance."""
    return base64.b64encode(json.dumps({"answer": answer}).encode()).decode()


def unseal(text: str) -> Any:
    """The answer that `seal` wrapped. It is kept from a glance, and is no secret."""
    return json.loads(base64.b64decode(text))["answer"]


def _names() -> dict[str, Any]:
    return {"np": np, "qtlib": qtlib, "checks": sys.modules[__name__]}


def _require_form(condition: Any, what: str, message: str) -> None:
    if not condition:
        raise CheckFailed(Kind.WRONG_FORM, message, [what])


def _require_value(value: Any, what: str, advice: str = "") -> None:
    _require_form(value is not None, what, f"Got None for {what}. Is a `return` missing? {advice}")


def _amount(shape: tuple[int, ...]) -> str:
    return f"{' by '.join(map(str, shape))} numbers" if shape else "one number"


def _floats(value: Any) -> Array:
    array = np.real_if_close(np.asarray(value), tol=1e-9)
    if array.dtype.kind in "cSU":
        raise TypeError("complex numbers and text would be converted silently")
    return array.astype(float)


def _is_near(got: Array, target: Array, tolerance: Array) -> Any:
    size = np.where(target == 0, 1, abs(target))
    margin = np.maximum(NEAR * abs(target), np.minimum(NEAR_IF_LOOSE * size, NEAR_IN_TOLERANCES * tolerance))
    miscounted = (got == got.round()) & (target == target.round())  # two whole numbers do not differ by precision
    return (abs(got - target) <= margin) & ~miscounted


def _first_error(got: Array, target: Array, wrong: Any, what: str) -> str:
    first = np.flatnonzero(wrong)[0]
    where = f"entry {first} of {what}" if target.ndim else what
    side = "large" if got.flat[first] > target.flat[first] else "small"
    return f"Got {got.flat[first]:.7g} for {where}, which is too {side}."
