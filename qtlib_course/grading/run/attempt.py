"""Run the check of one part among the student's names, and describe how it failed. This runs in their kernel."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from qtlib.course.failures import CheckFailed, Kind

MAX_TEXT = 1000
PASSED = "passed"
USED_BY_CHECKS = ["builtins", "contextlib", "importlib", "inspect", "json", "math", "numpy", "qtlib", "types"]


@dataclass(frozen=True)
class Failure:
    """`error` and `function` say what a crash raised, and in which answer. For the rest, see `CheckFailed`."""

    kind: str
    message: str
    about: list[str] = field(default_factory=list)
    share: float = 0
    error: str = ""
    function: str = ""


class Reported(Exception):
    """Carries the result out of the kernel: PASSED, or a failure as JSON."""


def attempt(check: str, names: dict[str, Any]) -> Failure | None:
    try:
        exec(check, names)
    except CheckFailed as error:
        return Failure(error.kind, _text(error), [_text(about) for about in error.about], error.share)
    except NotImplementedError as error:
        return Failure(Kind.UNANSWERED, _text(error))
    except MemoryError:
        raise  # the grader must replace this kernel
    except Exception as error:
        function = vars(error).get("raised_by_answer", "")
        return Failure(Kind.CRASHED, _text(error), error=type(error).__name__[:100], function=function)
    return None


def report(check: str, names: dict[str, Any]) -> None:
    """A pass is reported too. Mere silence could come from a cell that has broken the kernel."""
    failure = attempt(check, names)
    raise Reported(json.dumps(asdict(failure), ensure_ascii=False) if failure else PASSED)


def restorer() -> Callable[[], None]:
    """A function that puts back what the checks rely on, in case a cell replaces `np.isclose` or the like."""
    originals = [(vars(sys.modules[name]), dict(vars(sys.modules[name]))) for name in USED_BY_CHECKS]

    def restore() -> None:
        for names, original in originals:
            names.update(original)

    return restore


def _text(thing: object) -> str:
    return str(thing)[:MAX_TEXT].encode(errors="replace").decode()
