"""The package as it is installed away from the checkout. No network is needed: the dependencies are this Python's."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from qtlib_course.publishing.material import FOR_LECTURERS, START_PAGE
from tests.qtlib_course.publishing.folders import commit_all, contents, copy_working_tree
from tests.qtlib_course.publishing.servers import assert_serves_the_course_to_its_owner_only, on_a_free_port, serving
from tools.notebooks import ROOT


def run(*command, **options):
    subprocess.run([str(part) for part in command], check=True, **options)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, solutions and all, as a git repository of one commit."""
    folder = tmp_path_factory.mktemp("repository")
    copy_working_tree(folder)
    commit_all(folder)
    return folder


@pytest.fixture(scope="module")
def archives(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archives")
    run(sys.executable, "-m", "hatchling", "build", "--directory", folder, cwd=repository)
    return {"wheel": next(folder.glob("*.whl")), "sdist": next(folder.glob("*.tar.gz"))}


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, archives, tmp_path_factory):
    """The `qtlib` command of a new installation, and the environment in which that installation comes first."""
    site = tmp_path_factory.mktemp("site")
    source = f"git+{repository.as_uri()}" if request.param == "git" else archives["wheel"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", site, source)
    environment = os.environ | {"PYTHONPATH": str(site)}
    found = f"from qtlib_course.publishing.material import source; assert source().is_relative_to({str(site)!r})"
    run(sys.executable, "-c", found, env=environment, cwd=site.parent)
    return site / "bin" / "qtlib", environment


@pytest.mark.parametrize("kind", ["wheel", "sdist"])
def test_archive_holds_the_course_and_nothing_for_lecturers(archives, leaks, tmp_path, kind):
    shutil.unpack_archive(archives[kind], tmp_path, **{"format": "zip"} if kind == "wheel" else {})
    names = "\n".join(contents(tmp_path))
    assert START_PAGE in names and "exercises/ch1/ch1.ipynb" in names and "presenter/screens.js" in names
    assert not re.search("|".join(["solutions/", "tests/", *FOR_LECTURERS]), names)
    assert leaks(tmp_path) == []
    assert all(path.name.startswith("qtlib") for path in tmp_path.iterdir())


def test_lab_serves_the_start_page_to_its_owner_only(installed, tmp_path):
    command, environment = installed
    work = tmp_path / "course" / "exercises/ch1/ch1.ipynb"
    work.parent.mkdir(parents=True)
    work.write_text("my answers")
    with serving([command, "lab", "course", *on_a_free_port()], tmp_path, environment, tmp_path) as server:
        assert_serves_the_course_to_its_owner_only(server)
    assert work.read_text() == "my answers" and "kept: exercises/ch1/ch1.ipynb" in server.log.read_text()


def test_an_installation_releases_the_same_edition_as_the_checkout(installed, repository, tmp_path):
    command, environment = installed
    run(command, "release", "installed", cwd=tmp_path, env=environment)
    run(sys.executable, "-m", "qtlib", "release", tmp_path / "checkout", cwd=repository)
    ours, theirs = contents(tmp_path / "checkout"), contents(tmp_path / "installed")
    assert len(ours) > 50
    assert [name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name)] == []


def test_the_pages_for_lecturers_are_the_same_in_both_lists():
    excluded = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["exclude"]
    assert {name.lstrip("/") for name in excluded if name.startswith("/docs/")} == FOR_LECTURERS


def test_pins_cover_the_dependencies_and_students_get_no_grader():
    def pins(name):
        return {line for line in (ROOT / name).read_text().splitlines() if not line.startswith("#")}

    def names(requirements):
        return {re.match(r"[\w.-]+", line)[0].lower() for line in requirements}

    everyone, students = pins("pins.txt"), pins("binder/requirements.txt")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/@]*)?", line) for line in everyone | students)
    assert {line.split()[0] for line in students} <= {line.split()[0] for line in everyone}
    assert names(project["dependencies"]) <= names(students) and "nbgrader" not in names(students)
    assert all(names(extra) <= names(everyone) for extra in project["optional-dependencies"].values())
