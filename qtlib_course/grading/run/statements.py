"""A cell as its top-level statements, which are run one by one so that a failure costs none of the others."""

import ast
import re
import symtable
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from IPython.core.inputtransformer2 import TransformerManager

# Notebooks from Colab begin by installing the course, which here would change the environment for everybody.
INSTALL = r"(?:[%!].*\b|(?=pip))(?:pip3?|conda|mamba|apt|apt-get|git)\b +(?:-\S+ +)*(?:\w*install|clone)\b"
SKIPPED = re.compile(rf"^([ \t]*)(?:{INSTALL}|%matplotlib\b)(?:.*\\\n)*.*$", re.M)
CELL_MAGIC = re.compile(r"\s*%%(\w+).*")
# The body under any other cell magic is Python that the magic only times, profiles or silences.
NOT_PLAIN_PYTHON = "! bash cmd file html HTML javascript js latex markdown perl python python3 ruby script sh svg SVG"
NOT_PLAIN_PYTHON += " sx system timeit writefile"
DEFINED = re.compile(r"^(?:def|class) +(\w+)|^(\w+) *=", re.M)
UNREADABLE = (SyntaxError, ValueError, RecursionError, MemoryError)
COSTLY = (ast.Call, ast.comprehension)


@dataclass(frozen=True)
class Statement:
    """`binds` and `uses` are global names. A statement that `only_defines` is expected to take no time."""

    code: str
    binds: frozenset[str] = frozenset()
    uses: frozenset[str] = frozenset()
    is_import: bool = False
    only_defines: bool = False


def statements_of(cell: str) -> list[Statement]:
    """A cell that cannot be parsed stays whole, so that the kernel reports its error."""
    cell = SKIPPED.sub(r"\1pass", cell)
    if magic := CELL_MAGIC.match(cell):
        return [Statement(cell)] if magic[1] in NOT_PLAIN_PYTHON.split() else statements_of(cell[magic.end() :])
    try:
        with warnings.catch_warnings(action="ignore"):  # about the student's style, such as "\l" in a label
            body = ast.parse(TransformerManager().transform_cell(cell)).body
            return [_statement(single) for node in body for single in _one_import_each(node)]
    except (*UNREADABLE, RuntimeError):  # IPython gives up on a cell with hundreds of magics
        return [Statement(cell, frozenset(function or name for function, name in DEFINED.findall(cell)))]


def _one_import_each(node: ast.stmt) -> list[ast.stmt]:
    if isinstance(node, ast.Import):
        return [ast.Import([alias]) for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [ast.ImportFrom(node.module, [alias], node.level) for alias in node.names]
    return [node]


def _statement(node: ast.stmt) -> Statement:
    code, binds, uses = ast.unparse(node), set(), set()
    with suppress(*UNREADABLE):  # IPython allows `await` here, and Python does not
        top = symtable.symtable(code, "cell", "exec")
        binds = {name.get_name() for name in top.get_symbols() if name.is_assigned() or name.is_imported()}
        uses = set(_globals_read(top))
    if isinstance(node, ast.Assign):  # `table[key] = ...` changes `table`
        binds |= {target.value.id for target in node.targets if _is_an_entry(target)}  # type: ignore[attr-defined]
    if isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
        binds = {"*"}
    is_import = isinstance(node, ast.Import | ast.ImportFrom)
    return Statement(code, frozenset(binds), frozenset(uses), is_import, is_import or _only_defines(node))


def _globals_read(scope: symtable.SymbolTable) -> Iterator[str]:
    yield from (name.get_name() for name in scope.get_symbols() if name.is_referenced() and name.is_global())
    for inner in scope.get_children():
        yield from _globals_read(inner)


def _is_an_entry(target: ast.expr) -> bool:
    return isinstance(target, ast.Subscript) and isinstance(target.value, ast.Name)


def _only_defines(node: ast.stmt) -> bool:
    if isinstance(node, ast.Assign):
        return isinstance(node.value, ast.Lambda) or not any(isinstance(each, COSTLY) for each in ast.walk(node))
    return isinstance(node, ast.FunctionDef | ast.ClassDef)
