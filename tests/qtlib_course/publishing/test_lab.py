from pathlib import Path
from types import SimpleNamespace

import pytest

from qtlib_course.cli import main
from qtlib_course.publishing import material, server
from qtlib_course.publishing.lab import copy_course
from qtlib_course.publishing.material import START_PAGE
from qtlib_course.publishing.server import CourseLab, CourseServer
from qtlib_course.publishing.update import Changes
from tests.qtlib_course.publishing.folders import contents
from tools.notebooks import EXERCISES, PAGES, ROOT, find


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Run `qtlib lab` up to the start of JupyterLab, and return the folder and the options that it would get."""

    def stop(options):
        raise SystemExit((Path.cwd(), options))

    def run(*arguments):
        with pytest.raises(SystemExit) as started:
            main(["lab", *arguments])
        return started.value.code

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(CourseLab, "launch_instance", stop)
    return run


def test_the_copy_has_the_course_with_working_links_and_no_solutions(tmp_path, leaks, broken_links):
    changes = copy_course(tmp_path)
    assert set(changes.added) >= {path.relative_to(ROOT).as_posix() for path in find(PAGES, EXERCISES)}
    assert not changes.kept
    assert leaks(tmp_path) == [] and broken_links(tmp_path) == []


def test_a_second_run_keeps_changes_and_restores_what_was_deleted(tmp_path):
    copy_course(tmp_path)
    (tmp_path / "exercises/ch1/ch1.ipynb").write_text("my answers")
    (tmp_path / START_PAGE).unlink()
    assert copy_course(tmp_path) == Changes(added=[START_PAGE], kept=["exercises/ch1/ch1.ipynb"])
    assert (tmp_path / "exercises/ch1/ch1.ipynb").read_text() == "my answers"


def test_options_pass_through_and_none_is_taken_for_the_folder(launch, tmp_path):
    expected = (tmp_path / "qtlib-course", [f"--LabApp.default_url=/lab/tree/{START_PAGE}", "--port", "9000"])
    assert launch("--port", "9000") == expected
    assert launch("--port", "9000") == expected  # now from inside the course, which must not be nested in itself


def test_the_user_may_choose_the_folder_and_the_first_page(launch, tmp_path):
    assert launch("my course", "--LabApp.default_url=/lab") == (tmp_path / "my course", ["--LabApp.default_url=/lab"])


def test_a_clone_is_opened_as_it_is(launch, edition):
    before = contents(edition)
    assert launch(str(edition))[0] == edition
    assert contents(edition) == before


def test_a_folder_that_cannot_be_written_is_opened_with_a_warning(launch, tmp_path, capsys):
    (tmp_path / ".qtlib").write_text("in the way")
    assert launch(".")[0] == tmp_path
    assert "could not be written" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("settings", "generated", "address"),
    [
        ({}, True, "http://127.0.0.1:9000/lab?token=abc"),
        ({}, False, "http://127.0.0.1:9000/lab"),
        ({"ip": "::1"}, True, "http://[::1]:9000/lab?token=abc"),
        ({"custom_display_url": "https://example.org"}, True, "https://example.org/lab?token=abc"),
    ],
)
def test_the_last_line_follows_the_users_settings(settings, generated, address, capsys):
    jupyter = CourseServer(port=9000, default_url="/lab", **settings)
    jupyter.identity_provider = SimpleNamespace(token="abc", token_generated=generated)
    jupyter._announce()
    assert capsys.readouterr().out.endswith(f" {address}\n")


@pytest.mark.parametrize(("ipywidgets", "front_end", "warns"), [(7, 3, True), (7, 1, False), (8, 3, False)])
def test_widgets_that_do_not_fit_their_front_end_are_named(launch, monkeypatch, capsys, ipywidgets, front_end, warns):
    monkeypatch.setattr(server, "_major_version", {"ipywidgets": ipywidgets, "jupyterlab-widgets": front_end}.get)
    launch()
    assert ("--upgrade ipywidgets" in capsys.readouterr().out) == warns


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["lab", str(tmp_path / "notes")]) == 1
    assert "is a file" in capsys.readouterr().err


def test_a_link_to_what_students_do_not_get_becomes_text(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "docs").mkdir()
    (tmp_path / START_PAGE).write_text('{"cells": [{"cell_type": "markdown", "source": "[a](../docs/teaching.md)"}]}')
    (tmp_path / "docs/teaching.md").write_text("For lecturers.")
    kept = "[b](../notebooks) [c](#up) [d](https://example.org) $E[X](t)$ `f[0](x)`"
    (tmp_path / "docs/page.md").write_text(f"[a](../solutions/ch1/ch1.ipynb) {kept}")
    (tmp_path / "docs/page.new.md").write_text("An update's offer, which is no part of the course.")
    monkeypatch.setattr(material, "PACKED", tmp_path)
    files = material.course_files()
    assert files.keys() == {START_PAGE, "docs/page.md"}
    assert files["docs/page.md"].decode() == f"a {kept}" and b"teaching" not in files[START_PAGE]
