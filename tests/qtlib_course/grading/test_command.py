"""The command as a process: its errors, an interruption, and plain nbgrader beside it."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from qtlib_course.cli import main
from qtlib_course.grading.collect import problem_set
from tests.exercises.notebooks import ROOT, blank
from tests.qtlib_course.grading.classroom import FULL, MASTER, code, correct, grade, model, rows, write


def test_without_nbgrader_it_says_what_to_install_and_checks_still_work():
    script = "import sys; sys.modules['nbgrader'] = None; import qtlib.course.checks; from qtlib_course.cli import main"
    script += "; sys.exit(main(['grade', 'ch1', '.', '--out', 'unused']))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert run.returncode == 1 and "[instructor]" in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ch1 class --out out", "hold no solutions"),
        ("ch1 class --out out --solutions exercises", "not a master"),
        ("ch9 class --out out --solutions mine", "Choose from ch1"),
        ("ch1 class --out class --solutions mine", "among the submissions"),
        ("ch1 class --out out --solutions mine --column Grade", "give --gradebook too"),
        ("ch1 class --out out --solutions mine --gradebook none.csv", "no gradebook file"),
        ("ch1 class --out class/aa.ipynb --solutions mine", "is a file"),
    ],
)
def test_bad_arguments_are_named(tmp_path, monkeypatch, capsys, arguments, cause):
    pytest.importorskip("nbgrader")
    files = {
        "class/aa.ipynb": correct(),
        "exercises/ch1/ch1.ipynb": blank("ch1"),
        "mine/ch1/ch1.ipynb": MASTER.notebook,
    }
    monkeypatch.chdir(write(tmp_path, files))
    monkeypatch.setattr(problem_set, "CHECKOUT", tmp_path / "site-packages")
    assert main(["grade", *arguments.split()]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("option", ["--jobs=0", "--jobs=1.5", "--time-limit=nan", "--memory-limit=2"])
def test_bad_limits_are_refused(tmp_path, capsys, option):
    with pytest.raises(SystemExit):
        grade(tmp_path, tmp_path / "out", option)
    assert option.split("=")[0] in capsys.readouterr().err.splitlines()[-1]


def wait_until(condition):
    deadline = time.monotonic() + 500
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_it_resumes_after_ctrl_c_and_after_a_kill_and_leaves_nothing_running(tmp_path):
    pytest.importorskip("nbgrader")
    log, gate, notebooks = tmp_path / "log", tmp_path / "gate", {"aa": correct(), "bb": correct()}
    log.touch()
    for name, notebook in notebooks.items():
        notebook.cells.insert(0, code(f"with open({str(log)!r}, 'a') as file: file.write('{name} ')"))
    notebooks["bb"].cells.insert(1, code(f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.1)"))
    folder = write(tmp_path / "class", {f"{name}.ipynb": notebook for name, notebook in notebooks.items()})
    command = [sys.executable, "-m", "qtlib", "grade", "ch1", folder, "--out", tmp_path / "out", "--jobs", "1"]
    command += ["--sandbox", "off"]  # the notebooks talk to this test through files

    for attempt, how in enumerate([signal.SIGINT, signal.SIGKILL], 1):
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
            wait_until(lambda: log.read_text().count("bb") == attempt or run.poll() is not None)  # noqa: B023
            started = psutil.Process(run.pid).children(recursive=True)
            run.send_signal(how)
            said = run.communicate()[0]
        assert "Traceback" not in said
        assert ("Interrupted" if how == signal.SIGINT else "1 already graded") in said
        wait_until(lambda: not any(map(running, started)))  # noqa: B023
    gate.touch()
    assert grade(folder, tmp_path / "out", "--sandbox", "off") == 0
    assert log.read_text().split() == ["aa", "bb", "bb", "bb"]
    assert [float(row["score"]) for row in rows(tmp_path / "out").values()] == [FULL, FULL]


def test_plain_nbgrader_commands(tmp_path, monkeypatch):
    pytest.importorskip("nbgrader")
    notebook = correct(
        p2="def mean_periods(*a): return 1, 1",
        p3=model("p3").replace("return 3", "return 4"),
        p6="<script>alert(1)</script>",
    )
    notebook.cells += notebook.cells[3:6]
    write(tmp_path, {"submitted/aa/ch1/ch1.ipynb": notebook, "solutions/ch1/ch1.ipynb": MASTER.path.read_bytes()})
    shutil.copy(ROOT / "nbgrader_config.py", tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)  # nbgrader runs `alembic`
    for command in ("generate_assignment ch1", "autograde ch1", "generate_feedback ch1", "export"):
        run = subprocess.run([sys.executable, "-m", "nbgrader", *command.split()], cwd=tmp_path, capture_output=True)
        assert run.returncode == 0, run.stderr.decode()
    released = "exercises/ch1/ch1.ipynb"
    assert (tmp_path / released).read_text(encoding="utf-8") == (ROOT / released).read_text(encoding="utf-8")
    assert f",{FULL - 2.5},25.0" in (tmp_path / "grades.csv").read_text()
    page = (tmp_path / "feedback/aa/ch1/ch1.html").read_text(encoding="utf-8")
    assert "check_2" in page and "hidden_2" not in page and "<script>alert" not in page

    for command in ("autograde ch1 --force --LimitedExecute.all_or_nothing=True", "export"):
        subprocess.run(
            [sys.executable, "-m", "nbgrader", *command.split()], cwd=tmp_path, capture_output=True, check=True
        )
    assert f",{FULL - 5},25.0" in (tmp_path / "grades.csv").read_text()
