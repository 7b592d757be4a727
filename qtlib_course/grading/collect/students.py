"""Whose files are whose, in the layouts that lecturers get."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from qtlib_course.grading.collect import gradescope
from qtlib_course.grading.collect.files import NOTEBOOK, File, in_zip
from qtlib_course.grading.collect.layout import class_depth, in_a_folder, names_in, names_nobody
from qtlib_course.grading.collect.platforms import BLACKBOARD, BRIGHTSPACE, CANVAS, MOODLE, Origin, origin_of
from qtlib_course.grading.errors import NotGradable

SUFFIX = re.compile(rf"{NOTEBOOK.pattern}|\.tar\.gz$|\.[a-z7]\w{{0,5}}$", re.I)
PAPERWORK = re.compile(r"(index|readme|notes|license)(\.(html?|md|txt))?|.*\.(csv|tsv|xlsx?|ods|ya?ml|log)", re.I)
COPY = re.compile(r"( ?\(\d{1,2}\)|-Copy\d+| (- )?copy( \d+)?|-checkpoint)+$", re.I)
UNMISTAKABLE = (MOODLE, BLACKBOARD, BRIGHTSPACE)
EMPTY_RECEIPT = [b"There is no student submission text data", b"There are no student comments"]


@dataclass
class Student:
    """`files` has each file with its origin. `tops` are the names at the top of the download that led to them."""

    origin: Origin
    files: list[tuple[Origin, File]] = field(default_factory=list)
    tops: set[str] = field(default_factory=set)


@dataclass
class _Entry:
    top: str
    file: File
    origin: Origin | None


def by_student(files: Iterable[File], assignment: str, warn: Callable[[str], None]) -> dict[str, Student]:
    """Everybody who has handed in anything, even an empty folder, in order of name."""
    entries = _entries(sorted(_unwrapped(list(files), warn), key=lambda file: file.parts))
    _doubt_canvas([entry for entry in entries if entry.origin and entry.origin.platform == CANVAS])
    _name_blackboard_users([entry for entry in entries if entry.origin and entry.origin.platform == BLACKBOARD])
    _doubt_attempts([entry for entry in entries if entry.origin and entry.origin.platform in (BLACKBOARD, BRIGHTSPACE)])
    metadata = next((entry.file for entry in entries if entry.top == gradescope.METADATA), None)
    submitters = gradescope.submitters(metadata, warn) if metadata else {}
    students: dict[tuple[str, str, str], Student] = {}

    def student(origin: Origin) -> Student:
        return students.setdefault((origin.platform, origin.id, "" if origin.id else origin.name), Student(origin))

    for origin in (origin for group in submitters.values() for origin in group):
        student(origin)
    for entry in entries:
        if entry.origin is None and PAPERWORK.fullmatch(entry.top) and not entry.file.is_notebook:
            if entry.file is not metadata:
                warn(f"ignored {entry.file.path}, which is not a student's notebook")
            continue
        for origin in submitters.get(entry.top) or [entry.origin or Origin(_file_owner(entry.top, assignment))]:
            student(origin).tops.add(entry.top)
            if entry.file.open and not _is_an_empty_receipt(origin, entry.file):
                student(origin).files.append((origin, entry.file))
    return _by_name(list(students.values()))


def former_names(student: Student, attempt: str, assignment: str) -> set[str]:
    """What a folder from release 1.0 may call this student. It knew fewer platforms, and had a row for each attempt."""
    origin, tops = student.origin, {top for top in student.tops if attempt in top}
    return {origin.name, f"{origin.name} ({origin.id})", *tops, *(_file_owner(top, assignment) for top in tops)}


def _unwrapped(files: list[File], warn: Callable[[str], None]) -> list[File]:
    """A platform's zip that lies alone in the folder is the class, and not one student's work."""
    work = [file for file in files if file.open and not PAPERWORK.fullmatch(file.parts[-1])]
    if len(work) == 1 and work[0].is_zip and not any(origin_of(part, False) for part in work[0].parts):
        with suppress(NotGradable):
            inside = list(in_zip(work[0], warn))
            if sum(entry.origin is not None and bool(entry.origin.platform) for entry in _entries(inside)) > 1:
                return inside
    return files


def _entries(files: list[File]) -> list[_Entry]:
    """A file's owner is named by the first part of its path below any folders that wrap the class."""
    depth = class_depth(files)
    filled = {file.parts[:length] for file in files for length in range(len(file.parts))}
    files = [file for file in files if file.open or (len(file.parts) > depth and file.parts not in filled)]
    shallow = [_entry(file, min(depth, len(file.parts) - 1)) for file in files]
    # A lecturer may sort a download into a folder for each tutorial group. Then it has more students than folders.
    deep = [_unmistakable(entry.file, depth) or entry for entry in shallow]
    return max(shallow, deep, key=lambda entries: len({_owner(entry) for entry in entries}))


def _entry(file: File, level: int) -> _Entry:
    top, is_folder = file.parts[level], in_a_folder(file, level)
    return _Entry(top, file, origin_of(top, is_folder) or (Origin(top) if is_folder else None))


