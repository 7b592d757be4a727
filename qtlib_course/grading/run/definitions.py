"""What each of a student's names rests on, and so why an answer that works in their Jupyter may fail here."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from qtlib_course.grading.run.attempt import Failure
from qtlib_course.grading.run.kernel import Outcome
from qtlib_course.grading.run.session import LEFT_OUT
from qtlib_course.grading.run.statements import Statement

MAX_SAID = 150  # characters of an error, in a note
NO_MODULE = re.compile(r"No module named '([\w.]+)'")
IMPORT_ERRORS = ("ImportError", "ModuleNotFoundError")
NO_FILES = "only the notebook is run, without the student's other files or a network"
ONLY_HERE = {
    **dict.fromkeys(["FileNotFoundError", "PermissionError", "OSError", "URLError", "ConnectionError"], NO_FILES),
    "StdinNotImplementedError": "nobody is there to answer `input`",
    "ImportError": "the grader may have another version of the module",
}


@dataclass(frozen=True)
class Definition:
    statement: Statement
    outcome: Outcome
    cell: int

    @property
    def cause(self) -> str:
        error = self.outcome.error
        if self.outcome is LEFT_OUT or self.outcome.stopped:
            return self.outcome.message if self.outcome is LEFT_OUT else f"it {self.outcome.message}"
        said = re.sub(r"\(\d+\.py, line", "(line", " ".join(self.outcome.message.split()))[:MAX_SAID]
        return f"{error}: {said}" + (f" ({ONLY_HERE[error]})" if error in ONLY_HERE else "")


class Definitions:
    def __init__(self) -> None:
        self.latest: dict[str, Definition] = {}
        self.import_failed = False
        self._uses: dict[str, set[str]] = defaultdict(set)
        self._words: set[str] = set()

    def record(self, statement: Statement, outcome: Outcome, cell: int) -> set[str]:
        """Returns the names that have a new definition, which is more than the same one run again."""
        changed = {name for name in statement.binds if not self._stands(name, statement)}
        self.import_failed |= outcome.error in IMPORT_ERRORS
        self._words.update(re.findall(r"\w+", statement.code))
        for name in statement.binds:
            self._uses[name] |= statement.uses
            if outcome.error or name != "*":  # one star import does not mend another
                self.latest[name] = Definition(statement, outcome, cell)
        return set() if outcome.error else changed

    def needed_by(self, functions: Iterable[str]) -> set[str]:
        """These names, and all that their definitions mention, at any depth."""
        needed, waiting = set(), list(functions)
        while waiting:
            name = waiting.pop()
            if name not in needed:
                needed.add(name)
                waiting += self._uses[name]
        return needed

    def missing_modules(self, functions: list[str], failure: Failure) -> list[str]:
        """The modules for want of which these functions fail."""
        failed = self._failed(functions, failure)
        if failure.error != "NameError" and all(each.statement.is_import for each in failed):
            failed = []  # the answer got by without them
        messages = [each.outcome.message for each in failed] + [failure.message] * (failure.error in IMPORT_ERRORS)
        modules = {found[1] for message in messages if (found := NO_MODULE.match(message))}
        # The student reads these names, so an answer must not be able to make one up from a hidden input.
        return sorted(module for module in modules if set(module.split(".")) <= self._words)

    def other_causes(self, functions: list[str], failure: Failure) -> list[str]:
        """Each is the rest of a sentence that begins with the problem."""
        causes = [
            f"needs `{min(each.statement.binds)}`, which cell {each.cell} did not define: {each.cause}"
            for each in self._failed(functions, failure)
            if each.outcome.error != "NotImplementedError"
        ]
        if failure.error in ONLY_HERE:
            causes.append(f"crashed with {failure.error} ({ONLY_HERE[failure.error]})")
        return causes

    def _failed(self, functions: list[str], failure: Failure) -> list[Definition]:
        names = self.needed_by(functions)
        failed = [each for name, each in self.latest.items() if name in names and each.outcome.error]
        if not failed and failure.error == "NameError" and "*" in self.latest:
            return [self.latest["*"]]
        return sorted(dict.fromkeys(failed), key=lambda each: each.cell)

    def _stands(self, name: str, statement: Statement) -> bool:
        earlier = self.latest.get(name)
        return earlier is not None and earlier.statement == statement and not earlier.outcome.error
