"""The parts of a problem, read from the `with checks.part(...)` blocks of its check.

Each part gets a check of its own, which is the problem's without the other parts' blocks. The grader can so run it
alone, and even a loop that never ends costs no other part.
"""

import ast
import math
import re
from dataclasses import dataclass
from typing import Any

from qtlib_course.grading.errors import GradingError

FORM = 'write `with checks.part("name", points=1):`, with the name and the points spelled out'


@dataclass(frozen=True)
class Part:
    """A problem that declares no parts has one, with the name ""."""

    name: str
    points: float
    visible: str
    hidden: str

    def calls(self, functions: list[str]) -> list[str]:
        """Those of the problem's functions that this part tests."""
        called = [name for name in functions if re.search(rf"\b{name}\(", self.visible + self.hidden)]
        return called or functions

    def is_a_choice(self, functions: list[str]) -> bool:
        """Whether the answer has no inputs, and so could be guessed."""
        called = self.calls(functions)
        return bool(called) and all(f"{name}()" in self.hidden for name in called)


def parts_of(problem: str, points: float, visible: str, hidden: str) -> list[Part]:
    try:
        shown, unseen = _blocks(visible), _blocks(hidden)
    except (SyntaxError, TypeError, ValueError) as error:
        raise GradingError(f"The parts of {problem} cannot be read: {error}.") from error
    if not shown and not unseen:
        return [Part("", points, visible, hidden)]
    worth: dict[str, float] = {}
    for name, given in shown + unseen:
        if name not in worth and (given is None or name not in dict(shown)):
            raise GradingError(f"In {problem}, the part {name!r} needs its points at its first visible block.")
        if given is not None and worth.setdefault(name, given) != given:
            raise GradingError(f"In {problem}, the part {name!r} is given two different numbers of points.")
    if not math.isclose(sum(worth.values()), points):
        raise GradingError(f"The parts of {problem} add up to {sum(worth.values()):g} points, not to its {points:g}.")
    return [Part(name, worth[name], _only(name, visible), _only(name, hidden)) for name in worth]


def _blocks(source: str) -> list[tuple[str, float | None]]:
    """The name and points of each block, from the top down."""
    if "checks.part(" not in source:
        return []
    blocks = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.With)]
    return [found for block in sorted(blocks, key=lambda block: block.lineno) if (found := _declaration(block))]


def _declaration(block: ast.With) -> tuple[str, float | None] | None:
    call = block.items[0].context_expr
    if not (isinstance(call, ast.Call) and ast.unparse(call.func) == "checks.part"):
        return None
    given = dict(zip(["name", "points"], call.args, strict=False)) | {str(k.arg): k.value for k in call.keywords}
    values: dict[str, Any] = {key: node.value for key, node in given.items() if isinstance(node, ast.Constant)}
    name, points = values.get("name"), values.get("points")
    if len(block.items) > 1 or len(values) < len(given) or not (name and isinstance(name, str)):
        raise ValueError(FORM)
    if points is not None and not (isinstance(points, int | float) and points > 0):
        raise ValueError(f"the points of {name!r} must be a positive number")
    return name, points


def _only(name: str, source: str) -> str:
    class Only(ast.NodeTransformer):
        def visit_With(self, block: ast.With) -> Any:
            found = _declaration(block)
            self.generic_visit(block)
            if found is None:
                return block
            return block.body if found[0] == name else ast.Pass()

    return ast.unparse(Only().visit(ast.parse(source)))
