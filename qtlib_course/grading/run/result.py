"""What the automatic grading says about one submission."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Verdict:
    """On one part of a problem. `kind` is how it failed, or "" if it passed. Only `message` is for the student."""

    part: str
    points: float
    score: float
    message: str
    kind: str = ""
    about: list[str] = field(default_factory=list)  # what failed, in words that are the same for every student
    hidden_message: str = ""  # what a hidden test reported


@dataclass
class Result:
    """Scores and verdicts by problem. A score of None awaits a mark by hand. No scores means not graded.

    `missing` has the modules for want of which a problem lost points. If any `import_failed`, an installation could
    change the result.
    """

    scores: dict[str, float | None] = field(default_factory=dict)
    verdicts: dict[str, list[Verdict]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    missing: dict[str, list[str]] = field(default_factory=dict)
    import_failed: bool = False

    @classmethod
    def from_json(cls, verdicts: dict[str, Any], **rest: Any) -> "Result":
        return cls(verdicts={name: [Verdict(**each) for each in parts] for name, parts in verdicts.items()}, **rest)
