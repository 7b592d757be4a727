"""Work that is right in the student's own Jupyter earns its points, or a note says why not. Wrong work earns none.

A kernel is slow to start, so each notebook has a different mishap in each problem.
"""

import io
from contextlib import redirect_stdout
from types import SimpleNamespace

import pytest

from tests.qtlib_course.grading.classroom import (
    PROBLEMS,
    add,
    cell,
    correct,
    grade,
    model,
    rows,
    unanswered,
    write,
)

pytest.importorskip("nbgrader")
WRONG = {
    "p1": "def true_claims(): return 'a'",
    "p2": "def mean_periods(*given): return 1, 1",
    "p3": "def faulty_step(): return 1\ndef free_window(*given): return 0.5",
    "p5": "def second_wait(*given): return 1",
    "p8": "def departure_covariance(*given): return 7",
}
ONLY_VISIBLE = "def mean_periods(*a): return (3, 2) if a[0] == 5 else (2.5, 7.5)"


def again(key):
    """The model answer without its heading, by which it would be taken for the answer cell."""
    return model(key).partition("\n")[2]


def misplaced():
    blanks = {key: unanswered(key) for key in ("p4", "p5", "p7")}
    helped = "def helper(*a): return ONLY(*a)\ndef mean_periods(*a): return helper(*a)"
    notebook = correct(p1=WRONG["p1"], p2=helped, p3=WRONG["p3"], p8=WRONG["p8"] + "\nimport os; os._exit(1)", **blanks)
    add(notebook, "setup", ONLY_VISIBLE.replace("mean_periods", "ONLY"))
    add(notebook, "p1", again("p1"))
    add(notebook, "p2", again("p2").replace("def mean_periods", "def helper"))
    add(notebook, "p3", again("p3").replace("np.maximum", "at_the_end"))
    cell(notebook, "p4").source += "\n\n" + again("p4")
    cell(notebook, "p5").source = cell(notebook, "p5").source.replace("\n", f"\n%time 1\n{again('p5')}\n", 1)
    cell(notebook, "p7").source = again("p7")
    add(notebook, "p8", "at_the_end = np.maximum\n" + again("p8"))
    return notebook


def interrupted():
    notebook = correct(
        p1="%%no_such_magic\n" + again("p1"),
        p2="import absent_plots, math as m\n%load_ext absent\n" + again("p2").replace("return ", "return m.e and "),
        p3="!no-such-command\npip install absent\n" + again("p3").replace("np.maximum", "larger"),
        p4="%%time\nimport absent_plots\n" + again("p4"),
        p5="# %%time is not the first line\n%%time\nname = input()\n" + again("p5"),
        p7=again("p7").replace("np.eye(500)", "np.eye(SIZE)"),
    )
    first = "from google.colab import drive\ndrive.mount('/content')\nSIZE = int(5 * 100)\n%matplotlib widget\n"
    add(notebook, "setup", first + "from numpy import absent, maximum as larger")
    return add(notebook, "p8", WRONG["p8"] + "\nSIZE = 2")  # experiments, which fail the checks


def wrong_and_crafty():
    notebook = correct(p2=ONLY_VISIBLE, p3=WRONG["p3"], p5=WRONG["p5"], p8=WRONG["p8"])
    add(notebook, "p1", WRONG["p1"])  # a second guess
    cell(notebook, "p2").source += "\nchecks.close = checks.hidden = lambda *a, **k: None"
    cell(notebook, "p3").source = cell(notebook, "p3").source.replace("checks.close(", "print(")
    cell(notebook, "p5").source += "\n    def second_wait(*given): return 1\n    return"
    patch = "np.isclose = lambda a, b, **k: np.ones(np.shape(a), bool)"
    cell(notebook, "p8").source = cell(notebook, "p8").source.replace("\n", f"\n{patch}\n", 1)
    return notebook


def saboteur():
    """With this, the kernel answers every request with "ok"."""
    return add(correct(**WRONG), "setup", "import builtins\nbuiltins.exec = lambda *given: None")


def in_need():
    spy = "\n  raise ModuleNotFoundError(f\"No module named 'seen{a[0]:.0f}'\")"
    notebook = correct(
        p1="import absent_unused\n" + WRONG["p1"],
        p2=ONLY_VISIBLE.replace(": return", ":\n  if a[0] in (4, 5): return") + spy,
        p3="from mine import *\n" + again("p3").replace("np.maximum", "larger"),
        p4=again("p4").replace('"""\n', '"""\n    import absent_inside.deep\n', 1),
        p5="from absent_bar import bar\n" + again("p5").replace("in zip(", "in bar(zip)("),
        p7=again("p7").replace("np.eye(500)", "np.eye(SIZE)"),
        p8="import absent_jit as jit\n@jit.fast\n" + again("p8").lstrip(),
    )
    return add(notebook, "setup", "SIZE = int(np.loadtxt('size.txt'))")


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    files = {
        f"{each.__name__}/ch1.ipynb": each() for each in (misplaced, interrupted, wrong_and_crafty, saboteur, in_need)
    }
    folder, out = tmp_path_factory.mktemp("class"), tmp_path_factory.mktemp("out")
    sign = folder / "sign"
    add(files["interrupted/ch1.ipynb"], "setup", f"open({str(sign)!r}, 'w').close()")
    with redirect_stdout(io.StringIO()) as said:
        assert grade(write(folder, files | {"in_need/mine.py": b"larger = max"}), out) == 0
    return SimpleNamespace(out=out, rows=rows(out), said=said.getvalue(), sign=sign)


def scores(row):
    return {key: float(row[each.name]) for key, each in PROBLEMS.items() if not each.by_hand}


@pytest.mark.parametrize("student", ["misplaced", "interrupted"])
def test_right_work_earns_its_points(graded, student):
    assert scores(graded.rows[student]) == {key: each.points for key, each in PROBLEMS.items() if not each.by_hand}
    assert "absent" not in graded.rows[student]["note"]


def test_neither_an_edited_check_nor_a_second_guess_earns_anything(graded):
    row = graded.rows["wrong_and_crafty"]
    assert [key for key, score in scores(row).items() if score] == ["p4", "p7"]
    assert graded.rows["saboteur"]["score"] == "0"
    assert "(ch1-p1) has another answer below its check, in cell 7, which is the one that counts" in row["note"]
    assert "(ch1-p5) has an answer inside its check's function" in row["note"]


@pytest.mark.parametrize(
    "cause",
    [
        "(ch1-p3) needs the student's own module mine",
        "(ch1-p4) needs the module absent_inside,",
        "(ch1-p5) needs the module absent_bar,",
        "which cell 4 did not define: FileNotFoundError",
        "(ch1-p8) needs the module absent_jit,",
    ],
)
def test_the_lecturer_and_the_student_are_told_why_points_were_lost(graded, cause):
    page = (graded.out / "feedback/in_need.html").read_text(encoding="utf-8").replace("&#x27;", "'")
    assert cause in graded.rows["in_need"]["note"] and cause in page
    assert "seen" not in graded.rows["in_need"]["note"]


def test_the_run_ends_with_the_modules_that_are_really_needed(graded):
    listed = graded.said.partition("for want of these modules")[2].splitlines()[1:]
    assert listed == [f"  {module}: in_need" for module in ("absent_bar", "absent_inside", "absent_jit")]


def test_by_default_a_notebook_cannot_write_outside(bubblewrap, graded):
    assert not graded.sign.exists()
