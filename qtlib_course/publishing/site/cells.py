"""The cells of a stored notebook as HTML."""

import base64
import html
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nbformat import NotebookNode
from PIL import Image

from qtlib_course.publishing.site.course import Page
from qtlib_course.publishing.site.errors import SiteError
from qtlib_course.publishing.site.folder import digest
from qtlib_course.publishing.site.markup import markdown
from qtlib_course.publishing.site.templates import render

# An explorer is stored as three outputs: its opening setting, its picture, and its read-out.
SETTING = "Run this cell to move the controls: "
COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


class CellWriter:
    """Writes the cells of one page, and collects their `pictures` by their names in the site.

    `explorers` has, by the number of the cell, what the page's script needs for each explorer whose frames are drawn.
    """

    def __init__(self, page: Page, explorers: Mapping[int, Sequence[dict[str, Any]]]) -> None:
        self._page, self._explorers = page, explorers
        self.pictures: dict[str, bytes] = {}

    def html(self) -> str:
        return "\n".join(
            part for number, cell in enumerate(self._page.notebook.cells) for part in self._cell(number, cell)
        )

    def _cell(self, number: int, cell: NotebookNode) -> Iterator[str]:
        if cell.cell_type == "markdown":
            yield markdown(cell.source)
        elif cell.cell_type == "code" and cell.source.strip() and not _is_check(cell):
            code = f'<pre><code class="language-python">{html.escape(cell.source)}</code></pre>'
            if cell.metadata.get("jupyter", {}).get("source_hidden"):
                name = html.escape(_first_line(cell).lstrip("# "))
                code = f'<details class="code"><summary>{name}</summary>{code}</details>'
            outputs = "".join(self._outputs(cell, self._explorers.get(number, [])))
            yield f'<div class="cell">{code}{outputs}</div>'

    def _outputs(self, cell: NotebookNode, live: Sequence[dict[str, Any]]) -> Iterator[str]:
        outputs, explorers = list(cell.outputs), list(live)
        while outputs:
            output = outputs.pop(0)
            data = output.get("data", {})
            if data.get("text/plain", "").startswith(SETTING) and len(outputs) >= 2:
                picture, readout = outputs.pop(0), outputs.pop(0)
                yield render(
                    "explorer.html.j2",
                    setting=data["text/plain"].removeprefix(SETTING),
                    picture=self._picture(picture),
                    readout=readout.data["text/plain"],
                    live=explorers.pop(0) if explorers else None,
                    frames=self._page.link_to("frames"),
                )
            elif "image/png" in data:
                yield f"<figure>{self._picture(output)}</figure>"
            elif "text/html" in data:
                yield f'<div class="output">{data["text/html"]}</div>'
            elif text := output.get("text") or data.get("text/plain") or "\n".join(output.get("traceback", [])):
                kind = "output" if re.search(r"\S  +\S", text) else "output sentences"  # columns must not wrap
                yield f'<pre class="{kind}">{html.escape(COLOUR_CODE.sub("", text))}</pre>'
        if explorers:
            raise SiteError(
                f"In {self._page.source}, the cell that begins {_first_line(cell)!r} has no stored figure. "
                "Run the notebook in JupyterLab and save it, or run make notebooks."
            )

    def _picture(self, output: NotebookNode) -> str:
        png = base64.b64decode(output.data["image/png"])
        name = f"figures/{digest(png)}.png"
        self.pictures[name] = png
        width, height = Image.open(io.BytesIO(png)).size
        alt = html.escape(output.metadata.get("image/png", {}).get("alt", "A figure drawn by the code above."))
        return f'<img src="{self._page.link_to(name)}" alt="{alt}" width="{width}" height="{height}">'


def _first_line(cell: NotebookNode) -> str:
    return cell.source.strip().splitlines()[0]


def _is_check(cell: NotebookNode) -> bool:
    """The check of a problem is of use only in a kernel, and to read it would give the answer away."""
    roles = cell.metadata.get("nbgrader", {})
    return bool(roles.get("grade") and not roles.get("solution"))
