"""`explore`: a figure that follows its controls.

The cell gets the live widget, and after it a still copy of the opening frame as ordinary output. The widget hides the
copy for as long as it lives, so a notebook shows its figure with or without a kernel. Colab and VS Code lay their
outputs out in ways of their own, so there the widget and the copy are two forms of one output, of which they show one.

Drawing happens inside the widget's message handler. The browser holds a control's next value until that handler has
finished and then sends only the newest, so a drag skips the stale positions and always ends on the last one.
"""

import base64
import gc
import html
import inspect
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import ipywidgets as widgets
import matplotlib as mpl
import numpy as np
from IPython.core.getipython import get_ipython
from IPython.display import display

from qtlib.display.canvas import DRAWING, Canvas
from qtlib.display.controls import as_control
from qtlib.display.png import Pixels, checked_alt_text, compact_png, display_png, quick_png
from qtlib.display.style import RED, STYLE, use_style

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
# The first rule hides the still copy in JupyterLab and Notebook 7, and the second in the classic Notebook.
LIVE_CSS = """<style>
.jp-OutputArea-child:has(.qtlib-explorer) + *, .jp-OutputArea-child:has(.qtlib-explorer) + * + * {display: none}
.output_area:has(.qtlib-explorer) + *, .output_area:has(.qtlib-explorer) + * + * {display: none}
.qtlib-explorer {position: relative; --jp-widgets-font-size: 15px}
.qtlib-explorer .widget-label {min-width: 130px}
.qtlib-explorer .qtlib-refusal {position: absolute; top: 45%; left: 12%; right: 12%; font-size: 18px}
.qtlib-explorer .widget-html, .qtlib-explorer .widget-html-content {position: static; overflow: visible}
.qtlib-explorer .widget-readout {min-width: 56px; flex: 0 0 auto}
</style>"""
# Reopened without its kernel, a widget says "model not found". A notebook that is not trusted shows the plain text.
DEAD = ".jp-OutputArea-child:has(+ * + * .qtlib-still):not(:has(.qtlib-explorer, .jp-RenderedText))"
STILL_CSS = f"""<style>{DEAD} .jp-OutputArea-output {{visibility: hidden; white-space: nowrap}}
{DEAD} .jp-OutputArea-output::before {{content: "Run this cell to move the controls."; visibility: visible}}</style>"""

EXPLORERS: list["Explorer"] = []  # those on display in this kernel


@dataclass(frozen=True)
class Frame:
    """The outcome of one setting: a picture and its read-out, or the `refusal` that a `ValueError` gave."""

    pixels: Pixels | None
    readout: str = ""
    refusal: str = ""
    warnings: tuple[str, ...] = ()


def explore(
    draw: Callable[..., Any],
    /,
    *,
    alt_text: str = "A figure that follows the controls above it.",
    figure_panels: int | tuple[int, int] = 1,
    figure_size: tuple[float, float] | None = None,
    expected_refusal: str | None = None,
    **controls: Any,
) -> None:
    """Show controls, and a figure that `draw(ax, **values)` draws anew whenever one of them moves.

    `draw` gets empty axes. If it returns a string, that is shown under the figure. A `ValueError` or a warning from it
    is shown as a sentence. Each control is a `slider`, `choice` or `toggle` from `qtlib.display.controls`, an
    abbreviation such as `(low, high)` or a list, or an ipywidgets widget.

    `figure_panels` is a number of panels side by side or (rows, columns), and then `ax` is an array. `figure_size` is
    in inches. `expected_refusal` is a phrase from the error that some settings raise on purpose: the course's tests
    sweep the controls and fail on any other.

    >>> from qtlib import explore
    >>> def draw(ax, slope):
    ...     ax.plot([0, 1], [0, slope])
    ...     ax.set(ylim=(0, 5))
    ...     return f"The slope is {slope}."
    >>> explore(draw, slope=(1, 5))  # doctest: +ELLIPSIS
    {...The slope is 3...}
    """
    explorer = Explorer(draw, controls, alt_text, figure_panels, figure_size, expected_refusal)
    cell, run = explorer.origin
    for old in [old for old in EXPLORERS if old.origin[0] == cell and old.origin[1] != run]:
        old.close()
    EXPLORERS.append(explorer)
    explorer.display()
    if get_ipython():
        _spare_the_libraries()


@cache
def _spare_the_libraries() -> None:
    """Once only, exempt what exists from garbage collection. Scanning the libraries would stall a drag."""
    gc.freeze()


