"""Digests of all that an explorer's frames depend on. A frame is drawn again only when its explorer's has changed."""

import dis
import io
import pickle
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import qtlib
from qtlib_course.publishing.material import files_under
from qtlib_course.publishing.site.folder import digest

LIBRARIES = ["numpy", "scipy", "matplotlib", "pillow"]


def of_surroundings(notebooks: Path) -> str:
    """What every notebook in this folder depends on: the library, the code that draws frames, and any data files."""
    here = Path(__file__).parent
    files = [
        *files_under(Path(qtlib.__file__).parent, "", "*.py"),
        *files_under(here, "", "dials.py worker.py webp.py"),
        *files_under(notebooks, "", "*.csv *.py"),
    ]
    versions = [sys.version_info[:2], *map(metadata.version, LIBRARIES)]
    return digest(repr([versions, [(name, digest(content)) for name, content in files]]).encode())


def of_objects(objects: object, namespace: dict[str, Any]) -> str | None:
    """A digest of the objects, and of all that their functions can reach in the notebook's namespace.

    It sees values, not cells, so it notices a change to an array or a seed far above, and ignores comments and
    unrelated code. It is None if some value cannot be described.
    """
    try:
        _Describer(description := io.BytesIO(), namespace).dump(objects)
    except (pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError):
        return None
    return digest(description.getvalue())


class _Describer(pickle.Pickler):
    """Pickle stores a function by its name, and this by its code and the values that it uses. It is never loaded."""

    def __init__(self, file: io.BytesIO, namespace: dict[str, Any]) -> None:
        super().__init__(file)
        self._namespace = namespace

    def persistent_id(self, value: object) -> bytes | None:
        # Whether equal strings are one object or two depends on what the process ran before, and must not matter.
        return value.encode(errors="replace") if isinstance(value, str) else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return _described_by(value.__name__)
        if isinstance(value, CodeType):
            return _described_by(value.co_code, value.co_consts, value.co_names, value.co_varnames)
        if hasattr(value, "cache_info") and not isinstance(value, type):
            return _described_by(value.__wrapped__)
        if isinstance(value, FunctionType) and (value.__globals__ is self._namespace or "<" in value.__qualname__):
            used = {name: self._namespace.get(name) for name in _global_names(value.__code__)}
            enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
            own = used if value.__globals__ is self._namespace else {}
            return _described_by(value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, own)
        return NotImplemented


def _described_by(*parts: object) -> tuple[Any, ...]:
    """The parts go in as pickle's "state", which may lead back to the object, as a recursive function does."""
    return object, (), parts


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
