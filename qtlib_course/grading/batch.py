"""Grade a class, from the submitted files to the output folder."""

from dataclasses import asdict
from datetime import datetime
from functools import partial
from pathlib import Path

from qtlib_course.grading.collect.choice import some
from qtlib_course.grading.collect.scheme import Scheme
from qtlib_course.grading.collect.submissions import collect
from qtlib_course.grading.console import say, warn
from qtlib_course.grading.errors import GradingError
from qtlib_course.grading.options import Options
from qtlib_course.grading.progress import results_of
from qtlib_course.grading.report import changes, feedback, gradebook, spreadsheet, summary, upload, written_answers
from qtlib_course.grading.report.changes import Change
from qtlib_course.grading.report.marks import Marks
from qtlib_course.grading.report.output_folder import OutputFolder
from qtlib_course.grading.report.roster import Roster
from qtlib_course.grading.report.spreadsheet import Row
from qtlib_course.grading.report.student_report import Report, answer_digests, report
from qtlib_course.grading.run import sandbox

MAX_CHANGES_SAID = 20  # students; changes.csv has them all
SHEETS = ("grades.csv", "marks.csv", "changes.csv", "hidden_failures.csv")
OWN_FOLDERS = ("feedback", "backup", "attachments", "upload")


def grade_class(scheme: Scheme, source: Path, folder: Path, options: Options) -> None:
    if source.is_dir() and source.resolve().is_relative_to(folder.resolve()):
        _keep_apart(source.resolve(), folder.resolve())
    master, out = scheme.master, OutputFolder(folder, scheme.master.name)
    book = gradebook.read(options.gradebook, master, options.column, warn) if options.gradebook else None
    submissions = collect(source, master, folder, warn)
    if book:
        upload.require_a_fit(book, submissions)
    students = [submission.student for submission in submissions]
    roster = Roster(submissions, out.state, partial(answer_digests, master=master))
    Marks(out, master, roster, warn=lambda text: None)  # a slip in marks.csv is reported now, not after the wait
    private = [source, folder, *filter(None, [options.gradebook])]
    isolation = sandbox.choose(options.sandbox, master.path, private, warn)
    out.save_state()
    results = results_of(submissions, scheme, out, options, isolation)

    marks = Marks(out, master, roster, warn)  # read again: the lecturer may have been marking meanwhile
    marks.save()  # with the students' ids, before the record of their earlier names goes
    roster.update_state()
    earlier, marked = out.state.get("grades", {}), out.state["marked"]
    then = out.state.setdefault("basis", changes.basis_of_version_1(marked))
    reports = [report(each, results[each.student], scheme, marks, marked) for each in submissions]
    now = changes.basis(scheme, options.limits, submissions, marked)
    changed = changes.changes(reports, earlier, then, now)
    to_upload = upload.prepare(book, reports) if book else upload.Upload()
    try:
        marks.save()
        _write_grades(reports, out)
        out.state["basis"] = now
        _say_changes(changed, earlier, out)
        _write_changes(changed, out)
        _write_files(_pages(reports, scheme) | to_upload.files, out)
        _write_hidden_failures(reports, out)
    finally:
        out.save_state()
    if kept := sum(marks.mark(student, problem) is not None for student in students for problem in scheme.left_out):
        say(f"Marks by hand for problems that --problems leaves out: {kept}. They stay in marks.csv, uncounted.")
    _say_outcome(reports, out)
    if book:
        say("\n  ".join([f"For upload to {book.platform}, see {out.path / 'upload'}", *to_upload.remarks]))
    _say_missing_modules(reports)


def _keep_apart(source: Path, folder: Path) -> None:
    if source == folder or source.relative_to(folder).parts[0] in OWN_FOLDERS:
        raise GradingError("--out would write among the submissions. Name another folder.")


def _write_grades(reports: list[Report], out: OutputFolder) -> None:
    rows = {each.student: each.row() for each in reports}
    if gone := sorted(set(out.state.get("grades", {})) - set(rows)):
        warn(f"no longer among the submissions, and so not in grades.csv: {', '.join(gone)}")
        out.back_up("grades.csv")
    if "grades" not in out.state and out.read("grades.csv"):
        warn("this folder has lost its record of the last run, so changed scores are not listed; compare with backup/")
    out.write("grades.csv", spreadsheet.encode(list(reports[0].row()), rows.values()))
    out.state["grades"] = rows


