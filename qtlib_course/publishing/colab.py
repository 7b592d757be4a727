"""What a notebook of the student edition needs on Colab, which opens it without the rest of its repository."""

import hashlib
import re
import tomllib
from typing import Any

from qtlib_course.publishing.repository import Repository

Notebook = dict[str, Any]

CELL_ID = "install-the-course"
# With its dependencies, the course would bring a JupyterLab, and might replace parts of the Jupyter that is running.
# It looks for qtlib_course, since the name qtlib may belong to an unrelated package.
INSTALL = """from importlib.util import find_spec

course_is_missing = find_spec("qtlib_course") is None
if course_is_missing:
    %pip install --quiet {libraries}
    %pip install --quiet --no-deps git+{url}"""
FOLDED_NAME = "# Helper: installs the course if it is missing, as on Colab\n"
LINK = "\n\n[Open this notebook in Colab]({address}). There, begin with the cell that installs the course."
ANY_LINK = re.compile(re.escape(LINK).replace(re.escape("{address}"), r"\S+"))


def libraries_of(pyproject: bytes) -> list[str]:
    """The requirements of a kernel: all of the course's but JupyterLab."""
    requirements = tomllib.loads(pyproject.decode())["project"]["dependencies"]
    return [requirement for requirement in requirements if not requirement.startswith("jupyterlab")]


def add_to(notebook: Notebook, name: str, repository: Repository, libraries: list[str]) -> None:
    """Add the link under the title and the installing cell after it, and fold the folded cells in Colab's way."""
    cells = notebook["cells"]
    for cell in cells:
        if _is_folded(cell):
            cell["metadata"]["cellView"] = "form"
    has_title = bool(cells) and cells[0]["cell_type"] == "markdown"
    if has_title and (address := repository.on_colab(name)):
        # A cell of its own would look to the grader like something that the student wrote.
        title, gap, rest = "".join(cells[0]["source"]).partition("\n\n")
        _rewrite(cells[0], title + LINK.format(address=address) + gap + rest)
    code = INSTALL.format(libraries=" ".join(f'"{library}"' for library in libraries), url=repository.url)
    # In a problem set the cell has no comment, which the grader would take for a written answer, and so it is open.
    is_folded = "problem_set" not in notebook["metadata"].get("qtlib", {})
    install = {
        "cell_type": "code",
        "execution_count": None,
        "id": CELL_ID,
        "metadata": {"jupyter": {"source_hidden": True}} if is_folded else {},
        "outputs": [],
        "source": (FOLDED_NAME + code if is_folded else code).splitlines(keepends=True),
    }
    cells.insert(1 if has_title else 0, install)


def remove_from(notebook: Notebook) -> None:
    """Undo `add_to`, for a package that was installed from an edition."""
    cells = [cell for cell in notebook["cells"] if cell.get("id") != CELL_ID]
    if cells == notebook["cells"]:
        return
    notebook["cells"] = cells
    for cell in cells:
        cell["metadata"].pop("cellView", None)
    for cell in cells[:1]:
        _rewrite(cell, ANY_LINK.sub("", "".join(cell["source"])))


def _rewrite(title: dict[str, Any], text: str) -> None:
    """A problem set's title is locked by a checksum, which must follow, or the change would pass for the student's."""
    title["source"] = text.splitlines(keepends=True)
    marks = title["metadata"].get("nbgrader", {})
    if "checksum" in marks:  # nbgrader's recipe, since the command must work without nbgrader
        parts = [text, title["cell_type"], marks["grade"], marks["solution"], marks["locked"], marks["grade_id"]]
        marks["checksum"] = hashlib.md5("".join(map(str, parts)).encode(), usedforsecurity=False).hexdigest()


def _is_folded(cell: dict[str, Any]) -> bool:
    return cell["cell_type"] == "code" and cell["metadata"].get("jupyter", {}).get("source_hidden", False)
