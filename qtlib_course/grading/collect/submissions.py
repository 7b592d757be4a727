"""From a folder or zip to one notebook for each student, or the reason why there is none."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from nbformat import NotebookNode

from qtlib_course.grading.collect import files
from qtlib_course.grading.collect.choice import choose, some, sort_out
from qtlib_course.grading.collect.files import NOTEBOOK, File
from qtlib_course.grading.collect.platforms import CANVAS, Origin
from qtlib_course.grading.collect.problem_set import ProblemSet
from qtlib_course.grading.collect.students import Student, by_student, former_names
from qtlib_course.grading.errors import GradingError, NotGradable


@dataclass
class Submission:
    """Without a notebook, the notes say why. `origin` is that of the attempt that counts."""

    student: str
    origin: Origin
    notebook: NotebookNode | None = None
    attached: list[File] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    former_names: set[str] = field(default_factory=set)


def collect(source: Path, master: ProblemSet, skip: Path, warn: Callable[[str], None]) -> list[Submission]:
    """Every student's submission. `skip` is the output folder, in case it lies among them."""
    if not source.exists():
        raise GradingError(f"There is no folder or zip {source}.")
    if not source.is_dir() and (NOTEBOOK.search(source.name) or not source.is_file()):
        raise GradingError(f"{source} is not a folder or a zip. To grade one notebook, put it in a folder.")
    try:
        found = files.in_folder(source, skip) if source.is_dir() else files.in_zip(source, warn)
        students = by_student(found, master.name, warn)
    except NotGradable as error:
        raise GradingError(f"{error}.") from error
    if not any(student.files for student in students.values()):
        raise GradingError(f"Found no submissions in {source}. Expected a notebook or a folder for each student.")
    return [_submission(name, student, master) for name, student in students.items()]


def _submission(name: str, student: Student, master: ProblemSet) -> Submission:
    submission = Submission(name, student.origin)
    try:
        origins, own = zip(*_attempts(student), strict=True)
        attempts = [sort_out(each, master) for each in own]
        # Students send a forgotten scan as an attempt of its own, which must not take the notebook's place.
        counted = max((i for i, attempt in enumerate(attempts) if attempt.candidates), default=len(attempts) - 1)
        submission.origin = origins[counted]
        submission.attached = [file for attempt in reversed(attempts) for file in attempt.attached]
        submission.notes += attempts[counted].notes + _about_attempts(origins, counted)
        submission.notebook = choose(attempts[counted], master, submission.notes.append)
    except NotGradable as error:
        submission.notes.insert(0, str(error))
    submission.former_names = former_names(student, submission.origin.attempt, master.name)
    if submission.origin.late:
        submission.notes.append("handed in late (no penalty is applied here)")
    return submission


def _attempts(student: Student) -> list[tuple[Origin, list[File]]]:
    """From the first to the last, each with its files under the names that the student gave them."""
    origins: dict[str, Origin] = {}
    own: dict[str, list[File]] = defaultdict(list)
    for origin, file in student.files:
        if origin.attempt not in origins or (file.is_notebook and origin.way_back):
            origins[origin.attempt] = origin
        own[origin.attempt].append(replace(file, parts=(origin.own_name,)) if _is_renamed(origin, file) else file)
    if len(origins) > 1 and not all(origin.time or origin.platform == CANVAS for origin in origins.values()):
        dates = some([f'"{date}"' for date in origins])
        raise NotGradable(f"{len(origins)} attempts, whose dates cannot be read ({dates}); remove all but the last")
    in_order = sorted(origins.values(), key=lambda origin: (origin.time or datetime.min, origin.late))
    return [(origin, own[origin.attempt]) for origin in in_order] or [(student.origin, [])]


def _is_renamed(origin: Origin, file: File) -> bool:
    return bool(origin.own_name) and file.parts[-1].endswith(origin.own_name)


def _about_attempts(origins: tuple[Origin, ...], counted: int) -> list[str]:
    if len(origins) == 1:
        return []
    which = "the last" if counted == len(origins) - 1 else "the last with a notebook for this set"
    time = origins[counted].time
    return [f"{len(origins)} attempts, of which {which} counts" + (f" ({time:%Y-%m-%d %H:%M})" if time else "")]
