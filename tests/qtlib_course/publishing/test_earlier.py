"""Folders that release 1.0 made have no record. Its own commands make them here, from the repository's history."""

import shutil
import subprocess

import nbformat
import pytest

from qtlib_course.cli import main
from qtlib_course.publishing.edition import edition
from qtlib_course.publishing.lab import copy_course
from qtlib_course.publishing.material import START_PAGE, course_files
from qtlib_course.publishing.repository import Repository
from tests.qtlib_course.publishing.folders import contents
from tools.fingerprints import write_folders
from tools.notebooks import ROOT

RELEASE = "48d5041"
URL = "https://gitlab.com/a-group/queues"
ANSWERS = "exercises/ch1/ch1.ipynb"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    if subprocess.run(["git", "cat-file", "-e", RELEASE], cwd=ROOT, capture_output=True).returncode:
        pytest.skip("This copy of the repository lacks the history.")
    folder = tmp_path_factory.mktemp("released")
    write_folders(RELEASE, folder, URL)
    return folder


def test_a_students_folder(released, tmp_path):
    folder = shutil.copytree(released / "lab", tmp_path / "course")
    (folder / ANSWERS).write_text((folder / ANSWERS).read_text().replace("raise NotImplementedError()", "return 1", 1))
    shutil.copy(ROOT / "LICENSE", folder)
    mine = {name: (folder / name).read_bytes() for name in (ANSWERS, "LICENSE")}
    start = nbformat.read(folder / START_PAGE, as_version=4)
    start.cells[1].execution_count = 99
    nbformat.write(start, folder / START_PAGE)

    changes = copy_course(folder)
    assert changes.kept == [ANSWERS] and changes.put_aside == [START_PAGE]
    files = course_files()
    assert contents(folder, ".qtlib") == files | mine | {"exercises/ch1/ch1.new.ipynb": files[ANSWERS]}


@pytest.mark.parametrize(("name", "repository"), [("edition", None), ("published", Repository.at(URL))])
def test_an_edition_becomes_todays_and_keeps_its_address(released, tmp_path, name, repository):
    folder = shutil.copytree(released / name, tmp_path / name)
    (folder / "notebooks/syllabus.md").write_text("mine")
    assert main(["release", str(folder)]) == 0
    assert contents(folder, ".qtlib") == edition(repository) | {"notebooks/syllabus.md": b"mine"}
    assert not (folder / "qtlib/course/grading").exists()