class Explorer:
    """What `explore` shows. Set `controls[name].value` to move it, or call `frame` to try a setting unseen."""

    def __init__(
        self,
        draw: Callable[..., Any],
        controls: dict[str, Any],
        alt_text: str,
        panels: int | tuple[int, int] = 1,
        size: tuple[float, float] | None = None,
        expected_refusal: str | None = None,
    ) -> None:
        try:
            inspect.signature(draw).bind("ax", **controls)
        except TypeError as error:
            raise TypeError(f"draw must take the axes and then one argument for each control: {error}.") from None
        self.draw, self.alt_text, self.expected_refusal = draw, checked_alt_text(alt_text), expected_refusal
        self.origin = _running_cell()
        if mpl.rcParams["axes.prop_cycle"] == mpl.rcParamsDefault["axes.prop_cycle"]:
            use_style()
        rows, columns = panels if isinstance(panels, tuple) else (1, panels)
        self.canvas = Canvas(rows, columns, size or STYLE["figure.figsize"])
        self._own: list[widgets.Widget] = []
        self.controls: dict[str, widgets.ValueWidget] = {}
        try:
            for name, control in controls.items():
                self.controls[name] = self._widget_for(name, control)
            self.opening = self.frame()
        except BaseException:
            self.close()
            raise
        self._assemble()

    @property
    def values(self) -> dict[str, Any]:
        """The current setting."""
        return {name: control.value for name, control in self.controls.items()}

    def frame(self, **changes: Any) -> Frame:
        """Draw the current setting, with any `changes`. Errors other than `ValueError` are raised."""
        with DRAWING, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            # What one library deprecates in another is nothing to the reader. Colab's matplotlib causes three such.
            warnings.filterwarnings("ignore", category=DeprecationWarning, module=r"(?!__main__|qtlib)")
            try:
                readout = self.draw(self.canvas.clear(), **self.values | changes)
                pixels = self.canvas.render().copy()
            except ValueError as error:
                return Frame(None, refusal=str(error) or type(error).__name__)
        messages = tuple(dict.fromkeys(str(warning.message) for warning in caught))
        return Frame(pixels, readout if isinstance(readout, str) else "", warnings=messages)

    def display(self) -> None:
        """Add the widget and the still copy to the running cell's output."""
        setting = ", ".join(f"{c.description or name} = {_shown(c)}" for name, c in self.controls.items())
        # Written out, since ipywidgets 7 has no method that returns it.
        view = {"version_major": 2, "version_minor": 0, "model_id": self.widget.model_id}
        live = {WIDGET_VIEW: view, "text/plain": f"Run this cell to move the controls: {setting}"}
        pixels, frame = self._opening_pixels(), self.opening
        png = compact_png(pixels)
        if _in_colab_or_vs_code():
            either = live | {"image/png": base64.b64encode(png).decode()}
            display(either, metadata={"image/png": {"alt": self.alt_text}}, raw=True)
            return
        display(live, raw=True)
        display_png(png, self.alt_text, pixels.shape[1])
        text = " ".join(filter(None, [frame.readout, frame.refusal, *frame.warnings]))
        still = f'{STILL_CSS}<div class="qtlib-still">{_caption(frame)}</div>'
        display({"text/html": still, "text/plain": text}, raw=True)

    def close(self) -> None:
        """Release the widgets, except those that the caller made."""
        for control in self.controls.values():
            if hasattr(self, "widget"):
                control.unobserve(self._update, "value")
        for widget in self._own:
            for part in (widget, widget.layout, getattr(widget, "style", None)):
                if part is not None:
                    part.close()
        self.controls, self._own = {}, []
        if self in EXPLORERS:
            EXPLORERS.remove(self)

    def _keep(self, widget: widgets.Widget) -> widgets.Widget:
        self._own.append(widget)
        return widget

    def _widget_for(self, name: str, control: Any) -> widgets.ValueWidget:
        if isinstance(control, widgets.ValueWidget):
            return control
        build = as_control(name, control).build
        return self._keep(build(style={"description_width": "initial"}, layout={"width": "390px"}))

    def _opening_pixels(self) -> Pixels:
        width, height = self.canvas.figure.canvas.get_width_height()
        return np.full((height, width, 4), 255, np.uint8) if self.opening.pixels is None else self.opening.pixels

    def _assemble(self) -> None:
        pixels = self._opening_pixels()
        width = f"{pixels.shape[1]}px"
        self.picture = self._keep(widgets.Image(value=quick_png(pixels), layout={"width": width, "margin": "0"}))
        self.caption = self._keep(widgets.HTML(_caption(self.opening), layout={"min_height": "28px"}))
        # The image widget has no alt attribute, so screen readers get the text from an element just before it.
        label = f'<div role="img" aria-label="{html.escape(self.alt_text)}" style="height:1px"></div>'
        unseen = self._keep(widgets.HTML(LIVE_CSS + label, layout={"height": "1px", "margin": "0"}))
        panel = self._keep(widgets.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"}))
        self.widget = self._keep(widgets.VBox([panel, unseen, self.picture, self.caption], layout={"max_width": width}))
        self.widget.add_class("qtlib-explorer")
        for control in self.controls.values():
            control.observe(self._update, "value")

    def _update(self, _change: object) -> None:
        with DRAWING:
            try:
                frame = self.frame()
            except Exception as error:  # no cell is running, so a traceback would go unseen
                frame = Frame(None, refusal=f"The drawing failed with {type(error).__name__}: {error}")
            if frame.pixels is not None:
                self.picture.value = quick_png(frame.pixels)
            # A refused setting has no picture, and the old one must not pass for it.
            self.picture.layout.visibility = "hidden" if frame.refusal else None
            self.caption.value = _caption(frame)
            time.sleep(0.002)  # the picture is sent by another thread, which needs the interpreter for a moment
            self.canvas.prepare()


def _caption(frame: Frame) -> str:
    alert = f' role="alert" style="border-left:4px solid {RED};padding-left:8px"'
    lines = [("", frame.readout), (f'{alert} class="qtlib-refusal"', frame.refusal)]
    lines += [(alert, sentence) for sentence in frame.warnings]
    body = "".join(f"<div{attributes}>{html.escape(text)}</div>" for attributes, text in lines if text)
    return f'<div style="font-size:16px;line-height:1.5;white-space:pre-wrap">{body}</div>'


def _shown(control: widgets.ValueWidget) -> str:
    value = getattr(control, "label", control.value)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _in_colab_or_vs_code() -> bool:
    cell, _ = _running_cell()
    return "google.colab" in sys.modules or str(cell).startswith("vscode-notebook-cell:")


def _running_cell() -> tuple[object, object]:
    """Which cell is running, and which run of it this is."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    cell = request.get("metadata", {}).get("cellId") or request.get("content", {}).get("code")
    return cell, request.get("header", {}).get("msg_id")
