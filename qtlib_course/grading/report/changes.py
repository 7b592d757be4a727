"""Whose score this run has changed, and why."""

from copy import deepcopy
from dataclasses import astuple, dataclass
from typing import Any

from qtlib_course.grading.collect.scheme import Scheme
from qtlib_course.grading.collect.submissions import Submission
from qtlib_course.grading.report.output_folder import digest
from qtlib_course.grading.report.spreadsheet import Row
from qtlib_course.grading.report.student_report import Line, Report
from qtlib_course.grading.run.installation import installed
from qtlib_course.grading.run.limits import Limits

Basis = dict[str, Any]  # what the scores of one run rest on, as kept in the output folder's state
FIRST_MARK, PARTIAL_CREDIT = "marked by hand", "partial credit"


@dataclass
class Change:
    """In one problem, or with `problem` "" in whether the submission is graded at all. No score is ""."""

    student: str
    problem: str
    before: str
    after: str
    why: str


def basis(scheme: Scheme, limits: Limits, submissions: list[Submission], marked: dict[str, dict]) -> Basis:
    return {
        "all_or_nothing": scheme.all_or_nothing,
        "left_out": [problem.name for problem in scheme.left_out],
        "master": digest(scheme.master.path.read_bytes()),
        "installed": digest(installed()),
        "limits": list(astuple(limits)),
        "notebooks": {each.student: digest(each.notebook) for each in submissions},
        "marked": deepcopy(marked),
    }


def basis_of_version_1(marked: dict[str, dict]) -> Basis:
    """Version 1.0 kept no basis. It counted every problem, gave no partial credit, and recorded answers and marks."""
    return {"all_or_nothing": True, "left_out": [], "notebooks": {}, "marked": deepcopy(marked)}


def changes(reports: list[Report], earlier: dict[str, Row], then: Basis, now: Basis) -> list[Change]:
    """`earlier` holds the rows of the previous run. A student who is new has no change."""
    found = []
    for report in reports:
        student, after = report.student, report.row()
        before = earlier.get(student, after)
        if before["status"] != after["status"]:
            why = "the submission can be graded" if report.lines else f"not graded: {after['note']}"
            found.append(Change(student, "", before["score"], after["score"], why))
            continue
        lines = {line.problem.name: line for line in report.lines}
        problems = {problem.name: problem for problem in report.scheme.master.problems}
        for name in [column for column in after | before if column in problems or column not in after]:
            old, new = before.get(name, ""), after.get(name, "")
            if old == new:
                continue
            if name in lines:
                why = _why(student, lines[name], old, then, now)
            else:
                why = "left out by --problems" if name in problems else "the master has no such problem"
            found.append(Change(student, name, old, new, why))
    return found


def _why(student: str, line: Line, old: str, then: Basis, now: Basis) -> str:
    problem = line.problem
    was, record = (each["marked"].get(f"{problem.name} {student}", {}) for each in (then, now))
    if problem.name in then["left_out"]:
        return "counted, after being left out by --problems"
    if line.mark is not None:
        return FIRST_MARK if was.get("mark") is None else "the mark by hand has changed"
    if was.get("mark") is not None:
        return "the mark by hand was cleared"
    if was.get("shown", record["shown"]) != record["shown"]:
        return "the answer has changed"
    if problem.by_hand and line.score is None:
        return "awaits a mark by hand, since other text or an attached file may hold the answer"
    if then["all_or_nothing"] != now["all_or_nothing"] and line.earned not in (None, 0, problem.points):
        if then["all_or_nothing"] and old == "0":
            return f"{PARTIAL_CREDIT} for {_won(line)}"
        if now["all_or_nothing"]:
            return "no partial credit under --all-or-nothing"
    return _other_cause(student, then, now)


def _won(line: Line) -> str:
    named = [each.part for each in line.verdicts if each.score and each.part]
    return " and ".join(named) or "the claims that are judged rightly"


def _other_cause(student: str, then: Basis, now: Basis) -> str:
    if "master" not in then:
        return "run again, with a newer qtlib and master"
    causes = {
        "the notebook has changed outside this answer": then["notebooks"].get(student) != now["notebooks"][student],
        "the installed modules have changed": then.get("installed", now["installed"]) != now["installed"],
        "the master has changed": then["master"] != now["master"],
        "the time or memory limit has changed": then["limits"] != now["limits"],
    }
    found = [cause for cause, holds in causes.items() if holds]
    return ", and ".join(found) or "run again with another result: qtlib has changed, or the answer varies between runs"
