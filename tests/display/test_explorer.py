import io
import sys
import warnings

import ipywidgets as widgets
import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image

from qtlib import MG1, Exponential, explore
from qtlib.display import explorer as module
from qtlib.display.controls import choice, slider, toggle
from qtlib.display.explorer import EXPLORERS, WIDGET_VIEW
from qtlib.display.png import compact_png, quick_png


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    """The bundles that a notebook would receive."""
    bundles = []
    for name in ("qtlib.display.explorer.display", "qtlib.display.png.display"):
        monkeypatch.setattr(name, lambda data, **_: bundles.append(data))
    with mpl.rc_context():
        yield bundles
    for explorer in EXPLORERS[:]:
        explorer.close()


def workload(ax, load):
    x = np.linspace(0, 10, 20)
    ax.plot(x, MG1(load, Exponential(rate=1)).workload.cdf(x))
    ax.set_ylim(0, 1)
    return f"load {load:.1f}"


def opened(draw, **controls):
    explore(draw, alt_text="A curve", **controls)
    return EXPLORERS[-1]


def test_picture_and_readout_follow_the_slider():
    explorer = opened(workload, load=slider("load", 0.1, 1.5, 0.1, value=0.5))
    first = explorer.picture.value
    explorer.controls["load"].value = 0.8
    assert explorer.picture.value != first and "load 0.8" in explorer.caption.value
    explorer.controls["load"].value = 0.5
    assert explorer.picture.value == first


def test_a_refused_setting_hides_the_picture_until_the_next_good_one():
    explorer = opened(workload, load=slider("load", 0.1, 1.5, 0.1, value=0.5))
    explorer.controls["load"].value = 1.2
    assert "The load is 1.2" in explorer.caption.value and explorer.picture.layout.visibility == "hidden"
    explorer.controls["load"].value = 0.7
    assert "The load is" not in explorer.caption.value and explorer.picture.layout.visibility is None


def test_a_bug_is_raised_by_the_cell_and_named_during_a_drag():
    def draw(ax, n):
        ax.plot([1 / n])

    with pytest.raises(ZeroDivisionError):
        opened(draw, n=slider("n", 0, 2, value=0))
    explorer = opened(draw, n=slider("n", 0, 2))
    explorer.controls["n"].value = 0
    assert "ZeroDivisionError" in explorer.caption.value


def test_warnings_and_readouts_are_shown_as_text():
    def draw(ax):
        warnings.warn("<b>rough</b>", stacklevel=1)
        return "a < b"

    caption = opened(draw).caption.value
    assert "&lt;b&gt;rough" in caption and "a &lt; b" in caption


@pytest.mark.parametrize(("culprit", "is_shown"), [("__main__", True), ("qtlib.laws", True), ("matplotlib", False)])
def test_a_deprecation_is_shown_unless_another_library_has_caused_it(culprit, is_shown):
    explorer = opened(lambda ax: warnings.warn_explicit("outdated", DeprecationWarning, "file.py", 1, module=culprit))
    assert ("outdated" in explorer.caption.value) == is_shown


def test_the_stored_text_is_the_same_on_every_run(shown):
    for _ in range(2):
        opened(workload, load=slider("load ρ", 0.1, 0.9, 0.1))
    texts = [bundle["text/plain"] for bundle in shown]
    assert texts == 2 * ["Run this cell to move the controls: load ρ = 0.5", "Figure: A curve", "load 0.5"]
    assert "image/png" in shown[1]


def test_the_widget_is_announced_as_ipywidgets_8_would_do_it(shown):
    explorer = opened(workload, load=(0.1, 0.9))
    assert shown[0][WIDGET_VIEW] == explorer.widget._repr_mimebundle_()[WIDGET_VIEW]


@pytest.mark.parametrize("front_end", ["Colab", "VS Code"])
def test_where_the_copy_cannot_be_hidden_it_is_another_form_of_the_widgets_output(shown, monkeypatch, front_end):
    if front_end == "Colab":
        monkeypatch.setitem(sys.modules, "google.colab", object())
    else:
        monkeypatch.setattr(module, "_running_cell", lambda: ("vscode-notebook-cell:/a.ipynb#W1", 1))
    opened(workload, load=(0.1, 0.9))
    assert [set(bundle) for bundle in shown] == [{WIDGET_VIEW, "image/png", "text/plain"}]


def test_running_a_cell_again_releases_its_old_explorer(monkeypatch):
    for origin in [("one", 1), ("one", 1), ("two", 2), ("one", 3)]:
        monkeypatch.setattr(module, "_running_cell", lambda origin=origin: origin)
        opened(workload, load=(0.1, 0.9))
    assert [explorer.origin for explorer in EXPLORERS] == [("two", 2), ("one", 3)]


@pytest.mark.parametrize(
    ("control", "value"),
    [
        (slider("n", 1, 9), 5),
        (slider("x", 0.0, 1), 0.5),
        (slider("x", 0.01, 100, log=True), 1.0),
        (choice("law", {"short": 1, "long": 2}, value=2), 2),
        (toggle("on"), False),
        ((0, 10, 2), 4),
        (["a", "b"], "a"),
        (True, True),
        (widgets.FloatSlider(3.0), 3.0),
    ],
)
def test_controls_open_on_a_value_of_the_right_type(control, value):
    found = opened(lambda ax, it: None, it=control).values["it"]
    assert found == value and type(found) is type(value)


def test_the_readout_has_the_digits_of_the_step():
    assert [slider("x", 0, 1, step).build().readout_format for step in (0.5, 0.005)] == [".1f", ".3f"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: slider("x", 1, 0), "low < high"),
        (lambda: slider("x", 0, np.nan), "finite"),
        (lambda: slider("x", 0, 1, value=2), "value from 0 to 1"),
        (lambda: slider("x", 0, 1, -0.1), "positive step"),
        (lambda: slider("x", 0, 1, log=True), "low must be positive"),
        (lambda: choice("x", []), "at least one option"),
        (lambda: explore(workload, load=0.5), "load=0.5 is no control"),
        (lambda: explore(workload, alt_text=" ", load=(0, 1)), "alt_text"),
    ],
)
def test_bad_controls_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_misspelt_control_is_named():
    with pytest.raises(TypeError, match="one argument for each control.*(load|lode)"):
        explore(workload, lode=(0, 1))


def test_png_files_hold_the_pixels():
    pixels = np.random.default_rng(1).integers(0, 256, (40, 50, 4), np.uint8)
    assert np.array_equal(Image.open(io.BytesIO(quick_png(pixels))), pixels)
    pixels[..., 3] = 255
    for picture in (pixels, pixels // 128 * 255):  # too many colours for a palette, and few
        assert np.array_equal(Image.open(io.BytesIO(compact_png(picture))).convert("RGBA"), picture)
