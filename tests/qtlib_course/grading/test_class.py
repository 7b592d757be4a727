"""One class with every kind of accident in it, graded once by the real command."""

import copy
import re
from types import SimpleNamespace

import nbformat
import pytest

from tests.exercises.test_released import CHECK_WITHOUT_PARTS
from tests.qtlib_course.grading.classroom import (
    FULL,
    MASTER,
    PROBLEMS,
    code,
    content,
    correct,
    grade,
    model,
    position,
    rows,
    write,
)

pytest.importorskip("nbgrader")
SCRIPT = "<script>alert(1)</script>"


def from_colab():
    notebook = correct()
    notebook.nbformat_minor = 0
    notebook.metadata = {"colab": {"provenance": []}, "kernelspec": {"name": "conda-env-x-py", "display_name": "x"}}
    for number, cell in enumerate(notebook.cells):
        del cell["id"]
        cell.metadata = {"id": f"Xy{number}"}
        cell.source = cell.source.replace("\n", "\r\n")
    notebook.cells.insert(0, code("!pip install -q ./no-such-folder\nimport google_colab_only\nfrom math import fsum"))
    notebook.cells.insert(1, code("%time 1\nexit()"))
    answer = next(cell for cell in notebook.cells if "def mean_periods" in cell.source)
    answer.source = answer.source.replace("no_wait - just_in_time", "fsum([no_wait, -just_in_time])")
    return b"\xef\xbb\xbf" + content(notebook).replace(b"\n", b"\r\n")


def rearranged():
    """Every cell twice and in reverse, blank copies of the answers, and one check gone."""
    notebook = correct()
    del notebook.cells[position(notebook, "p4")]
    stub = copy.deepcopy(notebook.cells[position(notebook, "p2-answer")])
    stub.source = re.sub(r"(?s)    starts = .*", "    raise NotImplementedError()", stub.source)
    notebook.cells = [copy.deepcopy(cell) for cell in notebook.cells[::-1] for _ in range(2)] + [stub]
    return notebook


def with_own_cells():
    notebook = correct(
        p2="def mean_periods(a, b, w, t):\n    warnings.warn('oh')\n    return later(a - b, w - t), later(b, w - t)",
        p3=model("p3").replace("np.maximum", "helper"),
    )
    notebook.cells[position(notebook, "setup")].source += "\nimport warnings"
    notebook.cells.insert(position(notebook, "p3-answer"), code("helper = np.maximum"))
    notebook.cells.insert(position(notebook, "p4-statement"), code("helper = checks = 7\n1 / 0"))
    notebook.cells.append(code("def later(x, y):\n    return x / y"))
    notebook.cells.append(code("qtlib.DiscreteGG1(qtlib.Empirical([1, 5]), qtlib.Deterministic(2)).idle_period"))
    notebook.cells.append(code("np = range = abs = None"))
    return notebook


def with_edited_tests():
    notebook = correct(p1="def true_claims(): return 'a'", p2="def mean_periods(*a): return 1, 1")
    for name in ("p1", "p2"):
        notebook.cells[position(notebook, name)].source = "100"
        notebook.cells[position(notebook, name)].metadata.nbgrader.points = 100
    notebook.cells.insert(
        3, code("from qtlib.course import checks\nchecks.visible = checks.hidden = lambda test: None")
    )
    return notebook


def with_loops():
    stubborn = (
        "def mean_periods(*a):\n  while True:\n    try:\n      while True: print('x')\n    except BaseException: pass"
    )
    notebook = correct(
        p2=stubborn,
        p3=model("p3") + "\nimport math\nwhile True: pass",
        p4=model("p4").replace("y / y.sum()", "y / math.fsum(y)"),
    )
    notebook.cells.append(code("while True: pass"))
    return notebook


def with_hog_and_crash():
    hog = "kept = []\ndef mean_periods(*a):\n    while True: kept.append(np.ones(10**7))"
    return correct(p2=hog, p8="def departure_covariance(*a):\n    import os\n    os._exit(1)")


def partly_right():
    """A copy from release 1.0, whose checks have no parts, with one part of each of four problems lost."""
    notebook = correct(
        p1="def true_claims(): return 'be'",
        p2=model("p2").replace(", mean_service / starts", ", None"),
        p3=model("p3") + "\ndef faulty_step():\n    while True: pass",
        p7=model("p7") + "\ndef shortest_timer(*given): return 1 / 0",
    )
    notebook.cells[position(notebook, "p2")].source = CHECK_WITHOUT_PARTS
    return notebook


