"""Marks by hand, the lecturer's edits, and what is graded again."""

import shutil

import pytest

from qtlib_course.grading import progress
from qtlib_course.grading.report.feedback import file_names
from qtlib_course.grading.run.result import Result
from tests.qtlib_course.grading.classroom import FULL, MASTER, content, correct, rows, write

pytest.importorskip("nbgrader")


@pytest.fixture
def course(course_of):
    course = course_of({"Test Zoë.ipynb": correct(), "007.ipynb": correct(), "=cc.ipynb": correct()})
    assert course.run() == 0 and len(course.graded) == 3
    return course


def test_marks_by_hand_reach_the_totals_and_the_feedback_and_stay(course):
    course.edit("marks.csv", "Test Zoë,ch1-p6,3,,", 'Test Zoë,ch1-p6,3,2.5,"Good, but <b>why</b>?"\r\nTest Zoë,p1,,0.5')
    course.edit("marks.csv", "'=cc,ch1-p6,3,,", "'=cc,ch1-p6,3,0,")
    for late in ("dd", "ee"):
        write(course.folder, {f"{late}.ipynb": correct()})
        assert course.run() == 0 and course.graded == [late]
        assert course.score("Test Zoë") == FULL + 2.5 - 1.5
        assert [name for name, row in rows(course.out).items() if not row["note"]] == ["'=cc", "Test Zoë"]
    assert "Good, but &lt;b&gt;why" in (course.out / "feedback/Test Zoë.html").read_text(encoding="utf-8")
    assert "ee" in rows(course.out, "marks.csv")


@pytest.mark.parametrize(("separator", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16"), (";", "utf-8")])
def test_marks_as_a_spreadsheet_saves_them(course, separator, encoding):
    lines = [["Week 1"], ["Problem", "Student", "Mark", "Mine"], ["ch1-p6", "7", "1,5", "keep"], ["", "", "", ""]]
    (course.out / "marks.csv").write_bytes("\r\n".join(map(separator.join, lines)).encode(encoding))
    assert course.run() == 0
    assert course.score("007") == FULL + 1.5
    assert rows(course.out, "marks.csv")["7"]["Mine"] == "keep"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (b"007,ch1-p6,3,two,", "line 5: the mark 'two' is not a number"),
        (b"007,ch1-p6,3,nan,", "not a number"),
        (b"007,ch1-p6,3,4,", "more than the 3 points"),
        (b"007,ch1-p9,3,1,", "no problem 'ch1-p9'"),
        (b"007,p6,3,1,\n007,p6,3,2,", "second, different mark"),
        (b"007,p6,3,1,good, really", "more values than columns"),
        (b"Test Zo\xeb,ch1-p6,3,1,", "CSV UTF-8"),
    ],
)
def test_a_slip_in_the_marks_stops_the_run_and_changes_nothing(course, capsys, row, cause):
    (course.out / "marks.csv").write_bytes((course.out / "marks.csv").read_bytes() + row)
    before = {path: path.read_bytes() for path in course.out.glob("*.csv")}
    assert course.run() == 1
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in before} == before


def test_a_mark_for_nobody_is_reported(course, capsys):
    course.edit("marks.csv", "007,ch1-p6,3,,", "nobody,ch1-p6,3,1,")
    assert course.run() == 0
    assert "no submission from 'nobody'" in capsys.readouterr().err


def test_a_mark_typed_into_the_grades_counts_and_other_edits_are_kept(course):
    course.edit("grades.csv", "by hand,2,2,3,3,4,,", "by hand SEE ME,2,2,3,3,4,2,")
    course.edit("feedback/007.html", "</body>", "SEE ME</body>")
    for _ in range(2):
        assert course.run() == 0
        assert course.score("007") == FULL + 2
    kept = sorted(path.name for path in (course.out / "backup").iterdir() if b"SEE ME" in path.read_bytes())
    assert kept == ["007-1.html", "grades-1.csv"]


