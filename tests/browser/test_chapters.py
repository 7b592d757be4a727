import pytest

from tools.notebooks import EXERCISES, MASTERS, PAGES, ROOT, find

ROOM = 570  # pixels between JupyterLab's toolbar and its status bar in a window of 1280 x 720, less a margin


@pytest.mark.parametrize("path", find(PAGES), ids=lambda path: path.stem)
def test_chapter_runs_and_renders_and_its_sliders_move_the_picture(lab, path):
    lab.open(path.relative_to(ROOT).as_posix())
    lab.run_all()
    lab.settle()
    assert lab.rendering_faults() == []
    assert lab.page.locator("mjx-container").count() > 0
    assert lab.explorers.count() == path.read_text(encoding="utf-8").count("move the controls: ") > 0
    for explorer in lab.elements(".qtlib-explorer"):
        assert explorer.evaluate("explorer => explorer.offsetHeight") <= ROOM
    assert lab.follows_a_control(lab.explorers.first)


@pytest.mark.parametrize("path", find(EXERCISES, MASTERS), ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_problem_set_renders(lab, path):
    lab.open(path.relative_to(ROOT).as_posix(), kernel=False)
    lab.settle()
    assert lab.rendering_faults() == []
    assert lab.page.locator("mjx-container").count() > 0
