"""From the way in which a part failed to its score, and to what the student and the lecturer are told.

An answer sees the hidden inputs, and could put them in any text that it raises. So after a hidden test the student gets
one of the fixed sentences here, and the test's own words go to the lecturer alone.
"""

import builtins
import re

from qtlib.course.failures import Kind
from qtlib_course.grading.collect.parts import Part
from qtlib_course.grading.collect.problem_set import Problem
from qtlib_course.grading.run.attempt import Failure
from qtlib_course.grading.run.result import Verdict

PASSED = "All tests pass."
OTHER_INPUTS = "{subject} passes the visible cases, but on other inputs "
AFTER_HIDDEN: dict[str, str] = {
    Kind.UNANSWERED: "it raises NotImplementedError.",
    Kind.CRASHED: "it crashes{error}.",
    Kind.TOO_SLOW: "it is too slow, and runs past the time limit.",
    Kind.TOO_LARGE: "it passes the memory limit.",
    Kind.WRONG_FORM: "its result has the wrong form, such as None, nan or another length.",
    Kind.USED_SOLVER: "it runs one of qtlib's models, simulators or solvers.",
    Kind.NEAR_MISS: "it is a near miss. Look at the precision first: a coarse grid or search, or too few iterations.",
    Kind.FAR_OFF: "it is far off. Does it rely on something that is special to the visible cases?",
    Kind.KNOWN_SLIP: "it gives the result of a known slip.",
    Kind.NOT_RANDOM: "it gives the same result with every generator.",
    Kind.BIASED: "its average is further off than chance explains.",
}


def verdict(problem: Problem, part: Part, failure: Failure | None, hidden: bool = False) -> Verdict:
    """`hidden` says that the visible check passed, and that the failure is that of the hidden tests."""
    if failure is None:
        return Verdict(part.name, part.points, part.points, PASSED)
    score = round(part.points * min(max(failure.share, 0), 1), 2)
    told = _after_hidden(problem, part, failure) if hidden else _in_full(failure)
    about = [failure.error] if failure.kind == Kind.CRASHED and failure.error else failure.about
    return Verdict(part.name, part.points, score, told, failure.kind, about, _in_full(failure) if hidden else "")


def total(problem: Problem, verdicts: list[Verdict]) -> float:
    return round(sum(each.score for each in verdicts), 2) if any(each.kind for each in verdicts) else problem.points


def _in_full(failure: Failure) -> str:
    if failure.error:
        who = f"`{failure.function}`" if failure.function else "Your code"
        return re.sub(r"\(\d+\.py, line", "(line", f"{who} crashed with {failure.error}: {failure.message}")
    if failure.kind in (Kind.CRASHED, Kind.TOO_SLOW, Kind.TOO_LARGE):
        return f"Your code {failure.message}."
    if missing := re.match(r"Not answered yet: (`\w+`) is not defined", failure.message):
        return f"No answer was found for {missing[1]}."  # the advice to run its cell would come too late
    return failure.message


def _after_hidden(problem: Problem, part: Part, failure: Failure) -> str:
    if failure.kind == Kind.NONE_OR_ALL:
        return "Naming none of the claims, or all of them, earns nothing."
    if failure.kind == Kind.MISJUDGED:
        count = len(failure.about) if failure.share else "at least half"
        return f"You have misjudged {count} of the claims."
    if part.is_a_choice(problem.functions):
        return "Your answer has the right form, but is not the right one."
    functions = part.calls(problem.functions)
    opening = OTHER_INPUTS.format(subject=f"`{functions[0]}`" if len(functions) == 1 else "Your code")
    error = f" with {failure.error}" if isinstance(vars(builtins).get(failure.error), type) else ""
    return opening + AFTER_HIDDEN.get(failure.kind, "its result is wrong.").format(error=error)
