"""Find the level of a download at which each name is a student's."""

import re

from qtlib_course.grading.collect.files import NOTEBOOK, ZIP, File
from qtlib_course.grading.collect.platforms import CANVAS, GRADESCOPE, origin_of

NOT_NAMES = "assignment ch copy course exercise exercises export final homework hw notebooks of problem qtlib set"
NOT_NAMES += " submission submissions submitted untitled up v warm warmup"
OF_A_NOTEBOOK = "answer answers backup blank checkpoint draft new notebook old scratch solution solutions test"


def class_depth(files: list[File]) -> int:
    """How many levels of a single folder are wrapped around the class."""
    work = [file.parts for file in files if file.is_notebook or file.is_zip]
    work = work or [file.parts for file in files if file.open]
    depth = 0
    while work and all(len(parts) > depth + 1 for parts in work):
        tops = {file.parts[depth] for file in files if len(file.parts) > depth and in_a_folder(file, depth)}
        if len(tops) > 1 or not _holds_a_class(tops.pop(), [parts[depth + 1 :] for parts in work]):
            break
        depth += 1
    return depth


def in_a_folder(file: File, depth: int) -> bool:
    return len(file.parts) > depth + 1 or not file.open


def names_nobody(name: str) -> bool:
    words = set(re.findall(r"[^\W\d_]+", name.lower()))
    return bool(words) and words <= set(NOT_NAMES.split())


def names_in(file_name: str) -> set[str]:
    """The words of a file's name that could be a student's name or number."""
    return set(re.findall(r"[^\W\d_]+|\d{3,}", file_name.lower())) - {*NOT_NAMES.split(), *OF_A_NOTEBOOK.split()}


def _holds_a_class(folder: str, contents: list[tuple[str, ...]]) -> bool:
    """Tell a wrapper from the folder of a class of one."""
    inside = {origin for parts in contents if (origin := origin_of(parts[0], len(parts) > 1))}
    if own := origin_of(folder, is_folder=True):
        return own.platform == GRADESCOPE and any(origin.platform not in (GRADESCOPE, CANVAS) for origin in inside)
    if inside:
        return True
    folders = {parts[0] for parts in contents if len(parts) > 1 and _names_somebody(parts[0])}
    loose = [ZIP.sub("", NOTEBOOK.sub("", parts[0])) for parts in contents if len(parts) == 1]
    named = [name for name in loose if _names_somebody(name)]
    if names_nobody(folder) or len(folders) > 1:
        return True
    return len(named) == len(loose) and (bool(folders) or len(named) > 1)


def _names_somebody(name: str) -> bool:
    return not names_nobody(name) or bool(re.search(r"\d{5}", name))
