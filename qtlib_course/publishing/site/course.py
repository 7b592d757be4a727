"""The pages of the site, in reading order, and where each comes from."""

import json
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import nbformat
from nbformat import NotebookNode

from qtlib_course.publishing.material import START_PAGE
from qtlib_course.publishing.site.errors import SiteError

Kind = Literal["start", "chapter", "warm-up", "problem set", "manual"]
# No other notebook is published. The walkthroughs, in particular, hold the lecturer's notes.
NOTEBOOKS: dict[Kind, str] = {
    "start": r"notebooks/(0+)_[^/]*\.ipynb",
    "chapter": r"notebooks/0*([1-9]\d*)_[^/]*\.ipynb",
    "warm-up": r"exercises/ch(\d+)-warmup/ch\d+-warmup\.ipynb",
    "problem set": r"exercises/ch(\d+)/ch\d+\.ipynb",
}
# The students' pages are listed, so that a new page for lecturers cannot be published by an oversight.
MANUAL = ["docs/reference.md", "docs/errata.md", "docs/numerics.md", "docs/performance.md"]


@dataclass(frozen=True, eq=False)
class Page:
    """One page. A page of the manual is held as a notebook of one cell, and has no `chapter`."""

    source: str  # the name of its file in the course
    kind: Kind
    chapter: int | None
    notebook: NotebookNode

    @property
    def address(self) -> str:
        """The name of its file in the site."""
        return "index.html" if self.source == START_PAGE else f"{posixpath.splitext(self.source)[0]}.html"

    @property
    def title(self) -> str:
        prose = "\n".join(cell.source for cell in self.notebook.cells if cell.cell_type == "markdown")
        heading = re.search(r"^# +(.+)", prose, re.M)
        return heading[1].replace("`", "") if heading else posixpath.basename(self.source)

    @property
    def is_exercise(self) -> bool:
        return self.kind in ("warm-up", "problem set")

    def link_to(self, address: str) -> str:
        """The way from this page to another file of the site. It is relative, so the site works at any path."""
        return posixpath.relpath(f"/{address}", posixpath.dirname(f"/{self.address}"))

    def download(self) -> bytes:
        """The notebook for a student to run, without the lecture and its notes, which the cells' metadata holds."""
        notebook = json.loads(nbformat.writes(self.notebook))
        for cell in notebook["cells"]:
            cell["metadata"].pop("lecture", None)
        return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def find_pages(files: Mapping[str, bytes]) -> list[Page]:
    """The start page, each chapter followed by its exercises, and the manual."""
    notebooks = [
        Page(name, kind, int(found[1]), _read(name, files[name]))
        for kind, pattern in NOTEBOOKS.items()
        for name in sorted(files)
        if (found := re.fullmatch(pattern, name))
    ]
    manual = [Page(name, "manual", None, _read(name, files[name])) for name in MANUAL if name in files]
    return sorted(notebooks, key=lambda page: page.chapter or 0) + manual


def _read(name: str, content: bytes) -> NotebookNode:
    try:
        if name.endswith(".md"):
            return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(content.decode())])
        return nbformat.reads(content.decode(), as_version=4)
    except (ValueError, nbformat.ValidationError) as error:
        raise SiteError(f"{name} cannot be read: {error}") from None
