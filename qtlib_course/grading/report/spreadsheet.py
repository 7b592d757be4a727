"""CSV files that go to a spreadsheet and come back from it."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from qtlib_course.grading.collect import code_pages
from qtlib_course.grading.errors import GradingError

FORMULA_START = "=+-@"
SEPARATORS = ",;\t|"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls begin
NUMBER = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)(E[+-]?\d\d?)?", re.I)
THOUSANDS = re.compile(r"[.,'’ ](?=\d{3}(?:[.,'’ ]\d{3})*[.,]\d\d?$)")  # as in 1,000.00, where decimals follow
Row = dict[str, str]


@dataclass
class Table:
    """The cells of each line that has any, by the line's number."""

    lines: dict[int, list[str]]
    separator: str
    encoding: str

    def lines_from(self, header: int, name: str) -> dict[int, list[str]]:
        """The header and the lines below it, all as long as the header."""
        width = len(self.lines[header])
        lines = {line: cells for line, cells in self.lines.items() if line >= header}
        for line, cells in lines.items():
            if any(cell.strip() for cell in cells[width:]):
                raise GradingError(
                    f"{name}, line {line}, has more values than columns. Put text with a comma in quotes."
                )
        return {line: (cells + [""] * width)[:width] for line, cells in lines.items()}


def encode(columns: list[str], rows: Iterable[Row]) -> bytes:
    """UTF-8 with the byte-order mark by which Excel recognises it. An apostrophe keeps text from being a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    for values in [columns, *([row.get(column, "") for column in columns] for row in rows)]:
        writer.writerow(f"'{value}" if value.lstrip().startswith(tuple(FORMULA_START)) else value for value in values)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def decode(
    content: bytes, name: str, needed: list[str], warn: Callable[[str], None], expected: Collection[str] = ()
) -> tuple[list[str], dict[int, Row]]:
    """The columns, and the rows by line number. The `expected` names help to tell the code page."""
    for table in tables(content, name, warn, expected, trim=True):
        for start, header in table.lines.items():
            known = [key(title) for title in header]
            if set(needed) <= set(known):
                columns = [each if each in needed else _plain(title) for each, title in zip(known, header, strict=True)]
                columns = [title or f"column {number}" for number, title in enumerate(columns, 1)]
                if twice := [each for each in needed if columns.count(each) > 1]:
                    raise GradingError(f"{name} has two columns called {twice[0]}. Keep one.")
                lines = list(table.lines_from(start, name).items())[1:]
                return columns, {line: dict(zip(columns, map(_plain, cells), strict=True)) for line, cells in lines}
    raise GradingError(f"{name} needs a header row with the columns {', '.join(needed)}.")


def tables(
    content: bytes, name: str, warn: Callable[[str], None], expected: Collection[str] = (), *, trim: bool = False
) -> Iterator[Table]:
    """The file as read with each separator in turn. `trim` drops the spaces that follow a separator."""
    encoding = _encoding(content, name, warn, expected)
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise GradingError(f'{name}, line {line}, is not UTF-8 text. Save the file as "CSV UTF-8".') from error
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # Moodle's sheet holds whole online texts
    for separator in SEPARATORS:
        spaced = trim or text.count(f"{separator} ") == text.count(separator)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=spaced)
        try:
            lines = [(reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells)]
        except csv.Error as error:
            raise GradingError(f"{name}, line {reader.line_num}, cannot be read: {error}.") from error
        yield Table(dict(lines), separator, encoding)


def key(title: str) -> str:
    """A column's title, without regard to case or to the kind of space."""
    return "_".join(_plain(title).lower().split())


def number(text: str) -> float | None:
    """With a decimal point or comma. None if it is no number, or is negative."""
    text = THOUSANDS.sub("", unicodedata.normalize("NFKC", text).strip())
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None


def _encoding(content: bytes, name: str, warn: Callable[[str], None], expected: Collection[str]) -> str:
    if content.startswith(WORKBOOKS):
        raise GradingError(f'{name} is a workbook, and not CSV. Save it as "CSV UTF-8".')
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if content[:100].count(0) > len(content[:100]) / 10:
        return "utf-16-be" if content[:100:2].count(0) > content[1:100:2].count(0) else "utf-16-le"
    # A stray byte in UTF-8 text gets an error, since any code page would garble all the other accents.
    as_utf8 = content.decode(errors="replace")
    if "\ufffd" not in as_utf8 or len(re.findall(r"[A-Za-z][À-ž]", as_utf8)) >= as_utf8.count("\ufffd"):
        return "utf-8"
    guess = code_pages.guess(content, code_pages.OF_SHEETS, expected)
    if guess.doubt:
        warn(f'{name} is read as {guess.page}, which gives "{guess.doubt}". If that is wrong, save it as "CSV UTF-8".')
    return guess.page


def _plain(value: str) -> str:
    value = value.strip()
    return value[1:].strip() if value[:1] == "'" and value[1:].lstrip().startswith(tuple(FORMULA_START)) else value