def _unmistakable(file: File, depth: int) -> _Entry | None:
    entries = (_entry(file, level) for level in range(depth, len(file.parts)))
    return next((each for each in entries if each.origin and each.origin.platform in UNMISTAKABLE), None)


def _owner(entry: _Entry) -> tuple[str, str]:
    return (entry.origin.name, entry.origin.id) if entry.origin else (entry.top, "")


def _doubt_attempts(entries: list[_Entry]) -> None:
    """`HW_1_attempt_DATE_alice.ipynb` and the like are not the attempts of one student "1"."""
    origins = [entry.origin for entry in entries if entry.origin and entry.file.is_notebook]
    if len({origin.id for origin in origins}) != 1:
        return
    people = {frozenset(names_in(SUFFIX.sub("", origin.own_name))) for origin in origins} - {frozenset()}
    if len(people) > (2 if names_in(origins[0].name) else 1):
        for entry in entries:
            entry.origin = None


def _doubt_canvas(entries: list[_Entry]) -> None:
    """`hw_2026_17_alice.ipynb` has the form of a name from Canvas, which would make the class one student, "hw"."""
    origins = [entry.origin for entry in entries if entry.origin]
    notebooks: dict[tuple[str, str], list[Origin]] = defaultdict(list)
    for entry, origin in zip(entries, origins, strict=True):
        if entry.file.is_notebook or entry.file.is_zip:
            notebooks[origin.name, origin.id].append(origin)
    mostly_single = 2 * sum(len(own) == 1 for own in notebooks.values()) >= len(notebooks)
    classes = {name for (name, _), own in notebooks.items() if _are_several_students(own, mostly_single)}
    names_per_id = Counter(id for _, id in {(origin.name, origin.id) for origin in origins})
    for entry, origin in zip(entries, origins, strict=True):
        if origin.name in classes:
            entry.origin = None
        elif names_per_id[origin.id] > 1:  # a year or a course number, as in `alice_2026_10_ch1.ipynb`
            entry.origin = Origin(origin.name)


def _are_several_students(notebooks: list[Origin], mostly_single: bool) -> bool:
    """Canvas never repeats an attachment's number. Beyond that, trust it if the rest of the class looks right."""
    if len(notebooks) == 1:
        return False
    if names_nobody(notebooks[0].name) or len({each.handle for each in notebooks}) < len(notebooks):
        return True
    own_names = [SUFFIX.sub("", each.own_name) for each in notebooks]
    people = {frozenset(names_in(name)) for name in own_names} - {frozenset()}
    return not mostly_single and (len(people) > 1 or len(set(own_names)) < len(own_names))


def _name_blackboard_users(entries: list[_Entry]) -> None:
    """In `Set_1_j_doe` both the title and the user may have underscores. The title is what all names begin with."""
    origins = [entry.origin for entry in entries if entry.origin]
    title = os.path.commonprefix([origin.name.split("_")[:-1] for origin in origins])
    users = {origin.name: "_".join(origin.name.split("_")[len(title) :]) for origin in origins}
    for entry, origin in zip(entries, origins, strict=True):
        receipt = re.match(rb".*\((.+)\)\s*\n", entry.file.start) if not origin.own_name else None
        if receipt and origin.name.endswith("_" + (user := receipt[1].decode(errors="replace"))):
            users[origin.name] = user
    for entry, origin in zip(entries, origins, strict=True):
        entry.origin = replace(origin, name=users[origin.name], id=users[origin.name])


def _is_an_empty_receipt(origin: Origin, file: File) -> bool:
    """Blackboard adds a text file to each attempt, which holds whatever the student typed into the form."""
    return origin.platform == BLACKBOARD and all(words in file.start for words in EMPTY_RECEIPT)


def _file_owner(file_name: str, assignment: str) -> str:
    # Both of a chapter's sets come off the name, and each whole: ch1-warmup is not the ch1 of a student "warmup".
    name = re.escape(assignment.removesuffix("-warmup")) + "(?:[-_ ]?warm[-_ ]?up)?+"
    stem = SUFFIX.sub("", file_name)
    if not names_nobody(COPY.sub("", stem)) or re.search(r"\d{3}", stem):  # ch1 and ch1 (1) are from two students
        stem = COPY.sub("", stem)
    return re.sub(rf"(?i)^{name}[-_ .]+(?!\(\d+\)$)|[-_ .]+{name}$", "", stem).strip() or file_name


def _by_name(students: list[Student]) -> dict[str, Student]:
    """Namesakes get their ids."""
    namesakes, named = Counter(student.origin.name for student in students), {}
    for student in students:
        origin = student.origin
        name = f"{origin.name} ({origin.id})" if origin.id and namesakes[origin.name] > 1 else origin.name
        while name in named:
            name += f" ({origin.platform or 'file'})"
        named[name] = student
    return dict(sorted(named.items(), key=lambda item: item[0].casefold()))
