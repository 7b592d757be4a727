import nbformat
import pytest

from tools.lectures.screens import present
from tools.notebooks import ROOT, WALKTHROUGHS, find

SHARE_IN_VIEW = """element => new Promise(resolve =>
  new IntersectionObserver(([entry], observer) => {
    observer.disconnect();
    resolve(entry.intersectionRatio);
  }).observe(element))"""


@pytest.mark.parametrize("path", find(WALKTHROUGHS), ids=lambda path: path.stem)
def test_every_screen_fits_and_every_explorer_is_live(lab, path):
    faults, moved = [], set()
    for screen in present(lab, path.relative_to(ROOT).as_posix()):
        faults += screen.faults()
        for explorer in lab.elements(".qtlib-shown .qtlib-explorer"):
            if screen.overflow <= 0:
                assert explorer.evaluate(SHARE_IN_VIEW) >= 0.99, screen
            if (name := explorer.query_selector("[role=img]").get_attribute("aria-label")) not in moved:
                moved.add(name)
                assert lab.follows_a_control(explorer), screen
    assert faults + lab.rendering_faults() == []
    cells = nbformat.read(path, as_version=4).cells
    assert screen.number == sum('class="qtlib-screen' in cell.source for cell in cells)
    assert len(moved) == sum("Run this cell to move the controls" in str(cell.get("outputs")) for cell in cells) > 0
