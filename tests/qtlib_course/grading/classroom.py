"""Made-up submissions to problem set 1, and the command that grades them."""

import csv
import io
import json
import zipfile

import nbformat

from qtlib_course.cli import main
from qtlib_course.grading.collect.problem_set import grade_id
from tests.exercises.notebooks import SETS, answered, automatic, blank, model_answer

MASTER = SETS["ch1"]
PROBLEMS = {problem.name.removeprefix("ch1-"): problem for problem in MASTER.problems}
FULL = sum(problem.points for problem in automatic("ch1"))


def correct(**instead):
    """A correct notebook, but for answers given as p2="source"."""
    return answered("ch1", {f"ch1-{key}": source for key, source in instead.items()})


def model(key):
    return model_answer(PROBLEMS[key])


def position(notebook, name):
    return [grade_id(cell) for cell in notebook.cells].index(f"ch1-{name}")


def code(source):
    return nbformat.v4.new_code_cell(source)


def cell(notebook, name):
    return notebook.cells[position(notebook, name)]


def add(notebook, after, source, kind="code"):
    """Put a cell of the student's own right below the one with this name."""
    new = code(source) if kind == "code" else nbformat.v4.new_markdown_cell(source)
    notebook.cells.insert(position(notebook, after) + 1, new)
    return notebook


def unanswered(key):
    return cell(blank("ch1"), grade_id(PROBLEMS[key].answer).removeprefix("ch1-")).source


def moodle(name, id, file="ch1.ipynb"):
    return f"{name}_{id}_assignsubmission_file/{file}"


def content(notebook):
    """Not by nbformat, which would mend what a test has broken on purpose."""
    return notebook if isinstance(notebook, bytes) else json.dumps(notebook, indent=1, ensure_ascii=False).encode()


def write(folder, files):
    for name, notebook in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content(notebook))
    return folder


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, notebook in files.items():
            archive.writestr(name, content(notebook))
    return buffer.getvalue()


def grade(submissions, out, *options):
    return main(["grade", "ch1", str(submissions), "--out", str(out), *map(str, options)])


def rows(out, name="grades.csv"):
    with (out / name).open(encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}
