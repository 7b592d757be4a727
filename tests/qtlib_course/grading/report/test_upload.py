"""The way back: the platform's sheet, filled in, and the feedback for its bulk upload."""

import csv
import io
import zipfile

import pytest

from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.report import gradebook
from tests.qtlib_course.grading.classroom import MASTER, correct, moodle, unanswered, write

MOODLE = """\
Identifier,"Full name","ID number",Status,Grade,"Maximum Grade","Grade can be changed","Feedback comments"
"Participant 501","Zoë Other",007,Submitted,,100.00,Yes,"=1+1,
 said twice"
"Participant 502","Test Bo",008,Submitted,0.00,100.00,Yes,
"Participant 503","Test Cy",009,Submitted,,100.00,Yes,
"Participant 504","Test Di",010,"No submission",40.00,100.00,Yes,
"""
GERMAN = """\
ID;Vollständiger Name;Matrikelnummer;Status;Bewertung;Bestwertung;Bewertung kann geändert werden
Teilnehmer/in501;Zoë Other;7;Abgegeben;;10,00;Ja
Teilnehmer/in502;Test Bo;8;Abgegeben;;10,00;Ja
"""
CANVAS = """\
Student,ID,SIS Login ID,Section,Warm-up set 1 (70),Problem set 1 (71),Current Score
,,,,Manual Posting,Manual Posting,
    Points Possible,,,,5.00,10.00,(read only)
"Other, Zoë",501,007,A,4.00,,80.00
"Bo, Test",502,008,A,,,
"Cy, Test",503,009,A,,EX,
"""
COMPLETE = correct(p6=unanswered("p6"))  # 22 of 25, with nothing to mark


def cells(text, separator=","):
    return list(csv.reader(io.StringIO(text.lstrip("\ufeff"), newline=""), delimiter=separator))


def run(course, sheet, *options, encoding="utf-8"):
    folder = write(course.folder.parent, {"sheet.csv": sheet.encode(encoding)})
    return course.run("--gradebook", folder / "sheet.csv", *options)


def feedback(course):
    with zipfile.ZipFile(course.out / "upload/feedback.zip") as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.fixture
def from_moodle(course_of):
    files = {moodle("Test Zoë", 501): COMPLETE, "Test Bo_502_assignsubmission_file_/ch1.ipynb": correct()}
    return course_of(files | {"Test Cy_503_assignsubmission_file_ch1.ipynb": b"{", moodle("Test Di", 999): COMPLETE})


def test_moodles_worksheet_is_filled_by_id_and_otherwise_unchanged(from_moodle, capsys):
    assert run(from_moodle, MOODLE) == 0
    expected = cells(MOODLE)
    expected[1][4], expected[2][4] = "88.00", ""
    assert cells(from_moodle.text("upload/sheet.csv")) == expected
    said = capsys.readouterr().out
    for words in ["not in the sheet: 1\n    Test Di (999)", "no submission: 1\n    Test Di (504)", "0.00 -> empty"]:
        assert words in said
    assert "Left empty: 2\n    Test Bo: awaits a mark\n    Test Cy: not graded" in said
    assert feedback(from_moodle) == {
        "Test Zoë_501_assignsubmission_file/feedback.html": from_moodle.text("feedback/Test Zoë.html"),
        "Test Bo_502_assignsubmission_file_/feedback.html": from_moodle.text("feedback/Test Bo.html"),
        "Test Cy_503_assignsubmission_file_feedback.html": from_moodle.text("feedback/Test Cy.html"),
        "Test Di_999_assignsubmission_file/feedback.html": from_moodle.text("feedback/Test Di.html"),
    }


def test_a_later_mark_reaches_the_sheet_and_no_stale_upload_stays(from_moodle):
    run(from_moodle, GERMAN, encoding="cp1252")
    from_moodle.edit("marks.csv", "ch1-p6,3,,", "ch1-p6,3,1.5,")
    assert run(from_moodle, GERMAN, encoding="cp1252") == 0
    filled = cells(from_moodle.text("upload/sheet.csv"), ";")
    assert [row[1:5:3] for row in filled[1:]] == [["Zoë Other", "8,80"], ["Test Bo", "9,40"]]
    assert run(from_moodle, GERMAN, "--problems", "1,6") == 0 and ";4,00;10,00" in from_moodle.text("upload/sheet.csv")
    assert from_moodle.run() == 0 and not (from_moodle.out / "upload").exists()


def test_canvass_export_is_filled_in_the_column_of_this_set(course_of, capsys):
    files = {"other_LATE_501_9001_ch1.ipynb": COMPLETE, "bo_502_text.html": b"x", "cy_503_9003_ch1.ipynb": COMPLETE}
    course = course_of(files | {"anon_Zk2Lm_9004_ch1.ipynb": COMPLETE})
    assert run(course, CANVAS) == 0
    expected = cells(CANVAS)
    expected[3][5] = "8.80"
    assert cells(course.text("upload/sheet.csv")) == expected
    starts = ["anon_Zk2Lm_9004", "cy_503_9003", "other_LATE_501_9001"]
    assert list(feedback(course)) == [f"{start}_feedback.html" for start in starts]
    said = capsys.readouterr().out
    assert "anonymous download" in said and "cy: EX" in said and "uploaded file: 1\n    bo" in said
    assert run(course, CANVAS, "--column", "warm-up set 1") == 0 and "A,4.40,," in course.text("upload/sheet.csv")


