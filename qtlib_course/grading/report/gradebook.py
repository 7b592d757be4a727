"""Read Moodle's grading worksheet or Canvas's gradebook export, and find where each student's grade belongs."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from qtlib_course.grading.collect.platforms import CANVAS, MOODLE
from qtlib_course.grading.collect.problem_set import ProblemSet
from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.report import spreadsheet
from qtlib_course.grading.report.spreadsheet import Table

PARTICIPANT = re.compile(r"(?P<word>[^\W\d][^\d,;\t]*?)\s*(?P<id>\d+)")  # "Participant 501", in the site's language
ASSIGNMENT = re.compile(r"(?P<title>.*\S)\s*\((?P<id>\d+)\)", re.S)  # Canvas adds the id to each title
CANVAS_TOTALS = re.compile(r"(current|final|override) (score|points|grade)", re.I)
SET_TITLE = re.compile(r"\b(?:ch(?:apter)?|problem set|warm-?up(?: set)?) ?(\d+)\b", re.I)
HOMEWORK = "assignment chapter exercises homework hw notebook problems queues"
WORD = re.compile(r"[^\W\d_]+")
MOODLE_MAXIMUM = "maximum grade"


@dataclass
class Entry:
    """One student's row. `cells` is the very list that is in the gradebook's `rows`."""

    id: str
    name: str
    cells: list[str]
    line: int


@dataclass
class Gradebook:
    """`rows` begins with the header, and holds each cell as it was read."""

    path: Path
    platform: str
    table: Table
    rows: list[list[str]]
    entries: list[Entry]
    column: int
    maximum: float
    decimal_mark: str

    @property
    def title(self) -> str:
        return self.rows[0][self.column].strip()


def read(path: Path, master: ProblemSet, column: str | None, warn: Callable[[str], None]) -> Gradebook:
    """`column` names the column to fill, where the sheet leaves a choice."""
    if not path.is_file():
        raise GradingError(f"There is no gradebook file {path}.")
    for table in spreadsheet.tables(path.read_bytes(), path.name, warn):
        if book := _canvas(path, table, master, column) or _moodle(path, table, column):
            _refuse_repeats(book)
            return book
    raise GradingError(
        f"{path.name} is neither Moodle's grading worksheet, whose rows begin like \"Participant 501\", nor Canvas's "
        "gradebook export, which has the columns Student, ID and Section. Keep the columns in their order."
    )


def _canvas(path: Path, table: Table, master: ProblemSet, wanted: str | None) -> Gradebook | None:
    start = next((line for line, cells in table.lines.items() if _is_canvas_header(_keys(cells))), None)
    if start is None:
        return None
    lines = table.lines_from(start, path.name)
    header, *rows = lines.values()
    keys = _keys(header)
    possible = next((row for row in rows if "points possible" in _keys(row)), None)
    if possible is None:
        raise GradingError(f'{path.name} has no row "Points Possible", so the maximum is unknown. Export it again.')
    if keys[0] not in ("student", "lastname"):
        raise GradingError(f"{path.name} does not have its columns in the order that Canvas needs. Export it again.")
    titled = [i for i, key in enumerate(keys) if i > keys.index("section") and not CANVAS_TOTALS.search(key)]
    assignments = [i for i in titled if ASSIGNMENT.fullmatch(keys[i]) or spreadsheet.number(possible[i]) is not None]
    column = _named(path, header, assignments, wanted) if wanted else _for_this_set(path, header, assignments, master)
    entries = []
    for line, cells in lines.items():
        id = cells[keys.index("id")].strip()
        name = ", ".join(cells[i].strip() for i, key in enumerate(keys) if key in ("student", "lastname", "firstname"))
        if line == start or cells is possible or not (id or name.strip(", ")):
            continue
        if not (found := re.fullmatch(r"(\d*)(?:[.,]0+)?", id)):
            raise GradingError(f"{path.name}, line {line}: the ID {id!r} is not a whole number. Export it again.")
        entries.append(Entry(found[1], name, cells, line))
    maximum = _maximum(possible[column], f'{path.name}: the "Points Possible" of {header[column].strip()}')
    return Gradebook(path, CANVAS, table, [header, *rows], entries, column, maximum, _decimal_mark(possible[column]))


def _is_canvas_header(keys: list[str]) -> bool:
    return {"id", "section"} <= set(keys) and ("student" in keys or "lastname" in keys)


def _for_this_set(path: Path, header: list[str], assignments: list[int], master: ProblemSet) -> int:
    """The one assignment whose title names this set, or else the only one there is, unless it names another."""
    sets = {i: _set_named(header[i], master) for i in assignments}
    fitting = [i for i in assignments if sets[i] == master.name and _says_no_more(header[i], master)]
    if len(fitting) == 1:
        return fitting[0]
    if len(assignments) == 1 and sets[assignments[0]] in ("", master.name):
        return assignments[0]
    if not assignments:
        raise GradingError(f"{path.name} has no assignment's column. Publish the assignment, and export it again.")
    raise GradingError(f"{path.name} does not show which column is for {master.name}. {_choices(header, assignments)}")


def _set_named(title: str, master: ProblemSet) -> str:
    if master.name.lower() == _without_id(title).strip().lower():
        return master.name
    found = SET_TITLE.search(title.replace("_", " "))
    return f"ch{int(found[1])}" + "-warmup" * ("warm" in title.lower()) if found else ""


def _says_no_more(title: str, master: ProblemSet) -> bool:
    """Tell "Homework ch1" from "Chapter 1 quiz"."""
    own = f"{master.name} {master.title} {HOMEWORK}".lower()
    return set(WORD.findall(title.lower())) <= set(WORD.findall(own))


def _moodle(path: Path, table: Table, wanted: str | None) -> Gradebook | None:
    """The headers are in the site's language, so the columns are told by what they hold."""
    numbers = list(table.lines)
    wide = [line for line in numbers if sum(bool(cell.strip()) for cell in table.lines[line]) >= 3]
    if len(wide) < 2:
        return None
    start, first = wide[:2]
    identifier = _identifier_column(table.lines[start], table.lines[first])
    if identifier is None:
        return None
    lines = table.lines_from(start, path.name)
    header, *rows = lines.values()
    entries = []
    for line, cells in list(lines.items())[1:]:
        if not (found := PARTICIPANT.fullmatch(cells[identifier].strip())):
            raise GradingError(f'{path.name}, line {line}: {cells[identifier]!r} is not like "Participant 501".')
        entries.append(Entry(found["id"], _moodle_name(header, cells, identifier), cells, line))
    column, limit = _moodle_columns(path, header, rows, wanted)
    maxima = {_maximum(each.cells[limit], f"{path.name}, line {each.line}: the maximum grade") for each in entries}
    if len(maxima) > 1:
        raise GradingError(f"{path.name} has different maximum grades: {', '.join(f'{x:g}' for x in sorted(maxima))}.")
    # Moodle reads a point in any language, but in English it cuts a number off at a comma.
    mark = "." if MOODLE_MAXIMUM in _keys(header) else _decimal_mark(rows[0][limit])
    return Gradebook(path, MOODLE, table, [header, *rows], entries, column, maxima.pop(), mark)


