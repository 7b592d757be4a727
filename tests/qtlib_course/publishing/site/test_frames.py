import io
import re
import shutil

import numpy as np
import pytest
from PIL import Image

from qtlib.display.png import PALETTE_ERROR
from qtlib_course.publishing.site.build import build
from qtlib_course.publishing.site.errors import SiteError
from qtlib_course.publishing.site.explorers import fingerprints
from qtlib_course.publishing.site.explorers.progress import Progress
from qtlib_course.publishing.site.explorers.webp import webp
from tests.qtlib_course.publishing.site.samples import ADDRESS, chapter, explorers_of


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    (folder / "notebooks").mkdir()
    return folder


@pytest.fixture(scope="module")
def first_build(home, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build(chapter(), home, folder, 4)
    return folder


@pytest.fixture
def site(first_build, tmp_path):
    return shutil.copytree(first_build, tmp_path / "site")


@pytest.fixture
def rebuild(site, home, capsys):
    """Builds the edited sample, and returns whether the notebook was run and how many frames were drawn."""

    def again(*edits):
        capsys.readouterr()
        build(chapter(*edits), home, site, 4)
        printed = capsys.readouterr().out
        return "Ran notebooks/" in printed, int(re.search(r"(\d+) to draw", printed)[1])

    return again


def test_each_setting_has_its_own_picture_and_words(site):
    line, queue = explorers_of(site / ADDRESS)
    assert {shown: frame["readout"] for (shown,), frame in line.items()} == {
        slope: f"It ends at {slope}." for slope in ("0", "37", "50", "100")
    }
    pictures = [np.asarray(Image.open(site / "frames" / frame["picture"]).convert("RGB")) for frame in line.values()]
    highest_blue = [np.nonzero(picture[..., 2] > picture[..., 0] + 50.0)[0].min() for picture in pictures]
    assert all(np.diff(highest_blue) < 0)
    assert queue["0.5", "yes"]["readout"] == "<i>1.0</i>"
    assert queue["1.5", "no"] == {"refusal": "The queue is <b>unstable</b>."}


def test_a_change_of_wording_runs_and_draws_nothing(site, rebuild):
    assert rebuild(("Try", "Do try")) == (False, 0)
    assert "Do try" in (site / ADDRESS).read_text(encoding="utf-8")


def test_a_rebuild_draws_a_newly_named_setting_and_a_lost_frame(site, rebuild):
    line, _ = explorers_of(site / ADDRESS)
    (site / "frames" / line["100",]["picture"]).unlink()
    assert rebuild(("slope 37", "slope 61")) == (False, 2)
    assert list(explorers_of(site / ADDRESS)[0]) == [("0",), ("50",), ("61",), ("100",)]
    assert (site / "frames" / line["100",]["picture"]).exists()
    assert not (site / "frames" / line["37",]["picture"]).exists()


def test_a_changed_value_redraws_only_the_explorer_that_uses_it_and_an_interruption_loses_nothing(
    site, rebuild, monkeypatch, capsys
):
    def interrupt(_progress, _frames):
        raise KeyboardInterrupt

    edits = [("height = 1", "height = 2"), ("# Explorer: a queue", "# Explorer:\n# the same queue")]
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Progress, "advance", interrupt)
        rebuild(*edits)
    assert "4 are up to date, and 4 to draw" in capsys.readouterr().out
    old_line, _ = explorers_of(site / ADDRESS)
    assert all((site / "frames" / frame["picture"]).exists() for frame in old_line.values())
    assert rebuild(*edits) == (False, 0)
    assert explorers_of(site / ADDRESS)[0]["37",]["readout"] == "It ends at 74."


def test_a_failure_names_the_notebook_and_the_setting(rebuild):
    with pytest.raises(SiteError, match=r"09_sample.ipynb, an explorer at \{'slope': 0\} failed with ZeroDivision"):
        rebuild(("ylim=(0, 200)", "ylim=(0, 200 / slope)"))


CODE = """
import functools
import numpy as np
from qtlib import MG1, Exponential
rng = np.random.default_rng(1)
rng.random(3)
sample, unused = rng.random(2), 5
@functools.cache
def helper(n, scale=7):
    return helper(n - 1) if n else scale
queue = MG1(0.5, Exponential(rate=1), speed=lambda x: 1 + x)
class Box:
    def size(self):
        return 11
box = Box()
def draw(ax):
    return [sample * helper(k) * box.size() for k in range(2)], queue  # a comment
"""


def fingerprint(code):
    exec(code, namespace := {"__name__": "__main__"})
    return fingerprints.of_objects(namespace["draw"], namespace)


@pytest.mark.parametrize(
    "old, new, matters",
    [
        ("a comment", "another", False),
        ("import functools", "\n\nimport functools", False),
        (", 5", ", 6", False),
        ("random(3)", "random(4)", True),
        ("scale=7", "scale=8", True),
        ("1 + x", "2 + x", True),
        ("rate=1", "rate=2", True),
        ("range(2)", "range(3)", True),
    ],
)
def test_a_fingerprint_follows_all_that_the_drawing_can_reach(old, new, matters):
    code = CODE.replace(" * box.size()", "")
    assert fingerprint(code) and old in code
    assert (fingerprint(code.replace(old, new)) != fingerprint(code)) == matters


def test_what_cannot_be_described_has_no_fingerprint():
    assert fingerprint(CODE) is None


def test_a_data_file_is_part_of_the_surroundings(tmp_path):
    before = fingerprints.of_surroundings(tmp_path)
    (tmp_path / "gaps.csv").write_text("1\n")
    assert fingerprints.of_surroundings(tmp_path) != before


def test_a_picture_with_many_colours_keeps_them():
    pixels = np.random.default_rng(1).integers(256, size=(40, 40, 4), dtype=np.uint8)
    pixels[..., 3] = 255
    decoded = np.asarray(Image.open(io.BytesIO(webp(pixels))).convert("RGBA"))
    assert np.linalg.norm(decoded - pixels.astype(float), axis=2).max() <= PALETTE_ERROR
