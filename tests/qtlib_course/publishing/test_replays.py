"""The course where students open it, replayed in new environments. docs/development.md says what each replay omits."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from qtlib_course.publishing.browser import QUIET, SERVER_OPTIONS, find_chromium
from qtlib_course.publishing.colab import CELL_ID
from qtlib_course.publishing.material import START_PAGE
from tests.exercises.notebooks import SETS, answered
from tests.qtlib_course.publishing.environments import Environment, plain_variables
from tests.qtlib_course.publishing.folders import commit_all, copy_working_tree
from tests.qtlib_course.publishing.servers import assert_serves_the_course_to_its_owner_only, on_a_free_port, serving
from tools.lab import Lab
from tools.notebooks import CHAPTERS, ROOT, find

replay = pytest.mark.skipif(not os.environ.get("REPLAY_BINDER"), reason="It downloads packages. Set REPLAY_BINDER=1.")

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# What repo2docker has installed before it reads binder/.
BINDER = ["jupyterlab==4.4.9", "notebook==7.4.7", "ipywidgets==8.*"]
# From pip-freeze.txt in github.com/googlecolab/backend-info, at commit 003ff57.
COLAB = """ipykernel==6.17.1 ipython==7.34.0 ipywidgets==7.7.1 jupyter-client==7.4.9 jupyter-core==5.9.1
jupyter-server==2.20.0 matplotlib==3.10.0 matplotlib-inline==0.2.2 nbclassic==1.3.3 nbclient==0.10.4 notebook==6.5.7
numpy==2.1.3 pillow==11.3.0 pyzmq==27.0.2 scipy==1.16.3 setuptools==80.10.2 tornado==6.6 traitlets==5.7.1
widgetsnbextension==3.6.10"""


@pytest.fixture(scope="module")
def uv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uv")
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--target", folder, "uv"], check=True)
    return folder / "bin/uv"


@pytest.fixture
def clone(edition, tmp_path):
    return shutil.copytree(edition, tmp_path / "clone")


@contextmanager
def in_browser(environment, command, folder):
    """A page that can reach only the server which this command starts."""
    with (
        serving([*command, *on_a_free_port()], folder, environment.variables, folder.parent) as server,
        sync_playwright() as playwright,
    ):
        page = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET).new_page()
        page.set_default_timeout(90_000)
        address = f"http://127.0.0.1:{server.port}"
        lab = Lab(page, address, server.token)
        page.goto(f"{address}/api/status?token={server.token}")  # which logs in
        yield lab, address


def assert_the_first_explorer_works(page, cell):
    """On the start page, the keyboard moves a slider, the picture and the read-out follow, and there is one of each."""
    explorer = page.locator(".qtlib-explorer").first
    picture, readout = explorer.locator("img"), explorer.locator(".widget-html").last
    expect(picture).to_have_js_property("naturalWidth", 800, timeout=90_000)
    before = picture.get_attribute("src"), readout.inner_text()
    explorer.locator(".noUi-handle, .ui-slider-handle").first.press("ArrowLeft")
    expect(picture).not_to_have_attribute("src", before[0], timeout=60_000)
    expect(readout).not_to_have_text(before[1], timeout=60_000)
    expect(explorer.get_by_role("alert")).to_have_count(0)
    outputs = page.locator(cell, has=page.locator(".qtlib-explorer")).first
    assert outputs.locator("img").count() == 2
    assert outputs.locator("img:visible").count() == 1 and before[1] not in outputs.inner_text()


def assert_the_start_page_works_in_lab(environment, command, folder):
    offline = [option for option in SERVER_OPTIONS if option.startswith("--LabApp")]
    with in_browser(environment, [*command, *offline], folder) as (lab, _):
        lab.open(START_PAGE)
        lab.run_all()
        lab.page.locator(".qtlib-explorer").first.scroll_into_view_if_needed()
        assert_the_first_explorer_works(lab.page, ".jp-Cell")


def run_the_chapters(environment, clone):
    for chapter in find(CHAPTERS):
        notebook = environment.execute(clone / chapter.relative_to(ROOT))
        assert [cell.outputs for cell in notebook.cells if cell.id == CELL_ID] == [[]]


def test_binder_gets_a_python_that_the_package_accepts():
    oldest = PROJECT["requires-python"].removeprefix(">=")
    assert (ROOT / "binder/runtime.txt").read_text() == f"python-{oldest}\n"


@replay
def test_the_readmes_first_command(tmp_path):
    (command,) = re.findall(r"^make lab\b.*", (ROOT / "README.md").read_text(), re.M)[:1]
    (tmp_path / "clone").mkdir()
    copy_working_tree(tmp_path / "clone")
    with serving(["sh", "-c", command], tmp_path / "clone", plain_variables(), tmp_path) as server:
        assert_serves_the_course_to_its_owner_only(server)


@replay
def test_binder(uv, clone, tmp_path):
    binder = Environment(tmp_path / "binder", uv, BINDER)
    # Binder installs the requirements before the repository is there.
    shutil.copy(clone / "binder/requirements.txt", tmp_path)
    binder.run("python", "-m", "pip", "install", "--requirement", "requirements.txt")
    binder.run("binder/postBuild", folder=clone)
    binder.run("python", "-m", "pip", "check")
    assert "nbgrader" not in binder.versions()
    assert binder.run("python", "-c", "import qtlib; print(qtlib.__file__)").startswith(str(clone))
    assert START_PAGE in binder.run("jupyter", "lab", "--show-config")
    assert_the_start_page_works_in_lab(binder, ["jupyter", "lab", "--allow-root"], clone)
    binder.execute(clone / find(CHAPTERS)[0].relative_to(ROOT))


@replay
def test_colab(uv, clone, tmp_path):
    colab = Environment(tmp_path / "colab", uv, COLAB.split())
    before = colab.versions()
    commit_all(clone)
    colab.variables |= {
        "GIT_ALLOW_PROTOCOL": "file",
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": f"url.{clone.as_uri()}.insteadOf",
        "GIT_CONFIG_VALUE_0": "https://github.com/OWNER/REPOSITORY",
    }
    # Colab opens a notebook alone. Its own front end cannot be had, but it has the classic Notebook installed.
    (tmp_path / "content").mkdir()
    shutil.copy(clone / START_PAGE, tmp_path / "content/start.ipynb")
    with in_browser(colab, ["jupyter", "notebook", "--allow-root"], tmp_path / "content") as (lab, address):
        lab.page.goto(f"{address}/notebooks/start.ipynb")
        lab.page.wait_for_function("window.Jupyter?.notebook?.kernel?.info_reply.status && !!Jupyter.WidgetManager")
        lab.page.evaluate("Jupyter.notebook.execute_all_cells()")
        assert_the_first_explorer_works(lab.page, ".cell")
    assert colab.versions() == before | {"qtlib-course": PROJECT["version"]}
    run_the_chapters(colab, clone)


@replay
def test_the_lowest_versions(uv, clone, tmp_path):
    extras = PROJECT["optional-dependencies"]
    requirements = [*PROJECT["dependencies"], *extras["instructor"], *extras["site"]]
    pins = [requirement.replace(">=", "==") for requirement in requirements]
    # JupyterLab shows ipywidgets 7 only with this front end. The earliest 7.7 releases forget to ask for it.
    lowest = Environment(tmp_path / "lowest", uv, [clone, *pins, "jupyterlab-widgets<3"])
    assert_the_start_page_works_in_lab(lowest, ["qtlib", "lab", "."], clone)
    run_the_chapters(lowest, clone)
    lowest.run("qtlib", "site", "site", "--only", "0", "--frames", "4")
    start = (tmp_path / "site/index.html").read_text(encoding="utf-8")
    assert "A first queue" in start and "find_spec" not in start
    (tmp_path / "class").mkdir()
    nbformat.write(answered("ch1-warmup"), tmp_path / "class/student.ipynb")
    lowest.run("qtlib", "grade", "ch1-warmup", "class", "--out", "grades", "--solutions", ROOT / "solutions")
    points = f"{SETS['ch1-warmup'].points:g}"
    assert f",{points},{points}," in (tmp_path / "grades/grades.csv").read_text(encoding="utf-8")
