"""Read a lecture's screens from its chapter.

A cell's metadata `lecture` holds, as a list of lines, the screens that stand for that cell:

    # A headline that makes a claim
    Picture: the slack
    Minutes: 3

    The first step, in Markdown.
    --
    {{1.8}}

    Its reason.

    Say: What the lecturer says.
    Move: What to do with the controls.
    Misconception: What the room may think, and the reply.

docs/adding-a-chapter.md explains each part.
"""

import re
from dataclasses import dataclass

from nbformat import NotebookNode

CUE = "{{picture}}"  # a step at which the picture appears
EQUATION = re.compile(r"\{\{(\d+\.\d+)\}\}")
DISPLAY = re.compile(r"\$\$.*?\$\$", re.S)
SETTING = re.compile(r"^(Picture|Minutes): *(.*)\n?", re.M)
NOTE = re.compile(r"^(Say|Move|Misconception): *", re.M)


@dataclass(frozen=True)
class Screen:
    headline: str
    steps: list[str]  # with the numbered formulas still as {{1.8}}
    notes: dict[str, str]
    minutes: float
    picture: int | None  # the index of the chapter's cell whose output it shows
    section: str
    deeper: bool  # whether it is in the lecture's optional part


def is_deeper(cell: NotebookNode) -> bool:
    return "deeper" in cell.metadata.get("tags", ())


def section_opened_by(cell: NotebookNode) -> str | None:
    """The heading with which the cell opens the chapter or a section, if it does."""
    heading = re.match(r"##? +(.+)", cell.source) if cell.cell_type == "markdown" else None
    return heading[1] if heading else None


def core_of(screens: list[Screen]) -> list[Screen]:
    """The screens of the core path. They come first."""
    return [screen for screen in screens if not screen.deeper]


def screens_of(cells: list[NotebookNode]) -> list[Screen]:
    """The screens of a chapter, in the order of its cells."""
    screens, section, deeper = [], "", False
    for cell in cells:
        section = section_opened_by(cell) or section
        deeper = deeper or is_deeper(cell)
        before, *texts = re.split(r"^# ", "\n".join(cell.metadata.get("lecture", ())), flags=re.M)
        if before.strip():
            raise ValueError(f"A screen starts with `# ` and its headline, not with {before.strip()[:40]!r}.")
        screens += [_screen(text, cells, section, deeper) for text in texts]
    return screens


def _screen(text: str, cells: list[NotebookNode], section: str, deeper: bool) -> Screen:
    headline, _, rest = text.partition("\n")
    settings = dict(SETTING.findall(rest))
    body, *labelled = NOTE.split(SETTING.sub("", rest))
    notes = {label: note.strip() for label, note in zip(labelled[::2], labelled[1::2], strict=True)}
    if 2 * len(notes) != len(labelled):
        raise ValueError(f"The screen {headline!r} has two notes of one kind. Join them.")
    if not re.fullmatch(r"\d+(\.\d+)?", settings.get("Minutes", "").strip()):
        raise ValueError(f"The screen {headline!r} needs a line such as `Minutes: 3`.")
    steps = [step.strip() for step in re.split(r"^-- *$", body, flags=re.M)]
    if CUE in steps[:1] or (CUE in steps and "Picture" not in settings):
        raise ValueError(f"In the screen {headline!r}, the step {CUE} needs a step before it, and a `Picture:` line.")
    picture = find_cell(cells, settings["Picture"].strip(), kind="code") if "Picture" in settings else None
    if picture is not None and not cells[picture].outputs:
        raise ValueError(f"The picture of the screen {headline!r} is a cell that shows nothing.")
    return Screen(headline.strip(), steps, notes, float(settings["Minutes"]), picture, section, deeper)


def find_cell(cells: list[NotebookNode], phrase: str, kind: str | None = None) -> int:
    """The index of the folded cell that has this name, or else of the only cell that holds this phrase."""
    sources = {index: cell.source for index, cell in enumerate(cells) if kind in (None, cell.cell_type)}
    name = re.compile(rf"(# )?(\w+: )?{re.escape(phrase)}(\n|$)")
    found = [index for index, source in sources.items() if name.match(source)]
    found = found or [index for index, source in sources.items() if phrase in source]
    if len(found) != 1:
        raise ValueError(f"The phrase {phrase!r} must pick out one {kind or 'chapter'} cell, but is in {len(found)}.")
    return found[0]


def with_equations(text: str, cells: list[NotebookNode]) -> str:
    """The text with each {{1.8}} replaced by the chapter's equation (1.8)."""
    displays = [found for cell in cells if cell.cell_type == "markdown" for found in DISPLAY.findall(cell.source)]

    def equation(number: re.Match[str]) -> str:
        for display in displays:
            if rf"\tag{{{number[1]}}}" in display:
                return display
        raise ValueError(f"A screen asks for equation ({number[1]}), which the chapter does not have.")

    return EQUATION.sub(equation, text)
