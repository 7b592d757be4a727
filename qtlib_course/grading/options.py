"""How one run of `qtlib grade` goes about its work. What counts towards a score is in `collect.scheme`."""

from dataclasses import dataclass
from pathlib import Path

from qtlib_course.grading.run.limits import Limits


@dataclass(frozen=True)
class Options:
    limits: Limits
    jobs: int
    sandbox: str
    regrade: bool
    gradebook: Path | None
    column: str | None
