"""The feedback page: one file with no scripts, built from the student's own text and the verdicts on its parts."""

from html import escape

from qtlib_course.grading.report import markup
from qtlib_course.grading.report.markup import capital, text
from qtlib_course.grading.report.output_folder import safe_names
from qtlib_course.grading.report.student_report import Line, Report
from qtlib_course.grading.run.result import Verdict

MAX_SHOWN = 20_000
STYLE = """\
h2 { font-size: 1.1rem; }
h3 { font-size: 1rem; }
h2, h3 { margin: 0; display: flex; justify-content: space-between; gap: 1rem; }
.score { white-space: nowrap; }
section { border-left: 5px solid #d55e00; padding: 0.2rem 0 0.2rem 1rem; margin: 1.2rem 0; }
section.full { border-color: #0072b2; }
section.waiting { border-color: #999; }
.part { margin: 0.4rem 0 0.4rem 1rem; color: #444; }
.part p { margin: 0; }
p { margin: 0.3rem 0; white-space: pre-wrap; overflow-wrap: anywhere; }
pre { font-size: 0.8rem; background: #f4f4f4; padding: 0.7rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.notes { background: #f4f4f4; padding: 0.5rem 1rem 0.5rem 2rem; overflow-wrap: anywhere; }
summary { cursor: pointer; color: #555; }
"""


def page(report: Report) -> str:
    scheme, body = report.scheme, [f"<p>Feedback for <b>{escape(report.student)}</b></p>"]
    if report.lines:
        waiting = sum(problem.points for problem in report.unmarked)
        rest = f" Another {waiting:g} are still to be marked by hand." if waiting else ""
        body.append(f"<p><b>{report.score:g} of {scheme.points:g} points.</b>{rest} {scheme.describe()}</p>")
        if items := "".join(f"<li>{text(_sentence(note))}</li>" for note in report.notes):
            body.append(f'<ul class="notes">{items}</ul>')
        body += [_section(line, scheme.all_or_nothing) for line in report.lines]
    else:
        body.append(f"<p><b>Not graded:</b> {escape('; '.join(report.notes))}.</p>")
    return markup.page(f"{scheme.master.name}: {report.student}", scheme.master.title, STYLE, "\n".join(body))


def _sentence(note: str) -> str:
    """A file's name at its start keeps its case."""
    return f"{note if '.' in note.split()[0] else capital(note)}."


def _section(line: Line, all_or_nothing: bool) -> str:
    points, answer = line.problem.points, line.answer.source
    kind = "waiting" if line.score is None else "full" if line.score == points else "lost"
    score = "?" if line.score is None else f"{line.score:g}"
    pieces = [_heading("h2", line.problem.title, f"{score} / {points:g}")]
    if line.mark is not None:
        pieces.append(f"<p>Marked by hand.{' The tests said:' * bool(line.verdicts)}</p>")
    elif line.problem.by_hand:
        pieces.append(f"<p>{'No answer was found.' if line.score == 0 else 'This answer has not been marked yet.'}</p>")
    pieces += [_verdict(each, scored=not all_or_nothing and line.mark is None) for each in line.verdicts]
    if line.comment:
        pieces.append(f"<p><b>Comment:</b> {text(line.comment)}</p>")
    if not line.problem.is_blank(answer):
        shown = escape(answer[:MAX_SHOWN]) + ("\n[cut short here]" if len(answer) > MAX_SHOWN else "")
        opened = " open" * (kind == "lost")
        pieces.append(f"<details{opened}><summary>Your answer</summary><pre>{shown}</pre></details>")
    return f'<section class="{kind}">\n' + "\n".join(pieces) + "\n</section>"


def _verdict(verdict: Verdict, scored: bool) -> str:
    """A part shows its points only where they add up to the problem's score."""
    message = f"<p>{text(verdict.message)}</p>"
    if not verdict.part:
        return message
    score = f"{verdict.score:g} / {verdict.points:g}" if scored else ""
    return f'<div class="part">{_heading("h3", capital(verdict.part), score)}{message}</div>'


def _heading(tag: str, title: str, score: str) -> str:
    return f'<{tag}><span>{text(title)}</span> <span class="score">{score}</span></{tag}>'


def file_names(students: list[str]) -> dict[str, str]:
    return {student: f"feedback/{stem}.html" for student, stem in safe_names(students).items()}
