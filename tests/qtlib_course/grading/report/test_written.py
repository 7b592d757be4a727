"""A written answer awaits a mark wherever it is, and the lecturer is shown it."""

import copy

import nbformat
import pytest

from tests.qtlib_course.grading.classroom import (
    FULL,
    MASTER,
    add,
    cell,
    correct,
    rows,
    unanswered,
    write,
    zipped,
)

PICTURE = {"image/png": "aGVyZQ=="}
HERE = "Here it is, by induction"


def without_proof():
    return correct(p6=unanswered("p6"))


def appended(name, text):
    notebook = without_proof()
    cell(notebook, name).source += f"\n{text}"
    return notebook


def with_a_picture():
    notebook = add(without_proof(), "p8", "", "markdown")
    notebook.cells[-1].attachments = {"Here.png": PICTURE}
    return notebook


def with_a_shown_picture():
    notebook = add(without_proof(), "p8", "Image('Here.png')")
    notebook.cells[-1].outputs = [nbformat.v4.new_output("display_data", data=PICTURE)]
    return notebook


def shown(course):
    notebook = nbformat.read(course.out / "written_answers.ipynb", as_version=4)
    nbformat.validate(notebook)
    return nbformat.writes(notebook)


def test_other_text_awaits_a_mark(course_of):
    notebooks = {
        "last cell": add(without_proof(), "p8", HERE, "markdown"),
        "first cell": add(without_proof(), "title", HERE, "markdown"),
        "comment": add(without_proof(), "p8", f"# {HERE}"),
        "string": add(without_proof(), "p8", f"print('{HERE}')"),
        "prose as code": add(without_proof(), "p8", HERE),
        "statement": appended("p6-statement", HERE),
        "answer above": appended("p5-answer", f"# Problem 6: {HERE}"),
        "answer below": appended("p7-answer", f"# {HERE}.\n" * 3),
        "check above": appended("p5", f"# Proof. {HERE}"),
        "picture": with_a_picture(),
        "shown picture": with_a_shown_picture(),
    }
    course = course_of({f"{name}.ipynb": notebook for name, notebook in notebooks.items()})
    assert course.run() == 0 and set(rows(course.out, "marks.csv")) == set(notebooks)
    for name, row in rows(course.out).items():
        assert row["ch1-p6"] == "" and "has no answer in its cell, but it may be in cell" in row["note"]
        assert "has no answer in its cell" in course.text(f"feedback/{name}.html")
    sections = shown(course).split("### ")[-len(notebooks) :]
    assert all("Here" in section for section in sections) and shown(course).count(PICTURE["image/png"]) == 2


def test_with_no_text_of_the_students_the_score_is_0(course_of, tmp_path):
    """The master's statements are reworded, as when the student's copy is from an earlier release."""
    notebook = add(without_proof(), "p8", "x = np.arange(3)\nprint(x, 'items')")
    course = course_of({"aa.ipynb": notebook, "aa (1).ipynb": notebook})
    master = copy.deepcopy(MASTER.notebook)
    for each in master.cells:
        each.source = each.source.replace(" the ", " a ") if each.cell_type == "markdown" else each.source
    assert course.run("--solutions", write(tmp_path / "mine", {"ch1/ch1.ipynb": master})) == 0
    assert rows(course.out)["aa"]["ch1-p6"] == "0" and not rows(course.out, "marks.csv")


@pytest.mark.parametrize("answer", [unanswered("p6"), "See the scan."])
def test_attached_files_are_copied_and_linked(course_of, answer):
    files = {"aa/ch1.ipynb": correct(p6=answer), "aa/my <proof>.pdf": b"%PDF", "aa/p.txt": f"<b>{HERE}".encode()}
    course = course_of(files | {"aa/more.zip": zipped({"page.JPG": b"photo"}), "bb/only.pdf": b"%PDF"})
    assert course.run() == 0 and rows(course.out)["aa"]["ch1-p6"] == ""
    copies = {path.relative_to(course.out).as_posix() for path in course.out.glob("attachments/*/*")}
    assert copies == {
        f"attachments/{name}" for name in ("aa/1-page.jpg", "aa/2-my _proof_.pdf", "aa/3-p.txt", "bb/1-only.pdf")
    }
    assert all(f"({name.replace(' ', '%20')})" in shown(course) for name in copies) and f"    <b>{HERE}" in shown(
        course
    )


def test_a_mark_for_an_attached_file_is_flagged_when_the_file_is_replaced(course_of):
    course = course_of({"aa/ch1.ipynb": without_proof(), "aa/proof.pdf": b"%PDF 1", "bb.ipynb": correct()})
    course.run()
    course.edit("marks.csv", "aa,ch1-p6,3,,", "aa,ch1-p6,3,2,")
    assert course.run() == 0 and course.score("aa") == FULL + 2 and "changed" not in rows(course.out)["aa"]["note"]
    write(course.folder, {"aa/proof.pdf": b"%PDF 2"})
    assert course.run() == 0 and "changed since it was marked" in rows(course.out)["aa"]["note"]
