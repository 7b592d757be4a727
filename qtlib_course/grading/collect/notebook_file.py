"""Read a submitted notebook, whichever editor saved it, and tell which problem set it answers."""

import hashlib
import json
import re
from collections import Counter
from typing import Any

from nbformat import NotebookNode, from_dict

from qtlib_course.grading.collect.problem_set import ProblemSet, grade_id
from qtlib_course.grading.errors import NotGradable

MAX_CELLS = 2000
SHOWS_A_FILE = re.compile(r"\b(Image|Image\.open|imread)\(")
CELL_NAME = re.compile(r"(?P<set>\w+(-warmup)?)-(p\d+(-statement|-answer)?|title|rules|setup)")


def parse(content: bytes, name: str) -> NotebookNode:
    """The notebook in these bytes, as `essentials` gives it."""
    if not content.strip():
        raise NotGradable(f"{name} is empty")
    try:
        return essentials(json.loads(content), name)  # json recognises a byte-order mark, and UTF-16
    except UnicodeDecodeError as error:
        raise NotGradable(f"{name} is corrupt: byte {error.start} is not UTF-8 text") from error
    except json.JSONDecodeError as error:
        raise NotGradable(f"{name} is corrupt or cut short: it is not valid JSON at line {error.lineno}") from error
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise NotGradable(f"{name} is corrupt: it is JSON, but not a Jupyter notebook of format 4") from error


def essentials(notebook: Any, name: str) -> NotebookNode:
    """Only what grading needs: each cell's type, text, name and pictures, and the problem set's own marker."""
    if len(notebook["cells"]) > MAX_CELLS:
        raise NotGradable(f"{name} has {len(notebook['cells']):,} cells, and the limit is {MAX_CELLS:,}")
    marker = _table(_table(notebook.get("metadata")).get("qtlib"))
    kept = {key: marker[key] for key, kind in [("problem_set", str), ("version", int)] if type(marker.get(key)) is kind}
    return from_dict({"metadata": {"qtlib": kept}, "cells": [_cell(cell) for cell in notebook["cells"]]})


def _cell(cell: Any) -> dict[str, Any]:
    metadata = _table(cell.get("metadata"))
    # Editors that drop nbgrader's metadata may keep the cell's id, which is the same name. Colab moves it.
    names = _table(metadata.get("nbgrader")).get("grade_id"), cell.get("id"), metadata.get("id")
    name = next((name for name in names if isinstance(name, str) and CELL_NAME.fullmatch(name)), "")
    source, is_code = _text(cell.get("source") or ""), cell["cell_type"] == "code"
    bundles = _table(cell.get("attachments"))
    if is_code and SHOWS_A_FILE.search(source) and isinstance(cell.get("outputs"), list):  # as of a proof on paper
        shown = [data for output in cell["outputs"] if _pictures(data := _table(output).get("data"))]
        bundles = {f"output-{hashlib.sha256(str(data).encode()).hexdigest()[:8]}": data for data in shown}
    return {
        "cell_type": "code" if is_code else "markdown",
        "source": source,
        "metadata": {"nbgrader": {"grade_id": name}, "untouched": _is_untouched(source, metadata)},
        "attachments": {_text(file): _pictures(bundle) for file, bundle in bundles.items()},
    }


def _pictures(bundle: Any) -> dict[str, str]:
    return {kind: _text(data) for kind, data in _table(bundle).items() if kind.startswith("image/")}


def _is_untouched(source: str, metadata: dict[str, Any]) -> bool:
    """Whether nbgrader's checksum still fits a statement, whose wording may be older than the master's.

    nbgrader's own function for this would take a second to import.
    """
    marks = _table(metadata.get("nbgrader"))
    locked_text = f"{source}markdownFalseFalseTrue{marks.get('grade_id')}"  # no points, no solution, locked
    checksum = hashlib.md5(locked_text.encode(errors="replace"), usedforsecurity=False).hexdigest()
    return metadata.get("untouched") is True or checksum == marks.get("checksum")


def _text(lines: Any) -> str:
    return re.sub(r"\r\n?", "\n", "".join(lines)).encode(errors="replace").decode().lstrip("\ufeff")


def _table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def assignment_of(notebook: NotebookNode, master: ProblemSet) -> str | None:
    """The problem set that the cells' names point to, or else the marker, the title or the functions defined."""
    if votes := Counter(found["set"] for cell in notebook.cells if (found := CELL_NAME.fullmatch(grade_id(cell)))):
        return votes.most_common(1)[0][0]
    if marked := notebook.metadata.qtlib.get("problem_set"):
        return marked[:40]
    text = "\n".join(cell.source for cell in notebook.cells)
    if title := re.search(r"^# (Problem|Warm-up) set (\d{1,3})\b", text, re.M):
        return f"ch{title[2]}" + "-warmup" * (title[1] == "Warm-up")
    wanted = re.findall(r"^def \w+\(", "\n".join(problem.answer.source for problem in master.problems), re.M)
    return master.name if 2 * sum(start in text for start in wanted) > len(wanted) else None
