"""Run a repaired notebook, and give each check cell the output from which nbgrader takes its score.

1. The student's cells and the visible checks run in order, as under Run All. Each part of a check runs on its own.
2. When a later cell corrects an answer, its visible check runs again, as the student would have run it.
3. A failed part gets a second try at the end, in case what it needs stands further down.
4. The hidden tests run last, each with the names as they were when its visible check passed. What they report goes to
   the lecturer alone, so nothing that a student sees can depend on them beyond the kind of failure.

Of several definitions of an answer, the last that passes the visible check counts. The hidden tests have no say in
that, or a student could hand in two guesses.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field

from nbformat import NotebookNode
from nbformat.v4 import new_output

from qtlib.course.failures import Kind
from qtlib_course.grading.collect.parts import Part
from qtlib_course.grading.collect.problem_set import Problem, ProblemSet, grade_id
from qtlib_course.grading.run import attempt
from qtlib_course.grading.run.attempt import Failure
from qtlib_course.grading.run.definitions import IMPORT_ERRORS, Definitions
from qtlib_course.grading.run.kernel import Outcome
from qtlib_course.grading.run.limits import Limits
from qtlib_course.grading.run.result import Verdict
from qtlib_course.grading.run.sandbox import Sandbox
from qtlib_course.grading.run.session import LEFT_OUT, Session
from qtlib_course.grading.run.statements import Statement, statements_of
from qtlib_course.grading.run.verdicts import total, verdict

SPARE_CELLS = 3  # together, the cells that a student adds may take the time of this many
STOPS = {"TimeLimit": Kind.TOO_SLOW, "MemoryLimit": Kind.TOO_LARGE, "Crash": Kind.CRASHED}
RUN_CHECK = f"""\
get_ipython().meta["restore modules"]()
import importlib as _importlib
for _name in ("own_work", "failures", "check_run", "checks"):  # afresh, in case the notebook has changed them
    checks = _importlib.reload(_importlib.import_module("qtlib.course." + _name))
_importlib.reload(_importlib.import_module({attempt.__name__!r})).report({{!r}}, get_ipython().user_ns)
"""
SAVE_NAMES = "get_ipython().meta[{!r}] = get_ipython().user_ns.copy()"
LOAD_NAMES = """\
for _name in __import__("builtins").__dict__:  # a later cell may have hidden `max` or `sum`
    if not _name.startswith(("_", "get_ipython")):
        get_ipython().user_ns.pop(_name, None)
get_ipython().user_ns.update(get_ipython().meta[{!r}])
"""


def execute(
    notebook: NotebookNode, master: ProblemSet, limits: Limits, sandbox: Sandbox | None, all_or_nothing: bool = False
) -> None:
    """Fill in the outputs, and add the verdicts, the notes and the missing modules to the notebook's metadata."""
    with Session(limits, sandbox) as session:
        run = _Run(session, master, limits.seconds)
        run.in_order(notebook)
        run.second_tries(notebook)
        run.hidden_tests()
    found = notebook.metadata.qtlib
    found.verdicts, found.missing, found.import_failed = {}, {}, run.definitions.import_failed
    for cell in notebook.cells:
        if trials := run.trials.get(grade_id(cell)):
            problem = trials[0].problem
            verdicts = [verdict(problem, each.part, each.failure, each.reached_hidden) for each in trials]
            cell.outputs = _outputs(problem, verdicts, all_or_nothing)
            found.verdicts[problem.name] = [asdict(each) for each in verdicts]
            for trial in trials:
                _explain(trial, run, found)
    found.notes += list(dict.fromkeys(run.notes))


@dataclass
class _Trial:
    """One part of a problem. `versions` are the keys of the saved names with which it passed the visible check."""

    problem: Problem
    part: Part
    outcome: Outcome | None = None
    versions: list[str] = field(default_factory=list)
    correction_fails: bool = False
    reached_hidden: bool = False
    note: str = ""

    @property
    def functions(self) -> list[str]:
        return self.part.calls(self.problem.functions)

    @property
    def failure(self) -> Failure | None:
        return _failure(self.outcome) if self.outcome else None


