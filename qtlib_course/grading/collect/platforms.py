"""What the name of a file or folder in a learning platform's download says about it."""

import re
from dataclasses import dataclass
from datetime import datetime

MOODLE, CANVAS, GRADESCOPE, BLACKBOARD, BRIGHTSPACE = "Moodle", "Canvas", "Gradescope", "Blackboard", "Brightspace"

MOODLE_NAME = re.compile(r"(?P<prefix>(?P<name>.+?)_(?P<id>\d+)_assignsubmission_[a-z]*).*")
CANVAS_WHO = r"(?:late_)?anon_(?:late_)?(?P<token>[a-z\d]{5})(?:_late)?|(?P<name>.+?)(?:_late)?_(?P<id>\d+)"
CANVAS_FILE = re.compile(rf"(?P<prefix>(?P<who>{CANVAS_WHO})_(?P<attachment>\d+)_)(?P<rest>.+)", re.I)
CANVAS_ENTRY = re.compile(rf"(?P<who>{CANVAS_WHO})_(?P<rest>(?:text|link)\.html)", re.I)
BLACKBOARD_NAME = re.compile(r"(?P<who>.+?_.+?)_attempt_(?P<time>\d{4}(?:-\d\d){5})(?:_(?P<rest>.+)|\.txt)?", re.I)
NO_DASH = r"(?:(?! - ).)*"
BRIGHTSPACE_TIME = rf"{NO_DASH}\b20\d\d\b{NO_DASH}\d\d{NO_DASH}"
BRIGHTSPACE_NAME = re.compile(rf"(?P<id>\d+)-\d+ - (?P<name>.+?) ?- (?P<time>{BRIGHTSPACE_TIME})(?: - (?P<rest>.+))?")
GRADESCOPE_NAME = re.compile(r"submission_\d+")

# How the months begin in English, Dutch, German, French, Spanish and Portuguese.
MONTHS = ["jan|ene", "feb|f[eé]v", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "ma[iy]|mei", "jun|juin", "jul|juil"]
MONTHS += ["aug|ao[uû]|ago", "se[pt]", "o[ck]t|out", "nov", "d[eé][cz]|dic"]
CLOCK = re.compile(r"(?<!\d)(?P<hour>\d\d?)[ .:_h-]*(?P<minute>\d\d) ?(?:(?P<half>[ap])\.? ?m\.?)?\s*$", re.I)


@dataclass(frozen=True)
class Origin:
    """Whose a file is. `id` is the platform's, and outlasts a change of name.

    `attempt` tells a student's attempts apart, and `time` puts them in order. `own_name` is what the student called
    the file. A feedback file whose name begins with `way_back` reaches this student through the bulk upload.
    `handle` stays the same where the id may not: Canvas's number for the file, or Blackboard's title and user.
    """

    name: str
    platform: str = ""
    id: str = ""
    attempt: str = ""
    time: datetime | None = None
    late: bool = False
    own_name: str = ""
    way_back: str = ""
    handle: str = ""


def origin_of(top: str, is_folder: bool) -> Origin | None:
    """The most distinctive forms come first: Canvas's two numbers turn up in many other names."""
    if found := MOODLE_NAME.fullmatch(top):
        way_back = f"{top}/" if is_folder else f"{found['prefix']}_"
        return Origin(found["name"], MOODLE, found["id"], own_name=top.removeprefix(way_back), way_back=way_back)
    if (found := BLACKBOARD_NAME.fullmatch(top)) and (found["rest"] or not is_folder):
        time = _time(*map(int, found["time"].split("-")))
        return Origin(
            found["who"], BLACKBOARD, "", found["time"], time, own_name=found["rest"] or "", handle=found["who"]
        )
    if found := BRIGHTSPACE_NAME.fullmatch(top):
        time = _brightspace_time(found["time"])
        return Origin(found["name"], BRIGHTSPACE, found["id"], found["time"], time, own_name=found["rest"] or "")
    if is_folder:
        return Origin(top, GRADESCOPE) if GRADESCOPE_NAME.fullmatch(top) else None
    found = CANVAS_FILE.fullmatch(top) or CANVAS_ENTRY.fullmatch(top)
    return _canvas(found.groupdict(default="")) if found else None


def is_anonymous(origin: Origin) -> bool:
    return origin.platform == CANVAS and origin.id.startswith("anon_")


def _canvas(found: dict[str, str]) -> Origin:
    anonymous = f"anon_{found['token']}" if found["token"] else ""
    late = next((word for word in found["who"].removeprefix(found["name"]).split("_") if word.lower() == "late"), "")
    return Origin(
        anonymous or found["name"],
        CANVAS,
        anonymous or found["id"],
        attempt=late,  # a download has only the last attempt, but two may be unpacked into one folder
        late=bool(late),
        own_name=found["rest"],
        way_back=found.get("prefix", ""),
        handle=found.get("attachment", ""),
    )


def _brightspace_time(text: str) -> datetime | None:
    """From "Oct 4, 2026 900 AM", "4 oktober 2026 21_00" or "2026-10-04 2100". None if the form is unknown."""
    if not (clock := CLOCK.search(text)):
        return None
    hour, date = int(clock["hour"]), text[: clock.start()].lower()
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    numbers = [int(number) for number in re.findall(r"\d+", date)]
    months = [number for number, start in enumerate(MONTHS, 1) if re.search(rf"\b(?:{start})", date)]
    if len(numbers) == 2 and len(months) == 1:
        numbers = [max(numbers), months[0], min(numbers)]
    return _time(*numbers, hour, int(clock["minute"]), 0) if len(numbers) == 3 and numbers[0] > 2000 else None


def _time(*fields: int) -> datetime | None:
    year, month, day, hour, minute, second = fields
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
