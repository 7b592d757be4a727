"""Which of a submitted notebook's cells stand for the master's, and what in them is the student's own."""

import re

from nbformat import NotebookNode

from qtlib_course.grading.collect.problem_set import ProblemSet, grade_id

Named = list[tuple[str, NotebookNode]]

# A function under `@checks.visible` or `@checks.hidden`, down to the last line that is indented, blank or a comment.
CHECK = re.compile(r"^@checks\.\w+.*\n(?:[@#].*\n|\s*\n)*def .*\n(?:[ \t)#].*\n|\n)*", re.M)
NO_CODE = re.compile(r"^\s*(?:#.*|from qtlib\.course import checks)$", re.M)


def named_cells(submitted: NotebookNode, master: ProblemSet) -> Named:
    """Each cell with the name of the master's cell that it stands for, or with "" if it is the student's own."""
    by_heading = {_heading(cell): name for name, cell in master.cells.items()}
    answers = {grade_id(problem.answer) for problem in master.problems}
    named = []
    for cell in submitted.cells:
        name = grade_id(cell) if grade_id(cell) in master.cells else by_heading.get(_heading(cell), "")
        if name.endswith("-setup"):
            genuine = cell.source.split() == master.cells[name].source.split()  # or else it has imports added
        elif name and name not in answers:
            # A copy of a locked cell keeps its name, whatever is typed into it afterwards.
            genuine = _heading(cell) == _heading(master.cells[name]) or "@checks." in cell.source
            genuine |= bool(cell.metadata.get("untouched"))
            genuine &= cell.cell_type != "code" or master.cells[name].cell_type == "code"
        else:
            genuine = True
        named.append((name if genuine else "", cell))
    return named


def around_the_check(cell: NotebookNode) -> tuple[str, str]:
    """The student's code in a check cell, above and below the check itself. Each is "" if there is none."""
    above, *rest = CHECK.split(cell.source + "\n") if cell.cell_type == "code" else [""]
    return _if_code(above), _if_code("".join(rest))


def has_work(submitted: NotebookNode, master: ProblemSet) -> bool:
    """Whether it is more than the set as it was handed out, with at most a line or two of code tried out."""
    answers = {grade_id(problem.answer): problem for problem in master.problems}
    functions = [name for problem in master.problems for name in problem.functions]
    for name, cell in named_cells(submitted, master):
        if name in answers:
            written = not answers[name].is_blank(cell.source)
        elif cell.cell_type == "code":
            written = any(defines(cell.source, function) for function in functions)
        else:
            written = not name and bool(cell.source.strip())
        if written:
            return True
    return False


def defines(source: str, function: str) -> bool:
    return bool(re.search(rf"^\s*(?:def +{function}\b|{function} *=)", source, re.M))


def _if_code(source: str) -> str:
    return source if NO_CODE.sub("", source).strip() else ""


def _heading(cell: NotebookNode) -> str:
    return cell.source.strip().partition("\n")[0].strip()