class _Run:
    def __init__(self, session: Session, master: ProblemSet, cell_seconds: float) -> None:
        self.session, self.cell_seconds, self.spare = session, cell_seconds, SPARE_CELLS * cell_seconds
        self.trials = {each.name: [_Trial(each, part) for part in each.parts] for each in master.problems}
        self.all_trials = [trial for trials in self.trials.values() for trial in trials]
        self.definitions = Definitions()
        self.answer_errors: dict[str, Outcome] = {}
        self.notes: list[str] = []
        self.saved = 0

    def in_order(self, notebook: NotebookNode) -> None:
        for cell in notebook.cells:
            name = grade_id(cell)
            if trials := self.trials.get(name):
                for trial in trials:
                    trial.outcome = self.visible(trial)
            elif "qtlib" in cell.metadata:
                self.corrections(cell, self.student_cell(cell, statements_of(cell.source)))
            elif cell.cell_type == "code" and not name.endswith("-answer"):  # a blank answer would undo a real one
                self.session.run(cell.source)

    def corrections(self, cell: NotebookNode, changed: set[str]) -> None:
        """Check again the parts above this cell whose answer it has changed."""
        number, answers = cell.metadata.qtlib.number, cell.metadata.qtlib.get("answers")
        helpers = {name for name in changed if not self.definitions.latest[name].statement.is_import}
        for trial in (trial for trial in self.all_trials if trial.outcome):
            redefined = sorted(changed.intersection(trial.functions))
            # Another problem's answer may well have a helper of the same name, and means no correction by it.
            helped = answers in (None, trial.problem.name) and helpers & self.definitions.needed_by(trial.functions)
            if not (redefined or helped):
                continue
            if self.spare <= -self.cell_seconds:
                trial.note = f"is changed in cell {number}, when no time was left to check it again"
                continue
            earlier, outcome = list(trial.versions), self.visible(trial)
            self.charge([outcome])
            if not outcome.error or not earlier:
                trial.outcome = outcome
            if redefined or trial.part.is_a_choice(trial.problem.functions):
                trial.correction_fails = bool(earlier and outcome.error and not outcome.stopped)
                if earlier:
                    which = "fails the check, so the earlier one counts" if outcome.error else "is the one that counts"
                    trial.note = f"has another answer below its check, in cell {number}, which {which}"
            elif not outcome.error:
                # A new helper may be a correction, or an experiment that took the same name. Either version may pass.
                trial.versions = earlier[:1] + trial.versions

    def second_tries(self, notebook: NotebookNode) -> None:
        failed = [each for each in self.all_trials if each.outcome and each.outcome.error and not each.outcome.stopped]
        failed += [each for each in self.all_trials if each.correction_fails]
        for cell in notebook.cells if failed else []:
            if cell.metadata.get("qtlib", {}).get("lacked_a_name"):
                self.student_cell(cell, [each for each in statements_of(cell.source) if not self.outdated(each, cell)])
        for trial in failed:
            first, outcome = trial.failure, self.visible(trial)
            if trial.correction_fails:
                if not outcome.error:
                    trial.note = "has another answer below its check, which is the one that counts"
            elif not outcome.error or outcome.stopped or (first and first.kind == Kind.UNANSWERED):
                trial.outcome = outcome

    def outdated(self, statement: Statement, cell: NotebookNode) -> bool:
        """Whether it defines an answer that a later cell has corrected."""
        answers = statement.binds & {name for trial in self.all_trials for name in trial.functions}
        return any(self.definitions.latest[name].cell > cell.metadata.qtlib.number for name in answers)

    def hidden_tests(self) -> None:
        for trial in self.all_trials:
            for version in reversed(trial.versions):
                trial.outcome, trial.reached_hidden = self.check(trial.part.hidden, LOAD_NAMES.format(version)), True
                if not trial.outcome.error:
                    break

    def check(self, test: str, before: str = "") -> Outcome:
        """An outcome with no error means that the test has said that it passes."""
        outcome = self.session.run(before + RUN_CHECK.format(test), remember=False)
        if (outcome.error, outcome.message) == (attempt.Reported.__name__, attempt.PASSED):
            return Outcome(seconds=outcome.seconds)
        return outcome if outcome.error else Outcome("RuntimeError", "a cell has kept the check from running")

    def visible(self, trial: _Trial) -> Outcome:
        """Run the visible check. If it passes, the present names become the version for the hidden tests."""
        broken = self.answer_errors.get(trial.problem.name)
        if broken and broken.stopped:
            return broken
        outcome = self.check(trial.part.visible)
        if not outcome.error:
            self.saved += 1
            trial.versions = [f"version {self.saved}"]
            self.session.run(SAVE_NAMES.format(trial.versions[0]))
        # After a syntax error in the answer, "not defined" would be true but of no help.
        return broken if broken and _is_undefined(outcome) else outcome

    def student_cell(self, cell: NotebookNode, statements: list[Statement]) -> set[str]:
        """Returns the names that it changed. The answer cell proper always runs; other cells share the spare time."""
        number, added = cell.metadata.qtlib.number, not grade_id(cell)
        out_of_time = added and self.spare <= 0
        if out_of_time:
            self.notes.append("the added cells used up their time, so the later ones ran only their definitions")
        if added and self.spare <= -self.cell_seconds:
            outcomes = [LEFT_OUT] * len(statements)
        else:
            outcomes = self.session.run_cell(statements, only_definitions=out_of_time)
        changed: set[str] = set()
        for statement, outcome in zip(statements, outcomes, strict=True):
            changed |= self.definitions.record(statement, outcome, number)
        errors = [outcome for outcome in outcomes if outcome.error and outcome is not LEFT_OUT]
        cell.outputs = [_error(each.error, f"{each.error}: {each.message[: attempt.MAX_TEXT]}") for each in errors[:1]]
        cell.metadata.qtlib.lacked_a_name = any(each.error == "NameError" for each in errors)
        if added:
            self.charge(outcomes)
        for trial in self.all_trials:
            if changed.intersection(trial.functions):
                self.answer_errors.pop(trial.problem.name, None)
        if errors and not added:
            self.answer_errors[cell.metadata.qtlib.answers] = errors[0]
        for stop in (each for each in errors if each.stopped and (added or each is not errors[0])):
            self.notes.append(f"{'added ' * added}cell {number} {stop.message}, and the rest of it was left out")
        return changed

    def charge(self, outcomes: list[Outcome]) -> None:
        stopped = any(outcome.stopped for outcome in outcomes)
        self.spare -= self.cell_seconds if stopped else sum(outcome.seconds for outcome in outcomes)


