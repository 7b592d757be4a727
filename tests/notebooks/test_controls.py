import pytest

from tools.notebooks import PAGES, find
from tools.sweep import sweep_notebook


def assert_every_explorer_draws(reports):
    assert reports, "The notebook has no explorer."
    assert {report["explorer"]: report["faults"] for report in reports if report["faults"]} == {}


@pytest.mark.parametrize("path", find(PAGES), ids=lambda path: path.stem)
def test_every_explorer_draws_at_every_setting_tried(path):
    assert_every_explorer_draws(sweep_notebook(path))
