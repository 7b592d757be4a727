"""The files that a student gets, read from the installed package or from the checkout that it runs from."""

import json
import posixpath
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from qtlib_course.publishing import colab

PACKAGE = Path(__file__).resolve().parent.parent
PACKED = PACKAGE / "files"  # only a wheel has this folder
START_PAGE = "notebooks/00_start_here.ipynb"
# pyproject.toml keeps the same pages out of the wheel.
FOR_LECTURERS = {
    "docs/teaching.md",
    "docs/grading.md",
    "docs/grading-isolation.md",
    "docs/grading-platforms.md",
    "docs/development.md",
    "docs/adding-a-chapter.md",
    "docs/writing-problems.md",
    "docs/web-edition.md",
}
KINDS = {"notebooks": "*.ipynb *.png *.svg *.csv", "exercises": "*.ipynb *.png *.svg *.csv", "docs": "*.md *.png *.svg"}
OFFERED = re.compile(r"\.new(-\d+)?(\.\w+)?$")  # a new version that an update has put beside an edited file
LINK = re.compile(r"(?P<code>`[^`]*`|\$[^$]*\$)|!?\[(?P<text>[^\[\]]*)\]\((?P<target>[^()\s]+)\)")


def source() -> Path:
    """The folder that holds notebooks/, exercises/, docs/ and binder/."""
    root = PACKED if PACKED.is_dir() else PACKAGE.parent
    if not (root / START_PAGE).is_file():
        raise FileNotFoundError(f"The course's notebooks are missing from {root}. Install the package again.")
    return root


def holds_the_package(folder: Path) -> bool:
    """Whether it is a copy of the course's repository or of a student edition, and so has the code too."""
    project = folder / "pyproject.toml"
    return (folder / "qtlib").is_dir() and project.is_file() and b'name = "qtlib-course"' in project.read_bytes()


def files_under(root: Path, folder: str, patterns: str) -> Iterator[tuple[str, bytes]]:
    """The name from `root` and the content of each matching file, hidden folders, caches and offers apart."""
    for path in sorted(path for pattern in patterns.split() for path in (root / folder).rglob(pattern)):
        name = path.relative_to(root)
        is_hidden = any(part.startswith((".", "__pycache__")) for part in name.parts)
        if path.is_file() and not is_hidden and not OFFERED.search(path.name):
            yield name.as_posix(), path.read_bytes()


def course_files(beside: Collection[str] = ()) -> dict[str, bytes]:
    """The chapters, exercises and reference pages. A link to anything but these or the files `beside` becomes text."""
    files = dict(file for folder, patterns in KINDS.items() for file in files_under(source(), folder, patterns))
    files = {name: content for name, content in files.items() if name not in FOR_LECTURERS}
    present = {*files, *beside}
    present |= {parent.as_posix() for name in present for parent in Path(name).parents}
    return {name: _for_students(name, content, present) for name, content in files.items()}


def edited(content: bytes, edit: Callable[[colab.Notebook], None]) -> bytes:
    """The notebook after the edit, in Jupyter's layout. If the edit changes nothing, neither do the bytes."""
    notebook = json.loads(content)
    edit(notebook)
    if notebook == json.loads(content):
        return content
    return (json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n").encode()


def _for_students(name: str, content: bytes, present: Collection[str]) -> bytes:
    def mend(link: re.Match[str]) -> str:
        target = urlsplit(link["target"] or "")
        if target.scheme or target.netloc or not target.path:
            return link[0]
        path = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(target.path)))
        return link[0] if path in present else link["text"]

    def mend_notebook(notebook: colab.Notebook) -> None:
        colab.remove_from(notebook)
        for cell in notebook["cells"]:
            text = "".join(cell["source"])
            if cell["cell_type"] == "markdown" and (mended := LINK.sub(mend, text)) != text:
                cell["source"] = mended.splitlines(keepends=True)

    if name.endswith(".md"):
        return LINK.sub(mend, content.decode()).encode()
    return edited(content, mend_notebook) if name.endswith(".ipynb") else content
