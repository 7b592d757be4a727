"""A student's written answer: what stands under its problem, and what else in the notebook might be it."""

import ast
import re
import warnings
from dataclasses import dataclass
from typing import Any

from nbformat import NotebookNode

from qtlib_course.grading.collect.cells import Named
from qtlib_course.grading.collect.problem_set import Problem, ProblemSet

PROSE = re.compile(r"#.*\S.*\s.*\w|\"\"\"|'''|([\"'])(?:[^\"'\s]+ ){4}.*\1|^%%(?:markdown|latex|html)", re.M | re.I)
SHOWS = re.compile(r"\b(?:Image|Markdown|Latex|Math|HTML|IFrame|imread|imshow)\(")
LONG_COMMENTS = 15  # words, in the cell of another problem
MAGIC = re.compile(r"^([ \t]*)[%!].*", re.M)


@dataclass(frozen=True)
class Passage:
    """Markdown from the cell with this number."""

    cell: int
    text: str
    pictures: dict[str, Any]


def in_place(problem: Problem, named: Named) -> list[Passage]:
    """The answer cell, and the cells that the student added under the problem."""
    passages, inside = [], False
    for number, (name, cell) in enumerate(named, 1):
        inside = name in (problem.name, f"{problem.name}-statement") if name else inside
        if inside and name in ("", problem.name) and (cell.attachments or not problem.is_blank(cell.source)):
            passages.append(_passage(number, cell, cell.source))
    return passages


def elsewhere(problem: Problem, named: Named, master: ProblemSet) -> list[Passage]:
    """The student's other text. Beside an answer that is in its place, remarks in code are left out as noise."""
    answered = bool(in_place(problem, named))
    taken = {passage.cell for each in master.problems if each.by_hand for passage in in_place(each, named)}
    written = {each.name for each in master.problems if each.by_hand}
    passages = []
    for number, (name, cell) in enumerate(named, 1):
        if number in taken or name in written:
            continue
        own = _added_to(master.cells[name], cell) if name else cell.source
        if cell.cell_type == "code":
            could_be_it = _has_long_comments(own) if name else _is_more_than_code(own)
            wanted = _mentions(own, problem) or (could_be_it and not answered)
        else:
            wanted = bool(own.strip())
        if wanted or cell.attachments:
            passages.append(_passage(number, cell, own))
    return passages


def _added_to(original: NotebookNode, cell: NotebookNode) -> str:
    """The lines that the master's cell lacks, unless the cell is known to be as it was handed out."""
    if cell.metadata.get("untouched"):
        return ""
    known = {line.strip() for line in original.source.splitlines() if line.strip()}
    return "\n".join(line for line in cell.source.splitlines() if line.strip() not in known).strip()


def _mentions(code: str, problem: Problem) -> bool:
    about = rf"\b(?:proof|(?:problem|question|exercise|answer|task|p|q) ?{problem.number})\b"
    return bool(re.search(rf"(?:#.*|[\"'][^=]*?){about}", code, re.I))


def _has_long_comments(code: str) -> bool:
    return len(re.findall(r"[^\W\d]{2,}", " ".join(re.findall("#.*", code)))) >= LONG_COMMENTS


def _is_more_than_code(code: str) -> bool:
    """Whether it has comments or sentences, shows a picture or a formula, or is no Python at all."""
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(MAGIC.sub(r"\1pass", code))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return True
    return bool(PROSE.search(code) or SHOWS.search(code))


def _passage(number: int, cell: NotebookNode, text: str) -> Passage:
    if cell.cell_type == "code":
        text = f"```python\n{text}\n```" + "".join(f"\n\n![output](attachment:{name})" for name in cell.attachments)
    return Passage(number, text, dict(cell.attachments))
