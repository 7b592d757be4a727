"""The controls of an explorer, each labelled in words."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any

import ipywidgets as widgets
import numpy as np


@dataclass(frozen=True)
class Control:
    """A recipe for a widget. Each explorer builds its own from it, so one control can serve several."""

    build: Callable[..., widgets.ValueWidget]


def slider(
    label: str, low: float, high: float, step: float | None = None, *, value: float | None = None, log: bool = False
) -> Control:
    """A slider that starts at `value`, or in the middle. It gives integers if all its numbers are integers.

    With `log` it moves by equal factors, and `step` is in powers of ten.

    >>> load = slider("load ρ", 0.1, 0.95, 0.05, value=0.8)  # to be passed as explore(draw, load=load)
    >>> load.build().value
    0.8
    """
    given = [number for number in (low, high, step, value) if number is not None]
    if not all(isinstance(number, Real) and math.isfinite(number) for number in given) or not low < high:
        raise ValueError(f"The slider {label!r} needs finite numbers with low < high, not {low!r} and {high!r}.")
    if value is not None and not low <= value <= high:
        raise ValueError(f"The slider {label!r} needs a value from {low} to {high}, not {value}.")
    if step is not None and step <= 0:
        raise ValueError(f"The slider {label!r} needs a positive step, not {step}.")
    if log:
        if low <= 0:
            raise ValueError(f"The slider {label!r} is logarithmic, so low must be positive, not {low}.")
        value = math.sqrt(low * high) if value is None else value
        low, high = math.log10(low), math.log10(high)
        kind, step, digits = widgets.FloatLogSlider, step or (high - low) / 60, ".3g"
    elif all(isinstance(number, Integral) for number in given):
        kind, step, digits = widgets.IntSlider, step or 1, "d"
    else:
        kind, step = widgets.FloatSlider, step or 10.0 ** math.floor(math.log10((high - low) / 20))
        digits = f".{max(_decimals(number) for number in (low, step, value or 0))}f"
    if value is None:
        value = round(low + step * round((high - low) / 2 / step), 12)
    return Control(partial(kind, description=label, min=low, max=high, step=step, value=value, readout_format=digits))


def choice(label: str, options: Iterable[Any] | Mapping[str, Any], *, value: Any = None) -> Control:
    """A menu that starts at `value`, or at the top. A dict maps the words shown to the values passed.

    >>> choice("gaps", {"regular": 0, "bursty": 4}, value=4).build().label
    'bursty'
    """
    entries = list(options.items() if isinstance(options, Mapping) else options)
    values = [entry[1] if isinstance(entry, tuple) and len(entry) == 2 else entry for entry in entries]
    if not entries or (value is not None and value not in values):
        raise ValueError(f"The choice {label!r} needs at least one option, and a value that is among them.")
    index = 0 if value is None else values.index(value)
    return Control(partial(widgets.Dropdown, description=label, options=entries, index=index))


def toggle(label: str, *, value: bool = False) -> Control:
    """A box to tick.

    >>> toggle("show the simulation").build().value
    False
    """
    return Control(partial(widgets.Checkbox, description=label, value=value))


def as_control(name: str, short: Any) -> Control:
    """Read the abbreviations of `ipywidgets.interact`: (low, high), (low, high, step), a list, a dict or a bool."""
    label = name.replace("_", " ")
    if isinstance(short, Control):
        return short
    if isinstance(short, bool):
        return toggle(label, value=short)
    if isinstance(short, tuple) and len(short) in (2, 3) and all(isinstance(number, Real) for number in short):
        return slider(label, *short)
    if isinstance(short, list | tuple | range | Mapping):
        return choice(label, short)
    raise ValueError(f"{name}={short!r} is no control. Give a slider, choice or toggle, (low, high), or a list.")


def positions(control: widgets.ValueWidget) -> list[Any]:
    """The values that a control can take, in order.

    >>> positions(slider("load ρ", 0.5, 0.8, 0.1).build())
    [0.5, 0.6, 0.7, 0.8]
    """
    if hasattr(control, "options"):
        return list(control._options_values)
    if isinstance(control.value, bool):
        return [False, True]
    if isinstance(control, widgets.IntSlider):
        return [*range(control.min, control.max, control.step), control.max]
    if isinstance(control, widgets.FloatSlider | widgets.FloatLogSlider):
        steps = [*np.arange(control.min, control.max - control.step / 2, control.step).round(12).tolist(), control.max]
        return [control.base**step for step in steps] if isinstance(control, widgets.FloatLogSlider) else steps
    raise TypeError(f"The values of a {type(control).__name__} cannot be listed; use a slider, choice or toggle.")


def _decimals(number: float) -> int:
    return len(np.format_float_positional(float(number), precision=4, fractional=False).partition(".")[2])
