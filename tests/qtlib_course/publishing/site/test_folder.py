import pytest

from qtlib_course.publishing.site.errors import SiteError
from qtlib_course.publishing.site.folder import RECORDS, SiteFolder, digest


def build(root, files):
    folder = SiteFolder(root)
    for name, text in files.items():
        folder.write(name, text.encode())
    return folder.finish()


def contents(root):
    paths = [path for path in root.rglob("*") if path.is_file() and RECORDS not in path.parts]
    return {path.relative_to(root).as_posix(): path.read_text() for path in paths}


def test_a_rebuild_replaces_and_removes_only_its_own_files(tmp_path):
    (tmp_path / "CNAME").write_text("mine")
    build(tmp_path, {"index.html": "old", "a/gone": "old", "b/gone": "old", "edited": "old"})
    (tmp_path / "a/notes").write_text("mine")
    (tmp_path / "edited").write_text("mine")
    assert build(tmp_path, {"index.html": "newer"}) == 5
    assert contents(tmp_path) == {"index.html": "newer", "CNAME": "mine", "a/notes": "mine", "edited": "mine"}
    assert not (tmp_path / "b").exists()


@pytest.mark.parametrize("earlier", [{}, {"index.html": "old"}])
def test_a_file_that_someone_else_wrote_or_edited_is_not_replaced(tmp_path, earlier):
    build(tmp_path, {"other": "", **earlier})
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(SiteError, match="index.html"):
        build(tmp_path, {"index.html": "new"})
    assert contents(tmp_path)["index.html"] == "mine"


def test_the_files_of_an_unfinished_build_are_still_the_sites(tmp_path):
    build(tmp_path, {"index.html": "first"})
    unfinished = SiteFolder(tmp_path)
    unfinished.write("index.html", b"second")
    unfinished.write("extra", b"second")
    build(tmp_path, {"index.html": "third"})
    assert contents(tmp_path) == {"index.html": "third"}


def test_nothing_outside_the_folder_is_touched(tmp_path):
    site, outside = tmp_path / "site", tmp_path / "outside"
    outside.mkdir()
    (outside / "file").write_text("mine")
    build(site, {"index.html": ""})
    (site / "linked").symlink_to(outside)
    names = ["../outside/file", "linked/file", outside / "file"]
    (site / RECORDS / "ledger.txt").write_text("\n".join(f"{digest(b'mine')} {name}" for name in names))
    build(site, {})
    with pytest.raises(SiteError, match="symbolic link"):
        build(site, {"linked/new": ""})
    assert contents(outside) == {"file": "mine"}
