"""The downloads of the learning platforms, and names that only look like them."""

import struct
import zipfile
import zlib

import pytest

from qtlib_course.grading.collect.submissions import collect
from tests.qtlib_course.grading.classroom import MASTER, content, correct, moodle, write, zipped

FIRST, LAST = content(correct(p6="First try.")), content(correct(p6="Last try."))
METADATA = b"""\
submission_9001:
  :submitters:
  - :name: Test Ann
    :sid: 0071
  - :name: Test Bo
    :sid:
    :email: bo@example.org
  :created_at: 2026-10-04 17:34:00.861687000 Z
submission_9002:
  :submitters:
  - :name: Test Ann
    :sid: '72'
submission_9003:
  :submitters:
  - :name: Test Cy
"""
RECEIPT = "Name: Test Ann ({})\n\nThere is no student submission text data.\n\nThere are no student comments."


@pytest.fixture
def download(tmp_path):
    def read(files):
        archive = files if isinstance(files, bytes) else zipped(files)
        source = write(tmp_path, {"all.zip": archive}) / "all.zip"
        return {each.student: each for each in collect(source, MASTER, tmp_path / "out", read.warnings.append)}

    read.warnings = []
    return read


def has_the_last(submission):
    return any(cell.source == "Last try." for cell in submission.notebook.cells)


def test_gradescope_gives_a_row_to_each_member_of_a_group(download):
    files = {f"assignment_77_export/submission_{number}/ch1.ipynb": LAST for number in (9001, 9002, 9004)}
    found = download(files | {"assignment_77_export/submission_metadata.yml": METADATA})
    assert {name: (each.origin.id, bool(each.notebook)) for name, each in found.items()} == {
        "submission_9004": ("", True),
        "Test Ann (0071)": ("0071", True),
        "Test Ann (72)": ("72", True),
        "Test Bo": ("bo@example.org", True),
        "Test Cy": ("", False),
    }
    assert not download.warnings


@pytest.mark.parametrize("metadata", [b"a: [", b"text", b"submission_1:\n  :submitters: 3"])
def test_gradescope_with_unreadable_names_keeps_its_numbers(download, metadata):
    found = download({"x/submission_1/a.ipynb": LAST, "x/submission_metadata.yml": metadata})
    assert list(found) == ["submission_1"] and "cannot be read" in download.warnings[0]


@pytest.mark.parametrize("title", ["Set 1", "Homework_1", "HW_1_2026"])
@pytest.mark.parametrize("users", [["2026001", "2026002"], ["a_doe", "j_doe"], ["s_1", "s_2"], ["j_doe"]])
def test_blackboard_users(download, title, users):
    starts = {user: f"{title}_{user}_attempt_2026-10-05-12-00-02" for user in users}
    files = {f"{start}_my_1_2_answers.ipynb": LAST for start in starts.values()}
    found = download(files | {f"{start}.txt": RECEIPT.format(user).encode() for user, start in starts.items()})
    assert list(found) == users and all(each.notebook and not each.attached for each in found.values())


@pytest.mark.parametrize(
    ("form", "first", "last"),
    [
        ("Set 1_Ann_attempt_{}_ch1.ipynb", "2026-09-30-23-00-02", "2026-10-01-08-00-02"),
        ("501-77 - Ann - {}/ch1.ipynb", "Sep 30, 2026 1100 PM", "Oct 1, 2026 800 AM"),
        ("501-77 - Ann - {}/ch1.ipynb", "Oct 9, 2026 900 AM", "Oct 10, 2026 800 AM"),
        ("501-77 - Ann - {}/ch1.ipynb", "Oct 4, 2026 1215 AM", "Oct 4, 2026 105 AM"),
        ("501-77 - Ann - {}/ch1.ipynb", "Oct 4, 2026 12_15 PM", "Oct 4, 2026 1_05 PM"),
        ("501-77 - Ann - {}/ch1.ipynb", "31 December, 2026 2359", "1 januari 2027 0001"),
        ("501-77 - Ann - {} - ch1.ipynb", "2026-10-04 900", "2026-10-04 1000"),
    ],
)
def test_the_last_attempt_counts(download, form, first, last):
    (submission,) = download({form.format(last): LAST, form.format(first): FIRST, "index.html": b""}).values()
    assert submission.student == "Ann" and has_the_last(submission)
    assert submission.notes[0].startswith("2 attempts, of which the last counts")


def test_a_scan_sent_afterwards_joins_the_notebook_but_a_corrupt_notebook_replaces_it(download):
    files = {f"{who} - Oct 4, 2026 900 AM/ch1.ipynb": LAST for who in ("1-7 - Ann", "2-7 - Bo")}
    files |= {"1-7 - Ann - Oct 5, 2026 900 AM/proof.pdf": b"%PDF", "2-7 - Bo - Oct 5, 2026 900 AM/ch1.ipynb": b"{"}
    ann, bo = download(files).values()
    assert has_the_last(ann) and ann.attached[0].parts[-1] == "proof.pdf" and "with a notebook" in ann.notes[0]
    assert bo.notebook is None and "corrupt" in bo.notes[0] and "2 attempts" in bo.notes[1]


def test_attempts_that_cannot_be_put_in_order_are_not_guessed_at(download):
    found = download({f"1-7 - Ann - {date} 2026 0900/ch1.ipynb": LAST for date in ("04-10", "10-04")})
    assert found["Ann"].notebook is None and "dates cannot be read" in found["Ann"].notes[0]