def _identifier_column(header: list[str], first_row: list[str]) -> int | None:
    column = _keys(header).index("identifier") if "identifier" in _keys(header) else 0
    has_a_header = not PARTICIPANT.fullmatch(header[column].strip()) and _keys(header)[column] != "student"
    return column if has_a_header and PARTICIPANT.fullmatch("".join(first_row[column : column + 1]).strip()) else None


def _moodle_name(header: list[str], cells: list[str], identifier: int) -> str:
    """Under blind marking the status follows the identifier, and there is no name."""
    keys = _keys(header)
    column = keys.index("full name") if "full name" in keys else identifier + 1
    return cells[column if column < len(keys) and keys[column] != "status" else identifier].strip()


def _moodle_columns(path: Path, header: list[str], rows: list[list[str]], wanted: str | None) -> tuple[int, int]:
    """The grade's column and the maximum's, which Moodle puts next to it with the same number in every row."""
    keys = _keys(header)
    if not wanted and keys.count("grade") == keys.count(MOODLE_MAXIMUM) == 1:
        return keys.index("grade"), keys.index(MOODLE_MAXIMUM)
    columns = [[row[i].strip() for row in rows] for i in range(len(header))]
    numeric = [all(spreadsheet.number(cell) is not None for cell in column if cell) for column in columns]
    constant = [numeric[i] and len(set(column)) == 1 and bool(column[0]) for i, column in enumerate(columns)]
    grades = [i for i in range(2, len(header) - 1) if numeric[i] and constant[i + 1]]
    if not grades:
        raise GradingError(
            f"{path.name} has no grade column with a maximum grade beside it. If the assignment is graded on a scale, "
            "set its grade type to points, and download the worksheet again."
        )
    if wanted:
        grades = [_named(path, header, grades, wanted)]
    elif len(grades) > 1:
        raise GradingError(f"{path.name} does not show which column is the grade. {_choices(header, grades)}")
    return grades[0], grades[0] + 1


def _named(path: Path, header: list[str], columns: list[int], wanted: str) -> int:
    """By its whole title, its title without the id, or the id."""
    key, keys = _keys([wanted])[0], _keys(header)
    found = [i for i in columns if key in (keys[i], _without_id(keys[i])) or keys[i].endswith(f"({key})")]
    if len(found) != 1:
        count = f"{len(found)} columns" if found else "no column for grades"
        raise GradingError(f"{path.name} has {count} called {wanted!r}. {_choices(header, found or columns)}")
    return found[0]


def _without_id(title: str) -> str:
    return found["title"] if (found := ASSIGNMENT.fullmatch(title.strip())) else title


def _choices(header: list[str], columns: list[int]) -> str:
    return "Give --column with one of: " + ", ".join(f'"{header[i].strip()}"' for i in columns) + "."


def _maximum(text: str, what: str) -> float:
    text = text.strip()
    if re.fullmatch(r"[1-9][.,]\d{3}", text):
        raise GradingError(f"{what} is {text}, where the mark may or may not be for thousands. Write it without one.")
    if not (maximum := spreadsheet.number(text)):
        raise GradingError(f"{what} is {text!r}, and not a positive number to which the scores can be scaled.")
    return maximum


def _decimal_mark(maximum: str) -> str:
    return "," if re.search(r",\d+\s*$", maximum) else "."


def _refuse_repeats(book: Gradebook) -> None:
    lines: dict[str, int] = {}
    for entry in (entry for entry in book.entries if entry.id):
        if (first := lines.setdefault(entry.id, entry.line)) != entry.line:
            raise GradingError(f"{book.path.name} has the id {entry.id} twice, in lines {first} and {entry.line}.")


def _keys(cells: list[str]) -> list[str]:
    return [" ".join(cell.lower().replace("_", " ").split()) for cell in cells]
