"""What a lecture's screens must be like for a room to follow them. `screens.py` measures them in a browser."""

import re
from collections.abc import Iterator

from nbformat import NotebookNode

from tools.lectures.script import Screen, core_of, screens_of, section_opened_by

MOST_WORDS, USUAL_WORDS = 70, 40
LECTURE_MINUTES = 90
MOST_SCREENS = 30  # in those minutes
NOT_PROSE = re.compile(r"\$\$.*?\$\$|\$[^$]*\$|\{\{.*?\}\}", re.S)
COMPUTED_NUMBER = re.compile(r"\d+\.\d{2,}")


def words(screen: Screen) -> int:
    """The words of prose that the room sees, the headline's included."""
    prose = NOT_PROSE.sub(" ", "\n".join([screen.headline, *screen.steps]))
    return sum(any(map(str.isalnum, word)) for word in prose.split())


def has_picture(screen: Screen, cells: list[NotebookNode]) -> bool:
    """Whether it shows a figure or an explorer. A table is no picture."""
    outputs = [] if screen.picture is None else cells[screen.picture].outputs
    return any("image/png" in output.get("data", {}) for output in outputs)


def lecture_problems(cells: list[NotebookNode]) -> list[str]:
    """One sentence for each fault of the chapter's lecture."""
    screens = screens_of(cells)
    found = [f"the screen {screen.headline!r} {fault}" for screen in screens for fault in _screen_faults(screen, cells)]
    core = core_of(screens)
    if (minutes := sum(screen.minutes for screen in core)) > LECTURE_MINUTES:
        found.append(f"the core path takes {minutes:g} minutes, and a lecture has {LECTURE_MINUTES}")
    if len(core) > MOST_SCREENS:
        found.append(f"the core path has {len(core)} screens, and at most {MOST_SCREENS} fit a lecture")
    for name, part in [("the core path", core), ("the optional part", screens[len(core) :])]:
        if 3 * sum(has_picture(screen, cells) for screen in part) < 2 * len(part):
            found.append(f"in {name}, fewer than two screens in three have a picture")
        if 2 * sum(words(screen) < USUAL_WORDS for screen in part) < len(part):
            found.append(f"in {name}, most screens have {USUAL_WORDS} words or more")
    sections = list(filter(None, map(section_opened_by, cells)))[1:-1]  # neither the title nor the summary
    covered = {screen.section for screen in screens}
    return found + [f"the section {section!r} has no screen" for section in sections if section not in covered]


def _screen_faults(screen: Screen, cells: list[NotebookNode]) -> Iterator[str]:
    text = "\n".join([screen.headline, *screen.steps])
    if words(screen) > MOST_WORDS:
        yield f"has {words(screen)} words, and a room can take {MOST_WORDS}"
    if not screen.notes.get("Say"):
        yield "has no note that begins with `Say:`"
    if (
        screen.picture is not None
        and cells[screen.picture].source.startswith("# Explorer")
        and "Move" not in screen.notes
    ):
        yield "shows an explorer, and has no note that begins with `Move:`"
    if r"\tag" in text:
        yield "copies a numbered formula; write its number in double braces"
    # A result that changes in the chapter must not live on in the lecture.
    chapter = set(COMPUTED_NUMBER.findall("\n".join(map(_readable, cells))))
    for number in sorted(set(COMPUTED_NUMBER.findall(text)) - chapter):
        yield f"gives the number {number}, which the chapter does not"


def _readable(cell: NotebookNode) -> str:
    outputs = cell.get("outputs", [])
    return "\n".join([cell.source, *(out.get("text") or out.get("data", {}).get("text/plain", "") for out in outputs)])