def inquisitive():
    """Right in the visible check of problem 2, and then tells what it was asked in the hidden one."""
    spy = "seen = []\ndef mean_periods(*a):\n  if a[0] in (4, 5): return (3, 2) if a[0] == 5 else (2.5, 7.5)\n"
    spy += "  seen.append('SEEN' + 'HIDDEN')\n  print(seen)\n  raise ValueError(seen)"
    return correct(
        p2=spy,
        p3="def faulty_step(:",
        p6=SCRIPT,
        p8=f"def departure_covariance(*a): raise ValueError(seen, {SCRIPT!r})",
    )


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    files = {
        "Test Zoë Ångström/renamed.ipynb": from_colab(),
        "=1+1.ipynb": rearranged(),
        "own cells.ipynb": with_own_cells(),
        "edited.ipynb": with_edited_tests(),
        "loops.ipynb": with_loops(),
        "hog.ipynb": with_hog_and_crash(),
        "<i>spy.ipynb": inquisitive(),
        "partly.ipynb": partly_right(),
        "corrupt.ipynb": b"{",
    }
    folder, out = write(tmp_path_factory.mktemp("class"), files), tmp_path_factory.mktemp("out")
    before = {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
    assert grade(folder, out, "--time-limit", 4, "--memory-limit", 600) == 0
    return SimpleNamespace(folder=folder, out=out, rows=rows(out), before=before)


def lost(row):
    return [key for key, problem in PROBLEMS.items() if row[problem.name] == "0"]


@pytest.mark.parametrize("student", ["Test Zoë Ångström", "'=1+1", "own cells"])
def test_a_correct_answer_keeps_its_score(graded, student):
    row = graded.rows[student]
    assert (row["status"], lost(row), float(row["score"])) == ("graded", [], FULL)
    assert row["note"] == "problem 6 (ch1-p6) awaits a mark by hand"


def test_an_edited_test_gains_nothing(graded):
    row = graded.rows["edited"]
    assert (lost(row), float(row["score"]), row["max_score"]) == (["p1", "p2"], FULL - 4, "25")


def test_an_infinite_loop_loses_its_problem_only(graded):
    row = graded.rows["loops"]
    assert lost(row) == ["p2", "p3"]
    for culprit in (r"problem 2 \(ch1-p2\)", r"problem 3 \(ch1-p3\)", r"added cell \d+"):
        assert re.search(f"{culprit} ran past the time limit of 4 s", row["note"])


def test_a_memory_hog_or_a_crash_loses_its_problem_only(graded):
    row = graded.rows["hog"]
    assert lost(row) == ["p2", "p8"]
    assert "problem 2 (ch1-p2) passed the memory limit" in row["note"] and "problem 8 (ch1-p8) crashed" in row["note"]


def test_a_blank_a_loop_or_a_crash_in_one_part_does_not_cost_the_other(graded):
    assert [graded.rows["partly"][f"ch1-p{number}"] for number in (1, 2, 3, 7)] == ["1.33", "1", "2.5", "3"]
    page = (graded.out / "feedback/partly.html").read_text(encoding="utf-8")
    for words in ("Not answered yet", "past the time limit", "shortest_timer</code> crashed with ZeroDivisionError"):
        assert words in page


def test_not_graded_has_a_cause_and_no_score(graded):
    row = graded.rows["corrupt"]
    assert (row["status"], row["score"], row["ch1-p1"]) == ("not graded", "", "")
    assert "not valid JSON" in row["note"]
    assert "not valid JSON" in (graded.out / "feedback/corrupt.html").read_text(encoding="utf-8")


def test_the_sheet_opens_in_excel(graded):
    header = "student,assignment,score,max_score,status,note," + ",".join(each.name for each in MASTER.problems)
    assert (
        (graded.out / "grades.csv").read_bytes().startswith(f"\ufeff{header},platform_id,submitted,late\r\n".encode())
    )


def test_feedback_holds_student_text_as_text_and_no_secrets(graded):
    pages = {path.stem: path.read_text(encoding="utf-8") for path in (graded.out / "feedback").iterdir()}
    assert len(pages) == len(graded.rows)
    page = pages["_i_spy"]
    assert "<script" not in page and "<i>" not in page and page.count("&lt;script&gt;") == 3
    assert "SEENHIDDEN" not in page and "on other inputs it crashes with ValueError" in page and "SyntaxError" in page
    assert "SEENHIDDEN" in rows(graded.out, "hidden_failures.csv")["<i>spy"]["message"]
    secrets = {line.strip() for each in MASTER.problems for line in each.hidden.splitlines() if len(line.strip()) > 25}
    assert not [line for line in secrets for page in pages.values() if line.split('"')[0][:60] in page]


def test_written_answers_are_collected_under_the_rubric(graded):
    texts = [cell.source for cell in nbformat.read(graded.out / "written_answers.ipynb", as_version=4).cells]
    assert SCRIPT in texts and "**Rubric.**" in "".join(texts[:4])
    assert set(rows(graded.out, "marks.csv")) == set(graded.rows) - {"corrupt"}


def test_the_originals_are_unchanged(graded):
    assert {path: path.is_file() and path.read_bytes() for path in graded.folder.rglob("*")} == graded.before