def test_canvas_anonymous_and_late(download):
    names = ["anon_Zk2Lm_9003_ch1.ipynb", "LATE_anon_12345_9005_ch1.ipynb", "doe_LATE_5_9006_ch1.ipynb"]
    found = download(dict.fromkeys([*names, "late_6_9007_late.ipynb"], LAST) | {"anon_Zk2Lm_9004_ch1.pdf": b"%PDF"})
    late = {name: each.origin.late for name, each in found.items() if each.notebook}
    assert late == {"anon_12345": True, "anon_Zk2Lm": False, "doe": True, "late": False}
    assert "late" in found["doe"].notes[0] and found["anon_Zk2Lm"].attached[0].parts == ("ch1.pdf",)


@pytest.mark.parametrize(
    "form",
    [
        "hw_1_{n}_{name}.ipynb",
        "Homework_1_202600{n}_ch1.ipynb",
        "ch1_2026_10_{name}.ipynb",
        "queues_2026_{n}_{name}.ipynb",
        "queues_2026_{n}_ch1.ipynb",
        "stat_10{section}_{n}_{name}.ipynb",
        "{name}_2026_10_ch1.ipynb",
        "2026-10 - Homework - {name}.ipynb",
        "2026-10 - Homework - Group 2026 - {name}/ch1.ipynb",
        "Set 1_all_attempt_2026-10-05-12-00-02/{name}.ipynb",
        "HW_1_attempt_2026-10-05-12-00-0{n}_{name}.ipynb",
        "{name}/HW_1_attempt_2026-10-05-12-00-0{n}_ch1.ipynb",
        "2026-10 - Homework - Oct {n}, 2026 900 AM - {name}.ipynb",
        "Week 3/ch1_202600{n}.ipynb",
        "Week 3/submission_{n}/ch1.ipynb",
        "ch1 ({n}).ipynb",
    ],
)
def test_a_class_is_not_merged_because_its_names_resemble_a_platforms(download, form):
    names = ["ann", "bo", "cy", "di"]
    found = download({form.format(n=n, name=name, section=n % 2): LAST for n, name in enumerate(names, 1)})
    assert len(found) == 4 and all(each.notebook for each in found.values())
    ids = [each.origin.id for each in found.values() if each.origin.id]
    assert len(ids) == len(set(ids))


def test_a_canvas_student_with_several_notebooks_is_one_student(download):
    files = {"doe_5_1_jane.ipynb": LAST, "doe_5_2_proof.ipynb": b'{"cells": []}', "roe_6_3_ch1.ipynb": LAST}
    assert list(download(files)) == ["doe", "roe"]


def test_downloads_that_the_lecturer_has_put_together(download, tmp_path):
    assert has_the_last(download({"doe_LATE_5_2_ch1-1.ipynb": LAST, "doe_5_1_ch1.ipynb": FIRST})["doe"])
    groups = {f"{group}/{moodle(name, id)}": LAST for id, (group, name) in enumerate(["Aa", "Ab", "Bc"])}
    found = collect(write(tmp_path / "groups", groups), MASTER, tmp_path / "out", print)
    assert [each.student for each in found] == ["a", "b", "c"]


def test_a_platforms_zip_inside_the_folder_is_the_class(download):
    assert list(download({"download.zip": zipped({moodle("aa", 1): LAST, moodle("bb", 2): LAST})})) == ["aa", "bb"]


def zip_from_windows(names, page):
    """zipfile would declare any name beyond ASCII as UTF-8, so the bytes are put in afterwards."""
    raw = [name.encode(page) for name in names]
    stand_ins = [f"{number}".ljust(len(name), "#") + ".ipynb" for number, name in enumerate(raw)]
    archive = zipped(dict.fromkeys(stand_ins, LAST))
    for stand_in, name in zip(stand_ins, raw, strict=True):
        archive = archive.replace(stand_in.encode(), name + b".ipynb")
    return archive


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp850", ["Søren"]),
        ("cp850", ["Øystein", "João Gonçalves", "Álvaro Núñez", "Þórður", "Zoë Müller", "Hélène"]),
        ("cp437", ["José", "Jürgen Åberg"]),
        ("cp852", ["Łukasz"]),
        ("cp852", ["Dvořák", "Michał Wąsik", "Erdős"]),
        ("cp857", ["Ayşe Yılmaz", "Çağla"]),
        ("cp866", ["Иван Петров"]),
        ("cp1252", ["Søren", "Zoë"]),
        ("cp932", ["山田太郎", "さくら"]),
        ("gbk", ["张三", "王伟"]),
        ("cp949", ["김민준"]),
    ],
)
def test_accented_names_in_a_zip_from_windows(download, page, names):
    assert set(download(zip_from_windows(names, page))) == set(names)


def test_a_name_in_a_zips_unicode_field_is_preferred(download, tmp_path):
    member, name = zipfile.ZipInfo("Ng_c.ipynb"), "Ngọc.ipynb".encode()
    member.extra = struct.pack("<HHBL", 0x7075, 5 + len(name), 1, zlib.crc32(b"Ng_c.ipynb")) + name
    assert list(download(zipped({member: LAST}))) == ["Ngọc"]
