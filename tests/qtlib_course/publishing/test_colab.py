"""The link and the installing cell in an edition's notebooks. test_replays.py runs them on Colab's versions."""

import csv
import importlib.util
import re
import shlex

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from qtlib_course.cli import main
from qtlib_course.publishing import colab, material
from qtlib_course.publishing.edition import edition as edition_files
from qtlib_course.publishing.material import START_PAGE, course_files
from qtlib_course.publishing.repository import Repository
from tests.exercises.notebooks import SETS, answered
from tools.notebooks import ROOT

URL = "https://github.com/OWNER/REPOSITORY"


def installing_cell(notebook):
    (cell,) = (cell for cell in notebook.cells if cell.id == colab.CELL_ID)
    return cell


def test_every_notebook_links_to_itself_and_installs_before_it_imports(edition):
    for path in edition.rglob("*.ipynb"):
        notebook, name = nbformat.read(path, as_version=4), path.relative_to(edition).as_posix()
        nbformat.validate(notebook)
        link = f"(https://colab.research.google.com/github/OWNER/REPOSITORY/blob/HEAD/{name})"
        assert link in notebook.cells[0].source
        first, *others = (cell for cell in notebook.cells if cell.cell_type == "code")
        assert first is installing_cell(notebook)
        assert all(("cellView" in cell.metadata) == ("jupyter" in cell.metadata) for cell in others)


@pytest.mark.parametrize("is_missing", [True, False])
def test_the_cell_installs_from_the_address_and_only_if_the_course_is_missing(edition, monkeypatch, is_missing):
    commands = []

    class Shell:
        def run_line_magic(self, name, line):
            commands.append([name, *shlex.split(line)])

    source = installing_cell(nbformat.read(edition / START_PAGE, as_version=4)).source
    code = TransformerManager().transform_cell(source)
    if is_missing:
        monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    exec(code, {"get_ipython": Shell})
    if is_missing:
        libraries, course = commands
        assert course == ["pip", "install", "--quiet", "--no-deps", f"git+{URL}"]
        assert "ipywidgets>=7.7" in libraries and not re.search("qtlib|jupyterlab", str(libraries))
    else:
        assert commands == []


def test_another_host_gets_the_cell_but_no_link_and_no_address_gets_neither():
    elsewhere = edition_files(Repository.at("https://git.example.org/course.git"))
    assert b"git+https://git.example.org/course.git" in elsewhere[START_PAGE]
    assert b"colab.research" not in elsewhere[START_PAGE] + elsewhere["README.md"]
    assert edition_files()[START_PAGE] == (ROOT / START_PAGE).read_bytes()


def test_a_package_that_was_installed_from_an_edition_hands_out_the_plain_notebooks(edition, monkeypatch):
    plain = course_files()
    monkeypatch.setattr(material, "PACKED", edition)
    assert [name for name, content in course_files().items() if content != plain[name]] == []


def test_the_link_leaves_each_title_with_a_checksum_that_nbgrader_accepts(edition):
    utils = pytest.importorskip("nbgrader.utils")
    for name in SETS:
        title = nbformat.read(edition / "exercises" / name / f"{name}.ipynb", as_version=4).cells[0]
        assert "Colab" in title.source and title.metadata.nbgrader.checksum == utils.compute_checksum(title)


def test_a_set_of_the_edition_is_graded_as_one_of_the_course(edition, tmp_path):
    """The written answer is left blank, so anything that passed for the student's text would show in its mark."""
    pytest.importorskip("nbgrader")
    (written,) = (problem for problem in SETS["ch1"].problems if problem.by_hand)
    plain = answered("ch1", {written.name: "YOUR ANSWER HERE"})
    online = nbformat.read(edition / "exercises/ch1/ch1.ipynb", as_version=4)
    answers = {cell.id: cell.source for cell in plain.cells if cell.metadata.nbgrader.solution}
    for cell in online.cells:
        cell.source = answers.get(cell.id, cell.source)
    for student, notebook in [("plain", plain), ("online", online)]:
        (tmp_path / "class" / student).mkdir(parents=True)
        nbformat.write(notebook, tmp_path / "class" / student / "ch1.ipynb")

    folders = [tmp_path / "class", "--out", tmp_path / "out", "--solutions", ROOT / "solutions"]
    assert main(["grade", "ch1", *map(str, folders)]) == 0
    with (tmp_path / "out/grades.csv").open(encoding="utf-8-sig") as file:
        rows = {row.pop("student"): row for row in csv.DictReader(file)}
    assert rows["online"] == {column: text.replace("plain", "online") for column, text in rows["plain"].items()}
    assert float(rows["online"]["score"]) == SETS["ch1"].points - written.points
