"""upload/: the platform's own sheet with the grades filled in, and the feedback pages named for its bulk upload."""

import csv
import io
import zipfile
from dataclasses import dataclass, field

from qtlib_course.grading.collect.platforms import CANVAS, MOODLE, is_anonymous
from qtlib_course.grading.collect.submissions import Submission
from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.report import feedback
from qtlib_course.grading.report.gradebook import Entry, Gradebook
from qtlib_course.grading.report.student_report import Report

KEPT = ("EX", "N/A")  # Canvas: excused, and not assigned or hidden by anonymous grading
ANONYMOUS = (
    "An anonymous download has no ids that the gradebook knows. Post the grades or turn anonymous grading off, "
    "download both again, and run with the same --out: your marks by hand follow."
)


@dataclass
class Upload:
    """`files` are by their path in the output folder. `remarks` are for the lecturer."""

    files: dict[str, bytes] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def name(self, heading: str, students: list[str]) -> None:
        if students:
            self.remarks.append(f"{heading}: {len(students)}" + "".join(f"\n    {each}" for each in students))


def require_a_fit(book: Gradebook, submissions: list[Submission]) -> None:
    """An id means nothing on another platform, where it may well be somebody else's."""
    platforms = {each.origin.platform for each in submissions}
    if book.platform not in platforms:
        source = f"are from {min(platforms - {''})}" if platforms - {""} else "are not named as it names them"
        raise GradingError(
            f"{book.path.name} is from {book.platform}, but the submissions {source}, so they cannot be matched by id. "
            f"Grade {book.platform}'s download as it came."
        )
    if book.platform == MOODLE and (group := _group_column(book, submissions)):
        raise GradingError(
            f"The submissions are named after the column {group!r} of {book.path.name}, so they are by groups. "
            "A group's id is not a student's, so enter these grades from grades.csv."
        )


def prepare(book: Gradebook, reports: list[Report]) -> Upload:
    upload = Upload()
    ours = [each for each in reports if each.origin.platform == book.platform]
    _fill(book, {each.origin.id: each for each in ours}, upload)
    known = {entry.id for entry in book.entries}
    unmatched = [each for each in reports if each.origin.platform != book.platform or each.origin.id not in known]
    upload.name("Handed in, but not in the sheet", [_with_id(each.student, each.origin.id) for each in unmatched])
    if any(is_anonymous(each.origin) for each in unmatched):
        upload.remarks.append(ANONYMOUS)
    elif len(unmatched) == len(reports):
        upload.remarks.append("Nobody matches. Are the sheet and the download from the same assignment?")
    upload.name("Not in feedback.zip, for want of an uploaded file", [r.student for r in ours if not r.origin.way_back])
    upload.files[f"upload/{book.path.stem}.csv"] = _sheet(book, upload)
    upload.files["upload/feedback.zip"] = _feedback([each for each in ours if each.origin.way_back])
    return upload


def _fill(book: Gradebook, reports: dict[str, Report], upload: Upload) -> None:
    filled, empty, replaced, kept, absent = 0, [], [], [], []
    for entry in book.entries:
        report, before = reports.get(entry.id), entry.cells[book.column].strip()
        if report is None:
            absent.append(_with_id(entry.name, entry.id))
            continue
        if book.platform == CANVAS and before.upper() in KEPT:
            kept.append(f"{report.student}: {before}")
            continue
        grade = entry.cells[book.column] = _grade(report, book)
        filled += bool(grade)
        if not grade:
            empty.append(f"{report.student}: {'awaits a mark' if report.lines else 'not graded'}")
        if before and before != grade:
            replaced.append(f"{report.student}: {before} -> {grade or 'empty'}")
    upload.remarks.append(f'Grades filled in under "{book.title}", out of {book.maximum:g}: {filled}')
    upload.name("Left empty", empty)
    upload.name("Grades that were in the sheet, and are replaced", replaced)
    upload.name("Left as they were in the sheet", kept)
    upload.name("In the sheet, but with no submission", absent)


def _grade(report: Report, book: Gradebook) -> str:
    if not report.lines or report.unmarked:
        return ""
    return f"{report.score / report.scheme.points * book.maximum:.2f}".replace(".", book.decimal_mark)


def _sheet(book: Gradebook, upload: Upload) -> bytes:
    """Always UTF-8, which both platforms expect. Canvas reads no tabs."""
    separator = book.table.separator if book.table.separator in ",;" else ","
    if book.platform == MOODLE and separator == ";":
        upload.remarks.append("The sheet has semicolons, so choose that separator in Moodle's upload form.")
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(book.rows)
    return text.getvalue().encode("utf-8" if book.table.encoding == "utf-8" else "utf-8-sig")


def _feedback(reports: list[Report]) -> bytes:
    """The entries carry no date, so that the same feedback gives the same file."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for report in reports:
            member = zipfile.ZipInfo(f"{report.origin.way_back}feedback.html")
            member.external_attr = 0o644 << 16
            archive.writestr(member, feedback.page(report).encode(errors="replace"), zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _group_column(book: Gradebook, submissions: list[Submission]) -> str:
    """The title of a column that holds every submission's name, if the students' names are none of them."""
    names = {each.origin.name for each in submissions}
    if names & {entry.name for entry in book.entries}:
        return ""
    return next((title for i, title in enumerate(book.rows[0]) if names <= _values(book.entries, i)), "")


def _values(entries: list[Entry], column: int) -> set[str]:
    return {entry.cells[column].strip().replace("_", " ") for entry in entries}


def _with_id(name: str, id: str) -> str:
    return f"{name} ({id})" if id and id not in name else name
