"""Generate the lectures in notebooks/walkthroughs/ from the screens in the stored chapters.

python -m tools.lectures.walkthroughs [CHAPTER ...]

A walkthrough runs the chapter's code in the chapter's order, and what no screen shows runs unseen. So every figure and
number is the chapter's. The outputs are therefore copied and not computed, and nbval confirms them. The rules (<hr>)
that mark the cells for the presenter are explained in qtlib/display/presenter/screens.js.
"""

import itertools
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from qtlib.display.lecture import presenter
from tools.lectures.script import CUE, DISPLAY, Screen, core_of, screens_of, with_equations
from tools.notebook_checks import CELL_NAME, CODE, MATHS
from tools.notebooks import CHAPTERS, ROOT, find, tidy

OPENING = """**Lecture on [{title}](../{name})**

Choose **Run > Run All Cells**, and then **Present** at the bottom right. The first {count} screens follow the chapter's
core path, in {minutes:g} minutes. The screens after them go deeper, and are optional.

| Key | Effect |
|:--|:--|
| → or Space or Page Down | reveal the next step, or go to the next screen |
| ← or Page Up | go back |
| ↑ and ↓ | move the slider that you touched last |
| N | open the notes in a second window |
| O | show the overview, to jump to a section |
| Esc | leave the presentation |

This notebook is generated from the chapter, which has the full derivations and the code."""
PRESENT = """# Helper: the Present button
from IPython.utils.capture import capture_output

from qtlib.display.lecture import present

present()"""
RELATIVE_LINK = re.compile(
    rf"""{MATHS.pattern}|{CODE.pattern}|(?P<opening>\]\(|(?:href|src)=["'])(?![a-z]+:|/)(?P<anchor>#?)""", re.S
)


def walkthrough(chapter: Path) -> str:
    """The text of the chapter's walkthrough."""
    cells = nbformat.read(chapter, as_version=4).cells
    screens = screens_of(cells)
    if not screens:
        raise ValueError(f"{chapter.name} has no lecture. See docs/adding-a-chapter.md.")
    core = core_of(screens)
    title, minutes = cells[0].source.partition("\n")[0].lstrip("# "), sum(screen.minutes for screen in core)
    opening = new_markdown_cell(OPENING.format(title=title, name=chapter.name, count=len(core), minutes=minutes))
    button = _folded(PRESENT, [new_output("display_data", presenter())])
    notebook = new_notebook(cells=[opening, button, *_lecture(screens, cells, chapter)])
    for count, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        for part in (cell, *cell.outputs):
            if "execution_count" in part:
                part.execution_count = count
    tidy(notebook)
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", chapter.name]  # for the joined cells
    return subprocess.check_output(ruff, input=nbformat.writes(notebook) + "\n", encoding="utf-8", cwd=ROOT)


def _lecture(screens: list[Screen], cells: list[NotebookNode], chapter: Path) -> Iterator[NotebookNode]:
    pictures = sorted({screen.picture for screen in screens if screen.picture is not None})
    section, has_run, clock = None, 0, {False: 0.0, True: 0.0}  # each of the two parts starts at minute 0
    for screen in screens:
        if screen.section != section:
            section = screen.section
            yield new_markdown_cell(f'<hr class="qtlib-section{" qtlib-deeper" * screen.deeper}">\n\n## {section}')
        shows = "" if screen.picture is None else f" qtlib-shows-{pictures.index(screen.picture)}"
        yield new_markdown_cell(f'<hr class="qtlib-screen{shows}">\n\n### {screen.headline}')
        if screen.picture is not None and screen.picture >= has_run:
            yield from _code(cells, range(has_run, screen.picture + 1), pictures)
            has_run = screen.picture + 1
        steps = [_step(with_equations(step, cells)) for step in screen.steps]
        yield new_markdown_cell(_one_folder_down("\n\n".join([*steps, _notes(screen, clock[screen.deeper])]), chapter))
        clock[screen.deeper] += screen.minutes


def _code(cells: list[NotebookNode], indices: range, pictures: list[int]) -> Iterator[NotebookNode]:
    """These cells' code: each picture after its mark, and each run of other cells as one that shows only an error."""
    code = [index for index in indices if cells[index].cell_type == "code"]
    for seen, run in itertools.groupby(code, pictures.__contains__):
        if not seen:
            source = textwrap.indent("\n\n".join(cells[index].source for index in run), "    ")
            yield _folded(f"# Helper: code that the room does not see\nwith capture_output():\n{source}", [])
            continue
        for index in run:
            name = "" if CELL_NAME.match(cells[index].source) else "# Table: a result of the chapter\n"
            yield new_markdown_cell(f'<hr class="qtlib-picture-{pictures.index(index)}">')
            yield _folded(name + cells[index].source, deepcopy(cells[index].outputs))


def _folded(source: str, outputs: list[NotebookNode]) -> NotebookNode:
    return new_code_cell(source, metadata={"jupyter": {"source_hidden": True}}, outputs=outputs)


def _step(text: str) -> str:
    if text == CUE:
        return '<div class="qtlib-step qtlib-cue"></div>'
    formula = DISPLAY.match(text)
    reason = text[formula.end() :].strip() if formula else ""
    if formula and reason and "\n\n" not in reason and "$$" not in reason:
        return f'<div class="qtlib-step qtlib-reasoned">\n\n{formula[0]}\n\n{reason}\n\n</div>'
    return f'<div class="qtlib-step">\n\n{text}\n\n</div>'


def _notes(screen: Screen, start: float) -> str:
    part = " of the optional part" * screen.deeper
    notes = [f"**Minutes {start:g} to {start + screen.minutes:g}**{part}."]
    notes += [f"**{label}.** {note}" for label, note in screen.notes.items()]
    return "\n\n".join(['<details class="qtlib-notes"><summary>Notes</summary>', *notes, "</details>"])


def _one_folder_down(text: str, chapter: Path) -> str:
    def mended(found: re.Match[str]) -> str:
        if not found["opening"]:
            return found[0]
        return f"{found['opening']}../" + (f"{chapter.name}#" if found["anchor"] else "")

    return RELATIVE_LINK.sub(mended, text)


def path_for(chapter: Path) -> Path:
    return chapter.parent / "walkthroughs" / chapter.name


def main(chapters: list[Path]) -> None:
    """Write the walkthroughs of these chapters, by default of all."""
    for chapter in chapters or find(CHAPTERS):
        try:
            text = walkthrough(chapter)
        except (OSError, ValueError) as error:
            sys.exit(str(error))
        path_for(chapter).parent.mkdir(exist_ok=True)
        path_for(chapter).write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote the walkthrough of {chapter.name}")


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