def test_a_new_answer_is_graded_again_and_its_old_mark_is_flagged(course):
    course.edit("marks.csv", "007,ch1-p6,3,,", "007,ch1-p6,3,1,")
    write(course.folder, {"007.ipynb": correct(p6="A better proof.")})
    assert course.run() == 0 and course.graded == ["007"]
    assert "changed since it was marked" in rows(course.out)["007"]["note"]
    course.edit("marks.csv", "007,ch1-p6,3,1,", "007,ch1-p6,3,3,")
    assert course.run() == 0
    assert (course.score("007"), rows(course.out)["007"]["note"]) == (FULL + 3, "")


def test_another_master_or_limit_grades_everybody_again(course, tmp_path):
    solutions = write(tmp_path / "mine", {"ch1/ch1.ipynb": MASTER.path.read_bytes()})
    assert course.run("--solutions", solutions) == 0 and course.graded == []
    write(solutions, {"ch1/ch1.ipynb": content(MASTER.notebook).replace(b"within=0.5", b"within=0.6")})
    assert course.run("--solutions", solutions) == 0 and len(course.graded) == 3
    assert course.run("--time-limit", 50) == 0 and len(course.graded) == 3


def test_a_master_that_fails_its_own_tests_stops_the_run_and_no_result_is_kept(course, monkeypatch, capsys):
    def broken(notebooks, *settings):
        for student in reversed(notebooks):
            yield student, Result({each.name: 0 for each in MASTER.problems}, notes=["No module named scipy"])

    write(course.folder, {"dd.ipynb": correct()})
    monkeypatch.setattr(progress, "grade_all", broken)
    assert course.run() == 1 and "No module named scipy" in capsys.readouterr().err
    monkeypatch.setattr(progress, "grade_all", course.workers)
    assert course.run() == 0 and course.score("dd") == FULL


def test_a_student_who_is_no_longer_there_is_not_lost_silently(course, capsys):
    (course.folder / "007.ipynb").unlink()
    assert course.run() == 0
    assert "007" in capsys.readouterr().err
    assert "007" in rows(course.out / "backup", "grades-1.csv") and "007" not in rows(course.out)
    assert not (course.out / "feedback/007.html").exists()


def test_a_lost_record_costs_only_time(course):
    course.edit("marks.csv", "007,ch1-p6,3,,", "007,ch1-p6,3,1,")
    shutil.rmtree(course.out / ".qtlib")
    assert course.run() == 0 and len(course.graded) == 3
    assert course.score("007") == FULL + 1


def test_the_folder_of_another_assignment_is_refused(course, capsys):
    course.edit(".qtlib/state.json", '"assignment": "ch1"', '"assignment": "ch2"')
    assert course.run() == 1
    assert "holds the grades of ch2" in capsys.readouterr().err


def test_feedback_files_are_distinct_and_stay_in_their_folder():
    names = file_names(["Aa", "aa", "a/b", "a?b", "..", "NUL", "x" * 300, "x" * 301]).values()
    assert len({name.casefold() for name in names}) == 8
    assert all(name.count("/") == name.count(".") == 1 and len(name) < 90 for name in names)
    assert "feedback/NUL.html" not in names


def test_installing_a_module_regrades_those_whose_import_failed(course_of, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(write(tmp_path / "modules", {"other.py": b""})))
    course = course_of({"aa.ipynb": correct()})
    course.run()
    course.import_failed = True
    write(course.folder, {"bb.ipynb": correct()})
    assert course.run() == 0 and course.run() == 0 and course.graded == []
    write(tmp_path / "modules", {"absent_bar.py": b""})
    assert course.run() == 0 and course.graded == ["bb"]


def test_regrade_runs_everybody_again_and_keeps_the_marks(course_of):
    course = course_of({"aa.ipynb": correct()})
    course.run()
    course.edit("marks.csv", "ch1-p6,3,,", "ch1-p6,3,2,")
    assert course.run("--regrade") == 0 and course.graded == ["aa"] and course.score("aa") == FULL + 2
