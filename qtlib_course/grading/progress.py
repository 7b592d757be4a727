"""Work through the notebooks that have no stored result yet, and store each result as it comes."""

import time
from contextlib import closing
from dataclasses import astuple

from qtlib_course.grading.collect.notebook_file import essentials
from qtlib_course.grading.collect.problem_set import ProblemSet
from qtlib_course.grading.collect.scheme import Scheme
from qtlib_course.grading.collect.submissions import Submission
from qtlib_course.grading.console import say
from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.options import Options
from qtlib_course.grading.report.output_folder import OutputFolder, digest
from qtlib_course.grading.run.installation import PACKAGES, installed
from qtlib_course.grading.run.result import Result
from qtlib_course.grading.run.sandbox import Sandbox
from qtlib_course.grading.run.workers import grade_all

MASTER = ""  # no student has this name


def results_of(
    submissions: list[Submission], scheme: Scheme, out: OutputFolder, options: Options, sandbox: Sandbox | None
) -> dict[str, Result]:
    """A stored result is used again only if nothing that could alter it has changed.

    The master is graded too, and first. If it loses points, the fault is in the installation or the limits, and no
    student's result is kept.
    """
    master, limits, jobs = scheme.master, options.limits, options.jobs
    library = [path.read_bytes() for package in PACKAGES for path in sorted(package.rglob("*.py"))]
    conditions = digest(master.path.read_bytes(), library, [float(limit) for limit in astuple(limits)], bool(sandbox))
    keys = {each.student: digest(conditions, each.origin.id or each.student, each.notebook) for each in submissions}
    modules = digest(installed())
    stored = {} if options.regrade else {student: out.recall(key, modules) for student, key in keys.items()}
    results = {student: stored.get(student) or Result() for student in keys}
    todo = {each.student: each.notebook for each in submissions if each.notebook and not results[each.student].scores}
    known = sum(bool(result.scores) for result in results.values())
    say(
        f"{master.name}: {len(submissions)} submitted, {len(todo)} to grade" + f", {known} already graded" * bool(known)
    )
    if not todo:
        return results

    model = essentials({"cells": list(master.cells.values())}, master.path.name)
    began, done, unsaved, trusted = time.monotonic(), 0, [], False
    with closing(grade_all({MASTER: model} | todo, master.path, limits, jobs, sandbox)) as finished:
        for student, result in finished:
            if student == MASTER:
                _require_full_marks(result, master)
                trusted = True
            else:
                results[student] = result
                unsaved.append(student)
            while trusted and unsaved:
                student, done = unsaved.pop(0), done + 1
                if results[student].scores:
                    out.remember(keys[student], modules, results[student])
                left = (time.monotonic() - began) / done * (len(todo) - done)
                estimate = f" (about {left / 60:.0f} min to go)" if left > 60 and done > 3 * jobs else ""
                say(f"[{done}/{len(todo)}] {student}: {_points(results[student], scheme)}{estimate}")
    return results


def _require_full_marks(result: Result, master: ProblemSet) -> None:
    for problem in master.problems:
        if not problem.by_hand and result.scores.get(problem.name) != problem.points:
            failed = [each for each in result.verdicts.get(problem.name, []) if each.kind]
            cause = "; ".join([each.hidden_message or each.message for each in failed] or result.notes)
            raise GradingError(
                f"The master's own answer fails {problem.label}, so nobody was graded. Check the master, the limits, "
                f"and that this qtlib is from the same release. The test said: {cause}"
            )


def _points(result: Result, scheme: Scheme) -> str:
    if not result.scores:
        return "not graded"
    points = sum(scheme.counted(problem, result.scores[problem.name]) or 0 for problem in scheme.problems)
    return f"{points:g} automatic points"
