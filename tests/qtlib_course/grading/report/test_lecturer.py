"""Partial credit in the output folder, the options that choose what counts, the summary, and changed scores."""

import csv
import json
import re

import pytest

from qtlib_course.grading import progress
from tests.qtlib_course.grading.classroom import FULL, MASTER, content, correct, model, rows, write
from tests.qtlib_course.grading.course import Course

pytest.importorskip("nbgrader")
ONE_MISTAKE = "def true_claims(): return 'bcef'"
WRONG_STEP = model("p3").replace("return 3", "return 4")
ODD_ERROR = "def departure_covariance(*given): raise type('<script>', (Exception,), {})('<b>')"


@pytest.fixture
def course(course_of):
    notebooks = {
        "aa.ipynb": correct(),
        "bb.ipynb": correct(p1=ONE_MISTAKE, p3=WRONG_STEP),
        "cc.ipynb": correct(p1=ONE_MISTAKE, p2="", p8=ODD_ERROR),
    }
    return course_of(notebooks)


def words(page):
    return " ".join(re.sub(r"<[^>]*>", " ", page.partition("<body>")[2]).split())


def changes(course):
    lines = csv.DictReader(course.text("changes.csv").lstrip("\ufeff").splitlines())
    return [tuple(line[key] for key in ("student", "problem", "before", "after", "why")) for line in lines]


def test_feedback_scores_each_part_and_keeps_the_answer_back(course):
    assert course.run() == 0 and course.score("bb") == 20.83
    page = words(course.text("feedback/bb.html"))
    assert "1.33 / 2 You have misjudged 1 of the claims." in page and "(c)" not in page
    assert "The faulty step 0 / 0.5 Your answer has the right form, but is not the right one." in page
    assert "free_window 2.5 / 2.5 All tests pass." in page
    assert "No answer was found for mean_periods" in words(course.text("feedback/cc.html"))
    assert rows(course.out, "hidden_failures.csv")["bb"]["part"] == "the faulty step"
    assert not (course.out / "changes.csv").exists()


def test_the_options_run_no_code_again_and_leave_nothing_stale(course):
    assert course.run() == 0
    first = {name: course.text(name) for name in ("grades.csv", "summary.html", "feedback/bb.html")}
    assert course.run("--all-or-nothing") == 0 and course.score("bb") == FULL - 5
    assert "2.5 / " not in course.text("feedback/bb.html") and "all its points or none" in course.text(
        "feedback/bb.html"
    )
    assert course.run("--problems", "1-2, 3", "--all-or-nothing") == 0 and course.score("bb") == 2
    assert course.run() == 0 and course.graded == []
    assert {name: course.text(name) for name in first} == first


def test_only_the_problems_that_were_set_count_anywhere(course):
    course.notes = ["problem 8 (ch1-p8) ran past the time limit of 20 s"]
    assert course.run("--problems", "5,1,2") == 0
    row = rows(course.out)["bb"]
    assert list(row.values())[:-3] == ["bb", "ch1", "7.33", "8", "graded", "", "1.33", "2", "", "", "4", "", "", ""]
    for name in ("feedback/bb.html", "summary.html"):
        assert re.findall(r"Problem (\d)", course.text(name)) == ["1", "2", "5"] and "of 8 points" in course.text(name)
    assert "ch1-p3" not in course.text("hidden_failures.csv") and not rows(course.out, "marks.csv")
    assert not (course.out / "written_answers.ipynb").exists()


def test_marks_by_hand_outlast_a_run_that_leaves_their_problem_out(course, capsys):
    course.run()
    course.edit("marks.csv", "aa,ch1-p6,3,,", "aa,ch1-p6,3,2.5,Good")
    course.edit("grades.csv", "1.33,2,2.5,3,4,,", "1.33,2,2.5,3,4,1,")
    assert course.run("--problems", "1") == 0 and course.score("aa") == 2
    assert "leaves out: 2. They stay in marks.csv" in capsys.readouterr().out
    assert not (course.out / "written_answers.ipynb").exists()
    assert course.run() == 0 and (course.score("aa"), course.score("bb")) == (FULL + 2.5, 21.83)
    assert "Good" in course.text("feedback/aa.html") and "Rubric" in course.text("written_answers.ipynb")