def _write_changes(changed: list[Change], out: OutputFolder) -> None:
    """The file holds the changes of all runs, so that running the command again loses none."""
    when = datetime.now().strftime("%Y-%m-%d %H:%M")
    history = out.state.setdefault("changes", [])
    history += [{"when": when} | asdict(change) for change in changed]
    if history:
        out.write("changes.csv", spreadsheet.encode(list(history[0]), history))


def _pages(reports: list[Report], scheme: Scheme) -> dict[str, bytes]:
    names = feedback.file_names([each.student for each in reports])
    pages = {names[each.student]: feedback.page(each) for each in reports}
    pages["summary.html"] = summary.page(reports, scheme)
    written = written_answers.files(reports, scheme) if any(each.by_hand for each in scheme.problems) else {}
    return {name: page.encode(errors="replace") for name, page in pages.items()} | written


def _write_files(files: dict[str, bytes], out: OutputFolder) -> None:
    """What an earlier run wrote and this one does not is moved aside, so that no stale grade is sent or uploaded."""
    for name in [name for name in out.state["written"] if name not in files and name not in SHEETS]:
        out.retire(name)
    for name, content in files.items():
        out.write(name, content)


def _write_hidden_failures(reports: list[Report], out: OutputFolder) -> None:
    rows = [
        {"student": each.student, "problem": line.problem.name, "message": verdict.hidden_message, "part": verdict.part}
        for each in reports
        for line in each.lines
        for verdict in line.verdicts
        if verdict.hidden_message
    ]
    out.write("hidden_failures.csv", spreadsheet.encode(["student", "problem", "message", "part"], rows))


def _say_changes(changed: list[Change], earlier: dict[str, Row], out: OutputFolder) -> None:
    """Marks that the lecturer has just given are no surprise, so they come last."""
    by_student: dict[str, list[Change]] = {}
    for change in sorted(changed, key=lambda change: change.why == changes.FIRST_MARK):
        by_student.setdefault(change.student, []).append(change)
    if by_student:
        say(f"Students whose scores have changed: {len(by_student)}. See {out.path / 'changes.csv'}")
    for student, own in list(by_student.items())[:MAX_CHANGES_SAID]:
        say(f"  {student}: {_move(earlier[student]['score'], out.state['grades'][student]['score'])}")
        for change in own:
            where = f"{change.problem}, {_move(change.before, change.after)}: " if change.problem else ""
            say(f"    {where}{change.why}")
    if len(by_student) > MAX_CHANGES_SAID:
        say(f"  and {len(by_student) - MAX_CHANGES_SAID} more")
    if any(change.why.startswith(changes.PARTIAL_CREDIT) for change in changed):
        say("To give no partial credit, run this command again with --all-or-nothing.")


def _move(before: str, after: str) -> str:
    return f"{before or 'no score'} -> {after or 'no score'}"


def _say_outcome(reports: list[Report], out: OutputFolder) -> None:
    failed = [each for each in reports if not each.lines]
    for each in failed:
        say(f"Not graded: {each.student}: {'; '.join(each.notes)}")
    for name, copy in out.backups.items():
        say(f"The previous {name} is kept as {copy}")
    say(
        f"{len(reports) - len(failed)} graded, {len(failed)} not graded. "
        f"See {out.path / 'grades.csv'} and {out.path / 'summary.html'}"
    )
    if waiting := sum(len(each.unmarked) for each in reports):
        say(
            f"Written answers still to mark: {waiting}. Read {out.path / 'written_answers.ipynb'}, "
            f"fill in {out.path / 'marks.csv'}, and run this command again."
        )


def _say_missing_modules(reports: list[Report]) -> None:
    modules = sorted({module for each in reports for module in each.to_install})
    if modules:
        say("Answers lost points for want of these modules. Install those that you trust, and run this command again:")
    for module in modules:
        say(f"  {module}: {some([each.student for each in reports if module in each.to_install])}")
