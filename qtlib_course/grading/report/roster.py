"""Who is meant by a name in the output folder. Names change between runs, as when a namesake arrives; ids do not."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

from qtlib_course.grading.collect.code_pages import misreadings
from qtlib_course.grading.collect.submissions import Submission
from qtlib_course.grading.errors import GradingError

ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.I)  # what a spreadsheet makes of a long id
WITHOUT_STROKE = str.maketrans("łđı", "ldi")
Record = dict[str, str]


class Roster:
    """`answers_of` gives a digest of each answer, by which namesakes are told apart in a folder that has no ids."""

    def __init__(
        self, submissions: list[Submission], state: dict[str, Any], answers_of: Callable[[Submission], dict[str, str]]
    ) -> None:
        self._present = {each.student: each for each in submissions}
        self._state, self._answers_of = state, answers_of
        self._earlier: dict[str, Record] = state.get("students") or {name: {} for name in state.get("grades", {})}
        self._successors = {name: self._successor(name, record) for name, record in self._earlier.items()}

    @property
    def names(self) -> list[str]:
        return [*self._present, *self._earlier]

    @property
    def has_ids(self) -> bool:
        return any(each.origin.id for each in self._present.values())

    def id_of(self, student: str) -> str:
        return self._present[student].origin.id

    def earlier_id(self, name: str) -> str:
        return self._earlier.get(name, {}).get("id", "")

    def find(self, name: str, id: str, where: str) -> str | None:
        """The present student whom a row means."""
        by_name, id = self._by_name(name), re.sub(r"(?<=\d)[.,]0+$", "", id)  # a spreadsheet may format it as 501.00
        if not id or ROUNDED.fullmatch(id):
            return by_name
        owners = [student for student in self._present if alike(self.id_of(student), id)]
        owners = owners or [now for then, now in self._successors.items() if now and alike(self.earlier_id(then), id)]
        if by_name in owners or (by_name and not owners and not self.id_of(by_name)):
            return by_name
        if len(owners) != 1:
            return None
        if by_name and self._present[by_name].origin.name != self._present[owners[0]].origin.name:
            raise GradingError(
                f"{where} has the name of {by_name}, but the id of {owners[0]}. Correct or clear the id."
            )
        return owners[0]

    def namesakes(self, name: str) -> list[str]:
        """The present students whom this name could mean."""
        tests: list[Callable[[Submission], bool]] = [
            lambda each: name == each.student,
            lambda each: alike(name, each.student),
            lambda each: any(name == old or name in misreadings(old) for old in each.former_names),
            lambda each: _survives_as(each.student, name),
        ]
        matches = ([student for student, each in self._present.items() if test(each)] for test in tests)
        return next((found for found in matches if found), [])

    def update_state(self) -> None:
        """Put the folder's records under the present names. Whoever has left makes way for a namesake."""
        names = {then: now or then for then, now in self._successors.items()}
        for then in (then for then, now in self._successors.items() if not now and then in self._present):
            names[then] = f"{then} ({self.earlier_id(then)})"
        state, basis = self._state, self._state.get("basis", {})
        for holder, key in [(state, "grades"), (basis, "notebooks")]:
            if key in holder:
                holder[key] = {names.get(name, name): value for name, value in holder[key].items()}
        for holder in (holder for holder in (state, basis) if "marked" in holder):
            records = [(*key.split(" ", 1), record) for key, record in holder["marked"].items()]
            holder["marked"] = {f"{problem} {names.get(name, name)}": record for problem, name, record in records}
        state["students"] = {
            student: {"platform": each.origin.platform, "id": each.origin.id, "handle": each.origin.handle}
            for student, each in self._present.items()
        }

    def _by_name(self, name: str) -> str | None:
        """The lecturer knows the names from the previous run, so those come first."""
        if name in self._successors:
            return self._successors[name]
        return _only(self.namesakes(name))

    def _successor(self, name: str, record: Record) -> str | None:
        named = self.namesakes(name)
        if not record.get("id"):
            return _only(named) or _only([student for student in named if self._has_the_answers(student, name)])
        origins = {student: each.origin for student, each in self._present.items()}
        origins = {student: origin for student, origin in origins.items() if origin.platform == record["platform"]}
        return (
            _only([student for student, origin in origins.items() if origin.id == record["id"]])
            or _only([student for student, origin in origins.items() if origin.handle == record["handle"] != ""])
            or _only([student for student in named if student not in origins or not origins[student].id])
        )

    def _has_the_answers(self, student: str, earlier_name: str) -> bool:
        answers = self._answers_of(self._present[student])
        shown = {
            problem: self._state["marked"].get(f"{problem} {earlier_name}", {}).get("shown") for problem in answers
        }
        return bool(answers) and shown == answers


def alike(one: str, other: str) -> bool:
    """A spreadsheet drops the zeros in front of a student number."""
    return bool(one) and _loosely(one).lstrip("0") == _loosely(other).lstrip("0")


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).lower().split())


def _survives_as(name: str, saved: str) -> bool:
    """Where its code page lacks a letter, Excel saves the letter without its accent, or as ? or _."""
    name, saved = _loosely(name), _loosely(saved)
    return len(name) == len(saved) and all(
        kept == letter or (not letter.isascii() and kept in ("?", "_", _plain(letter)))
        for letter, kept in zip(name, saved, strict=True)
    )


def _plain(letter: str) -> str:
    return unicodedata.normalize("NFD", letter)[0].translate(WITHOUT_STROKE)


def _only(students: list[str]) -> str | None:
    return students[0] if len(students) == 1 else None
