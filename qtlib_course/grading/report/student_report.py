"""One student's result, with the marks by hand counted in."""

from dataclasses import dataclass, field
from pathlib import PurePosixPath

from nbformat import NotebookNode

from qtlib_course.grading.collect import written
from qtlib_course.grading.collect.cells import named_cells
from qtlib_course.grading.collect.choice import some
from qtlib_course.grading.collect.files import File
from qtlib_course.grading.collect.platforms import Origin
from qtlib_course.grading.collect.problem_set import Problem, ProblemSet, grade_id
from qtlib_course.grading.collect.scheme import Scheme
from qtlib_course.grading.collect.submissions import Submission
from qtlib_course.grading.collect.written import Passage
from qtlib_course.grading.report.marks import ID, Marks
from qtlib_course.grading.report.output_folder import digest
from qtlib_course.grading.report.spreadsheet import Row
from qtlib_course.grading.run.repair import repaired, written_answer
from qtlib_course.grading.run.result import Result, Verdict

COLUMNS = ["student", "assignment", "score", "max_score", "status", "note"]


@dataclass
class Line:
    """`earned` is what the tests gave, with partial credit. `score` is what counts, which is `mark` if there is one.

    A written problem has the student's other text in `elsewhere`.
    """

    problem: Problem
    answer: NotebookNode
    verdicts: list[Verdict]
    earned: float | None
    mark: float | None
    score: float | None
    comment: str
    elsewhere: list[Passage]


@dataclass
class Report:
    """A line for each problem that was set. A submission that is not graded has none.

    The student reads `notes` too, but not `for_the_lecturer`. `to_install` are the modules that would change the score.
    """

    student: str
    origin: Origin
    scheme: Scheme
    notes: list[str]
    attached: list[File]
    lines: list[Line] = field(default_factory=list)
    for_the_lecturer: list[str] = field(default_factory=list)
    to_install: set[str] = field(default_factory=set)

    @property
    def score(self) -> float:
        return sum(line.score or 0 for line in self.lines)

    @property
    def unmarked(self) -> list[Problem]:
        return [line.problem for line in self.lines if line.score is None]

    def row(self) -> Row:
        """A problem that was not set keeps its column, which is empty."""
        master, origin = self.scheme.master, self.origin
        notes = self.notes + self.for_the_lecturer + [f"{each.label} awaits a mark by hand" for each in self.unmarked]
        score, status = (f"{self.score:g}", "graded") if self.lines else ("", "not graded")
        values = [self.student, master.name, score, f"{self.scheme.points:g}", status, "; ".join(notes)]
        scores = {line.problem.name: f"{line.score:g}" for line in self.lines if line.score is not None}
        problems = {problem.name: scores.get(problem.name, "") for problem in master.problems}
        submitted = f"{origin.time:%Y-%m-%d %H:%M}" if origin.time else ""
        platform = {ID: origin.id, "submitted": submitted, "late": "yes" * origin.late}
        return dict(zip(COLUMNS, values, strict=True)) | problems | platform


def report(submission: Submission, result: Result, scheme: Scheme, marks: Marks, marked: dict[str, dict]) -> Report:
    """`marked` lasts between runs. It records which answer each mark by hand was given to."""
    student, master = submission.student, scheme.master
    not_set = tuple(problem.label for problem in scheme.left_out)
    notes = submission.notes + [note for note in result.notes if not note.startswith(not_set)]
    made = Report(student, submission.origin, scheme, notes, submission.attached)
    if not (submission.notebook and result.scores):
        if any(marks.mark(student, problem) is not None for problem in scheme.problems):
            made.for_the_lecturer.append("the marks by hand count once the notebook is graded")
        return made
    answers, named = _answers(submission.notebook, master), named_cells(submission.notebook, master)
    for problem in scheme.problems:
        answer, mark, earned = answers[problem.name], marks.mark(student, problem), result.scores[problem.name]
        elsewhere, beside = [], ""
        if problem.by_hand:
            elsewhere, in_place = written.elsewhere(problem, named, master), written.in_place(problem, named)
            earned = None if in_place or elsewhere or made.attached else 0
            if not in_place and earned is None:
                places = [f"cell {each.cell}" for each in elsewhere] + [file.parts[-1] for file in made.attached]
                notes.append(f"{problem.label} has no answer in its cell, but it may be in {some(places)}")
            texts = [] if in_place else [(passage.text, passage.pictures) for passage in elsewhere]
            beside = digest(texts, [(file.size, file.start) for file in made.attached])
        if earned is None:
            marks.row(student, problem)
        if _outdated(marked.setdefault(f"{problem.name} {student}", {}), mark, _digest(answer), beside):
            made.for_the_lecturer.append(f"{problem.label} has changed since it was marked by hand")
        _note_modules(made, problem, result.missing.get(problem.name, []))
        score = scheme.counted(problem, earned) if mark is None else mark
        verdicts, comment = result.verdicts.get(problem.name, []), marks.comment(student, problem)
        made.lines.append(Line(problem, answer, verdicts, earned, mark, score, comment, elsewhere))
    return made


def answer_digests(submission: Submission, master: ProblemSet) -> dict[str, str]:
    """By problem, as `marked` records them."""
    answers = _answers(submission.notebook, master) if submission.notebook else {}
    return {name: _digest(answer) for name, answer in answers.items()}


def _answers(notebook: NotebookNode, master: ProblemSet) -> dict[str, NotebookNode]:
    cells, named = {grade_id(cell): cell for cell in repaired(notebook, master).cells}, named_cells(notebook, master)
    return {
        each.name: written_answer(each, written.in_place(each, named)) if each.by_hand else cells[grade_id(each.answer)]
        for each in master.problems
    }


def _digest(answer: NotebookNode) -> str:
    return digest(answer.source, answer.get("attachments"))


def _note_modules(made: Report, problem: Problem, modules: list[str]) -> None:
    own = {PurePosixPath(part).stem for file in made.attached if file.path.endswith(".py") for part in file.parts}
    for module in modules:
        if module.partition(".")[0] in own:
            made.notes.append(f"{problem.label} needs the student's own module {module}, but only the notebook is run")
        else:
            made.notes.append(f"{problem.label} needs the module {module}, which is not installed for the grader")
            made.to_install.add(module)


def _outdated(record: dict, mark: float | None, answer: str, beside: str) -> bool:
    """A new mark was given to the answer that the previous run showed, which a new submission may have replaced.

    `answer` is a digest of the answer, and `beside` one of the files and other text that were shown with it.
    """
    if mark != record.get("mark"):
        record.update(mark=mark, given_to=record.get("shown", answer), given_beside=record.get("beside", beside))
    record.update(shown=answer, beside=beside)
    return mark is not None and (record["given_to"], record.setdefault("given_beside", beside)) != (answer, beside)