def _explain(trial: _Trial, run: _Run, found: NotebookNode) -> None:
    """Add what the lecturer and the student should know of this part, beyond its verdict."""
    causes, failure = [trial.note] * bool(trial.note), trial.failure
    if trial.outcome and trial.outcome.stopped:
        causes.append(trial.outcome.message)
    elif failure:
        found.import_failed |= failure.error in IMPORT_ERRORS
        if modules := run.definitions.missing_modules(trial.functions, failure):
            found.missing[trial.problem.name] = sorted({*modules, *found.missing.get(trial.problem.name, [])})
        else:
            causes += run.definitions.other_causes(trial.functions, failure)[:1]
    run.notes += [f"{trial.problem.label} {cause}" for cause in causes]


def _failure(outcome: Outcome) -> Failure | None:
    if not outcome.error:
        return None
    if outcome.stopped:
        return Failure(STOPS[outcome.error], outcome.message)
    if outcome.error == attempt.Reported.__name__:
        with suppress(TypeError, ValueError):  # the student's code may have an error of the same name
            return Failure(**json.loads(outcome.message))
    if outcome.error == "NotImplementedError":
        return Failure(Kind.UNANSWERED, "Not answered yet: the answer cell still raises NotImplementedError.")
    return Failure(Kind.CRASHED, outcome.message[: attempt.MAX_TEXT], error=outcome.error)


def _is_undefined(outcome: Outcome) -> bool:
    failure = _failure(outcome)
    return failure is not None and failure.kind == Kind.UNANSWERED and "is not defined" in failure.message


def _outputs(problem: Problem, verdicts: list[Verdict], all_or_nothing: bool) -> list[NotebookNode]:
    """nbgrader gives 0 for an error, takes a number as partial credit, and otherwise gives all the points."""
    text = "\n".join(f"For {each.part}: {each.message}" if each.part else each.message for each in verdicts)
    score, said = total(problem, verdicts), new_output("stream", text=f"{text}\n")
    if score == problem.points:
        return [said]
    if score == 0 or all_or_nothing:
        return [_error("AssertionError", text)]
    return [said, new_output("execute_result", data={"text/plain": f"{score:g}"})]


def _error(name: str, text: str) -> NotebookNode:
    return new_output("error", ename=name, evalue=text, traceback=[text])
