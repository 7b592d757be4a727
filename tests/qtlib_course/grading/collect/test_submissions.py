"""Finding each student's notebook, or the reason why there is none."""

import unicodedata

import pytest

from qtlib_course.grading.collect.files import MAX_MEGABYTES
from qtlib_course.grading.collect.submissions import collect
from qtlib_course.grading.errors import GradingError
from tests.exercises.notebooks import blank
from tests.qtlib_course.grading.classroom import MASTER, content, correct, write, zipped

GOOD = content(correct())
CHANGED = content(correct(p6="Another proof."))
BLANK = content(blank("ch1"))
OTHER = GOOD.replace(b"ch1", b"ch2")
UNRELATED = b'{"cells": [{"cell_type": "code", "source": "1 + 1"}]}'
MOODLE = "{}_assignsubmission_file"


def found(source, warnings=None):
    warn = (warnings if warnings is not None else []).append
    return {each.student: each for each in collect(source, MASTER, source / "out", warn)}


@pytest.fixture(params=["folder", "zip"])
def hand_in(request, tmp_path):
    if request.param == "folder":
        return lambda files: found(write(tmp_path, files))
    return lambda files: found(write(tmp_path, {"all.zip": zipped(files)}) / "all.zip")


@pytest.mark.parametrize("wrapper", ["", "Download 3/", "submissions/ch1/"])
@pytest.mark.parametrize(
    "names",
    [
        ["aa/ch1.ipynb", "bb/My answers (2).IPYNB"],
        ["aa/ch1/ch1.ipynb", "bb/course/exercises/ch1/ch1.ipynb"],
        ["aa.ipynb", "bb.ipynb.json"],
        ["aa_ch1.ipynb", "ch1-bb (1).ipynb"],
        ["aa.ipynb", "bb/ch1.ipynb"],
        [MOODLE.format("aa_101") + "_/ch1.ipynb", MOODLE.format("bb_102") + "/x.ipynb"],
        [MOODLE.format("aa_101") + "_ch1.ipynb", MOODLE.format("bb_102") + "_x.ipynb"],
        ["aa_101_9001_ch1.ipynb", "bb_LATE_102_9002_ch1-1.ipynb"],
    ],
)
def test_layouts_with_clutter(hand_in, wrapper, names):
    files = {wrapper + name: GOOD for name in names}
    files |= {f"__MACOSX/{wrapper}._{name.replace('/', '')}": b"\0\5" for name in names}
    files |= {f"{wrapper}.ipynb_checkpoints/aa-checkpoint.ipynb": GOOD, ".DS_Store": b"", f"{wrapper}index.html": b""}
    assert {name: bool(each.notebook) for name, each in hand_in(files).items()} == {"aa": True, "bb": True}


@pytest.mark.parametrize("name", ["aa/ch1.ipynb", "aa/x.ipynb", "aa/ch1/ch1.ipynb", "all/aa/ch1.ipynb", "aa.ipynb"])
def test_a_class_of_one(hand_in, name):
    assert list(hand_in({name: GOOD})) == ["aa"]


def test_the_right_notebook_is_picked_from_a_whole_course_folder(hand_in):
    course = {"ch1/ch1.ipynb": GOOD, "ch2/ch2.ipynb": OTHER, "01.ipynb": UNRELATED, "a.pdf": b""}
    course["ch1/.ipynb_checkpoints/ch1-checkpoint.ipynb"] = GOOD
    submissions = hand_in({f"aa/{name}": data for name, data in course.items()} | {"bb.zip": zipped(course)})
    assert [(name, bool(each.notebook)) for name, each in submissions.items()] == [("aa", True), ("bb", True)]


def test_namesakes_stay_apart_and_accents_have_one_spelling(hand_in):
    names = ["Test Zoë_1", unicodedata.normalize("NFD", "Test Zoë_2")]
    assert list(hand_in({MOODLE.format(name) + "/a.ipynb": GOOD for name in names})) == ["Test Zoë (1)", "Test Zoë (2)"]


