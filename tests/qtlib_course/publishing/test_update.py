"""Corrections arrive and no work is lost, on a course of two small files."""

import json
import os
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output, new_raw_cell

from qtlib_course.publishing import update as module
from qtlib_course.publishing.fingerprints import fingerprint
from qtlib_course.publishing.record import Record
from qtlib_course.publishing.update import ASIDE, Changes, update

CHAPTER, NEW, PAGE = "notebooks/one.ipynb", "notebooks/one.new.ipynb", "docs/page.md"


def course(version, printed="1"):
    code = new_code_cell("print(1)", id="b", outputs=[new_output("stream", text=printed)])
    chapter = new_notebook(cells=[new_markdown_cell(f"# One\nVersion {version}", id="a"), code])
    return {CHAPTER: nbformat.writes(chapter).encode(), PAGE: f"Page\nVersion {version}\n".encode()}


def save(path, change):
    notebook = json.loads(path.read_bytes())
    change(notebook)
    path.write_text(json.dumps(notebook))
    return path.read_bytes()


def answer(notebook):
    notebook["cells"][1]["source"] = "print('my answer')"


def run_all(notebook):
    notebook["cells"][1].update(execution_count=7, outputs=[new_output("stream", text="my run")])


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".qtlib" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "course"


@pytest.fixture
def give(folder):
    """A function that updates the folder, which starts with version 1."""

    def give(files, earlier=None):
        return update(folder, files, Record.of(folder, "lab"), earlier or {})

    give(course(1))
    return give


def test_untouched_files_are_updated_and_a_further_run_does_nothing(give, folder):
    assert give(course(2)) == Changes(updated=[CHAPTER, PAGE])
    assert give(course(2)).summary() == "Every file is up to date."
    assert visible(folder) == course(2) and not (folder / ASIDE).exists()


def test_a_corrected_output_arrives_too(give, folder):
    assert give(course(1, printed="2")) == Changes(updated=[CHAPTER])
    assert visible(folder) == course(1, printed="2")


def as_another_editor_saves(notebook):
    notebook.update(nbformat_minor=0, metadata={"colab": {}, "kernelspec": {"name": "mine"}, "widgets": {"state": {}}})
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell["source"]).replace("\n", "\r\n")
        cell["metadata"] = {"id": cell.pop("id"), "tags": [], "scrolled": True, "jupyter": {"source_hidden": True}}
    notebook["cells"][0]["attachments"] = {}


NO_EDITS = {
    "run": run_all,
    "outputs cleared": lambda notebook: notebook["cells"][1].update(outputs=[]),
    "empty last cell": lambda notebook: notebook["cells"].append(new_code_cell("")),
    "another editor": as_another_editor_saves,
}


@pytest.mark.parametrize("change", NO_EDITS.values(), ids=NO_EDITS)
def test_a_notebook_that_was_only_saved_stays_until_it_is_corrected_and_is_then_put_aside(give, folder, change):
    saved = save(folder / CHAPTER, change)
    assert give(course(1)) == Changes() and (folder / CHAPTER).read_bytes() == saved
    changes = give(course(2))
    assert changes == Changes(updated=[CHAPTER, PAGE], put_aside=[CHAPTER]) and ASIDE in changes.summary()
    assert visible(folder) == course(2)
    assert [path.read_bytes() for path in (folder / ASIDE).rglob("*.ipynb")] == [saved]


def test_what_was_put_aside_is_not_overwritten(give, folder):
    saved = set()
    for version in (2, 3):
        saved.add(save(folder / CHAPTER, run_all))
        give(course(version))
    assert {path.read_bytes() for path in (folder / ASIDE).rglob("*.ipynb")} == saved


def test_windows_line_ends_are_no_edit(give, folder):
    (folder / PAGE).write_bytes(course(1)[PAGE].replace(b"\n", b"\r\n"))
    assert give(course(2)) == Changes(updated=[CHAPTER, PAGE])


EDITS = {
    "answer": answer,
    "note": lambda notebook: notebook["cells"].append(new_raw_cell("Ask about this.")),
    "deleted cell": lambda notebook: notebook["cells"].pop(),
    "order": lambda notebook: notebook["cells"].reverse(),
    "type": lambda notebook: notebook["cells"][0].update(cell_type="raw"),
    "picture": lambda notebook: notebook["cells"].append(new_markdown_cell(attachments={"a": {"image/png": "AA=="}})),
    "tag": lambda notebook: notebook["cells"][0]["metadata"].update(tags=["exam"]),
    "screen": lambda notebook: notebook["cells"][0]["metadata"].update(lecture=["# My headline"]),
    "damage": lambda notebook: notebook.update(cells=[None]),
}


