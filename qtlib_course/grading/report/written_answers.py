"""The class's written answers in one notebook, under their rubric, where Jupyter typesets the mathematics.

Files that came with a notebook are copied to attachments/, and linked from there.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import PurePosixPath
from urllib.parse import quote

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from qtlib_course.grading.collect.files import File
from qtlib_course.grading.collect.problem_set import grade_id
from qtlib_course.grading.collect.scheme import Scheme
from qtlib_course.grading.errors import NotGradable
from qtlib_course.grading.report.output_folder import safe_names
from qtlib_course.grading.report.student_report import Line, Report

INTRODUCTION = (
    "# Written answers\n\nEnter each mark in `marks.csv`, and run `qtlib grade` again. Keep this file private."
)
MAX_COPIED = 20  # files of one student, who may have handed in a whole course folder
MAX_QUOTED = 20_000  # bytes of text, from all of one student's files
PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".webp")
DOCUMENTS = (".pdf", ".docx", ".doc", ".odt", ".heic", ".tex", *PICTURES)
TEXTS = (".txt", ".md", ".tex", ".html")


def files(reports: list[Report], scheme: Scheme) -> dict[str, bytes]:
    """written_answers.ipynb and the attachments, by their path in the output folder."""
    master, cells = scheme.master, [new_markdown_cell(INTRODUCTION)]
    written: dict[str, bytes] = {}
    folders = safe_names([report.student for report in reports])
    listed = {each.student: _copy(each.attached, f"attachments/{folders[each.student]}", written) for each in reports}
    for problem in (problem for problem in scheme.problems if problem.by_hand):
        after = master.notebook.cells[master.notebook.cells.index(problem.answer) + 1 :]
        rubric = takewhile(lambda cell: not grade_id(cell), after)
        guide = [master.cells.get(f"{problem.name}-statement"), problem.answer, *rubric]
        cells += [new_markdown_cell(cell.source) for cell in guide if cell and cell.cell_type == "markdown"]
        for report in reports:
            own = [cell for line in report.lines if line.problem is problem for cell in _answer(line)]
            own += [new_markdown_cell(text) for text in listed[report.student]]
            title = f"{_as_text(report.student)}, {problem.name}" + " (not graded)" * (not report.lines)
            cells += [new_markdown_cell(f"---\n\n### {title}"), *own] if own else []
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    notebook = new_notebook(cells=cells, metadata={"kernelspec": master.notebook.metadata.kernelspec})
    return written | {"written_answers.ipynb": nbformat.writes(notebook).encode(errors="replace")}


def _answer(line: Line) -> Iterator[NotebookNode]:
    if line.answer.get("attachments") or not line.problem.is_blank(line.answer.source):
        yield _shown(line.answer.source, line.answer.get("attachments", {}))
    elif line.earned is None:
        yield new_markdown_cell("*The answer cell is empty.*")
    for passage in line.elsewhere:
        yield new_markdown_cell(f"*From cell {passage.cell} of the notebook:*")
        yield _shown(passage.text, passage.pictures)


def _shown(text: str, pictures: dict) -> NotebookNode:
    """Jupyter shows only the pictures that the text refers to."""
    unused = [name for name in pictures if f"attachment:{name}" not in text and quote(name) not in text]
    text += "".join(f"\n\n![picture](attachment:{quote(name)})" for name in unused)
    return new_markdown_cell(text, attachments=pictures)


def _copy(attached: list[File], folder: str, written: dict[str, bytes]) -> list[str]:
    """Add the likeliest files to `written`, and return the Markdown that shows each."""
    likeliest = sorted(attached, key=lambda file: (_suffix(file) not in DOCUMENTS, len(file.parts)))[:MAX_COPIED]
    texts, quoted = [], sum(file.size for file in likeliest if _suffix(file) in TEXTS) <= MAX_QUOTED
    for number, file in enumerate(likeliest, 1):
        name, suffix = file.parts[-1], _suffix(file)
        stem = name[: len(name) - len(suffix)]
        path = f"{folder}/{number}-{safe_names([stem])[stem]}{suffix}"
        try:
            content = written[path] = file.read()
        except NotGradable as error:
            texts.append(f"*Attached, but not copied:* {_as_text(str(error))}")
            continue
        texts.append(f"*Attached:* [{_as_text(name)}]({quote(path)})")
        if suffix in PICTURES:
            texts[-1] += f"\n\n![attached picture]({quote(path)})"
        elif suffix in TEXTS and quoted:
            texts[-1] += "\n\n" + "\n".join(f"    {row}" for row in content.decode(errors="replace").splitlines())
    if len(attached) > MAX_COPIED:
        texts.append(f"*Another {len(attached) - MAX_COPIED} files are only in the submission.*")
    return texts


def _suffix(file: File) -> str:
    suffix = PurePosixPath(file.parts[-1]).suffix
    return suffix.lower() if re.fullmatch(r"\.[A-Za-z0-9]{1,8}", suffix) else ""


def _as_text(name: str) -> str:
    return re.sub(r"[^\w ]", lambda found: f"<span>&#{ord(found[0])};</span>", name)
