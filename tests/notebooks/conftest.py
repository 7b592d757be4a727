"""Where nbval runs a chapter, the sweep of test_controls.py moves into its kernel, and the chapter runs once less."""

from collections import defaultdict

import nbformat
import pytest
from nbval.plugin import IPyNbCell

from tests.notebooks.test_controls import assert_every_explorer_draws
from tools.sweep import sweep_kernel

SWEEP = "test_every_explorer_draws_at_every_setting_tried"


class SweepAfterNbval(pytest.Item):
    def runtest(self):
        assert_every_explorer_draws(sweep_kernel(self.parent.kernel.kc))

    def reportinfo(self):
        return self.path, None, self.name


@pytest.hookimpl(trylast=True)  # after any tests have been deselected
def pytest_collection_modifyitems(items):
    cells = defaultdict(list)
    for item in items:
        if isinstance(item, IPyNbCell):
            cells[item.path].append(item)
    for sweep in [item for item in items if getattr(item, "originalname", None) == SWEEP]:
        path = sweep.callspec.params["path"]
        if len(cells[path]) == sum(cell.cell_type == "code" for cell in nbformat.read(path, as_version=4).cells):
            last = cells[path][-1]
            items.remove(sweep)
            items.insert(items.index(last) + 1, SweepAfterNbval.from_parent(last.parent, name=SWEEP))
