"""A mark by hand stays with its student, whatever happens to their name."""

import json
import shutil

import pytest

from qtlib_course.grading.report import spreadsheet
from tests.qtlib_course.grading.classroom import FULL, correct, moodle, rows, write


def give(course, mark):
    course.edit("marks.csv", "ch1-p6,3,,", f"ch1-p6,3,{mark},")


def as_release_1(course, name):
    """Put the folder of a class of one back as release 1.0 wrote it: with no ids, and under the name that it gave."""
    state = json.loads(course.text(".qtlib/state.json"))
    ((now, row),) = state["grades"].items()
    old = {key: state[key] for key in ("format", "assignment", "written")}
    old["grades"] = {name: dict(list(row.items())[:-3]) | {"student": name}}
    old["marked"] = {key.replace(now, name): {"shown": each["shown"]} for key, each in state["marked"].items()}
    files = {"grades.csv": spreadsheet.encode(list(old["grades"][name]), old["grades"].values())}
    files["marks.csv"] = f"student,problem,max_points,mark,comment\n{name},ch1-p6,3,2,Good".encode()
    write(course.out, files | {".qtlib/state.json": json.dumps(old).encode()})


def marks_of(course):
    return {name: row["ch1-p6"] for name, row in rows(course.out).items()}


@pytest.mark.parametrize("lost", ["nothing", "the record", "the ids", "their format"])
def test_a_mark_survives_a_namesake_who_arrives_later(course_of, capsys, lost):
    course = course_of({moodle("Ann", 502): correct()})
    course.run()
    give(course, 2)
    if lost == "the record":
        shutil.rmtree(course.out / ".qtlib")
    if lost == "their format":
        course.edit("marks.csv", ",502", ",502.00")
    if lost == "the ids":
        write(course.out, {"marks.csv": b"student,problem,mark\nAnn,6,2"})
    write(course.folder, {moodle("Ann", 501): correct()})
    for _ in range(2):
        assert course.run() == 0 and marks_of(course) == {"Ann (501)": "", "Ann (502)": "2"}
    assert "no longer" not in capsys.readouterr().err and rows(course.out)["Ann (502)"]["note"] == ""


def test_a_mark_follows_a_new_name_and_is_not_inherited_with_the_old_one(course_of, capsys):
    course = course_of({moodle("Ann", 501): correct()})
    course.run()
    write(course.out, {"marks.csv": b"student,problem,mark\nAnn,6,2"})
    (course.folder / moodle("Ann", 501, "")).rename(course.folder / moodle("Ann", 502, ""))
    for _ in range(2):
        assert course.run() == 0 and marks_of(course) == {"Ann": ""}
        assert "with the id 501" in capsys.readouterr().err
    write(course.folder, {moodle("Ann Married", 501): correct()})
    assert course.run() == 0 and marks_of(course) == {"Ann": "", "Ann Married": "2"}


def test_a_mark_given_anonymously_reaches_the_named_student(course_of):
    course = course_of({"anon_Zk2Lm_9003_ch1.ipynb": correct()})
    course.run()
    give(course, 2)
    (course.folder / "anon_Zk2Lm_9003_ch1.ipynb").rename(course.folder / "doe_5_9003_ch1.ipynb")
    assert course.run() == 0 and marks_of(course) == {"doe": "2"}


def test_a_copied_row_with_another_students_id_is_refused(course_of, capsys):
    course = course_of({moodle("Ann", 501): correct(), moodle("Bo", 502): correct()})
    course.run()
    course.edit("marks.csv", "Ann,ch1-p6,3,,", "Bo,ch1-p4,3,1,")
    assert course.run() == 1 and "the name of Bo, but the id of Ann" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "then", "now"),
    [
        ("Søren.ipynb", "S¢ren", "Søren"),
        ("anon_Zk2Lm_9003_ch1.ipynb", "anon_Zk2Lm_9003", "anon_Zk2Lm"),
        ("Set_s2_attempt_2026-10-05-12-00-02_ch1.ipynb", "Set_s2_attempt_2026-10-05-12-00-02", "s2"),
        ("5-7 - Ann - 4 Oct 2026 900/ch1.ipynb", "5-7 - Ann - 4 Oct 2026 900", "Ann"),
    ],
)
def test_marks_from_release_1_are_found_under_the_names_that_it_gave(course_of, capsys, file, then, now):
    course = course_of({file: correct()})
    course.run()
    as_release_1(course, then)
    assert course.run() == 0 and marks_of(course) == {now: "2"} and not capsys.readouterr().err


@pytest.mark.parametrize(("proof", "mark"), [("Another proof.", "2"), ("Mine.", "")])
def test_in_a_folder_with_no_ids_a_namesake_is_told_by_the_answers_or_not_at_all(course_of, capsys, proof, mark):
    course = course_of({moodle("Ann", 502): correct(p6="Mine.")})
    course.run()
    as_release_1(course, "Ann")
    write(course.folder, {moodle("Ann", 501): correct(p6=proof)})
    assert course.run() == 0 and marks_of(course) == {"Ann (501)": "", "Ann (502)": mark}
    assert ("could be Ann (501) or Ann (502)" in capsys.readouterr().err) == (not mark)


@pytest.mark.parametrize(
    ("encoding", "name", "comment"),
    [
        ("cp1252", "Søren", "Très bien – it’s “right”"),
        ("cp1252", "Łukasz", "Größe"),
        ("cp1250", "Dvořák", "Výborně"),
        ("cp1251", "Иван", "Хорошо"),
        ("mac_roman", "Zoë", "Très bien"),
        ("cp932", "山田", "よい"),
        ("utf-16-le", "Zoë", "Très bien"),
    ],
)
def test_marks_in_excels_default_encoding(course_of, encoding, name, comment):
    course = course_of({f"{name}.ipynb": correct()})
    sheet = f"sep=;\r\nstudent;problem;mark;comment\r\n{name};ch1-p6;1,5;{comment}\r\n"
    write(course.out, {"marks.csv": sheet.encode(encoding, errors="replace")})
    assert course.run() == 0 and course.score(name) == FULL + 1.5
    assert comment in course.text(f"feedback/{name}.html")
