"""A control as plain data, which can be stored, thinned, and handed to a page."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import ipywidgets as widgets

from qtlib.display.controls import positions


@dataclass(frozen=True)
class Dial:
    """A control's positions, which are known by their index. Only a slider's have `numbers`."""

    kind: Literal["slider", "choice", "toggle"]
    label: str
    shown: list[str]  # what the reader sees at each position
    opening: int
    numbers: list[float]


def values_of(control: widgets.ValueWidget) -> list[Any]:
    """The value at each position. A slider may open between two steps, and that is then a position too."""
    values = positions(control)
    if not isinstance(control.value, bool) and not hasattr(control, "options"):
        values = sorted([control.value, *(value for value in values if not math.isclose(value, control.value))])
    return values


def dial_of(name: str, control: widgets.ValueWidget) -> Dial:
    label, values = control.description or name, values_of(control)
    if hasattr(control, "options"):
        return Dial("choice", label, list(control._options_labels), control.index, [])
    if isinstance(control.value, bool):
        return Dial("toggle", label, ["no", "yes"], int(control.value), [])
    shown = [format(value, control.readout_format) for value in values]
    return Dial("slider", label, shown, values.index(control.value), [float(value) for value in values])