@pytest.mark.parametrize(
    ("file", "sheet", "cause"),
    [
        (moodle("Test Bo", 502), CANVAS, "is from Canvas, but the submissions are from Moodle"),
        ("502.ipynb", MOODLE, "cannot be matched by id"),
        (moodle("Team A", 502), MOODLE.replace("008", "Team A"), "by groups"),
    ],
)
def test_ids_of_another_kind_are_refused_before_grading(course_of, capsys, file, sheet, cause):
    course = course_of({file: COMPLETE})
    assert run(course, sheet) == 1 and cause in capsys.readouterr().err and not course.out.exists()


def read(folder, content, column=None):
    return gradebook.read(write(folder, {"sheet.csv": content}) / "sheet.csv", MASTER, column, print)


@pytest.mark.parametrize(("sheet", "column", "maximum"), [(MOODLE, 4, 100), (CANVAS, 5, 10)], ids=["Moodle", "Canvas"])
@pytest.mark.parametrize(
    ("separator", "mark", "encoding", "above"),
    [
        (",", ",", "utf-8-sig", ""),
        (";", ",", "cp1252", "sep=;\r\n"),
        ("\t", ".", "utf-16", "Week 1\r\n\r\n"),
        (",", ".", "mac_roman", ""),
    ],
)
def test_sheets_as_spreadsheets_save_them(tmp_path, sheet, column, maximum, separator, mark, encoding, above):
    expected, text = cells(sheet.replace("Zoë", "Hélène")), io.StringIO()
    expected = [[cell.replace(".", mark) for cell in row] for row in expected]
    csv.writer(text, delimiter=separator).writerows([*expected, [""] * 3])
    book = read(tmp_path, (above + text.getvalue()).encode(encoding))
    assert (book.rows, book.column, book.maximum) == (expected, column, maximum)
    assert [entry.id for entry in book.entries][:3] == ["501", "502", "503"]
    assert book.decimal_mark == ("." if sheet is MOODLE else mark)  # an English Moodle would cut 8,80 to 8


@pytest.mark.parametrize("text", ["1000", "1,000.00", "1.000,00", "1 000,0", "1.00E+03", "１０００"])
def test_a_maximum_in_a_spreadsheets_formats(tmp_path, text):
    assert read(tmp_path, CANVAS.replace("10.00", f'"{text}"').encode()).maximum == 1000


def test_a_stray_byte_in_utf8_does_not_garble_the_rest(tmp_path):
    with pytest.raises(GradingError, match="line 5, is not UTF-8"):
        read(tmp_path, CANVAS.encode().replace(b"Bo,", b"B\xf8,"))


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (CANVAS.replace("Warm-up set 1", "HW 1").replace("Problem set 1", "HW 2"), r'--column .* "HW 1 \(70\)", "HW 2'),
        (CANVAS.replace("Problem set 1", "Chapter 1 quiz"), "which column is for ch1"),
        (CANVAS.replace("Warm-up", "Problem"), "which column is for ch1"),
        ("Student,ID,Section,Problem set 2 (7)\nPoints Possible,,,5", "which column is for ch1"),
        (CANVAS.replace("    Points Possible", "Nobody"), 'no row "Points Possible"'),
        (CANVAS.replace("10.00", "0.00"), "not a positive number"),
        (CANVAS.replace("10.00", '"1,000"'), "thousands"),
        (CANVAS.replace("502", "501"), "the id 501 twice, in lines 4 and 5"),
        (CANVAS.replace("502", "1.2E+11"), "line 5: the ID '1.2E"),
        (MOODLE.replace("100.00", "50.00", 1), "different maximum grades: 50, 100"),
        (MOODLE.replace("Maximum Grade", "Scale").replace("100.00", '"Fail\nPass"'), "graded on a scale"),
        (MOODLE.replace("Participant 503", "Total"), "line 5: 'Total' is not like"),
        (GERMAN.replace("Abgegeben", "3"), 'which column is the grade.* "Matrikelnummer", "Bewertung"'),
        ("Section,ID,Student\n,,Points Possible", "order that Canvas needs"),
        ("student,score,note\ns1,3,good", "neither Moodle's"),
        ("", "neither Moodle's"),
        ("PK\3\4", "is a workbook"),
    ],
    ids=lambda value: value[:20],
)
def test_an_ambiguous_sheet_is_refused_with_its_cause(tmp_path, sheet, cause):
    with pytest.raises(GradingError, match=cause):
        read(tmp_path, sheet.encode())
