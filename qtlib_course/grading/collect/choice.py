"""Among the files of one attempt, the notebook that answers the problem set."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from nbformat import NotebookNode

from qtlib_course.grading.collect import files, notebook_file
from qtlib_course.grading.collect.cells import has_work
from qtlib_course.grading.collect.files import File
from qtlib_course.grading.collect.problem_set import ProblemSet
from qtlib_course.grading.errors import NotGradable

MAX_NOTEBOOKS = 100
MAX_ZIP_DEPTH = 2


@dataclass
class Attempt:
    """Files sorted by what they are. A notebook that cannot be read might be the answer, and so is a candidate."""

    candidates: list[tuple[str, NotebookNode | NotGradable]] = field(default_factory=list)
    attached: list[File] = field(default_factory=list)
    unusable: list[str] = field(default_factory=list)  # why each other notebook or zip is no candidate
    notes: list[str] = field(default_factory=list)


def sort_out(own: list[File], master: ProblemSet) -> Attempt:
    attempt, notebooks = Attempt(), 0
    for file in _unzipped(own, attempt, MAX_ZIP_DEPTH):
        notebooks += file.is_notebook
        if not file.is_notebook:
            attempt.attached.append(file)
        elif notebooks > MAX_NOTEBOOKS:
            return Attempt([("", NotGradable(f"more than the limit of {MAX_NOTEBOOKS} notebooks"))])
        else:
            _add_notebook(file, attempt, master)
    return attempt


def choose(attempt: Attempt, master: ProblemSet, note: Callable[[str], None]) -> NotebookNode:
    """The one candidate that is not blank, and not a copy of another."""
    if not attempt.candidates:
        only = f", only {some([file.parts[-1] for file in attempt.attached])}" if attempt.attached else ""
        raise NotGradable(some(attempt.unusable) or f"no notebook{only or ': what was handed in is empty or hidden'}")
    distinct: dict[object, tuple[str, NotebookNode | NotGradable]] = {}
    for name, found in _worth_a_look(attempt.candidates, master):
        distinct.setdefault(found if isinstance(found, NotGradable) else _text(found), (name, found))
    if len(distinct) > 1:
        names = some([name for name, _ in distinct.values()])
        raise NotGradable(f"{len(distinct)} candidate notebooks ({names}); remove all but one")
    ((name, chosen),) = distinct.values()
    if isinstance(chosen, NotGradable):
        raise chosen
    version = chosen.metadata.qtlib.get("version", master.version)
    if version > master.version:
        raise NotGradable(f"{name} is version {version} of {master.name}, but the master is version {master.version}")
    if version < master.version:
        note(f"answers version {version} of {master.name}, graded with the tests of version {master.version}")
    if others := [other for other, found in attempt.candidates if found is not chosen]:
        note(f"{name} is graded, and not {some(others)} (blank, the same, or an automatic backup)")
    return chosen


def some(items: list[str]) -> str:
    return ", ".join(items[:4]) + (f" and {len(items) - 4} more" if len(items) > 4 else "")


def _add_notebook(file: File, attempt: Attempt, master: ProblemSet) -> None:
    name = file.parts[-1]
    try:
        notebook = notebook_file.parse(file.read(), name)
    except NotGradable as error:
        if file.start.strip() and not file.is_json:  # a PDF or a photograph under the wrong name
            attempt.attached.append(file)
        if file.is_json or (file.size and not file.start):
            attempt.candidates.append((name, error))
        else:
            attempt.unusable.append(str(error))
        return
    if (assignment := notebook_file.assignment_of(notebook, master)) == master.name:
        attempt.candidates.append((name, notebook))
        return
    attempt.unusable.append(f"wrong assignment: {name} is {f'{assignment}, ' if assignment else ''}not {master.name}")
    if not assignment and _text(notebook):  # it may hold a written answer
        attempt.attached.append(file)


def _worth_a_look(
    candidates: list[tuple[str, NotebookNode | NotGradable]], master: ProblemSet
) -> list[tuple[str, NotebookNode | NotGradable]]:
    """Blank copies and Jupyter's checkpoints count only if there is nothing else."""
    if len(candidates) == 1:
        return candidates
    worked = [(name, found) for name, found in candidates if isinstance(found, NotGradable) or has_work(found, master)]
    return [each for each in worked if not each[0].endswith("-checkpoint.ipynb")] or worked or candidates[:1]


def _text(notebook: NotebookNode) -> tuple[str, ...]:
    """Two notebooks that agree in this differ only in outputs, empty cells or metadata."""
    return tuple(f"{cell.source.strip()}{cell.attachments or ''}" for cell in notebook.cells if cell.source.strip())


def _unzipped(own: list[File], attempt: Attempt, depth: int) -> Iterator[File]:
    for file in own:
        if not (file.is_zip and depth):
            yield file
            continue
        ignored: list[str] = []
        try:
            yield from _unzipped([each for each in files.in_zip(file, ignored.append) if each.open], attempt, depth - 1)
        except NotGradable as error:
            attempt.unusable.append(str(error))
            attempt.attached.append(file)
        attempt.notes += [some(ignored)] if ignored else []
