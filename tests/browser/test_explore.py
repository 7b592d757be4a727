"""`explore` as a student meets it."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect

from tools.notebooks import METADATA, refresh

SOURCE = """
import time
import numpy as np
from qtlib import MG1, Exponential, explore
from qtlib.display.controls import choice, slider, toggle

frames = []

def draw(ax, load, rate, kind, slow):
    time.sleep(0.5 * slow)
    frames.append(load)
    x = np.linspace(0, 10)
    ax.plot(x, MG1(load * rate, Exponential(rate=rate)).workload.cdf(x))
    return f"load {load:.2f} in frame {len(frames)}"

explore(draw, alt_text="The workload", load=slider("load", 0.1, 1.2, 0.01), rate=(1, 3), kind=["a", "b"], slow=False)
"""
WATCH = """explorer => {
  const image = explorer.querySelector('img'), top = () => image.getBoundingClientRect().top, start = top();
  window.glitches = 0;
  (function look() {
    const box = image.getBoundingClientRect();
    window.glitches += !image.isConnected || box.height !== 360 || box.top !== start;
    requestAnimationFrame(look);
  })();
}"""


@pytest.fixture
def notebook(served, request):
    path = served / f"{request.node.name}.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(SOURCE)], metadata=METADATA), path)
    return path


@pytest.fixture
def live(lab, notebook):
    lab.open(notebook.name)
    lab.run_all()
    expect(lab.explorers).to_contain_text("load 0.65 in frame 1", timeout=60_000)
    return lab


def assert_one_figure(lab):
    lab.settle()
    figures = lab.page.locator(".jp-OutputArea img:visible")
    assert figures.evaluate_all("images => images.map(image => image.naturalWidth)") == [800]
    text = lab.page.locator(".jp-Notebook .jp-OutputArea").inner_text()
    assert text.count("in frame") == 1
    assert "model not found" not in text and "Loading widget" not in text


def test_a_drag_skips_stale_frames_and_ends_on_the_last_value(live):
    assert_one_figure(live)
    live.explorers.locator("input[type=checkbox]").check()
    expect(live.explorers).to_contain_text("in frame 2", timeout=30_000)
    slider = live.explorers.locator(".widget-slider").first
    slider.locator(".noUi-handle").hover()
    live.explorers.evaluate(WATCH)
    live.drag(slider, 0, steps=55)
    expect(live.explorers).to_contain_text("load 0.10 in frame", timeout=30_000)
    live.settle()
    assert int(live.explorers.inner_text().split("load 0.10 in frame")[1]) < 25
    assert live.page.evaluate("window.glitches") == 0


def test_an_unstable_setting_is_a_sentence_and_all_fits_the_window(live):
    height = live.explorers.bounding_box()["height"]
    assert height < live.page.locator(".jp-Notebook").bounding_box()["height"]
    slider = live.explorers.locator(".widget-slider").first
    live.drag(slider, 1)
    expect(live.explorers.get_by_role("alert")).to_contain_text("The load is 1.2", timeout=30_000)
    expect(live.explorers.locator("img")).to_be_hidden()
    assert live.explorers.bounding_box()["height"] == height and not live.rendering_faults()
    live.drag(slider, 0)
    expect(live.explorers).to_contain_text("load 0.10", timeout=30_000)
    assert_one_figure(live)


def test_the_figure_outlives_saving_and_the_kernel(live, notebook):
    live.save()
    live.stop_kernel()
    live.open(notebook.name, afresh=True)  # trusted, since this server signed it
    assert_one_figure(live)
    live.stop_kernel()
    sent_on = nbformat.read(notebook, as_version=4)
    sent_on.cells.append(new_markdown_cell("Any change voids the signature."))
    nbformat.write(sent_on, notebook.with_name("untrusted.ipynb"))
    live.open("untrusted.ipynb")
    assert_one_figure(live)
    expect(live.page.get_by_text("Run this cell to move the controls")).to_be_visible()


def test_a_stored_notebook_shows_its_figure_unrun(lab, notebook):
    refresh(notebook)
    lab.open(notebook.name)
    assert_one_figure(lab)


def test_faulty_maths_is_found(lab, served):
    faulty = [r"$\nosuchmacro$", r"$a^b^c$", r"$\frac{a}{$"]
    cells = [new_markdown_cell(text) for text in [r"$\frac{a}{b}$ and `$code$`", *faulty]]
    nbformat.write(new_notebook(cells=cells, metadata=METADATA), served / "maths.ipynb")
    lab.open("maths.ipynb")
    lab.settle()
    assert len(lab.rendering_faults()) == len(faulty)