def test_a_problem_that_the_set_lacks_is_named(course, capsys):
    assert course.run("--problems", "1,9") == 1 and not course.out.exists()
    assert "ch1 has no problem 9. Choose from 1, 2, 3, 4, 5, 6, 7, 8." in capsys.readouterr().err


@pytest.mark.parametrize("text", ["", "1,,2", "one", "3-1", "1.5", "1 2"])
def test_a_list_that_cannot_be_read_is_refused(course, capsys, text):
    with pytest.raises(SystemExit):
        course.run("--problems", text)
    assert "such as 1,2,5-7" in capsys.readouterr().err


def test_the_summary_gives_means_and_the_commonest_failures_as_text(course):
    write(course.folder, {"dd.ipynb": b"{"})
    course.run()
    page = course.text("summary.html")
    assert "3 graded, 1 not graded" in page and "<script" not in page and "&lt;script&gt;" in page
    for expected in [
        "Problem 1. True or false 2 1.55 1 of 3 0",
        "The mean busy period 1 0.67 2 of 3 1",
        "The faulty step 0.5 0.33 2 of 3 0",
        "What 2 1 hidden misjudged claim (c) 1 3, the faulty step hidden wrong",
    ]:
        assert expected in words(page)


def test_a_class_with_nobody_graded_has_a_summary(tmp_path):
    course = Course(tmp_path, {"aa.ipynb": b"{", "bb.ipynb": b""})
    assert course.run() == 0 and "0 graded, 2 not graded" in course.text("summary.html")


def test_a_folder_of_release_1_gains_partial_credit_and_says_whose(course, capsys):
    course.run("--all-or-nothing")
    course.edit("marks.csv", "bb,ch1-p6,3,,", "bb,ch1-p6,3,2,")
    course.run("--all-or-nothing")
    state = json.loads(course.text(".qtlib/state.json"))
    old = {key: state[key] for key in ("format", "assignment", "written", "marked", "grades")}
    (course.out / ".qtlib/state.json").write_text(json.dumps(old))
    capsys.readouterr()

    assert course.run() == 0
    assert changes(course) == [
        ("bb", "ch1-p1", "0", "1.33", "partial credit for the claims that are judged rightly"),
        ("bb", "ch1-p3", "0", "2.5", "partial credit for `free_window`"),
        ("cc", "ch1-p1", "0", "1.33", "partial credit for the claims that are judged rightly"),
    ]
    said = capsys.readouterr().out
    assert "bb: 19 -> 22.83\n    ch1-p1, 0 -> 1.33: partial credit" in said and "aa:" not in said
    assert course.run() == 0 and "changed" not in capsys.readouterr().out and len(changes(course)) == 3


def test_each_change_has_its_reason(course):
    def newest(*options):
        before = len(changes(course)) if (course.out / "changes.csv").exists() else 0
        assert course.run(*options) == 0
        return {(student, problem, why) for student, problem, _, _, why in changes(course)[before:]}

    course.run()
    write(course.folder, {"bb.ipynb": correct(p3=WRONG_STEP), "cc.ipynb": b""})
    assert newest() == {("bb", "ch1-p1", "the answer has changed"), ("cc", "", "not graded: cc.ipynb is empty")}
    for old, new, why in [
        ("", 1, "marked by hand"),
        (1, 2, "the mark by hand has changed"),
        (2, "", "the mark by hand was cleared"),
    ]:
        course.edit("marks.csv", f"aa,ch1-p6,3,{old},", f"aa,ch1-p6,3,{new},")
        assert newest() == {("aa", "ch1-p6", why)}
    assert newest("--all-or-nothing") == {("bb", "ch1-p3", "no partial credit under --all-or-nothing")}
    left_out = newest("--all-or-nothing", "--problems", "1-7")
    assert left_out == {(student, "ch1-p8", "left out by --problems") for student in ("aa", "bb")}
    assert ("aa", "ch1-p8", "counted, after being left out by --problems") in newest()


def test_a_changed_master_is_given_as_the_reason(course, tmp_path, monkeypatch):
    def lenient(notebooks, *settings):
        return course.workers(dict.fromkeys(notebooks, correct()))

    course.run()
    solutions = write(tmp_path / "mine", {"ch1/ch1.ipynb": content(MASTER.notebook)})
    monkeypatch.setattr(progress, "grade_all", lenient)
    assert course.run("--solutions", solutions) == 0 and course.score("bb") == FULL
    assert {change[-1] for change in changes(course)} == {"the master has changed"}
