import ast
import math
import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from qtlib.display import controls
from qtlib.display.controls import choice, slider, toggle
from qtlib_course.publishing.material import course_files
from qtlib_course.publishing.site.course import find_pages
from qtlib_course.publishing.site.explorers.dials import dial_of
from qtlib_course.publishing.site.explorers.grid import thinned
from qtlib_course.publishing.site.explorers.prose import numbers_in, text_about

LOAD = slider("load", 0.1, 0.99, 0.01, value=0.83)


def kept(built, text, most):
    """What each of these controls shows once they are thinned."""
    dials = [dial_of("", control.build()) for control in built]
    return [[dial.shown[at] for at in each] for dial, each in zip(dials, thinned(dials, text, most), strict=True)]


def test_a_grid_that_fits_is_whole():
    assert kept([slider("n", 1, 3), choice("law", ["a", "b"]), toggle("on")], "", 12) == [
        ["1", "2", "3"],
        ["a", "b"],
        ["no", "yes"],
    ]


@pytest.mark.parametrize("most", [60, 150, 1000])
def test_a_thinned_grid_uses_its_allowance_and_spreads_it(most):
    loads, sizes, laws = kept([LOAD, slider("n", 0, 80), choice("law", ["a", "b"])], "Try 0.37 and 7.", most)
    assert most / 2 < len(loads) * len(sizes) * len(laws) <= most
    assert {"0.10", "0.37", "0.83", "0.99"} <= set(loads) and {"0", "7", "40", "80"} <= set(sizes)
    assert laws == ["a", "b"] and 0.5 <= len(loads) / len(sizes) <= 2


@pytest.mark.parametrize(
    "text, named",
    [
        ("By (0.25) in section 0.30, at load 2", []),
        (r"Set $\rho=0.37$.", ["0.37"]),
        (r"Busy for 45% or $46\%$ of the time", ["0.45", "0.46"]),
        (r"A load of 2/3, $\tfrac34$ or $\frac{1}{5}$", ["0.20", "0.67", "0.75"]),
        ("Make it a half.", ["0.50"]),
        ("It jumps just below $\\rho=0.6$, unlike anything at 0.2.", ["0.20", "0.59", "0.60", "0.61"]),
        ("Set it to 0.3. One notch is enough.", ["0.29", "0.30", "0.31", "0.82", "0.84"]),
    ],
)
def test_the_ends_the_opening_and_what_the_text_names_survive_any_thinning(text, named):
    assert kept([LOAD], text, 1) == [sorted(["0.10", "0.83", "0.99", *named])]


def test_other_ways_to_write_a_number():
    assert numbers_in("twenty-five, $-3$, 4,000 and $10^{-2}$") >= {25, -3, 4000, 0.01}


def test_logarithmic_sliders_and_an_opening_between_two_steps():
    assert kept([slider("mean", 0.1, 10, 0.1, value=1.5, log=True)], "Try 2.", 1) == [["0.1", "1.5", "2", "10"]]


def test_which_text_is_about_an_explorer():
    cells = [
        new_markdown_cell("The last slider at 1.\n\n## Section 12\n\nFar above: 2.\n\nThe explorer below at 3."),
        new_code_cell(),
        new_markdown_cell("Another matter: 4.\n\n### Subsection\n\nNear: 5."),
        new_markdown_cell("**Predict.** 6"),
        new_code_cell("helper = 7"),
        new_code_cell("explore()"),
        new_markdown_cell("The answer: 8.\n\n### Next\n\nSomething else: 9."),
        new_code_cell(),
        new_markdown_cell("Go back to the slider and try 10.\n\n## Next section\n\nIts slider at 11."),
    ]
    assert numbers_in(text_about(cells, 5)) == {3, 5, 6, 8, 10}


def sliders_of_the_course():
    """Each slider of each explorer, with the cells around it, read from the code without running the chapters."""
    for page in find_pages(course_files()):
        cells, named = page.notebook.cells, {}
        for number, cell in enumerate(cells):
            if cell.cell_type != "code" or page.is_exercise:
                continue
            named |= dict(re.findall(r"^(\w+) = (slider\(.*\))$", cell.source, re.M))
            calls = [node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Call)]
            for argument in (each for call in calls if ast.unparse(call.func) == "explore" for each in call.keywords):
                code = named.get(ast.unparse(argument.value), ast.unparse(argument.value))
                if code.startswith("slider("):
                    yield eval(code, vars(controls)), cells, number


def test_every_chapter_keeps_each_value_that_its_questions_and_answers_name():
    tried = 0
    for control, cells, number in sliders_of_the_course():
        [shown] = kept([control], text_about(cells, number), 1)
        around = cells[number - 1].source.split("\n\n")[-1] + cells[number + 1].source.split("</details>")[0]
        around = re.sub(r"\(\d\.\d+\)|section\s\d\.\d+|chapter\s\d", "", around)
        for numeral in re.findall(r"(?<![\d.,])\d+(?:\.\d+)?(?!,\d)", around):
            if any(math.isclose(float(numeral), value) for value in controls.positions(control.build())):
                assert float(numeral) in map(float, shown), (cells[number].source.splitlines()[0], numeral)
                tried += 1
    assert tried > 100
