"""Rebuild a submission so that it holds each of the master's cells once, and the student's code in their order.

nbgrader stops at a copied cell, and gives no points for a check that was deleted or moved above its answer.
"""

import re
from copy import deepcopy

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from qtlib_course.grading.collect import written
from qtlib_course.grading.collect.cells import CHECK, Named, around_the_check, defines, named_cells
from qtlib_course.grading.collect.problem_set import SOLUTION, Problem, ProblemSet, grade_id


def repaired(submitted: NotebookNode, master: ProblemSet) -> NotebookNode:
    """The notebook to run. Its metadata `qtlib.notes` holds what the lecturer should know about the repair."""
    named, notes = named_cells(submitted, master), []
    problems = {grade_id(problem.answer): problem for problem in master.problems}
    checks = {problem.name: problem for problem in master.problems if not problem.by_hand}
    answers = {
        name: [i for i, (found, cell) in enumerate(named) if found == name and not problem.is_blank(cell.source)]
        for name, problem in problems.items()
    }
    places = {name: _check_position(name, named, answers[f"{name}-answer"]) for name in checks}
    cells: dict[str | int, NotebookNode] = {}

    def restore(name: str) -> None:
        if name not in cells:
            cells[name] = _answer(problems[name], named, master) if name in problems else _copy(master.cells[name])

    def add(key: str | int, source: str, number: int) -> None:
        if source:
            cells[key] = new_code_cell(source, metadata={"qtlib": {"number": number}})

    for name in master.cells:
        if name.endswith(("-title", "-rules", "-setup")):
            restore(name)
    for i, (name, cell) in enumerate(named):
        problem = problems.get(name)
        above, below = around_the_check(cell) if name in checks else ("", "")
        add(i, above, i + 1)
        if problem and not problem.by_hand and i in answers[name]:
            key = name if i == answers[name][-1] else i
            cells[key] = _copy(problem.answer, cell.source) if key == name else new_code_cell(cell.source)
            cells[key].metadata.qtlib = {"number": i + 1, "answers": problem.name}
        elif name and name not in checks and not (problem and answers[name] and not problem.by_hand):
            restore(name)
        elif not name and cell.cell_type == "code":
            add(i, cell.source, i + 1)
        for check in (check for check, place in places.items() if place == i):
            restore(check)
        add(f"cell-{i + 1}-below", below, i + 1)
    for name in master.cells:
        restore(name)

    for name, problem in problems.items():
        if problem.by_hand and not any(found in (name, f"{name}-statement") for found, _ in named):
            notes.append(f"{problem.label} is missing from the notebook")
        if not problem.by_hand and len({named[i][1].source.strip() for i in answers[name]}) > 1:
            notes.append(f"{problem.label} has answer cells that differ, and they were run in their order")
    for name, problem in checks.items():
        inside = "".join(check for found, cell in named if found == name for check in CHECK.findall(f"{cell.source}\n"))
        if any(defines(inside, function) for function in problem.functions):
            notes.append(
                f"{problem.label} has an answer inside its check's function, which the master's check replaces"
            )
    if any("BEGIN HIDDEN TESTS" in cell.source for cell in submitted.cells):
        notes.append("the notebook holds hidden tests, as only the master should")
    for key, cell in cells.items():
        cell.id = key if isinstance(key, str) else f"cell-{key + 1}"
    return new_notebook(cells=list(cells.values()), metadata={**master.notebook.metadata, "qtlib": {"notes": notes}})


def _check_position(name: str, named: Named, answers: list[int]) -> int | None:
    """Where the student has the check, unless that is above the answer."""
    first = answers[0] if answers else 0
    places = [i for i, (found, _) in enumerate(named) if found == name and i >= first] or answers[-1:]
    return places[0] if places else None


def _answer(problem: Problem, named: Named, master: ProblemSet) -> NotebookNode:
    """A blank code answer, or a written one. If that is not under its problem, any other text stands in for it."""
    if not problem.by_hand:
        return _copy(problem.answer, SOLUTION.sub(_stub, problem.answer.source))
    return written_answer(problem, written.in_place(problem, named) or written.elsewhere(problem, named, master))


def written_answer(problem: Problem, passages: list[written.Passage]) -> NotebookNode:
    """The problem's answer cell, holding these passages."""
    texts = [passage.text for passage in passages]
    pictures = {name: picture for passage in passages for name, picture in passage.pictures.items()}
    # nbgrader gives 0 without asking for a mark only if the text is exactly the one that it handed out.
    answer = _copy(
        problem.answer, "\n\n".join(dict.fromkeys(texts)) or SOLUTION.sub("YOUR ANSWER HERE", problem.answer.source)
    )
    if pictures:
        answer.attachments = pictures
    return answer


def _stub(solution: re.Match[str]) -> str:
    """In place of a solution, which may be one line deep inside a function."""
    return solution[0].partition("#")[0] + "raise NotImplementedError()"


def _copy(cell: NotebookNode, source: str | None = None) -> NotebookNode:
    new = new_code_cell if cell.cell_type == "code" else new_markdown_cell
    return new(cell.source if source is None else source, metadata={"nbgrader": deepcopy(cell.metadata.nbgrader)})
