"""marks.csv: the marks and comments that the lecturer gives by hand. Rows are added to it, and never taken away."""

from collections.abc import Callable

from qtlib_course.grading.collect.problem_set import Problem, ProblemSet
from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.report import spreadsheet
from qtlib_course.grading.report.output_folder import OutputFolder
from qtlib_course.grading.report.roster import Roster, alike
from qtlib_course.grading.report.spreadsheet import Row

FILE = "marks.csv"
ID = "platform_id"  # a plain "id" could be a column of the lecturer's own
COLUMNS = ["student", "problem", "max_points", "mark", "comment"]


class Marks:
    def __init__(self, out: OutputFolder, master: ProblemSet, roster: Roster, warn: Callable[[str], None]) -> None:
        self._out, self._master, self._roster, self._warn = out, master, roster, warn
        content, needed = out.read(FILE), ["student", "problem", "mark"]
        columns, lines = spreadsheet.decode(content, FILE, needed, warn, roster.names) if content else (COLUMNS, {})
        self._columns, self._rows, self._changed = list(columns), list(lines.values()), not content
        self._id = next((column for column in columns if spreadsheet.key(column) == ID), ID)
        if roster.has_ids and self._id not in columns:
            self._columns.append(ID)
        self._index: dict[tuple[str, str], Row] = {}
        for line, row in lines.items():
            self._take(row, f"{FILE}, line {line}")
        self._adopt_from_grades()

    def mark(self, student: str, problem: Problem) -> float | None:
        return _number(self._index.get((student, problem.name), {}).get("mark", ""), problem, FILE)

    def comment(self, student: str, problem: Problem) -> str:
        row = self._index.get((student, problem.name), {})
        return next((text for column, text in row.items() if column.lower() == "comment"), "")

    def row(self, student: str, problem: Problem) -> Row:
        """The row for this mark, which is added if need be."""
        if (student, problem.name) not in self._index:
            row = {"student": student, "problem": problem.name, "max_points": f"{problem.points:g}", "mark": ""}
            self._index[student, problem.name] = row
            self._set(row, self._id, self._roster.id_of(student))
            self._rows.append(row)
            self._changed = True
        return self._index[student, problem.name]

    def save(self) -> None:
        if self._changed:
            self._out.write(FILE, spreadsheet.encode(self._columns, self._rows))
            self._changed = False

    def _set(self, row: Row, column: str, value: str) -> None:
        if column in self._columns and row.get(column, "") != value:
            row[column], self._changed = value, True

    def _take(self, row: Row, where: str) -> None:
        name, id = row["student"], row.get(self._id, "")
        student, problem = self._roster.find(name, id, where), self._problem(row["problem"], where)
        mark = _number(row["mark"], problem, where)
        if student is None:
            id = id or self._roster.earlier_id(name)
            if mark is not None:
                self._warn(f"{where} is not counted: {self._why_nobody(name, id)}")
            self._set(row, self._id, id)  # or a namesake would inherit the mark
            if id and self._roster.namesakes(name) == [name]:
                self._set(row, "student", f"{name} ({id})")
            return
        if not alike(name, student):
            self._set(row, "student", student)
        if not alike(id, self._roster.id_of(student)):
            self._set(row, self._id, self._roster.id_of(student) or id)
        earlier = self.mark(student, problem)
        if earlier is None:
            self._index[student, problem.name] = row
        elif mark not in (None, earlier):
            raise GradingError(f"{where} gives {student} a second, different mark for {problem.name}. Keep one.")

    def _why_nobody(self, name: str, id: str) -> str:
        if not id and len(namesakes := self._roster.namesakes(name)) > 1:
            return f"{name!r} could be {' or '.join(namesakes)}. Write which in that row."
        return f"there is no submission from {name!r}" + f" with the id {id}" * bool(id)

    def _adopt_from_grades(self) -> None:
        """A mark typed straight into grades.csv moves to marks.csv."""
        if not self._out.edited("grades.csv"):
            return
        try:
            content = self._out.read("grades.csv") or b""
            _, lines = spreadsheet.decode(content, "grades.csv", ["student"], lambda text: None, self._roster.names)
        except GradingError as error:
            self._warn(f"took no marks from the edited grades.csv: {error}")
            return
        grades = self._out.state.get("grades", {}).items()
        earlier = {self._roster.find(name, "", "grades.csv"): row for name, row in grades}
        for line, row in lines.items():
            where = f"grades.csv, line {line}"
            student = self._roster.find(row["student"], row.get(ID, ""), where) or ""
            written = earlier.get(student, {})
            for problem in (problem for problem in self._master.problems if problem.name in written):
                before = _number(written[problem.name], None, where)
                if _number(row.get(problem.name, ""), None, where) in (None, before):
                    continue
                typed = _number(row[problem.name], problem, where)
                if self.mark(student, problem) not in (None, before, typed):
                    raise GradingError(
                        f"{where} and {FILE} give {student} different marks for {problem.name}. Keep one."
                    )
                self.row(student, problem)["mark"] = f"{typed:g}"
                self._changed = True

    def _problem(self, name: str, where: str) -> Problem:
        for problem in self._master.problems:
            if problem.name in (name.lower(), f"{self._master.name}-{name.lower()}", f"{self._master.name}-p{name}"):
                return problem
        names = ", ".join(problem.name for problem in self._master.problems)
        raise GradingError(f"{where}: there is no problem {name!r}. Choose from {names}.")


def _number(text: str, problem: Problem | None, where: str) -> float | None:
    if not text:
        return None
    if (mark := spreadsheet.number(text)) is None:
        raise GradingError(f"{where}: the mark {text!r} is not a number of points such as 2 or 2.5.")
    if problem and mark > problem.points:
        raise GradingError(f"{where}: the mark {text} is more than the {problem.points:g} points of {problem.name}.")
    return mark
