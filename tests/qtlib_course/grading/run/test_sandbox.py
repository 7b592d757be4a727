"""What a student's kernel can reach. These tests use only files and a loopback listener of their own."""

import os
import socket
import sys
import time
from types import SimpleNamespace

import psutil
import pytest

from qtlib_course.grading.run import installation, sandbox
from qtlib_course.grading.run.kernel import Kernel
from qtlib_course.grading.run.limits import Limits
from tests.exercises.notebooks import ROOT
from tests.qtlib_course.grading.classroom import FULL, MASTER, correct, write

PRIVATE = ["library/class/bb.ipynb", "library/out/grades.csv", "library/book.csv", "library/home/.secret", "other/file"]


@pytest.fixture(scope="module")
def lecturer(bubblewrap, tmp_path_factory):
    """A kernel with the sandbox and one without. Most private files lie inside a folder of modules, which is shown."""
    folder = write(tmp_path_factory.mktemp("lecturer"), dict.fromkeys([*PRIVATE, "library/extra.py"], b"x = 1"))
    deep = folder / ("deep" * 30)  # too long for the path of a socket
    deep.mkdir()
    (folder / "link").symlink_to(folder / "library")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LECTURERS_OWN", "private")
        patch.setenv("HOME", str(folder / "library/home"))
        patch.setenv("PYTHONPATH", str(folder / "link"))
        patch.setattr("tempfile.tempdir", str(deep))
        private = [folder / "library" / name for name in ("class", "out", "book.csv")]
        inside, outside = (
            Kernel(Limits(), sandbox.choose("require", MASTER.path, private, print)),
            Kernel(Limits(), None),
        )
    yield SimpleNamespace(folder=folder, inside=inside, outside=outside)
    inside.close()
    outside.close()


def only_outside(lecturer, code):
    """The code must work without the sandbox, or its failure inside would show nothing."""
    return not lecturer.outside.run(code).error and bool(lecturer.inside.run(code).error)


@pytest.mark.parametrize(
    "name", [*PRIVATE, "link/out/grades.csv", MASTER.path, ROOT / "tests/exercises/answers/ch1.py"]
)
def test_private_files_are_out_of_sight(lecturer, name):
    assert only_outside(lecturer, f"assert open({str(lecturer.folder / name)!r}).read()")


@pytest.mark.parametrize("name", ["new", "library/new", "library/extra.py", "library/out/new"])
def test_nothing_outside_is_writable(lecturer, name):
    assert only_outside(lecturer, f"open({str(lecturer.folder / name)!r}, 'a').close()")


def test_no_other_folder_is_writable_even_for_root(lecturer):
    folders = ["/", "/tmp", "/usr", "/dev", f"{sys.prefix}/lib", str(installation.PACKAGES[0])]
    code = f"import os\nassert not [folder for folder in {folders} if os.access(folder, os.W_OK)]"
    assert not lecturer.inside.run(code).error
    assert not lecturer.inside.run("assert 'CapEff:\\t0000000000000000' in open('/proc/self/status').read()").error


def test_the_lecturers_variables_and_processes_are_out_of_sight(lecturer):
    assert only_outside(lecturer, "import os; os.environ['LECTURERS_OWN']")
    assert only_outside(
        lecturer, f"import psutil; assert {psutil.Process().cmdline()} == psutil.Process({os.getpid()}).cmdline()"
    )


def test_there_is_no_network(lecturer):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        assert only_outside(lecturer, f"import socket; socket.create_connection({listener.getsockname()}, 5).close()")


def test_ordinary_work_is_possible(lecturer):
    code = "import extra, multiprocessing, tempfile, scipy.linalg\nopen('mine', 'w').close()\ntempfile.mkstemp()"
    assert not lecturer.inside.run(code + "\nmultiprocessing.Lock()").error


def test_a_process_that_leaves_its_parent_ends_with_the_kernel(bubblewrap):
    others, kernel = set(psutil.Process().children(recursive=True)), Kernel(Limits(), sandbox.Sandbox())
    assert not kernel.run("import os; assert os.system('setsid sleep 600 &') == 0").error
    started = set(psutil.Process().children(recursive=True)) - others
    kernel.close()
    while any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in started):
        time.sleep(0.05)
    assert len(started) >= 4  # two of bubblewrap, the kernel, and what it started


def test_the_command_hides_the_masters_the_submissions_and_the_grades(bubblewrap, course_of):
    course = course_of({"aa.ipynb": correct()})
    assert course.run() == 0 and {ROOT, course.folder, course.out} <= set(course.sandbox.private)
    assert course.run("--sandbox", "off") == 0 and course.graded == ["aa"] and course.sandbox is None


@pytest.mark.skipif(sys.platform != "linux", reason="bubblewrap is not looked for")
@pytest.mark.parametrize(
    ("program", "cause"), [(None, "not installed"), (b"#!/bin/sh\necho no namespaces >&2; exit 1", "(no namespaces)")]
)
def test_without_bubblewrap_it_says_so_in_one_line_or_refuses(course_of, tmp_path, monkeypatch, capsys, program, cause):
    course = course_of({"aa.ipynb": correct()})
    if program:
        (write(tmp_path, {"bin/bwrap": program}) / "bin/bwrap").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(sandbox, "obstacle", sandbox.obstacle.__wrapped__)
    assert course.run("--sandbox", "require") == 1 and cause in capsys.readouterr().err and not course.out.exists()
    assert course.run() == 0 and course.score("aa") == FULL
    (line,) = capsys.readouterr().err.splitlines()
    assert "no isolation" in line and cause in line
    assert course.run("--sandbox", "off") == 0 and not capsys.readouterr().err
