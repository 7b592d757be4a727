import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
import yaml

from qtlib_course.cli import main
from qtlib_course.publishing import release
from qtlib_course.publishing.material import START_PAGE
from qtlib_course.publishing.repository import Repository
from tests.qtlib_course.publishing.folders import commit_all, contents
from tools.notebooks import CHAPTERS, EXERCISES, MASTERS, PAGES, ROOT, WALKTHROUGHS, execute, find


def run_from(edition, notebook, folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(edition))
    check = f"import qtlib\nassert qtlib.__file__ == {str(edition / 'qtlib' / '__init__.py')!r}"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    execute(notebook, folder)


def test_it_holds_the_course_and_no_history(edition):
    names = {".gitignore", "LICENSE", "README.md", "binder", "exercises", "notebooks", "pyproject.toml", "qtlib"}
    assert {path.name for path in edition.iterdir()} - {"docs"} == names | {"qtlib_course", ".github", ".qtlib"}
    assert all((edition / path.relative_to(ROOT)).is_file() for path in find(PAGES, WALKTHROUGHS, EXERCISES))
    assert os.access(edition / "binder/postBuild", os.X_OK)
    assert not (edition / "docs/teaching.md").exists()


def test_it_holds_no_solution_or_hidden_test(edition, leaks):
    assert leaks(edition) == []


def test_the_search_for_solutions_finds_them(leaks, tmp_path):
    master = nbformat.read(find(MASTERS)[0], as_version=4)
    (tmp_path / "pasted.txt").write_text(re.sub("(BEGIN|END) ", "", "\n".join(cell.source for cell in master.cells)))
    assert leaks(tmp_path) == [tmp_path / "pasted.txt"]


def test_no_link_is_broken(edition, broken_links):
    assert broken_links(edition) == []


@pytest.mark.parametrize(
    "link",
    [
        "https://mybinder.org/v2/gh/OWNER/REPOSITORY/HEAD?urlpath=lab%2Ftree%2F",
        "https://colab.research.google.com/github/OWNER/REPOSITORY/blob/HEAD/",
    ],
)
def test_the_readme_opens_every_notebook_online(edition, link):
    names = re.findall(rf"\({re.escape(link)}([^)]+)\)", (edition / "README.md").read_text())
    opened = {Path(unquote(name)) for name in names}
    assert opened == {path.relative_to(ROOT) for path in find(PAGES, WALKTHROUGHS, EXERCISES)}


def test_the_workflow_publishes_the_folder_that_it_builds(edition):
    job = yaml.safe_load((edition / ".github/workflows/pages.yml").read_text())["jobs"]["publish"]
    install, build = (step["run"] for step in job["steps"] if "run" in step)
    actions = {step["uses"].partition("@")[0]: step for step in job["steps"] if "uses" in step}
    assert install == 'pip install -c binder/requirements.txt ".[site]"'
    on_github = {"GITHUB_SERVER_URL": "https://github.com", "GITHUB_REPOSITORY": "A/B"}
    folder = actions["actions/upload-pages-artifact"]["with"]["path"]
    spelt_out = subprocess.check_output(f"echo {build}", shell=True, env=on_github, text=True)
    assert spelt_out == f"qtlib site {folder} --url https://github.com/A/B\n"
    assert job["steps"][-1] is actions["actions/deploy-pages"]
    assert job["permissions"] == {"contents": "read", "pages": "write", "id-token": "write"}
    python = actions["actions/setup-python"]["with"]["python-version"]
    assert (edition / "binder/runtime.txt").read_text() == f"python-{python}\n"


def test_a_chapter_runs_from_the_edition(edition, monkeypatch):
    path = edition / find(CHAPTERS)[0].relative_to(ROOT)
    notebook = nbformat.read(path, as_version=4)
    run_from(edition, notebook, path.parent, monkeypatch)
    assert notebook.cells[-1].execution_count > 10


def test_right_answers_pass_the_visible_checks_of_the_edition(edition, monkeypatch):
    master = find(MASTERS)[0]
    path = edition / "exercises" / master.stem / master.name
    notebook = nbformat.read(path, as_version=4)
    marks = [cell for cell in nbformat.read(master, as_version=4).cells if "nbgrader" in cell.metadata]
    answers = {cell.metadata.nbgrader.grade_id: cell.source for cell in marks if cell.metadata.nbgrader.solution}
    for cell in notebook.cells:
        cell.source = answers.get(cell.metadata.get("nbgrader", {}).get("grade_id"), cell.source)
    run_from(edition, notebook, path.parent, monkeypatch)
    assert any(
        cell.get("execution_count") and cell.metadata.get("nbgrader", {}).get("grade") for cell in notebook.cells
    )


