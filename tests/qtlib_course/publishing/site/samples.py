"""A small chapter with two explorers, and a way to read the explorers of a built page."""

import base64
import itertools
import json

import nbformat
import numpy as np
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from qtlib.display.png import quick_png

NAME, ADDRESS = "notebooks/09_sample.ipynb", "notebooks/09_sample.html"
SET_UP = """from qtlib import explore
from qtlib.display.controls import choice, slider, toggle

height = 1"""
LINE = """# Explorer: a line
def draw_line(ax, slope):
    ax.plot([0, 1], [0, slope * height])
    ax.set(ylim=(0, 200))
    return f"It ends at {slope * height}."

explore(draw_line, alt_text="A line.", figure_size=(2, 1), slope=slider("slope", 0, 100, value=50))"""
QUEUE = """# Explorer: a queue
def draw_queue(ax, load, doubled):
    if load >= 1:
        raise ValueError("The queue is <b>unstable</b>.")
    ax.bar([0, 1], [1, load * (1 + doubled)])
    return f"<i>{load * (1 + doubled)}</i>"

explore(draw_queue, alt_text="Bars.", figure_size=(2, 1), load=choice("load", [0.5, 1.5]), doubled=toggle("doubled"))"""


def stored(alt_text):
    png = base64.b64encode(quick_png(np.full((100, 200, 4), 255, np.uint8))).decode()
    return [
        new_output("display_data", {"text/plain": "Run this cell to move the controls: as stored"}),
        new_output("display_data", {"image/png": png}, metadata={"image/png": {"alt": alt_text}}),
        new_output("display_data", {"text/plain": "The stored read-out."}),
    ]


def chapter(*edits):
    """The sample as a course's files, after each (old, new) has been replaced in it."""
    cells = [
        new_markdown_cell("# Chapter 9. A sample"),
        new_code_cell(SET_UP),
        new_markdown_cell("## 9.1 A line\n\n**Predict.** Try the slope 37."),
        new_code_cell(LINE, outputs=stored("A line.")),
        new_markdown_cell("## 9.2 A queue"),
        new_code_cell(QUEUE, outputs=stored("Bars.")),
    ]
    for cell, (old, new) in itertools.product(cells, edits):
        cell.source = cell.source.replace(old, new)
    return {NAME: nbformat.writes(new_notebook(cells=cells)).encode()}


def explorers_of(page):
    """For each explorer of the page at this path, its frames by what the controls show."""
    scripts = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser").select(".explorer script")
    return [
        dict(zip(itertools.product(*(each["shown"] for each in data["controls"])), data["frames"], strict=True))
        for data in (json.loads(script.string) for script in scripts)
    ]
