"""Gradescope names its folders by number, and says in one file who handed in each."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import yaml  # type: ignore[import-untyped]

from qtlib_course.grading.collect.files import File, readable
from qtlib_course.grading.collect.platforms import GRADESCOPE, Origin
from qtlib_course.grading.errors import NotGradable

METADATA = "submission_metadata.yml"
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # all values stay text, so a student number keeps its zeros


def submitters(file: File, warn: Callable[[str], None]) -> dict[str, list[Origin]]:
    """The students behind each folder. A group has several."""
    try:
        entries = yaml.load(file.read(), LOADER)
        return {
            folder: [_origin(_plain(person), folder, _plain(entry)) for person in _plain(entry).get("submitters") or []]
            for folder, entry in entries.items()
        }
    except (NotGradable, yaml.YAMLError, AttributeError, TypeError):
        warn(f"{METADATA} cannot be read, so the students are named after their folders")
        return {}


def _origin(person: dict[str, Any], folder: str, entry: dict[str, Any]) -> Origin:
    """A new submission gets a new number, so the id is the student's own."""
    name, sid, email = (readable(str(person.get(key, ""))).strip() for key in ("name", "sid", "email"))
    return Origin(name or sid or email or folder, GRADESCOPE, sid or email, folder, _time(entry.get("created_at", "")))


def _plain(table: dict[str, Any]) -> dict[str, Any]:
    """Ruby writes a colon in front of each key, and of some values none at all."""
    return {key.lstrip(":"): value for key, value in table.items() if value not in ("~", "null")}


def _time(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text[:19])
    except ValueError:
        return None