@pytest.mark.parametrize("change", EDITS.values(), ids=EDITS)
def test_an_edited_notebook_is_kept_with_the_new_version_beside_it(give, folder, change):
    mine = save(folder / CHAPTER, change)
    changes = give(course(2))
    assert visible(folder) == course(2) | {CHAPTER: mine, NEW: course(2)[CHAPTER]}
    assert f"kept: {CHAPTER}" in changes.summary() and "beside it: one.new.ipynb" in changes.summary()


@pytest.mark.parametrize("content", [b"", b"\xff\xfe{", b"[]", course(1)[CHAPTER][:200]])
def test_what_is_no_notebook_is_kept(give, folder, content):
    (folder / CHAPTER).write_bytes(content)
    assert give(course(2)).kept == [CHAPTER] and (folder / CHAPTER).read_bytes() == content


def test_an_edited_file_gets_no_copy_while_its_text_in_the_course_stays_the_same(give, folder):
    save(folder / CHAPTER, answer)
    assert give(course(1)) == give(course(1, printed="2")) == Changes(kept=[CHAPTER])


def test_later_runs_after_a_conflict(give, folder):
    mine = save(folder / CHAPTER, answer)
    give(course(2))
    assert give(course(2)) == Changes(kept=[CHAPTER], beside={CHAPTER: "one.new.ipynb"})

    give(course(3))  # the copy that nobody touched gives way
    assert visible(folder) == course(3) | {CHAPTER: mine, NEW: course(3)[CHAPTER]}

    also_mine = save(folder / NEW, answer)
    assert give(course(3)) == Changes(kept=[CHAPTER])
    assert give(course(4)).beside == {CHAPTER: "one.new-2.ipynb"}
    assert [(folder / name).read_bytes() for name in (CHAPTER, NEW)] == [mine, also_mine]

    (folder / "notebooks/one.new-2.ipynb").unlink()  # merged by hand, so it must not come back
    assert give(course(4)) == Changes(kept=[CHAPTER])


def test_a_copy_that_takes_the_place_of_the_edited_file_is_updated_from_then_on(give, folder):
    save(folder / CHAPTER, answer)
    give(course(2))
    (folder / NEW).replace(folder / CHAPTER)
    give(course(3))
    assert visible(folder) == course(3)


def test_a_deleted_or_renamed_file_comes_back_and_the_renamed_one_stays(give, folder):
    (folder / PAGE).unlink()
    (folder / CHAPTER).rename(folder / "notebooks/mine.ipynb")
    assert give(course(2)) == Changes(added=[CHAPTER, PAGE])
    assert visible(folder) == course(2) | {"notebooks/mine.ipynb": course(1)[CHAPTER]}


def test_a_new_file_of_the_course_does_not_take_the_place_of_the_owners(give, folder):
    (folder / "docs/notes.md").write_text("mine")
    give(course(1) | {"docs/notes.md": b"ours"})
    assert visible(folder) == course(1) | {"docs/notes.md": b"mine", "docs/notes.new.md": b"ours"}


def test_dropped_files_go_unless_they_are_edited(give, folder):
    mine = save(folder / CHAPTER, answer)
    assert give({"other.md": b""}) == Changes(added=["other.md"], removed=[PAGE], dropped=[CHAPTER])
    assert visible(folder) == {CHAPTER: mine, "other.md": b""} and not (folder / "docs").exists()
    assert give({"other.md": b""}) == Changes()


def test_a_dropped_notebook_that_was_run_is_put_aside(give, folder):
    saved = save(folder / CHAPTER, run_all)
    assert give({}).removed == [PAGE, CHAPTER]
    assert [path.read_bytes() for path in (folder / ASIDE).rglob("*.ipynb")] == [saved]


@pytest.mark.parametrize("linked", [CHAPTER, "notebooks"])
def test_what_a_link_leads_to_is_neither_replaced_nor_removed(give, folder, tmp_path, linked):
    (folder / linked).rename(tmp_path / "elsewhere")
    (folder / linked).symlink_to(tmp_path / "elsewhere")
    assert give(course(1)) == Changes()
    assert give(course(2)).beside == {CHAPTER: "one.new.ipynb"}
    assert give(course(2)).beside == {CHAPTER: "one.new.ipynb"}
    assert give({}).dropped == [CHAPTER]
    assert (folder / linked).is_symlink() and (folder / CHAPTER).read_bytes() == course(1)[CHAPTER]