def test_a_folder_with_files_is_left_alone(tmp_path, capsys):
    (tmp_path / "README.md").write_text("mine")
    for target in (tmp_path, tmp_path / "README.md"):
        assert main(["release", str(target)]) == 1
        assert "not an empty folder" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_empty_clone_is_filled_and_without_an_address_there_is_no_badge(tmp_path):
    (tmp_path / ".git").mkdir()
    assert main(["release", str(tmp_path)]) == 0
    assert "mybinder" not in (tmp_path / "README.md").read_text()


def test_a_students_folder_and_a_copy_of_the_course_are_refused(edition, tmp_path, capsys):
    shutil.copytree(edition / "notebooks", tmp_path / "student/notebooks")
    shutil.copytree(edition, tmp_path / "copy", ignore=shutil.ignore_patterns(".qtlib"))
    (tmp_path / "copy/solutions").mkdir()
    shutil.copy(ROOT / "nbgrader_config.py", tmp_path / "copy")
    before = contents(tmp_path)
    for name, reason in [("student", "not an empty folder or an edition"), ("copy", "the course itself")]:
        assert main(["release", str(tmp_path / name)]) == 1
        assert reason in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_a_second_release_updates_a_clone_and_leaves_the_lecturers_work(edition, tmp_path, monkeypatch, capsys):
    origin, clone = shutil.copytree(edition, tmp_path / "origin"), tmp_path / "clone"
    mine = {"README.md": b"My course", "solutions/week1.md": b"My notes"}
    (origin / "solutions").mkdir()
    for name, content in mine.items():
        (origin / name).write_bytes(content)
    commit_all(origin)
    subprocess.run(["git", "clone", "-q", origin, clone], check=True)
    history = contents(clone / ".git")

    def corrected(repository, write=release.edition):
        files = write(repository) | {"docs/errata.md": b"Corrected", "README.md": b"Corrected"}
        del files["qtlib/errors.py"]
        return files

    monkeypatch.setattr(release, "edition", corrected)
    assert main(["release", str(clone)]) == 0
    assert "README.md is beside it: README.new.md" in capsys.readouterr().out
    assert contents(clone / ".git") == history
    assert all((clone / name).read_bytes() == content for name, content in mine.items())
    status = subprocess.check_output(["git", "status", "--short"], cwd=clone, text=True)
    assert status.splitlines() == [" M .qtlib/release.json", " M docs/errata.md", " D qtlib/errors.py"]


def test_a_new_address_replaces_the_old_everywhere(edition, tmp_path):
    folder = shutil.copytree(edition, tmp_path / "moved")
    assert main(["release", str(folder), "--url", "https://github.com/other/place"]) == 0
    files = contents(folder, "qtlib_course")
    assert b"other/place" in files[START_PAGE] and b"https://other.github.io/place/" in files["README.md"]
    assert [name for name, content in files.items() if b"github.com/OWNER" in content or ".new" in name] == []


def test_a_full_disk_is_reported_and_the_next_run_completes_the_edition(edition, tmp_path, monkeypatch, capsys):
    def write_bytes(path, content, write=Path.write_bytes):
        if "pyproject" in path.name or "ipynb" in path.name:
            raise OSError(28, "No space left on device")
        write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_bytes)
        assert main(["release", str(tmp_path), "--url", "https://github.com/OWNER/REPOSITORY"]) == 1
    assert re.search("No space left.*Do not publish", capsys.readouterr().out, re.S)
    assert main(["release", str(tmp_path)]) == 0
    assert contents(tmp_path, "qtlib", "qtlib_course") == contents(edition, "qtlib", "qtlib_course")


@pytest.mark.parametrize(
    ("url", "spec"),
    [
        ("https://github.com/OWNER/REPOSITORY.git/", "gh/OWNER/REPOSITORY"),
        ("https://gitlab.com/GROUP/PART/REPOSITORY", "gl/GROUP%2FPART%2FREPOSITORY"),
        ("https://git.example.org/course.git", "git/https%3A%2F%2Fgit.example.org%2Fcourse.git"),
    ],
)
def test_binder_address(url, spec):
    repository = Repository.at(url)
    assert repository.binder == f"https://mybinder.org/v2/{spec}/HEAD"
    assert Repository.launched_by(f"[run]({repository.on_binder(START_PAGE)})") == repository


def test_the_repository_that_is_named_after_its_owners_site_is_served_at_the_top():
    assert Repository.at("https://www.github.com/Owner/owner.github.io").pages == "https://owner.github.io/"


@pytest.mark.parametrize(
    "url",
    [
        *["course", "git@example.org:a/b", "https://me:secret@example.org/a/b", "https://github.com/OWNER"],
        *["https://x/a)b", "https://a;b/c", "https://a b/c"],
    ],
)
def test_a_bad_address_is_refused_before_anything_is_written(tmp_path, capsys, url):
    with pytest.raises(SystemExit):
        main(["release", str(tmp_path / "new"), "--url", url])
    assert "--url: give" in capsys.readouterr().err and not (tmp_path / "new").exists()
