"""`qtlib grade ASSIGNMENT SUBMISSIONS --out DIR`. This module imports without the instructor tools."""

import argparse
import math
import os
import re
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.options import Options
from qtlib_course.grading.run.limits import SANDBOX_MODES, Limits

NO_NBGRADER = """Grading needs nbgrader, from the instructor extra. In the course repository, run
    pip install ".[instructor]\""""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "This runs the students' code, in a sandbox only where bubblewrap works. See docs/grading.md."
    add = parser.add_argument
    add("assignment", metavar="ASSIGNMENT", help="the problem set, such as ch1 or ch1-warmup")
    add("submissions", metavar="SUBMISSIONS", type=Path, help="a folder or zip with a notebook or folder per student")
    add("--out", metavar="DIR", type=Path, required=True, help="where grades and feedback go; reuse it to resume")
    add("--gradebook", metavar="FILE", type=Path, help="Moodle's worksheet or Canvas's export, to fill in for upload")
    add("--column", metavar="TITLE", help="the gradebook's column to fill, if the sheet leaves a choice")
    add("--problems", metavar="LIST", type=_numbers, help="count only these, such as 1,2,5 or 1-4 (default: all)")
    add("--all-or-nothing", action="store_true", help="give no partial credit")
    add("--regrade", action="store_true", help="run every notebook again; marks by hand stay")
    add(
        "--sandbox",
        choices=SANDBOX_MODES,
        default="auto",
        help="isolate the students' code where possible, refuse to grade otherwise, or never (default: %(default)s)",
    )
    add("--solutions", metavar="DIR", type=Path, help="the masters (default: ./solutions, or the checkout's)")
    add(
        "--jobs", metavar="N", type=_at_least(1, int), help="students at once (default: one per core, if memory allows)"
    )
    add(
        "--time-limit",
        metavar="SECONDS",
        type=_at_least(1, float),
        default=Limits.seconds,
        help="processor time for one cell (default: %(default)s)",
    )
    add(
        "--memory-limit",
        metavar="MB",
        type=_at_least(300, float),
        default=Limits.megabytes,
        help="memory for one student (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """0 once every student has a row in grades.csv, graded or not."""
    try:
        if not _has_nbgrader():
            raise GradingError(NO_NBGRADER)
        from qtlib_course.grading.batch import grade_class
        from qtlib_course.grading.collect.problem_set import find_master
        from qtlib_course.grading.collect.scheme import choose

        if arguments.column and not arguments.gradebook:
            raise GradingError("--column names a column of the gradebook, so give --gradebook too.")
        limits = Limits(arguments.time_limit, arguments.memory_limit)
        master = find_master(arguments.assignment, arguments.solutions)
        scheme = choose(master, arguments.problems, arguments.all_or_nothing)
        jobs = arguments.jobs or _default_jobs(limits)
        options = Options(limits, jobs, arguments.sandbox, arguments.regrade, arguments.gradebook, arguments.column)
        grade_class(scheme, arguments.submissions, arguments.out, options)
    except GradingError as error:
        print(f"qtlib grade: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nInterrupted. Run the same command again to go on from here.", file=sys.stderr)
        return 130
    return 0


def _has_nbgrader() -> bool:
    try:
        return find_spec("nbgrader") is not None
    except ImportError:
        return False


def _default_jobs(limits: Limits) -> int:
    """One for each core, but no more than could all reach the memory limit at once."""
    import psutil  # type: ignore[import-untyped]

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, int(psutil.virtual_memory().total / 1e6 / limits.megabytes)))


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for item in text.split(","):
        found = re.fullmatch(r"p?(\d{1,3})(?:-p?(\d{1,3}))?", item.strip())
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not span:
            raise argparse.ArgumentTypeError(f"give problem numbers with commas between, such as 1,2,5-7, not {text!r}")
        numbers += span
    return numbers


def _at_least(least: float, kind: type[float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= kind(text) < math.inf:
            raise argparse.ArgumentTypeError(f"must be a number of at least {least}, not {text}")
        return kind(text)

    return number