def test_utf8_names_in_a_zip_that_does_not_declare_them(tmp_path):
    archive = zipped({"ZoXX.ipynb": GOOD}).replace(b"ZoXX", "Zoë".encode())
    assert list(found(write(tmp_path, {"all.zip": archive}) / "all.zip")) == ["Zoë"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_byte_order_marks_and_line_ends_change_nothing(hand_in, encoding):
    windows = GOOD.decode().replace("\n", "\r\n").replace("\\n    ", "\\r\\n    ").encode(encoding)
    submissions = hand_in({"aa.ipynb": GOOD, "bb.ipynb": windows})
    assert submissions["bb"].notebook == submissions["aa"].notebook is not None


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"aa.ipynb": GOOD[:500]}, "corrupt"),
        ({"aa.ipynb": b"\xff\xd8\xff\xe0 a photograph"}, "corrupt"),
        ({"aa.ipynb": b"[1, 2]"}, "corrupt"),
        ({"aa.ipynb": b'{"cells": [3]}'}, "corrupt"),
        ({"aa.ipynb": b"[" * 100_000}, "corrupt"),
        ({"aa.ipynb": b""}, "empty"),
        ({"aa.zip": b"PK no zip"}, "corrupt"),
        ({"aa/ch1.ipynb": OTHER}, "wrong assignment: ch1.ipynb is ch2"),
        ({"aa/ch1.ipynb": UNRELATED}, "wrong assignment"),
        ({"aa/ch1.ipynb": GOOD, "aa/final.ipynb": CHANGED}, "2 candidate notebooks (ch1.ipynb, final.ipynb)"),
        ({"aa.ipynb": GOOD, "aa (1).ipynb": GOOD[:500]}, "2 candidate"),
        ({"aa_1_5_ch1.ipynb": GOOD, "aa_1_6_ch1-1.ipynb": CHANGED}, "2 candidate"),
        ({"aa/answers.pdf": b""}, "no notebook, only answers.pdf"),
        ({"aa.py": b""}, "no notebook"),
        ({"aa.ipynb": GOOD.replace(b'"version": 1', b'"version": 99')}, "version 99"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_graded_has_its_cause(hand_in, files, cause):
    submissions = hand_in(files | {"bb.ipynb": GOOD})
    assert list(submissions) == ["aa", "bb"]
    assert submissions["aa"].notebook is None and cause in submissions["aa"].notes[0]
    assert submissions["bb"].notebook


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("ch1.ipynb", BLANK),
        ("ch1.ipynb", b""),
        ("ch1.ipynb", b"%PDF-1.4"),
        ("ch1.ipynb", GOOD.replace(b'"execution_count": null', b'"execution_count": 3')),
        ("ch1.json", GOOD),
        ("ch1-checkpoint.ipynb", CHANGED),
        ("all.zip", zipped({"ch1.ipynb": GOOD, "again.zip": zipped({"ch1.ipynb": BLANK})})),
        ("Untitled.ipynb", b'{"cells": []}'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_obvious_notebook_is_chosen(hand_in, name, other):
    submissions = hand_in({f"aa/{name}": other, "aa/mine.ipynb": GOOD, "bb/ch1.ipynb": GOOD})
    assert submissions["aa"].notebook == submissions["bb"].notebook is not None


def test_of_two_blanks_one_is_graded(hand_in):
    assert hand_in({"aa/ch1.ipynb": BLANK, "aa/ch1-Copy1.ipynb": BLANK, "bb.ipynb": GOOD})["aa"].notebook


@pytest.mark.parametrize("wrapper", ["", "Week 3/"])
@pytest.mark.parametrize("form", ["{}.json", "{}.txt", "{}", "{}/ch1.pdf", "{}/ch1.zip", "{}_ch1-checkpoint.ipynb"])
def test_a_notebook_is_recognised_by_its_content(hand_in, wrapper, form):
    submissions = hand_in(
        {wrapper + form.format("aa"): GOOD, wrapper + form.format("bb"): GOOD.decode().encode("utf-16")}
    )
    assert {name: bool(each.notebook) for name, each in submissions.items()} == {"aa": True, "bb": True}


def test_every_submitter_has_a_row(hand_in):
    files = {"aa.png": b"x", "bb.odt": b"x", "cc/.ipynb_checkpoints/ch1-checkpoint.ipynb": GOOD, "dd_7_text.html": b"x"}
    files |= {"ee_LATE_8_link.html": b"x", "ff_9_assignsubmission_onlinetext/onlinetext.html": b"x", "gg.txt": b"x"}
    submissions = hand_in(files | {"hh.ipynb": GOOD, "README.md": b"x", "roster.csv": b"x"})
    assert list(submissions) == ["aa", "bb", "cc", "dd", "ee", "ff", "gg", "hh"]
    assert all("no notebook" in each.notes[0] for each in list(submissions.values())[:-1])


def test_a_notebook_from_an_earlier_version_is_graded_with_a_note(tmp_path, monkeypatch):
    monkeypatch.setattr(MASTER, "version", MASTER.version + 1)
    submission = found(write(tmp_path, {"aa.ipynb": GOOD}))["aa"]
    assert submission.notebook and "graded with the tests of version" in submission.notes[0]


def test_a_file_past_the_size_limit_is_refused(hand_in):
    submission = hand_in({"aa.ipynb": GOOD + b" " * MAX_MEGABYTES * 10**6})["aa"]
    assert submission.notebook is None and f"limit is {MAX_MEGABYTES} MB" in submission.notes[0]


def test_a_zip_writes_nothing_and_paths_that_leave_it_are_reported(tmp_path):
    outside = ["../out1.ipynb", f"{tmp_path}/out2.ipynb", "aa\\..\\..\\out3.ipynb"]
    write(tmp_path, {"in/all.zip": zipped(dict.fromkeys([*outside, "aa/ch1.ipynb"], GOOD))})
    warnings = []
    assert found(tmp_path / "in/all.zip", warnings)["aa"].notebook
    assert len(warnings) == 3 and all("outside" in warning for warning in warnings)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["all.zip", "in"]


def test_links_empty_folders_and_the_output_folder(tmp_path):
    write(tmp_path, {"class/aa.ipynb": GOOD, "class/out/written_answers.ipynb": GOOD, "secret.ipynb": GOOD})
    (tmp_path / "class/bb.ipynb").symlink_to(tmp_path / "secret.ipynb")
    (tmp_path / "class/cc").mkdir()
    submissions = found(tmp_path / "class")
    assert list(submissions) == ["aa", "bb", "cc"]
    assert "link" in submissions["bb"].notes[0] and "empty" in submissions["cc"].notes[0]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing", "no folder or zip"), ("none", "no submissions"), ("bad.zip", "corrupt"), ("a.ipynb", "in a folder")],
)
def test_an_unusable_source_is_an_error(tmp_path, name, cause):
    write(tmp_path, {"none/notes.txt": b"", "bad.zip": b"PK", "a.ipynb": GOOD})
    with pytest.raises(GradingError, match=cause):
        found(tmp_path / name)