IN_THE_WAY = {
    "broken link": lambda path: path.symlink_to("gone"),
    "link to itself": lambda path: path.symlink_to(path.name),
    "folder": Path.mkdir,
    "pipe": lambda path: os.mkfifo(path),
}


@pytest.mark.parametrize("make", IN_THE_WAY.values(), ids=IN_THE_WAY)
def test_what_is_no_file_stays(give, folder, make):
    (folder / CHAPTER).unlink()
    make(folder / CHAPTER)
    before = (folder / CHAPTER).lstat()
    assert give(course(2)).beside == {CHAPTER: "one.new.ipynb"}
    assert (folder / CHAPTER).lstat()[:2] == before[:2] and not (folder / "notebooks/gone").exists()


def test_an_unreadable_file_stays(give, folder, monkeypatch):
    def read_bytes(path, read=Path.read_bytes):  # root can read a file whatever its mode
        if path == folder / CHAPTER:
            raise PermissionError(13, "Permission denied")
        return read(path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", read_bytes)
        assert give(course(2)).kept == [CHAPTER]
    assert visible(folder) == course(2) | {CHAPTER: course(1)[CHAPTER], NEW: course(2)[CHAPTER]}


def test_a_file_keeps_its_mode(give, folder):
    (folder / PAGE).chmod(0o600)
    give(course(2))
    assert (folder / PAGE).stat().st_mode & 0o777 == 0o600


def test_a_file_that_cannot_be_written_is_named_and_the_others_arrive(give, folder):
    (folder / "more").write_text("mine")
    changes = give({"more/page.md": b"ours"} | course(2))
    assert list(changes.failed) == ["more/page.md"] and "more/page.md" in changes.summary()
    assert visible(folder) == course(2) | {"more": b"mine"}


@pytest.mark.parametrize("next_version", [2, 3])
@pytest.mark.parametrize("writes", range(5))  # the record, the notebook put aside, two files, and the record again
def test_a_run_that_is_interrupted_loses_nothing_and_the_next_completes(
    give, folder, monkeypatch, writes, next_version
):
    saved = save(folder / CHAPTER, run_all)
    (folder / PAGE).write_text("mine")
    allowed = iter(range(writes))

    def write_bytes(path, content, write=Path.write_bytes):
        if next(allowed, None) is None:
            write(path, content[:10])
            raise KeyboardInterrupt
        write(path, content)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "write_bytes", write_bytes)
        give(course(2))
    files = course(next_version)
    give(files)
    assert visible(folder) == files | {PAGE: b"mine", "docs/page.new.md": files[PAGE]}
    assert [path.read_bytes() for path in (folder / ASIDE).rglob("*.ipynb")] == [saved]


def test_a_notebook_that_cannot_be_put_aside_is_not_replaced(give, folder):
    saved = save(folder / CHAPTER, run_all)
    (folder / ASIDE).write_text("in the way")
    assert list(give(course(2)).failed) == [CHAPTER] and (folder / CHAPTER).read_bytes() == saved


@pytest.mark.parametrize("record", ["", "[]", '{"given": {"a": 1}}', "<<<<<<< HEAD"])
def test_with_a_damaged_record_only_the_listed_versions_are_replaced(give, folder, record):
    (folder / ".qtlib/lab.json").write_text(record)
    changes = give(course(2), earlier={PAGE: set(fingerprint(PAGE, course(1)[PAGE]))})
    assert changes == Changes(updated=[PAGE], kept=[CHAPTER], beside={CHAPTER: "one.new.ipynb"})


def test_a_record_cannot_have_a_file_outside_the_folder_removed(give, tmp_path):
    (tmp_path / "outside.md").write_bytes(b"text")
    known = set(fingerprint("outside.md", b"text"))
    give(course(1), earlier={"../outside.md": known, str(tmp_path / "outside.md"): known})
    assert (tmp_path / "outside.md").exists()


def test_a_long_list_is_counted():
    count = module.MOST_NAMES + 1
    assert Changes(added=["a"] * count, removed=["b"]).summary() == f"Files added: {count}.\nFiles removed: b."
